//! Offspring around parents that were observed. Given the parents, they are a Poisson process.

use std::sync::Arc;

use crate::data::Domain;
use crate::description::{
    Category, Declared, Description, KnownParents, MultitypeDescription, MultitypeMethod,
    OFFSPRING, Part, Role, Slots, Support, unconstrained,
};
use crate::process::{
    Kernel, Moment, Multitype, Route, Simulator, Surface, filtered, from_fn, kernel_reach,
};
use crate::random::{poisson, uniform};
use crate::{Result, Task};

pub(super) static KNOWN_PARENTS: Description = Description {
    kind: "known_parents",
    model_name: None,
    parameters: &[
        Declared::new("mu", Role::Size),
        Declared::new("background", Role::Intensity).within(Support::NOT_NEGATIVE).optional(),
    ],
    switches: &[],
    adjective: |family| family.parts[0].adjective(),
    settle: unconstrained,
    category: Category::Multitype(MultitypeDescription {
        title: |family| {
            let count = family.known_parents().map_or(0, |parents| parents.points.len());
            format!("Cluster model with {count} known parents and {} offspring", family.adjective())
        },
        slots: Slots::Named(&[OFFSPRING]),
        level: None,
        method: MultitypeMethod::Likelihood,
        build,
    }),
};

fn build(part: Part) -> Result<Arc<dyn Multitype>> {
    Ok(Arc::new(Offspring {
        parents: part.family().known_parents()?.clone(),
        size: part.get("mu")?,
        background: part.find("background").unwrap_or(0.0),
        kernel: part.part(OFFSPRING)?.kernel()?,
    }))
}

#[derive(Clone)]
struct Offspring {
    parents: Arc<KnownParents>,
    size: f64,
    background: f64,
    kernel: Arc<dyn Kernel>,
}

impl Multitype for Offspring {
    /// The offspring's, counting those that land outside the parents' window.
    fn levels(&self) -> Vec<f64> {
        vec![self.background + self.size * self.parents.points.len() as f64 / self.parents.area]
    }

    fn has_intensities_as_levels(&self) -> bool {
        true
    }

    fn cross_moment(&self, _: [usize; 2], _: Moment, _: &[f64], _: &mut [f64]) -> bool {
        false
    }

    fn range(&self) -> f64 {
        2.0 * kernel_reach(&*self.kernel)
    }

    /// The patterns hold the offspring alone, and have no types. A surface stands for `mu` at the
    /// place where a point lands, and the background keeps its ratio to that.
    fn simulator(
        &self,
        domain: &Domain,
        surfaces: &[Arc<Surface>],
        task: &Task,
    ) -> Result<Box<dyn Simulator>> {
        let window = domain.window.clone();
        let Self { parents, size, background, kernel } = self.clone();
        let surface = surfaces.first().cloned();
        let [size, background] = match &surface {
            Some(surface) => [surface.peak, surface.peak * background / size],
            None => [size, background],
        };
        task.allow_points(size * parents.points.len() as f64 + background * window.area())?;
        let at_peak = from_fn(move |rng, task, pattern| {
            let points = pattern.cleared();
            for &parent in &parents.points {
                let cluster_scale = kernel.cluster_scale(rng);
                for _ in 0..poisson(rng, size) {
                    task.check()?;
                    let p = parent + kernel.sample(cluster_scale, rng);
                    points.extend(window.contains(p).then_some(p));
                }
            }
            for _ in 0..poisson(rng, background * window.area()) {
                task.check()?;
                points.push(window.sample(rng));
            }
            Ok(Route::Exact)
        });
        Ok(match surface {
            Some(surface) => filtered(at_peak, move |p, rng| uniform(rng) < surface.relative(p)),
            None => at_peak,
        })
    }
}
