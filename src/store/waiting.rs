//! Waiting to begin a transaction, and for the commits of others.

use std::thread::sleep;
use std::time::{Duration, Instant};

use parking_lot::{Condvar, Mutex};

use super::{Snapshot, Store, Transaction};
use crate::indexer::Backlog;
use crate::{CommitId, Error, Result};

/// Nothing signals another process's commit, or that the backlog has shrunk, so those are polled.
const POLL: Duration = Duration::from_millis(10);

/// Wakes the threads that wait for a commit, if it is made through this store.
#[derive(Default)]
pub(super) struct CommitSignal {
    last: Mutex<CommitId>,
    changed: Condvar,
}

impl CommitSignal {
    pub fn announce(&self, commit: CommitId) {
        *self.last.lock() = commit;
        self.changed.notify_all();
    }

    fn wait_until_past(&self, commit: CommitId, timeout: Duration) {
        self.changed.wait_while_for(&mut self.last.lock(), |last| *last <= commit, timeout);
    }
}

impl Store {
    /// Starts a transaction.
    ///
    /// It waits for the one before to end, and for the workers if the backlog of unindexed versions
    /// is full, but never for a merge. If they have failed and cannot shorten it, it returns [`Error::Indexing`].
    ///
    /// A transaction may be handed to another thread. If this thread's own last one is still open,
    /// and no other thread uses it within 30 seconds, the wait ends with [`Error::Busy`].
    pub fn begin(&self) -> Result<Transaction> {
        self.begin_before(None)
    }

    /// Like [`begin`](Store::begin), but fails with [`Error::Busy`] rather than wait longer than this.
    pub fn begin_within(&self, timeout: Duration) -> Result<Transaction> {
        self.begin_before(Instant::now().checked_add(timeout))
    }

    fn begin_before(&self, deadline: Option<Instant>) -> Result<Transaction> {
        let busy = |reason: &str| Error::Busy {
            reason: format!("no transaction began in time: {reason}"),
        };
        self.check_writable()?;
        let lock = &self.0.transaction_lock;
        loop {
            let guard = match deadline {
                Some(deadline) => {
                    lock.take_before(deadline).ok_or_else(|| busy("another is open"))?
                }
                None => lock.take()?,
            };
            let view = self.0.log.view()?;
            let backlog = Backlog::of(&view)?;
            let workers = match &self.0.workers {
                Some(workers) if workers.must_wait(backlog) => workers,
                _ => return Transaction::new(self, view, guard),
            };
            // The backlog is full. Hold nothing up while the workers shorten it.
            drop(view);
            drop(guard);
            match deadline.map(|it| it.saturating_duration_since(Instant::now())) {
                None => workers.drain_backlog()?,
                Some(Duration::ZERO) => {
                    return Err(workers.failure().unwrap_or_else(|| busy("indexing is behind")));
                }
                Some(left) => {
                    workers.notify_commit();
                    sleep(left.min(POLL));
                }
            }
        }
    }

    /// Waits until the store is past commit `after`, and returns a snapshot, whose
    /// [feed](Snapshot::feed) has what is new. `None` if the timeout passes first.
    ///
    /// A commit through this store or a clone of it is noticed at once, and any other within 10 ms.
    pub fn wait_for_commit(&self, after: CommitId, timeout: Duration) -> Result<Option<Snapshot>> {
        let started = Instant::now();
        loop {
            let snapshot = self.snapshot()?;
            if snapshot.commit() > after {
                return Ok(Some(snapshot));
            }
            drop(snapshot);
            let left = timeout.saturating_sub(started.elapsed());
            if left.is_zero() {
                return Ok(None);
            }
            self.0.commit_signal.wait_until_past(after, left.min(POLL));
        }
    }
}
