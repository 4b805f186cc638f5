//! What follows from refitting simulations: intervals, nested-model tests and fair comparisons.

use super::{Bootstrap, Incidents};
use crate::fitting::{Estimate, Method, Minimiser};
use crate::geometry::Point;
use crate::models::Simulator;
use crate::random::Streams;
use crate::{Result, Task};

/// How many other replicates each fit is scored on. More would add little: the fits vary most.
const PARTNERS: usize = 8;

/// One row of numbers for each replicate.
pub struct Replicated {
    pub rows: Vec<Vec<f64>>,
    pub incidents: Incidents,
}

impl Replicated {
    pub(super) fn of_estimates(results: Vec<(Estimate, Incidents)>) -> Self {
        Self {
            incidents: results.iter().map(|(_, incidents)| *incidents).sum(),
            rows: results.into_iter().map(|(estimate, _)| estimate.values).collect(),
        }
    }
}

impl Bootstrap<'_> {
    /// The estimates from `count` replicates.
    pub fn estimates(&self, count: usize, task: &Task) -> Result<Replicated> {
        task.map_with(count, Vec::new, |points, index, task| self.refit(index, task, points))
            .map(Replicated::of_estimates)
    }
}

/// Several models, fitted by one method to the same replicates.
pub struct Rivals<'a> {
    pub simulator: &'a dyn Simulator,
    pub streams: Streams,
    pub method: &'a dyn Method,
    pub models: &'a [Minimiser],
}

impl Rivals<'_> {
    fn draw(&self, index: usize, task: &Task) -> Result<(Vec<Point>, Incidents)> {
        let (mut points, mut incidents) = (Vec::new(), Incidents::default());
        let rng = &mut self.streams.get(index);
        incidents.draw(self.simulator, rng, task, &mut points)?;
        Ok((points, incidents))
    }

    fn fits(&self, count: usize, task: &Task) -> Result<(Vec<Vec<Estimate>>, Incidents)> {
        let results = task.map(count, |index, task| {
            let (points, drawing) = self.draw(index, task)?;
            let criteria = self.method.criteria(&points, task)?;
            let fits =
                self.models.iter().map(|model| model.minimise(points.len(), &criteria, task));
            let fits = fits.collect::<Result<Vec<_>>>()?;
            let incidents: Incidents = fits.iter().map(Incidents::of).chain([drawing]).sum();
            Ok((fits, incidents))
        })?;
        let (fits, incidents): (Vec<_>, Vec<_>) = results.into_iter().unzip();
        Ok((fits, incidents.into_iter().sum()))
    }

    /// Each model's least loss on each replicate.
    pub fn losses(&self, count: usize, task: &Task) -> Result<Replicated> {
        let (fits, incidents) = self.fits(count, task)?;
        let rows = fits.iter().map(|fits| fits.iter().map(|fit| fit.loss).collect()).collect();
        Ok(Replicated { rows, incidents })
    }

    /// For each replicate and model: how much worse the fits to other replicates do on it than
    /// its own. The mean is Efron's optimism, the amount by which a least loss flatters a model.
    pub fn optimism(&self, count: usize, task: &Task) -> Result<Replicated> {
        let (fits, incidents) = self.fits(count, task)?;
        let partners = PARTNERS.min(count - 1);
        let rows = task.quiet().map_with(count, Vec::new, |terms, index, task| {
            let criterion = self.method.criteria(&self.draw(index, task)?.0, task)?.exact;
            let mut excess = |model: usize| {
                let others = (1..=partners).map(|shift| &fits[(index + shift) % count][model]);
                let total: f64 =
                    others.map(|other| criterion.evaluate(&*other.process, terms)).sum();
                total / partners as f64 - fits[index][model].loss
            };
            Ok((0..self.models.len()).map(&mut excess).collect())
        })?;
        Ok(Replicated { rows, incidents })
    }
}
