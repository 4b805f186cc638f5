//! A Gibbs chain's changing set of points, on a grid of cells.

use std::iter::successors;

use fearless_simd::{f32x16, mask32x8, prelude::*, u32x16};

use super::torus::{SimulationTorus, Site};
use crate::geometry::{Frame, Point};
use crate::numerics::lanes;
use crate::numerics::packs::{HALF, LANES, Pack, lanes_of, on_packs};
use crate::random::{Generator, below};

pub(super) const NOBODY: u32 = u32::MAX;
/// Cells are sized for this many points, so that few need a second block.
const POINTS_PER_CELL: f64 = 5.0;
/// Distances are shortened by more than their rounding error, which keeps hard cores whole.
const SHORTENING: f64 = 1.0 - 5e-7;
/// A squared distance that is out of reach.
const FAR: f32 = 4.0;
const LANE_NUMBERS: [u32; LANES] = [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15];

/// Slots for some of a cell's points. Searching whole blocks takes no guesses about how many
/// points a cell has, which the processor would mostly get wrong.
#[derive(Clone)]
#[repr(align(64))]
struct Block {
    xs: [u32; LANES],
    ys: [u32; LANES],
}

/// Which of a block's slots are taken, and the cell's next block.
#[derive(Clone, Copy)]
struct Link {
    taken: u16,
    next: u32,
}

const VACANT: Block = Block { xs: [0; LANES], ys: [0; LANES] };
const LAST: Link = Link { taken: 0, next: NOBODY };

/// The points within reach of a site, with distances in units of the reach. The buffers are reused
/// from step to step.
#[derive(Default)]
pub(in crate::models) struct Found {
    count: usize,
    slots: Vec<u32>,
    squares: Vec<f32>,
}

impl Found {
    pub fn slots(&self) -> &[u32] {
        &self.slots[..self.count]
    }

    pub fn squares(&self) -> &[f32] {
        &self.squares[..self.count]
    }

    /// The squares, filled up with some that are out of reach.
    pub fn packs(&self) -> &[Pack] {
        self.squares[..self.count.next_multiple_of(LANES)].as_chunks().0
    }

    #[cold]
    fn grow(&mut self) {
        let room = 2 * self.slots.len() + 4 * LANES;
        self.slots.resize(room, NOBODY);
        self.squares.resize(room, FAR);
    }
}

/// Points, each in a slot that it keeps until it is removed. Cells are at least twice the
/// potential's reach across, so a search meets four of them.
pub(in crate::models) struct CellGrid<'a> {
    torus: &'a SimulationTorus,
    /// The distance between sites, in units of the reach.
    step: [f32; 2],
    /// The factors of none, one and more neighbours, if every one counts alike.
    powers: Option<(f64, [f64; 64])>,
    shape: [u32; 2],
    /// Each cell's first block, and then the further ones.
    blocks: Vec<Block>,
    links: Vec<Link>,
    spare_blocks: Vec<u32>,
    members: Vec<u32>,
}

impl<'a> CellGrid<'a> {
    pub fn new(torus: &'a SimulationTorus, expected_count: f64) -> Self {
        let size = torus.frame().size();
        let reach = torus.potential.reach();
        let cells = expected_count / POINTS_PER_CELL + 4.0;
        let side = (2.001 * reach).max((size.x * size.y / cells).sqrt());
        let shape = [size.x, size.y].map(|length| ((length / side).min(cells) as u32).max(2));
        let cells = shape[0] as usize * shape[1] as usize;
        let powers = |factor: f64| (factor, std::array::from_fn(|count| factor.powi(count as i32)));
        Self {
            torus,
            step: [torus.step().x, torus.step().y].map(|step| (SHORTENING * step / reach) as f32),
            powers: torus.potential.plateau().map(powers),
            shape,
            blocks: vec![VACANT; cells],
            links: vec![LAST; cells],
            spare_blocks: Vec::new(),
            members: Vec::new(),
        }
    }

    pub fn torus(&self) -> &'a SimulationTorus {
        self.torus
    }

    /// The slots of the points that may change.
    pub fn members(&self) -> &[u32] {
        &self.members
    }

    pub fn points(&self) -> impl Iterator<Item = Point> {
        self.members.iter().map(|&slot| self.torus.point(self.site(slot)))
    }

    /// Every slot is below this, until the next point is added.
    pub fn slot_count(&self) -> usize {
        LANES * self.blocks.len()
    }

    #[inline]
    pub fn site(&self, slot: u32) -> Site {
        let (block, lane) = (&self.blocks[slot as usize / LANES], slot as usize % LANES);
        Site { x: block.xs[lane], y: block.ys[lane] }
    }

    /// From a site to the point in a slot, the shorter way round the torus.
    #[inline]
    pub fn lag(&self, site: Site, slot: u32) -> Point {
        let Site { x, y } = self.site(slot);
        let [x, y] = [x.wrapping_sub(site.x), y.wrapping_sub(site.y)].map(u32::cast_signed);
        Point::new(f64::from(x) * self.torus.step().x, f64::from(y) * self.torus.step().y)
    }

    #[inline(always)]
    fn column_and_row(&self, site: Site) -> [u32; 2] {
        let along =
            |coordinate: u32, count: u32| ((u64::from(coordinate) * u64::from(count)) >> 32) as u32;
        [along(site.x, self.shape[0]), along(site.y, self.shape[1])]
    }

    #[inline]
    fn cell(&self, site: Site) -> u32 {
        let [column, row] = self.column_and_row(site);
        row * self.shape[0] + column
    }

    /// The four cells that may hold neighbours of a site.
    #[inline(always)]
    fn cells_near(&self, site: Site) -> [u32; 4] {
        let pair = |coordinate: u32, count: u32| {
            let upper = ((u64::from(coordinate) * u64::from(count) + (1 << 31)) >> 32) as u32;
            [if upper == 0 { count } else { upper } - 1, if upper == count { 0 } else { upper }]
        };
        let [left, right] = pair(site.x, self.shape[0]);
        let [lower, upper] = pair(site.y, self.shape[1]);
        let [lower, upper] = [lower * self.shape[0], upper * self.shape[0]];
        [lower + left, lower + right, upper + left, upper + right]
    }

    /// Adds a member, and returns its slot.
    #[inline]
    pub fn insert(&mut self, site: Site) -> u32 {
        let slot = self.freeze(site);
        self.members.push(slot);
        slot
    }

    /// Adds a point that interacts with the members but is not one of them.
    #[inline]
    pub fn freeze(&mut self, site: Site) -> u32 {
        let mut block = self.cell(site) as usize;
        while self.links[block].taken == u16::MAX {
            if self.links[block].next == NOBODY {
                self.links[block].next = self.new_block();
            }
            block = self.links[block].next as usize;
        }
        let lane = self.links[block].taken.trailing_ones() as usize;
        self.links[block].taken |= 1 << lane;
        (self.blocks[block].xs[lane], self.blocks[block].ys[lane]) = (site.x, site.y);
        (block * LANES + lane) as u32
    }

    #[cold]
    fn new_block(&mut self) -> u32 {
        self.spare_blocks.pop().unwrap_or_else(|| {
            self.blocks.push(VACANT);
            self.links.push(LAST);
            self.blocks.len() as u32 - 1
        })
    }

    /// A uniformly chosen place among the members, of which there must be some.
    #[inline]
    pub fn choose(&self, rng: &mut Generator) -> usize {
        below(rng, self.members.len())
    }

    /// Takes out the member at a place, and returns the slot that it had.
    #[inline]
    pub fn remove(&mut self, position: usize) -> u32 {
        let slot = self.members.swap_remove(position);
        let block = slot as usize / LANES;
        self.links[block].taken &= !(1 << (slot as usize % LANES));
        if block >= (self.shape[0] * self.shape[1]) as usize && self.links[block].taken == 0 {
            self.release_block_of(slot);
        }
        slot
    }

    #[cold]
    fn release_block_of(&mut self, slot: u32) {
        let block = slot / LANES as u32;
        let leads_to_it = |&earlier: &u32| self.links[earlier as usize].next == block;
        let before = self.blocks_of(self.cell(self.site(slot))).find(leads_to_it);
        self.links[before.expect("a further block") as usize].next =
            std::mem::replace(&mut self.links[block as usize], LAST).next;
        self.spare_blocks.push(block);
    }

    /// Removes the members whose slots fail the test.
    pub fn retain(&mut self, keeps: impl Fn(u32) -> bool) {
        for position in (0..self.members.len()).rev() {
            if !keeps(self.members[position]) {
                self.remove(position);
            }
        }
    }

    fn blocks_of(&self, cell: u32) -> impl Iterator<Item = u32> {
        let next = |&block: &u32| Some(self.links[block as usize].next).filter(|&k| k != NOBODY);
        successors(Some(cell), next)
    }

    fn slots_of(&self, block: u32) -> impl Iterator<Item = u32> + use<> {
        let lanes = lanes_of(self.links[block as usize].taken.into());
        lanes.map(move |lane| block * LANES as u32 + lane as u32)
    }

    /// The squared distances to a block's slots, and the bits of those that hold a neighbour.
    #[inline(always)]
    fn measure<S: Simd>(&self, simd: S, block: u32, site: Site, except: u32) -> (f32x16<S>, u64) {
        let Block { xs, ys } = &self.blocks[block as usize];
        let x: f32x16<S> = (u32x16::load_array_ref(simd, xs) - site.x).cast_signed().to_float();
        let y: f32x16<S> = (u32x16::load_array_ref(simd, ys) - site.y).cast_signed().to_float();
        let (x, y) = (x * self.step[0], y * self.step[1]);
        let squares = x * x + y * y;
        let excepted = u64::from(except / LANES as u32 == block) << (except % LANES as u32);
        let others = u64::from(self.links[block as usize].taken) & !excepted;
        (squares, squares.simd_le(1.0).to_bitmask() & others)
    }

    /// Finds the points within reach of a site, but for the one in the slot `except`.
    pub fn search(&self, site: Site, except: u32, found: &mut Found) {
        while !self.try_search::<true>(site, except, found) {
            found.grow();
        }
    }

    /// The same, with or without the slots. Returns `false` if the buffers are too short.
    #[inline]
    fn try_search<const SLOTS: bool>(&self, site: Site, except: u32, found: &mut Found) -> bool {
        let (slots, squares) = (&mut found.slots[..], &mut found.squares[..]);
        let count = on_packs!(simd => {
            let mut count = 0;
            for mut block in self.cells_near(site) {
                while block != NOBODY {
                    let (lanes, bits) = self.measure(simd, block, site, except);
                    let numbers = u32x16::load_array(simd, LANE_NUMBERS) + block * LANES as u32;
                    let (lanes, numbers) = (lanes.split(), numbers.split());
                    for (lanes, numbers, bits) in
                        [(lanes.0, numbers.0, bits & 255), (lanes.1, numbers.1, bits >> HALF)]
                    {
                        let is_near = mask32x8::from_bitmask(simd, bits);
                        lanes.compress(is_near).store_slice(squares.get_mut(count..count + HALF)?);
                        if SLOTS {
                            numbers.compress(is_near).store_slice(slots.get_mut(count..count + HALF)?);
                        }
                        count += bits.count_ones() as usize;
                    }
                    block = self.links[block as usize].next;
                }
            }
            f32x16::splat(simd, FAR).store_slice(squares.get_mut(count..count + LANES)?);
            Some(count)
        });
        found.count = count.unwrap_or(0);
        count.is_some()
    }

    /// Visits the slots within reach of a site, for as long as `visit` says. It is quicker than a
    /// search if they are few.
    #[inline]
    pub fn visit_near(&self, site: Site, mut visit: impl FnMut(u32) -> bool) {
        let mut blocks = self.cells_near(site);
        while blocks != [NOBODY; 4] {
            let mut bits = on_packs!(simd => {
                let mut bits = 0;
                for (k, &block) in blocks.iter().enumerate() {
                    if block != NOBODY {
                        bits |= self.measure(simd, block, site, NOBODY).1 << (LANES * k);
                    }
                }
                bits
            });
            while bits != 0 {
                let bit = bits.trailing_zeros();
                bits &= bits - 1;
                if !visit(blocks[bit as usize / LANES] * LANES as u32 + bit % LANES as u32) {
                    return;
                }
            }
            blocks =
                blocks.map(|block| self.links.get(block as usize).map_or(NOBODY, |link| link.next));
        }
    }

    fn count_near(&self, site: Site, except: u32) -> u32 {
        on_packs!(simd => {
            let mut count = 0;
            for mut block in self.cells_near(site) {
                while block != NOBODY {
                    count += self.measure(simd, block, site, except).1.count_ones();
                    block = self.links[block as usize].next;
                }
            }
            count
        })
    }

    /// The product of the pairwise factors of a site with those points.
    #[inline]
    pub fn factor(&self, site: Site, except: u32, found: &mut Found) -> f64 {
        if let Some((factor, powers)) = &self.powers {
            let count = self.count_near(site, except);
            return powers.get(count as usize).map_or_else(|| factor.powi(count as i32), |&p| p);
        }
        while !self.try_search::<false>(site, except, found) {
            found.grow();
        }
        match self.torus.potential.ln_product(found.packs()) {
            f32::NEG_INFINITY => 0.0,
            ln_product => lanes::exp(f64::from(ln_product)),
        }
    }

    /// Makes the points in `frame` the members, and freezes the rest. The frame may cross the
    /// torus's sides, but is no larger than the torus.
    pub fn focus(&mut self, frame: Frame) {
        let [left, bottom] = self.column_and_row(self.torus.site(frame.low));
        let (size, whole) = (frame.size(), self.torus.frame().size());
        let span = |share: f64, count: u32| ((share * f64::from(count)) as u32 + 2).min(count);
        let [columns, rows] = self.shape;
        let mut members = std::mem::take(&mut self.members);
        members.clear();
        for row in (0..span(size.y / whole.y, rows)).map(|k| (bottom + k) % rows) {
            for column in (0..span(size.x / whole.x, columns)).map(|k| (left + k) % columns) {
                let slots = self.blocks_of(row * columns + column).flat_map(|k| self.slots_of(k));
                members.extend(slots.filter(|&slot| self.torus.is_within(self.site(slot), frame)));
            }
        }
        self.members = members;
    }

    /// Makes every point a member again.
    pub fn unfocus(&mut self) {
        self.members = (0..self.blocks.len() as u32).flat_map(|k| self.slots_of(k)).collect();
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::*;
    use crate::models::interactions::Strauss;
    use crate::process::{Potential, Term};
    use crate::random::Streams;

    #[test]
    fn searches_counts_and_foci_equal_brute_force_round_the_torus() {
        let rng = &mut Streams::new(41).get(0);
        for reach in [0.03, 0.11, 0.2, 0.25] {
            let potential = Potential::new(vec![Term::pair(Strauss::new(0.9, reach).unwrap())]);
            let frame = Frame::new([5.0, 6.5], [-1.0, 0.0]);
            let torus = SimulationTorus::new(frame, 1.0, &Arc::new(potential));
            // Too few cells, and many removals, make blocks come and go.
            let mut grid = CellGrid::new(&torus, 100.0);
            for change in [1500, -1450, 250_i32] {
                for _ in 0..change.abs() {
                    if change > 0 {
                        grid.insert(Site::uniform(rng));
                    } else {
                        grid.remove(grid.choose(rng));
                    }
                }
            }
            grid.unfocus();
            let mut points: Vec<_> = grid.members().iter().copied().zip(grid.points()).collect();
            points.sort_unstable_by_key(|member| member.0);
            assert_eq!(points.len(), 300);
            let copies = |p: Point| {
                (0..9)
                    .map(move |k| p + Point::new(1.5 * f64::from(k / 3 - 1), f64::from(k % 3 - 1)))
            };
            let slots_where = |test: &dyn Fn(Point) -> bool| -> Vec<u32> {
                points
                    .iter()
                    .filter(|member| copies(member.1).any(test))
                    .map(|member| member.0)
                    .collect()
            };
            let sorted = |slots: &[u32]| {
                let mut slots = slots.to_vec();
                slots.sort_unstable();
                slots
            };
            let found = &mut Found::default();
            for &(slot, p) in &points {
                let site = torus.site(p);
                assert_eq!(site, grid.site(slot));
                let mut near = slots_where(&|q| (q - p).norm() <= reach);
                near.retain(|&other| other != slot);
                assert_eq!(grid.factor(site, slot, found), 0.9_f64.powi(near.len() as i32));
                grid.search(site, slot, found);
                assert_eq!(sorted(found.slots()), near);
                let mut visited = Vec::new();
                grid.visit_near(site, |other| {
                    visited.extend((other != slot).then_some(other));
                    true
                });
                assert_eq!(sorted(&visited), near);
                for (&other, &squared) in found.slots().iter().zip(found.squares()) {
                    let exact = grid.lag(site, other).norm_squared() / (reach * reach);
                    assert!((1.0 - 2e-6..1.0).contains(&(f64::from(squared) / exact)));
                }

                let block = Frame { low: p - Point::new(0.3, 0.2), high: p + Point::new(0.4, 0.5) };
                grid.focus(block);
                assert_eq!(sorted(grid.members()), slots_where(&|q| block.contains(q)));
            }
        }
    }
}
