//! The nodes at which a pseudolikelihood's integral is taken: one in each pixel.

use super::events::Events;
use crate::geometry::{Coverage, Frame, Point, Raster, Window};
use crate::process::{Factor, Neighbour, Pairwise, Term};
use crate::random::{Streams, uniform};
use crate::{Result, Task};

pub(super) struct Lattice {
    /// One for each piece of the window, with the place of its first node. All have one pixel size.
    pub rasters: Vec<(usize, Raster)>,
    pub pixel_area: f64,
    pub nodes: Vec<Node>,
}

#[derive(Clone, Copy)]
pub(super) struct Node {
    pub location: Point,
    pub time: f64,
    /// Negative outside the window.
    pub border_distance: f64,
}

impl Node {
    pub fn new(window: &Window, location: Point, time: f64) -> Self {
        let border_distance = if window.contains(location) {
            window.border_distance(location)
        } else {
            f64::NEG_INFINITY
        };
        Self { location, time, border_distance }
    }
}

impl Lattice {
    /// A node is at its pixel's centre, or if `is_jittered` at a fixed random place in it. Times up
    /// to `duration` come from a sequence that is even over any few neighbouring pixels.
    pub fn new(
        window: &Window,
        spacing: f64,
        is_jittered: bool,
        duration: f64,
        task: &Task,
    ) -> Result<Self> {
        let size = window.frame().size();
        // A side of a whole number of steps must get the same pixels in any units.
        let along = |side: f64| side / (side / spacing * (1.0 - 1e-9)).ceil();
        let step = Point::new(along(size.x), along(size.y));
        let mut rasters = Vec::new();
        let mut nodes = Vec::new();
        let rng = &mut Streams::new(0).get(0);
        for Frame { low, high } in window.pieces(2.0 * spacing) {
            let columns = ((high.x - low.x) / step.x - 1e-6).ceil();
            let rows = ((high.y - low.y) / step.y - 1e-6).ceil();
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
                    let location = low
                        + Point::new((column as f64 + across) * step.x, (row as f64 + up) * step.y);
                    let time = if duration > 0.0 {
                        duration
                            * (0.754_877_666 * column as f64 + 0.569_840_291 * row as f64).fract()
                    } else {
                        0.0
                    };
                    nodes.push(Node::new(window, location, time));
                }
            }
        }
        Ok(Self { rasters, pixel_area: step.x * step.y, nodes })
    }

    /// The factor that a term gives a new point at each node, and then at each of some `further` ones.
    pub fn factors(
        &self,
        term: &Term,
        events: &Events,
        further: &[Node],
        task: &Task,
    ) -> Result<Vec<f64>> {
        let reach = term.reach();
        match term {
            Term::Pair(pair) => self.scatter(
                &Pairwise(|squared| pair.factor(squared)),
                reach,
                events,
                &[],
                further,
                task,
            ),
            Term::Geyer(geyer) => {
                self.scatter(geyer, reach, events, &events.neighbour_counts(geyer), further, task)
            }
            Term::Area(area) => {
                let blocks: Vec<&[Node]> =
                    self.nodes.chunks(256).chain(further.chunks(256)).collect();
                let blocks = task.quiet().map_with(
                    blocks.len(),
                    Coverage::default,
                    |coverage, block, _| {
                        let factor = |node: &Node| {
                            let lags = events
                                .grid
                                .near(node.location, reach)
                                .map(|(slot, lag)| (lag, events.times[slot] - node.time));
                            if node.border_distance < 0.0 {
                                1.0
                            } else {
                                area.ln_factor(lags, coverage).exp()
                            }
                        };
                        Ok(blocks[block].iter().map(factor).collect::<Vec<_>>())
                    },
                )?;
                Ok(blocks.concat())
            }
        }
    }

    /// Adds each event to the tallies of the nodes within `reach`. `counts` has the events' own
    /// numbers of neighbours, if the term saturates.
    fn scatter<F: Factor>(
        &self,
        term: &F,
        reach: f64,
        events: &Events,
        counts: &[u32],
        further: &[Node],
        task: &Task,
    ) -> Result<Vec<f64>> {
        let mut tallies = vec![F::ALONE; self.nodes.len()];
        for (slot, time) in events.times.iter().enumerate() {
            let others = counts.get(slot).copied().unwrap_or(0);
            task.check()?;
            let p = events.grid.point(slot);
            let near = self
                .rasters
                .iter()
                .filter(|(_, raster)| raster.frame.squared_range(p).0 <= reach * reach);
            for run in near.flat_map(|(first, raster)| {
                raster.runs_near(p, reach).map(move |run| first + run.start..first + run.end)
            }) {
                for (tally, node) in tallies[run.clone()].iter_mut().zip(&self.nodes[run]) {
                    let squared = (node.location - p).norm_squared();
                    if squared <= reach * reach {
                        *tally = term.add(
                            *tally,
                            Neighbour { squared, time_lag: (node.time - time).abs(), others },
                        );
                    }
                }
            }
        }
        // The further nodes are on no raster, so each looks for its own neighbours.
        for node in further {
            task.check()?;
            let near = events.grid.near(node.location, reach).map(|(slot, lag)| Neighbour {
                squared: lag.norm_squared(),
                time_lag: (node.time - events.times[slot]).abs(),
                others: counts.get(slot).copied().unwrap_or(0),
            });
            tallies.push(term.tally(near));
        }
        // Neighbouring nodes are mostly alike, and an exponential is slow.
        let mut last = (F::ALONE, 1.0);
        let value = |tally| {
            if tally != last.0 {
                last = (tally, term.value(tally));
            }
            last.1
        };
        Ok(tallies.into_iter().map(value).collect())
    }
}
