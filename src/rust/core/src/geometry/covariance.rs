//! The set covariance of a window: the area that it shares with a shifted copy of itself.
//!
//! On a horizontal line, two unions of intervals overlap by `-1/2 sum s s' |x - x'|`, summed over
//! their ends, where `s` is 1 at a left end and -1 at a right one. Between two edges `x - x'` is
//! linear in the height, so the area is an exact sum over the pairs of edges that share heights.

use super::{Point, Window};
use crate::numerics::order::sort_by_value;
use crate::{Result, Task};

/// Up to this many sloping edges, every value is computed from the edges.
const FEW_WALLS: usize = 16;
/// Beyond this many, an exact value is so slow that finer tables serve the sharp peak at lag zero.
const MANY_WALLS: usize = 500;
const ZOOM: f64 = 12.0;
const MAX_TABLES: usize = 3;
/// The table's steps from lag zero to the reach.
const STEPS: usize = 128;
const COLUMNS: usize = 2 * STEPS + 1;
/// Where the table's curvature suggests a larger relative error, the exact value is used.
const TOLERANCE: f64 = 1e-3;

pub struct SetCovariance {
    size: Point,
    walls: Option<Vec<Wall>>,
    /// From the coarsest to the finest.
    tables: Vec<Table>,
}

/// An edge that is not horizontal.
struct Wall {
    bottom: Point,
    top: f64,
    slope: f64,
    sign: f64,
}

impl Wall {
    fn x_at(&self, y: f64) -> f64 {
        self.bottom.x + self.slope * (y - self.bottom.y)
    }
}

/// Exact values on a lattice of lags with `y >= 0`, and an error bound for each cell.
struct Table {
    step: f64,
    values: Vec<f64>,
    errors: Vec<f64>,
}

impl SetCovariance {
    /// Prepares for lags no longer than `reach`.
    pub fn new(window: &Window, reach: f64, task: &Task) -> Result<Self> {
        let frame = window.frame();
        let walls = window.edges().map(|edges| {
            let mut walls: Vec<Wall> = (edges.iter().filter(|[a, b]| a.y != b.y))
                .map(|&[a, b]| {
                    let (low, high, sign) = if a.y > b.y { (b, a, 1.0) } else { (a, b, -1.0) };
                    let slope = (b.x - a.x) / (b.y - a.y);
                    Wall { bottom: low - frame.low, top: high.y - frame.low.y, slope, sign }
                })
                .collect();
            sort_by_value(&mut walls, |wall| wall.bottom.y);
            walls
        });
        let mut tables: Vec<Table> = Vec::new();
        if let Some(walls) = walls.as_ref().filter(|walls| walls.len() > FEW_WALLS) {
            let most = if walls.len() > MANY_WALLS { MAX_TABLES } else { 1 };
            while tables.len() < most
                && tables.iter().all(|table| table.at(Point::ORIGIN).is_none())
            {
                tables.push(Table::new(walls, reach / ZOOM.powi(tables.len() as i32), task)?);
            }
        }
        Ok(Self { size: frame.size(), walls, tables })
    }

    /// The sides of a rectangular window, whose covariance callers can inline and vectorise.
    pub fn rectangle(&self) -> Option<Point> {
        self.walls.is_none().then_some(self.size)
    }

    pub fn at(&self, lag: Point) -> f64 {
        let Some(walls) = &self.walls else {
            return (self.size.x - lag.x.abs()).max(0.0) * (self.size.y - lag.y.abs()).max(0.0);
        };
        self.tabulated(lag).unwrap_or_else(|| exact(walls, lag))
    }

    fn tabulated(&self, lag: Point) -> Option<f64> {
        let (first, finer) = self.tables.split_first()?;
        let covers = |table: &&Table| lag.x.abs().max(lag.y.abs()) < table.step * STEPS as f64;
        first.at(lag).or_else(|| finer.iter().filter(covers).find_map(|table| table.at(lag)))
    }
}

fn exact(walls: &[Wall], lag: Point) -> f64 {
    let mut area = 0.0;
    for_each_overlap(walls, lag.y, |weight, gaps| area += weight * mean_distance(gaps, lag.x));
    area.max(0.0)
}

/// The mean of `|u - t|` for `u` uniform between `low` and `high`.
fn mean_distance([low, high]: [f64; 2], t: f64) -> f64 {
    if low < t && t < high {
        ((t - low).powi(2) + (high - t).powi(2)) / (2.0 * (high - low))
    } else {
        (0.5 * (low + high) - t).abs()
    }
}

/// Visits each wall with each wall raised by `lift` that shares heights with it, giving the
/// pair's weight and the range of their horizontal gap.
fn for_each_overlap(walls: &[Wall], lift: f64, mut visit: impl FnMut(f64, [f64; 2])) {
    let mut pair = |fixed: &Wall, raised: &Wall| {
        let bottom = fixed.bottom.y.max(raised.bottom.y + lift);
        let top = fixed.top.min(raised.top + lift);
        let [a, b] = [bottom, top].map(|y| fixed.x_at(y) - raised.x_at(y - lift));
        visit(-0.5 * fixed.sign * raised.sign * (top - bottom), [a.min(b), a.max(b)]);
    };
    let mut i = 0;
    let mut j = 0;
    while let (Some(fixed), Some(raised)) = (walls.get(i), walls.get(j)) {
        if fixed.bottom.y <= raised.bottom.y + lift {
            let met = walls[j..].iter().take_while(|raised| raised.bottom.y + lift < fixed.top);
            met.for_each(|raised| pair(fixed, raised));
            i += 1;
        } else {
            let met = walls[i..].iter().take_while(|fixed| fixed.bottom.y < raised.top + lift);
            met.for_each(|fixed| pair(fixed, raised));
            j += 1;
        }
    }
}

impl Table {
    fn new(walls: &[Wall], reach: f64, task: &Task) -> Result<Self> {
        let step = reach / STEPS as f64;
        let rows = task.quiet().map(STEPS + 1, |row, _| Ok(exact_row(walls, row, step)))?;
        let values = rows.concat();
        // Across a kink, linear interpolation is off by up to half the second difference.
        let bend = |centre: usize, stride: usize| {
            (values[centre - stride] - 2.0 * values[centre] + values[centre + stride]).abs()
        };
        let node_error = |row: usize, column: usize| {
            let across = bend(row * COLUMNS + column.clamp(1, COLUMNS - 2), 1);
            0.5 * (across + bend(row.clamp(1, STEPS - 1) * COLUMNS + column, COLUMNS))
        };
        let errors = (0..STEPS * COLUMNS)
            .map(|cell| {
                let row = cell / COLUMNS;
                let column = (cell % COLUMNS).min(COLUMNS - 2);
                let corners = [(0, 0), (0, 1), (1, 0), (1, 1)];
                corners.iter().map(|(i, j)| node_error(row + i, column + j)).fold(0.0, f64::max)
            })
            .collect();
        Ok(Self { step, values, errors })
    }

    fn at(&self, lag: Point) -> Option<f64> {
        let lag = lag * (1.0_f64.copysign(lag.y) / self.step);
        let x = lag.x + STEPS as f64;
        let column = (x as usize).min(COLUMNS - 2);
        let row = (lag.y as usize).min(STEPS - 1);
        let s = x - column as f64;
        let t = lag.y - row as f64;
        let cell = row * COLUMNS + column;
        let along =
            |node: usize| self.values[node] + s * (self.values[node + 1] - self.values[node]);
        let value = along(cell) + t * (along(cell + COLUMNS) - along(cell));
        (self.errors[cell] < TOLERANCE * value).then_some(value)
    }
}

/// One row of the table. Outside its range of gaps a pair's term is linear in the lag, so it is
/// entered as changes to a running line.
fn exact_row(walls: &[Wall], row: usize, step: f64) -> Vec<f64> {
    let lag = |column: usize| (column as f64 - STEPS as f64) * step;
    let first_beyond = |gap: f64| ((gap / step + (STEPS + 1) as f64) as usize).min(COLUMNS);
    let mut values = vec![0.0; COLUMNS];
    let mut changes = vec![Point::ORIGIN; COLUMNS + 1];
    for_each_overlap(walls, row as f64 * step, |weight, gaps| {
        let [start, end] = gaps.map(first_beyond);
        let line = Point::new(0.5 * (gaps[0] + gaps[1]), -1.0) * weight;
        changes[0] = changes[0] + line;
        changes[start] = changes[start] - line;
        changes[end] = changes[end] - line;
        for (column, value) in values.iter_mut().enumerate().take(end).skip(start) {
            *value += weight * mean_distance(gaps, lag(column));
        }
    });
    let mut line = Point::ORIGIN;
    for (column, value) in values.iter_mut().enumerate() {
        line = line + changes[column];
        *value += line.x + line.y * lag(column);
    }
    values
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::{Streams, uniform};
    use crate::testing::{self, Mean};

    #[test]
    fn matches_the_chance_that_a_shifted_point_stays_inside() {
        let rng = &mut Streams::new(4).get(0);
        for window in testing::windows() {
            let covariance = SetCovariance::new(&window, 0.5, &Task::default()).unwrap();
            assert!((covariance.at(Point::ORIGIN) / window.area() - 1.0).abs() < 1e-12);
            for lag in testing::ring(&[(0.2, 0.19), (-0.01, 0.004), (0.0, -0.01), (-0.3, -0.31)]) {
                let mut stays = Mean::default();
                (0..40_000)
                    .for_each(|_| stays.push(window.contains(window.sample(rng) + lag).into()));
                stays.assert_near(covariance.at(lag) / window.area());
            }
        }
    }

    #[test]
    fn the_table_keeps_its_tolerance() {
        let rng = &mut Streams::new(5).get(0);
        let cog = (0..1500).map(|k| {
            Point::direction(std::f64::consts::TAU * f64::from(k) / 1500.0)
                * (0.5 + 0.01 * uniform(rng))
        });
        let cog = Window::polygon(vec![cog.collect()]).unwrap();
        for (window, longest) in [(&*testing::star(), 0.4), (&cog, 0.02)] {
            let covariance = SetCovariance::new(window, 0.4, &Task::default()).unwrap();
            let walls = covariance.walls.as_ref().unwrap();
            let lags =
                (0..5000).map(|_| Point::direction(7.0 * uniform(rng)) * (longest * uniform(rng)));
            let errors: Vec<f64> = lags
                .filter_map(|lag| {
                    Some((covariance.tabulated(lag)? / exact(walls, lag) - 1.0).abs())
                })
                .collect();
            assert!(errors.len() > 4000, "{} lags used a table", errors.len());
            assert!(errors.iter().all(|&error| error < TOLERANCE));
        }
    }
}
