//! Log-linear trends, with covariates on pixels.
//!
//! A pixel that a boundary crosses is split into parts with exact areas. A part that polygons cut
//! out lies in its own region. Where its outline is not known, it is a strip of the pixel. A data
//! point has the values of its own place.

use std::collections::HashMap;
use std::sync::{Arc, OnceLock};

use crate::geometry::{Point, Raster, Window};
use crate::summaries::{IntensityMap, PointIntensity};
use crate::{Result, Task};

/// The covariates. Pixels that have the same values form one class, so that a trend in one
/// coordinate or in a factor costs a few hundred terms to refit.
pub struct Design {
    pub raster: Raster,
    pub classes: Vec<u32>,
    /// Each covariate's value in every class.
    pub columns: Vec<Vec<f64>>,
    pub offsets: Vec<f64>,
    /// The window's area in each pixel, and in each class.
    pub pixel_areas: Vec<f64>,
    pub areas: Vec<f64>,
    /// Each pixel's place in `details`, counted from one, or zero. Empty if no pixel has any.
    detailed: Vec<u32>,
    details: Vec<Detail>,
    inner_counts: OnceLock<Vec<f64>>,
}

/// Each row's class, and each class's first row. A class is all the rows with the same values.
fn classes_of_equal(columns: &[&[f64]]) -> (Vec<u32>, Vec<usize>) {
    let count = columns[0].len();
    let mut hashes = vec![0_u64; count];
    for column in columns {
        for (hash, value) in hashes.iter_mut().zip(*column) {
            *hash = (hash.rotate_left(29) ^ value.to_bits()).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        }
    }
    // Open addressing. Each slot holds the first row of a class.
    let bits = (2 * count).next_power_of_two().ilog2();
    let mut slots = vec![u32::MAX; 1 << bits];
    let mut firsts = Vec::new();
    let mut classes: Vec<u32> = Vec::with_capacity(count);
    for (row, &hash) in hashes.iter().enumerate() {
        let mut slot = (hash >> (64 - bits)) as usize;
        let is_alike = |other: usize| {
            hashes[other] == hash
                && columns.iter().all(|column| column[other].to_bits() == column[row].to_bits())
        };
        while slots[slot] != u32::MAX && !is_alike(slots[slot] as usize) {
            slot = (slot + 1) & (slots.len() - 1);
        }
        if slots[slot] == u32::MAX {
            slots[slot] = row as u32;
            classes.push(firsts.len() as u32);
            firsts.push(row);
        } else {
            classes.push(classes[slots[slot] as usize]);
        }
    }
    (classes, firsts)
}

/// The same for an offset alone, which is never refitted. A class is a run of equal values.
fn runs_of_equal(values: &[f64]) -> (Vec<u32>, Vec<usize>) {
    let mut firsts = Vec::with_capacity(values.len());
    let class = |row: usize| {
        if row == 0 || values[row].to_bits() != values[row - 1].to_bits() {
            firsts.push(row);
        }
        firsts.len() as u32 - 1
    };
    ((0..values.len()).map(class).collect(), firsts)
}

/// The classes within one pixel: of its parts, and of single places.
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
        let (classes, firsts) = if covariates.is_empty() {
            runs_of_equal(offsets)
        } else {
            classes_of_equal(&covariates.chunks(count).chain([offsets]).collect::<Vec<_>>())
        };
        let mut areas = vec![0.0; firsts.len()];
        classes.iter().zip(pixel_areas).for_each(|(&class, area)| areas[class as usize] += area);
        let by_class = |column: &[f64]| firsts.iter().map(|&pixel| column[pixel]).collect();
        Self {
            raster,
            classes,
            columns: covariates.chunks(count).map(by_class).collect(),
            offsets: by_class(offsets),
            pixel_areas: pixel_areas.to_vec(),
            areas,
            detailed: Vec::new(),
            details: Vec::new(),
            inner_counts: OnceLock::new(),
        }
    }

    /// The classes of several designs in turn. Its pixels are those of the first.
    pub fn stacked(designs: &[Self]) -> Self {
        let joined =
            |part: &dyn Fn(&Self) -> &[f64]| designs.iter().flat_map(part).copied().collect();
        let columns =
            (0..designs[0].columns.len()).map(|k| joined(&|design| &design.columns[k])).collect();
        designs[0].with_classes(
            columns,
            joined(&|design| &design.offsets),
            joined(&|design| &design.areas),
        )
    }

    /// The same with only some of the covariates.
    pub fn with_columns(&self, kept: &[usize]) -> Self {
        let columns = kept.iter().map(|&index| self.columns[index].clone()).collect();
        self.with_classes(columns, self.offsets.clone(), self.areas.clone())
    }

    /// The mean over the window of a value for each class.
    pub fn mean_of(&self, values: &[f64]) -> f64 {
        values.iter().zip(&self.areas).map(|(value, area)| value * area).sum::<f64>()
            / self.areas.iter().sum::<f64>()
    }

    /// The number of pixels in each class, without those on the raster's rim.
    pub fn inner_counts(&self) -> &[f64] {
        self.inner_counts.get_or_init(|| {
            let Raster { columns, rows, .. } = self.raster;
            let mut counts = vec![0.0; self.areas.len()];
            for column in self.classes.chunks(rows).take(columns - 1).skip(1) {
                column[..rows - 1].iter().skip(1).for_each(|&class| counts[class as usize] += 1.0);
            }
            counts
        })
    }

    fn with_classes(&self, columns: Vec<Vec<f64>>, offsets: Vec<f64>, areas: Vec<f64>) -> Self {
        Self {
            raster: self.raster,
            classes: self.classes.clone(),
            columns,
            offsets,
            pixel_areas: self.pixel_areas.clone(),
            areas,
            detailed: self.detailed.clone(),
            details: self.details.clone(),
            inner_counts: OnceLock::new(),
        }
    }

    /// The same with some pixels split into parts.
    pub fn with_parts(mut self, parts: Vec<PixelPart>, rows: Rows) -> Self {
        for (part, class) in parts.into_iter().zip(self.add_classes(rows)) {
            self.detail_mut(part.pixel).parts.push((part, class));
        }
        let mut areas = vec![0.0; self.areas.len()];
        self.for_each_piece(|_, class, area| areas[class] += area);
        Self { areas, ..self }
    }

    /// The same with some places having values of their own.
    pub fn with_places(mut self, places: &[Point], rows: Rows) -> Self {
        for (&p, class) in places.iter().zip(self.add_classes(rows)) {
            self.detail_mut(self.raster.pixel(p)).places.push((p, class));
        }
        self
    }

    /// Gives each distinct row a new class, of no area.
    fn add_classes(&mut self, Rows { covariates, offsets }: Rows) -> Vec<u32> {
        let mut known = HashMap::new();
        let class = |row: usize| {
            let values = || covariates.iter().skip(row).step_by(offsets.len());
            let key: Vec<u64> = values().chain([&offsets[row]]).map(|x| x.to_bits()).collect();
            *known.entry(key).or_insert_with(|| {
                self.columns.iter_mut().zip(values()).for_each(|(column, &x)| column.push(x));
                self.offsets.push(offsets[row]);
                self.areas.push(0.0);
                self.areas.len() as u32 - 1
            })
        };
        (0..offsets.len()).map(class).collect()
    }

    fn detail_mut(&mut self, pixel: usize) -> &mut Detail {
        self.detailed.resize(self.classes.len(), 0);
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

    /// Whether the covariates have the same values everywhere.
    pub fn is_flat(&self) -> bool {
        self.areas.len() == 1
    }

    pub fn is_split(&self, pixel: usize) -> bool {
        self.detail(pixel).is_some_and(|detail| !detail.parts.is_empty())
    }

    /// Visits the pixel, the class and the area of every whole pixel and every part.
    pub fn for_each_piece(&self, mut visit: impl FnMut(usize, usize, f64)) {
        for (pixel, &class) in self.classes.iter().enumerate() {
            let parts = self.detail(pixel).map_or(&[][..], |detail| &detail.parts);
            parts.iter().for_each(|(part, class)| visit(pixel, *class as usize, part.area));
            if parts.is_empty() {
                visit(pixel, class as usize, self.pixel_areas[pixel]);
            }
        }
    }

    /// An intercept alone, or with `log_level` given, only that offset.
    pub fn constant(window: &Window, log_level: Option<f64>) -> Self {
        let intercept: &[f64] = if log_level.is_some() { &[] } else { &[1.0] };
        Self::new(
            Raster::new(window.frame(), 1, 1),
            intercept,
            &[log_level.unwrap_or(0.0)],
            &[window.area()],
        )
    }

    #[inline]
    pub fn class(&self, p: Point) -> usize {
        let pixel = self.raster.pixel(p);
        let finer = self.detail(pixel).and_then(|detail| self.class_within(pixel, detail, p));
        finer.unwrap_or(self.classes[pixel]) as usize
    }

    fn class_within(&self, pixel: usize, detail: &Detail, p: Point) -> Option<u32> {
        if let Some(&(_, class)) = detail.places.iter().find(|(place, _)| *place == p) {
            return Some(class);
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
        part.or(parts.last()).map(|&(_, class)| class)
    }

    /// The surface's value in each pixel.
    pub fn by_pixel(self: &Arc<Self>, coefficients: &[f64]) -> Vec<f64> {
        let values = self.surface(coefficients).values;
        self.classes.iter().map(|&class| values[class as usize]).collect()
    }

    pub fn surface(self: &Arc<Self>, coefficients: &[f64]) -> Surface {
        let mut values = self.offsets.clone();
        for (column, coefficient) in self.columns.iter().zip(coefficients) {
            values.iter_mut().zip(column).for_each(|(value, x)| *value += coefficient * x);
        }
        values.iter_mut().for_each(|value| *value = value.exp());
        Surface {
            design: self.clone(),
            peak: crate::numerics::lanes::largest(&values),
            values,
            season: vec![1.0],
        }
    }
}

/// An intensity or an activity. Beyond its raster it has the value of the nearest pixel.
#[derive(Clone)]
pub struct Surface {
    pub design: Arc<Design>,
    /// The value in each class.
    pub values: Vec<f64>,
    pub peak: f64,
    /// If points have times: the further factor in each of some equal spells of the period.
    pub season: Vec<f64>,
}

impl Surface {
    #[inline]
    pub fn at(&self, p: Point) -> f64 {
        self.values[self.design.class(p)]
    }

    #[inline]
    pub fn relative(&self, p: Point) -> f64 {
        self.at(p) / self.peak
    }

    /// A design with no covariates, whose surface is this one.
    pub fn as_offset(&self) -> Design {
        let offsets = self.values.iter().map(|value| value.max(f64::MIN_POSITIVE).ln()).collect();
        self.design.with_classes(Vec::new(), offsets, self.design.areas.clone())
    }

    /// The mean over the window.
    pub fn mean(&self) -> f64 {
        self.design.mean_of(&self.values)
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
