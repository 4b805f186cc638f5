//! Estimators: from a data set to the open parameters of a model.

mod axis;
mod bayes;
mod confounding;
mod contrast;
mod criterion;
mod duplicates;
mod estimator;
mod evidence;
mod field;
mod gibbs;
mod intensity;
mod intensity_matching;
mod mcmc;
mod methods;
mod minimiser;
mod multitype;
mod one_pattern;
mod pair_likelihood;
mod point_estimate;
mod pooled;
mod prior;
mod repulsion;
mod sandwich;
mod search;
mod shape;
mod simulated;
mod skew_sign;
mod space;
mod space_time;
mod trend;
mod typed_trend;
mod widening;

pub use bayes::{Bayes, BayesSettings, Membership, Posterior, Snapshot};
pub use contrast::{Contrast, ContrastSettings};
pub use criterion::Method;
pub use duplicates::RestoringDuplicates;
pub use estimator::{Diagnostics, Estimate, Estimator};
pub use field::{FieldBayes, FieldPosterior, FieldSettings};
pub use gibbs::{
    MultitypePseudolikelihood, PseudoSettings, Pseudolikelihood, Variant, interaction_factors,
};
pub use intensity::IntensityOnly;
pub use mcmc::Schedule;
pub use methods::methods_for;
pub use minimiser::Minimiser;
pub use multitype::{ByType, CrossContrast, MethodMaker, OffspringLikelihood};
pub use one_pattern::PatternEstimator;
pub use pair_likelihood::{PairLikelihood, PairSettings};
pub use pooled::{PooledEstimator, PooledMethod, Strata};
pub use prior::{Prior, default_priors};
pub use sandwich::Sandwich;
pub use space_time::{Ancestry, HawkesLikelihood, PairsInTime, Separable};
pub use trend::{FittedTrend, PoissonTrend, Trend, WithFloor};
pub use typed_trend::TypedTrend;
pub use widening::{Dimension, Ladder, Widening, longest_duration};
