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
    /// An estimate from 0 to 1 for the recent versions, in which reading is a third of the work.
    pub fn fraction(&self) -> f64 {
        match self.waiting + self.total {
            0 => 1.0,
            all => ((self.read + 2 * self.indexed) as f64 / (3 * all) as f64).min(1.0),
        }
    }
}

/// The versions of one running job.
#[derive(Default)]
pub(super) struct Tally {
    pub total: AtomicU64,
    pub read: AtomicU64,
    pub indexed: AtomicU64,
}

/// Clears a tally when its job ends, in whatever way.
pub(super) struct Running<'a>(pub &'a Tally);

impl Drop for Running<'_> {
    fn drop(&mut self) {
        let Tally { total, read, indexed } = self.0;
        [total, read, indexed].into_iter().for_each(|count| count.store(0, Relaxed));
    }
}

/// `backlog` is the versions past the manifest, which a seal takes up with its first segment.
pub(super) fn of(sealing: &Tally, merging: &Tally, backlog: u64) -> IndexingProgress {
    let [total, read, indexed] =
        [&sealing.total, &sealing.read, &sealing.indexed].map(|count| count.load(Relaxed));
    IndexingProgress {
        waiting: if indexed == 0 { backlog.saturating_sub(total) } else { backlog },
        total,
        read: read.min(total),
        indexed: indexed.min(total),
        merging: merging.read.load(Relaxed),
    }
}
