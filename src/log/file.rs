//! Opens the log's file, and commits to it.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use parking_lot::RwLock;
use redb::{
    Builder, CompactionError, CompactionMode, ConcurrencyMode, Database, DatabaseError,
    ReadOnlyDatabase, ReadableDatabase, ReadableTable, TableDefinition, WriteTransaction,
};

use super::cache::TextCache;
use super::checked_file::{CheckedFile, FORMAT, Preamble};
use super::directory::{self, Entry};
use super::{Manifest, View, stream};
use crate::disk::{Access, Disk};
use crate::{CommitId, Error, IndexKind, Result};

pub(crate) const FILE_NAME: &str = "log";

pub(super) const STREAM: TableDefinition<u64, &[u8]> = TableDefinition::new("stream");
pub(super) const DIRECTORY: TableDefinition<&[u8], &[u8]> = TableDefinition::new("directory");

/// The log's path, which turns redb's errors into ours.
#[derive(Clone)]
pub(super) struct LogPath(Arc<PathBuf>);

impl LogPath {
    pub fn damaged(&self, detail: impl ToString) -> Error {
        Error::DamagedLog { path: self.0.to_path_buf(), detail: detail.to_string() }
    }

    pub fn check<T>(&self, outcome: Result<T, impl Into<redb::Error>>) -> Result<T> {
        use io::ErrorKind::{InvalidData, UnexpectedEof};
        let io = |source| Error::Io { path: self.0.to_path_buf(), source };
        outcome.map_err(|error| match error.into() {
            redb::Error::Io(source) if matches!(source.kind(), InvalidData | UnexpectedEof) => {
                self.damaged(source)
            }
            redb::Error::Io(source) => io(source),
            other @ (redb::Error::PreviousIo
            | redb::Error::Backend(_)
            | redb::Error::Unsupported
            | redb::Error::DatabaseAlreadyOpen) => io(io::Error::other(other.to_string())),
            other => self.damaged(other),
        })
    }
}

enum Handle {
    Writer(Database),
    Reader(ReadOnlyDatabase),
}

pub(crate) struct Log {
    path: LogPath,
    /// Locked for writing only to compact.
    handle: RwLock<Handle>,
    texts: Arc<TextCache>,
}

fn builder(cache_bytes: usize) -> Builder {
    let mut builder = Builder::new();
    builder.set_concurrency_mode(ConcurrencyMode::SingleWriter).set_cache_size(cache_bytes);
    builder
}

fn open_file(disk: &dyn Disk, path: &LogPath, access: Access) -> Result<CheckedFile> {
    let file = CheckedFile(disk.open(&path.0, access).map_err(Error::io(&path.0))?);
    let backend_error = |error| path.check(Err(redb::StorageError::from(error)));
    if access == Access::Create {
        file.write_preamble().or_else(backend_error)?;
        return Ok(file);
    }
    match file.read_preamble() {
        Ok(Preamble::Format(found)) if found > FORMAT => {
            Err(Error::NewerFormat { path: path.0.to_path_buf(), found, supported: FORMAT })
        }
        Ok(Preamble::Format(_)) => Ok(file),
        Ok(Preamble::Damaged) => Err(path.damaged("it is cut off, or its first bytes are wrong")),
        Ok(Preamble::Foreign) => Err(Error::NotAStore {
            path: path.0.to_path_buf(),
            reason: "the file is not a log of ours",
        }),
        Err(error) => backend_error(error).map(|()| file),
    }
}

impl Log {
    /// Writes an empty log at `path`.
    pub fn create(disk: &dyn Disk, path: &Path, index: IndexKind) -> Result<()> {
        let path = LogPath(Arc::new(path.to_owned()));
        let mut database = path.check(builder(1 << 20).create_with_backend(open_file(
            disk,
            &path,
            Access::Create,
        )?))?;
        let transaction = path.check(database.begin_write())?;
        path.check(transaction.open_table(STREAM))?;
        for (entry, value) in [
            (Entry::Totals, directory::encode(&directory::Totals::default())),
            (Entry::Manifest, directory::encode(&Manifest::new(index))),
        ] {
            path.check(
                path.check(transaction.open_table(DIRECTORY))?.insert(&*entry.key(), &*value),
            )?;
        }
        path.check(transaction.commit())?;
        path.check(database.compact(CompactionMode::Balanced))?;
        path.check(database.close())
    }

    /// Opens the log, and recovers it if its last writer crashed. The caller holds the store's lock.
    pub fn open(disk: &dyn Disk, path: &Path, cache_bytes: usize) -> Result<Log> {
        let path = LogPath(Arc::new(path.to_owned()));
        let file = open_file(disk, &path, Access::Write)?;
        let database = path.check(builder(cache_bytes / 4).create_with_backend(file))?;
        Ok(Log::with(path, Handle::Writer(database), cache_bytes))
    }

    /// `None` if a writer crashed, and the log must be opened for writing once.
    pub fn open_read_only(disk: &dyn Disk, path: &Path, cache_bytes: usize) -> Result<Option<Log>> {
        let path = LogPath(Arc::new(path.to_owned()));
        match builder(cache_bytes / 4).open_read_only_with_backend(open_file(
            disk,
            &path,
            Access::Read,
        )?) {
            Err(DatabaseError::RepairAborted) => Ok(None),
            opened => {
                Ok(Some(Log::with(path.clone(), Handle::Reader(path.check(opened)?), cache_bytes)))
            }
        }
    }

    fn with(path: LogPath, handle: Handle, cache_bytes: usize) -> Log {
        Log {
            path,
            handle: RwLock::new(handle),
            texts: Arc::new(TextCache::new(cache_bytes / 4 * 3)),
        }
    }

    /// The latest commit.
    pub fn view(&self) -> Result<View> {
        let transaction = self.path.check(match &*self.handle.read() {
            Handle::Writer(database) => database.begin_read(),
            Handle::Reader(database) => database.begin_read(),
        })?;
        let stream = self.path.check(transaction.open_table(STREAM))?;
        let directory = self.path.check(transaction.open_table(DIRECTORY))?;
        View::new(self.path.clone(), stream, directory, Arc::clone(&self.texts))
    }

    fn write<T>(&self, change: impl FnOnce(&WriteTransaction) -> Result<T>) -> Result<T> {
        let Handle::Writer(database) = &*self.handle.read() else { return Err(Error::ReadOnly) };
        let mut transaction = self.path.check(database.begin_write())?;
        // Reopening after a crash then reads a few pages, not the whole file.
        transaction.set_quick_repair(true);
        let outcome = change(&transaction)?;
        self.path.check(transaction.commit())?;
        Ok(outcome)
    }

    /// Makes the writes laid over a view durable. No other view may have been committed since it
    /// was taken. Without any writes, there is no new commit.
    pub fn commit(&self, view: View) -> Result<CommitId> {
        let commit = view.commit();
        let Some(writes) = view.into_writes() else { return Ok(commit) };
        self.write(|transaction| {
            let mut table = self.path.check(transaction.open_table(STREAM))?;
            self.path.check(stream::append(&mut table, writes.stream_start, &writes.stream))?;
            let mut table = self.path.check(transaction.open_table(DIRECTORY))?;
            for (key, value) in &writes.directory {
                self.path.check(match value {
                    Some(value) => table.insert(&**key, &**value),
                    None => table.remove(&**key),
                })?;
            }
            Ok(writes.commit)
        })
    }

    /// Changes the list of segments, which is no commit: answers stay the same. Returns the list
    /// from before and after.
    pub fn update_manifest(
        &self,
        change: impl FnOnce(&mut Manifest),
    ) -> Result<(Manifest, Manifest)> {
        self.write(|transaction| {
            let (mut table, key) =
                (self.path.check(transaction.open_table(DIRECTORY))?, Entry::Manifest.key());
            let stored =
                self.path.check(table.get(&*key))?.and_then(|it| directory::decode(it.value()));
            let before: Manifest =
                stored.ok_or_else(|| self.path.damaged("its list of segments is unreadable"))?;
            let mut after = before.clone();
            change(&mut after);
            self.path.check(table.insert(&*key, &*directory::encode(&after)))?;
            Ok((before, after))
        })
    }

    /// Returns the file's free space; `false` if a view in any process is in the way.
    pub fn compact(&self) -> Result<bool> {
        let Handle::Writer(database) = &mut *self.handle.write() else {
            return Err(Error::ReadOnly);
        };
        match database.compact(CompactionMode::Maximum) {
            Err(CompactionError::TransactionInProgress) => Ok(false),
            outcome => self.path.check(outcome).map(|_| true),
        }
    }
}
