//! Geyer's saturation interaction, in space and in space and time.
use super::bounded;
use crate::description::{Declared, Description, Part, Role, unconstrained};
use crate::process::{Geyer, Term};

use crate::Result;
use crate::error::positive;

pub(super) static GEYER: Description = Description {
    kind: "geyer",
    model_name: Some("geyer"),
    parameters: &[
        Declared::new("gamma", Role::Factor),
        Declared::new("r", Role::Range),
        Declared::new("sat", Role::Saturation),
    ],
    switches: &[],
    adjective: |_| "Geyer".into(),
    settle: unconstrained,
    category: bounded(64, false, |part| build(part, f64::INFINITY)),
};

pub(super) static GEYER_TIME: Description = Description {
    kind: "geyer_time",
    model_name: None,
    parameters: &[
        Declared::new("gamma", Role::Factor),
        Declared::new("r", Role::Range),
        Declared::new("duration", Role::Duration),
        Declared::new("sat", Role::Saturation),
    ],
    switches: &[],
    adjective: |_| "Space-time Geyer".into(),
    settle: unconstrained,
    category: bounded(64, true, |part| build(part, positive("duration", part.get("duration")?)?)),
};

fn build(part: Part, duration: f64) -> Result<Vec<Term>> {
    Ok(vec![Term::Geyer(Geyer::new(
        part.get("gamma")?,
        part.get("r")?,
        duration,
        part.get("sat")?,
    )?)])
}
