//! The exact distance from each of a fixed set of test locations to the nearest point.
//!
//! The locations sit in a tree of frames. Going down it, a point is dropped once another is
//! nearer to the whole frame, so a leaf compares its locations with only a handful of points.

use super::Radii;
use super::censored::{BLOCK as LEAF, Borders, Tally};
use super::corrections::Censoring;
use super::tiles::{Sheet, Tiles};
use crate::geometry::{Frame, Grid, Point, Window};
use crate::numerics::lanes::{self, vectorised};
use crate::{Error, Result, Task};

const LANES: usize = 16;
/// With more points than this, each location is quicker to look for its own nearest.
const POINTS_A_LEAF: usize = 2 * LEAF;

pub struct TestLocations {
    nodes: Vec<TreeNode>,
    leaves: Vec<Leaf>,
    raster: Option<Tiles>,
    frame: Frame,
    /// Past this, a distance is beyond the grid of radii and beyond every border that is on it.
    reach: f64,
}

/// Working space that serves one pattern after another.
#[derive(Default)]
pub(super) struct Workspace {
    stack: Vec<Point>,
    sheet: Sheet,
    grid: Grid,
}

struct TreeNode {
    centre: Point,
    size: Point,
    below: Below,
}

enum Below {
    Leaf(usize),
    Nodes(Vec<usize>),
}

/// Up to `LEAF` locations, padded with copies of the first.
struct Leaf {
    frame: Frame,
    count: usize,
    xs: [f64; LEAF],
    ys: [f64; LEAF],
    borders: Borders,
}

/// One pattern's way down the tree.
struct Descent<'a, F> {
    locations: &'a TestLocations,
    /// The points still in the running at each level, the deepest last.
    stack: &'a mut Vec<Point>,
    /// Takes each leaf's number and the points that may be nearest to its locations.
    arrive: F,
    task: &'a Task,
}

/// The squared distances of every leaf's locations from one pattern, each with their largest.
pub(super) struct Distances(Vec<([f64; LEAF], f64)>);

impl TestLocations {
    pub fn new(window: &Window, pixel: Point, radii: &Radii) -> Result<Self> {
        let mut centres = window.pixel_centres(pixel);
        if centres.is_empty() {
            return Err(Error::input("No test location lies in the window. Use a smaller `eps`."));
        }
        let (frame, reach) =
            (window.frame(), (radii.reach() + 4.0 * window.resolution()) * (1.0 + 1e-9));
        let mut tree = Self { nodes: Vec::new(), leaves: Vec::new(), raster: None, frame, reach };
        tree.grow(&mut centres, window, radii);
        let locations = tree.leaves.iter().flat_map(|leaf| {
            (0..leaf.count).map(|i| (Point::new(leaf.xs[i], leaf.ys[i]), &leaf.borders, i))
        });
        tree.raster = Tiles::new((frame, pixel, reach), centres.len(), locations);
        Ok(tree)
    }

    fn raster_for(&self, points: &[Point]) -> Option<&Tiles> {
        self.raster.as_ref().filter(|raster| raster.suits(points.len()))
    }

    /// Adds the node for `centres` after those below it.
    fn grow(&mut self, centres: &mut [Point], window: &Window, radii: &Radii) -> usize {
        let frame = Frame::around(centres.iter().copied());
        let below = if centres.len() <= LEAF {
            let padded: [Point; LEAF] =
                std::array::from_fn(|i| *centres.get(i).unwrap_or(&centres[0]));
            self.leaves.push(Leaf {
                frame,
                count: centres.len(),
                xs: padded.map(|p| p.x),
                ys: padded.map(|p| p.y),
                borders: Borders::new(centres, window, radii),
            });
            Below::Leaf(self.leaves.len() - 1)
        } else {
            let quarters = halve(centres).flat_map(halve);
            Below::Nodes(quarters.map(|quarter| self.grow(quarter, window, radii)).collect())
        };
        self.nodes.push(TreeNode { centre: frame.centre(), size: frame.size(), below });
        self.nodes.len() - 1
    }

    /// Adds each location's distance to `tally`.
    pub(super) fn tally(
        &self,
        points: &[Point],
        (radii, censoring): (&Radii, Censoring),
        Workspace { stack, sheet, grid }: &mut Workspace,
        tally: &mut Tally,
        task: &Task,
    ) -> Result<()> {
        match self.raster_for(points) {
            Some(raster) => raster.tally(points, (radii, censoring), sheet, tally, task)?,
            None if points.len() > POINTS_A_LEAF * self.leaves.len() => {
                grid.fill(
                    points,
                    self.frame,
                    2.0 * (self.frame.area() / points.len() as f64).sqrt(),
                );
                for leaf in &self.leaves {
                    task.check()?;
                    let nearest = |i: usize| {
                        grid.nearest_to(Point::new(leaf.xs[i], leaf.ys[i]), self.reach, |_| false)
                    };
                    tally.add_block(&std::array::from_fn(nearest), &leaf.borders, radii, censoring);
                }
            }
            None => self.descend(points, stack, task, |leaf, near| {
                let leaf = &self.leaves[leaf];
                tally.add_block(&search_leaf(leaf, near), &leaf.borders, radii, censoring);
            })?,
        }
        tally.settle();
        Ok(())
    }

    fn descend(
        &self,
        points: &[Point],
        stack: &mut Vec<Point>,
        task: &Task,
        arrive: impl FnMut(usize, &[Point]),
    ) -> Result<()> {
        stack.clear();
        stack.extend_from_slice(points);
        Descent { locations: self, stack, arrive, task }
            .visit(self.nodes.len() - 1, 0..points.len())
    }

    /// The search alone, for timing it: the sum of some squared distances.
    pub fn search(&self, points: &[Point], task: &Task) -> Result<f64> {
        if let Some(raster) = self.raster_for(points) {
            return raster.search(points, task);
        }
        let mut sum = 0.0;
        self.descend(points, &mut Vec::new(), task, |leaf, near| {
            sum += search_leaf(&self.leaves[leaf], near)[0]
        })?;
        Ok(sum)
    }

    pub(super) fn distances(&self, points: &[Point], task: &Task) -> Result<Distances> {
        let mut all = vec![([0.0; LEAF], 0.0); self.leaves.len()];
        self.descend(points, &mut Vec::new(), task, |leaf, near| {
            let squared = self.leaves[leaf].squared_distances(near);
            all[leaf] = (squared, lanes::largest(&squared));
        })?;
        Ok(Distances(all))
    }

    /// Corrects the tally of a pattern with the given distances for one more point at `p`.
    pub(super) fn amend(
        &self,
        distances: &Distances,
        p: Point,
        (radii, censoring): (&Radii, Censoring),
        tally: &mut Tally,
    ) {
        for (leaf, (old, largest)) in self.leaves.iter().zip(&distances.0) {
            if leaf.frame.squared_range(p).0 < *largest {
                let new = leaf.squared_distances(&[p]);
                let changed = (0..leaf.count).filter(|&i| new[i] < old[i]);
                for (times, squared) in [(-1, old), (1, &new)] {
                    tally.add(
                        censoring,
                        times,
                        changed.clone().map(|i| {
                            leaf.borders.case(i, radii.bin(squared[i].sqrt()) as u32, squared[i])
                        }),
                    );
                }
            }
        }
    }
}

impl Leaf {
    #[inline(always)]
    fn squared_distances(&self, points: &[Point]) -> [f64; LEAF] {
        let mut squared = [0.0; LEAF];
        let blocks = self.xs.as_chunks::<LANES>().0.iter().zip(self.ys.as_chunks::<LANES>().0);
        for ((xs, ys), out) in blocks.zip(squared.as_chunks_mut::<LANES>().0) {
            let mut best = [f64::INFINITY; LANES];
            for p in points {
                for lane in 0..LANES {
                    let dx = xs[lane] - p.x;
                    let dy = ys[lane] - p.y;
                    best[lane] = lanes::min(best[lane], dx * dx + dy * dy);
                }
            }
            *out = best;
        }
        squared
    }
}

/// Splits across the longer side, into whole leaves.
fn halve(centres: &mut [Point]) -> impl Iterator<Item = &mut [Point]> {
    let middle = (centres.len().div_ceil(2 * LEAF) * LEAF).min(centres.len());
    if middle < centres.len() {
        let size = Frame::around(centres.iter().copied()).size();
        let key = |p: &Point| if size.x > size.y { p.x } else { p.y };
        centres.select_nth_unstable_by(middle, |a, b| key(a).total_cmp(&key(b)));
    }
    let (first, second) = centres.split_at_mut(middle);
    [first, second].into_iter().filter(|half| !half.is_empty())
}

impl<F: FnMut(usize, &[Point])> Descent<'_, F> {
    fn visit(&mut self, node: usize, candidates: std::ops::Range<usize>) -> Result<()> {
        let node = &self.locations.nodes[node];
        let end = candidates.end;
        if self.stack.len() < end + candidates.len() {
            self.stack.resize(end + candidates.len(), Point::ORIGIN);
        }
        let (above, free) = self.stack.split_at_mut(end);
        let kept = keep_contenders(&above[candidates], node, free);
        match &node.below {
            Below::Leaf(leaf) => (self.arrive)(*leaf, &free[..kept]),
            Below::Nodes(children) => {
                self.task.check()?;
                for &child in children {
                    self.visit(child, end..end + kept)?;
                }
            }
        }
        Ok(())
    }
}

/// Keeps the points whose bisector with the one nearest the centre reaches the node's frame.
fn keep_contenders(candidates: &[Point], node: &TreeNode, kept: &mut [Point]) -> usize {
    let mut leader = 0;
    let mut lead = f64::INFINITY;
    for (index, &p) in candidates.iter().enumerate() {
        let squared = (p - node.centre).norm_squared();
        leader = std::hint::select_unpredictable(squared < lead, index, leader);
        lead = lanes::min(squared, lead);
    }
    let mut count = 0;
    for &p in candidates {
        let apart = p - candidates[leader];
        let most_gained = apart.x.abs() * node.size.x + apart.y.abs() * node.size.y;
        kept[count] = p;
        count += usize::from((p - node.centre).norm_squared() - lead <= most_gained);
    }
    count
}

vectorised! {
    widest
    fn search_leaf(leaf: &Leaf, points: &[Point]) -> [f64; LEAF] {
        leaf.squared_distances(points)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::{Streams, uniform};
    use crate::testing;

    #[test]
    fn every_route_equals_a_scalar_search() {
        let rng = &mut Streams::new(31).get(0);
        let task = &Task::default();
        let mut tiled = 0;
        for (trial, window) in testing::windows().iter().cycle().take(45).enumerate() {
            let pixel = Point::new(0.01 + 0.02 * uniform(rng), 0.01 + 0.02 * uniform(rng));
            let reach = 0.3 * uniform(rng);
            let count = if trial < 40 { 1 + (150.0 * uniform(rng)) as usize } else { 9000 };
            let grid: Vec<f64> = (0..=50).map(|k| reach * f64::from(k) / 50.0).collect();
            let radii = Radii::new(&grid, window.resolution());
            let points = testing::binomial(window, count, rng);
            for censoring in [Censoring::KaplanMeier, Censoring::Border, Censoring::None] {
                let curve = |fill: &dyn Fn(&mut Tally)| {
                    let mut tally = Tally::default();
                    let mut curve = grid.clone();
                    tally.reset(grid.len(), censoring);
                    fill(&mut tally);
                    tally.distribution(censoring, &mut curve);
                    curve.into_iter().map(f64::to_bits).collect::<Vec<_>>()
                };
                let scalar = curve(&|tally| {
                    let cases = window.pixel_centres(pixel).into_iter().map(|u| {
                        let nearest = points.iter().map(|&p| (p - u).norm()).fold(1e9, f64::min);
                        let border = window.border_distance(u);
                        (radii.bin(nearest) as u32, radii.bin(border) as u32, nearest > border)
                    });
                    tally.add(censoring, 1, cases);
                });
                let mut locations = TestLocations::new(window, pixel, &radii).unwrap();
                tiled += usize::from(locations.raster_for(&points).is_some());
                for _ in 0..2 {
                    let found = curve(&|tally| {
                        let space = &mut Workspace::default();
                        locations.tally(&points, (&radii, censoring), space, tally, task).unwrap();
                    });
                    assert_eq!(found, scalar);
                    locations.raster = None;
                }
            }
        }
        assert!(tiled > 40);
    }
}
