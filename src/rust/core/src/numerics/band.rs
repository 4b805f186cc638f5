//! Symmetric band matrices: the Cholesky factor, its solves, and the band of the inverse.
//!
//! A lattice's precision fills its whole band when it is factored, so a general sparse solver would
//! gain little, and those of Rust do not give the inverse's entries.

use super::lanes::{self, vectorised};

/// Columns are combined this many at a time, and end in zeros so that they can be.
const FUSED: usize = 4;
/// Smaller entries are dropped, as their products would be slow subnormals.
const NEGLIGIBLE: f64 = 1e-100;

/// The lower triangle, by columns that start at the diagonal.
#[derive(Clone)]
pub struct Band {
    size: usize,
    width: usize,
    entries: Vec<f64>,
}

pub struct Factor(Band);

impl Band {
    /// Zeros, of which those within `width` of the diagonal can change.
    pub fn new(size: usize, width: usize) -> Self {
        Self { size, width, entries: vec![0.0; size * (width + FUSED)] }
    }

    /// Adds to an entry, and so to its mirror image.
    #[inline]
    pub fn add(&mut self, row: usize, column: usize, value: f64) {
        self.entries[row.min(column) * (self.width + FUSED) + row.abs_diff(column)] += value;
    }

    /// `None` unless the matrix is positive definite.
    pub fn factor(mut self) -> Option<Factor> {
        factor(&mut self).then_some(Factor(self))
    }

    pub fn diagonal(&self) -> impl Iterator<Item = f64> {
        (0..self.size).map(|index| self.column(index)[0])
    }

    /// A column from its diagonal down.
    #[inline(always)]
    pub fn column(&self, index: usize) -> &[f64] {
        &self.entries[index * (self.width + FUSED)..][..(self.width + 1).min(self.size - index)]
    }
}

impl Factor {
    pub fn ln_determinant(&self) -> f64 {
        self.0.diagonal().map(|pivot| 2.0 * pivot.ln()).sum()
    }

    /// Multiplies the values by the matrix's inverse.
    pub fn solve(&self, values: &mut [f64]) {
        solve(&self.0, values);
    }

    /// The entries of the matrix's inverse that are within its band.
    pub fn inverse(&self) -> Band {
        inverse(&self.0)
    }
}

#[inline(always)]
fn subtract(out: &mut [f64], columns: [&[f64]; FUSED], weights: [f64; FUSED]) {
    let [a, b, c, d] = columns.map(|column| &column[..out.len()]);
    for k in 0..out.len() {
        out[k] -= (weights[0] * a[k] + weights[1] * b[k]) + (weights[2] * c[k] + weights[3] * d[k]);
    }
}

#[inline(always)]
fn scale(values: &mut [f64], factor: f64) {
    for value in values {
        *value = if value.abs() > NEGLIGIBLE { *value * factor } else { 0.0 };
    }
}

vectorised! {
    fn factor(band: &mut Band) -> bool {
        let (width, stride) = (band.width, band.width + FUSED);
        let zeros = vec![0.0; stride];
        for index in 0..band.size {
            let (earlier, current) = band.entries.split_at_mut(index * stride);
            for first in (1..=width.min(index)).step_by(FUSED) {
                let mut columns = [&zeros[..]; FUSED];
                for (column, back) in columns.iter_mut().zip(first..=index) {
                    *column = &earlier[(index - back) * stride + back..];
                }
                subtract(
                    &mut current[..width + 1 - first],
                    columns,
                    columns.map(|column| column[0]),
                );
            }
            if current[0].is_nan() || current[0] <= NEGLIGIBLE {
                return false;
            }
            let inverse = current[0].sqrt().recip();
            scale(&mut current[..=width], inverse);
        }
        true
    }
}

vectorised! {
    fn solve(factor: &Band, values: &mut [f64]) {
        for index in 0..factor.size {
            let column = factor.column(index);
            let solved = values[index] / column[0];
            values[index] = solved;
            for (value, entry) in values[index + 1..].iter_mut().zip(&column[1..]) {
                *value -= solved * entry;
            }
        }
        for index in (0..factor.size).rev() {
            let column = factor.column(index);
            let later = lanes::sum(&column[1..], &values[index + 1..], column, |a, b, _| a * b);
            values[index] = (values[index] - later) / column[0];
        }
    }
}

vectorised! {
    /// Takahashi's recursion, from the last column back. Each column of the inverse needs only the
    /// block that follows it, which is kept with its indices wrapped round.
    fn inverse(factor: &Band) -> Band {
        let side = (factor.width + 1).next_multiple_of(FUSED);
        let mut block = vec![0.0; side * side];
        let [mut weights, mut inverse_column] = [vec![0.0; side], vec![0.0; side]];
        let mut band = Band::new(factor.size, factor.width);
        for index in (0..factor.size).rev() {
            let column = factor.column(index);
            let place = index % side;
            weights.fill(0.0);
            weights[1..column.len()].copy_from_slice(&column[1..]);
            weights.rotate_right(place);
            inverse_column.fill(0.0);
            for (rows, &weights) in block.chunks(FUSED * side).zip(weights.as_chunks::<FUSED>().0) {
                subtract(&mut inverse_column, std::array::from_fn(|k| &rows[k * side..]), weights);
            }
            let inverse = column[0].recip();
            scale(&mut inverse_column, inverse);
            inverse_column[place] = (inverse
                - lanes::sum(&weights, &inverse_column, &inverse_column, |a, b, _| a * b))
                * inverse;
            block[place * side..][..side].copy_from_slice(&inverse_column);
            for (row, &value) in block.chunks_mut(side).zip(&inverse_column) {
                row[place] = value;
            }
            inverse_column.rotate_left(place);
            let entries = &mut band.entries[index * (factor.width + FUSED)..];
            entries[..column.len()].copy_from_slice(&inverse_column[..column.len()]);
        }
        band
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::{DMatrix, DVector};

    use super::*;
    use crate::random::{Streams, normal};

    #[test]
    fn all_agree_with_dense_algebra() {
        let rng = &mut Streams::new(3).get(0);
        for (size, width) in [(1, 0), (5, 0), (6, 5), (30, 1), (41, 3), (41, 4), (50, 14)] {
            let mut band = Band::new(size, width);
            let mut dense = DMatrix::zeros(size, size);
            for row in 0..size {
                for column in row.saturating_sub(width)..=row {
                    let value = if row == column { 4.0 + width as f64 } else { 0.6 * normal(rng) };
                    band.add(row, column, value);
                    (dense[(row, column)], dense[(column, row)]) = (value, value);
                }
            }
            let factor = band.factor().unwrap();
            let inverse = dense.clone().try_inverse().unwrap();
            let mut values = DVector::from_fn(size, |_, _| normal(rng));
            let expected = &inverse * &values;
            factor.solve(values.as_mut_slice());
            assert!((values - expected).amax() < 1e-12);
            let band = factor.inverse();
            for column in 0..size {
                for (entry, row) in band.column(column).iter().zip(column..) {
                    assert!((entry - inverse[(row, column)]).abs() < 1e-12);
                }
            }
            assert!((factor.ln_determinant() - dense.determinant().ln()).abs() < 1e-10);
        }
        assert!(Band::new(2, 1).factor().is_none());
    }
}
