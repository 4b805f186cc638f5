//! Results that several operations give.

use coppice_core::inference::{Incidents, Replicated};

use crate::value::{Value, record};

/// The counts of each kind, one for each of `each`.
pub fn incidents(each: &[Incidents]) -> Value {
    let counts =
        |kind: fn(&Incidents) -> usize| each.iter().map(|own| kind(own) as f64).collect::<Vec<_>>();
    record! {
        redrawn: counts(|own| own.redrawn),
        refused: counts(|own| own.refused),
        on_bound: counts(|own| own.on_bound),
        unconverged: counts(|own| own.unconverged),
        chain: counts(|own| own.chain),
        stand_in: counts(|own| own.stand_in),
        coarse: counts(|own| own.coarse),
        unsettled: counts(|own| own.unsettled),
    }
}

pub fn replicated(result: Replicated) -> Value {
    record! { rows: result.rows.concat(), incidents: incidents(&result.incidents) }
}
