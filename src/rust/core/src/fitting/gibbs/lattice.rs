//! The nodes at which a pseudolikelihood's integral is taken: one in each pixel.

use std::ops::Range;

use super::events::Events;
use crate::geometry::{Frame, Point, Raster, Window};
use crate::process::{Factor, Geyer, Neighbour, Term};
use crate::random::{Streams, uniform};
use crate::{Result, Task};

pub(super) struct Lattice {
    /// One for each piece of the window, with the place of its first node. All have one pixel size.
    pub rasters: Vec<(usize, Raster)>,
    /// No side of a pixel is longer.
    spacing: f64,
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

    pub fn place(&self) -> (Point, f64) {
        (self.location, self.time)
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
        Ok(Self { rasters, spacing, pixel_area: step.x * step.y, nodes })
    }

    /// For each raster: a frame that holds every node with some share inside a `border`.
    pub fn inner_frames(&self, border: f64) -> impl Iterator<Item = Frame> {
        self.rasters
            .iter()
            .map(move |(_, Raster { frame, .. })| frame.widened(2.0 * (self.spacing - border), 0.0))
    }

    /// The factor that a term gives a new point at each node inside a `border`. The others' are
    /// arbitrary.
    pub fn factors(
        &self,
        term: &Term,
        events: &Events,
        border: f64,
        task: &Task,
    ) -> Result<Vec<f64>> {
        match term {
            Term::Pair(pair) => {
                let (mut products, mut squares) = (vec![1.0; self.nodes.len()], Vec::new());
                self.scatter(events, pair.reach(), border, task, |slot, run| {
                    let p = events.grid.point(slot);
                    squares.clear();
                    squares.extend(
                        self.nodes[run.clone()]
                            .iter()
                            .map(|node| (node.location - p).norm_squared()),
                    );
                    pair.multiply(&squares, &mut products[run]);
                })?;
                Ok(products)
            }
            Term::Geyer(geyer) => self.geyer_factors(geyer, events, border, task),
            Term::Area(_) => {
                let blocks: Vec<&[Node]> = self.nodes.chunks(256).collect();
                let is_needed =
                    |node: &Node| node.border_distance >= (border - self.spacing).max(0.0);
                let blocks = task.quiet().map(blocks.len(), |block, task| {
                    let needed = blocks[block].iter().filter(|node| is_needed(node));
                    let mut found =
                        events.factors_at(term, needed.map(Node::place), task)?.into_iter();
                    let factor =
                        |node| is_needed(node).then(|| found.next()).flatten().unwrap_or(1.0);
                    Ok(blocks[block].iter().map(factor).collect::<Vec<_>>())
                })?;
                Ok(blocks.concat())
            }
        }
    }

    /// Visits each event's slot with the runs of nodes that may be within `reach` of it.
    fn scatter(
        &self,
        events: &Events,
        reach: f64,
        border: f64,
        task: &Task,
        mut visit: impl FnMut(usize, Range<usize>),
    ) -> Result<()> {
        // A jittered node is up to half a diagonal from its pixel's centre.
        let radius = reach + 0.71 * self.spacing;
        let frames: Vec<Frame> = self.inner_frames(border).collect();
        for slot in 0..events.times.len() {
            task.check()?;
            for ((first, raster), &frame) in self.rasters.iter().zip(&frames) {
                for run in raster.chords(events.grid.point(slot), radius, frame) {
                    visit(slot, first + run.start..first + run.end);
                }
            }
        }
        Ok(())
    }

    fn geyer_factors(
        &self,
        term: &Geyer,
        events: &Events,
        border: f64,
        task: &Task,
    ) -> Result<Vec<f64>> {
        let counts = events.neighbour_counts(term);
        let mut tallies = vec![Geyer::ALONE; self.nodes.len()];
        self.scatter(events, term.r, border, task, |slot, run| {
            let (p, time, others) = (events.grid.point(slot), events.times[slot], counts[slot]);
            for (tally, node) in tallies[run.clone()].iter_mut().zip(&self.nodes[run]) {
                let (squared, time_lag) =
                    ((node.location - p).norm_squared(), (node.time - time).abs());
                *tally = term.add(*tally, Neighbour { squared, time_lag, others });
            }
        })?;
        // Neighbouring nodes are mostly alike, and an exponential is slow.
        let mut last = (Geyer::ALONE, 1.0);
        let value = |tally| {
            if tally != last.0 {
                last = (tally, term.value(tally));
            }
            last.1
        };
        Ok(tallies.into_iter().map(value).collect())
    }
}
