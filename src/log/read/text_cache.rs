//! Recently used texts, so that a put need not rebuild its parent's from a chain of deltas.

use std::sync::Arc;

use parking_lot::Mutex;

use crate::log::format::record::{Digest, Offset, Record};
use crate::support::cache::ByteCache;

pub(crate) type Text = Arc<Vec<u8>>;

pub(crate) struct TextCache(Mutex<ByteCache<Offset, CachedText>>);

struct CachedText {
    /// The offset alone does not identify a text: after a transaction is abandoned, the next one
    /// writes other records at the same offsets.
    digest: Digest,
    text: Text,
}

impl TextCache {
    pub fn new(capacity: usize) -> TextCache {
        TextCache(Mutex::new(ByteCache::new(capacity)))
    }

    pub fn capacity(&self) -> usize {
        self.0.lock().capacity()
    }

    pub fn clear(&self) {
        self.0.lock().clear();
    }

    pub fn get(&self, record: &Record) -> Option<Text> {
        let mut cache = self.0.lock();
        let cached = cache.get(&record.offset)?;
        (cached.digest == record.header.digest).then(|| Arc::clone(&cached.text))
    }

    pub fn insert(&self, record: &Record, text: Text) {
        let bytes = text.capacity();
        let cached = CachedText { digest: record.header.digest, text };
        self.0.lock().insert(record.offset, cached, bytes);
    }

    /// Keeps a copy of a text that was just put, as the next put most likely builds on it. The text
    /// of its `predecessor` has served that purpose, and is evicted first.
    pub fn insert_successor(&self, record: &Record, text: &[u8], predecessor: Option<Offset>) {
        let mut cache = self.0.lock();
        if !cache.admits(text.len()) {
            return;
        }
        if let Some(predecessor) = predecessor {
            cache.demote(&predecessor);
        }
        // Readers should not wait for the copy.
        drop(cache);
        self.insert(record, Arc::new(text.to_vec()));
    }
}
