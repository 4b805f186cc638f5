//! The area interaction, in space and in space and time.
use crate::error::positive;
use crate::process::{Area, Term};

use super::bounded;
use crate::description::{Declared, Description, Role, unconstrained};
/// Each value of its range costs as much as a dozen of another interaction's, so it tries few.
pub(super) static AREA: Description = Description {
    kind: "area",
    model_name: Some("area_interaction"),
    parameters: &[Declared::new("eta", Role::Factor), Declared::new("r", Role::Range)],
    switches: &[],
    adjective: |_| "Area-interaction".into(),
    settle: unconstrained,
    category: bounded(16, false, |part| {
        Ok(vec![Term::Area(Area::new(part.get("eta")?, part.get("r")?, f64::INFINITY)?)])
    }),
};

pub(super) static AREA_TIME: Description = Description {
    kind: "area_time",
    model_name: None,
    parameters: &[
        Declared::new("eta", Role::Factor),
        Declared::new("r", Role::Range),
        Declared::new("duration", Role::Duration),
    ],
    switches: &[],
    adjective: |_| "Space-time area-interaction".into(),
    settle: unconstrained,
    category: bounded(16, true, |part| {
        let duration = positive("duration", part.get("duration")?)?;
        Ok(vec![Term::Area(Area::new(part.get("eta")?, part.get("r")?, duration)?)])
    }),
};
