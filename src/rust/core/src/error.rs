//! The ways in which a computation can fail.

use std::fmt;

/// A failure, with a message written for the user.
#[derive(Debug, Clone, PartialEq)]
pub enum Error {
    /// The request makes no sense as given.
    Input(String),
    /// The request is over a limit that the user may raise.
    Limit(String),
    /// The computation broke down.
    Numerical(String),
    /// The user interrupted the task.
    Cancelled,
}

pub type Result<T> = std::result::Result<T, Error>;

impl Error {
    pub fn input(message: impl Into<String>) -> Self {
        Self::Input(message.into())
    }

    /// A one-word name from which callers can build a condition class.
    pub fn kind(&self) -> &'static str {
        match self {
            Self::Input(_) => "input",
            Self::Limit(_) => "limit",
            Self::Numerical(_) => "numerical",
            Self::Cancelled => "cancelled",
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Input(text) | Self::Limit(text) | Self::Numerical(text) => f.write_str(text),
            Self::Cancelled => f.write_str("The computation was interrupted."),
        }
    }
}

impl std::error::Error for Error {}

/// Passes on a value that is positive and finite.
pub fn positive(name: &str, value: f64) -> Result<f64> {
    if value > 0.0 && value.is_finite() {
        Ok(value)
    } else {
        Err(Error::input(format!("`{name}` must be positive and finite, not {value}.")))
    }
}
