//! How many points are near each of some places.

use super::Radii;
use crate::geometry::{Frame, Grid, Neighbours, Point};
use crate::{Result, Task};

/// For each radius, the number of `sources` that are at most so far from each place.
pub fn neighbour_counts(
    places: &[Point],
    sources: &[Point],
    frame: Frame,
    radii: &Radii,
    task: &Task,
) -> Result<Vec<Vec<f64>>> {
    let (mut grid, mut found) = (Grid::default(), Neighbours::default());
    grid.fill(sources, frame, radii.reach() / 4.0);
    let mut counts = vec![vec![0.0; places.len()]; radii.values().len()];
    let mut rings = vec![0.0; counts.len() + 1];
    for (row, &p) in places.iter().enumerate() {
        task.check()?;
        grid.neighbours_of(p, radii.reach(), &mut found);
        let (dx, dy) = found.lags();
        rings.fill(0.0);
        dx.iter().zip(dy).for_each(|(&x, &y)| rings[radii.bin(Point::new(x, y).norm())] += 1.0);
        (1..rings.len()).for_each(|k| rings[k] += rings[k - 1]);
        counts.iter_mut().zip(&rings).for_each(|(column, &count)| column[row] = count);
    }
    Ok(counts)
}
