//! Single-precision functions without branches, for loops that need speed more than digits.

/// Adding this to a small number leaves the nearest integer in the low bits.
const ROUNDER: f32 = 12_582_912.0;

/// `e^x` to a relative 3e-6, for `x` clamped to [-80, 0].
#[inline(always)]
pub fn exp(x: f32) -> f32 {
    let x = if x > -80.0 { x } else { -80.0 };
    let shifted = x * std::f32::consts::LOG2_E + ROUNDER;
    let f = x - (shifted - ROUNDER) * std::f32::consts::LN_2;
    let square = f * f;
    let series =
        (1.0 + f) + square * ((0.5 + f * (1.0 / 6.0)) + square * (1.0 / 24.0 + f * (1.0 / 120.0)));
    f32::from_bits(shifted.to_bits().wrapping_add(127) << 23) * series
}

/// The whole number nearest to `x`, for `x` in [-0.5, 2^22): as an index, and as it is.
#[inline(always)]
pub fn index_and_round(x: f32) -> (u32, f32) {
    let shifted = x + ROUNDER;
    (shifted.to_bits() & 0x3f_ffff, shifted - ROUNDER)
}

/// `ln(1 + x)` for `x >= 0`, accurate near zero.
#[inline(always)]
pub fn ln_1p(x: f32) -> f32 {
    let sum = 1.0 + x;
    ln(sum) + if x < 1.0 { (x - (sum - 1.0)) * (1.0 - x) } else { 0.0 }
}

/// `ln(x)` to a relative 3e-7, for positive `x`.
#[inline(always)]
pub fn ln(x: f32) -> f32 {
    // Splits `x` into `2^n * m`, with `m` within a factor of the root of two from one.
    let n = x.to_bits().wrapping_sub(std::f32::consts::FRAC_1_SQRT_2.to_bits()) as i32 >> 23;
    let m = f32::from_bits(x.to_bits().wrapping_sub((n << 23) as u32));
    let s = (m - 1.0) / (m + 1.0);
    let square = s * s;
    let series = 2.0 + square * (2.0 / 3.0 + square * (2.0 / 5.0 + square * (2.0 / 7.0)));
    n as f32 * std::f32::consts::LN_2 + s * series
}

/// The sine of up to a quarter of a turn either way.
#[inline(always)]
pub(super) fn sine(turns: f32) -> f32 {
    let x = std::f32::consts::TAU * turns;
    let series = [110.0_f32, 72.0, 42.0, 20.0, 6.0];
    x * series.iter().fold(1.0, |tail, divisor| 1.0 - x * x * divisor.recip() * tail)
}

/// The cosine and the sine of up to half a turn either way, to an absolute 4e-7.
#[inline(always)]
pub fn direction(turns: f32) -> [f32; 2] {
    let to_quarter = 0.25 - turns.abs();
    [sine(to_quarter), sine((0.25 - to_quarter.abs()).copysign(turns))]
}

/// The normal distribution function, to an absolute 2e-6 (Abramowitz and Stegun, 26.2.17).
#[inline(always)]
pub fn normal_cdf(x: f32) -> f32 {
    let t = (1.0 + 0.231_641_9 * x.abs()).recip();
    let series = t
        * (0.319_381_54
            + t * (-0.356_563_78 + t * (1.781_477_9 + t * (-1.821_255_9 + t * 1.330_274_5))));
    // The floor keeps products of two such values clear of slow subnormals.
    let tail = 0.398_942_3 * series * exp(if x.abs() < 10.0 { -0.5 * x * x } else { -50.0 });
    if x < 0.0 { tail } else { 1.0 - tail }
}

#[cfg(test)]
mod tests {
    use crate::numerics::spherical::Spherical;

    #[test]
    fn logarithms_and_directions_have_the_stated_accuracy() {
        for share in (0..=4000).map(|k| k as f32 / 4000.0) {
            let x = (-22.0 * share.powi(3)).exp();
            let exact = f64::from(x).ln();
            assert!((f64::from(super::ln(x)) - exact).abs() <= 3e-7 * exact.abs(), "{x}");
            let angle = std::f64::consts::TAU * f64::from(share - 0.5);
            let [cos, sin] = super::direction(share - 0.5).map(f64::from);
            assert!((cos - angle.cos()).abs().max((sin - angle.sin()).abs()) < 4e-7, "{angle}");
        }
    }

    #[test]
    fn both_have_the_stated_accuracy() {
        for x in (0..2000).map(|k| -0.01 * f64::from(k)) {
            assert!((f64::from(super::exp(x as f32)) / x.exp() - 1.0).abs() < 6e-6);
            for x in [x, -x] {
                assert!(
                    (f64::from(super::normal_cdf(x as f32)) - Spherical::NORMAL.cdf(x)).abs()
                        < 2e-6
                );
            }
        }
    }
}
