//! Sorts a source's records by time.

use crate::Timestamp;
use crate::import::core::record::{Links, Record};
use crate::import::io::item::Item;
use crate::import::io::pipe::{ReadError, Sender};
use crate::import::io::spool::Spool;

/// Holds a whole source's records, to send them oldest first.
pub(super) struct Sorter {
    spool: Spool,
    /// Each record's time and its position in the spool, which keeps equal times in file order.
    records: Vec<(Timestamp, u64)>,
}

impl Sorter {
    pub fn new(spool: Spool) -> Sorter {
        Sorter { spool, records: Vec::new() }
    }

    pub fn add(&mut self, mut record: Record, sender: &Sender<Item>) -> Result<(), ReadError> {
        if record.parent.flatten().is_some() {
            return sender.bad(record.fault(
                "\"parent\" is a version's number, which sorting would change; leave out --order time",
            ));
        }
        if record.links != (Links { adds: record.links.adds, ..Links::default() }) {
            return sender.bad(record.fault(
                "its links are versions' numbers, which sorting would change; leave out --order time",
            ));
        }
        record.links.adds = None;
        // A record without a time gets that of the import, and so comes last.
        self.records.push((record.time.unwrap_or(Timestamp::MAX), self.spool.push(record)?));
        sender.check_abandoned()
    }

    pub fn send(mut self, sender: &Sender<Item>) -> Result<(), ReadError> {
        self.records.sort_unstable();
        for (_, position) in self.records {
            Item::Record(self.spool.get(position)?).send(sender)?;
        }
        Ok(())
    }
}
