//! Tests and intervals. These see models only as things that simulate, refit and summarise.

mod agof;
mod association;
mod changes;
mod deviation;
mod diagnosis;
mod envelope;
mod evening;
mod extremeness;
pub mod groups;
pub mod influence;
mod marked;
mod misfits;
mod pattern_curves;
mod refits;
mod replicates;
mod residuals;
mod scores;
mod shuffles;
mod verdict;

pub use agof::{Agof, Nesting, PluginTest, is_decided};
pub use association::{Conditions, PairVerdict, Replicates, Subjects};
pub use changes::{coefficient_change, curve_change};
pub use deviation::{DeviationRule, Deviations};
pub use diagnosis::{Contrast, Finding, diagnose};
pub use envelope::{Envelope, rank_among};
pub use extremeness::{EnvelopeBand, Measure, Ranking};
pub use marked::MarkedBootstrap;
pub use misfits::{Misfit, misfits};
pub use pattern_curves::PatternCurves;
pub use refits::{CandidateModels, Iterated, Replicated};
pub use replicates::{Bootstrap, Incidents, Simulations};
pub use residuals::Refits;
pub use shuffles::Shuffles;
pub use verdict::Verdict;
