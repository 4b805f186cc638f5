//! Cross-type K, L and pair correlation. Each type has a grid of its own, so every ordered pair of
//! points is met once at most, however many pairs of types there are.

use std::sync::Arc;

use super::intensity::TypedIntensity;
use super::types::{CrossStatistic, Groups, TypePair, no_cross_form, types_of};
use crate::data::{Domain, Pattern};
use crate::summaries::pairs::BatchBuffers;
use crate::summaries::second_order::{Curve, Floored, Scale, SecondOrder};
use crate::summaries::summary::{CurveEstimator, Summary};
use crate::{Error, Result, Task};

pub(in crate::summaries) struct CrossSecondOrder {
    pub plain: SecondOrder,
    types: usize,
    pairs: Vec<TypePair>,
    intensity: Option<Arc<dyn TypedIntensity>>,
}

/// What a pair of types' sums are divided by, as in spatstat. `counts` are those of the two types.
pub(super) fn cross_scale(pair: TypePair, counts: [usize; 2], area: f64, curve: Curve) -> Scale {
    let [from, to] = counts.map(|count| count as f64);
    let is_shared = pair.from.is_none() || pair.to.is_none();
    let discounts = pair.from == pair.to || (is_shared && matches!(curve, Curve::Pcf(_)));
    let pairs = from * to - if discounts { from.min(to) } else { 0.0 };
    Scale { pairs: area / pairs, neighbours: Some(area / to) }
}

impl CrossSecondOrder {
    pub fn new(
        cross: &CrossStatistic,
        domain: &Domain,
        intensity: Option<Arc<dyn TypedIntensity>>,
        task: &Task,
    ) -> Result<Self> {
        let (curve, correction) = cross.statistic.second_order().ok_or_else(no_cross_form)?;
        let plain = SecondOrder::new(&domain.window, &cross.radii, curve, correction, task)?;
        Ok(Self { plain, types: cross.type_count(domain)?, pairs: cross.pairs.clone(), intensity })
    }

    /// The pairs' curves end to end, under each type's `floored` intensity if there is one.
    pub fn curves(
        &self,
        pattern: &Pattern,
        floored: Option<&[Floored]>,
        groups: &mut Groups,
        task: &Task,
    ) -> Result<Vec<f64>> {
        let SecondOrder { window, search, .. } = &self.plain;
        groups.fill(pattern, (self.types, &self.pairs), window.frame(), |_| search.reach / 2.0)?;
        let mut factors = match (floored, &self.intensity) {
            (Some(each), _) => (pattern.points.iter().zip(types_of(pattern)?))
                .map(|(&p, &label)| each[label as usize].factor(p).recip())
                .collect(),
            (None, Some(intensity)) => intensity.at_typed_points(pattern, task)?,
            (None, None) => Vec::new(),
        };
        let merged = self.intensity.as_ref().and_then(|intensity| intensity.merged());
        let mut merged = merged
            .map_or(Ok(Vec::new()), |intensity| intensity.at_points(&pattern.points, task))?;
        self.plain.invert(&mut factors);
        self.plain.invert(&mut merged);
        let curves = task.quiet().map_with(
            self.pairs.len(),
            BatchBuffers::default,
            |buffers, k, task| {
                self.pair_curve(self.pairs[k], groups, [&factors, &merged], floored, buffers, task)
            },
        )?;
        Ok(curves.concat())
    }

    fn pair_curve(
        &self,
        pair: TypePair,
        groups: &Groups,
        [typed_factors, merged_factors]: [&[f64]; 2],
        floored: Option<&[Floored]>,
        buffers: &mut BatchBuffers,
        task: &Task,
    ) -> Result<Vec<f64>> {
        let plain = &self.plain;
        let centres = groups.of(pair.from);
        let targets = groups.of(pair.to);
        let [factors, target_factors] =
            [pair.from, pair.to].map(|kind| kind.map_or(merged_factors, |_| typed_factors));
        if factors.len() != target_factors.len() {
            return Err(Error::input(
                "A summary to any type needs the intensity of all the points.",
            ));
        }
        let mut totals = vec![0.0; plain.total_count()];
        for slot in 0..centres.points.len() {
            task.check()?;
            let source = centres.member(slot);
            let centre = centres.grid.point(slot);
            let search = buffers.search(&targets.grid, centre, plain.search.reach);
            if pair.may_meet_itself() {
                search.leave_out(|other| targets.member(other) == source);
            }
            let factor_of = |other: usize| target_factors[targets.member(other)];
            let batch = match factors.get(source) {
                Some(&factor) => plain.search.weighted_batch(centre, buffers, factor, factor_of),
                None => plain.search.ordered_batch(centre, buffers),
            };
            plain.tally(batch, &mut totals);
        }
        let area = plain.window.area();
        let mut curve = vec![0.0; plain.radii.values().len()];
        if let (Some(each), Some(from), Some(to)) = (floored, pair.from, pair.to) {
            let exposure = |source: u32, target: u32| {
                let points = &groups.of(Some(source)).points;
                let factors = each[source as usize].factors(points);
                plain.exposure(points, &factors, &each[target as usize], task)
            };
            // Each type's exposure to the other estimates the same, and neither may come first.
            let forth = exposure(from, to)?;
            let back = if from == to { forth } else { exposure(to, from)? };
            let both = std::array::from_fn(|knot| (forth[knot] * back[knot]).sqrt());
            plain.finish_exposed(&totals, &both, &mut curve);
            return Ok(curve);
        }
        let scale = if factors.is_empty() {
            cross_scale(pair, [centres.points.len(), targets.points.len()], area, plain.curve)
        } else {
            Scale { pairs: area.recip(), neighbours: Some(1.0) }
        };
        plain.finish_scaled(&totals, scale, &mut curve);
        Ok(curve)
    }
}

impl Summary for CrossSecondOrder {
    fn quadrature(&self) -> Vec<f64> {
        self.plain.quadrature().repeat(self.pairs.len())
    }

    fn estimator(&self) -> CurveEstimator<'_> {
        let mut groups = Groups::default();
        Box::new(move |pattern: &Pattern, task, out| {
            let floored = self.intensity.as_ref().map_or(Ok(None), |each| each.floored(pattern))?;
            let curves = self.curves(pattern, floored.as_deref(), &mut groups, task)?;
            out.copy_from_slice(&curves);
            Ok(())
        })
    }
}
