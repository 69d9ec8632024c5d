//! What can go wrong, sorted by what the caller can do about it.

use std::path::Path;

/// The result of anything in this crate that can fail.
pub type Result<T> = std::result::Result<T, Error>;

/// A failure, with a message for the user that names its cause.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A scenario, a data file or an argument is wrong.
    #[error("{0}")]
    Input(String),
    /// No policy of the chosen form meets the constraints on the whole support.
    #[error("{0}")]
    Infeasible(String),
    /// The cost can be made as low as one likes.
    #[error("{0}")]
    Unbounded(String),
    /// The time limit came before any policy was found.
    #[error("{0}")]
    OutOfTime(String),
    /// Anything else: a file that cannot be written, or numerical trouble in the solver.
    #[error("{0}")]
    Failure(String),
    /// The call was stopped through its [`Cancel`](crate::Cancel).
    #[error("{0}")]
    Cancelled(String),
}

impl Error {
    /// The code with which the command line exits on this error.
    pub fn exit_code(&self) -> u8 {
        match self {
            Self::Failure(_) => 1,
            Self::Input(_) => 2,
            Self::Infeasible(_) | Self::Unbounded(_) => 3,
            Self::OutOfTime(_) => 4,
            Self::Cancelled(_) => 130,
        }
    }

    /// An error that exits with `code`.
    pub(crate) fn with_code(code: u8, message: String) -> Self {
        match code {
            2 => Self::Input(message),
            3 => Self::Infeasible(message),
            4 => Self::OutOfTime(message),
            _ => Self::Failure(message),
        }
    }

    /// The same kind of error, with `place` in front of its message.
    pub(crate) fn within(mut self, place: impl std::fmt::Display) -> Self {
        let (Self::Input(message)
        | Self::Infeasible(message)
        | Self::Unbounded(message)
        | Self::OutOfTime(message)
        | Self::Failure(message)
        | Self::Cancelled(message)) = &mut self;
        *message = format!("{place}: {message}");
        self
    }

    pub(crate) fn writing(path: &Path, cause: impl std::fmt::Display) -> Self {
        Self::Failure(format!("cannot write {}: {cause}", path.display()))
    }
}

/// Returns an [`Error::Input`] with a formatted message.
macro_rules! refuse {
    ($($message:tt)*) => {
        return Err($crate::error::Error::Input(format!($($message)*)))
    };
}
pub(crate) use refuse;
