//! The global search that all criteria share.
//!
//! A cheap sketch of the criterion is evaluated all over the likely region. Descents start from
//! the best place in each band of scales, and those that end near the lowest are finished on the
//! criterion itself. Nothing is random, so equal patterns give equal estimates.

use super::criterion::{Criteria, Criterion};
use super::estimator::Estimate;
use super::moments::ModelMoments;
use super::space::Space;
use crate::description::Family;
use crate::numerics::Precision;
use crate::numerics::minimise::{Minimum, Objective, descend, polish};
use crate::numerics::order::sort_by_value;
use crate::{Error, Result, Task};

const SCREENED_PER_AXIS: usize = 64;
const SCALE_BANDS: usize = 10;
/// Further starts are at least this far apart, as a fraction of the likely region.
const START_SPACING: f64 = 0.18;
/// With more coordinates than this, descents are costly: all get a few steps, and only some more.
const CHEAP_DIMENSION: usize = 2;
const SEMI_FINALISTS: usize = 6;
const FINALISTS: usize = 3;
/// A description's own starts each take so many steps, and the best few go on to the end.
const FIRST_STEPS: usize = 8;
const GIVEN_FINALISTS: usize = 2;
/// A rise of under this share of a criterion's margin is no rise.
const FLAT: f64 = 0.01;

pub type Fit = Estimate<ModelMoments>;

#[derive(Clone, Copy)]
pub struct Search<'a> {
    pub family: &'a Family,
    pub space: &'a Space,
    pub start: &'a [f64],
    pub task: &'a Task,
}

struct Problem<'a> {
    search: &'a Search<'a>,
    criterion: &'a dyn Criterion,
    precision: Precision,
    for_slopes: Option<&'a (dyn Objective + Sync)>,
}

impl Objective for Problem<'_> {
    fn evaluate(&self, x: &[f64], terms: &mut Vec<f64>) -> Result<f64> {
        let Search { family, space, task, .. } = self.search;
        task.check()?;
        let loss = ModelMoments::new(family, &space.values(x), self.precision)
            .map(|model| self.criterion.evaluate(&model, terms));
        Ok(loss.ok().filter(|loss| loss.is_finite()).unwrap_or(f64::INFINITY))
    }

    fn for_slopes(&self) -> Option<&dyn Objective> {
        self.for_slopes.map(|cheaper| cheaper as _)
    }

    fn unit(&self, loss: f64) -> f64 {
        self.criterion.margin(loss)
    }

    fn derivatives(&self, terms: &[f64], slopes: &mut Vec<f64>, curvatures: &mut Vec<f64>) {
        self.criterion.derivatives(terms, slopes, curvatures);
    }
}

impl Search<'_> {
    pub fn run(&self, criteria: &Criteria) -> Result<Fit> {
        let (sketch, criterion) = (&*criteria.sketch, &*criteria.exact);
        if self.space.extent.simulated {
            return self.run_simulated(criterion);
        }
        let bounds = self.space.bounds();
        let rough = self.rough(sketch);
        let mut starts = self.starts(&rough)?;
        if bounds.len() > CHEAP_DIMENSION {
            let ranked = self.descend_all(&rough, &starts, 1e-3, 4)?;
            starts = ranked
                .into_iter()
                .take(SEMI_FINALISTS * self.space.scale_axes().count().max(1))
                .map(|minimum| minimum.x)
                .collect();
        }
        let mut minima = self.descend_all(&rough, &starts, 1e-4, 40)?;
        let cutoff = minima[0].loss + sketch.margin(minima[0].loss);
        // Equal losses are one minimum found twice, or mirror images of it.
        minima.dedup_by(|a, b| a.loss - b.loss <= 2e-3 * sketch.margin(b.loss));
        let mut finalists: Vec<Vec<f64>> =
            minima.into_iter().filter(|m| m.loss <= cutoff).take(FINALISTS).map(|m| m.x).collect();
        if bounds.len() <= CHEAP_DIMENSION {
            // A kernel with an edge ripples the criterion, in minima that the sketch smooths away.
            for (axis, shift) in
                self.space.scale_axes().flat_map(|axis| [(axis, -0.25), (axis, 0.25)])
            {
                let mut beside = finalists[0].clone();
                beside[axis] = (beside[axis] + shift).clamp(bounds[axis].0, bounds[axis].1);
                finalists.push(beside);
            }
        }
        if !self.start.is_empty() {
            finalists.push(self.space.overlay(&finalists[0], self.start));
        }

        if bounds.len() > CHEAP_DIMENSION && finalists.len() > 1 {
            let judge = self.rough(criterion);
            finalists = vec![self.descend_all(&judge, &finalists, 1e-4, 40)?.swap_remove(0).x];
        }
        self.finish(&finalists, criterion)
    }

    /// The search from a description's own starts, in a space that is too large to screen.
    pub fn run_from_best(&self, starts: &[Vec<f64>], criteria: &Criteria) -> Result<Fit> {
        let starts: Vec<_> = starts.iter().map(|values| self.space.place(values)).collect();
        let ranked =
            self.descend_all(&self.rough(&*criteria.sketch), &starts, 5e-6, FIRST_STEPS)?;
        let finalists: Vec<_> = ranked.into_iter().take(GIVEN_FINALISTS).map(|end| end.x).collect();
        let exact = Problem { precision: Precision::Full, ..self.rough(&*criteria.exact) };
        self.estimate(self.descend_all(&exact, &finalists, 5e-6, 300)?.swap_remove(0))
    }

    /// The minimum that a descent from the given parameter values reaches.
    pub fn run_from(&self, values: &[f64], criterion: &dyn Criterion) -> Result<Fit> {
        if self.space.extent.simulated {
            return self.run_simulated(criterion);
        }
        self.finish(&[self.space.overlay(&vec![0.0; self.space.dimension()], values)], criterion)
    }

    /// The positions of the parameters that can go from `values` to a bound, the others following,
    /// at almost no cost in the criterion.
    pub fn flat_positions(&self, values: &[f64], criterion: &dyn Criterion) -> Result<Vec<usize>> {
        let problem = self.rough(criterion);
        let bounds = self.space.bounds();
        let start = self.space.overlay(&vec![0.0; bounds.len()], values);
        let best = descend(&problem, &start, &bounds, 1e-3, 5)?;
        let level = best.loss + FLAT * criterion.margin(best.loss);
        let is_flat = |axis: usize, end: f64| {
            let mut x = best.x.clone();
            let mut held = bounds.clone();
            // Short steps let the other coordinates follow a curved valley.
            while x[axis] != end {
                x[axis] = end.clamp(x[axis] - 1.0, x[axis] + 1.0);
                held[axis] = (x[axis], x[axis]);
                let minimum = descend(&problem, &x, &held, 1e-3, 8)?;
                if minimum.loss > level {
                    return Ok(false);
                }
                x = minimum.x;
            }
            Ok(true)
        };
        let mut positions = Vec::new();
        for (axis, search_axis) in self.space.axes.iter().enumerate() {
            if search_axis.bounds.1.is_finite()
                && (is_flat(axis, search_axis.bounds.0)? || is_flat(axis, search_axis.bounds.1)?)
            {
                positions.push(search_axis.position);
            }
        }
        Ok(positions)
    }

    fn rough<'a>(&'a self, criterion: &'a dyn Criterion) -> Problem<'a> {
        Problem { search: self, criterion, precision: Precision::Rough, for_slopes: None }
    }

    fn finish(&self, starts: &[Vec<f64>], criterion: &dyn Criterion) -> Result<Fit> {
        let bounds = self.space.bounds();
        let rough = self.rough(criterion);
        let exact = Problem { precision: Precision::Full, ..rough };
        let is_smooth = criterion.is_smooth() && !self.space.has_jumps();
        let mut starts = starts.to_vec();
        if bounds.len() > CHEAP_DIMENSION && is_smooth {
            // Rough slopes go nearly all the way, at a fraction of the cost.
            let mixed = Problem { for_slopes: Some(&rough), ..exact };
            starts = vec![self.descend_all(&mixed, &starts, 1e-6, 100)?.swap_remove(0).x];
        }
        let tolerance = if bounds.len() > CHEAP_DIMENSION { 1e-6 } else { 1e-10 };
        let mut best = self.descend_all(&exact, &starts, tolerance, 100)?.swap_remove(0);
        let is_settled = best.converged && is_smooth;
        if best.loss.is_finite() && !bounds.is_empty() && !is_settled {
            best = polish(&exact, best, &bounds)?;
        }
        self.estimate(best)
    }

    /// The ends of the descents from `starts`, the lowest first.
    fn descend_all(
        &self,
        problem: &Problem,
        starts: &[Vec<f64>],
        tolerance: f64,
        max_steps: usize,
    ) -> Result<Vec<Minimum>> {
        let bounds = self.space.bounds();
        let task =
            if bounds.len() > CHEAP_DIMENSION { self.task.quiet() } else { self.task.serial() };
        let mut minima = task.map(starts.len(), |index, _| {
            descend(problem, &starts[index], &bounds, tolerance, max_steps)
        })?;
        sort_by_value(&mut minima, |minimum| minimum.loss);
        Ok(minima)
    }

    fn starts(&self, problem: &Problem) -> Result<Vec<Vec<f64>>> {
        let dimension = self.space.dimension();
        let count = (SCREENED_PER_AXIS * dimension.min(3)).max(1);
        let terms = &mut Vec::new();
        let screened = ranked((1..=count).map(|index| halton(index, dimension)), |fractions| {
            problem.evaluate(&self.space.likely(fractions), terms)
        })?;
        // A narrow basin can look poor until it is descended, so every band of scales gets a start.
        let mut chosen: Vec<&[f64]> = Vec::new();
        for axis in self.space.scale_axes() {
            let band = |fractions: &[f64]| (fractions[axis] * SCALE_BANDS as f64) as usize;
            let best_in = |wanted| screened.iter().map(|(_, f)| &f[..]).find(|f| band(f) == wanted);
            chosen.extend((0..SCALE_BANDS).filter_map(best_in));
        }
        let wanted = chosen.len() + dimension.max(1);
        for (_, fractions) in &screened {
            let is_far = |other: &&[f64]| {
                fractions.iter().zip(*other).any(|(a, b)| (a - b).abs() > START_SPACING)
            };
            if chosen.len() < wanted && chosen.iter().all(is_far) {
                chosen.push(fractions);
            }
        }
        Ok(chosen.into_iter().map(|fractions| self.space.likely(fractions)).collect())
    }

    fn estimate(&self, Minimum { x, loss, converged }: Minimum) -> Result<Fit> {
        let values = self.space.canonical(self.space.values(&x));
        let process = ModelMoments::new(self.family, &values, Precision::Full)?;
        if !loss.is_finite() {
            return Err(Error::Numerical(
                "The criterion is not finite anywhere. Check the fixed parameters and `q`.".into(),
            ));
        }
        let on_bound = self.space.on_bound(&x);
        Ok(Estimate { converged, on_bound, ..Estimate::of(values, process, loss) })
    }
}

/// The `starts` with their losses, the lowest first.
pub(super) fn ranked(
    starts: impl IntoIterator<Item = Vec<f64>>,
    mut loss: impl FnMut(&[f64]) -> Result<f64>,
) -> Result<Vec<(f64, Vec<f64>)>> {
    let mut screened =
        starts.into_iter().map(|x| Ok((loss(&x)?, x))).collect::<Result<Vec<_>>>()?;
    sort_by_value(&mut screened, |start| start.0);
    Ok(screened)
}

/// Point `index` of Halton's sequence, which fills the unit cube evenly.
pub(super) fn halton(index: usize, dimension: usize) -> Vec<f64> {
    let primes = (2..).filter(|n: &usize| (2..*n).all(|d| !n.is_multiple_of(d)));
    let mirrored = |base: usize| {
        let mut rest = index;
        let mut position = 1.0;
        let mut sum = 0.0;
        while rest > 0 {
            position /= base as f64;
            sum += position * (rest % base) as f64;
            rest /= base;
        }
        sum
    };
    primes.take(dimension).map(mirrored).collect()
}
