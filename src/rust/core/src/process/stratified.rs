//! Data sets of independent patterns, each from the process of its stratum.

use std::sync::Arc;

use super::held_counts::HeldCounts;
use super::simulators::{Route, Simulator, recorded};
use super::traits::AnyProcess;
use crate::data::{Dataset, Domain, Layout, Pattern};
use crate::geometry::Recording;
use crate::random::Generator;
use crate::{Result, Task};

/// The model of a data set. Patterns that share a domain and a process form a stratum.
#[derive(Clone)]
pub struct Stratified {
    /// Each stratum's process, and its place among the layout's domains.
    pub strata: Vec<(Arc<dyn AnyProcess>, usize)>,
    /// Each pattern's stratum.
    pub of_pattern: Vec<usize>,
}

impl Stratified {
    /// The model of a data set of one.
    pub fn one(process: Arc<dyn AnyProcess>) -> Self {
        Self { strata: vec![(process, 0)], of_pattern: vec![0] }
    }

    pub fn process_of(&self, pattern: usize) -> &Arc<dyn AnyProcess> {
        &self.strata[self.of_pattern[pattern]].0
    }

    pub fn simulator(
        &self,
        layout: &Arc<Layout>,
        recording: Option<Recording>,
        task: &Task,
    ) -> Result<DatasetSimulator> {
        let prepare = |stratum: usize, task: &Task| {
            let (process, place) = &self.strata[stratum];
            let domain = &layout.domains[*place];
            Ok(recorded(process.simulator(domain, task)?, domain, recording))
        };
        let strata = task.quiet().share(self.strata.len(), prepare)?;
        let (layout, of_pattern) = (layout.clone(), self.of_pattern.clone());
        Ok(DatasetSimulator { layout, strata, of_pattern, held: None })
    }
}

/// Something that draws data sets in one layout.
pub struct DatasetSimulator {
    pub layout: Arc<Layout>,
    strata: Vec<Box<dyn Simulator>>,
    of_pattern: Vec<usize>,
    /// The counts that every data set has, if the model is a Poisson one that is given them.
    pub held: Option<HeldCounts>,
}

impl DatasetSimulator {
    /// It draws data sets of one.
    pub fn one(simulator: Box<dyn Simulator>, domain: &Domain) -> Self {
        let layout = Arc::new(domain.clone().into());
        Self { layout, strata: vec![simulator], of_pattern: vec![0], held: None }
    }

    /// Replaces `patterns` with new ones, drawn in turn. The route is the worst of theirs.
    pub fn simulate(
        &self,
        rng: &mut Generator,
        task: &Task,
        patterns: &mut Vec<Pattern>,
    ) -> Result<Route> {
        patterns.resize_with(self.of_pattern.len(), Pattern::default);
        let mut route = Route::Exact;
        for (index, (&stratum, pattern)) in self.of_pattern.iter().zip(patterns).enumerate() {
            task.check()?;
            let simulator = &*self.strata[stratum];
            route = route.max(simulator.simulate(rng, task, pattern)?);
            if let Some(held) = &self.held {
                let window = &self.layout.domains[self.layout.of_pattern[index]].window;
                held.impose((index, pattern), simulator, window, rng, task)?;
            }
        }
        Ok(route)
    }

    /// The number of points in a data set that it drew, or that of the rarest type if it has types.
    pub fn least_count(&self, data: Dataset) -> usize {
        let of_type = |kind| {
            let types = data.patterns.iter().flat_map(|pattern| pattern.types.iter().flatten());
            types.filter(|&&other| other == kind).count()
        };
        let types = 0..self.strata[0].type_count().unwrap_or(0);
        types.map(of_type).fold(data.point_count(), usize::min)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::description::Family;
    use crate::models::description;
    use crate::random::Streams;
    use crate::testing;

    #[test]
    fn each_pattern_is_drawn_whole_in_its_domain() {
        let task = &Task::default();
        let names = ["kappa", "mu", "sigma", "delay"];
        let family = Family::open(description("st_thomas").unwrap(), &names, vec![]).unwrap();
        let process = family.build_any(&[20.0, 5.0, 0.03, 0.05]).unwrap();
        let windows = testing::windows().into_iter().zip([1.0, 3.0]);
        let domains = windows.map(|(window, end)| Domain { period: Some(end), ..window.into() });
        let layout = Arc::new(Layout::new(domains.collect(), vec![1, 0, 1]).unwrap());
        let strata = vec![(process.clone(), 1), (process.clone(), 0)];
        let model = Stratified { strata, of_pattern: vec![0, 1, 0] };
        let mut patterns = Vec::new();
        let simulator = model.simulator(&layout, None, task).unwrap();
        simulator.simulate(&mut Streams::new(1).get(0), task, &mut patterns).unwrap();
        let data = layout.dataset(&patterns).unwrap();
        assert_eq!(data.check(), Ok(()));
        let rng = &mut Streams::new(1).get(0);
        for (domain, pattern) in data.iter() {
            let mut alone = Pattern::default();
            process.simulator(domain, task).unwrap().simulate(rng, task, &mut alone).unwrap();
            assert!(alone.times.is_some() && alone == *pattern);
        }
    }
}
