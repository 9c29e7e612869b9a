//! Turns the engine's errors into the exceptions of `annals_db.errors`.

use annals::Error;
use pyo3::prelude::*;

use crate::values::text;

pub type Outcome<T> = Result<T, Failure>;

/// Unlike a `PyErr`, it can be made without the interpreter's lock.
pub enum Failure {
    Engine(Error),
    /// Names what was closed.
    Closed(&'static str),
    Forked(&'static str),
    /// Rows were asked for a second time.
    Spent,
}

impl From<Error> for Failure {
    fn from(error: Error) -> Failure {
        Failure::Engine(error)
    }
}

impl Failure {
    pub fn raise(self, py: Python<'_>) -> PyErr {
        let made = match self {
            Failure::Engine(error) => exception(py, &error),
            Failure::Closed(what) => named(py, "ClosedError", format!("the {what} is closed")),
            Failure::Spent => {
                let message = "the rows have been read already; ask again, or keep them in a table";
                named(py, "ClosedError", message.to_owned())
            }
            Failure::Forked(what) => {
                let message = format!(
                    "the {what} belongs to the process that this one was forked from; open the \
                     store again here"
                );
                named(py, "ClosedError", message)
            }
        };
        made.map_or_else(|error| error, PyErr::from_value)
    }
}

pub fn invalid(py: Python<'_>, message: impl Into<String>) -> PyErr {
    named(py, "InvalidError", message.into()).map_or_else(|error| error, PyErr::from_value)
}

fn named<'py>(py: Python<'py>, class: &str, message: String) -> PyResult<Bound<'py, PyAny>> {
    py.import("annals_db.errors")?.getattr(class)?.call1((message,))
}

pub fn exception<'py>(py: Python<'py>, error: &Error) -> PyResult<Bound<'py, PyAny>> {
    let class = match error {
        Error::Io { .. } => "IoError",
        Error::NotAStore { .. } => "NotAStoreError",
        Error::NewerFormat { .. } => "NewerFormatError",
        Error::DamagedLog { .. } => "DamagedLogError",
        Error::DamagedHeader { .. } => "DamagedHeaderError",
        Error::DamagedSegment { .. } => "DamagedSegmentError",
        Error::Locked { .. } => "LockedError",
        Error::Busy { .. } => "BusyError",
        Error::ReadOnly => "ReadOnlyError",
        Error::Conflict { .. } => "ConflictError",
        Error::NoSuchDocument { .. } => "NoSuchDocumentError",
        Error::NoSuchVersion { .. } => "NoSuchVersionError",
        Error::Cycle { .. } => "CycleError",
        Error::NotWithheld { .. } => "NotWithheldError",
        Error::TooLarge { .. } => "TooLargeError",
        Error::OverBudget { .. } => "OverBudgetError",
        Error::Invalid { .. } => "InvalidError",
        Error::Cancelled => "CancelledError",
        Error::TimedOut => "TimedOutError",
        Error::Indexing { .. } => "IndexingError",
        _ => "Error",
    };
    let exception = named(py, class, error.to_string())?;
    match error {
        Error::Io { source, .. } => exception.setattr("errno", source.raw_os_error())?,
        Error::Conflict { key, expected, actual, .. } => {
            exception.setattr("key", text(py, key)?)?;
            exception.setattr("expected", expected.map(annals::Version::get))?;
            exception.setattr("actual", actual.map(annals::Version::get))?;
        }
        _ => {}
    }
    Ok(exception)
}
