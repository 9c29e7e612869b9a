//! The snapshot through which a transaction reads its own writes.
//!
//! A snapshot never changes, so each write ends the transaction's, and the next read makes a new
//! one. That is cheap, as the new one takes over all that the old one had worked out. A run of
//! writes with no read between them makes no snapshot at all.

use std::sync::OnceLock;

use parking_lot::Mutex;

use super::{Snapshot, Store};
use crate::log::WriteBatch;
use crate::query::{Corpus, DetachedCorpus};

/// The corpus is always in exactly one of the two fields.
pub(super) struct OwnWrites {
    /// From a read until the next write.
    snapshot: OnceLock<Snapshot>,
    /// From a write until the next read. Reads have only `&self`, hence the mutex.
    detached: Mutex<Option<DetachedCorpus>>,
}

impl OwnWrites {
    pub fn new(corpus: Corpus) -> OwnWrites {
        OwnWrites { snapshot: OnceLock::new(), detached: Mutex::new(Some(corpus.detach())) }
    }

    /// A snapshot with all of the batch's writes.
    pub fn snapshot(&self, batch: &WriteBatch, store: &Store) -> &Snapshot {
        self.snapshot.get_or_init(|| {
            let Some(corpus) = self.detached.lock().take() else {
                unreachable!("ending the last snapshot has put its corpus back")
            };
            Snapshot { corpus: corpus.attach(batch.view().clone()), _store: store.clone() }
        })
    }

    /// Must come before each write, both for the next read to see it and so that the batch need not
    /// copy its writes for the snapshot's sake.
    pub fn end_snapshot(&mut self) {
        if let Some(snapshot) = self.snapshot.take() {
            *self.detached.get_mut() = Some(snapshot.corpus.detach());
        }
    }
}
