//! The store: a thin face over the log, the segments and the workers that keep them in step.

mod backup;
mod build;
mod folder;
mod indexer;
mod merge_policy;
mod options;
mod purge;
mod segments;
mod shared;
mod snapshot;
mod stats;
#[cfg(test)]
mod tests;
mod transaction;
mod turn;
mod verify;
mod workers;

use std::fmt;
use std::path::Path;
use std::sync::Arc;

pub use options::Options;
pub use purge::Purge;
pub use snapshot::Snapshot;
pub use stats::Stats;
pub use transaction::Transaction;
pub use verify::Verification;

use crate::{Error, IndexKind, Result};
use merge_policy::Effort;
use shared::Shared;
use workers::Workers;

/// A store of versioned documents, in a folder.
///
/// One process at a time opens it for writing, and any number for reading. A `Store` is cheap to
/// clone and can be shared between threads. It closes when its last clone, [`Snapshot`] and
/// [`Transaction`] are gone; an index that is being built is then abandoned.
#[derive(Clone)]
pub struct Store(Arc<Open>);

struct Open {
    /// First, so that they have ended before the log closes.
    workers: Option<Workers>,
    shared: Arc<Shared>,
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
        let has_workers = options.background_indexing && !options.read_only;
        let shared = Arc::new(Shared::open(path, options)?);
        let workers = has_workers.then(|| Workers::start(&shared)).transpose()?;
        Ok(Store(Arc::new(Open { workers, shared })))
    }

    fn shared(&self) -> &Shared {
        &self.0.shared
    }

    fn writable(&self) -> Result<&Shared> {
        if self.shared().options.read_only { Err(Error::ReadOnly) } else { Ok(self.shared()) }
    }

    /// The store's folder.
    pub fn path(&self) -> &Path {
        self.shared().folder.path()
    }

    /// The memory budget that it was opened with, in bytes.
    pub fn memory_budget(&self) -> usize {
        self.shared().options.memory_budget
    }

    /// Starts a transaction.
    ///
    /// It waits for the one before to end, and for the workers if the backlog of unindexed versions
    /// is full. If they have failed and cannot shorten it, it returns [`Error::Indexing`].
    pub fn begin(&self) -> Result<Transaction> {
        let shared = self.writable()?;
        loop {
            let turn = shared.turn.take()?;
            let corpus = shared.corpus(shared.state()?);
            let backlog = options::Backlog::between(corpus.indexed(), corpus.view().totals().end);
            let transaction = Transaction::new(Snapshot { corpus, store: self.clone() }, turn);
            match &self.0.workers {
                Some(workers) if shared.options.backlog_is_full(backlog) => {
                    drop(transaction);
                    workers.drain_backlog()?;
                }
                _ => return Ok(transaction),
            }
        }
    }

    /// The latest commit, for as long as the snapshot lives. Takes microseconds.
    pub fn snapshot(&self) -> Result<Snapshot> {
        let corpus = self.shared().corpus(self.shared().lasting_state()?);
        Ok(Snapshot { corpus, store: self.clone() })
    }

    fn commit(&self, writes: crate::log::View, turn: turn::TurnGuard) -> Result<crate::CommitId> {
        let commit = self.shared().log.commit(writes)?;
        drop(turn);
        self.0.workers.iter().for_each(Workers::notify_commit);
        Ok(commit)
    }

    /// Returns once every commit so far is indexed and no merge is due. It does that work on this
    /// thread, or waits for the workers where they are at it, so it also reports their failures.
    pub fn index_now(&self) -> Result<()> {
        let shared = self.writable()?;
        shared.seal()?;
        shared.merge(Effort::Due)?;
        self.0.workers.iter().for_each(Workers::forget_failure);
        Ok(())
    }

    /// For short-lived programs, whose workers would be stopped too soon: indexes the backlog if it
    /// is due, and does the merges that take about a second or less.
    pub fn maintain(&self) -> Result<()> {
        let shared = self.writable()?;
        if shared.options.backlog_is_due(shared.backlog()?) {
            shared.seal()?;
            shared.merge(Effort::Quick)?;
        }
        Ok(())
    }

    /// Indexes everything, merges it into as few segments as the memory budget allows, and
    /// [returns the free space](Store::reclaim_space) if no snapshot is in the way.
    pub fn compact(&self) -> Result<()> {
        let shared = self.writable()?;
        shared.seal()?;
        shared.merge(Effort::All)?;
        self.reclaim_space().map(drop)
    }

    /// Changes the store's kind of index, and [compacts](Store::compact) it.
    pub fn compact_as(&self, index: IndexKind) -> Result<()> {
        self.writable()?.set_index(index)?;
        self.compact()
    }

    /// Returns the log's free space to the file system. It does nothing, and returns `false`, if
    /// any process keeps a snapshot or a transaction open. New snapshots wait until it is done.
    pub fn reclaim_space(&self) -> Result<bool> {
        self.writable()?.reclaim_space()
    }

    /// Sizes and backlog, as of now.
    pub fn stats(&self) -> Result<Stats> {
        Stats::gather(self.shared())
    }

    /// Why the workers' last attempt failed, unless one has succeeded since. They try again by
    /// themselves; until then, queries scan more and stay exact.
    pub fn indexing_error(&self) -> Option<Error> {
        self.0.workers.as_ref()?.failure()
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
