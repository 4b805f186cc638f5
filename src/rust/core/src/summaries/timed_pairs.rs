//! The space-time K function, for any number of orders of the same events' times.

use super::fixed_pairs::{Entry, FixedPairs, SHUFFLES};
use super::pair_cells::no_times;
use super::pairs::{MAX_WEIGHT, accumulate, pair_scale};
use super::second_order::{Curve, SecondOrder};
use super::space_time::longest_lag;
use super::{PairCorrection, Shuffled};
use crate::data::{Domain, Pattern};
use crate::numerics::lanes::{self, vectorised};
use crate::{Result, Task};

type Lanes = [f64; SHUFFLES];

/// It gives a curve for each duration, end to end.
pub struct TimedPairs {
    fixed: FixedPairs,
    times: Vec<f64>,
    /// The length of the period.
    length: f64,
    lags: Vec<f64>,
}

impl TimedPairs {
    pub fn new(
        domain: &Domain,
        data: &Pattern,
        radii: &[f64],
        durations: &[f64],
        task: &Task,
    ) -> Result<Self> {
        let (times, length) = data.times.clone().zip(domain.period).ok_or_else(no_times)?;
        let correction = PairCorrection::Translation;
        let plain = SecondOrder::new(&domain.window, radii, Curve::K, correction, task)?;
        let fixed = FixedPairs::new(plain, correction, &data.points, task)?;
        Ok(Self {
            fixed,
            times,
            length,
            lags: durations.iter().copied().map(longest_lag).collect(),
        })
    }

    fn finish(&self, totals: &[Lanes], lane: usize) -> Vec<f64> {
        let (bins, count) = (self.fixed.bins(), self.lags.len());
        let scale = pair_scale(self.fixed.plain.window.area() * self.length, self.times.len());
        let mut curves = vec![0.0; count * bins];
        for (lag, out) in curves.chunks_mut(bins).enumerate() {
            let sums: Vec<f64> = totals.chunks(count).map(|of_bin| of_bin[lag][lane]).collect();
            accumulate(&sums, 2.0 * scale, out);
        }
        // The weights have single precision. Curves that differ by less are tied, in any units.
        curves.iter().map(|&value| f64::from((value / scale) as f32) * scale).collect()
    }
}

impl Shuffled for TimedPairs {
    type Mark = f64;

    fn marks(&self) -> &[f64] {
        &self.times
    }

    fn batch(&self) -> usize {
        self.fixed.batch(16 * self.times.len())
    }

    fn curves(&self, shuffles: &[Vec<f64>], task: &Task) -> Result<Vec<Vec<f64>>> {
        let count = self.lags.len();
        let group = |shuffles| {
            (self.fixed.side_by_side(shuffles), vec![Lanes::default(); self.fixed.bins() * count])
        };
        let mut groups: Vec<_> = shuffles.chunks(SHUFFLES).map(group).collect();
        self.fixed.visit(task, |bin, entries| {
            for (times, totals) in &mut groups {
                add_entries(entries, times, self.length, &self.lags, &mut totals[bin * count..]);
            }
        })?;
        let curves = |index: usize| self.finish(&groups[index / SHUFFLES].1, index % SHUFFLES);
        Ok((0..shuffles.len()).map(curves).collect())
    }
}

vectorised! {
    fn add_entries(
        entries: &[Entry],
        times: &[Lanes],
        length: f64,
        lags: &[f64],
        totals: &mut [Lanes],
    ) {
        for Entry { slots, weights } in entries {
            let (first, second) = (&times[slots[0] as usize], &times[slots[1] as usize]);
            let (mut gaps, mut terms) = (Lanes::default(), Lanes::default());
            for lane in 0..SHUFFLES {
                gaps[lane] = (first[lane] - second[lane]).abs();
                let weight = f64::from(weights[0]) * length / (length - gaps[lane]);
                terms[lane] = lanes::min(weight, MAX_WEIGHT);
            }
            for (total, &lag) in totals.iter_mut().zip(lags) {
                for lane in 0..SHUFFLES {
                    total[lane] += if gaps[lane] <= lag { terms[lane] } else { 0.0 };
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::{Streams, uniform};
    use crate::summaries::Statistic;
    use crate::testing;

    #[test]
    fn each_shuffle_has_the_curves_of_the_plain_estimator() {
        let (task, rng) = (&Task::default(), &mut Streams::new(3).get(0));
        let (radii, durations) = ([0.0, 0.05, 0.1, 0.3], [0.2, 0.6, 2.0]);
        for window in testing::windows() {
            let points = testing::binomial(&window, 90, rng);
            let domain = &Domain { period: Some(2.0), ..Domain::from(window) };
            // Times on a grid have lags that equal the durations.
            let mut draw = || points.iter().map(|_| (11.0 * uniform(rng)).floor() * 0.2).collect();
            let shuffles: Vec<Vec<f64>> = (0..11).map(|_| draw()).collect();
            let events =
                |times: &Vec<f64>| Pattern { times: Some(times.clone()), ..points.clone().into() };
            let pairs = TimedPairs::new(domain, &events(&shuffles[0]), &radii, &durations, task);
            let found = pairs.unwrap().curves(&shuffles, task).unwrap();
            for (times, found) in shuffles.iter().zip(found) {
                let plain = durations.map(|duration| {
                    let summary = Statistic::SpaceTimeK(duration).prepare(domain, &radii, task);
                    summary.unwrap().curve(&events(times), task).unwrap()
                });
                for (found, plain) in found.iter().zip(plain.concat()) {
                    assert!((found - plain).abs() <= 1e-6 * plain, "{found}, {plain}");
                }
            }
        }
    }
}
