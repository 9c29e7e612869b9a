//! The blobs that an import has sent for each path.
//!
//! Where branches are merged, many versions repeat an earlier one, as a merge mostly takes a file as its
//! branch left it: about a quarter of the versions in git's own history. Such a version is stored as a
//! repeat, and neither the import nor the indexer reads its text.

use foldhash::HashMap;
use gix::ObjectId;

use super::graph::Position;
use crate::import::writer::warnings::is_warned_of;

/// The memory for one blob, with its share of the spare room in the table.
const BYTES_PER_BLOB: usize = 80;

/// A key and a blob together. The hash is cryptographic, as a collision would store a wrong text.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct BlobAtKey([u8; 20]);

impl BlobAtKey {
    pub fn new(key: &[u8], blob: ObjectId) -> BlobAtKey {
        let hash = blake3::Hasher::new().update(blob.as_bytes()).update(key).finalize();
        BlobAtKey(std::array::from_fn(|at| hash.as_bytes()[at]))
    }
}

/// The commit at which a blob was first sent, and the size of its text.
#[derive(Clone, Copy)]
pub(super) struct SentBlob {
    pub position: Position,
    pub size: u32,
}

pub(super) struct SentBlobs {
    firsts: HashMap<BlobAtKey, SentBlob>,
    capacity: usize,
}

impl SentBlobs {
    /// Once `memory` is used up, further blobs are simply read each time.
    pub fn new(memory: usize) -> SentBlobs {
        SentBlobs { firsts: HashMap::default(), capacity: memory / BYTES_PER_BLOB }
    }

    pub fn first(&self, blob: BlobAtKey) -> Option<SentBlob> {
        self.firsts.get(&blob).copied()
    }

    pub fn insert(&mut self, blob: BlobAtKey, position: Position, text: &[u8]) {
        // The writer counts some texts for a warning, so those are sent every time.
        if self.firsts.len() < self.capacity && !is_warned_of(text) {
            self.firsts.insert(blob, SentBlob { position, size: text.len() as u32 });
        }
    }
}
