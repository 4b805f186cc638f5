//! The moments and the simulation of thinned processes. Unless a hard core thins them, the retention
//! is independent of the points, so it multiplies their pair correlation by its own
//! (Lavancier and Møller 2016).

use std::collections::HashMap;
use std::f64::consts::PI;
use std::sync::Arc;

use crate::data::{Domain, Pattern};
use crate::geometry::{Grid, Point, lens};
use crate::models::fields::{Embedding, FieldCorrelation, pixel_budget};
use crate::process::{
    ConditionalIntensity, Intensity, Moment, Moments, PcfShape, Process, Refined, Route,
    Simulation, Simulator, Source, framed, from_fn, simulated_intensity, thinned,
};
use crate::random::{Generator, poisson, uniform};
use crate::{Error, Result, Task};

#[derive(Debug, Clone, Copy)]
pub enum ThinningRule {
    Independent,
    /// With probability `exp(-(Y^2 + Z^2) / 2)`, for two independent Gaussian fields.
    Field(FieldCorrelation),
    /// Only inside, or only outside, the discs about Poisson centres.
    Discs {
        radius: f64,
        inside: bool,
    },
    /// Matérn's second rule: a point goes if an older one is within the distance.
    HardCore(f64),
}

pub struct Thinning {
    base: Arc<dyn Process>,
    rule: ThinningRule,
    retention: f64,
}

impl Thinning {
    /// A hard core sets its own retention.
    pub(super) fn new(base: Arc<dyn Process>, rule: ThinningRule, retention: f64) -> Result<Self> {
        if !(retention > 0.0 && retention <= 1.0) {
            return Err(Error::input("`retention` must be above 0 and at most 1."));
        }
        Ok(match rule {
            ThinningRule::HardCore(distance) => {
                let neighbours = base.intensity() * PI * distance * distance;
                Self { base, rule, retention: -(-neighbours).exp_m1() / neighbours }
            }
            _ if retention == 1.0 => Self { base, rule: ThinningRule::Independent, retention },
            _ => Self { base, rule, retention },
        })
    }

    /// The distance beyond which two points are kept independently.
    fn reach(&self) -> f64 {
        match self.rule {
            ThinningRule::Independent => 0.0,
            ThinningRule::Field(correlation) => correlation.extent().x,
            ThinningRule::Discs { radius, .. } | ThinningRule::HardCore(radius) => 2.0 * radius,
        }
    }

    /// Replaces each distance by the chance that both points stay, over the squared retention.
    fn affinity(&self, values: &mut [f64]) {
        let p = self.retention;
        let shared = |radius: f64, r: f64| lens(radius, radius, r) / (PI * radius * radius);
        let mut each =
            |rule: &dyn Fn(f64) -> f64| values.iter_mut().for_each(|value| *value = rule(*value));
        match self.rule {
            ThinningRule::Independent => each(&|_| 1.0),
            ThinningRule::Field(correlation) => {
                each(&|r| r / correlation.shortest());
                correlation.decay.apply(values);
                values
                    .iter_mut()
                    .for_each(|value| *value = (1.0 - ((1.0 - p) * *value).powi(2)).recip());
            }
            ThinningRule::Discs { radius, inside: false } => each(&|r| p.powf(-shared(radius, r))),
            ThinningRule::Discs { radius, inside: true } => each(&|r| {
                1.0 + ((1.0 - p) / p).powi(2) * (-shared(radius, r) * (-p).ln_1p()).exp_m1()
            }),
            ThinningRule::HardCore(core) => each(&|r| {
                // This holds for Poisson points. `one` and `both` count the neighbours of one and of
                // both.
                let one = self.base.intensity() * PI * core * core;
                let both = one * (2.0 - shared(core, r));
                let together = 2.0 * (p + (-both).exp_m1() / both) / (both - one);
                if r <= core {
                    0.0
                } else if one < 1e-8 {
                    1.0
                } else {
                    together / (p * p)
                }
            }),
        }
    }

    /// Sums the affinity against the base's K, over rings that crowd towards zero and any edge.
    fn k(&self, radii: &[f64], out: &mut [f64]) {
        const RINGS: usize = 200;
        let start = if let ThinningRule::HardCore(core) = self.rule { core } else { 0.0 };
        let end = self.reach();
        let edges: Vec<f64> = (0..=RINGS)
            .map(|k| start + (end - start) * (k as f64 / RINGS as f64).powi(2))
            .collect();
        let mut at_edges = edges.clone();
        self.base.moment(Moment::K, &edges, &mut at_edges);
        let mut factors: Vec<f64> =
            edges.windows(2).map(|ring| ring[0].midpoint(ring[1])).collect();
        self.affinity(&mut factors);
        factors.push(1.0);
        let mut totals = vec![0.0];
        (0..RINGS).for_each(|ring| {
            totals.push(totals[ring] + factors[ring] * (at_edges[ring + 1] - at_edges[ring]))
        });
        self.base.moment(Moment::K, radii, out);
        for (value, &r) in out.iter_mut().zip(radii) {
            let ring = edges.partition_point(|&edge| edge <= r).checked_sub(1);
            *value =
                ring.map_or(0.0, |ring| totals[ring] + factors[ring] * (*value - at_edges[ring]));
        }
    }

    fn by_field(
        &self,
        correlation: &FieldCorrelation,
        domain: &Domain,
        task: &Task,
    ) -> Result<Box<dyn Simulator>> {
        let frame = domain.window.frame();
        let variance = self.retention.recip() - 1.0;
        let ideal = Embedding::ideal_pixel(correlation, frame, variance.sqrt());
        let budget = pixel_budget(self.base.intensity() * frame.area());
        let pixel = ideal.max(Embedding::affordable_pixel(correlation, frame, budget));
        let embedding = Embedding::new(correlation, frame, pixel, task)?;
        let base = self.base.simulator(domain, task)?;
        Ok(from_fn(move |rng, task, pattern| {
            let route = base.simulate(rng, task, pattern)?;
            // Each field thins in turn. Their pixels are shifted apart, which does no harm.
            for _ in 0..2 {
                let field = embedding.sample(rng, task)?;
                pattern.retain(|p| uniform(rng) < (-0.5 * variance * field.at(p).powi(2)).exp());
            }
            Ok(route.max(if pixel > 2.5 * ideal { Route::Coarse } else { Route::Grid }))
        }))
    }

    fn by_core(&self, core: f64, domain: &Domain, task: &Task) -> Result<Box<dyn Simulator>> {
        let wider = domain.window.frame().widened(2.0 * core, 0.0);
        let base = self.base.simulator(&domain.on_frame(wider)?, task)?;
        Ok(from_fn(move |rng, task, pattern| {
            let route = base.simulate(rng, task, pattern)?;
            let mut grid = Grid::default();
            grid.fill(&pattern.points, wider, core);
            let ages: Vec<f64> = (0..pattern.len()).map(|_| uniform(rng)).collect();
            let mut kept = Vec::new();
            for (slot, age) in ages.iter().enumerate() {
                task.check()?;
                if grid.near(grid.point(slot), core).all(|(other, _)| ages[other] <= *age) {
                    kept.push(grid.source(slot));
                }
            }
            *pattern = pattern.select(&kept);
            Ok(route)
        }))
    }
}

/// Keeps the points inside, or outside, discs that cover the share `cover` of the plane. Centres
/// are drawn only in the cells near a point, so the cost does not depend on the radius.
fn keep_by_discs(
    pattern: &mut Pattern,
    radius: f64,
    cover: f64,
    inside: bool,
    rng: &mut Generator,
    task: &Task,
) -> Result<()> {
    let per_cell = -4.0 * (-cover).ln_1p() / PI;
    let origin = pattern.points.first().copied().unwrap_or_default();
    let mut cells = HashMap::<[i64; 2], Vec<Point>>::new();
    pattern.retain(|p| {
        let location = (p - origin) * (0.5 / radius);
        let corners = [-0.5, 0.5].into_iter().flat_map(|x| {
            [-0.5, 0.5].map(|y| [(location.x + x).floor(), (location.y + y).floor()])
        });
        let mut is_covered = false;
        for [x, y] in corners.take_while(|_| task.check().is_ok()) {
            let centres = cells.entry([x as i64, y as i64]).or_insert_with(|| {
                (0..poisson(rng, per_cell))
                    .map(|_| Point::new(uniform(rng), uniform(rng)))
                    .collect()
            });
            is_covered |= centres
                .iter()
                .any(|&centre| (location - Point::new(x, y) - centre).norm_squared() <= 0.25);
        }
        is_covered == inside
    });
    task.check()
}

impl Intensity for Thinning {
    fn intensity(&self) -> f64 {
        self.retention * self.base.intensity()
    }

    fn true_intensity(&self, task: &Task) -> Result<f64> {
        match (self.rule, self.source()) {
            (ThinningRule::HardCore(_), Source::Simulated) => simulated_intensity(self, task),
            _ => Ok(self.retention * self.base.true_intensity(task)?),
        }
    }

    fn conditional_intensity(&self) -> Option<&dyn ConditionalIntensity> {
        None
    }
}

impl Moments for Thinning {
    fn source(&self) -> Source {
        match self.rule {
            // Only a Poisson process has a pair correlation of exactly one.
            ThinningRule::HardCore(_)
                if !self.base.one_minus_pcf().is_some_and(|shapes| shapes.is_empty()) =>
            {
                Source::Simulated
            }
            _ => self.base.source().inherited(),
        }
    }

    fn moment(&self, moment: Moment, radii: &[f64], out: &mut [f64]) {
        if moment == Moment::K && self.reach() > 0.0 {
            return self.k(radii, out);
        }
        let mut factors = radii.to_vec();
        self.affinity(&mut factors);
        self.base.moment(moment, radii, out);
        out.iter_mut().zip(factors).for_each(|(value, factor)| *value *= factor);
    }

    fn pcf_at(&self, lags: &[Point], out: &mut [f64]) {
        let mut factors: Vec<f64> = lags.iter().map(|lag| lag.norm()).collect();
        self.affinity(&mut factors);
        self.base.pcf_at(lags, out);
        out.iter_mut().zip(factors).for_each(|(value, factor)| *value *= factor);
    }

    fn refined(&self, _: &Task) -> Result<Option<Refined>> {
        Ok(None)
    }

    fn one_minus_pcf(&self) -> Option<Vec<(f64, PcfShape)>> {
        self.base.one_minus_pcf().filter(|_| matches!(self.rule, ThinningRule::Independent))
    }
}

impl Simulation for Thinning {
    fn range(&self) -> f64 {
        self.base.range() + self.reach()
    }

    fn simulator(&self, domain: &Domain, task: &Task) -> Result<Box<dyn Simulator>> {
        let domain = &domain.in_space();
        match self.rule {
            ThinningRule::Independent => {
                Ok(thinned(self.base.simulator(domain, task)?, self.retention))
            }
            ThinningRule::Field(correlation) => framed(domain, self.range(), |frame| {
                self.by_field(&correlation, &domain.on_frame(frame)?, task)
            }),
            ThinningRule::HardCore(core) => framed(domain, self.range(), |frame| {
                self.by_core(core, &domain.on_frame(frame)?, task)
            }),
            ThinningRule::Discs { radius, inside } => {
                let base = self.base.simulator(domain, task)?;
                let cover = if inside { self.retention } else { 1.0 - self.retention };
                Ok(from_fn(move |rng, task, pattern| {
                    let route = base.simulate(rng, task, pattern)?;
                    keep_by_discs(pattern, radius, cover.min(1.0 - 1e-16), inside, rng, task)
                        .map(|()| route)
                }))
            }
        }
    }
}
