//! Cross-type G, and `J = (1 - G) / (1 - F)` with the F of the points that are looked for.

use std::iter::once;

use super::types::{CrossStatistic, Groups, TypePair, no_cross_form};
use crate::data::{Domain, Pattern};
use crate::summaries::Statistic;
use crate::summaries::censored::Tally;
use crate::summaries::empty_space::Workspace;
use crate::summaries::spacing::{Spacing, j_value};
use crate::summaries::summary::{CurveEstimator, Summary};
use crate::{Result, Task};

pub(super) struct CrossSpacing {
    pub plain: Spacing,
    types: usize,
    pairs: Vec<TypePair>,
}

impl CrossSpacing {
    pub fn new(cross: &CrossStatistic, domain: &Domain) -> Result<Self> {
        let (censoring, pixel) = match cross.statistic {
            Statistic::G(censoring) => (censoring, None),
            Statistic::J(censoring, pixel) => (censoring, Some(pixel)),
            _ => return Err(no_cross_form()),
        };
        let plain = Spacing::new(&domain.window, &cross.radii, censoring, true, pixel)?;
        Ok(Self { plain, types: cross.type_count(domain)?, pairs: cross.pairs.clone() })
    }

    pub fn fill(&self, groups: &mut Groups, pattern: &Pattern) -> Result<()> {
        let window = &self.plain.window;
        let side = |count: usize| 1.5 * (window.area() / count.max(1) as f64).sqrt();
        groups.fill(pattern, (self.types, &self.pairs), window.frame(), side)
    }

    fn nearest(&self, pair: TypePair, groups: &Groups, task: &Task) -> Result<Tally> {
        let plain = &self.plain;
        let centres = groups.of(pair.from);
        let targets = groups.of(pair.to);
        let mut tally = plain.empty_tally();
        for (&source, &p) in centres.members.iter().zip(&centres.points) {
            task.check()?;
            let is_itself = |slot: usize| targets.member(slot) == source;
            let squared = targets.grid.nearest_to(p, plain.fine.reach(), is_itself);
            tally.add(plain.censoring, 1, once(plain.case(p, squared)));
        }
        Ok(tally)
    }
}

impl Summary for CrossSpacing {
    fn quadrature(&self) -> Vec<f64> {
        self.plain.quadrature().repeat(self.pairs.len())
    }

    fn estimator(&self) -> CurveEstimator<'_> {
        let plain = &self.plain;
        let mut groups = Groups::default();
        let mut space = Workspace::default();
        Box::new(move |pattern, task, out| {
            self.fill(&mut groups, pattern)?;
            let mut empty_spaces: Vec<Option<Vec<f64>>> = vec![None; self.types + 1];
            for (&pair, out) in self.pairs.iter().zip(out.chunks_mut(plain.picks.len())) {
                out.copy_from_slice(&plain.distribution(&self.nearest(pair, &groups, task)?));
                let Some(locations) = &plain.locations else { continue };
                let known = &mut empty_spaces[pair.to.map_or(self.types, |kind| kind as usize)];
                if known.is_none() {
                    let mut tally = plain.empty_tally();
                    let points = &groups.of(pair.to).points;
                    let bins = (&plain.fine, plain.censoring);
                    locations.tally(points, bins, &mut space, &mut tally, task)?;
                    *known = Some(plain.distribution(&tally));
                }
                out.iter_mut().zip(known.iter().flatten()).for_each(|(g, &f)| *g = j_value(*g, f));
            }
            Ok(())
        })
    }
}
