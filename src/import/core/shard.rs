//! Which documents belong to which of several stores.

use serde::{Deserialize, Serialize};

use crate::log::KeyHash;
use crate::{Error, Result};

/// One of several stores that share an archive. Each holds whole documents, chosen by a hash of the
/// key that is the same in every release: XXH3, modulo the number of shards.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Shard {
    index: u32,
    count: u32,
}

impl Shard {
    /// The shard with this index, counted from 0, among `count` shards.
    pub fn new(index: u32, count: u32) -> Result<Shard> {
        if index >= count {
            let reason = format!("there is no shard {index} among {count}; they count from 0");
            return Err(Error::invalid(reason));
        }
        Ok(Shard { index, count })
    }

    /// The shard that holds a key, among `count` shards.
    pub fn of(key: impl AsRef<[u8]>, count: u32) -> Result<Shard> {
        Ok(Shard::new(0, count)?.sibling(KeyHash::of(key.as_ref())))
    }

    /// Its index.
    pub fn index(self) -> u32 {
        self.index
    }

    /// Whether a key belongs to it.
    pub fn holds(self, key: impl AsRef<[u8]>) -> bool {
        self.count == 1 || self.holds_hash(KeyHash::of(key.as_ref()))
    }

    pub(crate) fn holds_hash(self, key: KeyHash) -> bool {
        self.sibling(key) == self
    }

    /// The shard of the same archive that holds a key.
    pub(crate) fn sibling(self, key: KeyHash) -> Shard {
        Shard { index: key.0.checked_rem(self.count.into()).unwrap_or(0) as u32, ..self }
    }
}

/// The only shard of an archive, which holds every key.
impl Default for Shard {
    fn default() -> Shard {
        Shard { index: 0, count: 1 }
    }
}
