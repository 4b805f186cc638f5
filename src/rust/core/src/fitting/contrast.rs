//! Minimum contrast: the mean over `r` of `w(r) |T(r)^q - T_hat(r)^q|^p`, for K or the pcf.

use std::sync::Arc;

use super::criterion::{Criteria, Criterion, Method};
use super::{Trend, WithFloor};
use crate::data::{Domain, Pattern};
use crate::geometry::{Frame, Point, Window};
use crate::numerics::lanes::{
    vectorised, {self},
};
use crate::numerics::quadrature::trapezoid_weights;
use crate::process::{Moment, Moments};
use crate::summaries::{OneMore, PairCorrection, PointIntensity, Statistic, Summary};
use crate::{Error, Result, Task};

#[derive(Clone)]
pub struct ContrastSettings {
    pub statistic: Statistic,
    pub radii: Vec<f64>,
    /// The weight of each radius, or NaN for one that is left out of the mean.
    pub weights: Vec<f64>,
    pub q: f64,
    pub p: f64,
    /// See [`WithFloor`].
    pub floor: f64,
    pub trend: Option<Arc<Trend>>,
}

pub struct Contrast {
    settings: ContrastSettings,
    moment: Moment,
    summary: Box<dyn Summary>,
}

impl Contrast {
    pub fn new(domain: &Domain, settings: ContrastSettings, task: &Task) -> Result<Self> {
        let moment = match settings.statistic {
            Statistic::K(_) => Moment::K,
            Statistic::Pcf(..) => Moment::Pcf,
            _ => return Err(Error::input("A contrast needs K or the pair correlation.")),
        };
        let intensity = settings
            .trend
            .clone()
            .map(|trend| Arc::new(WithFloor(trend, settings.floor)) as Arc<dyn PointIntensity>);
        let summary =
            settings.statistic.prepare_reweighted(domain, &settings.radii, intensity, task)?;
        Ok(Self { settings, moment, summary })
    }

    /// The criteria for any curve on the contrast's grid.
    pub fn criteria_of(&self, observed: Vec<f64>) -> Result<Criteria> {
        let target = self.target(&observed)?;
        Ok(Criteria { sketch: Box::new(target.sketch()), exact: Box::new(target), observed })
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
    fn used(&self, observed: &[f64]) -> Vec<usize> {
        (0..observed.len())
            .filter(|&k| (observed[k] + self.settings.weights[k]).is_finite())
            .collect()
    }

    fn target(&self, observed: &[f64]) -> Result<Target> {
        let ContrastSettings { radii, weights, q, p, .. } = &self.settings;
        let used = self.used(observed);
        if used.iter().filter(|&&k| weights[k] > 0.0).count() < 3 {
            return Err(Error::input(
                "The summary function is defined at fewer than three of the distances. Widen the \
                 range from `rmin` to `rmax`, or use another `correction`.",
            ));
        }
        let mut values: Vec<f64> = used.iter().map(|&k| observed[k]).collect();
        raise(&mut values, *q);
        Ok(Target {
            moment: self.moment,
            radii: used.iter().map(|&k| radii[k]).collect(),
            weights: used.iter().map(|&k| weights[k] / used.len() as f64).collect(),
            values,
            q: *q,
            p: *p,
        })
    }
}

impl Method for Contrast {
    fn criteria(&self, pattern: &Pattern, task: &Task) -> Result<Criteria> {
        self.criteria_of(self.summary.curve(pattern, task)?)
    }

    fn with_one_more<'a>(
        &'a self,
        others: &'a [Point],
        task: &'a Task,
    ) -> Result<OneMore<'a, Option<Box<dyn Criterion>>>> {
        let mut update = self.summary.with_one_more(others, task)?;
        let mut curve = self.settings.radii.clone();
        Ok(Box::new(move |p, out| {
            update(p, &mut curve)?;
            *out = Some(Box::new(self.target(&curve)?));
            Ok(())
        }))
    }

    fn sketch(&self, _: &Pattern, observed: &[f64], _: &Task) -> Result<Box<dyn Criterion>> {
        Ok(Box::new(self.target(observed)?.sketch()))
    }

    fn reach(&self) -> f64 {
        self.settings.radii.last().copied().unwrap_or(0.0)
    }

    fn is_directional(&self) -> bool {
        false
    }

    fn discrepancy(&self, observed: &[f64], process: &dyn Moments) -> Option<f64> {
        let used = self.used(observed);
        let radii: Vec<f64> = used.iter().map(|&k| self.settings.radii[k]).collect();
        let mut fitted = vec![0.0; radii.len()];
        process.moment(self.moment, &radii, &mut fitted);
        let squares = used.iter().zip(fitted).map(|(&k, value)| (observed[k] - value).powi(2));
        Some(squares.zip(trapezoid_weights(&radii)).map(|(square, weight)| square * weight).sum())
    }

    fn isotropic_k_radii(&self) -> Option<&[f64]> {
        let ContrastSettings { statistic, radii, .. } = &self.settings;
        (*statistic == Statistic::K(PairCorrection::Isotropic)).then_some(radii)
    }
}

/// The transformed curve of one pattern. Each term is the model's difference from it.
#[derive(Clone)]
struct Target {
    moment: Moment,
    radii: Vec<f64>,
    values: Vec<f64>,
    weights: Vec<f64>,
    q: f64,
    p: f64,
}

impl Target {
    /// The means of blocks of radii. Blocks widen with distance, as every model gets smoother.
    fn sketch(&self) -> Self {
        let mut sketch = Self { radii: vec![], values: vec![], weights: vec![], ..*self };
        let mut start = 0;
        while start < self.radii.len() {
            let block = start..(start + 1 + (start / 5).min(31)).min(self.radii.len());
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
        sketch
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
    fn evaluate(&self, process: &dyn Moments, terms: &mut Vec<f64>) -> f64 {
        terms.resize(self.radii.len(), 0.0);
        process.moment(self.moment, &self.radii, terms);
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
    use super::super::PatternEstimator;
    use super::*;
    use crate::fitting::Minimiser;
    use crate::numerics::Precision::Full;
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
            let settings = ContrastSettings {
                statistic,
                radii,
                weights,
                q: 0.25,
                p: 2.0,
                floor: 0.0,
                trend: None,
            };
            let contrast = Arc::new(Contrast::new(&domain, settings, &task).unwrap());
            let minimiser =
                Minimiser::new(family.clone(), &domain, contrast.clone(), None, vec![]).unwrap();
            let estimate = minimiser.estimate(&points, &task).unwrap();
            assert!(estimate.converged, "seed {seed}");

            let target = contrast.target(&estimate.observed).unwrap();
            let mut terms = Vec::new();
            for node in 0..60 * 60 {
                let i = f64::from(node / 60) / 60.0;
                let j = f64::from(node % 60) / 60.0;
                let values = [1.0, 0.1 * 1e6_f64.powf(i), 2e-4 * 1e4_f64.powf(j)];
                let loss = target.evaluate(&*family.build(&values, Full).unwrap(), &mut terms);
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
