//! Keeps the area that repelling points exclude within the area that each has.
//!
//! That is the condition for a determinantal process to exist, and for Isham's approximation to be
//! valid. So a search measures an open spacing or strength as a share of what the intensity allows.

use std::f64::consts::PI;

use crate::description::{Located, Role};

/// The indices of the parameters of one repelling process.
pub(super) struct Repulsion {
    intensity: usize,
    /// A determinantal spacing, or the strength of a step.
    pub capped: usize,
    /// The range of that step.
    range: Option<usize>,
    /// The most that the excluded area may be, over the area that each point has.
    load: f64,
}

impl Repulsion {
    /// `None` unless the part repels and is given by its intensity.
    pub fn of(part: Located) -> Option<Self> {
        let intensity = part.find(Role::Intensity)?;
        if let Some(capped) = part.with_role(|role| matches!(role, Role::Spacing { .. })).next() {
            return Some(Self { intensity, capped, range: None, load: 1.0 });
        }
        let step = part.children().next()?;
        Some(Self {
            intensity,
            capped: step.find(Role::Strength)?,
            range: step.find(Role::Range),
            load: 1.0,
        })
    }

    /// A determinantal process keeps its limit, as it does not exist beyond it.
    pub fn allow(&mut self, load: f64) {
        self.load = self.range.map_or(1.0, |_| load);
    }

    /// The squared radius of the disc that each point may exclude.
    fn room(&self, values: &[f64]) -> f64 {
        self.load / (PI * values[self.intensity])
    }

    /// Turns an open share into its value. Otherwise lowers the range or the intensity if it must,
    /// and says which. `fixed` is NaN for the open parameters.
    pub fn constrain(&self, fixed: &[f64], matched: &[usize], values: &mut [f64]) -> Option<usize> {
        let Self { intensity, capped, range, .. } = *self;
        let room = self.room(values);
        if fixed[capped].is_nan() {
            values[capped] = match range {
                Some(range) => {
                    1.0 - values[capped] * (values[range].powi(2) / room).recip().min(1.0)
                }
                None if values[capped].is_nan() => room.sqrt(),
                None => room.sqrt() * values[capped],
            };
            return None;
        }
        let load = match range {
            Some(range) => values[range].powi(2) / room * (1.0 - values[capped]),
            None => values[capped].powi(2) / room,
        };
        if load > 1.0
            && let Some(range) = range.filter(|&range| fixed[range].is_nan())
        {
            values[range] /= load.sqrt();
            return Some(range);
        }
        (load > 1.0 && fixed[intensity].is_nan() && !matched.contains(&intensity)).then(|| {
            values[intensity] /= load;
            intensity
        })
    }

    /// The share that the capped parameter's value stands for.
    pub fn share(&self, values: &[f64]) -> f64 {
        let room = self.room(values);
        match self.range {
            Some(range) => (1.0 - values[self.capped]) * (values[range].powi(2) / room).max(1.0),
            None => values[self.capped] / room.sqrt(),
        }
    }
}
