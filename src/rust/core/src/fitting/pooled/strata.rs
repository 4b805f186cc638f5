//! The trend that several patterns share.

use std::sync::Arc;

use nalgebra::{DMatrix, DVector};

use crate::data::{Dataset, Layout};
use crate::description::Family;
use crate::fitting::Trend;
use crate::geometry::{Point, Window};
use crate::numerics::Precision;
use crate::numerics::loglinear::{Concave, LogLinear, Maximum, newton};
use crate::numerics::minimise::{Bounds, UNBOUNDED};
use crate::process::{AnyProcess, Design, Stratified, Surface};
use crate::{Error, Result};

/// The patterns that have one window, one design and one group.
pub(in crate::fitting) struct Stratum {
    pub trend: Arc<Trend>,
    /// Its place among the layout's domains.
    pub window: usize,
    pub group: usize,
}

/// Each group of patterns has its own parameters. The trend's coefficients are common to all.
pub struct Strata {
    pub(in crate::fitting) each: Vec<Stratum>,
    pub(in crate::fitting) layout: Arc<Layout>,
    pub(in crate::fitting) groups: usize,
    of_pattern: Vec<usize>,
    /// Whether the level varies within a group. Otherwise the model need not allow a trend.
    is_followed: bool,
}

/// One pattern of those that are being fitted.
#[derive(Clone, Copy)]
pub(in crate::fitting) struct Member<'a> {
    pub stratum: usize,
    pub points: &'a [Point],
}

impl Strata {
    /// Takes each stratum's design and group, and each pattern's stratum.
    pub fn new(
        designs: Vec<Design>,
        groups: &[usize],
        of_pattern: Vec<usize>,
        layout: &Arc<Layout>,
        is_followed: bool,
    ) -> Result<Self> {
        let mut windows = vec![None; designs.len()];
        let is_sound = of_pattern.len() == layout.of_pattern.len()
            && groups.len() == designs.len()
            && designs.iter().all(|design| design.columns.len() == designs[0].columns.len())
            && of_pattern.iter().zip(&layout.of_pattern).all(|(&stratum, window)| {
                windows.get_mut(stratum).is_some_and(|known| *known.get_or_insert(window) == window)
            })
            && windows.iter().all(Option::is_some);
        if !is_sound {
            return Err(Error::input("The trend does not match its patterns. Fit it again."));
        }
        let stratum =
            |((trend, &window), &group)| Stratum { trend: Arc::new(trend), window, group };
        let trends = Trend::sharing(designs)?.into_iter();
        Ok(Self {
            each: trends.zip(windows.into_iter().flatten()).zip(groups).map(stratum).collect(),
            layout: layout.clone(),
            groups: groups.iter().max().map_or(0, |last| last + 1),
            of_pattern,
            is_followed,
        })
    }

    /// The number of the trend's coefficients.
    pub(in crate::fitting) fn width(&self) -> usize {
        self.each[0].trend.problem.columns.len()
    }

    pub(in crate::fitting) fn window(&self, member: &Member) -> &Window {
        &self.layout.domains[self.each[member.stratum].window].window
    }

    pub(super) fn members<'a>(&self, data: Dataset<'a>) -> Vec<Member<'a>> {
        self.of_pattern
            .iter()
            .zip(data.patterns)
            .map(|(&stratum, pattern)| Member { stratum, points: &pattern.points })
            .collect()
    }

    pub(in crate::fitting) fn of_group<'a>(
        &self,
        members: &[Member<'a>],
        group: usize,
    ) -> Vec<Member<'a>> {
        members.iter().filter(|member| self.each[member.stratum].group == group).copied().collect()
    }

    /// How many of the members each stratum has.
    fn tally(&self, members: &[Member]) -> Vec<f64> {
        let mut counts = vec![0.0; self.each.len()];
        members.iter().for_each(|member| counts[member.stratum] += 1.0);
        counts
    }

    /// The user's coefficients, from the first of those of the orthonormal covariates.
    pub(in crate::fitting) fn coefficients(&self, theta: &[f64]) -> Vec<f64> {
        self.each[0].trend.coefficients(&theta[..self.width()])
    }

    pub(in crate::fitting) fn surfaces(&self, coefficients: &[f64]) -> Vec<Surface> {
        self.each.iter().map(|stratum| stratum.trend.design.surface(coefficients)).collect()
    }

    /// The mean of the surfaces over some members' windows.
    pub(in crate::fitting) fn mean(&self, surfaces: &[Surface], members: &[Member]) -> f64 {
        let (mut mass, mut area) = (0.0, 0.0);
        for (surface, count) in surfaces.iter().zip(self.tally(members)) {
            let stratum_area = count * surface.design.areas.iter().sum::<f64>();
            mass += stratum_area * surface.mean();
            area += stratum_area;
        }
        mass / area
    }

    /// The projection on the directions of the orthonormal coefficients about which the members
    /// say nothing, as when a level of a factor has lost its last pattern. `None` if none is so.
    pub(in crate::fitting) fn unseen(&self, members: &[Member]) -> Option<DMatrix<f64>> {
        let counts = self.tally(members);
        let width = self.width();
        if width == 0 || counts.iter().all(|&count| count > 0.0) {
            return None;
        }
        let total: f64 = self.each.iter().flat_map(|stratum| &stratum.trend.design.areas).sum();
        let mut lost = DMatrix::<f64>::zeros(width, width);
        for (stratum, _) in self.each.iter().zip(counts).filter(|(_, count)| *count == 0.0) {
            for (class, area) in stratum.trend.design.areas.iter().enumerate() {
                let row = DVector::from_fn(width, |k, _| stratum.trend.problem.columns[k][class]);
                lost.ger(area / total, &row, &row, 1.0);
            }
        }
        // The strata's shares add up to the identity, so those directions have the eigenvalue one.
        let eigen = lost.symmetric_eigen();
        let mut projection = None;
        for (axis, value) in eigen.eigenvectors.column_iter().zip(&eigen.eigenvalues) {
            if *value > 1.0 - 1e-9 {
                let sum = projection.get_or_insert_with(|| DMatrix::zeros(width, width));
                sum.ger(1.0, &axis, &axis, 1.0);
            }
        }
        projection
    }

    /// Sets to NaN the user's coefficients that the members do not determine.
    pub(super) fn blank_unseen(&self, members: &[Member], coefficients: &mut [f64]) {
        let Some(projection) = self.unseen(members) else { return };
        let basis = &*self.each[0].trend.basis;
        let moved = basis * projection;
        for (k, value) in coefficients.iter_mut().enumerate() {
            if moved.row(k).norm() > 1e-6 * basis.row(k).norm() {
                *value = f64::NAN;
            }
        }
    }

    /// Maximises a problem whose first coefficients are the trend's, from the constant level.
    pub(in crate::fitting) fn maximise(
        &self,
        problem: &impl Concave,
        members: &[Member],
        unseen: Option<&DMatrix<f64>>,
        bounds: &[Bounds],
    ) -> Maximum {
        let count: usize = members.iter().map(|member| member.points.len()).sum();
        let masses = self.each.iter().zip(self.tally(members));
        let mass: f64 =
            masses.map(|(stratum, n)| n * stratum.trend.problem.weights.iter().sum::<f64>()).sum();
        let total: f64 = self.each.iter().flat_map(|stratum| &stratum.trend.design.areas).sum();
        let level = (count.max(1) as f64 / mass).ln() / total;
        let mut start = vec![0.0; bounds.len()];
        for Stratum { trend, .. } in &self.each {
            for (theta, column) in start.iter_mut().zip(&trend.problem.columns) {
                *theta +=
                    level * column.iter().zip(&trend.design.areas).map(|(x, a)| x * a).sum::<f64>();
            }
        }
        match unseen {
            Some(projection) => newton(&Anchored { problem, projection }, start, bounds),
            None => newton(problem, start, bounds),
        }
    }

    /// The Poisson fit, in the orthonormal covariates.
    pub(super) fn poisson(&self, members: &[Member]) -> Maximum {
        let width = self.width();
        let mut problem = LogLinear {
            columns: vec![Vec::new(); width],
            totals: vec![0.0; width],
            ..LogLinear::default()
        };
        for (stratum, count) in self.each.iter().zip(self.tally(members)) {
            for (column, part) in problem.columns.iter_mut().zip(&stratum.trend.problem.columns) {
                column.extend(part);
            }
            problem
                .weights
                .extend(stratum.trend.problem.weights.iter().map(|weight| count * weight));
        }
        let mut offsets = 0.0;
        for member in members {
            let trend = &self.each[member.stratum].trend;
            let classes = trend.classes(member.points);
            problem
                .totals
                .iter_mut()
                .zip(trend.totals(&classes))
                .for_each(|(sum, total)| *sum += total);
            offsets += classes.iter().map(|&class| trend.design.offsets[class]).sum::<f64>();
        }
        let unseen = self.unseen(members);
        let maximum = self.maximise(&problem, members, unseen.as_ref(), &vec![UNBOUNDED; width]);
        Maximum { value: maximum.value + offsets, ..maximum }
    }

    /// The process that has the family's values for each group in turn, and then the coefficients.
    pub fn process(&self, family: &Family, values: &[f64]) -> Result<Stratified> {
        let count = family.parameter_count();
        if values.len() != self.groups * count + self.width() {
            return Err(Error::input("The fit has lost some of its estimates. Fit it again."));
        }
        let trended = family.clone().with_trend();
        let build = |(stratum, surface): (&Stratum, Surface)| {
            let values = &values[stratum.group * count..][..count];
            let process: Arc<dyn AnyProcess> = if !self.is_followed {
                family.build(values, Precision::Full)?
            } else if surface.design.is_flat() {
                let [_, at_level] = trended.build_levels(values, surface.peak)?;
                at_level
            } else {
                trended.build_trended(values, Arc::new(surface))?
            };
            Ok((process, stratum.window))
        };
        let surfaces = self.surfaces(&values[self.groups * count..]);
        Ok(Stratified {
            strata: self.each.iter().zip(surfaces).map(build).collect::<Result<_>>()?,
            of_pattern: self.of_pattern.clone(),
        })
    }
}

/// A problem in which Newton's method stays still along the directions that it says nothing of.
struct Anchored<'a, P> {
    problem: &'a P,
    projection: &'a DMatrix<f64>,
}

impl<P: Concave> Concave for Anchored<'_, P> {
    type Masses = P::Masses;

    fn value(&self, theta: &[f64], masses: &mut P::Masses) -> f64 {
        self.problem.value(theta, masses)
    }

    fn derivatives(&self, masses: &P::Masses) -> (DVector<f64>, DMatrix<f64>) {
        let (gradient, mut information) = self.problem.derivatives(masses);
        let mut corner = information.view_mut((0, 0), self.projection.shape());
        corner += self.projection;
        (gradient, information)
    }
}
