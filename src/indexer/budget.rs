//! How the memory budget is shared out, and when the backlog is indexed.
//!
//! | Share | For |
//! |---|---|
//! | 1/16 | The log's caches |
//! | 1/16 | The tables of open segments, and their often-read text |
//! | 1/8 | Sealing. Any version fits it, in slices if need be, so a put never waits for a merge. |
//! | 3/4 | Mending and merging, or sealing a large backlog while neither runs |
//!
//! Beside these come the texts that a snapshot keeps from its scans, the list of a build's records,
//! and the batches that it [reads ahead](super::read_ahead).

use crate::Result;
use crate::log::View;

/// A *lane* builds one segment at a time. A build may always have two, and more only if each gets
/// this much memory: smaller segments would cost every query more than they save the build.
const LEAST_LANE: usize = 256 << 20;
/// A backlog whose text is less than the small share divided by this leaves the large share to merges.
const SMALL_BACKLOG_DIVISOR: usize = 256;
/// The backlog is full at this many times the size at which it is due.
const FULL_BACKLOG: u64 = 32;

/// A store's memory budget, in bytes.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Budget(pub usize);

impl Budget {
    /// For the log's caches, and as much again for what open segments keep on the heap.
    pub fn cache_share(self) -> usize {
        self.0 / 16
    }

    /// For the texts that a snapshot has scanned more than once.
    pub fn scan_share(self) -> usize {
        self.0 / 2
    }

    /// Always free for sealing.
    pub(super) fn small_share(self) -> usize {
        self.0 / 8
    }

    /// For a merge, or for sealing a large backlog while there is none.
    pub(super) fn large_share(self) -> usize {
        self.0 / 4 * 3
    }

    /// For listing the records of one build.
    pub fn listing_share(self) -> usize {
        self.0 / 32
    }

    /// How many segments the large share builds side by side.
    pub(super) fn lanes(self, threads: usize) -> usize {
        threads.min((self.large_share() / LEAST_LANE).max(2))
    }

    /// Whether sealing this backlog should try to get the large share.
    pub(super) fn is_large(self, backlog: Backlog) -> bool {
        backlog.text_bytes > (self.small_share() / SMALL_BACKLOG_DIVISOR) as u64
    }
}

/// The size of the backlog.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Backlog {
    pub versions: u64,
    pub text_bytes: u64,
}

impl Backlog {
    pub fn of(view: &View) -> Result<Backlog> {
        let start = view.stamp()?.backlog_start;
        let end = view.totals().end;
        Ok(Backlog {
            versions: end.versions.saturating_sub(start.versions),
            text_bytes: end.text_bytes.saturating_sub(start.text_bytes),
        })
    }
}

/// The backlog at which sealing is due.
#[derive(Clone, Copy, Debug)]
pub(crate) struct SealThreshold(pub Backlog);

impl SealThreshold {
    pub fn is_due(self, backlog: Backlog) -> bool {
        backlog.versions >= self.0.versions || backlog.text_bytes >= self.0.text_bytes
    }

    /// Whether the writer must wait for a seal.
    pub fn is_full(self, backlog: Backlog) -> bool {
        self.is_due(Backlog {
            versions: backlog.versions / FULL_BACKLOG,
            text_bytes: backlog.text_bytes / FULL_BACKLOG,
        })
    }
}
