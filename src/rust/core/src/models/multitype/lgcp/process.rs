//! The moments and the simulation of a multivariate log-Gaussian Cox process.

use std::f64::consts::TAU;
use std::sync::Arc;

use crate::data::{Domain, Pattern};
use crate::geometry::{Frame, Point};
use crate::models::fields::{Embedding, FieldCorrelation, Pixels, pixel_budget};
use crate::numerics::lanes;
use crate::numerics::quadrature::gauss_legendre;
use crate::process::{
    Moment, Multitype, Route, Simulator, Surface, drawing_order, following, framed, from_fn,
    peak_levels,
};
use crate::random::{Generator, exponential, uniform};
use crate::{Result, Task};

/// A field of unit variance, and its factor in each type's log intensity.
#[derive(Clone)]
pub(super) struct Field {
    pub correlation: FieldCorrelation,
    pub loadings: Vec<f64>,
}

#[derive(Clone)]
pub(super) struct MultitypeLgcp {
    pub intensities: Vec<f64>,
    pub fields: Vec<Field>,
}

impl MultitypeLgcp {
    pub fn variance(&self, kind: usize) -> f64 {
        self.fields.iter().map(|field| field.loadings[kind].powi(2)).sum()
    }

    fn linking(&self, [a, b]: [usize; 2]) -> impl Iterator<Item = (&FieldCorrelation, f64)> {
        let weighted = self
            .fields
            .iter()
            .map(move |field| (&field.correlation, field.loadings[a] * field.loadings[b]));
        weighted.filter(|(_, weight)| *weight != 0.0)
    }

    /// `g - 1` at each distance.
    fn excess(&self, pair: [usize; 2], distances: &[f64]) -> Vec<f64> {
        let mut sums = vec![0.0; distances.len()];
        let mut values = sums.clone();
        for (correlation, weight) in self.linking(pair) {
            let per_scale = correlation.shortest().recip();
            values.iter_mut().zip(distances).for_each(|(z, r)| *z = (r * per_scale).min(40.0));
            correlation.decay.apply(&mut values);
            sums.iter_mut().zip(&values).for_each(|(sum, value)| *sum += weight * value);
        }
        sums.iter_mut().for_each(|sum| *sum = lanes::exp_m1(*sum));
        sums
    }

    /// The integral of that over each disc, in pieces that grow from far inside the least scale.
    fn excess_within(&self, pair: [usize; 2], radii: &[f64]) -> Vec<f64> {
        let least = self
            .linking(pair)
            .map(|(correlation, _)| correlation.shortest())
            .fold(f64::INFINITY, f64::min);
        let reach = lanes::largest(radii);
        let growing = std::iter::successors(Some(least / 16.0), |end| Some(1.5 * end));
        let mut ends: Vec<f64> = growing.take_while(|&end| end < reach).chain([0.0]).collect();
        ends.extend(radii);
        ends.sort_unstable_by(f64::total_cmp);
        const NODES: usize = 3;
        let (nodes, weights): (Vec<f64>, Vec<f64>) =
            ends.windows(2).flat_map(|piece| gauss_legendre(NODES, piece[0], piece[1])).unzip();
        let mut totals = vec![0.0];
        for (k, excess) in self.excess(pair, &nodes).into_iter().enumerate() {
            totals.push(totals[k] + TAU * nodes[k] * weights[k] * excess);
        }
        radii.iter().map(|&r| totals[NODES * ends.partition_point(|&end| end < r)]).collect()
    }

    fn on_frame(&self, frame: Frame, task: &Task) -> Result<Box<dyn Simulator>> {
        let expected = self.intensities.iter().sum::<f64>() * frame.area();
        task.allow_points(expected)?;
        let mut route = Route::Grid;
        let mut embeddings = Vec::new();
        for Field { correlation, loadings } in &self.fields {
            let sharpness = loadings.iter().fold(0.0, |most, loading| loading.abs().max(most));
            let ideal = Embedding::ideal_pixel(correlation, frame, sharpness);
            let affordable =
                Embedding::affordable_pixel(correlation, frame, pixel_budget(expected));
            if affordable > 2.5 * ideal {
                route = Route::Coarse;
            }
            embeddings.push(Embedding::new(correlation, frame, ideal.max(affordable), task)?);
        }
        let process = self.clone();
        Ok(from_fn(move |rng, task, pattern| {
            let fields = embeddings
                .iter()
                .map(|embedding| embedding.sample(rng, task))
                .collect::<Result<Vec<_>>>()?;
            let mut types = Vec::new();
            pattern.cleared();
            for kind in drawing_order(&process.intensities) {
                process.draw_type(kind, &fields, frame, rng, task, pattern)?;
                types.resize(pattern.len(), kind as u32);
            }
            pattern.types = Some(types);
            Ok(route)
        }))
    }

    /// Adds one type's points, on the pixels of its finest field.
    fn draw_type(
        &self,
        kind: usize,
        fields: &[Pixels],
        frame: Frame,
        rng: &mut Generator,
        task: &Task,
        pattern: &mut Pattern,
    ) -> Result<()> {
        let loadings = self.fields.iter().map(|field| field.loadings[kind]);
        let loaded: Vec<(&Pixels, f64)> =
            fields.iter().zip(loadings).filter(|term| term.1 != 0.0).collect();
        let finest = loaded.iter().map(|term| term.0).min_by(|a, b| a.pixel.total_cmp(&b.pixel));
        let (low, pixel) =
            finest.map_or((frame.low, frame.area().sqrt() / 8.0), |field| (field.low, field.pixel));
        let centres = |low: f64, [from, to]: [f64; 2]| -> Vec<f64> {
            let count = ((to - low) / pixel) as usize + 1;
            (0..count).map(|k| (low + (k as f64 + 0.5) * pixel).clamp(from, to)).collect()
        };
        let ys = centres(low.y, [frame.low.y, frame.high.y]);
        let level = (self.intensities[kind] * pixel * pixel).ln() - 0.5 * self.variance(kind);
        let mut wait = exponential(rng);
        let mut means = ys.clone();
        for (column, x) in centres(low.x, [frame.low.x, frame.high.x]).into_iter().enumerate() {
            task.check()?;
            means.fill(level);
            for (field, loading) in &loaded {
                let values = ys.iter().map(|&y| field.at(Point::new(x, y)));
                means.iter_mut().zip(values).for_each(|(sum, value)| *sum += loading * value);
            }
            means.iter_mut().for_each(|mean| *mean = lanes::exp(*mean));
            task.allow_points(0.5 * (pattern.len() as f64 + means.iter().sum::<f64>()))?;
            for (row, mean) in means.iter().enumerate() {
                wait -= mean;
                while wait < 0.0 {
                    let place = Point::new(column as f64 + uniform(rng), row as f64 + uniform(rng));
                    pattern.points.push(low + place * pixel);
                    wait += exponential(rng);
                }
            }
        }
        Ok(())
    }
}

impl Multitype for MultitypeLgcp {
    fn levels(&self) -> Vec<f64> {
        self.intensities.clone()
    }

    fn has_intensities_as_levels(&self) -> bool {
        true
    }

    fn cross_moment(
        &self,
        pair: [usize; 2],
        moment: Moment,
        radii: &[f64],
        out: &mut [f64],
    ) -> bool {
        let excess = match moment {
            Moment::K => self.excess_within(pair, radii),
            Moment::Pcf => self.excess(pair, radii),
        };
        for (value, (&r, excess)) in out.iter_mut().zip(radii.iter().zip(excess)) {
            *value = (moment.poisson(r) + excess).max(0.0);
        }
        true
    }

    fn range(&self) -> f64 {
        self.fields.iter().map(|field| field.correlation.extent().norm()).fold(0.0, f64::max)
    }

    fn simulator(
        &self,
        domain: &Domain,
        surfaces: &[Arc<Surface>],
        task: &Task,
    ) -> Result<Box<dyn Simulator>> {
        let peak = Self { intensities: peak_levels(self, surfaces), ..self.clone() };
        let in_window = framed(domain, self.range(), |frame| peak.on_frame(frame, task))?;
        Ok(following(in_window, self.intensities.len(), surfaces))
    }
}
