//! The uniform kernel of the Matérn cluster process.

use std::f64::consts::{FRAC_2_PI, PI};

use super::Kernel;
use crate::Result;
use crate::geometry::Point;
use crate::models::Moment;
use crate::models::family::positive;
use crate::numerics::lanes::{self, vectorised};
use crate::random::{Generator, uniform};

/// Uniform on a disc. The density of the lag of two siblings is the area that two such discs
/// share at that lag, over the squared area of one.
#[derive(Debug, Clone, Copy)]
pub struct Disc {
    radius: f64,
}

impl Disc {
    pub fn new(radius: f64) -> Result<Self> {
        Ok(Self { radius: positive("radius", radius)? })
    }
}

impl Kernel for Disc {
    fn sample(&self, rng: &mut Generator) -> Point {
        loop {
            let p = Point::new(2.0 * uniform(rng) - 1.0, 2.0 * uniform(rng) - 1.0);
            if p.norm_squared() <= 1.0 {
                return p * self.radius;
            }
        }
    }

    fn density(&self, offset: Point) -> f64 {
        if offset.norm() <= self.radius { self.density_bound() } else { 0.0 }
    }

    fn density_bound(&self) -> f64 {
        (PI * self.radius.powi(2)).recip()
    }

    fn siblings(&self, moment: Moment, radii: &[f64], out: &mut [f64]) {
        siblings(self.radius, moment, radii, out);
    }
}

vectorised! {
    fn siblings(radius: f64, moment: Moment, radii: &[f64], out: &mut [f64]) {
        let (per_diameter, peak) = (0.5 / radius, (PI * radius * radius).recip());
        for (value, r) in out.iter_mut().zip(radii) {
            let z = lanes::min(r * per_diameter, 1.0);
            let (arc, chord, z2) = (lanes::acos(z), z * (1.0 - z * z).sqrt(), z * z);
            *value = match moment {
                // The closed form cancels to nothing near zero.
                Moment::K if z < 0.005 => z2 * (4.0 - z / PI * (32.0 / 3.0 - 16.0 / 15.0 * z2)),
                Moment::K => 1.0 + FRAC_2_PI * ((4.0 * z2 - 1.0) * arc - (1.0 + 2.0 * z2) * chord),
                Moment::Pcf => peak * FRAC_2_PI * lanes::max(arc - chord, 0.0),
            };
        }
    }
}
