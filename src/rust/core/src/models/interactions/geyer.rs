//! Geyer's saturation interaction, in space and in space and time.
use crate::description::{
    Category, Declared, Description, InteractionDescription, Part, RangeGrid, Role, unconstrained,
};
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
    category: Category::Interaction(InteractionDescription {
        influence: 2.0,
        range_grid: RangeGrid::Even(64),
        can_only_repel: false,
        has_second_order_fit: false,
        has_time: false,
        build: |part| build(part, f64::INFINITY),
    }),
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
    category: Category::Interaction(InteractionDescription {
        influence: 2.0,
        range_grid: RangeGrid::Even(64),
        can_only_repel: false,
        has_second_order_fit: false,
        has_time: true,
        build: |part| build(part, positive("duration", part.get("duration")?)?),
    }),
};

fn build(part: Part, duration: f64) -> Result<Vec<Term>> {
    Ok(vec![Term::Geyer(Geyer::new(
        part.get("gamma")?,
        part.get("r")?,
        duration,
        part.get("sat")?,
    )?)])
}
