//! The summary functions, by name.

use std::sync::Arc;

use super::aspects::Aspects;
use super::corrections::{Censoring, PairCorrection, Smoothing};
use super::directional::{PcfImage, SectorK};
use super::intensity::PointIntensity;
use super::marks::{MarkFunction, MarkSummary};
use super::second_order::{Curve, SecondOrder};
use super::space_time::SpaceTimeK;
use super::spacing::Spacing;
use super::summary::Summary;
use crate::data::Domain;
use crate::geometry::{Frame, Point, Window};
use crate::{Error, Result, Task};

/// A summary function with its edge correction and smoothing.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Statistic {
    K(PairCorrection),
    L(PairCorrection),
    Pcf(PairCorrection, Smoothing),
    /// K in each of this many sectors.
    SectorK(usize),
    /// The pair correlation on a lattice of lags, whose coordinates from zero up are the radii.
    PcfImage,
    G(Censoring),
    /// Test locations are the centres of pixels of the given size.
    F(Censoring, Point),
    J(Censoring, Point),
    /// K among the events that are within this time of each other.
    SpaceTimeK(f64),
    /// A function of two points' values, with the bandwidth unless that is the default.
    Marks(MarkFunction, PairCorrection, Option<f64>),
    /// The summaries of a diagnosis, for the points of any one type.
    Aspects(Option<u32>),
}

impl Statistic {
    /// The curve and the correction, if it is K, L or the pair correlation.
    pub(super) fn second_order(self) -> Option<(Curve, PairCorrection)> {
        match self {
            Self::K(correction) => Some((Curve::K, correction)),
            Self::L(correction) => Some((Curve::L, correction)),
            Self::Pcf(correction, smoothing) => Some((Curve::Pcf(smoothing), correction)),
            _ => None,
        }
    }

    /// The part of K or the pair correlation that comes from the neighbours of the points in
    /// `block`.
    pub fn prepare_share(
        self,
        window: &Arc<Window>,
        radii: &[f64],
        block: Frame,
        task: &Task,
    ) -> Result<impl Summary> {
        let (curve, correction) = match self {
            Self::K(correction) if correction != PairCorrection::Border => (Curve::K, correction),
            Self::Pcf(correction, smoothing) => (Curve::Pcf(smoothing), correction),
            _ => {
                return Err(Error::input(
                    "The border correction is no sum over points. Refit with another `correction`.",
                ));
            }
        };
        Ok(SecondOrder::new(window, radii, curve, correction, task)?.centred_in(block))
    }

    /// Does the work that depends on the domain alone. `radii` increase, and none is negative.
    pub fn prepare(self, domain: &Domain, radii: &[f64], task: &Task) -> Result<Box<dyn Summary>> {
        self.prepare_reweighted(domain, radii, None, task)
    }

    /// The same, where K, L and the pair correlation divide each pair by its points' `intensity`.
    pub fn prepare_reweighted(
        self,
        domain: &Domain,
        radii: &[f64],
        intensity: Option<Arc<dyn PointIntensity>>,
        task: &Task,
    ) -> Result<Box<dyn Summary>> {
        let window = &domain.window;
        let pairs = |curve, correction| {
            SecondOrder::new(window, radii, curve, correction, task)
                .map(|plain| plain.reweighted(intensity))
        };
        Ok(match self {
            Self::K(correction) => Box::new(pairs(Curve::K, correction)?),
            Self::L(correction) => Box::new(pairs(Curve::L, correction)?),
            Self::Pcf(correction, smoothing) => Box::new(pairs(Curve::Pcf(smoothing), correction)?),
            Self::SectorK(sectors) => Box::new(SectorK::new(window, radii, sectors, task)?),
            Self::PcfImage => Box::new(PcfImage::new(window, radii, task)?),
            Self::SpaceTimeK(duration) => Box::new(SpaceTimeK::new(domain, radii, duration, task)?),
            Self::Marks(function, correction, bandwidth) => {
                Box::new(MarkSummary::new(window, radii, (function, correction, bandwidth), task)?)
            }
            Self::Aspects(kind) => Box::new(Aspects::new(domain, radii, kind)?),
            Self::G(censoring) => Box::new(Spacing::new(window, radii, censoring, true, None)?),
            Self::F(censoring, pixel) => {
                Box::new(Spacing::new(window, radii, censoring, false, Some(pixel))?)
            }
            Self::J(censoring, pixel) => {
                Box::new(Spacing::new(window, radii, censoring, true, Some(pixel))?)
            }
        })
    }
}
