//! The space that a fit searches: one coordinate, free of units, for each open parameter.

use super::repulsion::Repulsion;
use std::f64::consts::{FRAC_PI_4, PI};

use super::axis::{Axis, Extent, FEWEST_PARENTS, Link, MOST_SIMULATED_PARENTS, Range};
use super::intensity_matching::IntensityMatching;
use super::shape::Shape;
use crate::description::{Family, Located, OFFSPRING, PARENTS, Role};
use crate::geometry::Point;
use crate::numerics::minimise::{Bounds, UNBOUNDED};

pub struct Space {
    pub(super) axes: Vec<Axis>,
    /// Axes that are not searched, but stay in the middle of their likely range.
    held: Vec<Axis>,
    /// The fixed values, with NaN for the open ones.
    fixed: Vec<f64>,
    level: IntensityMatching,
    /// The positions that are not searched, but set to match the pattern's intensity.
    matched: Vec<usize>,
    pub(super) shapes: Vec<Shape>,
    repulsions: Vec<Repulsion>,
    roles: Vec<Role>,
    pub(super) extent: Extent,
}

impl Space {
    /// `fixed` is NaN for the open parameters. `range` gives any that is not its role's usual one.
    pub fn new(
        family: &Family,
        fixed: Vec<f64>,
        extent: Extent,
        range: impl Fn(Role) -> Option<Range>,
    ) -> Self {
        let level = IntensityMatching::new(family.root());
        let parts = family.root().descendants();
        let mut space = Self {
            axes: Vec::new(),
            held: Vec::new(),
            matched: level.matched(&fixed),
            shapes: Shape::all(family, &fixed),
            repulsions: parts.iter().copied().filter_map(Repulsion::of).collect(),
            roles: family.parameters().iter().map(|parameter| parameter.role).collect(),
            fixed,
            level,
            extent,
        };
        let axis = |position: usize| space.axis(position, range(space.roles[position]));
        space.axes = (0..space.roles.len()).filter_map(axis).collect();
        for part in parts {
            space.keep_parents_affordable(part);
            space.order_lengths(part);
        }
        space
    }

    /// Keeps a part's first length within its outer one.
    fn order_lengths(&mut self, part: Located) {
        let Some((inner, outer)) = part.find(Role::Length).zip(part.find(Role::OuterLength)) else {
            return;
        };
        match self.axes.iter_mut().find(|axis| axis.position == outer) {
            Some(axis) => axis.link = Link::Ratio(inner),
            None => self.cap(inner, (self.fixed[outer] / self.extent.reach).ln()),
        }
    }

    /// Narrows the ranges of a cluster model whose parents must be simulated one by one.
    fn keep_parents_affordable(&mut self, part: Located) {
        let Some(parents) = part.family.cluster_parents().filter(|parents| !parents.is_poisson())
        else {
            return;
        };
        // They are drawn as far out as their offspring come from.
        for length in part
            .child(OFFSPRING)
            .into_iter()
            .flat_map(|kernel| kernel.with_role(|role| role == Role::Length))
        {
            self.cap(length, 0.0);
        }
        // A chain draws every Gibbs parent, even those with no offspring.
        if let Some(kappa) = part.child(PARENTS).and_then(|parents| parents.find(Role::Intensity))
            && parents.is_gibbs()
        {
            self.cap(kappa, (MOST_SIMULATED_PARENTS * self.extent.count).ln());
        }
    }

    fn cap(&mut self, position: usize, most: f64) {
        for axis in self.axes.iter_mut().filter(|axis| axis.position == position) {
            axis.bounds.1 = most;
            axis.likely.1 = axis.likely.1.min(most);
            axis.bounds.0 = axis.bounds.0.min(most - 1.0);
            axis.likely.0 = axis.likely.0.min(most - 1.0);
        }
    }

    /// The same with Strauss points that may exclude so many times the area that each has.
    pub fn with_load(mut self, load: f64) -> Self {
        self.repulsions.iter_mut().for_each(|repulsion| repulsion.allow(load));
        self
    }

    /// The same without the axes of the given positions.
    pub fn holding(mut self, positions: &[usize]) -> Self {
        self.held.extend(self.axes.extract_if(.., |axis| positions.contains(&axis.position)));
        self
    }

    fn axis(&self, position: usize, range: Option<Range>) -> Option<Axis> {
        let role = self.roles[position];
        let blind = !self.extent.directional;
        if let Some(rank) = self.matched.iter().position(|&matched| matched == position) {
            return (rank > 0).then(|| Axis::share(position, role));
        }
        if !self.is_open(position)
            || (role == Role::Angle && blind)
            || role == (Role::Spacing { tied: true })
        {
            return None;
        }
        let axis = Axis::new(position, role, self.extent, range);
        for shape in &self.shapes {
            if let Some([length, _]) = shape.axes.filter(|&[_, width]| width == position) {
                return Some(Axis { link: Link::Ratio(length), ..axis });
            }
            if shape.free_skew.is_some_and(|[_, second]| second == position) {
                // Even blind to directions, a criterion sees the skew's bearing against an ellipse.
                let bearing =
                    Axis { link: Link::Bearing, bounds: UNBOUNDED, likely: (0.0, PI), ..axis };
                return (!blind || shape.axes.is_some()).then_some(bearing);
            }
        }
        Some(axis)
    }

    fn is_open(&self, position: usize) -> bool {
        self.fixed[position].is_nan()
    }

    fn free_skews(&self) -> impl Iterator<Item = [usize; 2]> {
        self.shapes.iter().filter_map(|shape| shape.free_skew)
    }

    pub fn dimension(&self) -> usize {
        self.axes.len()
    }

    pub fn matches_intensity(&self) -> bool {
        !self.matched.is_empty()
    }

    /// The coordinates along which criteria have separate minima.
    pub fn scale_axes(&self) -> impl Iterator<Item = usize> {
        (0..self.axes.len())
            .filter(|&axis| matches!(self.axes[axis].role, Role::Length | Role::Range))
    }

    pub fn bounds(&self) -> Vec<Bounds> {
        self.axes.iter().map(|axis| axis.bounds).collect()
    }

    /// Every parameter's value at `x`.
    pub fn values(&self, x: &[f64]) -> Vec<f64> {
        self.resolve(x, 1.0).0
    }

    /// The values at `x` that aim at `boost` times the pattern's intensity, and the positions of any
    /// that had to be moved for the process to exist, or to be simulated.
    pub fn resolve(&self, x: &[f64], boost: f64) -> (Vec<f64>, Vec<usize>) {
        let mut values = self.fixed.clone();
        self.shapes.iter().filter_map(|shape| shape.angle).for_each(|angle| values[angle] = 0.0);
        self.free_skews().for_each(|[_, second]| values[second] = FRAC_PI_4);
        let held = self.held.iter().map(|axis| (axis, axis.likely.0.midpoint(axis.likely.1)));
        for (axis, x) in held.chain(self.axes.iter().zip(x.iter().copied())) {
            values[axis.position] = axis.link.value(x, &values);
        }
        for [first, second] in self.free_skews() {
            let alpha = Point::direction(values[second]) * values[first];
            values[first] = alpha.x;
            values[second] = alpha.y;
        }
        let odds = if self.matched.len() > 1 { values.clone() } else { Vec::new() };
        let target = boost * self.extent.count / self.extent.area;
        self.level.assign(target, &self.fixed, &odds, &mut values);
        let mut moved: Vec<usize> = self
            .repulsions
            .iter()
            .filter_map(|repulsion| repulsion.constrain(&self.fixed, &self.matched, &mut values))
            .collect();
        let least = 0.999 * FEWEST_PARENTS / self.extent.area;
        self.level.keep_parents(least, &self.fixed, &mut values, &mut moved);
        if !moved.is_empty() {
            self.level.assign(target, &self.fixed, &odds, &mut values);
        }
        (values, moved)
    }

    /// Whether a range makes the criterion jump, as it does for the pattern's own close pairs.
    pub fn has_jumps(&self) -> bool {
        !self.roles.contains(&Role::Size)
            && self.axes.iter().any(|axis| matches!(axis.role, Role::Range | Role::Core))
    }

    /// The position in the likely region that a point of the unit cube stands for.
    pub fn likely(&self, fractions: &[f64]) -> Vec<f64> {
        let position =
            |(axis, u): (&Axis, &f64)| axis.likely.0 + u * (axis.likely.1 - axis.likely.0);
        self.axes.iter().zip(fractions).map(position).collect()
    }

    /// `x`, moved to the parameter values that are not NaN in `given`. Shares stay as they are.
    pub fn overlay(&self, x: &[f64], given: &[f64]) -> Vec<f64> {
        let mut values = self.values(x);
        values
            .iter_mut()
            .zip(given)
            .filter(|(_, given)| !given.is_nan())
            .for_each(|(v, g)| *v = *g);
        for [first, second] in self.free_skews() {
            let alpha = Point::new(values[first], values[second]);
            values[first] = alpha.x.hypot(alpha.y);
            values[second] = alpha.y.atan2(alpha.x);
        }
        let coordinate = |(axis, &old): (&Axis, &f64)| {
            let repulsion =
                self.repulsions.iter().find(|repulsion| repulsion.capped == axis.position);
            let value =
                repulsion.map_or(values[axis.position], |repulsion| repulsion.share(&values));
            let x =
                if axis.link == Link::Share { old } else { axis.link.coordinate(value, &values) };
            x.clamp(axis.bounds.0, axis.bounds.1)
        };
        self.axes.iter().zip(x).map(coordinate).collect()
    }

    /// The coordinates of the values. Any that is NaN is in the middle of its likely range.
    pub fn place(&self, values: &[f64]) -> Vec<f64> {
        self.overlay(&self.likely(&vec![0.5; self.dimension()]), values)
    }

    /// The positions of the parameters that `x` has at a bound.
    pub fn on_bound(&self, x: &[f64]) -> Vec<usize> {
        let stopped =
            |(axis, x): &(&Axis, &f64)| (*x - axis.bounds.0).min(axis.bounds.1 - *x) < 1e-3;
        let mut positions: Vec<usize> =
            self.axes.iter().zip(x).filter(stopped).map(|(axis, _)| axis.position).collect();
        positions.extend(self.resolve(x, 1.0).1);
        let seconds: Vec<usize> = self
            .free_skews()
            .filter(|[first, _]| positions.contains(first))
            .map(|[_, second]| second)
            .collect();
        [positions, seconds].concat()
    }

    /// The values with the longer axis first, the angle in `[0, pi)` and, where directions are not
    /// seen, the skew in the first quadrant. The criterion is the same there.
    pub fn canonical(&self, mut values: Vec<f64>) -> Vec<f64> {
        for shape in &self.shapes {
            shape.straighten(&mut values, !self.extent.directional);
            if let Some(angle) = shape.angle {
                // The second remainder catches a tiny negative angle that rounded up to pi.
                values[angle] = values[angle].rem_euclid(PI) % PI;
            }
        }
        values
    }

    /// The values with the skewed kernel at `positions` turned by half a circle, if the open
    /// parameters allow that. No second-order criterion can tell the two apart.
    pub fn mirrored(&self, values: &[f64], positions: std::ops::Range<usize>) -> Option<Vec<f64>> {
        let is_wanted =
            |shape: &&Shape| shape.skew.is_some_and(|[first, _]| positions.contains(&first));
        let shape = self.shapes.iter().find(is_wanted)?;
        let components = shape.skew?.into_iter();
        let mut mirrored = values.to_vec();
        if components.clone().all(|position| self.is_open(position) || values[position] == 0.0) {
            components.for_each(|position| mirrored[position] = 0.0 - values[position]);
        } else {
            mirrored[shape.angle?] += PI;
        }
        Some(mirrored)
    }
}
