//! One block of a pseudolikelihood, in its plain or logistic form, as its rows are added.

use std::collections::HashMap;
use std::hash::{BuildHasherDefault, Hasher};

use super::PseudoSettings;
use crate::fitting::trend::{self, Site};
use crate::numerics::blocks::Block;
use crate::numerics::lanes::{self, vectorised};
use crate::numerics::loglinear::LogLinear;

/// The conditional intensity at one place.
#[derive(Default)]
pub(super) struct Row {
    /// The trend's covariates, and then the open strengths' factors, whose logs are taken later.
    pub covariates: Vec<f64>,
    /// The factor that no coefficient changes.
    pub fixed: f64,
}

impl Row {
    /// Starts again from the trend at a site.
    #[inline]
    pub fn reset(&mut self, trend: &trend::Block, site: Site) {
        self.covariates.clear();
        for value in trend.covariates(site) {
            self.covariates.push(value);
        }
        let offset = trend.offset(site);
        self.fixed = if offset == 0.0 { 1.0 } else { offset.exp() };
    }

    /// Takes in a term's factor, which is at its unit strength if that `is_open`.
    #[inline]
    pub fn multiply(&mut self, factor: f64, is_open: bool) {
        if is_open {
            self.covariates.push(if factor > 0.0 { factor } else { 1.0 });
        }
        self.fixed *= if is_open { f64::from(factor > 0.0) } else { factor };
    }
}

/// Spreads the bits of a key that is a hash already, for which SipHash would be a waste.
#[derive(Default)]
pub(super) struct ReadyHash(u64);

/// Indices by such keys.
pub(super) type ByHash = HashMap<u64, usize, BuildHasherDefault<ReadyHash>>;

impl Hasher for ReadyHash {
    fn write(&mut self, _: &[u8]) {
        unreachable!("the keys are whole words");
    }

    fn write_u64(&mut self, key: u64) {
        self.0 = (key ^ key >> 32).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    }

    fn finish(&self) -> u64 {
        self.0 ^ self.0 >> 32
    }
}

pub(super) struct Rows {
    block: Block,
    /// The number of the trend's covariates.
    width: usize,
    /// What the fixed factors add to the block's value. It is infinite if an event is impossible.
    pub constant: f64,
    /// Whether some event is inside the border, and whether there is room for another.
    pub has_interior: bool,
    pub has_room: bool,
    is_logistic: bool,
    /// That of one cell of the lattice.
    volume: f64,
    /// The index of each distinct row by its hash, if equal rows are to be merged.
    known: Option<ByHash>,
}

impl Rows {
    /// Takes the coefficient of each covariate. Merging pays only if many rows are equal.
    pub fn new(
        coefficients: Vec<usize>,
        width: usize,
        settings: &PseudoSettings,
        volume: f64,
        merges: bool,
    ) -> Self {
        let problem = LogLinear {
            columns: vec![Vec::new(); coefficients.len()],
            totals: vec![0.0; coefficients.len()],
            ..LogLinear::default()
        };
        Self {
            block: Block { coefficients, problem },
            width,
            constant: 0.0,
            has_interior: false,
            has_room: false,
            is_logistic: settings.is_logistic(),
            volume,
            known: merges.then(HashMap::default),
        }
    }

    pub fn is_possible(&self) -> bool {
        self.constant != f64::NEG_INFINITY
    }

    pub fn add_event(&mut self, row: &Row) {
        self.has_interior = true;
        self.constant += row.fixed.ln();
        for (k, (total, value)) in
            self.block.problem.totals.iter_mut().zip(&row.covariates).enumerate()
        {
            *total += if k < self.width { *value } else { value.ln() };
        }
        if self.is_logistic {
            let index = self.index_of(row);
            self.block.problem.trials[index] += 1.0;
        }
    }

    /// Adds a node that stands for a `share` of a cell, to the row at `index`.
    #[inline]
    pub fn add_node(&mut self, index: usize, row: &Row, share: f64) {
        self.has_room |= row.fixed > 0.0;
        if self.is_logistic {
            self.block.problem.trials[index] += share;
        } else {
            self.block.problem.weights[index] += share * (self.volume * row.fixed);
        }
    }

    /// The index of an equal row if rows are merged, or else of a new one that counts for nothing.
    pub fn index_of(&mut self, row: &Row) -> usize {
        let problem = &mut self.block.problem;
        let next = problem.weights.len();
        // The logistic form is not linear in the fixed factor, so that tells its rows apart too.
        let odds = self.is_logistic.then_some(self.volume * row.fixed);
        if let Some(known) = &mut self.known {
            let hash = row.covariates.iter().chain(&odds).fold(0_u64, |hash, value| {
                hash.wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(29) ^ value.to_bits()
            });
            let index = *known.entry(hash).or_insert(next);
            let mut pairs = problem.columns.iter().zip(&row.covariates);
            if index < next
                && pairs.all(|(column, &value)| column[index] == value)
                && odds.is_none_or(|odds| problem.weights[index] == odds)
            {
                return index;
            }
        }
        problem
            .columns
            .iter_mut()
            .zip(&row.covariates)
            .for_each(|(column, &value)| column.push(value));
        problem.weights.push(odds.unwrap_or(0.0));
        problem.trials.extend(self.is_logistic.then_some(0.0));
        next
    }

    /// The finished block. With many types most columns are all zeros, and are left out.
    pub fn into_block(self) -> Block {
        let Block { coefficients, problem: LogLinear { columns, totals, weights, trials } } =
            self.block;
        let mut block = Block {
            coefficients: Vec::new(),
            problem: LogLinear { weights, trials, ..LogLinear::default() },
        };
        for (k, mut column) in columns.into_iter().enumerate() {
            if k >= self.width {
                take_logs(&mut column);
            }
            if totals[k] != 0.0 || column.iter().any(|&value| value != 0.0) {
                block.coefficients.push(coefficients[k]);
                block.problem.totals.push(totals[k]);
                block.problem.columns.push(column);
            }
        }
        block
    }
}

vectorised! {
    fn take_logs(values: &mut [f64]) {
        for value in values {
            *value = lanes::ln(lanes::max(*value, f64::MIN_POSITIVE));
        }
    }
}
