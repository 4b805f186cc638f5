//! The events of one pattern and type, as the Hawkes likelihood sees them.

use std::cell::RefCell;
use std::f64::consts::TAU;
use std::ops::Range;

use super::edges::InsideShares;
use super::ties::{self, Factor};
use crate::data::{Domain, TimeSpan};
use crate::fitting::sample::Member;
use crate::geometry::{EventGrid, Point};
use crate::numerics::lanes;
use crate::process::{Surface, mean_fade};
use crate::random::Streams;
use crate::{Result, Task};

/// An event triggers nothing where `r^2 / (2 sigma^2) + t / delay` is over this, which leaves out
/// 1e-5 of its offspring.
const CUTOFF: f64 = 14.0;
/// What an event probably came from.
#[derive(Clone, Default)]
pub struct Ancestry {
    pub immigrant: f64,
    /// The likeliest parent among the pattern's events, with its chance.
    pub parent: Option<(usize, f64)>,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) struct Trigger {
    pub sigma: f64,
    pub delay: f64,
}

#[derive(Clone, Copy)]
pub(super) struct Model<'a> {
    pub immigrants: &'a Surface,
    pub mu: f64,
    pub trigger: Trigger,
    /// The events for each immigrant. The unseen ones follow the immigrants' trend at this level.
    pub multiple: f64,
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

pub(super) struct Series<'a> {
    pub domain: &'a Domain,
    /// Each event's index in the pattern. The events are put in order of time.
    order: Vec<usize>,
    /// The blocks of events that share a step, and the first event of each event's block.
    blocks: Vec<Range<usize>>,
    block_starts: Vec<usize>,
    /// The events, and then the nodes.
    points: Vec<Point>,
    spans: Vec<TimeSpan>,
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
    pub fn volume(self, step: f64) -> f64 {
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
    fn new(series: &'a Series, trigger: Trigger) -> Self {
        let count = series.order.len();
        let spans = &series.spans[..count];
        let starts: Vec<f64> = spans.iter().map(|span| span.start).collect();
        let frame = series.domain.window.frame();
        let reach = trigger.sigma * (2.0 * CUTOFF).sqrt();
        Self {
            spans,
            block_starts: &series.block_starts,
            trigger,
            grid: EventGrid::new(&series.points[..count], &starts, frame, reach),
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

impl<'a> Series<'a> {
    /// The unseen events' part is integrated at so many `nodes`.
    pub fn new(member: &Member<'a>, nodes: usize, early: f64, task: &'a Task) -> Self {
        let (domain, pattern) = (member.domain, &member.pattern);
        let rng = &mut Streams::new(0).get(0);
        let spans = domain.spans(pattern);
        let (order, blocks) = ties::blocks(&pattern.points, &spans);
        let mut block_starts: Vec<usize> = (0..order.len()).collect();
        blocks.iter().for_each(|block| block_starts[block.clone()].fill(block.start));
        let (mut points, mut spans): (Vec<_>, Vec<_>) =
            order.iter().map(|&event| (pattern.points[event], spans[event])).unzip();
        points.extend((0..nodes).map(|_| domain.window.sample(rng)));
        let time = |node: usize| domain.duration() * (node as f64 + 0.5) / nodes as f64;
        spans.extend((0..nodes).map(|node| TimeSpan::of(time(node), None)));
        let shares = RefCell::new(InsideShares::new(&domain.window, points.clone()));
        let known = RefCell::default();
        Self { domain, order, blocks, block_starts, points, spans, early, shares, known, task }
    }

    /// How many events a Poisson process would have within the cutoff.
    pub fn neighbours(&self, trigger: Trigger) -> f64 {
        let share = trigger.volume(self.domain.time_step()) / self.domain.volume();
        share.min(1.0) * self.order.len() as f64
    }

    /// Appends the log intensity at each event to the `terms`, and returns the intensity's integral.
    pub fn evaluate(&self, model: Model, terms: &mut Vec<f64>) -> Result<f64> {
        let (mut intensities, integral) = self.outside_rates(model)?;
        let mut factor = Factor::default();
        for block in &self.blocks {
            self.task.check()?;
            factor.eliminate(
                &mut intensities[block.clone()],
                self.link(block, model.mu, model.trigger),
            );
        }
        terms.extend(intensities.into_iter().map(f64::ln));
        Ok(integral)
    }

    /// For each event, in the pattern's order.
    pub fn ancestry(
        &self,
        model @ Model { mu, trigger, immigrants, .. }: Model,
    ) -> Result<Vec<Ancestry>> {
        let task = self.task;
        let (mut intensities, _) = self.outside_rates(model)?;
        // A source's chance is its rate times the event's weight.
        let mut weights: Vec<f64> = intensities.iter().map(|rate| rate.recip()).collect();
        let mut likeliest: Vec<Option<(usize, f64)>> = vec![None; weights.len()];
        let mut offer = |event: usize, parent: usize, chance: f64| {
            if chance > likeliest[event].map_or(0.0, |best| best.1) {
                likeliest[event] = Some((self.order[parent], chance));
            }
        };
        let mut factor = Factor::default();
        for block in &self.blocks {
            task.check()?;
            let (pivots, link) = (&mut intensities[block.clone()], self.link(block, mu, trigger));
            factor.eliminate(pivots, &link);
            for (i, row) in factor.inverse(pivots).chunks(block.len()).enumerate() {
                weights[block.start + i] = row[i];
                for (j, shared) in row.iter().enumerate() {
                    offer(block.start + i, block.start + j, link(i, j) * (row[i] - shared));
                }
            }
        }
        let parents = Parents::new(self, trigger);
        for (slot, event) in parents.grid.events.iter().enumerate() {
            task.check()?;
            let weight = mu * weights[event.source];
            parents.for_each(slot, |parent, density| offer(event.source, parent, weight * density));
        }
        let rates = immigrants.rates(&self.points, &self.spans, self.domain.duration());
        let mut found = vec![Ancestry::default(); weights.len()];
        for (event, &index) in self.order.iter().enumerate() {
            found[index] =
                Ancestry { immigrant: rates[event] * weights[event], parent: likeliest[event] };
        }
        Ok(found)
    }

    fn triggered(&self, trigger: Trigger) -> Result<Triggered> {
        const BLOCK: usize = 4096;
        let (count, length) = (self.order.len(), self.domain.duration());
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
        let spell = length / (self.points.len() - count) as f64;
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
        Model { immigrants, mu, trigger, multiple }: Model,
    ) -> Result<(Vec<f64>, f64)> {
        let mut known = self.known.borrow_mut();
        if known.iter().all(|triggered| triggered.trigger != trigger) {
            known.insert(0, self.triggered(trigger)?);
            known.truncate(3);
        }
        let Triggered { sums, unseen, exposure, .. } =
            known.iter().find(|triggered| triggered.trigger == trigger).expect("it is there");
        let rates = immigrants.rates(&self.points, &self.spans, self.domain.duration());
        let (count, level) = (sums.len(), mu * multiple);
        let at_nodes =
            lanes::sum(&rates[count..], &unseen[count..], &rates[count..], |rate, share, _| {
                rate * share
            });
        let at_event =
            |((sum, rate), unseen): ((&f64, &f64), &f64)| rate * (1.0 + level * unseen) + mu * sum;
        let mean = immigrants.mean() + level * at_nodes / (rates.len() - count) as f64;
        let integral = self.domain.volume() * mean + mu * exposure;
        Ok((sums.iter().zip(&rates).zip(unseen).map(at_event).collect(), integral))
    }
}
