//! Estimators of models with several types, but for Gibbs ones, and of clusters with known parents.

mod by_type;
mod contrast;
mod coordinates;
mod known_parents;

pub use by_type::{ByType, MethodMaker};
pub use contrast::CrossContrast;
pub use known_parents::OffspringLikelihood;
