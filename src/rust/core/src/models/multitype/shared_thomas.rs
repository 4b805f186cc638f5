//! Each type clusters around its own Poisson parents, and around parents that all types share.

use std::f64::consts::PI;
use std::sync::Arc;

use rand::RngExt;

use super::type_count;
use crate::data::{Domain, Pattern};
use crate::description::{
    Category, ContrastRules, Declared, Description, Family, Guess, MultitypeDescription,
    MultitypeMethod, Parameter, Part, Role, Slots, Support, unconstrained,
};
use crate::geometry::{Frame, Point};
use crate::process::{
    Moment, Multitype, Route, Simulator, Surface, drawing_order, following, framed, from_fn,
    peak_levels,
};
use crate::random::{Generator, Streams, normal, poisson, uniform};
use crate::{Error, Result, Task};

/// Parents are drawn this many times the largest `sigma` beyond the window. Those farther off have
/// under 1e-7 of its points.
const MARGIN: f64 = 5.3;

pub(super) static SHARED_THOMAS: Description = Description {
    kind: "shared_thomas",
    model_name: None,
    parameters: &[
        Declared::new("kappa", Role::Intensity).within(Support::NOT_NEGATIVE),
        Declared::new("mu", Role::Size),
        Declared::new("sigma", Role::Length).with_radius(2.0),
    ],
    switches: &[],
    adjective: |_| "Shared Thomas".into(),
    settle: unconstrained,
    category: Category::Multitype(MultitypeDescription {
        title: |family| family.adjective() + " model",
        slots: Slots::NONE,
        level: Some("mu"),
        method: MultitypeMethod::Contrast(ContrastRules { start, name_alike: |_, _| () }),
        build,
    }),
};

fn build(part: Part) -> Result<Arc<dyn Multitype>> {
    let count = type_count(part, "mu")?;
    let process = SharedThomas {
        shared: part.get("kappa")?,
        unshared: part.by_type("kappa", count)?,
        sizes: part.by_type("mu", count)?,
        sigmas: part.by_type("sigma", count)?,
    };
    if process.unshared.iter().any(|kappa| kappa + process.shared <= 0.0) {
        return Err(Error::input("A type has no parents: `kappa` and its own are both 0."));
    }
    Ok(Arc::new(process))
}

/// Clusters of radius `guess.radius` hold about 63% of their pairs within it.
fn start(family: &Family, guess: &Guess) -> Vec<f64> {
    let parents =
        |kind: usize| 0.63 / (guess.excess[kind][kind].max(0.05) * PI * guess.radius.powi(2));
    let fewest = (0..guess.excess.len()).map(parents).fold(f64::INFINITY, f64::min);
    let shared = guess.shared * fewest;
    let value = |parameter: &Parameter| match (parameter.role, &parameter.types()[..]) {
        (Role::Intensity, []) => shared,
        (Role::Intensity, &[a]) => parents(a) - shared,
        (Role::Length, _) => 0.5 * guess.radius,
        _ => 1.0,
    };
    family.own_parameters.iter().map(value).collect()
}

#[derive(Clone)]
struct SharedThomas {
    /// The parents' intensities.
    shared: f64,
    unshared: Vec<f64>,
    sizes: Vec<f64>,
    sigmas: Vec<f64>,
}

/// Poisson parents in a frame. Each one's place follows from its number, so those without offspring
/// are never drawn.
struct Parents {
    count: f64,
    places: Streams,
}

impl Parents {
    fn new(mean: f64, rng: &mut Generator) -> Self {
        Self { count: poisson(rng, mean) as f64, places: Streams::new(rng.random()) }
    }
}

impl SharedThomas {
    fn parents(&self, kind: usize) -> f64 {
        self.shared + self.unshared[kind]
    }

    fn draw(
        &self,
        frame: Frame,
        rng: &mut Generator,
        task: &Task,
        out: &mut Pattern,
    ) -> Result<()> {
        let shared = Parents::new(self.shared * frame.area(), rng);
        let mut types = Vec::new();
        let points = out.cleared();
        for kind in drawing_order(&self.levels()) {
            let sigma = self.sigmas[kind];
            for parents in [&shared, &Parents::new(self.unshared[kind] * frame.area(), rng)] {
                let count = poisson(rng, self.sizes[kind] * parents.count);
                task.allow_points(0.5 * (points.len() as f64 + count as f64))?;
                for _ in 0..count {
                    task.check()?;
                    let number = (uniform(rng) * parents.count) as usize;
                    let parent = frame.sample(&mut parents.places.get(number));
                    points.push(parent + Point::new(normal(rng), normal(rng)) * sigma);
                }
            }
            types.resize(points.len(), kind as u32);
        }
        out.types = Some(types);
        Ok(())
    }
}

impl Multitype for SharedThomas {
    fn levels(&self) -> Vec<f64> {
        self.sizes.iter().enumerate().map(|(kind, size)| size * self.parents(kind)).collect()
    }

    fn has_intensities_as_levels(&self) -> bool {
        true
    }

    fn cross_moment(
        &self,
        [a, b]: [usize; 2],
        moment: Moment,
        radii: &[f64],
        out: &mut [f64],
    ) -> bool {
        let common = if a == b { self.parents(a) } else { self.shared };
        let weight = common / (self.parents(a) * self.parents(b));
        let spread = 2.0 * (self.sigmas[a].powi(2) + self.sigmas[b].powi(2));
        for (value, &r) in out.iter_mut().zip(radii) {
            let siblings = match moment {
                Moment::K => -(-r * r / spread).exp_m1(),
                Moment::Pcf => (-r * r / spread).exp() / (PI * spread),
            };
            *value = moment.poisson(r) + weight * siblings;
        }
        true
    }

    fn range(&self) -> f64 {
        2.0 * MARGIN * self.sigmas.iter().copied().fold(0.0, f64::max)
    }

    fn simulator(
        &self,
        domain: &Domain,
        surfaces: &[Arc<Surface>],
        task: &Task,
    ) -> Result<Box<dyn Simulator>> {
        let levels = peak_levels(self, surfaces);
        let sizes = levels.iter().enumerate().map(|(kind, level)| level / self.parents(kind));
        let peak = Self { sizes: sizes.collect(), ..self.clone() };
        let in_window = framed(domain, self.range(), |frame| {
            let frame = frame.widened(self.range(), 0.0);
            task.allow_points(levels.iter().sum::<f64>() * frame.area())?;
            let peak = peak.clone();
            Ok(from_fn(move |rng, task, out| {
                peak.draw(frame, rng, task, out).map(|()| Route::Exact)
            }))
        })?;
        Ok(following(in_window, levels.len(), surfaces))
    }
}
