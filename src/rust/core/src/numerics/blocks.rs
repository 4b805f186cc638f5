//! A sum of log-linear problems, each in a few of the coefficients, and the choice among those
//! coefficients by the group lasso (Yuan and Lin 2006).

use nalgebra::{DMatrix, DVector};

use super::loglinear::{Concave, LogLinear, Maximum, newton};
use super::minimise::Bounds;
use crate::{Result, Task};

/// The penalties that are tried fall by this factor, so many times.
const PENALTY_RATIO: f64 = 0.85;
const PENALTY_COUNT: i32 = 32;
const NEWTON_STEPS: usize = 2;
const MAX_SWEEPS: usize = 300;

pub struct Block {
    /// The coefficient of each of the problem's columns.
    pub coefficients: Vec<usize>,
    pub problem: LogLinear,
}

pub struct Blocks {
    pub blocks: Vec<Block>,
    pub bounds: Vec<Bounds>,
    /// An interrupt ends a search at its next step.
    pub task: Task,
}

impl Concave for Blocks {
    type Masses = Vec<Vec<f64>>;

    fn value(&self, theta: &[f64], masses: &mut Self::Masses) -> f64 {
        masses.resize(self.blocks.len(), Vec::new());
        let value = |(block, mass): (&Block, &mut Vec<f64>)| {
            let coefficients: Vec<f64> = block.coefficients.iter().map(|&k| theta[k]).collect();
            block.problem.value(&coefficients, mass)
        };
        self.blocks.iter().zip(masses).map(value).sum()
    }

    fn derivatives(&self, masses: &Self::Masses) -> (DVector<f64>, DMatrix<f64>) {
        let count = self.bounds.len();
        let mut gradient = DVector::zeros(count);
        let mut information = DMatrix::zeros(count, count);
        for (block, mass) in self.blocks.iter().zip(masses) {
            let (slopes, curvatures) = block.problem.derivatives(mass);
            for (i, &row) in block.coefficients.iter().enumerate() {
                gradient[row] += slopes[i];
                for (j, &column) in block.coefficients[..=i].iter().enumerate() {
                    information[(row.max(column), row.min(column))] += curvatures[(i, j)];
                }
            }
        }
        information.fill_upper_triangle_with_lower_triangle();
        (gradient, information)
    }

    fn is_abandoned(&self) -> bool {
        self.task.check().is_err()
    }
}

impl Blocks {
    pub fn maximise(&self, start: Vec<f64>) -> Maximum {
        newton(self, start, &self.bounds)
    }

    /// A start in which each coefficient that can only gain by rising is at its upper bound. Newton's
    /// method would take twenty steps to get there.
    pub fn with_evident_ends(&self, mut start: Vec<f64>) -> Vec<f64> {
        let mut only_gains: Vec<Option<bool>> = vec![None; start.len()];
        for Block { coefficients, problem } in &self.blocks {
            for ((&k, column), &total) in
                coefficients.iter().zip(&problem.columns).zip(&problem.totals)
            {
                let gains = total == 0.0 && column.iter().all(|&value| value <= 0.0);
                only_gains[k] = Some(gains && only_gains[k].unwrap_or(true));
            }
        }
        for ((value, (_, most)), gains) in start.iter_mut().zip(&self.bounds).zip(only_gains) {
            if gains == Some(true) && most.is_finite() {
                *value = *most;
            }
        }
        start
    }

    /// The maximum with the coefficients of the groups that are not kept held at zero.
    fn restricted(&self, start: &[f64], groups: &[Vec<usize>], kept: &[bool]) -> Maximum {
        let mut bounds = self.bounds.clone();
        let mut start = start.to_vec();
        for &k in groups.iter().zip(kept).filter(|group| !group.1).flat_map(|group| group.0) {
            bounds[k] = (0.0, 0.0);
            start[k] = 0.0;
        }
        newton(self, start, &bounds)
    }

    /// The lasso says in what order groups enter. Each set is fitted without a penalty, and the
    /// one that is best after a `cost` for each coefficient is kept.
    pub fn select(
        &self,
        start: &[f64],
        groups: &[Vec<usize>],
        cost: f64,
        task: &Task,
    ) -> Result<(Maximum, Vec<bool>)> {
        let mut kept = vec![false; groups.len()];
        let mut best = (self.restricted(start, groups, &kept), kept.clone());
        let mut best_score = best.0.value;
        let mut theta = best.0.theta.clone();
        let masses = &mut Vec::new();
        self.value(&theta, masses);
        let (gradient, information) = self.derivatives(masses);
        let scales = information.diagonal().map(|entry| entry.sqrt().max(f64::MIN_POSITIVE));
        let lasso = GroupLasso { problem: self, groups, scales };
        let pull = |group: &Vec<usize>| {
            let squares = group.iter().map(|&k| (gradient[k] / lasso.scales[k]).powi(2));
            (squares.sum::<f64>() / group.len() as f64).sqrt()
        };
        let strongest = groups.iter().map(pull).fold(0.0, f64::max);
        for step in 1..=PENALTY_COUNT {
            task.check()?;
            lasso.improve(&mut theta, strongest * PENALTY_RATIO.powi(step), masses);
            let entered: Vec<bool> =
                groups.iter().map(|group| group.iter().any(|&k| theta[k] != 0.0)).collect();
            if entered != kept {
                kept = entered;
                let maximum = self.restricted(&theta, groups, &kept);
                let size: usize = groups
                    .iter()
                    .zip(&kept)
                    .filter(|group| *group.1)
                    .map(|group| group.0.len())
                    .sum();
                if maximum.value - cost * size as f64 > best_score {
                    best_score = maximum.value - cost * size as f64;
                    best = (maximum, kept.clone());
                }
            }
        }
        Ok(best)
    }
}

struct GroupLasso<'a> {
    problem: &'a Blocks,
    groups: &'a [Vec<usize>],
    /// Each coefficient is penalised in units of its standard error under no interaction.
    scales: DVector<f64>,
}

impl GroupLasso<'_> {
    fn size(&self, theta: &[f64]) -> f64 {
        let length = |group: &Vec<usize>| {
            let squares: f64 = group.iter().map(|&k| (theta[k] * self.scales[k]).powi(2)).sum();
            (group.len() as f64 * squares).sqrt()
        };
        self.groups.iter().map(length).sum()
    }

    /// Proximal Newton steps, each halved until it gains.
    fn improve(&self, theta: &mut Vec<f64>, penalty: f64, masses: &mut Vec<Vec<f64>>) {
        for _ in 0..NEWTON_STEPS {
            let here = self.problem.value(theta, masses) - penalty * self.size(theta);
            let mut trial =
                self.quadratic_maximum(theta, self.problem.derivatives(masses), penalty);
            for _ in 0..20 {
                if self.problem.value(&trial, masses) - penalty * self.size(&trial) >= here {
                    *theta = trial;
                    break;
                }
                trial.iter_mut().zip(&*theta).for_each(|(new, old)| *new = 0.5 * (*new + old));
            }
        }
    }

    /// By descent along one coefficient or one group at a time.
    fn quadratic_maximum(
        &self,
        start: &[f64],
        (mut gradient, information): (DVector<f64>, DMatrix<f64>),
        penalty: f64,
    ) -> Vec<f64> {
        let mut theta = start.to_vec();
        let is_free = |k: &usize| !self.groups.iter().flatten().any(|other| other == k);
        let free: Vec<Vec<usize>> = (0..theta.len()).filter(is_free).map(|k| vec![k]).collect();
        let all = free
            .iter()
            .map(|group| (group, 0.0))
            .chain(self.groups.iter().map(|group| (group, penalty)));
        for _ in (0..MAX_SWEEPS).take_while(|_| !self.problem.is_abandoned()) {
            let mut largest = 0.0_f64;
            for (group, penalty) in all.clone() {
                // The trace is at least the largest curvature, so the step cannot overshoot.
                let trace: f64 =
                    group.iter().map(|&k| information[(k, k)] / self.scales[k].powi(2)).sum();
                let target =
                    |&k: &usize| theta[k] * self.scales[k] + gradient[k] / (self.scales[k] * trace);
                let targets: Vec<f64> = group.iter().map(target).collect();
                let length = targets.iter().map(|target| target * target).sum::<f64>().sqrt();
                let shrunk = 1.0 - penalty * (group.len() as f64).sqrt() / (trace * length);
                for (&k, target) in group.iter().zip(targets).filter(|_| length.is_normal()) {
                    let (least, most) = self.problem.bounds[k];
                    let new = (shrunk.max(0.0) * target / self.scales[k]).clamp(least, most);
                    let change = new - std::mem::replace(&mut theta[k], new);
                    gradient.axpy(-change, &information.column(k), 1.0);
                    largest = largest.max((change * self.scales[k]).abs());
                }
            }
            if largest < 1e-3 {
                break;
            }
        }
        theta
    }
}
