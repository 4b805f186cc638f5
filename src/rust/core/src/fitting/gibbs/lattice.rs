//! The nodes at which a pseudolikelihood's integral is taken: one in each pixel.

use super::Events;
use crate::geometry::{Coverage, Frame, Point, Raster, Window};
use crate::process::{Design, Term};
use crate::random::{Streams, uniform};
use crate::{Result, Task};

pub(super) struct Lattice {
    /// One for each piece of the window, with the place of its first node. All have one pixel size.
    rasters: Vec<(usize, Raster)>,
    pub pixel_area: f64,
    pub nodes: Vec<Node>,
}

pub(super) struct Node {
    pub place: Point,
    pub time: f64,
    /// Negative outside the window.
    pub border_distance: f64,
    pub class: usize,
}

impl Lattice {
    /// A node is at its pixel's centre, or if `is_jittered` at a fixed random place in it. Times up
    /// to `duration` come from a sequence that is even over any few neighbouring pixels.
    pub fn new(
        window: &Window,
        design: &Design,
        spacing: f64,
        is_jittered: bool,
        duration: f64,
        task: &Task,
    ) -> Result<Self> {
        let size = window.frame().size();
        let step =
            Point::new(size.x / (size.x / spacing).ceil(), size.y / (size.y / spacing).ceil());
        let (mut rasters, mut nodes, rng) = (Vec::new(), Vec::new(), &mut Streams::new(0).get(0));
        for Frame { low, high } in window.pieces(2.0 * spacing) {
            let (columns, rows) = (
                ((high.x - low.x) / step.x - 1e-6).ceil(),
                ((high.y - low.y) / step.y - 1e-6).ceil(),
            );
            task.allow_points(nodes.len() as f64 + columns * rows)?;
            let raster = Raster::new(
                Frame { low, high: low + Point::new(columns * step.x, rows * step.y) },
                columns as usize,
                rows as usize,
            );
            rasters.push((nodes.len(), raster));
            nodes.reserve(raster.count());
            for column in 0..raster.columns {
                task.check()?;
                for row in 0..raster.rows {
                    let [across, up] =
                        [(); 2].map(|()| if is_jittered { uniform(rng) } else { 0.5 });
                    let place = low
                        + Point::new((column as f64 + across) * step.x, (row as f64 + up) * step.y);
                    let time = if duration > 0.0 {
                        duration
                            * (0.754_877_666 * column as f64 + 0.569_840_291 * row as f64).fract()
                    } else {
                        0.0
                    };
                    let border_distance = if window.contains(place) {
                        window.border_distance(place)
                    } else {
                        f64::NEG_INFINITY
                    };
                    nodes.push(Node { place, time, border_distance, class: design.class(place) });
                }
            }
        }
        Ok(Self { rasters, pixel_area: step.x * step.y, nodes })
    }

    /// The factor that a term gives a new point at each node.
    pub fn factors(&self, term: &Term, events: &Events, task: &Task) -> Result<Vec<f64>> {
        let (mut factors, reach) = (vec![1.0; self.nodes.len()], term.reach());
        match term {
            Term::Pair(pair) => self.scatter(events, reach, task, |node, _, squared| {
                factors[node] *= pair.factor(squared)
            })?,
            Term::Geyer(geyer) => {
                let gains: Vec<f64> = events
                    .neighbour_counts(geyer)
                    .into_iter()
                    .map(|count| geyer.gain(count))
                    .collect();
                let mut sums = vec![(0, 0.0); self.nodes.len()];
                self.scatter(events, reach, task, |node, slot, squared| {
                    if geyer.links(squared, (self.nodes[node].time - events.times[slot]).abs()) {
                        sums[node] = (sums[node].0 + 1, sums[node].1 + gains[slot]);
                    }
                })?;
                // Neighbouring nodes are mostly alike, and an exponential is slow.
                let mut last = ((0, 0.0), 1.0);
                for (factor, sum) in factors.iter_mut().zip(sums) {
                    if sum != last.0 {
                        last = (sum, geyer.ln_factor(sum.0, sum.1).exp());
                    }
                    *factor = last.1;
                }
            }
            Term::Area(area) => {
                let blocks: Vec<&[Node]> = self.nodes.chunks(256).collect();
                let blocks = task.quiet().map_with(
                    blocks.len(),
                    Coverage::default,
                    |coverage, block, _| {
                        let factor = |node: &Node| {
                            let lags = events.grid.near(node.place, reach).map(|(_, lag)| lag);
                            if node.border_distance < 0.0 {
                                1.0
                            } else {
                                area.ln_factor(lags, coverage).exp()
                            }
                        };
                        Ok(blocks[block].iter().map(factor).collect::<Vec<_>>())
                    },
                )?;
                factors = blocks.concat();
            }
        }
        Ok(factors)
    }

    /// Visits each node with the slot of each event within `reach`, and their squared distance.
    #[inline(always)]
    fn scatter(
        &self,
        events: &Events,
        reach: f64,
        task: &Task,
        mut visit: impl FnMut(usize, usize, f64),
    ) -> Result<()> {
        for slot in 0..events.times.len() {
            task.check()?;
            let p = events.grid.point(slot);
            let near = self
                .rasters
                .iter()
                .filter(|(_, raster)| raster.frame.squared_range(p).0 <= reach * reach);
            for run in near.flat_map(|(first, raster)| {
                raster.runs_near(p, reach).map(move |run| first + run.start..first + run.end)
            }) {
                for (index, node) in run.clone().zip(&self.nodes[run]) {
                    let squared = (node.place - p).norm_squared();
                    if squared <= reach * reach {
                        visit(index, slot, squared);
                    }
                }
            }
        }
        Ok(())
    }
}
