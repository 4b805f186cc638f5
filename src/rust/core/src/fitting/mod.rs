//! Estimators: from a data set to the open parameters of a model.

mod axis;
mod bayes;
mod conditioning;
mod confounding;
mod contrast;
mod criterion;
mod duplicates;
mod estimator;
mod evidence;
mod field;
mod fitter;
mod gibbs;
mod hawkes;
mod indirect;
mod intensity_matching;
mod known_parents;
mod ladder;
mod learned;
mod likelihood;
mod mcmc;
mod methods;
mod minimiser;
mod moments;
mod pair_likelihood;
mod pairs_in_time;
mod point_estimate;
mod prior;
mod repulsion;
mod sample;
mod search;
mod shape;
mod shifted_sums;
mod simulated;
mod skew_sign;
mod space;
mod strata;
mod trend;
mod two_step;

pub use bayes::{Bayes, BayesSettings, Membership, Posterior, Snapshot};
pub use contrast::{Contrast, ContrastSettings};
pub use criterion::Method;
pub use duplicates::RestoringDuplicates;
pub use estimator::{Diagnostics, Estimate, Estimator};
pub use field::{FieldBayes, FieldPosterior, FieldSettings};
pub use fitter::{Fitter, Steps};
pub use gibbs::{
    MonteCarloLikelihood, PseudoSettings, Pseudolikelihood, Variant, interaction_factors,
};
pub use hawkes::{Ancestry, HawkesLikelihood};
pub use indirect::{Indirect, IndirectSettings};
pub use known_parents::OffspringLikelihood;
pub use ladder::{Ladder, Rung, extent};
pub use learned::Learned;
pub use likelihood::{Likelihood, PoissonLikelihood};
pub use mcmc::Schedule;
pub use methods::methods_for;
pub use minimiser::{Minimiser, Posed};
pub use pair_likelihood::{PairLikelihood, PairSettings};
pub use pairs_in_time::PairsInTime;
pub use prior::{Prior, default_priors};
pub use sample::Sample;
pub use strata::Strata;
pub use trend::{Refitted, Sandwich, Trend};
pub use two_step::{Candidates, Scored, TwoStep};

#[cfg(test)]
mod tests;
