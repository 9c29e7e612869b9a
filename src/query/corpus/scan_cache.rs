//! Keeps the texts that a snapshot scans more than once, so that they are decoded only twice.
//!
//! A text is kept from its second scan on. A single query scans most texts once, and so holds none.

use std::sync::Arc;

use foldhash::HashMap;
use parking_lot::Mutex;

use crate::log::{Offset, Text};

/// The memory that it takes to remember a first scan.
const BYTES_PER_ENTRY: usize = 48;

pub(super) struct ScanCache {
    /// Once so many bytes are used, nothing more is added.
    limit: usize,
    entries: Mutex<Entries>,
}

#[derive(Default)]
struct Entries {
    /// By the offset of the record. `None` for a text that was scanned once.
    texts: HashMap<Offset, Option<Text>>,
    bytes: usize,
}

pub(super) enum Lookup {
    New,
    SeenBefore,
    Kept(Text),
}

impl ScanCache {
    pub fn new(limit: usize) -> ScanCache {
        ScanCache { limit, entries: Mutex::default() }
    }

    pub fn get(&self, record: Offset) -> Lookup {
        match self.entries.lock().texts.get(&record) {
            None => Lookup::New,
            Some(None) => Lookup::SeenBefore,
            Some(Some(text)) => Lookup::Kept(Arc::clone(text)),
        }
    }

    pub fn note_seen(&self, record: Offset) {
        self.insert(record, None, BYTES_PER_ENTRY);
    }

    pub fn keep(&self, record: Offset, text: &Text) {
        self.insert(record, Some(Arc::clone(text)), text.capacity());
    }

    fn insert(&self, record: Offset, text: Option<Text>, bytes: usize) {
        let mut entries = self.entries.lock();
        if entries.bytes + bytes <= self.limit {
            entries.bytes += bytes;
            entries.texts.insert(record, text);
        }
    }
}
