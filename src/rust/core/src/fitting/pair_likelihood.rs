//! The second-order composite likelihood (Guan 2006) and the Palm likelihood (Tanaka, Ogata and
//! Stoyan 2008).
//!
//! Both sum `log g` over the close pairs and compare with `I`, the integral of `g` against the
//! window's exposure to each lag. Relative to a Poisson process, whose integral is `I0`:
//!
//! - composite: `sum log g - pairs * log(I / I0)`, with the set covariance as the exposure;
//! - Palm: `sum log g - lambda * (I - I0)`, where the exposure counts the points that stay in the
//!   window when moved by the lag.
//!
//! Under a trend, both ends of a lag are weighted by the fitted intensity, or for Palm its far end.

use std::f64::consts::PI;
use std::sync::Arc;

use super::axis::{Extent, Link, Range};
use super::conditioning::{Conditioning, Distances};
use super::criterion::{Criteria, Criterion, Method};
use super::moments::ModelMoments;
use super::sample::{Member, Sample};
use super::shifted_sums::ShiftedSums;
use super::strata::Strata;
use crate::description::Role;
use crate::geometry::{Point, SetCovariance, Window};
use crate::numerics::lanes::{
    vectorised, {self},
};
use crate::process::Moment;
use crate::random::Streams;
use crate::summaries::{LagCell, LagHistogram, ordered_pairs};
use crate::{Result, Task};

const RINGS: usize = 64;
/// The exposure's dependence on direction is taken on this many rings at a time.
const RINGS_PER_BAND: usize = 4;
const DIRECTIONS: usize = 32;
/// The random places from which a composite likelihood's exposure under a trend is found.
const PLACES: usize = 8000;

#[derive(Clone)]
pub struct PairSettings {
    pub palm: bool,
    /// Whether to use the pairs' directions. An isotropic model gains nothing from them.
    pub directional: bool,
    pub rmin: f64,
    pub rmax: f64,
    /// The weight function at even distances from `rmin` to `rmax`.
    pub weights: Vec<f64>,
}

pub struct PairLikelihood {
    settings: PairSettings,
    /// The edges of the rings, closer together where `g` changes fastest.
    edges: Vec<f64>,
    /// One for each domain.
    windows: Vec<InWindow>,
    distances: Option<Distances>,
}

struct InWindow {
    histogram: LagHistogram,
    /// The composite likelihood's exposure, which is the same for every pattern.
    covariance: Option<Exposure>,
}

#[derive(Clone)]
struct Exposure {
    /// Each ring's mean over directions, times its weight.
    rings: Vec<f64>,
    /// Lags all round the middle of each band of rings, and the exposure to each. Empty if
    /// directions are not used.
    probes: Vec<Point>,
    at_probes: Vec<f64>,
    directions: usize,
}

fn half_circle(radius: f64, count: usize) -> impl Iterator<Item = Point> {
    (0..count).map(move |k| Point::direction(PI * (k as f64 + 0.5) / count as f64) * radius)
}

impl PairLikelihood {
    pub fn new(strata: &Strata, settings: PairSettings, task: &Task) -> Result<Self> {
        let PairSettings { rmin, rmax, directional, palm, .. } = settings;
        let edge = |k: usize| rmin + (rmax - rmin) * (k as f64 / RINGS as f64).powi(2);
        let (edges, distances) = ((0..=RINGS).map(edge).collect(), Distances::of(strata, task)?);
        let method = Self { settings, edges, windows: Vec::new(), distances };
        let in_window = |window: &Arc<Window>, task: &Task| {
            let covariance =
                (!palm).then(|| method.composite_exposure(window, task)).transpose()?;
            Ok(InWindow {
                histogram: LagHistogram::new(window, rmin, rmax, directional, task)?,
                covariance,
            })
        };
        let domains = &strata.layout.domains;
        let windows =
            task.quiet().share(domains.len(), |k, task| in_window(&domains[k].window, task))?;
        Ok(Self { windows, ..method })
    }

    fn composite_exposure(&self, window: &Arc<Window>, task: &Task) -> Result<Exposure> {
        let covariance = SetCovariance::new(window, self.settings.rmax, task)?;
        let around =
            |r: f64| half_circle(r, 128).map(|lag| covariance.at(lag)).sum::<f64>() / 128.0;
        let probes = self.probes();
        let at_probes = probes.iter().map(|&lag| covariance.at(lag)).collect();
        Ok(self.exposure(self.middles().into_iter().map(around).collect(), probes, at_probes))
    }

    fn weight(&self, r: f64) -> f64 {
        let PairSettings { rmin, rmax, weights, .. } = &self.settings;
        let position = ((r - rmin) / (rmax - rmin)).clamp(0.0, 1.0) * (weights.len() - 1) as f64;
        let below = (position as usize).min(weights.len() - 2);
        weights[below] + (position - below as f64) * (weights[below + 1] - weights[below])
    }

    fn middles(&self) -> Vec<f64> {
        self.edges.windows(2).map(|ring| ring[0].midpoint(ring[1])).collect()
    }

    fn probes(&self) -> Vec<Point> {
        let radii = self.edges[RINGS_PER_BAND / 2..].iter().step_by(RINGS_PER_BAND);
        radii
            .filter(|_| self.settings.directional)
            .flat_map(|&r| half_circle(r, DIRECTIONS))
            .collect()
    }

    fn exposure(&self, mut rings: Vec<f64>, probes: Vec<Point>, at_probes: Vec<f64>) -> Exposure {
        rings.iter_mut().zip(self.middles()).for_each(|(ring, r)| *ring *= self.weight(r));
        Exposure { rings, probes, at_probes, directions: DIRECTIONS }
    }

    /// The Palm likelihood's exposure, times the pattern's intensity.
    fn palm_exposure(&self, window: &Window, points: &[Point], task: &Task) -> Result<Exposure> {
        let middles = self.middles();
        let probes = self.probes();
        let mut rings = vec![0.0; RINGS];
        let mut fractions = vec![0.0; RINGS];
        let mut at_probes = vec![points.len() as f64; probes.len()];
        let intensity = points.len() as f64 / window.area();
        for &p in points {
            task.check()?;
            window.circle_fractions(p, self.settings.rmax, &middles, &mut fractions);
            rings.iter_mut().zip(&fractions).for_each(|(ring, inside)| *ring += intensity * inside);
            let clear = window.border_distance(p).powi(2);
            let safe = probes.partition_point(|lag| lag.norm_squared() < clear);
            for (count, &lag) in at_probes[safe..].iter_mut().zip(&probes[safe..]) {
                let lost = [p + lag, p - lag].into_iter().filter(|&q| !window.contains(q));
                *count -= 0.5 * lost.count() as f64;
            }
        }
        Ok(self.exposure(rings, probes, at_probes))
    }

    /// The exposure under a trend, from sums over the data, or for the composite likelihood over
    /// so many fixed random `places` from one `stream`, weighted by the intensity.
    fn trended_exposure(
        &self,
        Member { pattern, domain, surfaces, .. }: &Member,
        (places, stream): (usize, usize),
        task: &Task,
    ) -> Result<Exposure> {
        let (points, window, surface) = (&pattern.points, &domain.window, &surfaces[0]);
        let sources: Vec<(Point, f64)> = if self.settings.palm {
            points.iter().map(|&p| (p, 1.0)).collect()
        } else {
            let rng = &mut Streams::new(0).get(stream);
            let share = window.area() / places as f64;
            (0..places).map(|_| window.sample(rng)).map(|p| (p, share * surface.at(p))).collect()
        };
        let shifted = ShiftedSums::new(surface, window, &sources);
        let exposed = |lag: Point| 0.5 * (shifted.at(lag) + shifted.at(lag * -1.0));
        let knots: Vec<f64> = self.edges.iter().step_by(RINGS_PER_BAND).copied().collect();
        let means = task.quiet().map(knots.len(), |k, _| {
            Ok(half_circle(knots[k], 16).map(exposed).sum::<f64>() / 16.0)
        })?;
        let between = |(ring, r): (usize, f64)| {
            let k = ring / RINGS_PER_BAND;
            means[k] + (means[k + 1] - means[k]) * (r - knots[k]) / (knots[k + 1] - knots[k])
        };
        let probes = self.probes();
        let at_probes = task.quiet().map(probes.len(), |k, _| Ok(exposed(probes[k])))?;
        Ok(self.exposure(
            self.middles().into_iter().enumerate().map(between).collect(),
            probes,
            at_probes,
        ))
    }

    fn criterion(
        &self,
        cells: Vec<LagCell>,
        exposure: Exposure,
        conditioning: Option<Conditioning>,
    ) -> Arc<dyn Criterion> {
        let lags = cells.iter().filter(|_| self.settings.directional);
        let areas = self.edges.windows(2).map(|ring| PI * (ring[1].powi(2) - ring[0].powi(2)));
        Arc::new(Pairs {
            palm: self.settings.palm,
            lags: lags.map(LagCell::lag).chain(exposure.probes.iter().copied()).collect(),
            distances: cells.iter().map(|cell| cell.distance).collect(),
            counts: cells.iter().map(|cell| cell.count * self.weight(cell.distance)).collect(),
            poisson_integral: areas.zip(&exposure.rings).map(|(area, ring)| area * ring).sum(),
            edges: self.edges.clone(),
            exposure,
            conditioning,
        })
    }
}

impl Exposure {
    /// The same with a quarter of the directions.
    fn thinned(&self) -> Self {
        Self {
            rings: self.rings.clone(),
            probes: self.probes.chunks(4).map(|four| (four[1] + four[2]) * 0.5).collect(),
            at_probes: self.at_probes.chunks(4).map(|four| four.iter().sum()).collect(),
            directions: self.directions / 4,
        }
    }
}

impl Method for PairLikelihood {
    /// In a pooled fit, each exposure is scaled to its pattern's own number of pairs.
    fn criteria(&self, sample: &Sample, task: &Task) -> Result<Criteria> {
        let (palm, probes) = (self.settings.palm, self.probes());
        let mut sum = self.exposure(vec![0.0; RINGS], probes.clone(), vec![0.0; probes.len()]);
        let mut totals = Vec::new();
        let add = |sums: &mut Vec<f64>, values: &[f64], factor: f64| {
            sums.resize(values.len(), 0.0);
            sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += factor * value);
        };
        let places = (PLACES / sample.with_pairs().count()).max(200);
        let task = &task.quiet();
        for (stream, member @ Member { pattern, domain, .. }) in sample.with_pairs().enumerate() {
            let (InWindow { histogram, covariance }, points) =
                (&self.windows[member.place], &pattern.points);
            match histogram.totals(points, task)? {
                first if totals.is_empty() => totals = first,
                more => add(&mut totals, &more, 1.0),
            }
            let (count, area) = (points.len() as f64, domain.window.area());
            let surface = sample.trends(member).first();
            let (exposure, scale) = match (surface, covariance) {
                (Some(surface), _) => {
                    let expected = surface.mean() * area;
                    let exposure = self.trended_exposure(member, (places, stream), task)?;
                    (exposure, if palm { count } else { expected } * expected)
                }
                (None, Some(covariance)) => (covariance.clone(), area * area),
                (None, None) => (self.palm_exposure(&domain.window, points, task)?, count * count),
            };
            // Only the rings of a Palm exposure hold the intensity.
            let intensity = if palm && surface.is_none() { count / area } else { 1.0 };
            let pairs = ordered_pairs(points.len());
            let factors = if sample.is_pooled {
                [pairs / scale, intensity * pairs / scale]
            } else {
                [1.0; 2]
            };
            add(&mut sum.rings, &exposure.rings, factors[0]);
            add(&mut sum.at_probes, &exposure.at_probes, factors[1]);
        }
        // A likelihood counts every pair alike, as an infinite floor does.
        let conditioning = self
            .distances
            .as_ref()
            .map(|each| each.conditioning(&sample.reweighted(f64::INFINITY), [0; 2]));
        let (fine, coarse) = self.windows[0].histogram.cells_of(&totals);
        let sketch = self.criterion(coarse, sum.thinned(), conditioning.clone());
        let exact = self.criterion(fine, sum, conditioning);
        Ok(Criteria { exact, sketch, observed: Arc::default() })
    }

    fn reach(&self) -> f64 {
        self.settings.rmax
    }

    /// Clusters that fit within the shortest distance would look like none, whatever their size.
    fn range(&self, role: Role, extent: Extent) -> Option<Range> {
        let least = 0.75 * self.settings.rmin / extent.reach;
        let most = if extent.simulated { 2.0 } else { 1e3 };
        (role == Role::Length && least > 0.0).then(|| {
            Range::of_ratios(Link::Log(extent.reach), (least, most), (least, most.min(2.0)))
        })
    }

    fn is_directional(&self) -> bool {
        self.settings.directional
    }
}

/// The binned pairs of a sample. The terms are the cells' `log g`, and last the integral's.
struct Pairs {
    palm: bool,
    /// The cells' lags and then the probes, or nothing if directions are not used.
    lags: Vec<Point>,
    distances: Vec<f64>,
    counts: Vec<f64>,
    edges: Vec<f64>,
    exposure: Exposure,
    poisson_integral: f64,
    conditioning: Option<Conditioning>,
}

impl Pairs {
    /// Each ring's mass comes from K, and `g` at the probes only shares it out among directions.
    /// So no narrow peak can slip between the nodes, for the search to find and exploit.
    fn integral(&self, model: &ModelMoments, pcf_at_probes: &[f64]) -> f64 {
        let mut k = [0.0; RINGS + 1];
        model.moment([0; 2], Moment::K, &self.edges, &mut k);
        let Exposure { rings, at_probes, directions, .. } = &self.exposure;
        let bands = pcf_at_probes.chunks(*directions).zip(at_probes.chunks(*directions));
        let tilts = bands.map(|(g, exposure)| {
            let level = g.iter().sum::<f64>() * exposure.iter().sum::<f64>() / g.len() as f64;
            if level > 0.0 { lanes::sum(g, exposure, g, |g, e, _| g * e) / level } else { 1.0 }
        });
        let band_mass = |band: usize| {
            let members = band * RINGS_PER_BAND..(band + 1) * RINGS_PER_BAND;
            members.map(|ring| rings[ring] * (k[ring + 1] - k[ring])).sum::<f64>()
        };
        let tilts = tilts.chain(std::iter::repeat(1.0));
        (0..RINGS / RINGS_PER_BAND).zip(tilts).map(|(band, tilt)| band_mass(band) * tilt).sum()
    }
}

vectorised! {
    fn take_logs(values: &mut [f64], factor: f64) {
        values.iter_mut().for_each(|value| *value = lanes::ln(lanes::max(*value * factor, 1e-12)));
    }
}

impl Criterion for Pairs {
    fn evaluate(&self, model: &ModelMoments, terms: &mut Vec<f64>) -> f64 {
        let cells = self.counts.len();
        terms.resize(cells.max(self.lags.len()), 0.0);
        if self.lags.is_empty() {
            model.moment([0; 2], Moment::Pcf, &self.distances, terms);
        } else {
            model.pcf_at([0; 2], &self.lags, terms);
        }
        let scale = self.conditioning.as_ref().map_or(1.0, |mean| mean.factor(model));
        let integral = scale * self.integral(model, &terms[cells..]);
        terms.truncate(cells);
        let (factor, expected) = if self.palm {
            (1.0, integral - self.poisson_integral)
        } else {
            (self.poisson_integral / integral, 0.0)
        };
        take_logs(terms, scale * factor);
        let loss = expected - lanes::sum(terms, &self.counts, terms, |log, count, _| log * count);
        terms.push(expected);
        if integral > 0.0 { loss } else { f64::INFINITY }
    }

    /// The curvature is that of Berndt, Hall, Hall and Hausman: the squares of the pairs' scores.
    fn derivatives(&self, _: &[f64], slopes: &mut Vec<f64>, curvatures: &mut Vec<f64>) {
        slopes.clear();
        slopes.extend(self.counts.iter().map(|count| -count).chain([1.0]));
        curvatures.clear();
        curvatures.extend(self.counts.iter().copied().chain([0.0]));
    }
}
