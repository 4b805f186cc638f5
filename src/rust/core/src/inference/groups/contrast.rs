//! Two groups' means at one distance.

#[derive(Clone, Copy)]
pub struct Contrast {
    pub means: [f64; 2],
    pub variances: [f64; 2],
    pub covariance: f64,
    /// It is infinite if the ratio of the gap to its error is already a deviate.
    pub df: f64,
}

impl Contrast {
    pub(super) const UNDEFINED: Self =
        Self { means: [f64::NAN; 2], variances: [f64::NAN; 2], covariance: f64::NAN, df: f64::NAN };

    fn squared_t(&self) -> f64 {
        let gap = self.means[0] - self.means[1];
        // Curves that are all alike differ only by rounding.
        if gap.abs() <= 1e-12 * self.means[0].abs() {
            return 0.0;
        }
        gap * gap / (self.variances[0] + self.variances[1] - 2.0 * self.covariance)
    }

    /// The square of t as that of a normal deviate (Wallace 1959), whose tails are alike for any
    /// sizes. It is never the larger.
    fn normalised(&self, squared: f64) -> f64 {
        if self.df.is_finite() { (self.df - 0.5) * (squared / self.df).ln_1p() } else { squared }
    }

    /// Of the first mean less the second.
    pub fn deviate(&self) -> f64 {
        self.normalised(self.squared_t()).sqrt().copysign(self.means[0] - self.means[1])
    }

    /// The size of the largest deviate, or NaN if none is defined.
    pub(super) fn largest(contrasts: &[Self]) -> f64 {
        let mut most = -1.0;
        for contrast in contrasts {
            let squared = contrast.squared_t();
            if squared > most {
                most = f64::max(most, contrast.normalised(squared));
            }
        }
        most.sqrt()
    }
}
