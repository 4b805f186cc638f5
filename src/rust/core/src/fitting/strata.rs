//! How a model covers a data set. Patterns with one domain, one design and one group form a stratum.

use std::borrow::Cow;
use std::sync::Arc;

use super::sample::{Member, Sample};
use crate::data::{Dataset, Domain, Layout};
use crate::description::Family;
use crate::process::{AnyProcess, Design, Stratified, Surface};
use crate::{Error, Result};

#[derive(Clone, Copy, PartialEq)]
pub(super) struct Stratum {
    /// Its domain's place in the layout.
    pub place: usize,
    pub group: usize,
}

/// Each group of patterns has its own parameters. The trend's coefficients are common to all.
pub struct Strata {
    pub(super) layout: Arc<Layout>,
    pub(super) each: Vec<Stratum>,
    of_pattern: Vec<usize>,
    /// For each stratum in turn, one for each type.
    pub(super) designs: Vec<Arc<Design>>,
    pub types: usize,
    pub groups: usize,
    pub(super) is_pooled: bool,
    /// Whether the user wrote a formula. If not, the designs are constants that no estimate shows.
    pub is_given: bool,
    /// Whether the level varies within a group. Otherwise the model need not allow a trend.
    is_followed: bool,
}

pub(super) fn mismatch() -> Error {
    Error::input("The trend does not match its patterns or their types. Fit it again.")
}

/// Each pattern's domain and group. There are groups just if the fit is pooled.
fn of_patterns(layout: &Layout, groups: Option<&[usize]>) -> Result<Vec<Stratum>> {
    let groups = groups.unwrap_or(&[0]);
    let strata =
        layout.of_pattern.iter().zip(groups).map(|(&place, &group)| Stratum { place, group });
    (groups.len() == layout.of_pattern.len()).then(|| strata.collect()).ok_or_else(mismatch)
}

impl Strata {
    /// Takes each pattern's group, if the fit is pooled, and each pattern's stratum.
    pub fn new(
        layout: &Arc<Layout>,
        groups: Option<&[usize]>,
        of_pattern: Vec<usize>,
        designs: Vec<Design>,
        is_followed: bool,
    ) -> Result<Self> {
        let patterns = of_patterns(layout, groups)?;
        let count = of_pattern.iter().max().map_or(0, |last| last + 1);
        let first = |stratum| patterns.get(of_pattern.iter().position(|&k| k == stratum)?).copied();
        let each: Vec<Stratum> =
            (0..count).map(first).collect::<Option<_>>().ok_or_else(mismatch)?;
        let types = (designs.len() / count.max(1)).max(1);
        let is_sound = designs.len() == count * types
            && of_pattern.iter().map(|&stratum| each[stratum]).eq(patterns)
            && designs.iter().all(|design| design.columns.len() == designs[0].columns.len())
            && (designs.iter().all(|design| design.time.is_none())
                || layout.domains.iter().all(|domain| domain.period.is_some()));
        is_sound.then_some(()).ok_or_else(mismatch)?;
        Ok(Self {
            layout: layout.clone(),
            groups: each.iter().map(|stratum| stratum.group + 1).max().unwrap_or(1),
            each,
            of_pattern,
            designs: designs.into_iter().map(Arc::new).collect(),
            types,
            is_pooled: groups.is_some(),
            is_given: true,
            is_followed,
        })
    }

    /// A constant for each group and type. A level that the family fixes is an offset.
    pub fn constant(
        layout: &Arc<Layout>,
        groups: Option<&[usize]>,
        family: &Family,
    ) -> Result<Self> {
        let mut each = Vec::new();
        let index = |stratum: Stratum| {
            each.iter().position(|&known| known == stratum).unwrap_or_else(|| {
                each.push(stratum);
                each.len() - 1
            })
        };
        let of_pattern = of_patterns(layout, groups)?.into_iter().map(index).collect();
        let (parameters, levels, types) =
            (family.parameters(), family.levels(), 0..family.type_count());
        let fixed = |label: usize| levels.get(label).and_then(|&level| parameters[level].fixed());
        let last = groups.and_then(|groups| groups.iter().copied().max()).unwrap_or(0);
        let open = (0..=last).flat_map(|group| types.clone().map(move |label| (group, label)));
        let open: Vec<_> = open.filter(|&(_, label)| fixed(label).is_none()).collect();
        let mut designs = Vec::new();
        for &Stratum { place, group } in &each {
            for label in types.clone() {
                let columns: Vec<f64> =
                    open.iter().map(|&k| f64::from(k == (group, label))).collect();
                let offset = fixed(label).map_or(0.0, f64::ln);
                designs.push(Design::constant(&layout.domains[place].window, &columns, offset));
            }
        }
        Ok(Self { is_given: false, ..Self::new(layout, groups, of_pattern, designs, false)? })
    }

    /// The domain of a stratum's design for some type.
    pub(super) fn domain_of(&self, design: usize) -> &Domain {
        &self.layout.domains[self.each[design / self.types].place]
    }

    pub fn sample<'a>(&'a self, data: Dataset<'a>) -> Sample<'a> {
        let (domains, Self { types, groups, is_pooled, .. }) = (&self.layout.domains, self);
        let member = |(&stratum, pattern): (&usize, _)| {
            let Stratum { place, group } = self.each[stratum];
            let (pattern, domain) = (Cow::Borrowed(pattern), &domains[place]);
            Member { pattern, domain, place, block: stratum * self.types, group, surfaces: &[] }
        };
        let members = self.of_pattern.iter().zip(data.patterns).map(member).collect();
        Sample { domains, members, types: *types, groups: *groups, is_pooled: *is_pooled }
    }

    /// One for each design.
    pub fn surfaces(&self, coefficients: &[f64]) -> Vec<Arc<Surface>> {
        self.designs.iter().map(|design| Arc::new(design.surface(coefficients))).collect()
    }

    /// An estimate's values for all the groups, and its coefficients.
    pub(super) fn split<'a>(&self, family: &Family, values: &'a [f64]) -> Result<[&'a [f64]; 2]> {
        let count = self.groups * family.parameter_count();
        if values.len() != count + if self.is_given { self.designs[0].columns.len() } else { 0 } {
            return Err(Error::input("The fit has lost some of its estimates. Fit it again."));
        }
        Ok(values.split_at(count).into())
    }

    /// The model that has the family's values for each group in turn, and then the coefficients.
    pub fn process(&self, family: &Family, values: &[f64]) -> Result<Stratified> {
        let [values, coefficients] = self.split(family, values)?;
        let surfaces = if self.is_followed { self.surfaces(coefficients) } else { Vec::new() };
        self.process_under(family, values, &surfaces)
    }

    /// The same from the groups' values alone, with the surfaces at hand.
    pub(super) fn process_under(
        &self,
        family: &Family,
        values: &[f64],
        surfaces: &[Arc<Surface>],
    ) -> Result<Stratified> {
        let count = family.parameter_count();
        let build = |index: usize, values: &[f64]| -> Result<Arc<dyn AnyProcess>> {
            if !self.is_followed {
                return family.build_any(values);
            }
            let trended = || family.clone().with_trend();
            match &surfaces[index * self.types..][..self.types] {
                by_type if family.as_multitype().is_some() => {
                    family.build_merged(values, by_type.into())
                }
                [level] if self.is_pooled && level.design.is_flat() && !family.has_time() => {
                    trended().build_levels(values, level.peak).map(|[_, at_level]| at_level as _)
                }
                [surface] => trended().build_trended(values, surface.clone()),
                _ => Err(mismatch()),
            }
        };
        let stratum = |(index, stratum): (usize, &Stratum)| {
            Ok((build(index, &values[stratum.group * count..][..count])?, stratum.place))
        };
        let strata = self.each.iter().enumerate().map(stratum).collect::<Result<_>>()?;
        Ok(Stratified { strata, of_pattern: self.of_pattern.clone() })
    }
}
