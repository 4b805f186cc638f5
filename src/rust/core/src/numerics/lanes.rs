//! Elementary functions without branches or calls, so that loops over them vectorise.
//!
//! Loops are compiled for several instruction sets with [`vectorised!`], and one is picked at run
//! time. Rust never fuses or reorders floating-point operations, so all give the same bits.

/// Compiles a function for AVX2 as well as for the baseline instruction set.
///
/// Write hot loops with `for`. A long closure that is handed to an iterator adapter is not inlined,
/// as the adapter lacks AVX2, and then runs one value at a time.
macro_rules! vectorised {
    // Each further copy adds to the library's size, so only the hottest loops get AVX-512.
    (widest $function:item) => {
        #[multiversion::multiversion(targets(
            "x86_64+avx512f+avx512vl+avx512dq+avx512bw",
            "x86_64+avx2"
        ))]
        $function
    };
    ($function:item) => {
        #[multiversion::multiversion(targets("x86_64+avx2"))]
        $function
    };
}
pub(crate) use vectorised;

/// Adding this to a small number leaves the nearest integer in the low bits.
const ROUNDER: f64 = 6_755_399_441_055_744.0;

/// `f64::min` without its care for NaN, which costs two more instructions.
#[inline(always)]
pub fn min(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}

#[inline(always)]
pub fn max(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

/// The largest of some numbers, none of them negative.
pub fn largest(values: &[f64]) -> f64 {
    values.iter().copied().fold(0.0, max)
}

/// The whole number nearest to `x`, for `|x|` below 2^51.
#[inline(always)]
pub fn round(x: f64) -> f64 {
    (x + ROUNDER) - ROUNDER
}

/// `sin(2 pi turns)` to an absolute 3e-7.
#[inline(always)]
pub fn sin_turns(turns: f64) -> f32 {
    let within = (turns - round(turns)) as f32;
    super::single::sine((0.25 - (within.abs() - 0.25).abs()).copysign(within))
}

/// `asinh(x)` to an absolute 1e-15, for `x >= 0`.
#[inline(always)]
pub fn asinh(x: f64) -> f64 {
    ln(x + (1.0 + x * x).sqrt())
}

/// The integer nearest to `x`, modulo 2^32, for `|x|` below 2^51.
#[inline(always)]
pub fn nearest_index(x: f64) -> u32 {
    (x + ROUNDER).to_bits() as u32
}

/// `x as u32`, for `x` in [0, 2^32).
#[inline(always)]
pub fn whole_part(x: f64) -> u32 {
    nearest_index(x) - u32::from(round(x) > x)
}

/// The nearest of `count` cells of unit width to a position. Clamping first lets it vectorise.
#[inline(always)]
pub fn cell_index(position: f64, count: usize) -> usize {
    whole_part(min(max(position, 0.0), count as f64 - 0.5)) as usize
}

/// The sum of `term` over three slices, in a fixed order that suits vector registers.
#[inline(always)]
pub fn sum(a: &[f64], b: &[f64], c: &[f64], term: impl Fn(f64, f64, f64) -> f64) -> f64 {
    let count = a.len().min(b.len()).min(c.len());
    let [(a, a_rest), (b, b_rest), (c, c_rest)] = [a, b, c].map(|v| v[..count].as_chunks::<8>());
    let mut sums = [0.0; 8];
    for ((a, b), c) in a.iter().zip(b).zip(c) {
        for lane in 0..8 {
            sums[lane] += term(a[lane], b[lane], c[lane]);
        }
    }
    let rest = (0..a_rest.len()).map(|k| term(a_rest[k], b_rest[k], c_rest[k]));
    sums.into_iter().chain(rest).sum()
}

/// The sum of single-precision values, in a fixed order that suits vector registers. Their number
/// is a multiple of eight.
#[inline(always)]
pub fn total(values: &[f32]) -> f64 {
    let mut sums = [0.0; 8];
    for chunk in values.as_chunks::<8>().0 {
        for lane in 0..8 {
            sums[lane] += chunk[lane];
        }
    }
    f64::from(sums.iter().sum::<f32>())
}

/// A polynomial with its leading coefficient first, as two interleaved chains to halve latency.
#[inline(always)]
fn polynomial<const N: usize>(coefficients: &[f64; N], x: f64) -> f64 {
    let square = x * x;
    let mut chains = [0.0; 2];
    for (k, c) in coefficients.iter().enumerate() {
        let parity = (N - 1 - k) % 2;
        chains[parity] = chains[parity] * square + c;
    }
    chains[0] + x * chains[1]
}

/// `(2^n, e^f - 1)` where `x = n ln 2 + f`.
#[inline(always)]
fn split_exp(x: f64) -> (f64, f64) {
    const LN_2_HIGH: f64 = 0.693_145_751_953_125;
    const LN_2_LOW: f64 = 1.428_606_820_309_417_3e-6;
    const INVERSE_FACTORIALS: [f64; 12] = {
        let mut table = [1.0; 12];
        let mut k = 1;
        while k < 12 {
            table[11 - k] = table[12 - k] / (k + 1) as f64;
            k += 1;
        }
        table
    };
    // The floor keeps results, and their products with one another, clear of slow subnormals.
    let x = min(max(x, -300.0), 700.0);
    let shifted = x * std::f64::consts::LOG2_E + ROUNDER;
    let n = shifted - ROUNDER;
    let f = (x - n * LN_2_HIGH) - n * LN_2_LOW;
    let power = f64::from_bits(shifted.to_bits().wrapping_add(1023) << 52);
    (power, f * polynomial(&INVERSE_FACTORIALS, f))
}

/// `e^x` to a relative 1e-15, for `x` clamped to [-300, 700].
#[inline(always)]
pub fn exp(x: f64) -> f64 {
    let (power, rest) = split_exp(x);
    power + power * rest
}

/// `e^x - 1`, accurate near zero.
#[inline(always)]
pub fn exp_m1(x: f64) -> f64 {
    let (power, rest) = split_exp(x);
    (power - 1.0) + power * rest
}

/// `ln(x)` to a relative 1e-15, for positive `x`.
#[inline(always)]
pub fn ln(x: f64) -> f64 {
    const ODD_RECIPROCALS: [f64; 10] = {
        let mut table = [0.0; 10];
        let mut k = 0;
        while k < 10 {
            table[9 - k] = 2.0 / (2 * k + 1) as f64;
            k += 1;
        }
        table
    };
    let (n, s) = split_ln(x);
    n * std::f64::consts::LN_2 + s * polynomial(&ODD_RECIPROCALS, s * s)
}

/// `(n, (m - 1) / (m + 1))` where `x = 2^n m`, with `m` within a factor of the root of two from one.
#[inline(always)]
fn split_ln(x: f64) -> (f64, f64) {
    let offset = 1.0_f64.to_bits() - std::f64::consts::FRAC_1_SQRT_2.to_bits();
    let biased = x.to_bits().wrapping_add(offset) >> 52;
    let m = f64::from_bits(x.to_bits().wrapping_sub(biased.wrapping_sub(1023) << 52));
    let n = f64::from_bits(ROUNDER.to_bits() | biased) - (ROUNDER + 1023.0);
    (n, (m - 1.0) / (m + 1.0))
}

/// `ln(1 + x)` for `x >= 0`, accurate near zero.
#[inline(always)]
pub fn ln_1p(x: f64) -> f64 {
    let sum = 1.0 + x;
    // What the sum lost to rounding matters only where the logarithm's slope is one.
    ln(sum) + (x - (sum - 1.0)) * max(1.0 - x, 0.0)
}

/// `(1 + x)^-power` to a relative 2e-7 wherever it is above 1e-20, for `x >= 0`. Its shorter series
/// take half the time of [`exp`] and [`ln_1p`].
#[inline(always)]
pub fn falling_power(x: f64, power: f64) -> f64 {
    use std::f64::consts::{LN_2, LOG2_E};
    let (n, s) = split_ln(1.0 + x);
    let odd = [9.0, 7.0, 5.0, 3.0, 1.0].map(|k| 2.0 * LOG2_E / k);
    let exponent = max(-power * (n + s * horner(&odd, s * s)), -430.0);
    let shifted = exponent + ROUNDER;
    let series = [5040.0, 720.0, 120.0, 24.0, 6.0, 2.0, 1.0, 1.0].map(f64::recip);
    let rest = horner(&series, (exponent - (shifted - ROUNDER)) * LN_2);
    f64::from_bits(rest.to_bits().wrapping_add(shifted.to_bits() << 52))
}

/// The same as [`polynomial`] in one chain, which is enough for a short series.
#[inline(always)]
fn horner<const N: usize>(coefficients: &[f64; N], x: f64) -> f64 {
    let mut sum = coefficients[0];
    for c in &coefficients[1..] {
        sum = sum * x + c;
    }
    sum
}

/// `acos(x)` to an absolute 2e-15 on [0, 1], and zero above it.
#[inline(always)]
pub fn acos(x: f64) -> f64 {
    // The Chebyshev interpolant of acos(x) / sqrt(1 - x) on [0, 1].
    const COEFFICIENTS: [f64; 17] = [
        1.2131445971917302e-05,
        -0.00011697848169483264,
        0.0005334320338027516,
        -0.0015461442592397717,
        0.0032500530152205155,
        -0.0054043323235331165,
        0.0076416976974388534,
        -0.00980969602427563,
        0.012083057280460375,
        -0.014854289462978544,
        0.018666751652338415,
        -0.02437365322246755,
        0.03368123219816827,
        -0.05079281184732053,
        0.0890486224781379,
        -0.21460183660182866,
        std::f64::consts::FRAC_PI_2,
    ];
    let x = min(x, 1.0);
    (1.0 - x).sqrt() * polynomial(&COEFFICIENTS, x)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[inline(always)]
    fn blend(x: f64) -> f64 {
        exp(x) + exp_m1(-x) + ln_1p(x) + acos(x) + asinh(x) + f64::from(sin_turns(x))
    }

    vectorised! {
        fn blend_wide(values: &mut [f64]) {
            for value in values {
                *value = blend(*value);
            }
        }
    }

    vectorised! {
        widest
        fn blend_widest(values: &mut [f64]) {
            for value in values {
                *value = blend(*value);
            }
        }
    }

    #[test]
    fn vector_loops_give_the_bits_of_scalar_ones() {
        let inputs: Vec<f64> = (0..1003).map(|k| f64::from(k) / 700.0).collect();
        let scalar: Vec<f64> = inputs.iter().map(|&x| blend(std::hint::black_box(x))).collect();
        for vector in [blend_wide, blend_widest] {
            let mut values = inputs.clone();
            vector(&mut values);
            assert_eq!(values, scalar);
        }
    }

    #[test]
    fn agree_with_the_standard_library() {
        for k in 0..=20_000 {
            let u = f64::from(k) / 20_000.0;
            assert!((acos(u) - u.acos()).abs() < 4e-15, "acos({u})");
            let x = 600.0 * (u - 0.49);
            assert!((exp(x) / x.exp() - 1.0).abs() < 2e-15, "exp({x})");
            assert!((ln(x.exp()) - x).abs() < 1e-15 * (1.0 + x.abs()), "ln(exp({x}))");
            assert!((ln_1p(x.exp()) / x.exp().ln_1p() - 1.0).abs() < 4e-15, "ln_1p(exp({x}))");
            assert!(
                (f64::from(sin_turns(x)) - (std::f64::consts::TAU * x).sin()).abs() < 3e-7,
                "sin_turns({x})"
            );
            for power in [0.1, 1.0, 6.5, 1e6] {
                let x = (46.0 * u / power).exp_m1();
                let error = falling_power(x, power) / (-46.0 * u).exp() - 1.0;
                assert!(error.abs() < 2e-7, "falling_power({x}, {power})");
            }
            let small = -(40.0 * (u - 0.9)).exp();
            assert!((exp_m1(small) / small.exp_m1() - 1.0).abs() < 4e-15, "exp_m1({small})");
        }
        assert_eq!(acos(f64::INFINITY), 0.0);
        assert_eq!(nearest_index(41.6), 42);
    }
}
