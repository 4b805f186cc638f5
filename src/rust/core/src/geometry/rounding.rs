//! The even steps to which one coordinate was rounded, found from its values.

use crate::numerics::lanes;
use crate::numerics::order::sort_by_value;
use std::f64::consts::TAU;

use crate::numerics::convergence::median;

/// A value is on a node if it is within this share of a step. Whole pixels that were converted and
/// then printed to a few digits are not exactly on theirs.
pub(super) const TOLERANCE: f64 = 0.1;
/// The share of the points that must be on a node. The others were mistyped, or measured apart.
pub(super) const LEAST_SHARE: f64 = 0.9;
/// The chance that is allowed of finding steps in values that were not rounded.
pub(super) const FALSE_ALARM: f64 = 1e-5;
/// Values closer than this share of their range differ by the computer's own rounding.
const NOISE: f64 = 1e-9;
/// The least gap between values may be up to this many steps.
const MOST_STEPS: u32 = 40;

/// The nodes `origin + k * step`. A step of zero stands for exact values.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub struct Rounding {
    pub step: f64,
    pub origin: f64,
}

/// The distinct values in order, each with the number of points that have it.
struct DistinctValues {
    values: Vec<(f64, f64)>,
    range: f64,
    noise: f64,
}

impl Rounding {
    /// The coarsest rounding that explains the values, if its step is at least `finest`.
    pub fn detect(values: &[f64], finest: f64) -> Option<Self> {
        let tally = DistinctValues::new(values);
        let mut gaps: Vec<f64> = tally.values.windows(2).map(|two| two[1].0 - two[0].0).collect();
        gaps.sort_unstable_by(f64::total_cmp);
        // Stray values make the least gaps, so some larger ones are tried too.
        let starts = [(0.0, MOST_STEPS), (0.05, 4), (0.15, 4), (0.3, 4), (0.5, 2)];
        let mut steps = Vec::new();
        for (share, most) in starts {
            let runs = gaps[(share * gaps.len() as f64) as usize..]
                .chunk_by(|a, b| b - a <= 0.01 * tally.noise);
            let gaps: Vec<_> = runs.map(|run| (run[0], run.len() as f64)).collect();
            steps.extend((1..=most).filter_map(|count| common_step(&gaps, count)));
        }
        steps.retain(|&step| step >= finest);
        sort_by_value(&mut steps, |step| -step);
        steps.dedup_by(|a, b| (*b - *a) * tally.range < 0.01 * *a * *a);
        steps
            .into_iter()
            .map(|step| tally.fitted(step))
            .find(|rounding| tally.is_rounded_to(*rounding))
    }

    /// The given step, with nodes where the values have them, or else at its multiples.
    pub fn with_step(values: &[f64], step: f64) -> Self {
        let tally = DistinctValues::new(values);
        let origin = if step > 0.0 { tally.origin(step).unwrap_or(0.0) } else { 0.0 };
        Self { step, origin }
    }

    /// Whether the values have a common phase within a step.
    pub(super) fn has_phase(values: &[f64], step: f64) -> bool {
        DistinctValues::new(values).origin(step).is_some()
    }

    /// The nearest node, and the nearest on the other side of `value`.
    #[inline]
    pub fn nodes_about(&self, value: f64) -> [f64; 2] {
        if self.step == 0.0 {
            return [value; 2];
        }
        let position = (value - self.origin) / self.step;
        let nearest = lanes::round(position);
        [nearest, nearest + (position - nearest).signum()].map(|k| self.origin + k * self.step)
    }

    fn residual(&self, value: f64) -> f64 {
        value - self.nodes_about(value)[0]
    }
}

/// The step of which the `gaps` are multiples, if the first is `count` of them. Each comes with its
/// frequency. Taking them in increasing order sharpens the estimate before a long gap needs it.
fn common_step(gaps: &[(f64, f64)], count: u32) -> Option<f64> {
    let &(first, mut seen) = gaps.first()?;
    let mut length = first * seen;
    let mut steps = f64::from(count) * seen;
    let mut misses = 0.0;
    for &(gap, times) in &gaps[1..] {
        let multiple = gap * steps / length;
        seen += times;
        if (multiple - lanes::round(multiple)).abs() < 0.25 {
            length += gap * times;
            steps += lanes::round(multiple) * times;
        } else {
            misses += times;
            if 4.0 * misses > seen + 11.0 {
                return None;
            }
        }
    }
    Some(length / steps)
}

impl DistinctValues {
    fn new(values: &[f64]) -> Self {
        let mut sorted = values.to_vec();
        sorted.sort_unstable_by(f64::total_cmp);
        let [low, high] = [sorted.first(), sorted.last()].map(|end| end.copied().unwrap_or(0.0));
        let noise = (NOISE * (high - low)).max(8.0 * f64::EPSILON * low.abs().max(high.abs()));
        let runs = sorted.chunk_by(|a, b| b - a <= noise);
        let values = runs.map(|run| (run[0], run.len() as f64)).collect();
        Self { values, range: high - low, noise }
    }

    /// A node among the values, if they have a common phase. It is one of them, where most are.
    fn origin(&self, step: f64) -> Option<f64> {
        let middle = self.values.get(self.values.len() / 2)?.0;
        let mut sine = 0.0;
        let mut cosine = 0.0;
        let mut total = 0.0_f64;
        for &(value, count) in &self.values {
            let (s, c) = (TAU * (value - middle) / step).sin_cos();
            sine += count * s;
            cosine += count * c;
            total += count;
        }
        let rough = Rounding { step, origin: middle + step * f64::atan2(sine, cosine) / TAU };
        let residuals: Vec<f64> = self.values.iter().map(|entry| rough.residual(entry.0)).collect();
        let origin = rough.origin + median(&residuals);
        let is_coherent = f64::hypot(sine, cosine) > 0.5 * total;
        is_coherent.then_some(if (origin - middle).abs() <= self.noise { middle } else { origin })
    }

    /// The rounding near `step` that fits best, with as few digits in its step as fit as well.
    fn fitted(&self, step: f64) -> Rounding {
        let shortened = |step: f64| {
            let short = (0..6).filter_map(move |digits| format!("{step:.digits$e}").parse().ok());
            short.filter(move |short: &f64| {
                (short - step).abs() * self.range < TOLERANCE * step * step
            })
        };
        // The usual case needs no regression.
        let origin = self.values[self.values.len() / 2].0;
        let is_exact = |rounding: &Rounding| {
            self.values.iter().all(|x| rounding.residual(x.0).abs() <= self.noise)
        };
        if let Some(exact) = shortened(step).map(|step| Rounding { step, origin }).find(is_exact) {
            return exact;
        }
        let at = |step: f64| Rounding { step, origin: self.origin(step).unwrap_or(0.0) };
        let mut best = at(step);
        // Each round leaves out more of the strays.
        for _ in 0..4 {
            let widest = (4.0 * self.misfit(best) + self.noise).min(0.25 * step);
            best = at(best.step + self.slope(best, widest));
        }
        let allowed = 1.5 * self.misfit(best) + self.noise;
        shortened(best.step)
            .map(at)
            .find(|rounding| self.misfit(*rounding) <= allowed)
            .unwrap_or(best)
    }

    fn misfit(&self, rounding: Rounding) -> f64 {
        median(&self.values.iter().map(|x| rounding.residual(x.0).abs()).collect::<Vec<_>>())
    }

    /// The regression of the residuals up to `widest` on their nodes' numbers.
    fn slope(&self, rounding: Rounding, widest: f64) -> f64 {
        let pair = |&(x, _): &(f64, f64)| {
            (((x - rounding.origin) / rounding.step).round(), rounding.residual(x))
        };
        let pairs: Vec<_> =
            self.values.iter().map(pair).filter(|pair| pair.1.abs() <= widest).collect();
        let centre = pairs.iter().map(|pair| pair.0).sum::<f64>() / pairs.len() as f64;
        let spread: f64 = pairs.iter().map(|pair| (pair.0 - centre).powi(2)).sum();
        let trend: f64 = pairs.iter().map(|pair| (pair.0 - centre) * pair.1).sum();
        if spread > 0.0 { trend / spread } else { 0.0 }
    }

    /// Rounding gives each node one value, so a tight cluster about a node does not pass for it.
    fn is_rounded_to(&self, rounding: Rounding) -> bool {
        let node = |value: f64| rounding.nodes_about(value)[0];
        let mut nodes = 0.0;
        let mut points = 0.0;
        let mut widest = self.noise;
        for cell in self.values.chunk_by(|a, b| node(a.0) == node(b.0)) {
            let misses = cell.iter().map(|&(value, count)| (rounding.residual(value).abs(), count));
            let commonest = misses.max_by(|a, b| a.1.total_cmp(&b.1).then(b.0.total_cmp(&a.0)));
            if let Some((miss, count)) =
                commonest.filter(|mode| mode.0 <= TOLERANCE * rounding.step)
            {
                nodes += 1.0;
                points += count;
                widest = widest.max(miss);
            }
        }
        let total: f64 = self.values.iter().map(|entry| entry.1).sum();
        let strays = self.values.len() as f64 - nodes;
        // Any two values fit some step and origin, and the strays could have been any.
        let ln_chance = (nodes - 2.0) * (2.0 * widest / rounding.step).ln()
            + strays * (1.0 + ((nodes + strays) / strays.max(1.0)).ln())
            + (self.range / rounding.step).ln();
        points >= LEAST_SHARE * total && ln_chance < FALSE_ALARM.ln()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::{Streams, normal, uniform};

    #[test]
    fn any_step_and_shift_is_found_through_printing_and_strays() {
        for seed in 0..600 {
            let rng = &mut Streams::new(seed).get(0);
            let step = 1e-3 * 1e4_f64.powf(uniform(rng));
            let origin = 1e3 * normal(rng);
            let nodes = 40.0 * 10_f64.powf(uniform(rng));
            let mut values: Vec<f64> =
                (0..200).map(|_| origin + step * (nodes * uniform(rng)).round()).collect();
            if seed % 3 == 1 {
                let digit = step / (12.0 + 20.0 * uniform(rng));
                values.iter_mut().for_each(|value| *value = (*value / digit).round() * digit);
            } else if seed % 3 == 2 {
                values.extend((0..3).map(|_| origin + step * nodes * uniform(rng)));
            }
            let found = Rounding::detect(&values, 0.0).unwrap_or_default();
            assert!((found.step / step - 1.0).abs() < 2e-3, "{seed}: {found:?} for {step}");
            let slack = if seed % 3 == 1 { 0.1 } else { 1e-6 } * step;
            assert!(values[..200].iter().all(|&x| found.residual(x).abs() < slack), "{seed}");
        }
    }

    #[test]
    fn exact_values_have_none_however_few_or_clustered() {
        for seed in 0..3000 {
            let rng = &mut Streams::new(seed).get(0);
            let clusters = 1 + seed % 12;
            let spread = 1e-4 * 1e4_f64.powf(uniform(rng));
            let mut values = Vec::new();
            for _ in 0..clusters {
                let centre = uniform(rng);
                values.extend((0..1 + seed % 17).map(|_| centre + spread * normal(rng)));
            }
            assert_eq!(Rounding::detect(&values, 1e-6), None, "{seed}");
        }
    }
}
