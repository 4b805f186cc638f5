//! Results that several operations give.

use coppice_core::inference::{Incidents, Replicated};

use crate::value::{Value, record};

/// The counts of each kind, one for each of `each`.
pub fn incidents(each: &[Incidents]) -> Value {
    let counts = |kind: fn(&Incidents) -> usize| {
        each.iter().map(|replicate| kind(replicate) as f64).collect::<Vec<_>>()
    };
    record! {
        redrawn: counts(|replicate| replicate.redrawn),
        refused: counts(|replicate| replicate.refused),
        on_bound: counts(|replicate| replicate.on_bound),
        unconverged: counts(|replicate| replicate.unconverged),
        chain: counts(|replicate| replicate.chain),
        stand_in: counts(|replicate| replicate.stand_in),
        coarse: counts(|replicate| replicate.coarse),
        unsettled: counts(|replicate| replicate.unsettled),
    }
}

pub fn replicated(result: Replicated) -> Value {
    record! { rows: result.rows.concat(), incidents: incidents(&result.incidents) }
}
