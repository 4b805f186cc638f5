//! The parameters that an indirect fit finds together: those of one group, or of one independent
//! type in it.

use super::chart::Chart;
use super::features::Features;
use crate::Result;
use crate::description::{Family, Role};
use crate::fitting::axis::{Axis, Extent, Link, Range};
use crate::fitting::confounding::Confounding;
use crate::fitting::learned::{damaged, numbers};
use crate::fitting::space::Space;
use crate::process::Source;

/// Simulations need no approximate moments, so Strauss parents may exclude this much more area
/// than each has. They cannot be drawn above 1.6.
const MOST_LOAD: f64 = 1.5;

/// What is taken from the data and the starting fit before anything is simulated.
#[derive(Clone)]
pub struct Setting {
    /// The values that are not searched for, with NaN for the others.
    pub fixed: Vec<f64>,
    /// The area or volume of a typical pattern, its count, the longest distance, and its period.
    pub sizes: [f64; 4],
    /// The starting fit's log level for each type: what the mean of a trend would be.
    pub levels: Vec<f64>,
    pub features: Features,
}

impl Setting {
    pub fn rows(&self) -> Vec<Vec<f64>> {
        [[self.fixed.clone(), self.sizes.into(), self.levels.clone()], self.features.rows()]
            .concat()
    }

    pub fn from_rows([fixed, sizes, levels, a, b, c]: [Vec<f64>; 6]) -> Result<Self> {
        Ok(Self {
            fixed,
            sizes: numbers(&sizes)?,
            levels,
            features: Features::from_rows([a, b, c])?,
        })
    }
}

pub struct Unit {
    pub family: Family,
    pub setting: Setting,
    pub space: Space,
    pub chart: Chart,
    /// The positions of the parameters that give the same process along some ridge.
    pub confounded: Vec<usize>,
    /// Each type whose level is a coordinate, with the position of any parameter that stands for it.
    pub open_levels: Vec<(usize, Option<usize>)>,
    /// Whether a level is an intensity, and not an activity or a rate of immigrants.
    has_intensities: bool,
}

impl Unit {
    pub fn new(family: Family, setting: Setting, has_intensities: bool) -> Result<Self> {
        if (setting.fixed.len(), setting.levels.len())
            != (family.parameter_count(), family.type_count())
        {
            return Err(damaged());
        }
        let Setting { sizes: [area, count, reach, period], ref features, .. } = setting;
        let has_types = family.as_multitype().is_some();
        let mut fixed = setting.fixed.clone();
        let mut open_levels = Vec::new();
        if has_types || !has_intensities {
            let levels = family.levels().into_iter().enumerate();
            open_levels.extend(
                levels.filter(|&(_, k)| fixed[k].is_nan()).map(|(label, k)| (label, Some(k))),
            );
            family
                .levels()
                .into_iter()
                .for_each(|k| fixed[k] = if fixed[k].is_nan() { 1.0 } else { fixed[k] });
        }
        let shortest = features.radii[0].min(0.1 * reach) / reach;
        let range = |role| match role {
            Role::Length => {
                Some(Range::of_ratios(Link::Log(reach), (0.05 * shortest, 2.0), (shortest, 0.7)))
            }
            Role::Duration => Some(Range::of_ratios(Link::Log(period), (1e-7, 2.0), (1e-4, 0.3))),
            _ => Range::with_zero(role, area, count).filter(|_| has_types),
        };
        let extent = Extent { area, count, reach, directional: true, simulated: true };
        let space = Space::new(&family, fixed, extent, range).with_load(MOST_LOAD);
        // Thinning a Cox process changes nothing but its intensity, which no method can undo.
        let has_moments = !has_types && !family.has_time() && family.source()? != Source::Simulated;
        let is_suspect = |axis: &Axis| has_moments && axis.role == Role::Retention;
        let Confounding { held, unidentified } = Confounding::among(&family, &space, &is_suspect);
        let space = space.holding(&held);
        open_levels.extend(space.matches_intensity().then_some((0, None)));
        let levels: Vec<f64> =
            open_levels.iter().map(|&(label, _)| setting.levels[label]).collect();
        let chart = Chart::new(&space, &levels);
        Ok(Self {
            family,
            setting,
            space,
            chart,
            confounded: unidentified,
            open_levels,
            has_intensities,
        })
    }

    /// The coordinates of some values, with the starting fit's levels.
    pub fn place(&self, values: &[f64]) -> Vec<f64> {
        let mut x = self.space.place(values);
        x.extend(self.open_levels.iter().map(|&(label, _)| self.setting.levels[label]));
        x
    }

    /// Each type's level at `x`, or NaN if it is fixed.
    pub fn levels(&self, x: &[f64]) -> Vec<f64> {
        let mut levels = vec![f64::NAN; self.setting.levels.len()];
        let open = self.open_levels.iter().zip(&x[self.space.dimension()..]);
        open.for_each(|(&(label, _), x)| levels[label] = x.exp());
        levels
    }

    /// Every parameter's value at `x`, with each type at its level.
    pub fn values(&self, x: &[f64], levels: &[f64]) -> Result<Vec<f64>> {
        let [area, count, ..] = self.setting.sizes;
        let mut values = self.space.resolve(x, levels[0] * area / count).0;
        let is_scaled = self.has_intensities && self.family.as_multitype().is_some();
        let at_one =
            if is_scaled { self.family.build_multitype(&values)?.levels() } else { Vec::new() };
        for &(label, position) in &self.open_levels {
            let level = levels[label] / at_one.get(label).unwrap_or(&1.0);
            position.into_iter().for_each(|position| values[position] = level);
        }
        Ok(self.space.canonical(values))
    }
}
