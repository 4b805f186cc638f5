//! Minimum contrast: the mean over `r` of `w(r) |T(r)^q - T_hat(r)^q|^p`, for K or the pcf.
//! With types, the mean is also over every pair of them.

use std::sync::Arc;

use super::axis::{Extent, Link, Range};
use super::conditioning::{Conditioning, Distances};
use super::criterion::{Criteria, Criterion, Method, Update};
use super::evidence;
use super::moments::ModelMoments;
use super::sample::Sample;
use super::trend::{Refitted, Trend};
use crate::data::Pattern;
use crate::description::{Family, Guess, Role};
use crate::geometry::{Frame, Point, Window};
use crate::numerics::lanes::{self, vectorised};
use crate::numerics::quadrature::trapezoid_weights;
use crate::process::Moment;
use crate::summaries::{PairCorrection, PairCurves, Statistic, Summary};
use crate::{Error, Result, Task};

/// The starts for a model with types: a radius as a share of the longest distance, and the share of
/// clustering that the types have in common.
const STARTS: [(f64, f64); 6] =
    [(0.06, 0.25), (0.06, 0.75), (0.16, 0.25), (0.16, 0.75), (0.4, 0.25), (0.4, 0.75)];

#[derive(Clone)]
pub struct ContrastSettings {
    pub statistic: Statistic,
    pub radii: Vec<f64>,
    /// The weight of each radius, or NaN for one that is left out of the mean.
    pub weights: Vec<f64>,
    pub q: f64,
    pub p: f64,
    /// The floor under a trend, as a multiple of its median at the points.
    pub floor: f64,
}

pub struct Contrast {
    settings: ContrastSettings,
    moment: Moment,
    types: usize,
    curves: PairCurves,
    distances: Option<Distances>,
}

impl Contrast {
    /// It takes so many `types` at a time.
    pub fn new(
        trend: &Arc<Trend>,
        types: usize,
        settings: ContrastSettings,
        task: &Task,
    ) -> Result<Self> {
        let ContrastSettings { statistic, ref radii, floor, .. } = settings;
        let moment = match statistic {
            Statistic::K(_) => Moment::K,
            Statistic::Pcf(..) => Moment::Pcf,
            _ => return Err(Error::input("A contrast needs K or the pair correlation.")),
        };
        let strata = &trend.strata;
        let refitted = strata
            .is_given
            .then(|| Arc::new(Refitted { trend: trend.clone(), floor: Some(floor) }) as _);
        let curves =
            PairCurves::new(statistic, radii, (&strata.layout.domains, types), refitted, task)?;
        Ok(Self { settings, moment, types, curves, distances: Distances::of(strata, task)? })
    }

    /// The criteria for any curves on the contrast's grid.
    pub fn criteria_of(&self, observed: Vec<f64>) -> Result<Criteria> {
        Ok(self.target(&observed)?.into_criteria(observed))
    }

    /// See [`Statistic::prepare_share`].
    pub fn share(
        &self,
        window: &Arc<Window>,
        pattern: &Pattern,
        block: Frame,
        task: &Task,
    ) -> Result<Vec<f64>> {
        self.settings
            .statistic
            .prepare_share(window, &self.settings.radii, block, task)?
            .curve(pattern, task)
    }

    /// The positions of the radii that are in range and have an estimate.
    fn used(&self, curve: &[f64]) -> Vec<usize> {
        (0..curve.len()).filter(|&k| (curve[k] + self.settings.weights[k]).is_finite()).collect()
    }

    fn target(&self, observed: &[f64]) -> Result<Target> {
        let ContrastSettings { radii, weights, q, p, .. } = &self.settings;
        let mut target = Target::empty(self.moment, *q, *p);
        for (&pair, curve) in self.curves.pairs.iter().zip(observed.chunks(radii.len())) {
            let used = self.used(curve);
            target.radii.extend(used.iter().map(|&k| radii[k]));
            target.values.extend(used.iter().map(|&k| curve[k]));
            target.weights.extend(used.iter().map(|&k| weights[k]));
            let terms = target.radii.len() - used.len()..target.radii.len();
            target.curves.push(Curve { pair, terms, conditioning: None });
        }
        if target.weights.iter().filter(|&&weight| weight > 0.0).count() < 3 {
            return Err(Error::input(
                "The summary function is defined at fewer than three of the distances. Widen the \
                 range from `rmin` to `rmax`, or use another `correction`.",
            ));
        }
        raise(&mut target.values, *q);
        target.weights.iter_mut().for_each(|weight| *weight /= target.radii.len() as f64);
        Ok(target)
    }

    /// The mean of `g - 1` within a radius, for each two types.
    fn excess(&self, observed: &[f64], radius: f64) -> Vec<Vec<f64>> {
        let radii = &self.settings.radii;
        let end = radii.partition_point(|&r| r < radius).clamp(1, radii.len() - 1);
        let mut table = vec![vec![0.0; self.types]; self.types];
        for (&[a, b], curve) in self.curves.pairs.iter().zip(observed.chunks(radii.len())) {
            let known = (1..=end).filter(|&k| curve[k].is_finite());
            let [sum, total] = known.fold([0.0; 2], |[sum, total], k| match self.moment {
                Moment::K => [curve[k], Moment::K.poisson(radii[k])],
                Moment::Pcf => [sum + curve[k] * radii[k], total + radii[k]],
            });
            table[a][b] = if total > 0.0 { sum / total - 1.0 } else { 0.0 };
            table[b][a] = table[a][b];
        }
        table
    }
}

impl Method for Contrast {
    fn criteria(&self, sample: &Sample, task: &Task) -> Result<Criteria> {
        let patterns = sample.reweighted(self.settings.floor);
        let observed = self.curves.of(&patterns, sample.is_pooled, task)?;
        let mut target = self.target(&observed)?;
        for curve in &mut target.curves {
            curve.conditioning =
                self.distances.as_ref().map(|each| each.conditioning(&patterns, curve.pair));
        }
        Ok(target.into_criteria(observed))
    }

    fn with_one_more<'a>(
        &'a self,
        others: &'a [Point],
        task: &'a Task,
    ) -> Result<Option<Update<'a>>> {
        if self.distances.is_some() {
            return Ok(None);
        }
        let mut update = self.curves.summary().with_one_more(others, task)?;
        let mut curve = self.settings.radii.clone();
        Ok(Some(Box::new(move |p, out| {
            update(p, &mut curve)?;
            let exact = Arc::new(self.target(&curve)?);
            *out = Some(Criteria { sketch: exact.clone(), exact, observed: Arc::default() });
            Ok(())
        })))
    }

    fn reach(&self) -> f64 {
        self.settings.radii.last().copied().unwrap_or(0.0)
    }

    fn range(&self, role: Role, Extent { area, count, reach, .. }: Extent) -> Option<Range> {
        match role {
            _ if self.types == 1 => None,
            Role::Length => Some(Range::between(Link::Log(reach), 0.005 * reach, reach)),
            _ => Range::with_zero(role, area, count),
        }
    }

    fn starts(&self, family: &Family, criteria: &Criteria, task: &Task) -> Result<Vec<Vec<f64>>> {
        let Some(rules) = family.contrast_rules() else { return Ok(Vec::new()) };
        // The search holds the slope of each term in each parameter. Two numbers count as a point.
        let open = family.own_parameters.iter().filter(|parameter| parameter.is_searched()).count();
        task.allow_points(0.5 * criteria.observed.len() as f64 * open.max(1) as f64).map_err(|_| {
            Error::Limit(format!(
                "This model is fitted to every pair of types at once, and {} types need too much \
                 memory. Merge or leave out some types, or raise `options(coppice.max_points = )`.",
                self.types
            ))
        })?;
        let start = |(share, shared): (f64, f64)| {
            let radius = share * self.reach();
            (rules.start)(
                family,
                &Guess { radius, shared, excess: self.excess(&criteria.observed, radius) },
            )
        };
        Ok(STARTS.map(start).into())
    }

    fn discrepancy(&self, criteria: &Criteria, model: &ModelMoments) -> Option<f64> {
        (self.types == 1 && self.distances.is_none()).then_some(())?;
        let (observed, used) = (&criteria.observed, self.used(&criteria.observed));
        let radii: Vec<f64> = used.iter().map(|&k| self.settings.radii[k]).collect();
        let mut fitted = vec![0.0; radii.len()];
        model.moment([0; 2], self.moment, &radii, &mut fitted);
        let squares = used.iter().zip(fitted).map(|(&k, value)| (observed[k] - value).powi(2));
        Some(squares.zip(trapezoid_weights(&radii)).map(|(square, weight)| square * weight).sum())
    }

    /// The observed curve serves, if it is the isotropic K of one pattern without a trend.
    fn clustering(&self, sample: &Sample, fit: (&Criteria, f64), task: &Task) -> Result<Vec<f64>> {
        let ContrastSettings { statistic, radii, .. } = &self.settings;
        let is_plain =
            self.types == 1 && !sample.is_pooled && sample.members[0].surfaces.is_empty();
        if is_plain && *statistic == Statistic::K(PairCorrection::Isotropic) {
            return Ok(vec![evidence::score(radii, &fit.0.observed, &sample.reweighted(0.0))]);
        }
        evidence::clustering(sample, self.reach(), task)
    }
}

/// The transformed curves end to end. Each term is the model's difference from them.
struct Target {
    moment: Moment,
    curves: Vec<Curve>,
    radii: Vec<f64>,
    values: Vec<f64>,
    weights: Vec<f64>,
    q: f64,
    p: f64,
}

#[derive(Clone)]
struct Curve {
    pair: [usize; 2],
    terms: std::ops::Range<usize>,
    conditioning: Option<Conditioning>,
}

impl Target {
    fn empty(moment: Moment, q: f64, p: f64) -> Self {
        Self { moment, curves: vec![], radii: vec![], values: vec![], weights: vec![], q, p }
    }

    /// The sketch has the means of blocks of radii. Blocks widen with distance, as every model gets
    /// smoother.
    fn into_criteria(self, observed: Vec<f64>) -> Criteria {
        let mut sketch = Self::empty(self.moment, self.q, self.p);
        for curve @ Curve { terms, .. } in &self.curves {
            let (first, mut start) = (sketch.radii.len(), terms.start);
            while start < terms.end {
                let block = start..(start + 1 + ((start - terms.start) / 5).min(31)).min(terms.end);
                let weights = &self.weights[block.clone()];
                let weight: f64 = weights.iter().sum();
                let mean = |v: &[f64]| {
                    lanes::sum(&v[block.clone()], weights, weights, |v, w, _| v * w) / weight
                };
                if weight > 0.0 {
                    sketch.radii.push(mean(&self.radii));
                    sketch.values.push(mean(&self.values));
                    sketch.weights.push(weight);
                }
                start = block.end;
            }
            sketch.curves.push(Curve { terms: first..sketch.radii.len(), ..curve.clone() });
        }
        Criteria { sketch: Arc::new(sketch), exact: Arc::new(self), observed: observed.into() }
    }
}

vectorised! {
    widest
    fn raise(values: &mut [f64], power: f64) {
        if power == 0.25 {
            values.iter_mut().for_each(|value| *value = value.sqrt().sqrt());
        } else if power == 0.5 {
            values.iter_mut().for_each(|value| *value = value.sqrt());
        } else if power != 1.0 {
            values.iter_mut().for_each(|value| *value = value.powf(power));
        }
    }
}

impl Criterion for Target {
    fn evaluate(&self, model: &ModelMoments, terms: &mut Vec<f64>) -> f64 {
        terms.resize(self.radii.len(), 0.0);
        for Curve { pair, terms: range, conditioning } in &self.curves {
            let curve = &mut terms[range.clone()];
            model.moment(*pair, self.moment, &self.radii[range.clone()], curve);
            if let Some(factor) = conditioning.as_ref().map(|mean| mean.factor(model)) {
                curve.iter_mut().for_each(|value| *value *= factor);
            }
        }
        raise(terms, self.q);
        terms.iter_mut().zip(&self.values).for_each(|(term, value)| *term -= value);
        if self.p == 2.0 {
            lanes::sum(terms, terms, &self.weights, |a, b, w| a * b * w)
        } else {
            terms.iter().zip(&self.weights).map(|(term, w)| w * term.abs().powf(self.p)).sum()
        }
    }

    fn derivatives(&self, terms: &[f64], slopes: &mut Vec<f64>, curvatures: &mut Vec<f64>) {
        curvatures.clear();
        curvatures.extend(self.weights.iter().map(|w| self.p * w));
        if self.p != 2.0 {
            // Reweighted least squares, kept finite where a term is zero.
            let floor = 1e-6 * terms.iter().fold(1e-100, |most, term| term.abs().max(most));
            let reweigh =
                |(c, term): (&mut f64, &f64)| *c *= term.abs().max(floor).powf(self.p - 2.0);
            curvatures.iter_mut().zip(terms).for_each(reweigh);
        }
        slopes.clear();
        slopes.extend(curvatures.iter().zip(terms).map(|(c, term)| c * term));
        curvatures.iter_mut().for_each(|c| *c *= (self.p - 1.0).max(1.0));
    }

    fn margin(&self, lowest: f64) -> f64 {
        0.2 * lowest
    }

    fn is_smooth(&self) -> bool {
        self.p > 1.0
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::data::Domain;
    use crate::fitting::{Minimiser, Posed};
    use crate::numerics::Precision::Full;
    use crate::process::Design;
    use crate::random::{Streams, uniform};
    use crate::summaries::Smoothing;
    use crate::testing;

    #[test]
    fn no_point_of_a_fine_grid_beats_the_search() {
        let window = testing::unit_square();
        let task = Task::default();
        let domain = Domain::from(window.clone());
        let smoothing = Smoothing::new(0.015, false);
        for seed in 0..160 {
            let rng = &mut Streams::new(seed).get(0);
            let family = testing::cluster_family(if seed % 2 == 0 { "normal" } else { "disc" });
            let kappa = 5.0 * 200_f64.powf(uniform(rng));
            let truth =
                family.build(&[120.0 / kappa, kappa, 0.01 * 20_f64.powf(uniform(rng))], Full);
            let points = testing::draw(&*truth.unwrap(), &window, rng);
            let statistic = match seed % 4 {
                0 | 1 => Statistic::K(PairCorrection::Isotropic),
                _ => Statistic::Pcf(PairCorrection::Translation, smoothing),
            };
            let radii = testing::radii(0.25, 512);
            let weights = vec![1.0; 513];
            let settings =
                ContrastSettings { statistic, radii, weights, q: 0.25, p: 2.0, floor: 0.0 };
            let trend = Trend::one(&domain, vec![Design::constant(&window, &[1.0], 0.0)]).unwrap();
            let contrast = Arc::new(Contrast::new(&Arc::new(trend), 1, settings, &task).unwrap());
            let minimiser = Minimiser::new(family.clone(), 1.0, contrast.clone(), &[]).unwrap();
            let sample = &Sample::one(&domain, &points);
            let criteria = contrast.criteria(sample, &task).unwrap();
            let estimate = minimiser.minimise(Posed::new(sample, &criteria), &task).unwrap();
            assert!(estimate.converged, "seed {seed}");

            let mut terms = Vec::new();
            for node in 0..60 * 60 {
                let i = f64::from(node / 60) / 60.0;
                let j = f64::from(node % 60) / 60.0;
                let values = [1.0, 0.1 * 1e6_f64.powf(i), 2e-4 * 1e4_f64.powf(j)];
                let loss = criteria
                    .exact
                    .evaluate(&ModelMoments::new(&family, &values, Full).unwrap(), &mut terms);
                assert!(
                    estimate.loss <= loss * (1.0 + 1e-6),
                    "seed {seed}: {} {:?} against {loss} {values:?}",
                    estimate.loss,
                    estimate.values
                );
            }
        }
    }
}
