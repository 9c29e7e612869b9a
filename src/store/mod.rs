//! The store: a thin face over the log, the segments and the workers that keep them in step.

mod backup;
mod folder;
mod options;
mod own_writes;
mod purge;
mod snapshot;
mod stats;
#[cfg(test)]
mod tests;
mod transaction;
mod transaction_lock;
mod verify;
mod waiting;

use std::fmt;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

pub use options::Options;
#[cfg(feature = "jsonl")]
pub(crate) use purge::ListedVersions;
pub use purge::Purge;
pub use snapshot::Snapshot;
pub use stats::Stats;
pub use transaction::Transaction;
pub use verify::Verification;

use crate::indexer::{Effort, Indexer, IndexingProgress, Publisher, Workers};
use crate::log::{Log, View, WriteBatch};
use crate::query::{Corpus, LatestShapes, despite_damage};
use crate::segment::SegmentFiles;
use crate::support::folder::Folder;
use crate::support::parallel::Pool;
use crate::{CommitId, Error, IndexKind, Result};
use transaction_lock::{TransactionGuard, TransactionLock};
use waiting::CommitSignal;

/// How long a compaction waits for open snapshots: long enough for those of single queries to end.
const COMPACTION_WAIT: Duration = Duration::from_millis(100);

/// A store of versioned documents, in a folder.
///
/// One process at a time opens it for writing, and any number for reading. A `Store` is cheap to
/// clone and can be shared between threads. It closes when its last clone, [`Snapshot`] and
/// [`Transaction`] are gone; an index that is being built is then abandoned.
#[derive(Clone)]
pub struct Store(Arc<OpenStore>);

/// What all clones of a store share.
struct OpenStore {
    /// Dropped first, so that they have ended before the log closes.
    workers: Option<Workers>,
    indexer: Arc<Indexer>,
    publisher: Arc<Publisher>,
    log: Arc<Log>,
    folder: Folder,
    pool: Pool,
    transaction_lock: Arc<TransactionLock>,
    commit_signal: CommitSignal,
    shapes: LatestShapes,
    options: Options,
}

impl Store {
    /// Opens a store for writing, and creates it if the folder is missing or empty.
    pub fn open(path: impl AsRef<Path>) -> Result<Store> {
        Store::options().open(path)
    }

    /// The default options, to be changed before opening.
    pub fn options() -> Options {
        Options::default()
    }

    fn start(path: &Path, options: Options) -> Result<Store> {
        let folder = Folder::new(path, &options.disk)?;
        let log = Arc::new(folder::open_log(&folder, &options)?);
        let Options { budget, seal_threshold, index_options, .. } = options;
        let files = SegmentFiles::new(folder.clone(), index_options, budget.cache_share());
        let publisher = Arc::new(Publisher::new(&log, files));
        let pool = Pool::new(options.thread_count());
        let indexer =
            Arc::new(Indexer::new(&log, &publisher, budget, seal_threshold, pool.clone()));
        let mut workers = None;
        if !options.read_only {
            folder::remove_leftovers(&folder, &publisher, &log)?;
            if let Some(index) = options.index {
                indexer.set_index(index)?;
            }
            if options.background_indexing {
                workers = Some(Workers::start(&indexer)?);
            }
        }
        Ok(Store(Arc::new(OpenStore {
            workers,
            indexer,
            publisher,
            log,
            folder,
            pool,
            transaction_lock: Arc::default(),
            commit_signal: CommitSignal::default(),
            shapes: LatestShapes::default(),
            options,
        })))
    }

    fn check_writable(&self) -> Result<()> {
        if self.0.options.read_only { Err(Error::ReadOnly) } else { Ok(()) }
    }

    /// The indexer, for work that writes.
    fn indexer(&self) -> Result<&Indexer> {
        self.check_writable()?;
        Ok(&self.0.indexer)
    }

    fn corpus(&self, view: View) -> Result<Corpus> {
        let segments = self.0.publisher.set_for(&view)?;
        let memory = self.0.options.budget.scan_share();
        Ok(Corpus::new(view, segments, self.0.pool.clone(), memory)?.sharing(&self.0.shapes))
    }

    #[cfg(any(test, feature = "fuzzing"))]
    pub(crate) fn forget_segments(&self) {
        self.0.publisher.forget_segments();
    }

    /// The store's folder.
    pub fn path(&self) -> &Path {
        self.0.folder.path()
    }

    /// The memory budget that it was opened with, in bytes.
    pub fn memory_budget(&self) -> usize {
        self.0.options.budget.0
    }

    /// The number of [threads](Options::threads) that it uses at most for one piece of work.
    pub fn threads(&self) -> usize {
        self.0.pool.size()
    }

    /// The latest commit, for as long as the snapshot lives. Takes microseconds, and fewest if one was
    /// taken just before.
    pub fn snapshot(&self) -> Result<Snapshot> {
        Ok(Snapshot { corpus: self.corpus(self.0.log.snapshot()?)?, _store: self.clone() })
    }

    fn commit(&self, batch: WriteBatch, guard: TransactionGuard) -> Result<CommitId> {
        let commit = self.0.log.commit(batch)?;
        drop(guard);
        self.0.commit_signal.announce(commit);
        if let Some(workers) = &self.0.workers {
            workers.notify_commit();
        }
        Ok(commit)
    }

    /// Returns once every commit so far is indexed and no merge is due. It does that work on this
    /// thread, or waits for the workers where they are at it, so it also reports their failures.
    pub fn index_now(&self) -> Result<()> {
        self.indexer()?.catch_up(Effort::Due)?;
        if let Some(workers) = &self.0.workers {
            workers.forget_failure();
        }
        Ok(())
    }

    /// For short-lived programs, whose workers would be stopped too soon: indexes the backlog if it
    /// is due, rebuilds lost segments, and does the merges that take about a second or less.
    pub fn maintain(&self) -> Result<()> {
        self.indexer()?.maintain()
    }

    /// Indexes everything, merges it into as few segments as the memory budget allows, and
    /// [returns the free space](Store::reclaim_space) if no snapshot is in the way.
    pub fn compact(&self) -> Result<()> {
        self.indexer()?.catch_up(Effort::All)?;
        self.reclaim_space().map(drop)
    }

    /// Changes the store's kind of index, and [compacts](Store::compact) it.
    pub fn compact_as(&self, index: IndexKind) -> Result<()> {
        self.indexer()?.set_index(index)?;
        self.compact()
    }

    /// Returns the log's free space to the file system. It does nothing, and returns `false`, if
    /// any process keeps a snapshot or a transaction open. New snapshots wait until it is done.
    pub fn reclaim_space(&self) -> Result<bool> {
        // The workers' views would be in the way, too.
        let _pause = self.indexer()?.pause();
        match self.0.log.exclude_snapshots(COMPACTION_WAIT)? {
            Some(exclusion) => self.0.log.compact(&exclusion),
            None => Ok(false),
        }
    }

    /// Sizes and backlog, as of now.
    pub fn stats(&self) -> Result<Stats> {
        let written = self.0.publisher.files.written();
        despite_damage(|| Stats::gather(&self.snapshot()?.corpus, written))
    }

    /// How far indexing has come. It costs no more than a snapshot, and waits for nothing, so another
    /// thread can ask while [`index_now`](Store::index_now) runs.
    pub fn indexing_progress(&self) -> Result<IndexingProgress> {
        self.0.indexer.progress(&self.0.log.snapshot()?)
    }

    /// Why the workers' last attempt failed, unless one has succeeded since. They try again by
    /// themselves; until then, queries scan more and stay exact.
    pub fn indexing_error(&self) -> Option<Error> {
        self.0.workers.as_ref()?.failure()
    }

    /// Ends all writing at once, whatever other threads are doing, and leaves the files as closing
    /// does. It is for a program that has been told to exit.
    ///
    /// A commit in progress is completed. Later ones fail with [`Error::Busy`], through every handle,
    /// and the segments that are being built are abandoned.
    pub fn shut_down(&self) {
        self.0.indexer.stop();
        self.0.log.shut_down();
    }

    /// Drops this handle, and reports a failure of the workers that nobody may have seen.
    pub fn close(self) -> Result<()> {
        self.indexing_error().map_or(Ok(()), Err)
    }
}

impl fmt::Debug for Store {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Store").field("path", &self.path()).finish_non_exhaustive()
    }
}
