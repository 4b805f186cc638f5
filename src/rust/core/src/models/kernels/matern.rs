//! The description of the uniform kernels, plain and skewed.

use std::sync::Arc;

use super::disc::Disc;
use super::shapes::{ANGLE, shaped, skew_component};
use super::skew::Skew;
use super::skew_disc::SkewDisc;
use crate::description::{Category, Declared, Description, KernelDescription, Role, unconstrained};

pub(super) static DISC: Description = Description {
    kind: "disc",
    model_name: None,
    parameters: &[
        Declared::new("radius", Role::Length).optional(),
        Declared::new("radius1", Role::Length).optional(),
        Declared::new("radius2", Role::Width).optional(),
        ANGLE,
        skew_component("alpha1"),
        skew_component("alpha2"),
    ],
    switches: &[],
    adjective: |family| shaped(family, "uniform"),
    settle: unconstrained,
    category: Category::Kernel(KernelDescription {
        title: "Matern cluster model",
        build: |part| {
            let (axes, skew) = (part.axes(["radius", "radius1", "radius2"])?, Skew::of(part)?);
            Ok(if skew.shape > 0.0 {
                Arc::new(SkewDisc::new(axes, skew))
            } else {
                Arc::new(Disc { axes })
            })
        },
    }),
};
