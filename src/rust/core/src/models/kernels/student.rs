//! Student's t kernels: circular, elliptical and skewed.
use crate::description::{
    APPROXIMATE, Category, Declared, Description, KernelDescription, Part, Role, unconstrained,
};
use std::sync::Arc;

use super::shapes::{ANGLE, SIGMAS, bell_scale, shaped, skew_component};
use std::f64::consts::{LN_2, PI, TAU};

use rand::RngExt;
use rand_distr::Gamma;
use statrs::function::beta::ln_beta;

use super::extended::ExtendedLag;
use super::mixture::Mixture;
use super::skew::Skew;
use super::student_law::StudentLaw;
use crate::geometry::{Axes, Point, Span};
use crate::numerics::spherical::Spherical;
use crate::numerics::{Precision, lanes};
use crate::process::{
    CircularLaw, ClusterScale, Form, Kernel, Law, Moment, StretchedLaw, Unrelated,
};
use crate::random::Generator;
use crate::{Error, Result};

/// Beyond this the gamma functions lose their digits, and the law is normal to 1e-6 anyway.
const MAX_DF: f64 = 1e6;

/// The approximate skew-t moments exist only for a skew below one.
const SMALL_SKEW: Role = Role::Skew { most: 0.999 };

pub(super) static STUDENT: Description = Description {
    kind: "t",
    model_name: None,
    parameters: &[
        bell_scale("sigma", Role::Length),
        bell_scale("sigma1", Role::Length),
        bell_scale("sigma2", Role::Width),
        ANGLE,
        skew_component("alpha1").when(APPROXIMATE, SMALL_SKEW),
        skew_component("alpha2").when(APPROXIMATE, SMALL_SKEW),
        Declared::new("df", Role::DegreesOfFreedom),
        Declared::new("tau", Role::Extension).optional().by_default(0.0),
    ],
    switches: &["shared"],
    adjective: |family| shaped(family, "t"),
    settle: unconstrained,
    category: Category::Kernel(KernelDescription { title: "Circular t cluster model", build }),
};

fn build(part: Part) -> Result<Arc<dyn Kernel>> {
    let tails =
        Tails { df: part.get("df")?, shared: part.is("shared"), approximate: part.is(APPROXIMATE) };
    Ok(Arc::new(Student::new(part.axes(SIGMAS)?, Skew::of(part)?, tails)?))
}

#[derive(Debug, Clone, Copy)]
pub struct Tails {
    pub df: f64,
    /// Whether a cluster has one gamma precision, instead of one for each offspring.
    pub shared: bool,
    /// Whether the moments are the formulas of Dao and Genton (2021).
    pub approximate: bool,
}

/// A normal offset over the root of a `Gamma(df / 2, df / 2)` precision, skewed by truncation. It
/// is shifted to mean zero if it has a mean.
#[derive(Debug, Clone, Copy)]
pub struct Student {
    axes: Axes,
    skew: Skew,
    tails: Tails,
    law: Spherical,
    /// Given the hidden variable `u`, the precision is this over `df + u^2`.
    chi_squared: Gamma<f64>,
    mean: Point,
    /// The chance that the hidden variable is above its floor.
    kept: f64,
}

impl Student {
    pub fn new(axes: Axes, skew: Skew, tails: Tails) -> Result<Self> {
        let df = tails.df.min(MAX_DF);
        let chi_squared = Gamma::new(0.5 * (df + 1.0), 2.0).ok().filter(|_| tails.df > 0.0);
        let chi_squared = chi_squared.ok_or_else(|| Error::input("`df` must be positive."))?;
        if tails.approximate && skew.shape >= 1.0 {
            return Err(Error::input(
                "The approximate skew-t moments need `alpha1^2 + alpha2^2 < 1`. Use the exact ones.",
            ));
        }
        let law = Spherical { df };
        let centred = df > 1.0 && skew.shape > 0.0;
        let mean = Point::new(
            if centred { skew.delta() * law.mean_above(skew.floor()) } else { 0.0 },
            0.0,
        );
        let axes = axes.turned(skew.direction);
        let kept = law.cdf(-skew.floor());
        Ok(Self { axes, skew, tails, law, chi_squared, mean, kept })
    }

    fn hidden_and_precision(&self, rng: &mut Generator) -> (f64, f64) {
        // With df near zero the tail passes every float; such an offspring is simply far away.
        let hidden = self.law.sample_above(self.skew.floor(), rng).min(1e100);
        (hidden, rng.sample(self.chi_squared) / (self.law.df + hidden * hidden))
    }

    /// The variances of two independent siblings, with their weights, for lags up to `reach`.
    ///
    /// The sum of their precisions is a gamma variable, which makes the lag a t with twice the
    /// degrees of freedom. Half the log of their ratio, `x`, is independent of it and has a density
    /// proportional to `cosh(x)^-df`, on which the trapezoid rule converges geometrically.
    fn independent_pairs(&self, reach: f64, precision: Precision) -> Vec<(f64, [f64; 2])> {
        let df = self.law.df;
        let step = precision.pick(2.0, 1.0) / (df + 4.0).sqrt();
        let digits = precision.pick(6.0, 16.0);
        let spread = (reach / self.axes.ellipse([1.0; 2]).shortest()).max(1.0).ln();
        let ln_cosh_end = (digits / df).min((digits + 2.0 * spread) / (df + 2.0));
        let last = (ln_cosh_end.exp().acosh().min(100.0) / step).ceil() as i32;
        let ln_total = ln_beta(0.5 * df, 0.5);
        let pair = |k: i32| {
            let x = f64::from(k) * step;
            let ln_cosh = x.abs() + (-2.0 * x.abs()).exp().ln_1p() - LN_2;
            (step * (-df * ln_cosh - ln_total).exp(), [(ln_cosh + x).exp(), (ln_cosh - x).exp()])
        };
        (-last..=last).map(pair).collect()
    }

    fn lag(&self, reach: f64, precision: Precision) -> Lag {
        let Tails { shared, approximate, .. } = self.tails;
        let axes = self.axes;
        let skew = self.skew;
        let df = self.law.df;
        if skew.tau != 0.0 {
            return Lag::Extended(if approximate {
                ExtendedLag::approximate(axes, skew, df, precision)
            } else if shared {
                ExtendedLag::shared(axes, skew, df, precision)
            } else {
                ExtendedLag::independent(
                    axes,
                    skew,
                    df,
                    self.independent_pairs(reach, precision),
                    precision,
                )
            });
        }
        let law = Spherical { df: if shared || approximate { df } else { 2.0 * df } };
        let mut lag = Mixture::new(law, axes, precision);
        if approximate {
            lag.add(1.0, [2.0; 2]);
        } else if shared {
            lag.add_siblings(1.0, [1.0; 2], &skew);
        } else {
            for (weight, variances) in self.independent_pairs(reach, precision) {
                // Without skew the two orders of a pair give the same component.
                if skew.shape > 0.0 || variances[0] == variances[1] {
                    lag.add_siblings(weight, variances, &skew);
                } else if variances[0] < variances[1] {
                    lag.add_siblings(2.0 * weight, variances, &skew);
                }
            }
        }
        Lag::Mixture(lag)
    }
}

enum Lag {
    Mixture(Mixture),
    Extended(ExtendedLag),
}

impl Kernel for Student {
    fn cluster_scale(&self, rng: &mut Generator) -> ClusterScale {
        ClusterScale(if self.tails.shared { self.hidden_and_precision(rng).1 } else { 1.0 })
    }

    fn sample(&self, ClusterScale(common): ClusterScale, rng: &mut Generator) -> Point {
        let (hidden, root) = if self.tails.shared {
            let root = common.sqrt();
            (Spherical::NORMAL.sample_above(self.skew.floor() * root, rng) / root, root)
        } else {
            let (hidden, precision) = self.hidden_and_precision(rng);
            (hidden, precision.sqrt())
        };
        self.axes.apply(self.skew.offset(hidden, root.recip(), rng) - self.mean)
    }

    fn density(&self, cluster_scale: ClusterScale, offset: Point) -> f64 {
        let z = self.axes.standardise(offset) + self.mean;
        let q = z.norm_squared();
        let slant = self.skew.shape * z.x + self.skew.tau;
        let relative = if self.tails.shared {
            Spherical::NORMAL.density(q * cluster_scale.0)
                * Spherical::NORMAL.cdf(slant * cluster_scale.0.sqrt())
        } else {
            let df = self.law.df;
            self.law.density(q)
                * Spherical { df: df + 2.0 }.cdf(slant * ((df + 2.0) / (df + q)).sqrt())
        };
        TAU * relative * self.density_bound(cluster_scale)
    }

    fn density_bound(&self, ClusterScale(common): ClusterScale) -> f64 {
        let kept = if self.tails.shared {
            Spherical::NORMAL.cdf(-self.skew.floor() * common.sqrt())
        } else {
            self.kept
        };
        common / (2.0 * PI * self.axes.area * kept)
    }

    fn siblings(&self, moment: Moment, precision: Precision, radii: &[f64], out: &mut [f64]) {
        match self.lag(lanes::largest(radii), precision) {
            Lag::Mixture(lag) => lag.radial(moment, radii, out),
            Lag::Extended(lag) => lag.radial(moment, radii, out),
        }
    }

    fn unrelated(&self) -> Unrelated {
        let tails = Tails { shared: false, ..self.tails };
        if self.tails.shared {
            Unrelated::Other(Box::new(Self { tails, ..*self }))
        } else {
            Unrelated::Same
        }
    }

    fn law(&self) -> Option<Box<dyn Law>> {
        let form = Form {
            axes: self.axes,
            mean: self.mean,
            reach: f64::INFINITY,
            has_edge: false,
            // All but 0.4% of the offspring are within this, unless that is too far to go.
            margin: (self.law.df * (11.0 / self.law.df).exp_m1()).sqrt().min(7.0),
            is_skewed: self.skew.shape > 0.0 || self.skew.tau != 0.0,
        };
        (!self.tails.shared)
            .then(|| Box::new(StudentLaw::new(form, self.law, self.skew, self.kept)) as _)
    }

    fn stretched_law(&self) -> Option<StretchedLaw> {
        let is_circular = !self.tails.shared && self.skew.shape == 0.0 && self.skew.tau == 0.0;
        is_circular
            .then_some(StretchedLaw { law: CircularLaw::Student(self.law.df), axes: self.axes })
    }

    fn span(&self) -> Span {
        self.axes.span(f64::INFINITY, self.skew.shape > 0.0)
    }

    fn sibling_density(&self, precision: Precision, lags: &[Point], out: &mut [f64]) {
        let reach = lags.iter().map(|lag| lag.norm_squared()).fold(0.0, lanes::max).sqrt();
        match self.lag(reach, precision) {
            Lag::Mixture(lag) => lag.density(lags, out),
            Lag::Extended(lag) => lag.density(lags, out),
        }
    }

    fn skew_axes(&self) -> Option<Axes> {
        self.skew.axes(self.axes)
    }
}
