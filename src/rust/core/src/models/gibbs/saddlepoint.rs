//! The Poisson-saddlepoint approximations of Baddeley and Nair (2012).

use std::f64::consts::{PI, TAU};

use crate::geometry::lens;
use crate::numerics::quadrature::gauss_legendre;
use crate::process::{Moment, Potential};

/// The root of `lambda = beta * exp(-lambda * G)`, where `G` is the excluded area.
pub(super) fn intensity(beta: f64, potential: &Potential) -> f64 {
    let pressure = beta * potential.excluded_area();
    // Newton's steps on the logarithm of Lambert's equation, from a start just above the root.
    let mut load = pressure.ln_1p();
    for _ in 0..if pressure > 0.0 { 8 } else { 0 } {
        load *= (1.0 + (pressure / load).ln()) / (1.0 + load);
    }
    beta * (-load).exp()
}

/// A rough intensity if no term attracted, and one if the bounded terms attracted as much as they
/// can. The process's own is between them or near one, unless pairs attract.
pub fn intensity_range(beta: f64, potential: &Potential) -> [f64; 2] {
    let attraction = potential.ln_saturated(|ln_factor| ln_factor.max(0.0)).exp();
    let repelling: Vec<_> =
        potential.bounded_terms().filter(|term| term.ln_saturated < 0.0).collect();
    [beta, beta * attraction].map(|beta| {
        let among = |lambda: f64| {
            let ln_factor: f64 = repelling.iter().map(|term| term.mean_ln_factor(lambda)).sum();
            let beta = beta * ln_factor.exp();
            if potential.excluded_area() < 0.0 { beta } else { intensity(beta, potential) }
        };
        if repelling.is_empty() {
            return among(0.0);
        }
        // The mean-grid equation has one root, as more points only repel more.
        let mut low = 1e-100 * beta;
        let mut high = beta;
        for _ in 0..24 {
            let middle = low.sqrt() * high.sqrt();
            *(if among(middle) > middle { &mut low } else { &mut high }) = middle;
        }
        high
    })
}

/// `g = c * exp(lambda * overlap)`, where `c` is the pair's factor and `overlap` is `1 - c`
/// convolved with itself: two close points exclude less together than they would apart.
pub(super) fn moment(
    lambda: f64,
    potential: &Potential,
    moment: Moment,
    radii: &[f64],
    out: &mut [f64],
) {
    let discs = potential.discs();
    let pcf = |r: f64| {
        let with_all = |&(depth, a): &(f64, f64)| {
            discs.iter().map(|(other, b)| depth * other * lens(a, *b, r)).sum::<f64>()
        };
        potential.factor(r * r) * (lambda * discs.iter().map(with_all).sum::<f64>()).exp()
    };
    if moment == Moment::Pcf {
        return out.iter_mut().zip(radii).for_each(|(value, &r)| *value = pcf(r));
    }
    let end = 2.0 * potential.reach();
    let ring = |from: f64, to: f64| {
        gauss_legendre(3, from, to).map(|(r, w)| w * TAU * r * pcf(r)).sum::<f64>()
    };
    let mut edges: Vec<f64> = (0..=32)
        .map(|k| end * f64::from(k) / 32.0)
        .chain(potential.breaks().iter().copied())
        .collect();
    edges.sort_unstable_by(f64::total_cmp);
    let mut totals = vec![0.0];
    edges
        .windows(2)
        .for_each(|piece| totals.push(totals[totals.len() - 1] + ring(piece[0], piece[1])));
    for (value, &r) in out.iter_mut().zip(radii) {
        let below = edges.partition_point(|&edge| edge <= r) - 1;
        *value =
            totals[below] + if r >= end { PI * (r * r - end * end) } else { ring(edges[below], r) };
    }
}
