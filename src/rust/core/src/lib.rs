//! The mathematics of coppice. Nothing here knows of R.
//!
//! Dependencies run one way: `numerics -> geometry -> data -> summaries -> process ->
//! description -> models -> fitting -> inference`.

pub mod data;
pub mod description;
pub mod error;
pub mod fitting;
pub mod geometry;
pub mod inference;
pub mod models;
pub mod numerics;
pub mod process;
pub mod random;
pub mod summaries;
pub mod task;

#[cfg(test)]
mod testing;

pub use error::{Error, Result};
pub use task::Task;
