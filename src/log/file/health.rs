//! What has gone wrong with an open file, and turning redb's errors into ours.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};

use redb::BackendError;

use crate::{Error, Result};

/// There is one for each time that the file is opened. All who use that handle share it.
#[derive(Debug)]
pub(crate) struct Health {
    path: PathBuf,
    /// After one failure redb refuses everything and no longer says why, so the cause is kept here.
    first_failure: OnceLock<(io::ErrorKind, String)>,
    damaged_header: AtomicBool,
}

impl Health {
    pub fn new(path: &Path) -> Health {
        Health {
            path: path.to_owned(),
            first_failure: OnceLock::new(),
            damaged_header: AtomicBool::new(false),
        }
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn record_failure(&self, error: &io::Error) {
        self.first_failure.get_or_init(|| (error.kind(), error.to_string()));
    }

    /// If so, the file has to be opened again.
    pub fn has_failed(&self) -> bool {
        self.first_failure.get().is_some()
    }

    pub fn record_damaged_header(&self) {
        self.damaged_header.store(true, Ordering::Relaxed);
    }

    pub fn has_damaged_header(&self) -> bool {
        self.damaged_header.load(Ordering::Relaxed)
    }

    /// The error for damage in this file.
    pub fn damaged(&self, detail: impl ToString) -> Error {
        Error::DamagedLog { path: self.path.clone(), detail: detail.to_string() }
    }

    /// Turns an error of redb's into one that names the file and the cause.
    pub fn check<T>(&self, outcome: Result<T, impl Into<redb::Error>>) -> Result<T> {
        outcome.map_err(|error| self.explain(error.into()))
    }

    /// Like [`Health::check`], for a call that went to the file and not through redb.
    pub fn check_backend<T>(&self, outcome: Result<T, BackendError>) -> Result<T> {
        self.check(outcome.map_err(redb::StorageError::from))
    }

    fn explain(&self, error: redb::Error) -> Error {
        if let redb::Error::Io(source) = error {
            return self.explain_io(source);
        }
        if let Some((kind, message)) = self.first_failure.get() {
            return self.explain_io(io::Error::new(*kind, message.as_str()));
        }
        match error {
            redb::Error::PreviousIo
            | redb::Error::DatabaseClosed
            | redb::Error::Backend(_)
            | redb::Error::Unsupported
            | redb::Error::LockProtocolMismatch
            | redb::Error::DatabaseAlreadyOpen => {
                self.explain_io(io::Error::other(error.to_string()))
            }
            // We use redb in one fixed way, so anything else that it objects to is in the file.
            _ => self.damaged(error),
        }
    }

    fn explain_io(&self, source: io::Error) -> Error {
        match source.kind() {
            io::ErrorKind::InvalidData => self.damaged(source),
            io::ErrorKind::UnexpectedEof => self.damaged("it is cut off"),
            _ => Error::Io { path: self.path.clone(), source },
        }
    }
}
