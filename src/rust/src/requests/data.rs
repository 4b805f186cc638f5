//! Windows, patterns and their recording.

use std::sync::Arc;

use coppice_core::data::{Domain, Pattern, TimeSteps};
use coppice_core::geometry::{Frame, Mask, Point, Recording, Rounding, Window};
use coppice_core::{Error, Result};
use serde::Deserialize;

#[derive(Deserialize, Clone)]
#[serde(deny_unknown_fields)]
pub struct PatternSpec {
    x: Vec<f64>,
    y: Vec<f64>,
    times: Option<Vec<f64>>,
    /// Counted from zero.
    types: Option<Vec<u32>>,
    values: Option<Vec<f64>>,
    /// If it joins several patterns: where each ends.
    #[serde(default)]
    ends: Vec<usize>,
}

impl PatternSpec {
    pub fn points(&self) -> Result<Vec<Point>> {
        if self.x.len() != self.y.len() {
            return Err(Error::input(
                "The pattern has unequal numbers of x and y. Build it again.",
            ));
        }
        Ok(self.x.iter().zip(&self.y).map(|(&x, &y)| Point::new(x, y)).collect())
    }

    pub fn build(&self) -> Result<Pattern> {
        if !self.ends.is_sorted() || self.ends.last().is_some_and(|&end| end != self.x.len()) {
            return Err(Error::input("A pattern has lost some of its points. Build it again."));
        }
        Ok(Pattern {
            points: self.points()?,
            times: self.times.clone(),
            types: self.types.clone(),
            values: self.values.clone(),
            ends: self.ends.clone(),
        })
    }

    /// Fails unless the pattern lies in the domain.
    pub fn within(&self, domain: &Domain) -> Result<Pattern> {
        let pattern = self.build()?;
        domain.check(&pattern).map(|()| pattern)
    }
}

#[derive(Deserialize, Clone)]
#[serde(deny_unknown_fields, rename_all = "snake_case")]
enum WindowSpec {
    Rectangle {
        xrange: [f64; 2],
        yrange: [f64; 2],
    },
    Polygonal(Vec<PatternSpec>),
    Mask {
        xrange: [f64; 2],
        yrange: [f64; 2],
        rows: usize,
        inside: Vec<bool>,
    },
    /// The distinct domains of several patterns, and each one's place among them from zero.
    Several {
        domains: Vec<DomainSpec>,
        of_pattern: Vec<usize>,
    },
}

#[derive(Deserialize, Clone)]
#[serde(deny_unknown_fields)]
pub struct DomainSpec {
    window: WindowSpec,
    period: Option<f64>,
    time_steps: Option<TimeStepsSpec>,
    types: Option<u32>,
}

impl DomainSpec {
    pub fn build(&self) -> Result<Domain> {
        let window = match self.window {
            WindowSpec::Rectangle { xrange, yrange } => {
                Window::rectangle(Frame::new(xrange, yrange))
            }
            WindowSpec::Polygonal(ref rings) => {
                Window::polygon(rings.iter().map(PatternSpec::points).collect::<Result<_>>()?)
            }
            WindowSpec::Mask { xrange, yrange, rows, ref inside } => {
                Mask { frame: Frame::new(xrange, yrange), rows, inside: inside.clone() }.to_window()
            }
            WindowSpec::Several { ref domains, ref of_pattern } => {
                let domains = domains.iter().map(Self::build).collect::<Result<_>>()?;
                return Domain::several(domains, of_pattern.clone());
            }
        };
        Ok(Domain {
            window: Arc::new(window?),
            period: self.period,
            time_steps: self
                .time_steps
                .as_ref()
                .zip(self.period)
                .map(|(steps, length)| steps.build(length))
                .transpose()?,
            types: self.types,
            layout: None,
        })
    }
}

#[derive(Deserialize, Clone)]
#[serde(deny_unknown_fields)]
struct TimeStepsSpec {
    step: f64,
    /// A time at which a step starts.
    origin: f64,
    /// The times at which steps meet, if they are of unequal length.
    edges: Option<Vec<f64>>,
}

impl TimeStepsSpec {
    fn build(&self, length: f64) -> Result<TimeSteps> {
        let even = Rounding { step: self.step, origin: self.origin };
        TimeSteps::new(even, self.edges.as_deref(), length)
    }
}

#[derive(Deserialize, Clone, Copy)]
#[serde(deny_unknown_fields)]
pub struct RecordingSpec {
    step: [f64; 2],
    origin: [f64; 2],
    angle: Option<f64>,
    duplicates: bool,
}

impl RecordingSpec {
    pub fn build(self) -> Recording {
        let axes = [0, 1].map(|axis| Rounding { step: self.step[axis], origin: self.origin[axis] });
        Recording { axes, angle: self.angle.unwrap_or(0.0), keeps_duplicates: self.duplicates }
    }
}
