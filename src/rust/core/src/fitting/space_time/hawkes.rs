//! Maximum likelihood for the space-time Hawkes process.
//!
//! The conditional intensity is the immigrants' rate, plus what earlier events trigger. Its integral
//! counts only the offspring that would land in the window before the period's end. Events outside
//! the window or before the period are unseen, and what they trigger is taken at its mean.
//!
//! A rounded time is uniform in its step, so each rate is a mean over the steps of its events.

use std::cell::RefCell;
use std::f64::consts::TAU;
use std::ops::Range;

use super::edges::InsideShares;
use super::ties::{self, Factor};
use super::{LogAxis, Separable, best_descent};
use crate::data::{Pattern, TimeSpan};
use crate::description::{Family, Role};
use crate::fitting::estimator::{Diagnostics, Estimate};
use crate::fitting::one_pattern::PatternEstimator;
use crate::geometry::{EventGrid, Point};
use crate::numerics::lanes;
use crate::numerics::minimise::{Objective, UNBOUNDED};
use crate::process::mean_fade;
use crate::random::Streams;
use crate::{Error, Result, Task};

/// An event triggers nothing where `r^2 / (2 sigma^2) + t / delay` is over this, which leaves out
/// 1e-5 of its offspring.
const CUTOFF: f64 = 14.0;
/// The places and times at which the unseen events' part is integrated.
const NODES: usize = 2000;
/// The share of the period whose events show how many came just before it.
const EARLY: f64 = 0.1;
/// The most events that a Poisson process may have within the cutoff, which keeps the cost linear.
const MOST_NEIGHBOURS: f64 = 5000.0;
/// The search starts from the best few of the scales that give so many, with these shapes.
const FIRST_NEIGHBOURS: [f64; 5] = [0.01, 0.2, 2.0, 20.0, 150.0];
const FIRST_SHAPES: [f64; 4] = [0.02, 0.2, 2.0, 20.0];
const DESCENTS: usize = 2;

pub struct HawkesLikelihood {
    family: Family,
    trend: Separable,
    /// The indices of `kappa`, `mu`, `sigma` and `delay`.
    positions: [usize; 4],
}

/// What an event probably came from.
#[derive(Clone, Default)]
pub struct Ancestry {
    pub immigrant: f64,
    /// The likeliest parent among the pattern's events, with its chance.
    pub parent: Option<(usize, f64)>,
}

#[derive(Clone, Copy, PartialEq)]
struct Trigger {
    sigma: f64,
    delay: f64,
}

/// What depends on the trigger alone, for each event and then each node.
struct Triggered {
    trigger: Trigger,
    /// The events' sums of the densities of earlier ones.
    sums: Vec<f64>,
    /// The unseen events' sum, over the rate of all events in the domain.
    unseen: Vec<f64>,
    /// The events' offspring in the domain, over `mu`.
    exposure: f64,
}

struct Problem<'a> {
    fit: &'a HawkesLikelihood,
    /// Each event's index in the pattern. The events are put in order of time.
    order: Vec<usize>,
    /// The blocks of events that share a step, and the first event of each event's block.
    blocks: Vec<Range<usize>>,
    block_starts: Vec<usize>,
    /// The events, and then the nodes.
    points: Vec<Point>,
    spans: Vec<TimeSpan>,
    /// The Poisson coefficients. The trend's coordinates, which come after the axes, are steps from them.
    coefficients: Vec<f64>,
    axes: Vec<LogAxis>,
    /// The rate at the period's start, as a multiple of what the Poisson trend says.
    early: f64,
    shares: RefCell<InsideShares<'a>>,
    /// The last few, as differences change the other parameters one at a time.
    known: RefCell<Vec<Triggered>>,
    task: &'a Task,
}

impl Trigger {
    /// The density of offspring at a lag in space and a time lag, over its peak.
    #[inline]
    fn decay(self) -> impl Fn(Point, f64) -> f64 {
        let (per_square, per_time) = (0.5 / (self.sigma * self.sigma), self.delay.recip());
        let floor = (-CUTOFF).exp();
        move |lag, time_lag| {
            let exponent = lag.norm_squared() * per_square + time_lag * per_time;
            // Ending at zero keeps the likelihood continuous.
            if exponent < CUTOFF { (lanes::exp(-exponent) - floor).max(0.0) } else { 0.0 }
        }
    }

    fn peak(self) -> f64 {
        (TAU * self.sigma * self.sigma * self.delay).recip()
    }

    /// The peak density of the offspring that come in their parent's own step.
    fn peak_within(self, span: TimeSpan) -> f64 {
        self.peak() * (1.0 - mean_fade(span.width(), self.delay)) * self.delay / span.width()
    }

    /// The volume within the cutoff, for times that are rounded to `step`.
    fn volume(self, step: f64) -> f64 {
        0.5 * TAU * CUTOFF * self.sigma.powi(2) * (CUTOFF * self.delay + step)
    }
}

/// The events that can have triggered each one, but for those of its own block.
struct Parents<'a> {
    spans: &'a [TimeSpan],
    block_starts: &'a [usize],
    trigger: Trigger,
    grid: EventGrid,
    /// Each event's `mean_fade()` over its span, and the width of the widest span.
    fades: Vec<f64>,
    widest: f64,
}

impl<'a> Parents<'a> {
    fn new(problem: &'a Problem, trigger: Trigger) -> Self {
        let count = problem.order.len();
        let spans = &problem.spans[..count];
        let starts: Vec<f64> = spans.iter().map(|span| span.start).collect();
        let frame = problem.fit.trend.domain.window.frame();
        let reach = trigger.sigma * (2.0 * CUTOFF).sqrt();
        Self {
            spans,
            block_starts: &problem.block_starts,
            trigger,
            grid: EventGrid::new(&problem.points[..count], &starts, frame, reach),
            fades: spans.iter().map(|span| mean_fade(span.width(), trigger.delay)).collect(),
            widest: spans.iter().map(|span| span.width()).fold(0.0, f64::max),
        }
    }

    /// Visits those of the event in `slot`, each with its density.
    #[inline]
    fn for_each(&self, slot: usize, mut visit: impl FnMut(usize, f64)) {
        let Self { spans, block_starts, trigger, grid, fades, widest } = self;
        let (event, decay) = (grid.events[slot], trigger.decay());
        let peak = trigger.peak() * fades[event.source];
        grid.for_each_earlier(slot, CUTOFF * trigger.delay + widest, |other| {
            let lag = event.location - other.location;
            if other.time == event.time {
                // Between two blocks of a step, one direction of triggering stands for both.
                if *widest > 0.0 && other.source < block_starts[event.source] {
                    let peak = trigger.peak_within(spans[event.source]);
                    visit(other.source, 2.0 * peak * decay(lag, 0.0));
                }
            } else if *widest > 0.0 {
                let time_lag = (event.time - spans[other.source].end).max(0.0);
                visit(other.source, peak * fades[other.source] * decay(lag, time_lag));
            } else {
                visit(other.source, peak * decay(lag, event.time - other.time));
            }
        });
    }
}

impl HawkesLikelihood {
    pub fn new(family: Family, trend: Separable) -> Result<Self> {
        let roles = [Role::Intensity, Role::Branching, Role::Length, Role::Duration];
        let [Some(kappa), Some(mu), Some(sigma), Some(delay)] =
            roles.map(|role| family.root().find(role))
        else {
            return Err(Error::input("Only a Hawkes model has this likelihood."));
        };
        Ok(Self { family, trend, positions: [kappa, mu, sigma, delay] })
    }

    /// The step of the times, or zero if they are exact.
    fn step(&self) -> f64 {
        self.trend.domain.time_steps.as_ref().map_or(0.0, |steps| steps.mean_step())
    }

    fn problem<'a>(&'a self, pattern: &Pattern, task: &'a Task) -> Result<Problem<'a>> {
        let Separable { domain, length, .. } = &self.trend;
        let rng = &mut Streams::new(0).get(0);
        let spans = self.trend.spans(pattern)?;
        let (order, blocks) = ties::blocks(&pattern.points, &spans);
        let mut block_starts: Vec<usize> = (0..order.len()).collect();
        blocks.iter().for_each(|block| block_starts[block.clone()].fill(block.start));
        let (mut points, mut spans): (Vec<_>, Vec<_>) =
            order.iter().map(|&event| (pattern.points[event], spans[event])).unzip();
        let share_early = |span: &TimeSpan| match EARLY * length - span.start {
            left if left > 0.0 => (left / span.width()).min(1.0),
            _ => 0.0,
        };
        let seen: f64 = spans.iter().map(share_early).sum();
        points.extend((0..NODES).map(|_| domain.window.sample(rng)));
        spans.extend(
            (0..NODES).map(|node| TimeSpan::of(length * (node as f64 + 0.5) / NODES as f64, None)),
        );
        let coefficients = self.trend.fit(pattern)?;
        let time_trend = &self.trend.surface(&coefficients).season;
        let spells = (EARLY * time_trend.len() as f64).ceil() as usize;
        let share = EARLY * (time_trend[..spells].iter().sum::<f64>() / spells as f64)
            / (time_trend.iter().sum::<f64>() / time_trend.len() as f64);
        let side = domain.window.area().sqrt();
        let ranges = [
            (Role::Branching, [1e-3, 10.0]),
            (Role::Length, [1e-6 * side, 0.25 * side]),
            (Role::Duration, [(1e-8 * length).max(1e-3 * self.step()), 0.5 * length]),
        ];
        Ok(Problem {
            fit: self,
            order,
            blocks,
            block_starts,
            axes: ranges
                .into_iter()
                .filter_map(|(role, range)| LogAxis::of(&self.family, role, range))
                .collect(),
            early: (seen + 1.0) / (share * pattern.len() as f64 + 1.0),
            shares: RefCell::new(InsideShares::new(&domain.window, points.clone())),
            known: RefCell::default(),
            points,
            spans,
            coefficients,
            task,
        })
    }

    /// For each event, given an estimate's values.
    pub fn ancestry(
        &self,
        pattern: &Pattern,
        values: &[f64],
        task: &Task,
    ) -> Result<Vec<Ancestry>> {
        let problem = self.problem(pattern, task)?;
        let (parameters, given) =
            values.split_at_checked(self.family.own_parameters.len()).unwrap_or_default();
        if parameters.is_empty()
            || given.len() != if self.trend.is_given { problem.coefficients.len() } else { 0 }
        {
            return Err(Error::input("The fit's values do not match its model. Fit it again."));
        }
        let [kappa, mu, sigma, delay] = self.positions.map(|position| parameters[position]);
        let coefficients = if self.trend.is_given { given.to_vec() } else { vec![kappa.ln()] };
        let trigger = Trigger { sigma, delay };
        let (mut intensities, _) = problem.outside_rates(&coefficients, mu, trigger)?;
        // A source's chance is its rate times the event's weight.
        let mut weights: Vec<f64> = intensities.iter().map(|rate| rate.recip()).collect();
        let mut likeliest: Vec<Option<(usize, f64)>> = vec![None; weights.len()];
        let mut offer = |event: usize, parent: usize, chance: f64| {
            if chance > likeliest[event].map_or(0.0, |best| best.1) {
                likeliest[event] = Some((problem.order[parent], chance));
            }
        };
        let mut factor = Factor::default();
        for block in &problem.blocks {
            task.check()?;
            let (pivots, link) =
                (&mut intensities[block.clone()], problem.link(block, mu, trigger));
            factor.eliminate(pivots, &link);
            for (i, row) in factor.inverse(pivots).chunks(block.len()).enumerate() {
                weights[block.start + i] = row[i];
                for (j, shared) in row.iter().enumerate() {
                    offer(block.start + i, block.start + j, link(i, j) * (row[i] - shared));
                }
            }
        }
        let parents = Parents::new(&problem, trigger);
        for (slot, event) in parents.grid.events.iter().enumerate() {
            task.check()?;
            let weight = mu * weights[event.source];
            parents.for_each(slot, |parent, density| offer(event.source, parent, weight * density));
        }
        let (rates, _) = self.trend.rates(&coefficients, &problem.points, &problem.spans);
        let mut found = vec![Ancestry::default(); weights.len()];
        for (event, &index) in problem.order.iter().enumerate() {
            found[index] =
                Ancestry { immigrant: rates[event] * weights[event], parent: likeliest[event] };
        }
        Ok(found)
    }
}

impl Problem<'_> {
    fn triggered(&self, trigger: Trigger) -> Result<Triggered> {
        const BLOCK: usize = 4096;
        let (count, length) = (self.order.len(), self.fit.trend.length);
        let parents = Parents::new(self, trigger);
        let blocks = self.task.quiet().map(count.div_ceil(BLOCK), |block, task| {
            let sum = |slot: usize| {
                let mut sum = 0.0;
                parents.for_each(slot, |_, density| sum += density);
                task.check().map(|()| sum)
            };
            (block * BLOCK..count.min((block + 1) * BLOCK)).map(sum).collect::<Result<Vec<_>>>()
        })?;
        let mut sums = vec![0.0; count];
        parents
            .grid
            .events
            .iter()
            .zip(blocks.concat())
            .for_each(|(event, sum)| sums[event.source] = sum);
        let inside = self.shares.borrow_mut().at(trigger.sigma, self.task)?;
        let fade = |time: f64| (-time / trigger.delay).exp();
        // Each node has a spell of its own, and takes the mean over it, as the fading may be quick.
        let spell = length / NODES as f64;
        let in_spell = mean_fade(spell, trigger.delay);
        let unseen = |(index, (inside, span)): (usize, (&f64, &TimeSpan))| {
            let before = match index.checked_sub(count) {
                Some(node) => in_spell * fade(spell * node as f64),
                None => parents.fades[index] * fade(span.start),
            };
            self.early * before + (1.0 - before) * (1.0 - inside).max(0.0)
        };
        let exposure = (inside.iter().zip(&self.spans).zip(&parents.fades))
            .map(|((inside, span), in_span)| inside * (1.0 - in_span * fade(length - span.end)))
            .sum();
        Ok(Triggered {
            trigger,
            sums,
            unseen: inside.iter().zip(&self.spans).enumerate().map(unseen).collect(),
            exposure,
        })
    }

    /// The rate at which either of two events of a block triggers the other.
    fn link(
        &self,
        block: &Range<usize>,
        mu: f64,
        trigger: Trigger,
    ) -> impl Fn(usize, usize) -> f64 {
        let (points, decay) = (&self.points[block.clone()], trigger.decay());
        let peak = mu * trigger.peak_within(self.spans[block.start]);
        move |i, j| peak * decay(points[i] - points[j], 0.0)
    }

    /// Each event's rate from all sources outside its block, and the whole intensity's integral.
    fn outside_rates(
        &self,
        coefficients: &[f64],
        mu: f64,
        trigger: Trigger,
    ) -> Result<(Vec<f64>, f64)> {
        let mut known = self.known.borrow_mut();
        if known.iter().all(|triggered| triggered.trigger != trigger) {
            known.insert(0, self.triggered(trigger)?);
            known.truncate(3);
        }
        let Triggered { sums, unseen, exposure, .. } =
            known.iter().find(|triggered| triggered.trigger == trigger).expect("it is there");
        let (rates, mean) = self.fit.trend.rates(coefficients, &self.points, &self.spans);
        let (count, volume) = (sums.len(), self.fit.trend.domain.volume());
        // The unseen events follow the immigrants' trend, at the level of the seen ones.
        let level = mu * count as f64 / (volume * mean);
        let at_nodes =
            lanes::sum(&rates[count..], &unseen[count..], &rates[count..], |rate, share, _| {
                rate * share
            });
        let at_event =
            |((sum, rate), unseen): ((&f64, &f64), &f64)| rate * (1.0 + level * unseen) + mu * sum;
        let integral = volume * (mean + level * at_nodes / NODES as f64) + mu * exposure;
        Ok((sums.iter().zip(&rates).zip(unseen).map(at_event).collect(), integral))
    }

    /// The family's values and the trend's coefficients.
    fn values(&self, x: &[f64]) -> (Vec<f64>, Vec<f64>) {
        let HawkesLikelihood { family, trend, positions } = self.fit;
        let mut values = LogAxis::values(&self.axes, family, x);
        let steps = &x[self.axes.len()..];
        if steps.is_empty() {
            let level = values[positions[0]].ln();
            return (values, vec![level]);
        }
        let coefficients = trend.moved(&self.coefficients, steps);
        values[positions[0]] = trend.rates(&coefficients, &[], &[]).1;
        (values, coefficients)
    }

    /// Half the events are immigrants, and the trigger has one of several sizes and shapes.
    fn starts(&self) -> Vec<Vec<f64>> {
        let HawkesLikelihood { family, trend, positions } = self.fit;
        let side = trend.domain.window.area().sqrt();
        let start = |neighbours: f64, shape: f64| {
            let unit = Trigger { sigma: side, delay: shape * trend.length };
            let volume = neighbours * trend.domain.volume() / self.order.len() as f64;
            // A delay far under the step would start where the likelihood is flat.
            let delay =
                ((volume / unit.volume(0.0)).cbrt() * unit.delay).max(0.2 * self.fit.step());
            let sigma = (volume / Trigger { sigma: 1.0, delay }.volume(self.fit.step())).sqrt();
            let mut values = [0.0; 4];
            for (&position, value) in positions.iter().zip([1.0, 0.5, sigma, delay]) {
                values[position] = value;
            }
            let mut x: Vec<f64> = self
                .axes
                .iter()
                .map(|axis| values[axis.position].ln().clamp(axis.bounds.0, axis.bounds.1))
                .collect();
            if family.own_parameters[positions[0]].fixed().is_none() {
                x.push(-std::f64::consts::LN_2);
                x.resize(self.axes.len() + self.coefficients.len(), 0.0);
            }
            x
        };
        let mut starts: Vec<_> = FIRST_NEIGHBOURS
            .iter()
            .flat_map(|&neighbours| FIRST_SHAPES.map(|shape| start(neighbours, shape)))
            .collect();
        starts.dedup();
        starts
    }

    fn neighbours(&self, trigger: Trigger) -> f64 {
        let share = (trigger.volume(self.fit.step()) / self.fit.trend.domain.volume()).min(1.0);
        share * self.order.len() as f64
    }
}

/// The terms are the log intensities at the events, and last the integral.
impl Objective for Problem<'_> {
    fn evaluate(&self, x: &[f64], terms: &mut Vec<f64>) -> Result<f64> {
        let (values, coefficients) = self.values(x);
        let [_, mu, sigma, delay] = self.fit.positions.map(|position| values[position]);
        let trigger = Trigger { sigma, delay };
        if self.neighbours(trigger) > MOST_NEIGHBOURS {
            return Ok(f64::INFINITY);
        }
        let (mut intensities, integral) = self.outside_rates(&coefficients, mu, trigger)?;
        let mut factor = Factor::default();
        for block in &self.blocks {
            self.task.check()?;
            factor.eliminate(&mut intensities[block.clone()], self.link(block, mu, trigger));
        }
        *terms = intensities.into_iter().map(f64::ln).collect();
        let loss = integral - terms.iter().sum::<f64>();
        terms.push(integral);
        Ok(if loss.is_finite() { loss } else { f64::INFINITY })
    }

    fn unit(&self, _: f64) -> f64 {
        1.0
    }

    /// The squares of the events' scores estimate the information.
    fn derivatives(&self, terms: &[f64], slopes: &mut Vec<f64>, curvatures: &mut Vec<f64>) {
        let count = terms.len() - 1;
        *slopes = [vec![-1.0; count], vec![1.0]].concat();
        *curvatures = [vec![1.0; count], vec![0.0]].concat();
    }
}

impl PatternEstimator for HawkesLikelihood {
    fn estimate(&self, pattern: &Pattern, task: &Task) -> Result<Estimate> {
        let problem = self.problem(pattern, task)?;
        let starts = problem.starts();
        let mut bounds: Vec<_> = problem.axes.iter().map(|axis| axis.bounds).collect();
        bounds.resize(starts[0].len(), UNBOUNDED);
        let best = best_descent(&problem, (starts, DESCENTS), &bounds, 1e-4)?;
        if !best.loss.is_finite() {
            return Err(Error::Limit(format!(
                "With this `sigma` and `delay`, each event has over {MOST_NEIGHBOURS} others that may \
                 have triggered it. Shorten one, or leave it open."
            )));
        }
        let (values, coefficients) = problem.values(&best.x);
        let [.., sigma, delay] = self.positions.map(|position| values[position]);
        let mut on_bound = LogAxis::on_bound(&problem.axes, &best.x);
        if problem.neighbours(Trigger { sigma, delay }) > 0.9 * MOST_NEIGHBOURS {
            on_bound.extend(&self.positions[2..]);
        }
        let estimate = self.trend.estimate(&self.family, values, &coefficients, best.loss)?;
        Ok(Estimate { converged: best.converged, on_bound, ..estimate })
    }

    /// The evidence is the root of twice the gain over the Poisson process with the same trend.
    fn diagnose(&self, pattern: &Pattern, estimate: &Estimate, _: &Task) -> Result<Diagnostics> {
        let (rates, _) = self.trend.rates(
            &self.trend.fit(pattern)?,
            &pattern.points,
            &self.trend.spans(pattern)?,
        );
        let plain = rates.iter().map(|rate| 1.0 - rate.ln()).sum::<f64>();
        Ok(Diagnostics {
            clustering: Some((2.0 * (plain - estimate.loss)).max(0.0).sqrt()),
            ..Diagnostics::default()
        })
    }
}
