//! The posterior of a log-Gaussian Cox model, with its field.
//!
//! The field is held as its means in the cells of a grid. Given the covariance and the smooths'
//! penalties, the posterior of the field and the trend is nearly normal, and `propagation` finds it.
//! `lattice` then integrates over those few parameters.

mod cells;
mod hyperparameters;
mod lattice;
mod propagation;
mod refinement;
mod regression;
#[cfg(test)]
mod tests;
mod vecchia;

use std::sync::Arc;

use nalgebra::DVector;

use super::estimator::{Diagnostics, Estimate, Estimator};
use super::point_estimate::point_estimate;
use super::prior::Prior;
use super::sample::Sample;
use super::shape::Shape;
use super::{Trend, evidence};
use crate::data::{Dataset, Domain, OnePattern};
use crate::description::{Family, Role};
use crate::geometry::Point;
use crate::numerics::Precision;
use crate::process::{Design, Stratified};
use crate::random::{Streams, normal};
use crate::{Error, Result, Task};
use cells::Cells;
use hyperparameters::Hyperparameters;
use lattice::{Density, Lattice, Peak};
use propagation::{CellMoments, Conditional, Site, propagate};
use refinement::{Grid, Refined};
use regression::{Counts, Expansion, Regression};

/// The most coordinates to integrate over.
const MAX_COORDINATES: usize = 6;
/// A fixed intensity has a prior as narrow as this.
const FIXED: f64 = 1e-6;

pub struct FieldSettings {
    /// The columns and rows of the trend's pixels in a cell.
    pub block: [usize; 2],
    /// Whether those cells are only the first to be tried.
    pub refines: bool,
    /// For each column of the trend, the smooth whose penalty it has. The first is the intercept.
    pub smooths: Vec<Option<usize>>,
    /// One for each parameter, then one for the trend's standardised coefficients, and then one for
    /// each smooth's log standard deviation.
    pub priors: Vec<Prior>,
    pub draws: usize,
    pub streams: Streams,
}

pub struct FieldBayes {
    family: Family,
    domain: Domain,
    design: Arc<Design>,
    /// `None` if the design is only an intercept that stands for the model's intensity.
    trend: Option<Arc<Trend>>,
    grid: Grid,
    regression: Regression,
    hyperparameters: Hyperparameters,
    settings: FieldSettings,
}

pub struct FieldPosterior {
    pub estimate: Estimate,
    /// Independent draws of each of the estimate's values, and then of each smooth's standard
    /// deviation.
    pub draws: Vec<Vec<f64>>,
    pub grid: Cells,
    /// Means and variances, with expected counts as multiples of those of the estimated trend.
    pub cells: Vec<CellMoments>,
    /// If the finest cells left the estimates unsettled, the largest moves of a slope and of another
    /// parameter in the last halving, in standard deviations.
    pub drift: Option<[f64; 2]>,
}

struct Evidence<'a> {
    bayes: &'a FieldBayes,
    grid: &'a Grid,
    likelihood: Expansion<'a>,
}

impl Evidence<'_> {
    fn given(&self, x: &[f64], sites: &[Site], task: &Task) -> Result<Option<(f64, Conditional)>> {
        let FieldBayes { family, regression, hyperparameters, .. } = self.bayes;
        let (mut values, smooths) = hyperparameters.values(x);
        // A process has a limit on its variance, which the posterior must not have.
        let roles = family.parameters().into_iter().map(|parameter| parameter.role);
        let variances: Vec<_> =
            values.iter_mut().zip(roles).filter(|(_, role)| *role == Role::Variance).collect();
        let total: f64 = variances.iter().map(|(value, _)| **value).sum();
        variances.into_iter().for_each(|(value, _)| *value /= total);
        let process = family.build(&values, Precision::Full)?;
        let Some(prior) = self.grid.neighbourhoods.prior(&*process, total, &self.grid.cells) else {
            return Ok(None);
        };
        let found =
            propagate(&self.likelihood, &prior, &regression.precisions(&smooths), sites, task)?;
        Ok(found.map(|conditional| {
            (conditional.ln_evidence + hyperparameters.ln_prior(x), conditional)
        }))
    }
}

impl Density for Evidence<'_> {
    type State = Conditional;

    fn at(&self, x: &[f64], near: &Conditional, task: &Task) -> Result<Option<(f64, Conditional)>> {
        self.given(x, &near.sites, task)
    }
}

impl FieldBayes {
    /// `design` is the trend's, or else an intercept on the pixels that the cells are made of.
    pub fn new(
        family: Family,
        domain: &Domain,
        design: Arc<Design>,
        trend: Option<Arc<Trend>>,
        settings: FieldSettings,
    ) -> Result<Self> {
        let count = family.parameter_count();
        let smooths = settings.smooths.iter().flatten().max().map_or(0, |last| last + 1);
        let is_whole = settings.priors.len() == count + 1 + smooths
            && settings.smooths.len() == design.columns.len()
            && settings.smooths.first() == Some(&None)
            && !settings.block.contains(&0);
        let level = family.root().level().filter(|_| is_whole && family.is_log_gaussian());
        let level =
            level.ok_or_else(|| Error::input("The fit's settings are damaged. Fit it again."))?;
        let level = match family.own_parameters[level].fixed() {
            Some(lambda) => Prior { mean: lambda.ln(), sd: FIXED },
            None => settings.priors[level],
        };
        let hyperparameters =
            Hyperparameters::new(&family, &settings.priors, &settings.priors[count + 1..])?;
        if hyperparameters.priors.len() > MAX_COORDINATES {
            return Err(Error::Limit(format!(
                "The smooths and the covariance's open parameters can number at most \
                 {MAX_COORDINATES}. Fix a parameter, or make a term linear."
            )));
        }
        let grid = Grid::first(&design, &family, settings.block)?;
        let regression =
            Regression::new(&design, &settings.smooths, level, settings.priors[count])?;
        let domain = domain.clone();
        Ok(Self { family, domain, design, trend, grid, regression, hyperparameters, settings })
    }

    pub fn sample(&self, points: &[Point], task: &Task) -> Result<FieldPosterior> {
        let Refined { grid, peak, drift } = self.refine(points, task)?;
        let grid = grid.as_ref().unwrap_or(&self.grid);
        let lattice = self.integrate(grid, points, peak, task)?;
        let mut rows = self.draw(&lattice);
        let fixed: Vec<f64> = self
            .family
            .parameters()
            .iter()
            .map(|parameter| parameter.fixed().unwrap_or(f64::NAN))
            .collect();
        Shape::all(&self.family, &fixed).iter().for_each(|shape| shape.align(&mut rows));
        let mut draws: Vec<Vec<f64>> =
            (0..rows[0].len()).map(|k| rows.iter().map(|row| row[k]).collect()).collect();
        self.widen_nugget(&mut draws);
        let coefficient_columns = fixed.len()..fixed.len() + self.design.columns.len();
        // Without a trend, the intercept stands for a parameter.
        let split =
            if self.trend.is_some() { coefficient_columns.start } else { coefficient_columns.end };
        let mut values = point_estimate(&draws[..coefficient_columns.end], split);
        let coefficients = values.split_off(coefficient_columns.start);
        let surface = Arc::new(self.design.surface(&coefficients));
        let cells = Self::mixed_cells(&lattice, grid.cells.expected(&surface.values));
        let level = self.family.root().level().expect("it was checked");
        let process = if self.trend.is_some() {
            values[level] = surface.mean();
            let process = self.family.clone().with_trend().build_trended(&values, surface)?;
            values.extend(coefficients);
            process
        } else {
            let intercepts = draws.remove(coefficient_columns.start);
            if fixed[level].is_nan() {
                draws[level] = intercepts.into_iter().map(f64::exp).collect();
                values[level] = surface.mean();
            }
            self.family.build(&values, Precision::Full)?
        };
        let doubt: f64 =
            lattice.nodes.iter().filter(|node| !node.state.converged).map(|node| node.weight).sum();
        let converged = lattice.is_complete && doubt < 0.01;
        let on_bound = self.hyperparameters.on_bound(&draws);
        let process = Stratified::one(process);
        let estimate = Estimate { converged, on_bound, ..Estimate::of(values, process, f64::NAN) };
        Ok(FieldPosterior { estimate, draws, grid: grid.cells.clone(), cells, drift })
    }

    /// The evidence with its likelihood expanded about the trend that suits the coordinates `centre`,
    /// and its value and state there. The search for that trend starts at `mean` and `sites`.
    fn settle<'a>(
        &'a self,
        grid: &'a Grid,
        counts: &'a Counts,
        centre: &DVector<f64>,
        (mut mean, mut sites): (DVector<f64>, Vec<Site>),
        task: &Task,
    ) -> Result<(Evidence<'a>, f64, Conditional)> {
        let mut rounds = 0;
        loop {
            let likelihood = self.regression.expand(&grid.cells, counts, &mean);
            let evidence = Evidence { bayes: self, grid, likelihood };
            let (height, state) = evidence.given(centre.as_slice(), &sites, task)?.ok_or_else(|| {
                Error::Numerical("The field's posterior could not be found. Check `prior` and the fixed parameters.".into())
            })?;
            rounds += 1;
            if rounds == 8 || state.root.tr_mul(&(&state.mean - &mean)).norm() < 0.5 {
                return Ok((evidence, height, state));
            }
            (mean, sites) = (state.mean, state.sites);
        }
    }

    /// The mode on a grid. It is sought from that on a `coarser` one, or else from the priors' centres.
    fn peak(
        &self,
        grid: &Grid,
        points: &[Point],
        coarser: Option<&Peak<Conditional>>,
        task: &Task,
    ) -> Result<Peak<Conditional>> {
        let counts = self.regression.counts(&self.design, &grid.cells, points);
        let ((centre, axes), mean) = match coarser {
            Some(peak) => ((peak.centre.clone(), peak.axes.clone()), peak.state.mean.clone()),
            None => (self.hyperparameters.start(), DVector::zeros(self.design.columns.len())),
        };
        let start = (mean, self.first_sites(&grid.cells, &counts));
        let (evidence, height, state) = self.settle(grid, &counts, &centre, start, task)?;
        Peak { centre, axes, height, state }.climb(&evidence, &self.hyperparameters.priors, task)
    }

    fn integrate(
        &self,
        grid: &Grid,
        points: &[Point],
        Peak { centre, axes, state, .. }: Peak<Conditional>,
        task: &Task,
    ) -> Result<Lattice<Conditional>> {
        let counts = self.regression.counts(&self.design, &grid.cells, points);
        let start = (state.mean, state.sites);
        let (evidence, height, state) = self.settle(grid, &counts, &centre, start, task)?;
        Peak { centre, axes, height, state }.explore(&evidence, task)
    }

    /// Each cell starts halfway between its count and its share of all the points.
    fn first_sites(&self, cells: &Cells, Counts { counts, .. }: &Counts) -> Vec<Site> {
        let intensity = counts.iter().sum::<f64>().max(1.0) / self.domain.window.area();
        let areas = cells.expected(&vec![intensity; self.design.areas.len()]);
        counts
            .iter()
            .zip(areas)
            .map(|(&count, share)| Site::about(count, count.midpoint(share)))
            .collect()
    }

    /// Rows of the family's values, the coefficients and the smooths' standard deviations.
    fn draw(&self, lattice: &Lattice<Conditional>) -> Vec<Vec<f64>> {
        let rng = &mut self.settings.streams.get(0);
        let row = |_| {
            let (x, Conditional { mean, root, .. }) = lattice.sample(rng);
            let mut noise = DVector::from_fn(mean.len(), |_, _| normal(rng));
            root.tr_solve_lower_triangular_mut(&mut noise);
            let (values, smooths) = self.hyperparameters.values(x.as_slice());
            [&values[..], self.regression.coefficients(&(mean + noise)).as_slice(), &smooths]
                .concat()
        };
        (0..self.settings.draws.max(1)).map(row).collect()
    }

    /// A nugget has one value in each of its cells, but a normal field with its covariance has more
    /// freedom, and so seems to show its variance better. Exact values in `n` cells would leave its
    /// logarithm the variance `f = 2 / n`. Where the normal field gives `v`, a sandwich estimate adds
    /// close to `f^2 / (f + v)`. That is added in so far as the data and not the prior decide.
    fn widen_nugget(&self, draws: &mut [Vec<f64>]) {
        let parameters = self.family.parameters();
        let open = parameters.iter().position(|one| one.name == "nugget" && one.fixed().is_none());
        let cell = self.family.parameter("cell").and_then(|cell| cell.fixed());
        let Some((index, cell)) = open.zip(cell) else { return };
        let logs = DVector::from_iterator(draws[index].len(), draws[index].iter().map(|v| v.ln()));
        let share = 1.0 - logs.variance() / self.settings.priors[index].sd.powi(2);
        let least = 2.0 * (cell * cell / self.domain.window.area()).min(1.0);
        let spread = share.max(0.0) * least / (least + logs.variance()).sqrt();
        let rng = &mut self.settings.streams.get(1);
        draws[index].iter_mut().for_each(|draw| *draw *= (spread * normal(rng)).exp());
    }

    /// The cells' moments over all the nodes, relative to the trend with the `expected` counts.
    fn mixed_cells(lattice: &Lattice<Conditional>, expected: Vec<f64>) -> Vec<CellMoments> {
        let cell = |(cell, expected): (usize, f64)| {
            let mixed = |read: fn(&CellMoments) -> [f64; 2]| {
                let parts = || {
                    lattice.nodes.iter().map(|node| (node.weight, read(&node.state.cells[cell])))
                };
                let mean: f64 = parts().map(|(weight, [mean, _])| weight * mean).sum();
                let spread = |(weight, [node_mean, variance]): (f64, [f64; 2])| {
                    weight * (variance + (node_mean - mean).powi(2))
                };
                [mean, parts().map(spread).sum()]
            };
            let [log_count, count] =
                [mixed(|moments| moments.log_count), mixed(|moments| moments.count)];
            CellMoments {
                field: mixed(|moments| moments.field),
                log_count: [log_count[0] - expected.ln(), log_count[1]],
                count: [count[0] / expected, count[1] / (expected * expected)],
            }
        };
        expected.into_iter().enumerate().map(cell).collect()
    }
}

impl Estimator for OnePattern<FieldBayes> {
    fn estimate(&self, data: Dataset, task: &Task) -> Result<Estimate> {
        let (bayes, pattern) = self.with(data)?;
        Ok(bayes.sample(&pattern.points, task)?.estimate)
    }

    fn diagnose(&self, data: Dataset, _: &Estimate, task: &Task) -> Result<Diagnostics> {
        let (FieldBayes { domain, trend, .. }, pattern) = self.with(data)?;
        let fitted = trend.as_ref().map(|trend| trend.fit_pattern(pattern)).unwrap_or_default();
        let sample = Sample::one(domain, pattern).under(&fitted.surfaces);
        let clustering = evidence::clustering(&sample, 0.125 * domain.window.area().sqrt(), task)?;
        Ok(Diagnostics { clustering, ..Diagnostics::default() })
    }
}
