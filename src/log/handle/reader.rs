//! redb's read-only handle, which serves snapshots.
//!
//! The writing process has one too. A failed write makes redb's writable handle refuse everything,
//! and this one is not affected, so snapshots outlive a full disk.
//!
//! Opening a view takes ten system calls, most of them for locks, which is longer than most queries
//! take. So snapshots that follow closely share one view for as long as nothing is committed, which
//! one read of the file's header shows.

use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use parking_lot::Mutex;
use redb::{DatabaseError, ReadOnlyDatabase, ReadableDatabase};

use crate::Result;
use crate::log::file::checked::{CheckedFile, StoredHeader};
use crate::log::file::health::Health;
use crate::log::file::open::LogFile;
use crate::log::file::pins::{Pin, Pins};
use crate::log::read::committed::Committed;
use crate::log::read::text_cache::TextCache;
use crate::log::read::view::View;
use crate::support::disk::Access;
use crate::support::lingering::Lingering;

/// How long a view is shared. It keeps writers from reusing pages, so this is a few commits' time,
/// and far less than a compaction or a purge waits.
const SHARED_FOR: Duration = Duration::from_millis(10);

pub(crate) struct Reader {
    /// Dropped first, as its transaction must end before the database closes.
    shared: Lingering<Arc<SharedView>>,
    database: ReadOnlyDatabase,
    file: CheckedFile,
    pins: Arc<Pins>,
    /// What the system said of the log's path when that was last found to be our file.
    last_seen: Mutex<Option<FileStatus>>,
}

struct SharedView {
    /// The header from just before the view was opened. Any commit that the view lacks changes it.
    header: StoredHeader,
    view: View,
}

/// Tells files apart without opening them. Ours is open, so no other can have its inode.
#[derive(Clone, Copy, PartialEq)]
#[cfg_attr(not(unix), expect(dead_code))]
struct FileStatus {
    inode: u64,
    modified: SystemTime,
}

impl FileStatus {
    #[cfg(unix)]
    fn of(path: &Path) -> Option<FileStatus> {
        use std::os::unix::fs::MetadataExt;
        let metadata = path.symlink_metadata().ok()?;
        Some(FileStatus { inode: metadata.ino(), modified: metadata.modified().ok()? })
    }

    #[cfg(not(unix))]
    fn of(_: &Path) -> Option<FileStatus> {
        None
    }
}

/// Which pages are read, and so checked, when the file is opened.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum CheckOnOpen {
    NeededPages,
    AllPages,
}

impl Reader {
    /// `None` if a writer crashed, and the log must be opened for writing once.
    pub fn open(location: &LogFile, check: CheckOnOpen) -> Result<Option<Reader>> {
        let file = location.open(Access::Read)?;
        let mut builder = location.builder();
        builder.set_check_integrity_on_open(check == CheckOnOpen::AllPages);
        let database = match builder.open_read_only_with_backend(file.clone()) {
            Err(DatabaseError::RepairAborted) => return Ok(None),
            opened => file.health.check(opened)?,
        };
        Ok(Some(Reader {
            shared: Lingering::new(SHARED_FOR),
            database,
            pins: Pins::new(Arc::clone(&file.raw)),
            file,
            last_seen: Mutex::default(),
        }))
    }

    pub fn health(&self) -> &Health {
        &self.file.health
    }

    /// The latest commit. Without a `pin`, something else must keep a purge from replacing the file.
    pub fn open_view(&self, text_cache: &Arc<TextCache>, pin: Option<Pin>) -> Result<View> {
        let transaction = self.health().check(self.database.begin_read())?;
        let committed = Committed::open(&transaction, &self.file.health, text_cache, pin)?;
        Ok(View::new(Arc::new(committed)))
    }

    /// The latest commit, pinned. `None` if a purge has put another file in the log's place.
    pub fn snapshot(
        &self,
        location: &LogFile,
        text_cache: &Arc<TextCache>,
    ) -> Result<Option<View>> {
        // On Windows a writer's lock may keep the header from being read. Then nothing is shared.
        let header = self.file.stored_header().ok();
        if let Some(shared) = self.shared.get()
            && Some(shared.header) == header
        {
            return Ok(self.is_current_file(location)?.then(|| shared.view.clone()));
        }
        // Pinning waits for a writer that has closed the gate, and that writer waits for this view.
        self.end_shared_view();
        let pin = self.health().check_backend(self.pins.pin())?;
        if !self.is_current_file(location)? {
            return Ok(None);
        }
        let view = self.open_view(text_cache, Some(pin))?;
        if let Some(header) = header {
            self.shared.offer(Arc::new(SharedView { header, view: view.clone() }));
        }
        Ok(Some(view))
    }

    /// Whether the file that we have open still has the log's name.
    fn is_current_file(&self, location: &LogFile) -> Result<bool> {
        let status = FileStatus::of(&location.path);
        if status.is_none() || status != *self.last_seen.lock() {
            if location.open(Access::Read)?.id != self.file.id {
                return Ok(false);
            }
            *self.last_seen.lock() = status;
        }
        Ok(true)
    }

    /// Ends the shared view at once, unless a snapshot has it.
    pub fn end_shared_view(&self) {
        self.shared.clear();
    }
}
