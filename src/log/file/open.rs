//! The log's file: opening it for redb, and turning redb's errors into ours.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use redb::{BackendError, Builder, ConcurrencyMode, StorageBackend, TableDefinition};

use crate::log::file::checked::{CheckedFile, Health};
use crate::log::format::preamble::{self, FORMAT, FileId, Preamble};
use crate::support::disk::{Access, Disk};
use crate::support::random_id;
use crate::{Error, Result};

pub(crate) const FILE_NAME: &str = crate::support::disk::LOG_NAME;

pub(in crate::log) const STREAM: TableDefinition<u64, &[u8]> = TableDefinition::new("stream");
pub(in crate::log) const DIRECTORY: TableDefinition<&[u8], &[u8]> =
    TableDefinition::new("directory");

/// What it takes to open the file, which happens again after a failure or a purge.
pub(in crate::log) struct LogFile {
    pub disk: Arc<dyn Disk>,
    pub path: PathBuf,
    /// For each of redb's handles.
    pub cache_bytes: usize,
}

/// The path of an open file, and what has gone wrong with it.
#[derive(Clone)]
pub(in crate::log) struct LogPath {
    path: Arc<Path>,
    pub health: Arc<Health>,
}

impl LogPath {
    pub fn damaged(&self, detail: impl ToString) -> Error {
        Error::DamagedLog { path: self.path.to_path_buf(), detail: detail.to_string() }
    }

    fn io(&self, source: io::Error) -> Error {
        match source.kind() {
            io::ErrorKind::InvalidData => self.damaged(source),
            io::ErrorKind::UnexpectedEof => self.damaged("it is cut off"),
            _ => Error::Io { path: self.path.to_path_buf(), source },
        }
    }

    pub fn check<T>(&self, outcome: Result<T, impl Into<redb::Error>>) -> Result<T> {
        outcome.map_err(|error| match (error.into(), self.health.failure()) {
            (redb::Error::Io(source), _) => self.io(source),
            // After one failure redb refuses everything, and no longer says why.
            (_, Some(cause)) => self.io(cause),
            (
                other @ (redb::Error::PreviousIo
                | redb::Error::DatabaseClosed
                | redb::Error::Backend(_)
                | redb::Error::Unsupported
                | redb::Error::LockProtocolMismatch
                | redb::Error::DatabaseAlreadyOpen),
                None,
            ) => self.io(io::Error::other(other.to_string())),
            (other, None) => self.damaged(other),
        })
    }

    pub fn check_backend<T>(&self, outcome: Result<T, BackendError>) -> Result<T> {
        self.check(outcome.map_err(redb::StorageError::from))
    }
}

impl LogFile {
    pub fn folder(&self) -> &Path {
        self.path.parent().unwrap_or(&self.path)
    }

    pub fn builder(&self) -> Builder {
        let mut builder = Builder::new();
        builder.set_concurrency_mode(ConcurrencyMode::SingleWriter);
        builder.set_cache_size(self.cache_bytes);
        builder
    }

    /// Opens the file that has the name now, and checks that it is a log that we can read.
    pub fn open(&self, access: Access) -> Result<(CheckedFile, LogPath)> {
        let path = LogPath { path: self.path.as_path().into(), health: Arc::default() };
        let file: Arc<dyn StorageBackend> =
            self.disk.open(&self.path, access).map_err(Error::io(&self.path))?.into();
        let id = if access == Access::Create {
            let id = FileId(random_id());
            path.check_backend(preamble::write(&*file, id)).map(|()| id)?
        } else {
            self.identify(&*file, &path)?
        };
        Ok((CheckedFile { file, id, health: Arc::clone(&path.health) }, path))
    }

    fn identify(&self, file: &dyn StorageBackend, path: &LogPath) -> Result<FileId> {
        match path.check_backend(preamble::read(file))? {
            Preamble::Ours(id) => Ok(id),
            Preamble::Newer(found) => {
                Err(Error::NewerFormat { path: self.path.clone(), found, supported: FORMAT })
            }
            Preamble::Damaged => Err(path.damaged("it is cut off, or its first bytes are wrong")),
            Preamble::Foreign => Err(Error::NotAStore {
                path: self.path.clone(),
                reason: "the file is not a log of ours",
            }),
        }
    }
}
