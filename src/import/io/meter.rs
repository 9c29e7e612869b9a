//! The count behind an import's progress.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// How much of its source the reading thread has been through. Clones share the count.
#[derive(Clone, Default)]
pub(crate) struct ProgressMeter {
    done: Arc<AtomicU64>,
    /// Zero while unknown.
    total: Arc<AtomicU64>,
}

impl ProgressMeter {
    pub fn advance(&self, amount: u64) {
        self.done.fetch_add(amount, Relaxed);
    }

    pub fn set_total(&self, total: u64) {
        self.total.store(total, Relaxed);
    }

    pub fn done(&self) -> u64 {
        self.done.load(Relaxed)
    }

    pub fn total(&self) -> Option<u64> {
        Some(self.total.load(Relaxed)).filter(|&total| total > 0)
    }
}
