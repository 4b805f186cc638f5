//! The points of a projection determinantal process, one after another.
//!
//! The next point's density is the squared length of its feature vector within the directions that
//! earlier points have not used. Proposals follow the whole squared length, so `n` points take
//! about `n log n` of them. The unused directions are kept as orthonormal rows, which get fewer as
//! the proposals get more: `2 n^3` multiplications in all for a real kernel, and `n^2` memory.
//!
//! Single precision doubles the speed. Reflections keep the rows orthonormal to about 1e-6.

use crate::geometry::Point;
use crate::numerics::lanes::vectorised;
use crate::random::{Generator, uniform};
use crate::{Result, Task};

/// Rows are padded with zeros to a multiple of this.
const LANES: usize = 16;

/// Orthonormal functions on the unit square.
pub(super) trait Basis {
    /// If so, a feature vector holds the real parts and then the imaginary ones.
    const COMPLEX: bool;

    fn len(&self) -> usize;

    /// A point whose density is the mean of the functions' squared moduli.
    fn propose(&self, rng: &mut Generator) -> Point;

    /// Writes the functions' values at `p`, up to a common factor.
    fn features(&self, p: Point, out: &mut [f32]);
}

pub(super) fn sample<B: Basis>(
    basis: &B,
    rng: &mut Generator,
    task: &Task,
    points: &mut Vec<Point>,
) -> Result<()> {
    points.clear();
    let count = basis.len();
    let size = if B::COMPLEX { 2 * count } else { count };
    let mut unused = Unused::new(size);
    let mut features = vec![0.0; unused.stride];
    while points.len() < count {
        task.check()?;
        let p = basis.propose(rng);
        basis.features(p, &mut features[..size]);
        let whole: f32 = dot(&features, &features);
        if unused.project(&features) <= whole * uniform(rng) as f32 {
            continue;
        }
        points.push(p);
        unused.remove_projected();
        if B::COMPLEX {
            // A complex direction is two real ones: the vector, and i times it.
            let (real, imaginary) = features[..size].split_at_mut(count);
            real.iter_mut().zip(imaginary).for_each(|(re, im)| (*re, *im) = (-*im, *re));
            unused.project(&features);
            unused.remove_projected();
        }
    }
    Ok(())
}

struct Unused {
    rows: Vec<f32>,
    stride: usize,
    /// The last projected vector's coordinate along each row.
    coordinates: Vec<f32>,
    mirror: Vec<f32>,
}

impl Unused {
    fn new(size: usize) -> Self {
        let stride = size.next_multiple_of(LANES).max(LANES);
        let mut rows = vec![0.0; size * stride];
        (0..size).for_each(|i| rows[i * stride + i] = 1.0);
        Self { rows, stride, coordinates: vec![0.0; size], mirror: vec![0.0; stride] }
    }

    /// The squared length of `vector` within the unused directions.
    fn project(&mut self, vector: &[f32]) -> f32 {
        project(&self.rows, vector, &mut self.coordinates)
    }

    /// Reflects the rows so that the last is the projected vector's direction, and drops it.
    fn remove_projected(&mut self) {
        let length = self.coordinates.iter().map(|c| c * c).sum::<f32>().sqrt();
        self.coordinates.iter_mut().for_each(|c| *c = significant(*c / length));
        // Dropping the row that leans most leaves untouched the rows that do not lean at all. For
        // localised functions, as the Ginibre kernel's are, that is most of them.
        let last = self.coordinates.len() - 1;
        let size = |&row: &usize| self.coordinates[row].abs().to_bits();
        let pivot = (0..=last).max_by_key(size).unwrap_or(last);
        self.coordinates.swap(pivot, last);
        if pivot < last {
            let (before, end) = self.rows.split_at_mut(last * self.stride);
            before[pivot * self.stride..][..self.stride].swap_with_slice(end);
        }
        let lean = self.coordinates[last];
        self.coordinates[last] += 1.0_f32.copysign(lean);
        reflect(&mut self.rows, &self.coordinates, (1.0 + lean.abs()).recip(), &mut self.mirror);
        self.coordinates.pop();
        self.rows.truncate(last * self.stride);
    }
}

/// Zero in place of a number that is lost in rounding, and whose products could be slow subnormals.
#[inline(always)]
fn significant(value: f32) -> f32 {
    if value.abs() < 1e-8 { 0.0 } else { value }
}

#[inline(always)]
fn dot(a: &[f32], b: &[f32]) -> f32 {
    let mut sums = [0.0; LANES];
    for (a, b) in a.as_chunks::<LANES>().0.iter().zip(b.as_chunks::<LANES>().0) {
        for lane in 0..LANES {
            sums[lane] += a[lane] * b[lane];
        }
    }
    let eight: [f32; 8] = std::array::from_fn(|lane| sums[lane] + sums[lane + 8]);
    let four: [f32; 4] = std::array::from_fn(|lane| eight[lane] + eight[lane + 4]);
    std::hint::black_box(four).iter().sum()
}

vectorised! {
    fn project(rows: &[f32], vector: &[f32], coordinates: &mut [f32]) -> f32 {
        let occupied = |block: &[f32]| block.iter().any(|&value| value != 0.0);
        let mut squared = 0.0;
        let mut start = 0;
        coordinates.fill(0.0);
        for run in vector.as_chunks::<LANES>().0.chunk_by(|a, b| occupied(a) == occupied(b)) {
            let columns = start..start + run.len() * LANES;
            start = columns.end;
            if !occupied(&run[0]) {
                continue;
            }
            for (row, coordinate) in rows.chunks_exact(vector.len()).zip(&mut *coordinates) {
                *coordinate += dot(&row[columns.clone()], run.as_flattened());
            }
        }
        for coordinate in coordinates {
            *coordinate = significant(*coordinate);
            squared += *coordinate * *coordinate;
        }
        squared
    }
}

vectorised! {
    /// Householder's reflection `rows -= scale * normal * (normal' rows)`.
    fn reflect(rows: &mut [f32], normal: &[f32], scale: f32, mirror: &mut [f32]) {
        mirror.fill(0.0);
        let stride = mirror.len();
        for (row, share) in
            rows.chunks_exact(stride).zip(normal).filter(|(_, share)| **share != 0.0)
        {
            for (sums, row) in
                mirror.as_chunks_mut::<LANES>().0.iter_mut().zip(row.as_chunks::<LANES>().0)
            {
                *sums = std::array::from_fn(|lane| sums[lane] + share * row[lane]);
            }
        }
        for value in &mut *mirror {
            *value = significant(*value * scale);
        }
        for (row, share) in
            rows.chunks_exact_mut(stride).zip(normal).filter(|(_, share)| **share != 0.0)
        {
            for (row, mirror) in
                row.as_chunks_mut::<LANES>().0.iter_mut().zip(mirror.as_chunks::<LANES>().0)
            {
                *row = std::array::from_fn(|lane| row[lane] - share * mirror[lane]);
            }
        }
    }
}
