//! Determinantal processes, by the spectral method on a torus.
//!
//! A kernel's eigenfunctions are each kept with probability their eigenvalue, and the points are
//! drawn from the projection on those kept (Hough, Krishnapur, Peres and Virág 2006). The torus is
//! so much larger than the region of interest that wrapping round changes the pair correlation of
//! two of its points by less than 1e-3.

use std::f64::consts::PI;

use super::spectral::Spectral;
use super::{fourier, landau};
use crate::data::Domain;
use crate::error::positive;
use crate::geometry::{Frame, Point};
use crate::process::{
    ConditionalIntensity, Intensity, Moment, Moments, ParentDraw, PcfShape, Refined, Simulation,
    Simulator, Source, TorusSimulation, framed, isotropic_pcf,
};
use crate::{Error, Result, Task};

/// The correlation `C(h) / C(0)` of the kernel.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum KernelCorrelation {
    /// `exp(-|h|^2 / beta^2)`.
    Gaussian,
    /// `exp(-|h|^2 / (2 beta^2))`, with the phase of the Ginibre ensemble.
    Ginibre,
    /// `2 J1(x) / x` at `x = 2 |h| / beta`.
    Jinc,
}

#[derive(Debug, Clone, Copy)]
pub struct Determinantal {
    correlation: KernelCorrelation,
    intensity: f64,
    beta: f64,
}

impl Determinantal {
    pub fn new(correlation: KernelCorrelation, intensity: f64, beta: f64) -> Result<Self> {
        let process = Self {
            correlation,
            intensity: positive("the intensity", intensity)?,
            beta: positive("beta", beta)?,
        };
        if process.top_eigenvalue() > 1.0 + 1e-9 {
            return Err(Error::input(format!(
                "No determinantal process of intensity {intensity:.6} has `beta` = {beta:.6}. It \
                 can be at most 1 / sqrt(pi * intensity) = {:.6}.",
                (PI * intensity).sqrt().recip()
            )));
        }
        Ok(process)
    }

    fn repulsion(&self) -> PcfShape {
        match self.correlation {
            KernelCorrelation::Gaussian => PcfShape::Bell { width: self.beta / 2.0_f64.sqrt() },
            KernelCorrelation::Ginibre => PcfShape::Bell { width: self.beta },
            KernelCorrelation::Jinc => PcfShape::Jinc { beta: self.beta },
        }
    }

    fn top_eigenvalue(&self) -> f64 {
        PI * self.intensity * self.beta.powi(2)
    }
}

impl Intensity for Determinantal {
    fn intensity(&self) -> f64 {
        self.intensity
    }

    fn true_intensity(&self, _: &Task) -> Result<f64> {
        Ok(self.intensity())
    }

    fn conditional_intensity(&self) -> Option<&dyn ConditionalIntensity> {
        None
    }
}

impl Moments for Determinantal {
    fn source(&self) -> Source {
        Source::Exact
    }

    fn moment(&self, moment: Moment, radii: &[f64], out: &mut [f64]) {
        let repulsion = self.repulsion();
        for (value, &r) in out.iter_mut().zip(radii) {
            let deficit = if moment == Moment::K { repulsion.within(r) } else { repulsion.at(r) };
            *value = (moment.poisson(r) - deficit).max(0.0);
        }
    }

    fn pcf_at(&self, lags: &[Point], out: &mut [f64]) {
        isotropic_pcf(self, lags, out);
    }

    fn refined(&self, _: &Task) -> Result<Option<Refined>> {
        Ok(None)
    }

    fn one_minus_pcf(&self) -> Option<Vec<(f64, PcfShape)>> {
        Some(vec![(1.0, self.repulsion())])
    }
}

impl Simulation for Determinantal {
    fn range(&self) -> f64 {
        7.0 * self.beta
    }

    fn simulator(&self, domain: &Domain, task: &Task) -> Result<Box<dyn Simulator>> {
        framed(domain, self.range(), |frame| {
            self.torus_simulator(self.torus(frame, 0.0), 1.0, task)
        })
    }

    fn parent_draw(&self, _: f64) -> ParentDraw<'_> {
        ParentDraw::OnTorus(self)
    }
}

impl TorusSimulation for Determinantal {
    fn torus(&self, frame: Frame, margin: f64) -> Frame {
        // In units of beta: where 1 - g has fallen for good below 1e-3, and the least side on
        // which the spectrum's lattice is fine enough.
        let (gap, least) = match self.correlation {
            KernelCorrelation::Gaussian => (1.9, 6.0),
            KernelCorrelation::Ginibre => (2.7, 6.0),
            KernelCorrelation::Jinc => (7.0, 20.0),
        };
        let mut torus = frame.widened(margin + margin.max(gap * self.beta), least * self.beta);
        if self.correlation == KernelCorrelation::Ginibre {
            // The phase closes up only on an area that is a whole multiple of this.
            let quantum = PI * self.beta.powi(2);
            torus.high.x = torus.low.x + (torus.area() / quantum).ceil() * quantum / torus.size().y;
        }
        torus
    }

    fn torus_simulator(&self, torus: Frame, kept: f64, task: &Task) -> Result<Box<dyn Simulator>> {
        task.allow_determinantal(kept * self.intensity * torus.area())?;
        // Phases would have no digits left.
        if self.beta < 1e-9 * torus.size().x.max(torus.size().y) {
            return Err(Error::input(
                "`beta` is under a billionth of the region to simulate. Points that repel over \
                 so short a range are as good as independent: use a Poisson model for them.",
            ));
        }
        let top = (kept * self.top_eigenvalue()).min(1.0);
        Ok(match self.correlation {
            KernelCorrelation::Ginibre => {
                Box::new(Spectral(landau::Landau { torus, beta: self.beta, top }))
            }
            shape => Box::new(Spectral(fourier::Fourier::new(
                torus,
                self.beta,
                top,
                shape == KernelCorrelation::Jinc,
            ))),
        })
    }

    fn is_costly(&self, torus: Frame, kept: f64, _: f64) -> bool {
        kept * self.intensity * torus.area() > 300.0
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing;

    const CORRELATIONS: [KernelCorrelation; 3] =
        [KernelCorrelation::Gaussian, KernelCorrelation::Ginibre, KernelCorrelation::Jinc];

    #[test]
    fn simulations_match_the_moments() {
        for correlation in CORRELATIONS {
            for (intensity, fraction, reach) in
                [(40.0, 1.0, 0.3), (60.0, 0.6, 0.1), (1.0, 1.0, 0.9), (30.0, 1e-5, 0.2)]
            {
                let process =
                    Determinantal::new(correlation, intensity, fraction / (PI * intensity).sqrt());
                testing::assert_simulator(&process.unwrap(), &testing::unit_square(), reach, 1500);
            }
            let process = Determinantal::new(correlation, 30.0, 0.1).unwrap();
            testing::assert_simulator(&process, &testing::windows()[0], 0.5, 1000);
        }
    }

    #[test]
    fn opposite_sides_of_the_frame_do_not_repel_across_the_torus() {
        for correlation in CORRELATIONS {
            let process = Determinantal::new(correlation, 40.0, 0.08).unwrap();
            let gap =
                process.torus(testing::unit_square().frame(), 0.0).size() - Point::new(1.0, 1.0);
            assert!(
                (0..500)
                    .all(|k| process.repulsion().at(gap.x.min(gap.y) + 1e-3 * f64::from(k)) < 1e-3)
            );
        }
    }

    #[test]
    fn existence_is_checked() {
        assert!(Determinantal::new(KernelCorrelation::Gaussian, 100.0, 0.0564).is_ok());
        assert!(Determinantal::new(KernelCorrelation::Gaussian, 100.0, 0.0565).is_err());
    }
}
