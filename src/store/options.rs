//! How a store is opened.

use std::num::NonZeroUsize;
use std::path::Path;
use std::sync::{Arc, OnceLock};
use std::thread::available_parallelism;
use std::time::Duration;

use super::Store;
use crate::index::IndexOptions;
use crate::indexer::{Backlog, Budget, SealThreshold};
use crate::support::disk::{Disk, OsDisk};
use crate::{IndexKind, ListingMethod, Result};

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
    pub(super) budget: Budget,
    threads: Option<NonZeroUsize>,
    pub(super) index_options: IndexOptions,
    pub(super) lock_timeout: Duration,
    pub(super) seal_threshold: SealThreshold,
    pub(crate) disk: Arc<dyn Disk>,
}

impl Default for Options {
    fn default() -> Options {
        Options {
            create: true,
            read_only: false,
            background_indexing: true,
            index: None,
            budget: Budget(1 << 30),
            threads: None,
            index_options: IndexOptions::default(),
            lock_timeout: Duration::ZERO,
            seal_threshold: SealThreshold(Backlog { versions: 128, text_bytes: 4 << 20 }),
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

    /// Whether workers index and merge in the background. Without them the backlog has no
    /// bound, and is left to [`Store::index_now`] and [`Store::maintain`]. Default: yes.
    pub fn background_indexing(self, background_indexing: bool) -> Options {
        Options { background_indexing, ..self }
    }

    /// The kind of index for new segments; [`Store::compact`] converts the others. Default: what
    /// the store has, or [`IndexKind::Hybrid`].
    pub fn index(self, index: IndexKind) -> Options {
        Options { index: Some(index), ..self }
    }

    /// The memory for caches and for building indexes, in bytes. A smaller budget makes more
    /// segments. A version that is read or written must fit in memory beside it. Default: 1 GiB.
    pub fn memory_budget(self, memory_budget: usize) -> Options {
        Options { budget: Budget(memory_budget), ..self }
    }

    /// How many threads build segments side by side, or share a query that has much to do. The
    /// thread that asks for the work counts as one. Beyond two, each builder needs 340 MiB of the
    /// [budget](Options::memory_budget). Default, and for 0: as many as there are cores.
    pub fn threads(self, threads: usize) -> Options {
        Options { threads: NonZeroUsize::new(threads), ..self }
    }

    /// For new segments of [`IndexKind::Runs`]: patterns with more occurrences than this get a
    /// precomputed answer. A smaller size lists faster, and takes more space. Default: 1,024.
    pub fn pdl_block_size(mut self, block_size: u32) -> Options {
        self.index_options.pdl.block_size = block_size.max(1);
        self
    }

    /// For new segments of [`IndexKind::Runs`]: a precomputed answer may be kept in parts that have
    /// up to this many times its size. A smaller factor lists faster, and takes more space.
    /// Default: 4.
    pub fn pdl_beta(mut self, beta: u32) -> Options {
        self.index_options.pdl.beta = beta.max(1);
        self
    }

    /// How segments of [`IndexKind::Runs`] list versions, for comparing the methods. Default:
    /// [`ListingMethod::Auto`].
    pub fn listing_method(mut self, listing_method: ListingMethod) -> Options {
        self.index_options.listing_method = listing_method;
        self
    }

    /// How long to wait while another process has the store open for writing. Default: not at all.
    pub fn lock_timeout(self, lock_timeout: Duration) -> Options {
        Options { lock_timeout, ..self }
    }

    /// The backlog is indexed once it has this many versions or bytes of text, or the writer pauses
    /// for a second. At 32 times as much, [`Store::begin`] waits. Default: 128 versions or 4 MiB.
    pub fn index_after(self, versions: u64, text_bytes: u64) -> Options {
        Options {
            seal_threshold: SealThreshold(Backlog {
                versions: versions.max(1),
                text_bytes: text_bytes.max(1),
            }),
            ..self
        }
    }

    /// Opens the store in this folder.
    pub fn open(&self, path: impl AsRef<Path>) -> Result<Store> {
        Store::start(path.as_ref(), self.clone())
    }

    pub(super) fn thread_count(&self) -> usize {
        // Asking takes several system calls, which opening a store should not cost each time.
        static CORES: OnceLock<usize> = OnceLock::new();
        match self.threads {
            Some(threads) => threads.get(),
            None => *CORES.get_or_init(|| available_parallelism().map_or(1, NonZeroUsize::get)),
        }
    }
}
