//! The union of independent processes.

use crate::description::{
    Association, Build, Category, Description, Family, IntensityRule, Part, ProcessDescription,
    Slots, TrendRule, enumerate, unconstrained,
};
use crate::numerics::Precision;
use std::sync::Arc;

use crate::data::Domain;
use crate::geometry::Point;
use crate::process::{
    ConditionalIntensity, Intensity, Moment, Moments, PcfShape, Process, Refined, Simulation,
    Simulator, Source, union,
};
use crate::{Result, Task};

pub(super) static SUPERPOSITION: Description = Description {
    kind: "superposition",
    model_name: None,
    parameters: &[],
    switches: &[],
    adjective: |_| "superposed".into(),
    settle: unconstrained,
    category: Category::Process(ProcessDescription {
        title: Some(title),
        slots: Slots::Numbered,
        intensity: IntensityRule::Sum,
        association: Association::AsParts,
        trend: TrendRule::AsParts,
        build: Build::Process(build),
    }),
};

fn title(family: &Family) -> String {
    let parts: Vec<String> = family.parts.iter().map(Family::adjective).collect();
    format!("Superposition of {} points", enumerate(&parts))
}

fn build(part: Part, precision: Precision) -> Result<Arc<dyn Process>> {
    let parts = part.parts().map(|part| part.process(precision)).collect::<Result<_>>()?;
    Ok(Arc::new(Superposition(parts)))
}

/// `g - 1` is the sum of the parts', each times its squared share of the points.
pub struct Superposition(pub Vec<Arc<dyn Process>>);

impl Superposition {
    fn weighted(&self) -> impl Iterator<Item = (f64, &dyn Process)> {
        let total = self.intensity();
        self.0.iter().map(move |part| ((part.intensity() / total).powi(2), &**part))
    }

    /// Adds the parts' excesses over the Poisson values that `out` holds.
    fn add_excesses(&self, out: &mut [f64], write_moment: impl Fn(&dyn Process, &mut [f64])) {
        let poisson = out.to_vec();
        let mut values = out.to_vec();
        for (weight, part) in self.weighted() {
            write_moment(part, &mut values);
            (0..out.len()).for_each(|k| out[k] += weight * (values[k] - poisson[k]));
        }
    }
}

impl Intensity for Superposition {
    fn intensity(&self) -> f64 {
        self.0.iter().map(|part| part.intensity()).sum()
    }

    fn true_intensity(&self, task: &Task) -> Result<f64> {
        self.0.iter().map(|part| part.true_intensity(task)).sum()
    }

    fn conditional_intensity(&self) -> Option<&dyn ConditionalIntensity> {
        None
    }
}

impl Moments for Superposition {
    fn source(&self) -> Source {
        if self.0.iter().all(|part| part.source() == Source::Exact) {
            Source::Exact
        } else {
            Source::Simulated
        }
    }

    fn moment(&self, moment: Moment, radii: &[f64], out: &mut [f64]) {
        out.iter_mut().zip(radii).for_each(|(value, &r)| *value = moment.poisson(r));
        self.add_excesses(out, |part, values| part.moment(moment, radii, values));
    }

    fn pcf_at(&self, lags: &[Point], out: &mut [f64]) {
        out.fill(1.0);
        self.add_excesses(out, |part, values| part.pcf_at(lags, values));
    }

    fn refined(&self, _: &Task) -> Result<Option<Refined>> {
        Ok(None)
    }

    fn one_minus_pcf(&self) -> Option<Vec<(f64, PcfShape)>> {
        let mut all = Vec::new();
        for (weight, part) in self.weighted() {
            all.extend(
                part.one_minus_pcf()?.into_iter().map(|(height, shape)| (weight * height, shape)),
            );
        }
        Some(all)
    }
}

impl Simulation for Superposition {
    fn range(&self) -> f64 {
        self.0.iter().map(|part| part.range()).fold(0.0, f64::max)
    }

    fn simulator(&self, domain: &Domain, task: &Task) -> Result<Box<dyn Simulator>> {
        task.allow_points(self.intensity() * domain.window.area())?;
        let domain = &domain.in_space();
        self.0.iter().map(|part| part.simulator(domain, task)).collect::<Result<_>>().map(union)
    }
}
