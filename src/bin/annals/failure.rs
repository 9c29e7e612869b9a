//! The ways in which a command ends, one for each exit status.

use std::{fmt, io};

pub type Result<T = Outcome> = std::result::Result<T, Failure>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    Success,
    NoMatch,
}

impl Outcome {
    pub fn of_match(found: bool) -> Outcome {
        if found { Outcome::Success } else { Outcome::NoMatch }
    }
}

#[derive(Debug)]
pub enum Failure {
    /// The document or version that was asked for is not there, or has no text.
    Missing(String),
    Error(String),
    /// Whoever read the output has seen enough.
    ClosedPipe,
}

impl Failure {
    pub fn error(message: impl fmt::Display) -> Failure {
        Failure::Error(message.to_string())
    }

    /// For `map_err`: names what could not be read or written.
    pub fn io(name: impl fmt::Display) -> impl FnOnce(io::Error) -> Failure {
        move |error| match error.kind() {
            io::ErrorKind::BrokenPipe => Failure::ClosedPipe,
            _ => Failure::Error(format!("{name}: {error}")),
        }
    }

    /// Says where the error arose.
    pub fn at(self, place: impl fmt::Display) -> Failure {
        match self {
            Failure::Error(message) => Failure::Error(format!("{place}: {message}")),
            other => other,
        }
    }
}

impl From<annals::Error> for Failure {
    fn from(error: annals::Error) -> Failure {
        match error {
            annals::Error::Io { path, source, .. } => Failure::io(path.display())(source),
            annals::Error::Missing { .. }
            | annals::Error::NoSuchDocument { .. }
            | annals::Error::NoSuchVersion { .. } => Failure::Missing(error.to_string()),
            annals::Error::TimedOut => Failure::error(
                "the query did not end within its --timeout, so its answer is incomplete",
            ),
            _ => Failure::error(error),
        }
    }
}
