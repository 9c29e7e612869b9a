//! What the reader of a file or a stream sends to the writer.

use super::pipe::{ReadError, Sender};
use crate::import::core::record::Record;
use crate::import::core::shard::Shard;
use crate::log::{Prerequisite, Tombstone};

pub(crate) enum Item {
    Record(Record),
    /// The documents that were purged whole in the store that an export comes from.
    Tombstones(Vec<Tombstone>),
    /// What the store must have before an export applies to it.
    Prerequisite(Prerequisite),
}

/// The first half of a stream's import: it reads the stream, and sends its items.
pub(crate) type Producer = Box<dyn FnOnce(&Sender<Item>) -> Result<(), ReadError> + Send>;

impl Item {
    pub fn send(self, sender: &Sender<Item>) -> Result<(), ReadError> {
        let bytes = match &self {
            Item::Record(record) => record.weight(),
            Item::Tombstones(all) => all.iter().map(|it| size_of_val(&it.times[..])).sum(),
            Item::Prerequisite(prerequisite) => size_of_val(prerequisite),
        };
        sender.item(self, bytes)
    }

    /// The part of the item that belongs to a shard, if any does.
    pub fn within(self, shard: Shard) -> Option<Item> {
        match self {
            Item::Record(record) => shard.holds(&record.key).then_some(Item::Record(record)),
            Item::Prerequisite(ref prerequisite) => {
                shard.holds_hash(prerequisite.key_hash()).then_some(self)
            }
            Item::Tombstones(mut all) => {
                all.retain(|tombstone| shard.holds_hash(tombstone.key));
                (!all.is_empty()).then_some(Item::Tombstones(all))
            }
        }
    }
}
