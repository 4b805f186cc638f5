//! The summaries that an indirect fit matches, and the scales at which they are taken.

use crate::data::Pattern;
use crate::description::{Family, Role};
use crate::fitting::learned::{damaged, numbers};
use crate::fitting::sample::{Member, Sample};
use crate::geometry::{Frame, Point};
use crate::summaries::{Detail, Neighbourhoods, RADII, Search};
use crate::{Result, Task};

/// The mean numbers of neighbours within the shortest radius and the longest.
const NEIGHBOURS: [f64; 2] = [0.25, 40.0];
/// The most centres that choose the radii, and about the most that any summary has.
const CHOOSING_CENTRES: usize = 400;
const MOST_CENTRES: usize = 8000;
const MOST_QUADRATS: f64 = 65_536.0;
/// As multiples of the time over which events cluster. The first gets the most detail.
const TIME_LAGS: [f64; 4] = [3.0, 0.3, 1.0, 10.0];

#[derive(Clone)]
pub struct Features {
    pub radii: [f64; RADII],
    time_lags: Vec<f64>,
    stride: usize,
    /// The side of the smallest quadrats, and the number of sizes.
    side: f64,
    sizes: usize,
}

/// The distances from some of a sample's points to their nearest neighbours, and the number of
/// those points.
fn near_distances(sample: &Sample, time_lag: f64, task: &Task) -> Result<(Vec<f64>, usize)> {
    let stride = sample.count() as usize / CHOOSING_CENTRES + 1;
    let (mut all, mut centres, mut squares) = (Vec::new(), 0, Vec::new());
    for Member { pattern, .. } in &sample.members {
        let time = |k: usize| pattern.times.as_ref().map_or(0.0, |times| times[k]);
        for centre in (0..pattern.len()).step_by(stride) {
            task.check()?;
            let is_other = |&k: &usize| k != centre && (time(k) - time(centre)).abs() <= time_lag;
            let square = |k: usize| (pattern.points[k] - pattern.points[centre]).norm_squared();
            squares.clear();
            squares.extend((0..pattern.len()).filter(is_other).map(square));
            let kept = squares.len().min(8 * NEIGHBOURS[1] as usize);
            if kept < squares.len() {
                squares.select_nth_unstable_by(kept, f64::total_cmp);
            }
            all.extend(squares[..kept].iter().filter(|&&x| x > 0.0).map(|x| x.sqrt()));
            centres += 1;
        }
    }
    Ok((all, centres))
}

impl Features {
    /// Scales that suit a sample. Its events cluster over any `duration`, and no scale is over the
    /// `longest`.
    pub fn new(sample: &Sample, duration: Option<f64>, longest: f64, task: &Task) -> Result<Self> {
        let time_lags = duration.map_or(Vec::new(), |unit| TIME_LAGS.map(|k| k * unit).into());
        let time_lag = time_lags.first().copied().unwrap_or(f64::INFINITY);
        let (mut distances, centres) = near_distances(sample, time_lag, task)?;
        let windows = || sample.members.iter().map(|member| &member.domain.window);
        let spacing = (windows().map(|window| window.area()).sum::<f64>() / sample.count()).sqrt();
        distances.resize(distances.len().max(1), spacing);
        let count = sample.count() / sample.members.len() as f64;
        let [first, last] = [NEIGHBOURS[0], NEIGHBOURS[1].min(0.2 * count).max(2.0)].map(|mean| {
            let rank = ((mean * centres as f64) as usize).min(distances.len() - 1);
            // Rounded coordinates put many pairs at one distance, so a radius must not be one.
            1.0137 * *distances.select_nth_unstable_by(rank, f64::total_cmp).1
        });
        let last = last.min(longest);
        let first = first.clamp(0.004 * last, 0.5 * last);
        let frames = || windows().map(|window| window.frame());
        let largest = frames().map(|frame| frame.area()).fold(0.0, f64::max);
        let side = (0.7 * spacing).max((largest / MOST_QUADRATS).sqrt());
        let widest = (largest.sqrt() / 3.0).min(2.0 * longest);
        Ok(Self {
            radii: std::array::from_fn(|k| {
                first * (last / first).powf(k as f64 / (RADII - 1) as f64)
            }),
            time_lags,
            stride: sample.count() as usize / MOST_CENTRES + 1,
            side,
            sizes: (widest / side).log2() as usize,
        })
    }

    /// The same with its nearest radius moved to each of some ranges, at which a Gibbs model's
    /// pairs change abruptly.
    pub fn at_ranges(mut self, ranges: impl Iterator<Item = f64>) -> Self {
        for range in ranges.filter(|range| range.is_normal()) {
            let gap = |radius: &f64| (radius / range).ln().abs();
            let nearest = self.radii.iter_mut().min_by(|a, b| gap(a).total_cmp(&gap(b)));
            *nearest.expect("there are radii") = 1.0001 * range;
        }
        self
    }

    pub fn rows(&self) -> [Vec<f64>; 3] {
        let sizes = vec![self.stride as f64, self.side, self.sizes as f64];
        [self.radii.into(), self.time_lags.clone(), sizes]
    }

    pub fn from_rows([radii, time_lags, sizes]: [Vec<f64>; 3]) -> Result<Self> {
        let (radii, [stride, side, sizes]) = (numbers(&radii)?, numbers(&sizes)?);
        let (stride, sizes) = (stride as usize, sizes as usize);
        let is_sound = stride > 0 && side > 0.0 && sizes < 64;
        is_sound.then_some(Self { radii, time_lags, stride, side, sizes }).ok_or_else(damaged)
    }

    /// The summaries of a sample that `family` is fitted to, each type's log intensity first. All
    /// are means, so that they can be compared when some patterns are left out.
    pub fn of(&self, sample: &Sample, family: &Family) -> Vec<f64> {
        let intensity = |label| (sample.count_of(label).max(0.5) / sample.volume()).ln();
        let mut out: Vec<f64> = (0..sample.types).map(intensity).collect();
        let by_type: Vec<Sample> = (0..sample.types).map(|label| sample.of_type(label)).collect();
        let parents = family.known_parents.as_ref().map(|known| known.points.clone().into());
        let longest_lag = self.time_lags.first().copied().unwrap_or(f64::INFINITY);
        for (label, centres) in by_type.iter().enumerate() {
            let mut add = |others: &dyn Fn(usize) -> Option<_>, time_lag, detail| {
                let search = Search { radii: self.radii, time_lag, stride: self.stride, detail };
                let mut found = Neighbourhoods::new(search);
                for (k, member) in centres.members.iter().enumerate() {
                    found.add(&member.pattern, others(k), member.domain.window.frame());
                }
                found.write(&mut out);
            };
            add(&|_| None, longest_lag, detail_for(family));
            self.time_lags.iter().skip(1).for_each(|&lag| add(&|_| None, lag, Detail::Counts));
            for others in &by_type[..label] {
                add(&|k| Some(&*others.members[k].pattern), longest_lag, Detail::Counts);
            }
            if parents.is_some() {
                add(&|_| parents.as_ref(), longest_lag, detail_for(family));
            }
            self.quadrats(centres, &mut out);
        }
        out
    }

    /// For overlapping quadrats of each size: how many are occupied, and two more moments of their
    /// counts. They see empty space, and clusters that are wider than the radii.
    fn quadrats(&self, sample: &Sample, out: &mut Vec<f64>) {
        let (mut sums, mut area) = (vec![[1.0; 3]; self.sizes], 0.0);
        for member in &sample.members {
            let mut cells = Cells::new(&member.pattern, member.domain.window.frame(), self.side);
            sums.iter_mut().for_each(|sums| cells = cells.merged(sums));
            area += member.domain.window.area();
        }
        out.extend(sums.as_flattened().iter().map(|sum| (sum / area).ln()));
    }
}

fn detail_for(family: &Family) -> Detail {
    let detail = |role: Role| match role {
        Role::Skew { .. } => Detail::Skews,
        Role::Angle | Role::Width => Detail::Axes,
        _ => Detail::Sizes,
    };
    let details = family.parameters().into_iter().map(|parameter| detail(parameter.role));
    details.fold(Detail::Sizes, |most, detail| if detail > most { detail } else { most })
}

/// The counts in square cells, by row. The last row and column are empty.
struct Cells {
    columns: usize,
    counts: Vec<f32>,
}

impl Cells {
    fn empty(columns: usize, rows: usize) -> Self {
        Self { columns: columns + 1, counts: vec![0.0; (columns + 1) * (rows + 1)] }
    }

    fn new(pattern: &Pattern, frame: Frame, side: f64) -> Self {
        let [columns, rows] = [frame.size().x, frame.size().y].map(|x| (x / side) as usize + 1);
        let mut cells = Self::empty(columns, rows);
        for &p in &pattern.points {
            let Point { x, y } = (p - frame.low) * side.recip();
            cells.counts
                [(y as usize).min(rows - 1) * cells.columns + (x as usize).min(columns - 1)] += 1.0;
        }
        cells
    }

    /// Adds every square of four cells to the `sums`, and gives the cells of twice the side.
    fn merged(&self, sums: &mut [f64; 3]) -> Self {
        let Self { columns, counts } = self;
        let rows = counts.len() / columns;
        let mut merged = Self::empty(columns / 2, rows / 2);
        for row in 0..rows - 1 {
            let (below, above) = counts[row * columns..][..2 * columns].split_at(*columns);
            for column in 0..columns - 1 {
                let count = below[column] + below[column + 1] + above[column] + above[column + 1];
                sums[0] += f64::from(count > 0.0);
                sums[1] += f64::from(count.sqrt());
                sums[2] += f64::from(count * count);
                if row % 2 == 0 && column % 2 == 0 {
                    merged.counts[row / 2 * merged.columns + column / 2] = count;
                }
            }
        }
        merged
    }
}
