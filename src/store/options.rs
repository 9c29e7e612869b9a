//! How a store is opened.

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use super::Store;
use crate::index::runs::PdlShape;
use crate::support::disk::{Disk, OsDisk};
use crate::{IndexKind, ListingMethod, Result};

/// The backlog is full at this many times the size at which it is due.
const FULL_BACKLOG: u64 = 32;

/// The versions that no segment holds yet.
#[derive(Clone, Copy, Debug)]
pub(super) struct Backlog {
    pub versions: u64,
    pub text_bytes: u64,
}

/// Options for opening a [`Store`]. Only the kind of index is remembered from one time to the next.
///
/// ```no_run
/// let store = annals::Store::options().read_only(true).open("wiki.annals")?;
/// # Ok::<(), annals::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Options {
    pub(super) create: bool,
    pub(super) read_only: bool,
    pub(super) background_indexing: bool,
    pub(super) index: Option<IndexKind>,
    pub(super) memory_budget: usize,
    pub(super) pdl: PdlShape,
    pub(super) listing_method: ListingMethod,
    pub(super) lock_timeout: Duration,
    due: Backlog,
    pub(crate) disk: Arc<dyn Disk>,
}

impl Default for Options {
    fn default() -> Options {
        Options {
            create: true,
            read_only: false,
            background_indexing: true,
            index: None,
            memory_budget: 1 << 30,
            pdl: PdlShape::default(),
            listing_method: ListingMethod::Auto,
            lock_timeout: Duration::ZERO,
            due: Backlog { versions: 128, text_bytes: 4 << 20 },
            disk: Arc::new(OsDisk),
        }
    }
}

impl Options {
    /// Whether to create the store if its folder is missing or empty. Default: yes.
    pub fn create(self, create: bool) -> Options {
        Options { create, ..self }
    }

    /// Opens the store only to read, beside any writer. It is never created. Default: no.
    pub fn read_only(self, read_only: bool) -> Options {
        Options { read_only, ..self }
    }

    /// Whether two threads index and merge in the background. Without them the backlog has no
    /// bound, and is left to [`Store::index_now`] and [`Store::maintain`]. Default: yes.
    pub fn background_indexing(self, background_indexing: bool) -> Options {
        Options { background_indexing, ..self }
    }

    /// The kind of index for new segments; [`Store::compact`] converts the others. Default: what
    /// the store has, or [`IndexKind::Grammar`].
    pub fn index(self, index: IndexKind) -> Options {
        Options { index: Some(index), ..self }
    }

    /// The memory for caches and for building indexes, in bytes. A smaller budget makes more
    /// segments, and a version that alone exceeds it is scanned, not indexed. Default: 1 GiB.
    pub fn memory_budget(self, memory_budget: usize) -> Options {
        Options { memory_budget, ..self }
    }

    /// For new segments of [`IndexKind::Runs`]: patterns with more occurrences than this get a
    /// precomputed answer. A smaller size lists faster, and takes more space. Default: 1,024.
    pub fn pdl_block_size(self, block_size: u32) -> Options {
        Options { pdl: PdlShape { block_size: block_size.max(1), ..self.pdl }, ..self }
    }

    /// For new segments of [`IndexKind::Runs`]: a precomputed answer may be kept in parts that have
    /// up to this many times its size. A smaller factor lists faster, and takes more space.
    /// Default: 4.
    pub fn pdl_beta(self, beta: u32) -> Options {
        Options { pdl: PdlShape { beta: beta.max(1), ..self.pdl }, ..self }
    }

    /// How segments of [`IndexKind::Runs`] list versions, for comparing the methods. Default:
    /// [`ListingMethod::Auto`].
    pub fn listing_method(self, listing_method: ListingMethod) -> Options {
        Options { listing_method, ..self }
    }

    /// How long to wait while another process has the store open for writing. Default: not at all.
    pub fn lock_timeout(self, lock_timeout: Duration) -> Options {
        Options { lock_timeout, ..self }
    }

    /// The backlog is indexed once it has this many versions or bytes of text, or the writer pauses
    /// for a second. At 32 times as much, [`Store::begin`] waits. Default: 128 versions or 4 MiB.
    pub fn index_after(self, versions: u64, text_bytes: u64) -> Options {
        Options {
            due: Backlog { versions: versions.max(1), text_bytes: text_bytes.max(1) },
            ..self
        }
    }

    /// Opens the store in this folder.
    pub fn open(&self, path: impl AsRef<Path>) -> Result<Store> {
        Store::start(path.as_ref(), self.clone())
    }

    pub(super) fn backlog_is_due(&self, backlog: Backlog) -> bool {
        backlog.versions >= self.due.versions || backlog.text_bytes >= self.due.text_bytes
    }

    pub(super) fn backlog_is_full(&self, Backlog { versions, text_bytes }: Backlog) -> bool {
        self.backlog_is_due(Backlog {
            versions: versions / FULL_BACKLOG,
            text_bytes: text_bytes / FULL_BACKLOG,
        })
    }

    /// The budget's shares: for the log's caches and again for the segments', for indexing the backlog and for a merge.
    pub(super) fn memory_shares(&self) -> (usize, usize, usize) {
        let sixteenth = self.memory_budget / 16;
        (sixteenth, sixteenth * 2, sixteenth * 12)
    }
}
