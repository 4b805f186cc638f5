//! Windows, patterns and their recording.

use std::sync::Arc;

use coppice_core::data::{Dataset, Domain, Layout, Pattern, TimeSteps};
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
        Ok(Pattern {
            points: self.points()?,
            times: self.times.clone(),
            types: self.types.clone(),
            values: self.values.clone(),
        })
    }

    /// Fails unless the pattern lies in the domain.
    pub fn within(&self, domain: &Domain) -> Result<Pattern> {
        let pattern = self.build()?;
        Dataset::one(domain, &pattern).check().map(|()| pattern)
    }

    /// The patterns that it joins, each with its marks. Without ends it is one pattern.
    pub fn split(&self) -> Result<Vec<Pattern>> {
        let joined = self.build()?;
        let Some(&last) = self.ends.last() else { return Ok(vec![joined]) };
        if !self.ends.is_sorted() || last != joined.len() || !joined.has_whole_marks() {
            return Err(Error::input("A pattern has lost some of its points. Build it again."));
        }
        let starts = [0].iter().chain(&self.ends);
        let part = |(&start, &end)| joined.select(&(start..end).collect::<Vec<_>>());
        Ok(starts.zip(&self.ends).map(part).collect())
    }

    /// The same, and fails unless each lies in its domain.
    pub fn split_within(&self, layout: &Layout) -> Result<Vec<Pattern>> {
        let patterns = self.split()?;
        layout.dataset(&patterns)?.check().map(|()| patterns)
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
    /// Whether R sent a list of patterns. A list of one is still pooled, and joined in replies.
    pub fn is_several(&self) -> bool {
        matches!(self.window, WindowSpec::Several { .. })
    }

    pub fn layout(&self) -> Result<Arc<Layout>> {
        let WindowSpec::Several { domains, of_pattern } = &self.window else {
            return Ok(Arc::new(self.build()?.into()));
        };
        let domains = domains.iter().map(Self::build).collect::<Result<_>>()?;
        Layout::new(domains, of_pattern.clone()).map(Arc::new)
    }

    /// The domain of one pattern.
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
            WindowSpec::Several { .. } => {
                return Err(Error::input("This method takes one pattern at a time."));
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
