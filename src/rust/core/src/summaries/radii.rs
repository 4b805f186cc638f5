//! The distances at which a curve is estimated.

use crate::numerics::lanes::{self, vectorised};

/// Comparing a distance with so many radii is quicker than bisection.
const FEW: usize = 8;
const SEVERAL: usize = 16;

/// An increasing grid, and the rule that sorts distances into its bins.
///
/// Bin `k` holds the distances in `(r[k-1], r[k]]`, and bin `r.len()` those beyond the grid. A
/// distance within rounding error of `r[k]` counts as equal to it, on any grid.
#[derive(Debug, Clone)]
pub struct Radii {
    values: Vec<f64>,
    tolerance: f64,
    /// Bins per unit of distance, if the grid is even.
    density: Option<f64>,
}

impl Radii {
    pub fn new(values: &[f64], resolution: f64) -> Self {
        let first = values[0];
        let last = values[values.len() - 1];
        let step = (last - first) / (values.len() - 1) as f64;
        let on_lattice =
            |(k, r): (usize, &f64)| (r - first - k as f64 * step).abs() <= 1e-14 * last;
        let even = step > 0.0 && values.iter().enumerate().all(on_lattice);
        Self {
            values: values.to_vec(),
            tolerance: resolution + 1e-13 * last,
            density: even.then(|| step.recip()),
        }
    }

    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// The largest distance that falls in a bin of the grid.
    pub fn reach(&self) -> f64 {
        self.values[self.values.len() - 1] + self.tolerance
    }

    #[inline]
    pub fn bin(&self, distance: f64) -> usize {
        let mut bin = [0];
        self.bins(&[distance], |distance| distance, &mut bin);
        bin[0] as usize
    }

    /// The same for a run of distances.
    pub fn find_bins(&self, distances: &[f64], bins: &mut [u32]) {
        if self.density.is_none() && self.values.len() <= SEVERAL {
            return bins_among_several(self, distances, bins);
        }
        self.bins(distances, |distance| distance, bins);
    }

    /// The bins of the distances that `distance` makes of `inputs`.
    #[inline(always)]
    pub fn bins(&self, inputs: &[f64], distance: impl Fn(f64) -> f64, bins: &mut [u32]) {
        let pairs = bins.iter_mut().zip(inputs);
        if let Some(density) = self.density {
            let start = self.values[0] + self.tolerance;
            let beyond = self.values.len() as f64;
            for (bin, &input) in pairs {
                let position = (distance(input) - start) * density + 0.5;
                *bin = lanes::nearest_index(lanes::max(lanes::min(position, beyond), 0.0));
            }
        } else if self.values.len() <= FEW {
            self.compared::<FEW>(inputs, distance, bins);
        } else {
            for (bin, &input) in pairs {
                let lowered = distance(input) - self.tolerance;
                *bin = self.values.partition_point(|&r| r < lowered) as u32;
            }
        }
    }

    /// The same by comparing each distance with every one of at most `N` radii.
    #[inline(always)]
    fn compared<const N: usize>(
        &self,
        inputs: &[f64],
        distance: impl Fn(f64) -> f64,
        bins: &mut [u32],
    ) {
        let mut edges = [f64::INFINITY; N];
        edges[..self.values.len()].copy_from_slice(&self.values);
        for (bin, &input) in bins.iter_mut().zip(inputs) {
            let (lowered, mut below) = (distance(input) - self.tolerance, 0);
            for edge in edges {
                below += u32::from(edge < lowered);
            }
            *bin = below;
        }
    }
}

vectorised! {
    fn bins_among_several(radii: &Radii, distances: &[f64], bins: &mut [u32]) {
        radii.compared::<SEVERAL>(distances, |distance| distance, bins);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ties_fall_the_same_way_on_even_and_uneven_grids() {
        let long = [0.0, 0.1, 0.25, 0.3, 1.0, 2.0, 3.0, 4.0, 5.0];
        for grid in [&[0.0, 0.1, 0.2, 0.3], &long[..4], &long] {
            let radii = Radii::new(grid, 0.0);
            let bins = [0.0, 0.1, 0.4 - 0.3, 0.100_001, 0.1 + 0.2, 0.31, f64::INFINITY];
            assert_eq!(bins.map(|distance| radii.bin(distance)), [0, 1, 1, 2, 3, 4, grid.len()]);
        }
    }
}
