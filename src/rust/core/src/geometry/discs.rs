//! Areas that discs share.

use std::f64::consts::{PI, TAU};

use super::Point;
use super::bare_area::BareArea;

/// The area that two discs share.
pub fn lens(a: f64, b: f64, distance: f64) -> f64 {
    if distance >= a + b {
        return 0.0;
    }
    if distance <= (a - b).abs() {
        return PI * a.min(b).powi(2);
    }
    let segment = |radius: f64, other: f64| {
        let cosine = ((distance * distance + radius * radius - other * other)
            / (2.0 * distance * radius))
            .clamp(-1.0, 1.0);
        radius * radius * (cosine.acos() - cosine * (1.0 - cosine * cosine).sqrt())
    };
    segment(a, b) + segment(b, a)
}

/// Measures how much of a disc other discs of its size cover. It keeps its buffers between calls.
#[derive(Default)]
pub struct Coverage {
    centres: Vec<Point>,
    hidden: Vec<(f64, f64)>,
    bare_area: BareArea,
}

impl Coverage {
    /// The covered share of the unit disc at the origin.
    pub fn share(&mut self, others: impl Iterator<Item = Point>) -> f64 {
        self.centres.clear();
        self.centres.push(Point::ORIGIN);
        self.centres.extend(others.filter(|centre| centre.norm_squared() < 4.0));
        if self.centres.len() == 1 {
            return 0.0;
        }
        match self.bare_area.of(&self.centres) {
            Some(bare) => 1.0 - bare / PI,
            None => self.share_from_arcs(),
        }
    }

    /// The slow way, which serves any discs. By Green's theorem, the bare area is an integral along
    /// the disc's own bare arcs, less one along the bare arcs of the others that lie inside it.
    fn share_from_arcs(&mut self) -> f64 {
        if self.centres[1..].iter().any(|centre| centre.norm_squared() < 1e-18) {
            return 1.0;
        }
        for centre in self.centres.split_off(1) {
            if self.centres.iter().all(|&known| (known - centre).norm_squared() >= 1e-18) {
                self.centres.push(centre);
            }
        }
        let bare: f64 = (0..self.centres.len())
            .map(|disc| self.along_bare_arcs(disc) * if disc == 0 { 1.0 } else { -1.0 })
            .sum();
        (1.0 - bare / TAU).clamp(0.0, 1.0)
    }

    fn along_bare_arcs(&mut self, disc: usize) -> f64 {
        let centre = self.centres[disc];
        self.hidden.clear();
        for (other, &position) in self.centres.iter().enumerate() {
            let half = (position - centre) * 0.5;
            if other != disc && half.norm_squared() < 1.0 {
                let side = Point::new(-half.y, half.x) * (half.norm_squared().recip() - 1.0).sqrt();
                let ends = (bearing(half - side), bearing(half + side));
                let (from, to) = if other == 0 { (ends.1, ends.0) } else { ends };
                self.hidden.extend(
                    if from <= to {
                        [Some((from, to)), None]
                    } else {
                        [Some((from, 4.0)), Some((0.0, to))]
                    }
                    .into_iter()
                    .flatten(),
                );
            }
        }
        self.hidden.push((4.0, 4.0));
        self.hidden.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        let mut reached = 0.0;
        let mut integral = 0.0;
        for &(from, to) in &self.hidden {
            if from > reached {
                let (start, a) = heading(reached);
                let (end, b) = heading(from);
                integral += end - start + centre.cross(b - a);
            }
            reached = to.max(reached);
        }
        integral
    }
}

/// A number from 0 to 4 that grows with the direction's angle, and needs no arctangent.
fn bearing(p: Point) -> f64 {
    let across = p.x / (p.x.abs() + p.y.abs());
    if p.y >= 0.0 { 1.0 - across } else { 3.0 + across }
}

/// The angle and the unit vector of a [`bearing`].
fn heading(bearing: f64) -> (f64, Point) {
    let x = if bearing <= 2.0 { 1.0 - bearing } else { bearing - 3.0 };
    let upper = Point::new(x, 1.0 - x.abs());
    let angle = upper.y.atan2(x);
    let unit = upper * upper.norm().recip();
    if bearing <= 2.0 { (angle, unit) } else { (TAU - angle, Point::new(unit.x, -unit.y)) }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::Frame;
    use crate::random::Streams;

    #[test]
    fn corners_give_the_share_that_arcs_do() {
        let rng = &mut Streams::new(6).get(0);
        let coverage = &mut Coverage::default();
        let mut doubtful = 0;
        for trial in 0..40_000 {
            // Discs to one side leave some bare, however many they are. A lattice makes ties.
            let frame = Frame::new([f64::from(trial % 7) * 0.5 - 2.0, 2.0], [-2.0, 2.0]);
            let step = if trial % 10 == 0 { 0.25 } else { 1e-12 };
            let on_lattice =
                |p: Point| Point::new((p.x / step).round(), (p.y / step).round()) * step;
            let centres: Vec<Point> =
                (0..trial % 53).map(|_| on_lattice(frame.sample(rng))).collect();
            let share = coverage.share(centres.iter().copied());
            assert!((share - coverage.share_from_arcs()).abs() < 1e-7, "{centres:?}");
            doubtful += u32::from(step < 0.1 && coverage.bare_area.of(&coverage.centres).is_none());
        }
        assert!(doubtful < 1200, "{doubtful}");
    }

    #[test]
    fn coverage_is_that_of_a_fine_lattice() {
        let rng = &mut Streams::new(3).get(0);
        let lattice = (0..500 * 500)
            .map(|k| Point::new(f64::from(k / 500) - 249.5, f64::from(k % 500) - 249.5) * 0.004);
        let inside: Vec<Point> = lattice.filter(|p| p.norm() < 1.0).collect();
        for count in 0..40 {
            let mut centres: Vec<Point> =
                (0..count / 3).map(|_| Frame::new([-2.2, 2.2], [-2.2, 2.2]).sample(rng)).collect();
            centres.extend(centres.first().copied());
            let covered =
                inside.iter().filter(|&&p| centres.iter().any(|&c| (p - c).norm() < 1.0)).count();
            let share = Coverage::default().share(centres.iter().copied());
            assert!((share - covered as f64 / inside.len() as f64).abs() < 5e-4, "{centres:?}");
        }
    }
}
