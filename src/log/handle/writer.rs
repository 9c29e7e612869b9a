//! redb's writable handle. After any failure it is of no more use, and is opened anew.

use std::io;
use std::sync::Arc;

use redb::{
    CompactionError, CompactionMode, Database, DatabaseError, ReadableDatabase, WriteTransaction,
};

use crate::log::file::checked::CheckedFile;
use crate::log::file::health::Health;
use crate::log::file::open::LogFile;
use crate::log::file::pins;
use crate::log::format::directory::{self, DirectoryKey};
use crate::log::format::totals::{Mark, Totals};
use crate::log::format::{codec, manifest, stream};
use crate::log::read::committed::Committed;
use crate::log::read::text_cache::TextCache;
use crate::log::read::view::View;
use crate::log::read::writes::Writes;
use crate::manifest::Manifest;
use crate::support::disk::Access;
use crate::support::permissions::Permissions;
use crate::{Error, IndexKind, Result};

pub(crate) struct Writer {
    database: Database,
    health: Arc<Health>,
}

/// Records a panic as a failure, because it leaves redb as unusable as one.
struct PanicGuard<'a>(&'a Health);

impl Drop for PanicGuard<'_> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            self.0.record_failure(&io::Error::other("a write panicked"));
        }
    }
}

/// Where a reader is refused permission to write, adds why it wanted to, and the remedy.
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
    pub fn create(
        location: &LogFile,
        permissions: Permissions,
        index: IndexKind,
    ) -> Result<Writer> {
        let writer = Writer::start(location, location.open(Access::Create(permissions))?)?;
        let mut writes = Writes::default();
        let totals = codec::encode(&Totals::default());
        writes.directory.insert(DirectoryKey::Totals.to_bytes(), Some(totals));
        writes.directory.insert(DirectoryKey::NotedRenamesAreListed.to_bytes(), Some(Vec::new()));
        writes.directory.extend(manifest::entries(&Manifest::new(index), Mark::default()));
        writer.commit(&writes)?;
        Ok(writer)
    }

    /// Opens the log, and recovers it if its last writer crashed.
    pub fn open(location: &LogFile) -> Result<Writer> {
        // Whoever named the file may have died before syncing the folder. A power loss would then
        // take the name away, and all our commits with it.
        let folder = location.folder();
        location.disk.sync_folder(folder).map_err(Error::io(folder))?;
        let file = location.open(Access::Write)?;
        file.health.check_backend(file.restore_length())?;
        Writer::start(location, file)
    }

    fn start(location: &LogFile, file: CheckedFile) -> Result<Writer> {
        let health = Arc::clone(&file.health);
        let database = health.check(location.builder().create_with_backend(file))?;
        Ok(Writer { database, health })
    }

    /// Recovers the log on a reader's behalf. Returns `false` if another handle is doing so.
    pub fn recover(location: &LogFile) -> Result<bool> {
        let file = location.open(Access::Write).map_err(explain_refusal)?;
        let health = Arc::clone(&file.health);
        // Of two readers at once, one could restore a length that the other's recovery has changed.
        if !health.check_backend(pins::claim_recovery(&*file.raw))? {
            return Ok(false);
        }
        health.check_backend(file.restore_length())?;
        match location.builder().create_with_backend(file) {
            Err(DatabaseError::DatabaseAlreadyOpen) => Ok(false),
            opened => {
                health.check(opened.and_then(Database::close))?;
                Ok(true)
            }
        }
    }

    pub fn has_failed(&self) -> bool {
        self.health.has_failed()
    }

    pub fn view(&self, text_cache: &Arc<TextCache>) -> Result<View> {
        let transaction = self.health.check(self.database.begin_read())?;
        let committed = Committed::open(&transaction, &self.health, text_cache, None)?;
        Ok(View::new(Arc::new(committed)))
    }

    /// Makes the writes durable, in one redb transaction.
    pub fn commit(&self, writes: &Writes) -> Result<()> {
        let _guard = PanicGuard(&self.health);
        let mut transaction = self.health.check(self.database.begin_write())?;
        // Reopening after a crash then reads a few pages, not the whole file.
        transaction.set_quick_repair(true);
        self.health.check(apply(&transaction, writes))?;
        self.health.check(transaction.commit()).inspect_err(|error| {
            self.health.record_failure(&io::Error::other(error.to_string()));
        })
    }

    /// Gives the file's free space back to the system. Returns `false` if a view in any process is
    /// in the way.
    pub fn compact(&mut self) -> Result<bool> {
        let _guard = PanicGuard(&self.health);
        match self.database.compact(CompactionMode::Maximum) {
            Err(CompactionError::TransactionInProgress) => Ok(false),
            outcome => self.health.check(outcome).map(|_| true),
        }
    }

    /// Leaves a new file small, closed and durable, ready to be renamed into place.
    pub fn finish(mut self) -> Result<()> {
        self.compact()?;
        self.health.check(self.database.close())
    }
}

fn apply(transaction: &WriteTransaction, writes: &Writes) -> Result<(), redb::Error> {
    let mut table = transaction.open_table(stream::TABLE)?;
    stream::append(&mut table, writes.stream_start, &writes.stream)?;

    // Keys that are inserted in order leave redb's pages half full. So a first pass inserts three
    // in five, and the second fills those pages up with the others.
    const PASS_OF_ENTRY: [u8; 5] = [1, 2, 1, 2, 1];
    let mut table = transaction.open_table(directory::TABLE)?;
    for pass in [1, 2] {
        let entries = writes.directory.iter().zip(PASS_OF_ENTRY.into_iter().cycle());
        for ((key, value), _) in entries.filter(|&(_, its_pass)| its_pass == pass) {
            match value {
                Some(value) => table.insert(key.as_slice(), value.as_slice())?,
                None => table.remove(key.as_slice())?,
            };
        }
    }
    Ok(())
}
