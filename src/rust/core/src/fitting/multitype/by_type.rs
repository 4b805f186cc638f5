//! Independent types: their trend is fitted together, and then each type's own clustering.

use std::sync::Arc;

use crate::data::{Dataset, Domain, OnePattern, Pattern};
use crate::description::Family;
use crate::fitting::{
    Diagnostics, Estimate, Estimator, Ladder, Method, Minimiser, PatternEstimator, Trend,
    TypedTrend, Widening,
};
use crate::process::Surface;
use crate::{Result, Task};

/// Makes a second-order criterion that allows for any trend.
pub type MethodMaker =
    Box<dyn Fn(&Domain, Option<Arc<Trend>>, &Task) -> Result<Arc<dyn Method>> + Send + Sync>;

pub struct ByType {
    family: Family,
    /// Without its types.
    domain: Domain,
    trend: Arc<TypedTrend>,
    /// The method at each range, with that range. Each type climbs these alone, as the others say
    /// nothing about it. There are none if the types are Poisson.
    ladder: Vec<(f64, MethodMaker)>,
    confounded: Vec<usize>,
}

impl ByType {
    pub fn new(
        family: Family,
        domain: &Domain,
        trend: Arc<TypedTrend>,
        ladder: Vec<(f64, MethodMaker)>,
        task: &Task,
    ) -> Result<Self> {
        let domain = Domain::from(domain.window.clone());
        let mut estimator = Self { family, domain, trend, ladder, confounded: Vec::new() };
        let mut confounded = Vec::new();
        for (part, design) in estimator.family.root().children().zip(&estimator.trend.designs) {
            if let Some(minimiser) = estimator.minimiser(part.family, &design.surface(&[]), task)? {
                confounded
                    .extend(minimiser.confounded().iter().map(|k| part.own_indices().start + k));
            }
        }
        estimator.confounded = confounded;
        Ok(estimator)
    }

    fn minimiser<'a>(
        &'a self,
        part: &'a Family,
        surface: &Surface,
        task: &Task,
    ) -> Result<Option<Widening<'a>>> {
        if self.ladder.is_empty() {
            return Ok(None);
        }
        let trend = Arc::new(Trend::new(surface.as_offset())?);
        let build = move |rung: usize, task: &Task| -> Result<Box<dyn Estimator>> {
            let method = self.ladder[rung].1(&self.domain, Some(trend.clone()), task)?;
            let trend = Some(trend.clone());
            let minimiser = Minimiser::new(part.clone(), &self.domain, method, trend, Vec::new())?;
            Ok(Box::new(OnePattern(Box::new(minimiser))))
        };
        let reaches = self.ladder.iter().map(|(reach, _)| *reach).collect();
        Ok(Some(Widening::in_space(Ladder::new(reaches, build, task)?, part.clone(), 1)))
    }
}

impl PatternEstimator for ByType {
    fn estimate(&self, pattern: &Pattern, task: &Task) -> Result<Estimate> {
        let fitted = self.trend.fit(pattern)?;
        let surfaces = self.trend.surfaces(&fitted.coefficients);
        let mut values = Vec::new();
        let mut on_bound = Vec::new();
        let mut converged = fitted.converged;
        let mut widenings = [0; 2];
        let mut loss = if self.ladder.is_empty() { -fitted.log_likelihood } else { 0.0 };
        for (kind, (part, surface)) in (0..).zip(self.family.parts.iter().zip(&surfaces)) {
            let Some(minimiser) = self.minimiser(part, surface, task)? else {
                values.push(surface.mean());
                continue;
            };
            let found =
                minimiser.estimate(Dataset::one(&self.domain, &pattern.of_type(kind)), task)?;
            on_bound.extend(found.on_bound.iter().map(|k| values.len() + k));
            values.extend(&found.values[..part.parameter_count()]);
            converged &= found.converged;
            loss += found.loss;
            widenings = widenings.max(found.widenings);
        }
        let process = self.family.build_pooled(&values, surfaces)?;
        values.extend(fitted.coefficients);
        Ok(Estimate { converged, on_bound, widenings, ..Estimate::new(values, process, loss) })
    }

    fn diagnose(&self, pattern: &Pattern, estimate: &Estimate, task: &Task) -> Result<Diagnostics> {
        let surfaces = self.trend.surfaces(&estimate.values[self.family.parameter_count()..]);
        let mut all = Diagnostics::default();
        for (kind, (part, surface)) in (0..).zip(self.family.root().children().zip(&surfaces)) {
            if let Some(minimiser) = self.minimiser(part.family, surface, task)? {
                let points = pattern.of_type(kind);
                let data = Dataset::one(&self.domain, &points);
                let found = minimiser.diagnose(data, &minimiser.estimate(data, task)?, task)?;
                all.flat.extend(found.flat.iter().map(|k| part.own_indices().start + k));
                all.clustering_by_type.extend(found.clustering);
            }
        }
        Ok(all)
    }

    fn confounded(&self) -> &[usize] {
        &self.confounded
    }
}
