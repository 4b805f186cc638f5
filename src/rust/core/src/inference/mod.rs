//! Tests and intervals. These see models only as things that simulate, refit and summarise.

mod agof;
mod association;
mod changes;
mod deviation;
mod diagnosis;
mod envelope;
mod evening;
mod extremeness;
mod group_curves;
mod groups;
pub mod influence;
mod marked;
mod misfits;
mod refits;
mod replicates;
mod residuals;
mod scores;
mod shuffles;
mod verdict;

pub use agof::{Agof, Nesting, PluginTest, is_decided};
pub use association::{PairVerdict, Replicates};
pub use changes::{coefficient_change, curve_change};
pub use deviation::{DeviationRule, Deviations};
pub use diagnosis::{Contrast, Finding, diagnose};
pub use envelope::{Envelope, rank_among};
pub use extremeness::{EnvelopeBand, Measure, Ranking};
pub use group_curves::GroupCurves;
pub use groups::{GroupTest, GroupVerdict, Unit};
pub use marked::MarkedBootstrap;
pub use misfits::{Misfit, misfits};
pub use refits::{CandidateModels, Iterated, Replicated};
pub use replicates::{Bootstrap, Incidents, Simulations};
pub use residuals::Refits;
pub use shuffles::shuffled_curves;
pub use verdict::Verdict;
