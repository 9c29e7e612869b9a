//! Records whose order in the file is not that of their times: sorted on request, and else reported.

use std::collections::BTreeMap;

use foldhash::HashMap;

use crate::import::known::head_info;
use crate::import::pipe::{Sender, Stop};
use crate::import::record::Record;
use crate::import::report::Cases;
use crate::import::settings::Order;
use crate::import::spool::Spool;
use crate::import::writer::Writer;
use crate::model::error::show_key;
use crate::{Result, Timestamp, Version};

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

    pub fn add(&mut self, record: Record, sender: &Sender<Record>) -> Result<(), Stop> {
        if record.parent.flatten().is_some() {
            return sender.bad(record.fault(
                "\"parent\" is a version's number, which sorting would change; leave out --order time",
            ));
        }
        // A record without a time gets that of the import, and so comes last.
        self.records.push((record.time.unwrap_or(Timestamp::MAX), self.spool.push(record)?));
        sender.check_wanted()
    }

    pub fn send(mut self, sender: &Sender<Record>) -> Result<(), Stop> {
        self.records.sort_unstable();
        for (_, position) in self.records {
            let (record, _) = self.spool.get(position)?;
            let weight = record.weight();
            sender.item(record, weight)?;
        }
        Ok(())
    }
}

/// Compares each record that has a time with its document's head.
#[derive(Default)]
pub(super) struct Chronology {
    /// Records that became the head after a later one.
    backward: Cases,
    /// Records that an earlier import left behind an older head.
    buried: Cases,
    /// The versions by time of each document that has had a record older than its head.
    histories: HashMap<Vec<u8>, BTreeMap<Timestamp, Version>>,
}

impl Chronology {
    /// Adds a record that the store lacks.
    pub fn put(&mut self, writer: &mut Writer, mut record: Record, time: Timestamp) -> Result<()> {
        if head_time(writer, &record)?.is_none_or(|head| head <= time) {
            return writer.put(&record).map(drop);
        }
        if writer.settings().order == Order::File {
            self.backward.add(|| place(&record));
            return writer.put(&record).map(drop);
        }
        // The later head is from an earlier import, and stays the head.
        let history = self.histories.entry(record.key.clone()).or_default();
        if history.is_empty() {
            for info in writer.view()?.history(&record.key)? {
                let info = info?;
                history.insert(info.time, info.version);
            }
        }
        record.parent = Some(history.range(..=time).next_back().map(|(_, &older)| older));
        record.head = Some(false);
        history.extend(writer.put(&record)?.map(|version| (time, version)));
        Ok(())
    }

    /// Takes note of a record that the store has.
    pub fn pass(&mut self, writer: &mut Writer, record: &Record, time: Timestamp) -> Result<()> {
        if writer.settings().order == Order::Time
            && head_time(writer, record)?.is_some_and(|head| head < time)
        {
            self.buried.add(|| place(record));
        }
        Ok(())
    }

    pub fn warn(self, writer: &mut Writer) {
        if let Some((count, first)) = self.backward.summary() {
            writer.warn(format!(
                "{count} record(s) became the head after a later version of their key (first at \
                 {first}); to go by time instead, import into a new store with --order time"
            ));
        }
        if let Some((count, first)) = self.buried.summary() {
            writer.warn(format!(
                "{count} record(s) are in the store already, behind an older head (first at \
                 {first}); --order time does not move stored versions, so import into a new store"
            ));
        }
    }
}

/// The time of the head that the record would follow. `None` also if the record says where it goes.
fn head_time(writer: &mut Writer, record: &Record) -> Result<Option<Timestamp>> {
    if record.parent.is_some() || record.head.is_some() {
        return Ok(None);
    }
    Ok(head_info(writer.view()?, &record.key)?.map(|head| head.time))
}

fn place(record: &Record) -> String {
    record.fault(show_key(&record.key)).to_string()
}
