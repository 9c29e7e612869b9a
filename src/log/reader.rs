//! redb's read-only handle, which serves snapshots.
//!
//! The writing process has one too. A failed write makes redb's writable handle refuse everything,
//! and this one is not affected, so snapshots outlive a full disk.

use std::path::Path;
use std::sync::Arc;
use std::time::SystemTime;

use parking_lot::Mutex;
use redb::{DatabaseError, ReadOnlyDatabase, ReadableDatabase};

use super::View;
use super::cache::TextCache;
use super::file::{LogFile, LogPath};
use super::pins::Pins;
use super::preamble::FileId;
use crate::Result;
use crate::support::disk::Access;

pub(super) struct Reader {
    database: ReadOnlyDatabase,
    pub path: LogPath,
    id: FileId,
    pins: Arc<Pins>,
    /// How the file with the log's name looked when it was last found to be ours.
    last_seen: Mutex<Option<Look>>,
}

/// Tells files apart without opening them. Ours is open, so no other can have its number.
type Look = (u64, SystemTime);

#[cfg(unix)]
fn look_at(path: &Path) -> Option<Look> {
    let found = path.metadata().ok()?;
    Some((std::os::unix::fs::MetadataExt::ino(&found), found.modified().ok()?))
}

#[cfg(not(unix))]
fn look_at(_: &Path) -> Option<Look> {
    None
}

impl Reader {
    /// `None` if a writer crashed, and the log must be opened for writing once.
    pub fn open(file: &LogFile, read_every_page: bool) -> Result<Option<Reader>> {
        let (checked, path) = file.open(Access::Read)?;
        let (id, pins) = (checked.id, Pins::new(Arc::clone(&checked.file)));
        let mut builder = file.builder();
        builder.set_check_integrity_on_open(read_every_page);
        match builder.open_read_only_with_backend(checked) {
            Err(DatabaseError::RepairAborted) => Ok(None),
            opened => {
                let (database, last_seen) = (path.check(opened)?, Mutex::default());
                Ok(Some(Reader { database, path, id, pins, last_seen }))
            }
        }
    }

    /// The latest commit. Something else must keep a purge from replacing the file.
    pub fn unpinned_view(&self, texts: &Arc<TextCache>) -> Result<View> {
        View::new(&self.path, &self.path.check(self.database.begin_read())?, texts)
    }

    /// The latest commit; `None` if another file has the log's name by now.
    pub fn view(&self, file: &LogFile, texts: &Arc<TextCache>) -> Result<Option<View>> {
        let pin = self.path.check_backend(self.pins.pin())?;
        let look = look_at(&file.path);
        if look.is_none() || look != *self.last_seen.lock() {
            if file.open(Access::Read)?.0.id != self.id {
                return Ok(None);
            }
            *self.last_seen.lock() = look;
        }
        Ok(Some(self.unpinned_view(texts)?.with_pin(pin)))
    }
}
