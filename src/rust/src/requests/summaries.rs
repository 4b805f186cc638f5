//! Summary functions.

use std::sync::Arc;

use coppice_core::data::{Domain, Layout, OnePattern};
use coppice_core::fitting::Refitted;
use coppice_core::geometry::Point;
use coppice_core::summaries::{
    Censoring, ClusterScale, Combined, CrossStatistic, DatasetSummary, IntensityByType,
    LeaveOneOut, MarkFunction, PairCorrection, PointIntensity, PooledSummary, Smoothing, Statistic,
    Summary, TypePair, TypedIntensity, WithMerged, WithParents, ZeroCorrection,
};
use coppice_core::{Error, Result, Task};
use serde::Deserialize;

use super::data::PatternSpec;
use super::trends::{DesignSpec, TrendSpec};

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
        zerocor: ZeroCorrection,
        normpower: u32,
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
    #[serde(rename = "aspects")]
    Aspects {
        /// Counted from zero.
        kind: Option<u32>,
    },
    #[serde(rename = "markcorr")]
    MarkCorrelation {
        correction: PairCorrection,
        bw: Option<f64>,
    },
    #[serde(rename = "markvario")]
    MarkVariogram {
        correction: PairCorrection,
        bw: Option<f64>,
    },
}

/// The intensity by which an inhomogeneous summary divides.
#[derive(Deserialize, Clone)]
#[serde(deny_unknown_fields, rename_all = "snake_case")]
enum IntensitySpec {
    Values(Vec<f64>),
    Kernel(f64),
    /// The same without a floor.
    RawKernel(f64),
    Image(Box<DesignSpec>),
    /// Any floor is a multiple of the median at the points.
    Fit {
        trend: TrendSpec,
        floor: Option<f64>,
    },
    /// One for each type.
    ByType(Vec<IntensitySpec>),
    /// That of each type, and that of all together.
    WithMerged(Box<[IntensitySpec; 2]>),
}

impl IntensitySpec {
    fn build(&self, domain: &Domain) -> Result<Arc<dyn PointIntensity>> {
        Ok(match self {
            Self::Values(values) => Arc::new(values.clone()),
            &Self::Kernel(sigma) | &Self::RawKernel(sigma) => Arc::new(LeaveOneOut {
                window: domain.window.clone(),
                sigma,
                has_floor: matches!(self, Self::Kernel(_)),
            }),
            Self::Image(design) => Arc::new(Arc::new(design.build()?).surface(&[])),
            Self::Fit { trend, floor } if !trend.has_types() => {
                Arc::new(Refitted { trend: trend.build(domain)?, floor: *floor })
            }
            Self::Fit { .. } | Self::ByType(_) | Self::WithMerged(_) => {
                return Err(Error::input("An intensity by type needs `i`."));
            }
        })
    }

    fn build_typed(&self, domain: &Domain) -> Result<Arc<dyn TypedIntensity>> {
        let each: Result<Vec<_>> = match self {
            Self::Values(values) => return Ok(Arc::new(values.clone())),
            Self::Fit { trend, floor } if trend.has_types() => {
                return Ok(Arc::new(Refitted { trend: trend.build(domain)?, floor: *floor }));
            }
            Self::WithMerged(both) => {
                return Ok(Arc::new(WithMerged(
                    both[0].build_typed(domain)?,
                    both[1].build(domain)?,
                )));
            }
            Self::ByType(each) => each.iter().map(|spec| spec.build(domain)).collect(),
            _ => (0..domain.types.unwrap_or(0)).map(|_| self.build(domain)).collect(),
        };
        Ok(Arc::new(IntensityByType(each?)))
    }
}

/// Pairs of types, counted from one. Zero is any type.
#[derive(Deserialize, Clone)]
#[serde(deny_unknown_fields)]
pub struct PairsSpec {
    from: Vec<u32>,
    to: Vec<u32>,
    /// If given, they are the first type, and each pattern's points are the second.
    pub parents: Option<PatternSpec>,
}

impl PairsSpec {
    pub fn build(&self) -> Vec<TypePair> {
        let pair = |(from, to): (&u32, &u32)| TypePair {
            from: from.checked_sub(1),
            to: to.checked_sub(1),
        };
        self.from.iter().zip(&self.to).map(pair).collect()
    }
}

#[derive(Deserialize, Clone)]
#[serde(deny_unknown_fields)]
pub struct SummarySpec {
    statistic: StatisticSpec,
    pub r: Vec<f64>,
    lambda: Option<IntensitySpec>,
    pairs: Option<PairsSpec>,
    /// If given, it sets the last of the distances for each refit.
    pub scale: Option<ClusterScale>,
}

impl SummarySpec {
    /// The same at the distances that suit a fit's values.
    pub fn at(&self, values: &[f64]) -> Self {
        let mut spec = self.clone();
        let radii = self.scale.iter().flat_map(|scale| scale.radii(values));
        spec.r.iter_mut().rev().zip(radii.rev()).for_each(|(r, radius)| *r = radius);
        spec
    }

    pub fn statistic(&self) -> Statistic {
        match self.statistic {
            StatisticSpec::K { correction } => Statistic::K(correction),
            StatisticSpec::L { correction } => Statistic::L(correction),
            StatisticSpec::Pcf { correction, half_width, by_distance, zerocor, normpower } => {
                Statistic::Pcf(
                    correction,
                    Smoothing {
                        half_width,
                        divide_by_distance: by_distance,
                        at_zero: zerocor,
                        normpower: normpower as i32,
                    },
                )
            }
            StatisticSpec::Ksector { sectors } => Statistic::SectorK(sectors),
            StatisticSpec::Aspects { kind } => Statistic::Aspects(kind),
            StatisticSpec::PcfImage {} => Statistic::PcfImage,
            StatisticSpec::Kst { duration } => Statistic::SpaceTimeK(duration),
            StatisticSpec::G { correction } => Statistic::G(correction),
            StatisticSpec::F { correction, eps: [x, y] } => {
                Statistic::F(correction, Point::new(x, y))
            }
            StatisticSpec::J { correction, eps: [x, y] } => {
                Statistic::J(correction, Point::new(x, y))
            }
            StatisticSpec::MarkCorrelation { correction, bw } => {
                Statistic::Marks(MarkFunction::Correlation, correction, bw)
            }
            StatisticSpec::MarkVariogram { correction, bw } => {
                Statistic::Marks(MarkFunction::Variogram, correction, bw)
            }
        }
    }

    /// `None` unless it is of pairs of types.
    pub fn cross(&self) -> Option<CrossStatistic> {
        let pairs = self.pairs.as_ref()?.build();
        Some(CrossStatistic { statistic: self.statistic(), radii: self.r.clone(), pairs })
    }

    /// The pairs of types whose curves go end to end.
    pub fn type_pairs(&self) -> Vec<TypePair> {
        self.pairs.as_ref().map_or(vec![TypePair::ANY], PairsSpec::build)
    }

    pub fn is_reweighted(&self) -> bool {
        self.lambda.is_some()
    }

    /// The summary of data sets, which have one pattern unless it `is_pooled`.
    pub fn over(
        &self,
        layout: &Layout,
        is_pooled: bool,
        task: &Task,
    ) -> Result<Box<dyn DatasetSummary>> {
        Ok(if is_pooled {
            Box::new(self.pooled(layout, task)?)
        } else {
            Box::new(OnePattern(self.build(&layout.domains[0], task)?))
        })
    }

    pub fn pooled(&self, layout: &Layout, task: &Task) -> Result<PooledSummary> {
        if self.is_reweighted() || self.pairs.as_ref().is_some_and(|pairs| pairs.parents.is_some())
        {
            return Err(Error::input("An intensity or known parents serve one pattern only."));
        }
        PooledSummary::new(self.statistic(), self.type_pairs(), layout, |statistic, domain| {
            self.build_as(statistic, domain, task)
        })
    }

    pub fn build(&self, domain: &Domain, task: &Task) -> Result<Box<dyn Summary>> {
        self.build_as(self.statistic(), domain, task)
    }

    fn build_as(
        &self,
        statistic: Statistic,
        domain: &Domain,
        task: &Task,
    ) -> Result<Box<dyn Summary>> {
        if let Some(cross) = self.cross().map(|cross| CrossStatistic { statistic, ..cross }) {
            let parents = self.pairs.as_ref().and_then(|pairs| pairs.parents.as_ref());
            let domain = &Domain { types: parents.map(|_| 2).or(domain.types), ..domain.clone() };
            let intensity =
                self.lambda.as_ref().map(|spec| spec.build_typed(domain)).transpose()?;
            let summary = cross.prepare(domain, intensity, task)?;
            return Ok(match parents {
                Some(spec) => Box::new(WithParents { summary, parents: spec.points()? }),
                None => summary,
            });
        }
        let intensity = self.lambda.as_ref().map(|spec| spec.build(domain)).transpose()?;
        statistic.prepare_reweighted(domain, &self.r, intensity, task)
    }
}

/// Several summaries as one.
pub fn combined(
    specs: &[SummarySpec],
    layout: &Layout,
    is_pooled: bool,
    task: &Task,
) -> Result<Combined> {
    specs.iter().map(|spec| spec.over(layout, is_pooled, task)).collect::<Result<_>>().map(Combined)
}
