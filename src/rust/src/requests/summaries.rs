//! Summary functions.

use std::sync::Arc;

use coppice_core::data::Domain;
use coppice_core::geometry::Point;
use coppice_core::summaries::{
    Censoring, Combined, LeaveOneOut, PairCorrection, PointIntensity, Smoothing, Statistic, Summary,
};
use coppice_core::{Result, Task};
use serde::Deserialize;

use super::models::DesignSpec;

#[derive(Deserialize, Clone, Copy)]
#[serde(deny_unknown_fields)]
enum StatisticSpec {
    K {
        correction: PairCorrection,
    },
    L {
        correction: PairCorrection,
    },
    #[serde(rename = "pcf")]
    Pcf {
        correction: PairCorrection,
        half_width: f64,
        by_distance: bool,
    },
    Ksector {
        sectors: usize,
    },
    #[serde(rename = "pcf2d")]
    PcfImage {},
    Kst {
        duration: f64,
    },
    G {
        correction: Censoring,
    },
    F {
        correction: Censoring,
        eps: [f64; 2],
    },
    J {
        correction: Censoring,
        eps: [f64; 2],
    },
}

/// The intensity by which an inhomogeneous summary divides.
#[derive(Deserialize)]
#[serde(deny_unknown_fields, rename_all = "snake_case")]
enum IntensitySpec {
    Values(Vec<f64>),
    Kernel(f64),
    Image(DesignSpec),
    Fit(DesignSpec),
}

impl IntensitySpec {
    fn build(&self, domain: &Domain) -> Result<Arc<dyn PointIntensity>> {
        Ok(match self {
            Self::Values(values) => Arc::new(values.clone()),
            &Self::Kernel(sigma) => Arc::new(LeaveOneOut { window: domain.window.clone(), sigma }),
            Self::Image(design) => Arc::new(Arc::new(design.build()?).surface(&[])),
            Self::Fit(design) => design.trend()?,
        })
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct SummarySpec {
    statistic: StatisticSpec,
    pub r: Vec<f64>,
    lambda: Option<IntensitySpec>,
}

impl SummarySpec {
    pub fn statistic(&self) -> Statistic {
        match self.statistic {
            StatisticSpec::K { correction } => Statistic::K(correction),
            StatisticSpec::L { correction } => Statistic::L(correction),
            StatisticSpec::Pcf { correction, half_width, by_distance } => Statistic::Pcf(
                correction,
                Smoothing { half_width, divide_by_distance: by_distance },
            ),
            StatisticSpec::Ksector { sectors } => Statistic::SectorK(sectors),
            StatisticSpec::PcfImage {} => Statistic::PcfImage,
            StatisticSpec::Kst { duration } => Statistic::SpaceTimeK(duration),
            StatisticSpec::G { correction } => Statistic::G(correction),
            StatisticSpec::F { correction, eps: [x, y] } => {
                Statistic::F(correction, Point::new(x, y))
            }
            StatisticSpec::J { correction, eps: [x, y] } => {
                Statistic::J(correction, Point::new(x, y))
            }
        }
    }

    pub fn build(&self, domain: &Domain, task: &Task) -> Result<Box<dyn Summary>> {
        let intensity = self.lambda.as_ref().map(|own| own.build(domain)).transpose()?;
        self.statistic().prepare_reweighted(domain, &self.r, intensity, task)
    }
}

/// Several summaries as one.
pub fn combined(specs: &[SummarySpec], domain: &Domain, task: &Task) -> Result<Combined> {
    specs.iter().map(|spec| spec.build(domain, task)).collect::<Result<_>>().map(Combined)
}
