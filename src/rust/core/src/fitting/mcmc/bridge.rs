//! Moves between the modes of a posterior.
//!
//! A chain names a few axes along which modes may lie apart. Copies of the chains survey each axis,
//! under a density that is lowered wherever they have been (Lidmar 2012). If they find mass far
//! away, the density in the valley between is lifted until chains can walk across (Berg and Neuhaus
//! 1992). Each draw then has a weight that undoes the lift, so a poor survey costs only time.

use std::collections::BTreeMap;

use super::{MarkovChain, Walker, advance};
use crate::numerics::convergence::{Convergence, median};
use crate::numerics::order::sort_by_value;
use crate::{Result, Task};

/// A survey goes this far below the peak of the log density. A normal law is there at 6 bins.
const DEPTH: f64 = 18.0;
/// A bridge spans the bins whose log density is within `HIGH` of the peak, and is built if they
/// cover over `LONG` bins. Those of a normal law cover eight.
const HIGH: f64 = 8.0;
const LONG: f64 = 12.0;
/// A chain that spent this share of its time beyond that span was in a mode of no weight.
const STRAY: f64 = 0.02;
/// The memory of a survey and of a settled bridge, in autocorrelation times.
const MEMORY: [f64; 2] = [0.7, 8.0];
/// A survey that finds a wide range goes on this many times as long, and as slowly.
const SLOWER: f64 = 3.0;
const SHORTEST_TIME: f64 = 4.0;
/// The valley is lifted to this multiple of the mean density, which at most triples the cost.
const LEVEL: f64 = 2.0;
/// The distance between the quartiles of the standard normal law.
const QUARTILES: f64 = 1.349;

/// The lift of the log density is the largest of theirs.
#[derive(Clone, Default)]
pub struct Bridges(Vec<Bridge>);

#[derive(Clone)]
pub(super) struct Bridge {
    axis: usize,
    /// Bins count from the centre of the first mode, and are as wide as its standard deviation.
    centre: f64,
    width: f64,
    /// The autocorrelation time within that mode.
    time: f64,
    /// The estimate of the log density, which is zero in the other bins.
    heights: BTreeMap<i64, f64>,
    /// The lift raises the log density to `level`, and is constant beyond the bins of `span`.
    level: f64,
    span: [i64; 2],
    /// The visits to a bin that weigh as much as its present estimate.
    memory: f64,
}

impl Bridges {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn lift(&self, place: &[f64]) -> f64 {
        self.0.iter().map(|bridge| bridge.gap(place)).fold(0.0, f64::max)
    }

    /// Seeks other modes than those of the walkers' `places`. If there are any, or if a walker was in
    /// a mode of no weight, the walkers are replaced by ones with no draws yet. A `scout` is already
    /// in another mode. No stage takes over `budget` iterations.
    pub(super) fn build<C: MarkovChain>(
        walkers: &mut Vec<Walker<C>>,
        places: &[Vec<Vec<f64>>],
        surveys: Vec<Bridge>,
        mut scout: Option<C>,
        budget: usize,
        task: &Task,
    ) -> Result<Self> {
        let mut bridges = Self::default();
        for mut bridge in surveys {
            let chains = walkers.iter().map(|walker| walker.chain.clone()).chain(scout.take());
            let mut copies: Vec<_> = chains.map(Walker::new).collect();
            bridge.survey(&mut copies, budget, task)?;
            let has_strayed = |places: &Vec<Vec<f64>>| {
                let outside = places.iter().filter(|place| !bridge.spans(place)).count();
                outside as f64 > STRAY * places.len() as f64
            };
            let is_needed = bridge.length() > LONG;
            if is_needed || places.iter().any(has_strayed) {
                bridge.gather(&mut copies);
                *walkers = copies.split_off(copies.len() - walkers.len());
            }
            bridges.0.extend(is_needed.then_some(bridge));
        }
        let mut done = 0;
        while done < budget
            && let Some(bridge) = bridges.0.iter().find(|one| one.memory < MEMORY[1] * one.time)
        {
            let count = bridge.memory.max(bridge.time) as usize;
            let places = advance(walkers, &bridges, count, false, task)?;
            bridges.learn(&places);
            done += count;
        }
        Ok(bridges)
    }

    /// Corrects the bridges by the `places` that were visited under them.
    pub(super) fn learn(&mut self, places: &[Vec<Vec<f64>>]) {
        let visits: Vec<_> = places.iter().flatten().map(|p| (&p[..], self.lift(p))).collect();
        for bridge in &mut self.0 {
            let total = bridge.raise(visits.iter().copied());
            bridge.memory += total / bridge.length();
            bridge.set_level();
        }
    }

    /// The fewest times that chains with these `places` went between the end quarters of a span.
    pub(super) fn crossings(&self, places: &[Vec<Vec<f64>>]) -> f64 {
        let of_chain = |bridge: &Bridge, places: &[Vec<f64>]| {
            let middle = 0.5 * (bridge.span[0] + bridge.span[1]) as f64;
            let offsets = places.iter().map(|place| bridge.position(place) - middle);
            let at_ends = offsets.filter(|offset| offset.abs() > 0.25 * bridge.length());
            let sides: Vec<bool> = at_ends.map(|offset| offset > 0.0).collect();
            sides.windows(2).filter(|pair| pair[0] != pair[1]).count() as f64
        };
        let total = |bridge| places.iter().map(|places| of_chain(bridge, places)).sum();
        self.0.iter().map(total).fold(f64::INFINITY, f64::min)
    }
}

impl Bridge {
    /// The start of a survey, from each chain's `places`. It follows the later half of the middle
    /// chain, as others may have changed modes. `None` if that one has not moved along the axis.
    pub(super) fn new(places: &[Vec<Vec<f64>>], axis: usize) -> Option<Self> {
        let describe = |places: &Vec<Vec<f64>>| {
            let mut values: Vec<f64> =
                places[places.len() / 2..].iter().map(|place| place[axis]).collect();
            let time = values.len() as f64 / Convergence::new(&values, 1).ess;
            values.sort_unstable_by(f64::total_cmp);
            let spread = values[3 * values.len() / 4] - values[values.len() / 4];
            [spread / QUARTILES, median(&values), time]
        };
        let mut chains: Vec<_> = places.iter().map(describe).collect();
        let mut middle = |by: usize| {
            sort_by_value(&mut chains, |chain| chain[by]);
            chains[(chains.len() - 1) / 2]
        };
        let ([width, centre, _], [.., time]) = (middle(0), middle(2));
        (width > 0.0).then(|| Self {
            axis,
            centre,
            width,
            time: time.max(SHORTEST_TIME),
            heights: BTreeMap::new(),
            level: 0.0,
            span: [i32::MIN, i32::MAX].map(i64::from),
            memory: 0.0,
        })
    }

    /// Whether a place is too far below the first mode to be part of it.
    pub(super) fn is_below(&self, place: &[f64]) -> bool {
        self.position(place) < -0.25 * LONG
    }

    fn position(&self, place: &[f64]) -> f64 {
        (place[self.axis] - self.centre) / self.width
    }

    /// Whether a place is in the span, or within a bin of it.
    fn spans(&self, place: &[f64]) -> bool {
        (self.span[0] as f64 - 1.0..=self.span[1] as f64 + 1.0).contains(&self.position(place))
    }

    fn length(&self) -> f64 {
        (self.span[1] - self.span[0] + 1) as f64
    }

    fn peak(&self) -> f64 {
        self.heights.values().copied().fold(0.0, f64::max)
    }

    /// How far the log density is below the level.
    fn gap(&self, place: &[f64]) -> f64 {
        let position = self.position(place).clamp(self.span[0] as f64, self.span[1] as f64);
        let part = |(bin, share)| share * self.heights.get(&bin).unwrap_or(&0.0);
        self.level - nearest_bins(position).map(part).iter().sum::<f64>()
    }

    /// Raises the heights where there were visits, each a place with its lift. Returns how many
    /// those would have been if the density were level.
    fn raise<'a>(&mut self, visits: impl Iterator<Item = (&'a [f64], f64)>) -> f64 {
        let mut counts = BTreeMap::new();
        for (place, lift) in visits {
            let weight = (self.gap(place) - lift).exp();
            for (bin, share) in nearest_bins(self.position(place)) {
                if (self.span[0]..=self.span[1]).contains(&bin) {
                    *counts.entry(bin).or_insert(0.0) += share * weight;
                }
            }
        }
        for (&bin, count) in &counts {
            *self.heights.entry(bin).or_default() += (count / self.memory).ln_1p();
        }
        counts.values().sum()
    }

    /// Fills the density for one autocorrelation time, and widens the `ranges` that each walker has
    /// covered. The memory is `slowness` times the usual.
    fn fill<C: MarkovChain>(
        &mut self,
        walkers: &mut [Walker<C>],
        ranges: &mut [[f64; 2]],
        slowness: f64,
        task: &Task,
    ) -> Result<()> {
        // Walkers take longer to cross a wide range, so it must be filled more slowly.
        self.memory =
            slowness * MEMORY[0] * self.time * (self.heights.len() as f64 / LONG).max(1.0);
        let bridges = Bridges(vec![self.clone()]);
        let places = advance(walkers, &bridges, self.time as usize, false, task)?;
        self.raise(places.iter().flatten().map(|place| (&place[..], bridges.lift(place))));
        self.level = self.peak();
        for (range, places) in ranges.iter_mut().zip(&places) {
            for position in places.iter().map(|place| self.position(place)) {
                *range = [range[0].min(position), range[1].max(position)];
            }
        }
        Ok(())
    }

    /// Goes on until it is deep enough, every walker has been to the peak, and one is on high ground.
    /// Then it sets the span.
    fn survey<C: MarkovChain>(
        &mut self,
        walkers: &mut [Walker<C>],
        budget: usize,
        task: &Task,
    ) -> Result<()> {
        let mut ranges = vec![[f64::INFINITY, f64::NEG_INFINITY]; walkers.len()];
        let starts: Vec<_> = walkers.iter().map(|walker| walker.chain.place()).collect();
        let mut first_done = None;
        for round in 1..=budget.div_ceil(self.time as usize) {
            self.fill(walkers, &mut ranges, first_done.map_or(1.0, |_| SLOWER), task)?;
            let peak = self.heights.iter().find(|(_, height)| **height == self.level);
            let peak = peak.map_or(0.0, |(&bin, _)| bin as f64);
            let has_met =
                ranges.iter().all(|range| range[0] <= peak + 1.0 && peak - 1.0 <= range[1]);
            let is_high = |walker: &Walker<C>| self.gap(&walker.chain.place()) < 0.5 * HIGH;
            if self.level > DEPTH && has_met && walkers.iter().any(is_high) {
                // The first filling tells more of where walkers started than of the modes' weights.
                let is_wide = self.heights.len() as f64 > 1.4 * LONG;
                if !is_wide
                    || round as f64 >= SLOWER * f64::from(*first_done.get_or_insert(round as u32))
                {
                    break;
                }
            }
        }
        let is_apart = |range: &&[f64; 2]| {
            ranges.iter().any(|other| other[0] > range[1] || other[1] < range[0])
        };
        let apart: Vec<i64> = (ranges.iter().zip(&starts))
            .filter(|(range, _)| is_apart(range))
            .map(|(_, start)| self.position(start) as i64)
            .collect();
        let high = self.heights.iter().filter(|(_, height)| **height > self.level - HIGH);
        // Modes whose walkers never met have unknown weights. They stay, and the chains will disagree.
        let bins = high.map(|(&bin, _)| bin).chain(apart);
        self.span = [bins.clone().min(), bins.max()].map(|end| end.unwrap_or(0));
        self.set_level();
        Ok(())
    }

    /// Brings the walkers that are beyond the span to one that is within it.
    fn gather<C: MarkovChain>(&self, walkers: &mut [Walker<C>]) {
        let (within, beyond): (Vec<_>, Vec<_>) = (walkers.iter_mut())
            .map(|walker| &mut walker.chain)
            .partition(|chain| self.spans(&chain.place()));
        for (chain, other) in beyond.into_iter().zip(within.iter().cycle()) {
            chain.copy_state(other);
        }
    }

    fn set_level(&mut self) {
        let heights = || self.heights.range(self.span[0]..=self.span[1]).map(|(_, &height)| height);
        let peak = heights().fold(0.0, f64::max);
        let mass: f64 = heights().map(|height| (height - peak).exp()).sum();
        self.level = peak + (LEVEL * mass / self.length()).ln().min(0.0);
    }
}

/// The bins on either side of a position, with their shares of it.
fn nearest_bins(position: f64) -> [(i64, f64); 2] {
    let below = position.floor();
    [(below as i64, 1.0 - (position - below)), (below as i64 + 1, position - below)]
}
