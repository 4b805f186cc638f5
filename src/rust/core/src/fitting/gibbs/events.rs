//! A pattern as a pseudolikelihood sees it.

use std::cell::OnceCell;
use std::iter::repeat;

use crate::data::Pattern;
use crate::geometry::{Coverage, Grid, Point, Window};
use crate::process::{Factor, Geyer, Neighbour, Pairwise, Term};
use crate::{Result, Task};

/// Discs of one `kind` do the same to the nodes within them.
pub(super) struct Disc {
    pub centre: Point,
    pub radius: f64,
    pub kind: u64,
}

pub(super) struct Events<'a> {
    window: &'a Window,
    pub grid: Grid,
    /// By slot. They are zero for a pattern without times.
    pub times: Vec<f64>,
}

impl<'a> Events<'a> {
    pub fn new(Pattern { points, times, .. }: &Pattern, window: &'a Window) -> Self {
        let mut grid = Grid::default();
        grid.fill(points, window.frame(), (window.area() / points.len().max(1) as f64).sqrt());
        let times = (0..points.len())
            .map(|slot| times.as_ref().map_or(0.0, |times| times[grid.source(slot)]))
            .collect();
        Self { window, grid, times }
    }

    /// The other events within about `reach` of the one in `slot`. Each squared distance is less
    /// its rounding error, so that a pair exactly at a range is within it.
    pub fn neighbours(&self, slot: usize, reach: f64) -> impl Iterator<Item = (usize, Point, f64)> {
        let others = self
            .grid
            .near(self.grid.point(slot), 1.000_001 * reach)
            .filter(move |&(other, _)| other != slot);
        others.map(|(other, lag)| {
            (other, lag, (lag.norm() * (1.0 - 1e-13) - self.window.resolution()).max(0.0).powi(2))
        })
    }

    fn linked(&self, slot: usize, geyer: &Geyer) -> impl Iterator<Item = (usize, Neighbour)> {
        self.neighbours(slot, geyer.r).filter_map(move |(other, _, squared)| {
            let time_lag = (self.times[other] - self.times[slot]).abs() * (1.0 - 1e-12);
            geyer
                .links(squared, time_lag)
                .then_some((other, Neighbour { squared, time_lag, others: 0 }))
        })
    }

    /// Each event's number of neighbours.
    pub fn neighbour_counts(&self, geyer: &Geyer) -> Vec<u32> {
        (0..self.times.len()).map(|slot| self.linked(slot, geyer).count() as u32).collect()
    }

    /// The factor that a term gives each of the events in `slots`, given all the others. A pair within
    /// a hard core is taken to be `rounding` farther apart.
    pub fn factors(&self, term: &Term, slots: &[usize], rounding: f64) -> Vec<f64> {
        let reach = term.reach();
        let slots = slots.iter().copied();
        let coverage = &mut Coverage::default();
        match term {
            Term::Pair(pair) => {
                let pairs = Pairwise(|squared: f64| match pair.factor(squared) {
                    0.0 if rounding > 0.0 => pair.factor((squared.sqrt() + rounding).powi(2)),
                    factor => factor,
                });
                let around =
                    |slot| self.neighbours(slot, reach).map(|(.., squared)| Neighbour::at(squared));
                slots.map(|slot| pairs.among(around(slot))).collect()
            }
            Term::Geyer(geyer) => {
                let counts = self.neighbour_counts(geyer);
                let counted = |(other, neighbour): (usize, Neighbour)| Neighbour {
                    others: counts[other].saturating_sub(1),
                    ..neighbour
                };
                slots.map(|slot| geyer.among(self.linked(slot, geyer).map(counted))).collect()
            }
            Term::Area(area) => slots
                .map(|slot| {
                    area.ln_factor(
                        self.neighbours(slot, reach)
                            .map(|(other, lag, _)| (lag, self.times[other] - self.times[slot])),
                        coverage,
                    )
                    .exp()
                })
                .collect(),
        }
    }

    /// The factor that a term gives a new point at each of some places, which come with their times.
    pub fn factors_at(
        &self,
        term: &Term,
        places: impl Iterator<Item = (Point, f64)>,
        task: &Task,
    ) -> Result<Vec<f64>> {
        let (reach, coverage, counts) = (term.reach(), &mut Coverage::default(), OnceCell::new());
        let factor = |(p, time): (Point, f64)| {
            task.check()?;
            let near = self.grid.near(p, reach);
            Ok(match term {
                Term::Pair(pair) => near.map(|(_, lag)| pair.factor(lag.norm_squared())).product(),
                Term::Geyer(geyer) => geyer.among(near.map(|(slot, lag)| Neighbour {
                    squared: lag.norm_squared(),
                    time_lag: (self.times[slot] - time).abs(),
                    others: counts.get_or_init(|| self.neighbour_counts(geyer))[slot],
                })),
                Term::Area(area) => {
                    let lags = near.map(|(slot, lag)| (lag, self.times[slot] - time));
                    area.ln_factor(lags, coverage).exp()
                }
            })
        };
        places.map(factor).collect()
    }

    /// The discs that decide the terms' factors at any place, if those are step functions. Times
    /// must not matter.
    pub fn discs(&self, terms: &[Term]) -> Option<Vec<Disc>> {
        let mut discs = Vec::new();
        for (term, index) in terms.iter().zip(0_u64..) {
            let mut add = |radius: f64, kinds: &mut dyn Iterator<Item = u32>| {
                discs.extend((0..self.times.len()).zip(kinds).map(|(slot, kind)| Disc {
                    centre: self.grid.point(slot),
                    radius,
                    kind: index << 32 | u64::from(kind),
                }));
            };
            match term {
                Term::Geyer(geyer) => {
                    // A new neighbour adds 1, nothing, or the saturation's fraction.
                    let room = |count| (geyer.saturation - f64::from(count)).clamp(0.0, 1.0);
                    let counts = self.neighbour_counts(geyer).into_iter();
                    add(geyer.r, &mut counts.map(|count| (room(count) as f32).to_bits()));
                }
                _ => term
                    .steps()?
                    .into_iter()
                    .zip(0..)
                    .for_each(|(r, step)| add(r, &mut repeat(step))),
            }
        }
        Some(discs)
    }
}
