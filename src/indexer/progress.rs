//! What the indexer is doing, for those who wait for it.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// How far indexing has come; see [`Store::indexing_progress`](crate::Store::indexing_progress).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct IndexingProgress {
    /// The recent versions that no build has taken up yet.
    pub waiting: u64,
    /// The recent versions that are being indexed.
    pub total: u64,
    /// How many of those have been read, which is the first step.
    pub read: u64,
    /// How many of those are in finished segments.
    pub indexed: u64,
    /// The versions that a merge or a repair has read so far; 0 while none runs.
    pub merging: u64,
}

impl IndexingProgress {
    /// `backlog` is the number of versions that the manifest does not cover. It includes those of a
    /// running seal until that publishes its first segment.
    pub(super) fn new(seal: &Counters, merge: &Counters, backlog: u64) -> IndexingProgress {
        let total = seal.total.load(Relaxed);
        let read = seal.read.load(Relaxed);
        let indexed = seal.indexed.load(Relaxed);
        IndexingProgress {
            waiting: if indexed == 0 { backlog.saturating_sub(total) } else { backlog },
            total,
            read: read.min(total),
            indexed: indexed.min(total),
            merging: merge.read.load(Relaxed),
        }
    }

    /// An estimate from 0 to 1 for the recent versions, in which reading is a third of the work.
    pub fn fraction(&self) -> f64 {
        match self.waiting + self.total {
            0 => 1.0,
            all => ((self.read + 2 * self.indexed) as f64 / (3 * all) as f64).min(1.0),
        }
    }
}

/// Counts the versions of one running job.
#[derive(Default)]
pub(super) struct Counters {
    pub total: AtomicU64,
    pub read: AtomicU64,
    pub indexed: AtomicU64,
}

/// Sets a job's counters back to zero when it ends, also by an error or a panic.
pub(super) struct ResetOnDrop<'a>(pub &'a Counters);

impl Drop for ResetOnDrop<'_> {
    fn drop(&mut self) {
        self.0.total.store(0, Relaxed);
        self.0.read.store(0, Relaxed);
        self.0.indexed.store(0, Relaxed);
    }
}
