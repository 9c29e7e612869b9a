//! redb's writable handle. After any failure it is of no more use, and is opened anew.

use std::io;
use std::sync::Arc;

use redb::{
    CompactionError, CompactionMode, Database, DatabaseError, ReadableDatabase, WriteTransaction,
};

use crate::log::file::checked::Health;
use crate::log::file::open::{DIRECTORY, LogFile, LogPath, STREAM};
use crate::log::format::directory::{self, Entry, Totals};
use crate::log::read::text_cache::TextCache;
use crate::log::read::view::{Stored, Writes};
use crate::log::{Manifest, Mark, View, file::pins, format::stream, read::manifest};
use crate::support::disk::Access;
use crate::{Error, IndexKind, Result};

pub(in crate::log) struct Writer {
    database: Database,
    path: LogPath,
}

/// Notes a panic as a failure, because it leaves redb in the same state.
struct PanicWatch<'a>(&'a Health);

impl Drop for PanicWatch<'_> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            self.0.fail(&io::Error::other("a write panicked"));
        }
    }
}

/// Says why a reader needs to write, where it may not.
fn explain_refusal(error: Error) -> Error {
    use io::ErrorKind::{PermissionDenied, ReadOnlyFilesystem};
    match error {
        Error::Io { path, source }
            if matches!(source.kind(), PermissionDenied | ReadOnlyFilesystem) =>
        {
            let message = format!(
                "its last writer was killed, and recovering from that needs permission to write \
                 ({source}); nothing is lost: have the store's owner run any command on it, such \
                 as `annals stats`, or read a copy of its folder"
            );
            Error::Io { path, source: io::Error::new(source.kind(), message) }
        }
        other => other,
    }
}

impl Writer {
    /// Starts an empty log.
    pub fn create(file: &LogFile, index: IndexKind) -> Result<Writer> {
        let writer = Writer::with(file, Access::Create)?;
        let mut writes = Writes::default();
        writes.directory.insert(Entry::Totals.key(), Some(directory::encode(&Totals::default())));
        writes.directory.extend(manifest::entries(&Manifest::new(index), Mark::default()));
        writer.commit(&writes)?;
        Ok(writer)
    }

    /// Opens the log, and recovers it if its last writer crashed.
    pub fn open(file: &LogFile) -> Result<Writer> {
        // Whoever gave the file its name may have died before this. No commit outlasts the name.
        file.disk.sync_folder(file.folder()).map_err(Error::io(file.folder()))?;
        Writer::with(file, Access::Write)
    }

    /// Recovers the log on a reader's behalf, unless another reader is at it.
    pub fn recover(file: &LogFile) -> Result<bool> {
        let (checked, path) = file.open(Access::Write).map_err(explain_refusal)?;
        // Otherwise one could set a length that it read before the other's recovery changed it.
        if !path.check_backend(pins::claim_recovery(&*checked.file))? {
            return Ok(false);
        }
        path.check_backend(checked.restore_length())?;
        match file.builder().create_with_backend(checked) {
            Err(DatabaseError::DatabaseAlreadyOpen) => Ok(false),
            opened => path.check(opened.and_then(Database::close)).map(|()| true),
        }
    }

    fn with(file: &LogFile, access: Access) -> Result<Writer> {
        let (checked, path) = file.open(access)?;
        if access == Access::Write {
            path.check_backend(checked.restore_length())?;
        }
        Ok(Writer { database: path.check(file.builder().create_with_backend(checked))?, path })
    }

    pub fn has_failed(&self) -> bool {
        self.path.health.has_failed()
    }

    pub fn view(&self, texts: &Arc<TextCache>) -> Result<View> {
        let stored = Stored::read(&self.path, &self.path.check(self.database.begin_read())?, None)?;
        Ok(View::new(&self.path, Arc::new(stored), texts))
    }

    fn write(&self, change: impl FnOnce(&WriteTransaction) -> Result<()>) -> Result<()> {
        let _watch = PanicWatch(&self.path.health);
        let mut transaction = self.path.check(self.database.begin_write())?;
        // Reopening after a crash then reads a few pages, not the whole file.
        transaction.set_quick_repair(true);
        change(&transaction)?;
        let committed = self.path.check(transaction.commit());
        committed.inspect_err(|error| self.path.health.fail(&io::Error::other(error.to_string())))
    }

    pub fn commit(&self, writes: &Writes) -> Result<()> {
        self.write(|transaction| {
            let mut table = self.path.check(transaction.open_table(STREAM))?;
            self.path.check(stream::append(&mut table, writes.stream_start, &writes.stream))?;
            let mut table = self.path.check(transaction.open_table(DIRECTORY))?;
            // Keys in order leave redb's pages half full. So three in five go first, and the others
            // fill those pages up.
            let pass = |is_first: bool| {
                let places = [true, false, true, false, true].into_iter().cycle();
                writes
                    .directory
                    .iter()
                    .zip(places)
                    .filter(move |it| it.1 == is_first)
                    .map(|it| it.0)
            };
            pass(true).chain(pass(false)).try_for_each(|(key, value)| {
                let outcome = match value {
                    Some(value) => table.insert(&**key, &**value),
                    None => table.remove(&**key),
                };
                self.path.check(outcome).map(drop)
            })
        })
    }

    /// Returns the file's free space; `false` if a view in any process is in the way.
    pub fn compact(&mut self) -> Result<bool> {
        let _watch = PanicWatch(&self.path.health);
        match self.database.compact(CompactionMode::Maximum) {
            Err(CompactionError::TransactionInProgress) => Ok(false),
            outcome => self.path.check(outcome).map(|_| true),
        }
    }

    /// Leaves a new file small, closed and durable, ready for its name.
    pub fn finish(mut self) -> Result<()> {
        self.compact()?;
        self.path.check(self.database.close())
    }
}
