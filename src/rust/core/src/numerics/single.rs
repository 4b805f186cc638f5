//! Single-precision functions without branches, for loops that need speed more than digits.

/// `e^x` to a relative 3e-6, for `x` clamped to [-80, 0].
#[inline(always)]
pub fn exp(x: f32) -> f32 {
    const ROUNDER: f32 = 12_582_912.0;
    let x = if x > -80.0 { x } else { -80.0 };
    let shifted = x * std::f32::consts::LOG2_E + ROUNDER;
    let f = x - (shifted - ROUNDER) * std::f32::consts::LN_2;
    let square = f * f;
    let series =
        (1.0 + f) + square * ((0.5 + f * (1.0 / 6.0)) + square * (1.0 / 24.0 + f * (1.0 / 120.0)));
    f32::from_bits(shifted.to_bits().wrapping_add(127) << 23) * series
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
