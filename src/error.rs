//! The one error type. Its variants are the two ways a command can fail.

/// Why a calculation did not give a result.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The input was refused, and nothing was changed. The text names the cause and the cure.
    #[error("{0}")]
    Input(String),
    /// Something failed during the work, such as a write to a full disk.
    #[error("{0}")]
    Failure(String),
}

pub(crate) type Result<T> = std::result::Result<T, Error>;

impl Error {
    /// Puts the place, such as a file name, in front of the message.
    pub(crate) fn within(self, place: impl std::fmt::Display) -> Self {
        match self {
            Self::Input(message) => Self::Input(format!("{place}: {message}")),
            Self::Failure(message) => Self::Failure(format!("{place}: {message}")),
        }
    }
}

/// Formats an [`Error::Input`].
macro_rules! bad_input {
    ($($message:tt)*) => { $crate::error::Error::Input(format!($($message)*)) };
}

/// Returns from the function with an [`Error::Input`].
macro_rules! refuse {
    ($($message:tt)*) => { return Err($crate::error::bad_input!($($message)*)) };
}

pub(crate) use {bad_input, refuse};
