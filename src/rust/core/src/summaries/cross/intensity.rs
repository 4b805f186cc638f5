//! The intensity of each point's own type, which the inhomogeneous summaries divide by.

use std::sync::Arc;

use super::types::types_of;
use crate::data::Pattern;
use crate::summaries::{Floored, PointIntensity};
use crate::{Result, Task};

/// An estimated intensity is estimated again for each pattern.
pub trait TypedIntensity: Send + Sync {
    fn at_typed_points(&self, pattern: &Pattern, task: &Task) -> Result<Vec<f64>>;

    /// Each type's intensity everywhere, if it has a floor. Summaries then use these instead.
    fn floored(&self, _: &Pattern) -> Result<Option<Vec<Floored>>> {
        Ok(None)
    }

    /// That of all the types together, which a summary to any type needs.
    fn merged(&self) -> Option<&dyn PointIntensity> {
        None
    }
}

pub struct WithMerged(pub Arc<dyn TypedIntensity>, pub Arc<dyn PointIntensity>);

impl TypedIntensity for WithMerged {
    fn at_typed_points(&self, pattern: &Pattern, task: &Task) -> Result<Vec<f64>> {
        self.0.at_typed_points(pattern, task)
    }

    fn merged(&self) -> Option<&dyn PointIntensity> {
        Some(&*self.1)
    }
}

/// The values at the points of one pattern.
impl TypedIntensity for Vec<f64> {
    fn at_typed_points(&self, _: &Pattern, _: &Task) -> Result<Vec<f64>> {
        Ok(self.clone())
    }
}

/// One intensity for each type, which sees only the points of that type.
pub struct IntensityByType(pub Vec<Arc<dyn PointIntensity>>);

impl TypedIntensity for IntensityByType {
    fn at_typed_points(&self, pattern: &Pattern, task: &Task) -> Result<Vec<f64>> {
        let labels = types_of(pattern)?;
        let mut values = vec![f64::NAN; labels.len()];
        for (kind, intensity) in (0..).zip(&self.0) {
            let members: Vec<usize> = (0..labels.len()).filter(|&k| labels[k] == kind).collect();
            if !members.is_empty() {
                let found = intensity.at_points(&pattern.select(&members).points, task)?;
                members.iter().zip(found).for_each(|(&k, value)| values[k] = value);
            }
        }
        Ok(values)
    }
}
