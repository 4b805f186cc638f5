//! Log-linear trends, with covariates on pixels.
//!
//! A pixel that a boundary crosses is split into parts with exact areas. A part that polygons cut
//! out lies in its own region. Where its outline is not known, it is a strip of the pixel. A data
//! point has the values of its own place.

use std::collections::HashMap;
use std::sync::{Arc, OnceLock};

use crate::data::TimeSpan;
use crate::geometry::{Point, Raster, Window};
use crate::numerics::lanes::largest;
use crate::summaries::{IntensityMap, PointIntensity};
use crate::{Result, Task};

/// The covariates. Pixels that have the same values share one row, so that a trend in one
/// coordinate or in a factor costs a few hundred terms to refit.
pub struct Design {
    pub raster: Raster,
    /// Each pixel's row.
    pub pixel_rows: Vec<u32>,
    /// Each covariate's value in every row.
    pub columns: Vec<Vec<f64>>,
    pub offsets: Vec<f64>,
    /// The window's area in each pixel, and in each row.
    pub pixel_areas: Vec<f64>,
    pub areas: Vec<f64>,
    /// Each pixel's place in `details`, counted from one, or zero. Empty if no pixel has any.
    detailed: Vec<u32>,
    details: Vec<Detail>,
    inner_counts: OnceLock<Vec<f64>>,
    /// `None` if it is constant in time.
    pub time: Option<Spells>,
}

/// A design's part in time, on equal spells that fill the period. The covariates at a place in a
/// spell are the sum of the spell's own and those of the place in the spell's slice. A trend that
/// separates into space and time has one slice.
pub struct Spells {
    pub columns: Vec<Vec<f64>>,
    pub offsets: Vec<f64>,
    slice_of: Vec<usize>,
    /// The designs in space of the slices after the first.
    slices: Vec<Design>,
}

/// Each pixel's row, and each row's first pixel. A row is shared by all the pixels with the same values.
fn rows_of_equal(columns: &[&[f64]]) -> (Vec<u32>, Vec<usize>) {
    let count = columns[0].len();
    let mut hashes = vec![0_u64; count];
    for column in columns {
        for (hash, value) in hashes.iter_mut().zip(*column) {
            *hash = (hash.rotate_left(29) ^ value.to_bits()).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        }
    }
    // Open addressing. Each slot holds the first pixel of a row.
    let bits = (2 * count).next_power_of_two().ilog2();
    let mut slots = vec![u32::MAX; 1 << bits];
    let mut firsts = Vec::new();
    let mut rows: Vec<u32> = Vec::with_capacity(count);
    for (pixel, &hash) in hashes.iter().enumerate() {
        let mut slot = (hash >> (64 - bits)) as usize;
        let is_alike = |other: usize| {
            hashes[other] == hash
                && columns.iter().all(|column| column[other].to_bits() == column[pixel].to_bits())
        };
        while slots[slot] != u32::MAX && !is_alike(slots[slot] as usize) {
            slot = (slot + 1) & (slots.len() - 1);
        }
        if slots[slot] == u32::MAX {
            slots[slot] = pixel as u32;
            rows.push(firsts.len() as u32);
            firsts.push(pixel);
        } else {
            rows.push(rows[slots[slot] as usize]);
        }
    }
    (rows, firsts)
}

/// The same for an offset alone, which is never refitted. A row is shared by a run of equal values.
fn runs_of_equal(values: &[f64]) -> (Vec<u32>, Vec<usize>) {
    let mut firsts = Vec::with_capacity(values.len());
    let row = |pixel: usize| {
        if pixel == 0 || values[pixel].to_bits() != values[pixel - 1].to_bits() {
            firsts.push(pixel);
        }
        firsts.len() as u32 - 1
    };
    ((0..values.len()).map(row).collect(), firsts)
}

/// The rows within one pixel: of its parts, and of single places.
#[derive(Default, Clone)]
struct Detail {
    parts: Vec<(PixelPart, u32)>,
    places: Vec<(Point, u32)>,
}

#[derive(Clone)]
pub struct PixelPart {
    pub pixel: usize,
    pub area: f64,
    /// The polygons that hold it, if it has any. A pixel's parts in one region are given together.
    pub region: Option<Arc<Window>>,
}

/// Rows of a model matrix. `covariates` holds a value for every row, for each covariate in turn.
#[derive(Clone, Copy)]
pub struct Rows<'a> {
    pub covariates: &'a [f64],
    pub offsets: &'a [f64],
}

impl Design {
    /// `covariates` holds a value for every pixel, for each covariate in turn.
    pub fn new(raster: Raster, covariates: &[f64], offsets: &[f64], pixel_areas: &[f64]) -> Self {
        let count = raster.count();
        let (rows, firsts) = if covariates.is_empty() {
            runs_of_equal(offsets)
        } else {
            rows_of_equal(&covariates.chunks(count).chain([offsets]).collect::<Vec<_>>())
        };
        let mut areas = vec![0.0; firsts.len()];
        rows.iter().zip(pixel_areas).for_each(|(&row, area)| areas[row as usize] += area);
        let by_row = |column: &[f64]| firsts.iter().map(|&pixel| column[pixel]).collect();
        Self {
            raster,
            pixel_rows: rows,
            columns: covariates.chunks(count).map(by_row).collect(),
            offsets: by_row(offsets),
            pixel_areas: pixel_areas.to_vec(),
            areas,
            detailed: Vec::new(),
            details: Vec::new(),
            inner_counts: OnceLock::new(),
            time: None,
        }
    }

    /// The mean over the window of a value for each row.
    pub fn mean_of(&self, values: &[f64]) -> f64 {
        values.iter().zip(&self.areas).map(|(value, area)| value * area).sum::<f64>()
            / self.areas.iter().sum::<f64>()
    }

    /// The number of pixels in each row, without those on the raster's rim.
    pub fn inner_counts(&self) -> &[f64] {
        self.inner_counts.get_or_init(|| {
            let Raster { columns, rows, .. } = self.raster;
            let mut counts = vec![0.0; self.areas.len()];
            for column in self.pixel_rows.chunks(rows).take(columns - 1).skip(1) {
                column[..rows - 1].iter().skip(1).for_each(|&row| counts[row as usize] += 1.0);
            }
            counts
        })
    }

    /// The same with a part in time, which has a row for each spell.
    pub fn with_time(self, rows: Rows, slice_of: Vec<usize>, slices: Vec<Self>) -> Self {
        let columns = rows.covariates.chunks(rows.offsets.len()).map(Vec::from).collect();
        Self {
            time: Some(Spells { columns, offsets: rows.offsets.into(), slice_of, slices }),
            ..self
        }
    }

    /// The design in space of each slice. The first is this one.
    pub fn slices(&self) -> impl Iterator<Item = &Self> {
        std::iter::once(self).chain(self.time.iter().flat_map(|time| &time.slices))
    }

    #[inline]
    pub fn slice(&self, slice: usize) -> &Self {
        self.time.as_ref().filter(|_| slice > 0).map_or(self, |time| &time.slices[slice - 1])
    }

    /// Each spell's slice. A design that is constant in time has one spell.
    #[inline]
    pub fn slice_of(&self) -> &[usize] {
        self.time.as_ref().map_or(&[0], |time| &time.slice_of)
    }

    /// The spell in which a share of the period has `elapsed`. Beyond the period it is the nearest.
    #[inline]
    pub fn spell(&self, elapsed: f64) -> usize {
        let count = self.slice_of().len();
        ((elapsed * count as f64) as usize).min(count - 1)
    }

    /// The same with some pixels split into parts.
    pub fn with_parts(mut self, parts: Vec<PixelPart>, rows: Rows) -> Self {
        for (part, row) in parts.into_iter().zip(self.add_rows(rows)) {
            self.detail_mut(part.pixel).parts.push((part, row));
        }
        let mut areas = vec![0.0; self.areas.len()];
        self.for_each_piece(|_, row, area| areas[row] += area);
        Self { areas, ..self }
    }

    /// The same with some places having values of their own.
    pub fn with_places(mut self, places: &[Point], rows: Rows) -> Self {
        for (&p, row) in places.iter().zip(self.add_rows(rows)) {
            self.detail_mut(self.raster.pixel(p)).places.push((p, row));
        }
        self
    }

    /// Adds a row of no area for each distinct one of these, and says which each has.
    fn add_rows(&mut self, Rows { covariates, offsets }: Rows) -> Vec<u32> {
        let mut known = HashMap::new();
        let row = |index: usize| {
            let values = || covariates.iter().skip(index).step_by(offsets.len());
            let key: Vec<u64> = values().chain([&offsets[index]]).map(|x| x.to_bits()).collect();
            *known.entry(key).or_insert_with(|| {
                self.columns.iter_mut().zip(values()).for_each(|(column, &x)| column.push(x));
                self.offsets.push(offsets[index]);
                self.areas.push(0.0);
                self.areas.len() as u32 - 1
            })
        };
        (0..offsets.len()).map(row).collect()
    }

    fn detail_mut(&mut self, pixel: usize) -> &mut Detail {
        self.detailed.resize(self.pixel_rows.len(), 0);
        if self.detailed[pixel] == 0 {
            self.details.push(Detail::default());
            self.detailed[pixel] = self.details.len() as u32;
        }
        &mut self.details[self.detailed[pixel] as usize - 1]
    }

    #[inline]
    fn detail(&self, pixel: usize) -> Option<&Detail> {
        self.details.get(self.detailed.get(pixel)?.checked_sub(1)? as usize)
    }

    /// Whether the covariates have the same values everywhere and always.
    pub fn is_flat(&self) -> bool {
        self.areas.len() == 1 && self.time.is_none()
    }

    pub fn is_split(&self, pixel: usize) -> bool {
        self.detail(pixel).is_some_and(|detail| !detail.parts.is_empty())
    }

    /// Visits the pixel, the row and the area of every whole pixel and every part.
    pub fn for_each_piece(&self, mut visit: impl FnMut(usize, usize, f64)) {
        for (pixel, &row) in self.pixel_rows.iter().enumerate() {
            let parts = self.detail(pixel).map_or(&[][..], |detail| &detail.parts);
            parts.iter().for_each(|(part, row)| visit(pixel, *row as usize, part.area));
            if parts.is_empty() {
                visit(pixel, row as usize, self.pixel_areas[pixel]);
            }
        }
    }

    /// Covariates that have the same values all over a window.
    pub fn constant(window: &Window, covariates: &[f64], offset: f64) -> Self {
        Self::new(Raster::new(window.frame(), 1, 1), covariates, &[offset], &[window.area()])
    }

    #[inline]
    pub fn row(&self, p: Point) -> usize {
        let pixel = self.raster.pixel(p);
        let finer = self.detail(pixel).and_then(|detail| self.row_within(pixel, detail, p));
        finer.unwrap_or(self.pixel_rows[pixel]) as usize
    }

    fn row_within(&self, pixel: usize, detail: &Detail, p: Point) -> Option<u32> {
        if let Some(&(_, row)) = detail.places.iter().find(|(place, _)| *place == p) {
            return Some(row);
        }
        let address = |part: &PixelPart| part.region.as_ref().map(Arc::as_ptr);
        let parts = (detail.parts.chunk_by(|a, b| address(&a.0) == address(&b.0)))
            .find(|of_region| {
                of_region[0].0.region.as_ref().is_some_and(|region| region.contains(p))
            })
            .unwrap_or(&detail.parts);
        // The strips start at another place in each pixel, so that a lattice meets them evenly.
        let across = (p.x - self.raster.frame.low.x) / self.raster.step().x;
        let share = (across + 0.618_033_988_749_895 * pixel as f64).rem_euclid(1.0);
        let mut left = share * parts.iter().map(|(part, _)| part.area).sum::<f64>();
        let part = parts.iter().find(|(part, _)| {
            left -= part.area;
            left < 0.0
        });
        part.or(parts.last()).map(|&(_, row)| row)
    }

    pub fn surface(self: &Arc<Self>, coefficients: &[f64]) -> Surface {
        let predictor = |columns: &[Vec<f64>], offsets: &[f64]| {
            let mut values = offsets.to_vec();
            for (column, coefficient) in columns.iter().zip(coefficients) {
                values.iter_mut().zip(column).for_each(|(value, x)| *value += coefficient * x);
            }
            values
        };
        let in_time = |time: &Spells| predictor(&time.columns, &time.offsets);
        let logs = self.time.as_ref().map_or(vec![0.0], in_time);
        // Each slice takes the level of its highest spell, so that neither factor can overflow.
        let mut tops = vec![f64::MIN; self.slices().count()];
        let spells = logs.iter().zip(self.slice_of());
        spells.clone().for_each(|(&log, &slice)| tops[slice] = tops[slice].max(log));
        let in_space = |(design, top): (&Self, &f64)| {
            let mut values = predictor(&design.columns, &design.offsets);
            values.iter_mut().for_each(|value| *value = (*value + top).exp());
            values
        };
        let mut later: Vec<Vec<f64>> = self.slices().zip(&tops).map(in_space).collect();
        Surface {
            design: self.clone(),
            peak: later.iter().map(|values| largest(values)).fold(0.0, f64::max),
            values: later.remove(0),
            later,
            factors: spells.map(|(log, &slice)| (log - tops[slice]).exp()).collect(),
            mean: OnceLock::new(),
        }
    }
}

/// An intensity or an activity. Beyond its raster it has the value of the nearest pixel.
#[derive(Clone)]
pub struct Surface {
    pub design: Arc<Design>,
    /// The value in each row of the first slice, and of each later one, in its highest spell.
    pub values: Vec<f64>,
    later: Vec<Vec<f64>>,
    /// Each spell's factor on the values of its slice.
    pub factors: Vec<f64>,
    /// The highest value at any place and time.
    pub peak: f64,
    mean: OnceLock<f64>,
}

impl Surface {
    /// The value at a place, if the surface is constant in time.
    #[inline]
    pub fn at(&self, p: Point) -> f64 {
        self.values[self.design.row(p)]
    }

    #[inline]
    pub fn relative(&self, p: Point) -> f64 {
        self.at(p) / self.peak
    }

    #[inline]
    pub fn values_in(&self, slice: usize) -> &[f64] {
        if slice == 0 { &self.values } else { &self.later[slice - 1] }
    }

    #[inline]
    fn in_slice(&self, p: Point, slice: usize) -> f64 {
        self.values_in(slice)[self.design.slice(slice).row(p)]
    }

    /// The value at a place when a share of the period has `elapsed`.
    #[inline]
    pub fn at_time(&self, p: Point, elapsed: f64) -> f64 {
        let spell = self.design.spell(elapsed);
        self.in_slice(p, self.design.slice_of()[spell]) * self.factors[spell]
    }

    /// The spells that a span meets, each with its factor times the share of the span that it has.
    pub fn spells_in(&self, span: TimeSpan, period: f64) -> impl Iterator<Item = (usize, f64)> {
        let [first, last] = [span.start, span.end].map(|time| self.design.spell(time / period));
        let length = period / self.factors.len() as f64;
        (first..=last).map(move |spell| {
            let [start, end] = [spell, spell + 1].map(|edge| edge as f64 * length);
            let overlap = (end.min(span.end) - start.max(span.start)).max(0.0);
            (spell, self.factors[spell] * if first == last { 1.0 } else { overlap / span.width() })
        })
    }

    /// Writes each slice's sum of those.
    pub fn weigh_slices(&self, span: TimeSpan, period: f64, weights: &mut Vec<f64>) {
        weights.clear();
        weights.resize(1 + self.later.len(), 0.0);
        let slice_of = self.design.slice_of();
        self.spells_in(span, period).for_each(|(spell, weight)| weights[slice_of[spell]] += weight);
    }

    /// The value at each of some events, averaged over its span of time.
    pub fn rates(&self, points: &[Point], spans: &[TimeSpan], period: f64) -> Vec<f64> {
        let (mut weighed, mut weights) = (None, Vec::new());
        let rate = |(&p, &span): (&Point, &TimeSpan)| {
            if span.width() == 0.0 {
                return self.at_time(p, span.start / period);
            }
            if weighed.replace(span) != Some(span) {
                self.weigh_slices(span, period, &mut weights);
            }
            let met = weights.iter().enumerate().filter(|(_, weight)| **weight > 0.0);
            met.map(|(slice, weight)| weight * self.in_slice(p, slice)).sum()
        };
        points.iter().zip(spans).map(rate).collect()
    }

    /// The mean over the window and the whole period.
    pub fn mean(&self) -> f64 {
        *self.mean.get_or_init(|| self.mean_until(1.0))
    }

    /// The same until a share of the period has `elapsed`.
    pub fn mean_until(&self, elapsed: f64) -> f64 {
        let mut weights = Vec::new();
        self.weigh_slices(TimeSpan { start: 0.0, end: elapsed }, 1.0, &mut weights);
        let slices = self.design.slices().zip(weights).enumerate();
        slices.map(|(slice, (design, weight))| weight * design.mean_of(self.values_in(slice))).sum()
    }
}

impl IntensityMap for Surface {
    fn at(&self, p: Point) -> f64 {
        self.at(p)
    }

    fn extremes(&self) -> (f64, f64) {
        let inside = self.values.iter().zip(&self.design.areas).filter(|(_, area)| **area > 0.0);
        inside.fold((f64::INFINITY, 0.0), |(low, high), (&value, _)| {
            (low.min(value), high.max(value))
        })
    }

    fn capped_integral(&self, cap: f64) -> f64 {
        self.values.iter().zip(&self.design.areas).map(|(value, area)| value.min(cap) * area).sum()
    }
}

impl PointIntensity for Surface {
    fn at_points(&self, points: &[Point], _: &Task) -> Result<Vec<f64>> {
        Ok(points.iter().map(|&p| self.at(p)).collect())
    }
}
