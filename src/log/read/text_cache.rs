//! Recently used texts, so that a put does not replay its parent's chain.

use lru::LruCache;
use parking_lot::Mutex;

use crate::log::{Offset, Record, Text};

/// The bookkeeping for one text.
const OVERHEAD: usize = 128;

pub(in crate::log) struct TextCache {
    capacity: usize,
    inner: Mutex<Inner>,
}

struct Inner {
    /// With the digest, because a transaction that is abandoned leaves its offsets to the next.
    texts: LruCache<Offset, ([u8; 8], Text)>,
    bytes: usize,
}

impl TextCache {
    pub fn new(capacity: usize) -> TextCache {
        TextCache { capacity, inner: Mutex::new(Inner { texts: LruCache::unbounded(), bytes: 0 }) }
    }

    pub fn capacity(&self) -> usize {
        self.capacity
    }

    pub fn clear(&self) {
        *self.inner.lock() = Inner { texts: LruCache::unbounded(), bytes: 0 };
    }

    pub fn admits(&self, len: usize) -> bool {
        len + OVERHEAD <= self.capacity
    }

    pub fn get(&self, record: &Record) -> Option<Text> {
        let mut inner = self.inner.lock();
        inner
            .texts
            .get(&record.offset)
            .filter(|it| it.0 == record.header.digest)
            .map(|it| it.1.clone())
    }

    /// Adds a text. The one that it `replaces` as a head is the first to go.
    pub fn insert(&self, record: &Record, text: Text, replaces: Option<Offset>) {
        if !self.admits(text.len()) {
            return;
        }
        let mut inner = self.inner.lock();
        if let Some(replaced) = replaces {
            inner.texts.demote(&replaced);
        }
        inner.bytes += text.capacity() + OVERHEAD;
        let mut evicted = inner.texts.put(record.offset, (record.header.digest, text));
        loop {
            inner.bytes -= evicted.map_or(0, |(_, text)| text.capacity() + OVERHEAD);
            if inner.bytes <= self.capacity {
                return;
            }
            evicted = inner.texts.pop_lru().map(|entry| entry.1);
        }
    }
}
