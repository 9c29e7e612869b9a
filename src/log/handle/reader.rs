//! redb's read-only handle, which serves snapshots.
//!
//! The writing process has one too. A failed write makes redb's writable handle refuse everything,
//! and this one is not affected, so snapshots outlive a full disk.
//!
//! A view takes ten system calls, most of them for locks, which is longer than most queries take.
//! So where snapshots follow closely, each shares the last one's view while the file is unchanged.

use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use parking_lot::Mutex;
use redb::{DatabaseError, ReadOnlyDatabase, ReadableDatabase, StorageBackend};

use crate::Result;
use crate::log::View;
use crate::log::file::checked::{StoredHeader, stored_header};
use crate::log::file::open::{LogFile, LogPath};
use crate::log::file::pins::{Pin, Pins};
use crate::log::format::preamble::FileId;
use crate::log::read::text_cache::TextCache;
use crate::log::read::view::Stored;
use crate::support::disk::Access;
use crate::support::lingering::Lingering;

/// How long a view is shared. It keeps writers from reusing pages, so this is a few commits' time,
/// and far less than a compaction or a purge waits.
const SHARED_FOR: Duration = Duration::from_millis(10);

pub(in crate::log) struct Reader {
    /// First, as it must end before the database closes.
    latest: Lingering<Arc<Latest>>,
    database: ReadOnlyDatabase,
    file: Arc<dyn StorageBackend>,
    pub path: LogPath,
    id: FileId,
    pins: Arc<Pins>,
    /// How the file with the log's name looked when it was last found to be ours.
    last_seen: Mutex<Option<Look>>,
}

/// The last view, and the header as it was just before. A commit that the view lacks has changed that.
struct Latest {
    header: StoredHeader,
    stored: Arc<Stored>,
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
        let (id, opened_file) = (checked.id, Arc::clone(&checked.file));
        let mut builder = file.builder();
        builder.set_check_integrity_on_open(read_every_page);
        match builder.open_read_only_with_backend(checked) {
            Err(DatabaseError::RepairAborted) => Ok(None),
            opened => Ok(Some(Reader {
                latest: Lingering::new(SHARED_FOR),
                database: path.check(opened)?,
                pins: Pins::new(Arc::clone(&opened_file)),
                file: opened_file,
                path,
                id,
                last_seen: Mutex::default(),
            })),
        }
    }

    fn stored(&self, pin: Option<Pin>) -> Result<Arc<Stored>> {
        Stored::read(&self.path, &self.path.check(self.database.begin_read())?, pin).map(Arc::new)
    }

    /// The latest commit. Something else must keep a purge from replacing the file.
    pub fn unpinned_view(&self, texts: &Arc<TextCache>) -> Result<View> {
        Ok(View::new(&self.path, self.stored(None)?, texts))
    }

    /// The latest commit; `None` if another file has the log's name by now.
    pub fn view(&self, file: &LogFile, texts: &Arc<TextCache>) -> Result<Option<View>> {
        // Where a writer's lock keeps it from being read, nothing is shared.
        let header = stored_header(&*self.file).ok();
        if let Some(latest) = self.latest.get().filter(|it| Some(it.header) == header) {
            let stored = self.is_named(file)?.then(|| Arc::clone(&latest.stored));
            return Ok(stored.map(|stored| View::new(&self.path, stored, texts)));
        }
        // Pinning waits for a writer that has closed the gate, and that writer waits for this view.
        self.let_go();
        let pin = self.path.check_backend(self.pins.pin())?;
        if !self.is_named(file)? {
            return Ok(None);
        }
        let stored = self.stored(Some(pin))?;
        if let Some(header) = header {
            self.latest.offer(Arc::new(Latest { header, stored: Arc::clone(&stored) }));
        }
        Ok(Some(View::new(&self.path, stored, texts)))
    }

    /// Whether our file still has the log's name.
    fn is_named(&self, file: &LogFile) -> Result<bool> {
        let look = look_at(&file.path);
        if look.is_none() || look != *self.last_seen.lock() {
            if file.open(Access::Read)?.0.id != self.id {
                return Ok(false);
            }
            *self.last_seen.lock() = look;
        }
        Ok(true)
    }

    /// Ends the shared view at once, unless a snapshot has it.
    pub fn let_go(&self) {
        self.latest.clear();
    }
}
