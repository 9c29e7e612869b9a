//! The blobs that an import has sent for each path.
//!
//! Where branches are merged, many versions repeat an earlier one: a merge mostly takes a
//! file as its branch left it. Such a version is stored without reading or comparing any text.

use foldhash::HashMap;
use gix::ObjectId;

use super::graph::Position;
use crate::import::core::encoding::{is_legacy_text, sniff_utf16};

/// An entry with its share of a table that is growing.
const BYTES_PER_BLOB: usize = 80;

/// A key and a blob together, by a hash that nobody can make collide.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct BlobAtKey([u8; 20]);

/// The commit at which a blob was first sent, and the size of its text.
#[derive(Clone, Copy)]
pub(super) struct Sent {
    pub position: Position,
    pub size: u32,
}

pub(super) struct SentBlobs {
    firsts: HashMap<BlobAtKey, Sent>,
    most: usize,
}

impl SentBlobs {
    /// Once `memory` is used up, further blobs are simply read each time.
    pub fn new(memory: usize) -> SentBlobs {
        SentBlobs { firsts: HashMap::default(), most: memory / BYTES_PER_BLOB }
    }

    pub fn name(key: &[u8], blob: ObjectId) -> BlobAtKey {
        let hash = blake3::Hasher::new().update(blob.as_bytes()).update(key).finalize();
        BlobAtKey(std::array::from_fn(|at| hash.as_bytes()[at]))
    }

    pub fn first(&self, blob: BlobAtKey) -> Option<Sent> {
        self.firsts.get(&blob).copied()
    }

    pub fn note(&mut self, blob: BlobAtKey, position: Position, text: &[u8]) {
        // The writer must see each text that it will warn of.
        if self.firsts.len() < self.most && sniff_utf16(text).is_none() && !is_legacy_text(text) {
            self.firsts.insert(blob, Sent { position, size: text.len() as u32 });
        }
    }
}
