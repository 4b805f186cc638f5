//! Means over a pattern's points of what each has around it, within several distances.
//!
//! They need no edge correction, as they are only compared with those of simulations in the same
//! windows.

use fearless_simd::{f32x8, prelude::*};

use crate::data::Pattern;
use crate::geometry::{Frame, Grid};
use crate::numerics::lanes;
use crate::numerics::packs::on_packs;

pub const RADII: usize = 8;
type Lanes = [f64; RADII];

/// How much is asked of each neighbourhood. Each adds to the one before it.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum Detail {
    Counts,
    Sizes,
    Axes,
    Skews,
}

impl Detail {
    pub(super) fn rows(self) -> usize {
        [2, 7, 12, 20][self as usize]
    }
}

/// Which neighbours count.
#[derive(Clone, Copy)]
pub struct Search {
    pub radii: Lanes,
    /// It is infinite if times do not matter.
    pub time_lag: f64,
    /// Only one point in so many is a centre.
    pub stride: usize,
    pub detail: Detail,
}

/// Sums over the centres of one or more patterns.
pub struct Neighbourhoods {
    search: Search,
    centres: f64,
    sums: [Lanes; 20],
}

impl Neighbourhoods {
    pub fn new(search: Search) -> Self {
        Self { search, centres: 0.0, sums: [[0.0; RADII]; 20] }
    }

    /// Adds the neighbourhoods of the `centres` among some `others`, or else among themselves.
    pub fn add(&mut self, centres: &Pattern, others: Option<&Pattern>, frame: Frame) {
        let among = others.unwrap_or(centres);
        let mut grid = Grid::default();
        grid.fill(&among.points, frame, 0.5 * self.search.radii[RADII - 1]);
        let times = among.times.as_ref().filter(|_| self.search.time_lag.is_finite());
        let by_slot = |times: &Vec<f64>| (0..times.len()).map(|k| times[grid.source(k)]).collect();
        let times: Vec<f64> = times.map_or(Vec::new(), by_slot);
        add_centres(self, centres, &grid, &times, f64::from(others.is_some()));
    }

    /// Appends the means, on scales on which they are nearly linear in a model's log parameters.
    pub fn write(&self, out: &mut Vec<f64>) {
        self.write_with(out, |sum, centres| ((sum + 1.0) / centres).ln());
    }

    /// The same, with the `scale` of the sums that grow with the pairs, given the number of centres.
    pub fn write_with(&self, out: &mut Vec<f64>, scale: fn(f64, f64) -> f64) {
        let centres = self.centres.max(1.0);
        for (row, sums) in self.sums[..self.search.detail.rows()].iter().enumerate() {
            out.extend(sums.iter().zip(self.sums[1]).map(|(sum, logs)| match row {
                0 | 2 | 3 => scale(*sum, centres),
                4 => (sum / centres).sqrt(),
                5 => sum / centres - (logs / centres).powi(2),
                _ => sum / centres,
            }));
        }
    }
}

/// A centre that is not in the grid is `missing` from its own neighbourhood.
fn add_centres(
    found: &mut Neighbourhoods,
    centres: &Pattern,
    grid: &Grid,
    times: &[f64],
    missing: f64,
) {
    let Search { radii, time_lag, stride, detail } = found.search;
    let (reach, unit) = (radii[RADII - 1], radii[RADII - 1].recip());
    let (squares, scales) = (radii.map(|r| (r * unit).powi(2) as f32), radii.map(|r| reach / r));
    on_packs!(simd => {
        let (squares, zeros) = (f32x8::load_array_ref(simd, &squares), f32x8::splat(simd, 0.0));
        for index in (0..centres.len()).step_by(stride) {
            let p = centres.points[index];
            let now = centres.times.as_ref().map_or(0.0, |times| times[index]);
            let around = Frame::new([p.x - reach, p.x + reach], [p.y - reach, p.y + reach]);
            let (mut counts, mut moments) = (zeros, [zeros; 5]);
            for run in grid.runs_in(around) {
                let (first, (xs, ys)) = (run.start, grid.coordinates(run));
                for k in 0..xs.len().min(ys.len()) {
                    if !times.is_empty() && (times[first + k] - now).abs() > time_lag {
                        continue;
                    }
                    let (x, y) = (((xs[k] - p.x) * unit) as f32, ((ys[k] - p.y) * unit) as f32);
                    let squared = x * x + y * y;
                    let within = squares.simd_ge(squared).select(f32x8::splat(simd, 1.0), zeros);
                    counts += within;
                    if detail >= Detail::Axes {
                        let (x, y) = (within * x, within * y);
                        moments[0] += x;
                        moments[1] += y;
                        moments[2] += x * x;
                        moments[3] += x * y;
                        moments[4] += y * y;
                    }
                }
            }
            let [x, y, xx, xy, yy] = moments;
            let moments = [*x, *y, *(xx - yy), *(xy + xy), *(xx + yy)];
            let mut sizes = [missing; RADII];
            for lane in 0..RADII {
                sizes[lane] += f64::from(counts[lane]);
            }
            let logs = add_sizes(&mut found.sums, sizes);
            if detail >= Detail::Axes {
                add_shapes(&mut found.sums, [sizes, logs], moments, scales);
            }
            found.centres += 1.0;
        }
    })
}

/// Takes the number of points in each neighbourhood, with its centre, and gives their logs. The
/// reciprocals count clusters, and the ratios weigh a cluster's shape by its points, not its pairs.
#[inline(always)]
fn add_sizes(sums: &mut [Lanes; 20], sizes: Lanes) -> Lanes {
    let mut logs = [0.0; RADII];
    for lane in 0..RADII {
        let size = sizes[lane];
        logs[lane] = lanes::ln(size);
        sums[0][lane] += size - 1.0;
        sums[1][lane] += logs[lane];
        sums[2][lane] += (size - 1.0) * (size - 1.0);
        sums[3][lane] += 1.0 / size;
        sums[4][lane] += f64::from(size == 1.0);
        sums[5][lane] += logs[lane] * logs[lane];
        sums[6][lane] += size / sizes[(lane + 1).min(RADII - 1)];
    }
    logs
}

/// The second moments of the lags show an ellipse's axes. A skew shows in where the mean lag points
/// from the sparse edges of clusters.
#[inline(always)]
fn add_shapes(
    sums: &mut [Lanes; 20],
    [sizes, logs]: [Lanes; 2],
    moments: [[f32; RADII]; 5],
    scales: Lanes,
) {
    for lane in 0..RADII {
        let (once, twice) = (scales[lane] / sizes[lane], scales[lane].powi(2) / sizes[lane]);
        let (x, y) = (f64::from(moments[0][lane]) * once, f64::from(moments[1][lane]) * once);
        let (a, b) = (f64::from(moments[2][lane]) * twice, f64::from(moments[3][lane]) * twice);
        let offset = x * x + y * y;
        let spread = f64::from(moments[4][lane]) * twice - offset;
        let (along, across) = (a - x * x + y * y, b - 2.0 * x * y);
        let (along, across) = (along / (spread + 0.05), across / (spread + 0.05));
        let axes = [a, b, along, across, along * along + across * across];
        for (row, term) in axes.into_iter().enumerate() {
            sums[7 + row][lane] += term;
        }
        for (row, weight) in [1.0, offset, logs[lane], spread].into_iter().enumerate() {
            sums[12 + 2 * row][lane] += x * weight;
            sums[13 + 2 * row][lane] += y * weight;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::Point;
    use crate::random::{Streams, uniform};

    #[test]
    fn the_counts_are_those_of_brute_force() {
        let (frame, rng) = (Frame::new([0.0, 1.0], [0.0, 2.0]), &mut Streams::new(1).get(0));
        let [a, b] = [150, 90].map(|count| Pattern {
            points: (0..count).map(|_| frame.sample(rng)).collect(),
            times: Some((0..count).map(|_| uniform(rng)).collect()),
            ..Pattern::default()
        });
        let radii = std::array::from_fn(|k| 0.04 * (k + 1) as f64);
        for (others, time_lag) in [(None, f64::INFINITY), (None, 0.2), (Some(&b), 0.2)] {
            let search = Search { radii, time_lag, stride: 1, detail: Detail::Skews };
            let mut found = Neighbourhoods::new(search);
            found.add(&a, others, frame);
            let events = |pattern: &Pattern| {
                pattern.points.clone().into_iter().zip(pattern.times.clone().unwrap())
            };
            for (lane, radius) in radii.into_iter().enumerate() {
                let close = |(p, s): (Point, f64)| {
                    let is_close = |(q, t): &(Point, f64)| {
                        *q != p && (*q - p).norm() <= radius && (t - s).abs() <= time_lag
                    };
                    events(others.unwrap_or(&a)).filter(is_close).count()
                };
                assert_eq!(found.sums[0][lane], events(&a).map(close).sum::<usize>() as f64);
                assert_eq!(
                    found.sums[4][lane],
                    events(&a).filter(|&e| close(e) == 0).count() as f64
                );
            }
        }
    }
}
