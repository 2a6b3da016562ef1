//! Why a command ends early.

use std::io;

pub type Outcome<T = ()> = Result<T, Failure>;

#[derive(Debug)]
pub enum Failure {
    /// Bad input, or no result.
    Input(String),
    /// Flags that do not go together.
    Usage(String),
    /// An output could not be written.
    Write(io::Error),
    /// The reader of the output has all that it wants.
    ClosedPipe,
}

/// A reader that closes one output early has all it wants of that one. The other outputs are still owed.
pub fn unless_closed<E: Into<Failure>>(written: Result<(), E>) -> Outcome {
    match written.map_err(Into::into) {
        Err(Failure::ClosedPipe) => Ok(()),
        other => other,
    }
}

impl From<crate::Error> for Failure {
    fn from(error: crate::Error) -> Self {
        match error {
            crate::Error::Io { source, .. } if source.kind() == io::ErrorKind::BrokenPipe => Self::ClosedPipe,
            other => Self::Input(other.to_string()),
        }
    }
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        if error.kind() == io::ErrorKind::BrokenPipe { Self::ClosedPipe } else { Self::Write(error) }
    }
}
