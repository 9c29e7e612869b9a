//! Where a record with a time goes, if it does not name its parent.
//!
//! In the order of the file it follows the head, unless a later record of the file shows that it
//! belongs before a stored version. In the order of time it goes between the stored versions.

use std::collections::BTreeMap;

use foldhash::HashMap;

use super::links::Linker;
use crate::import::core::record::Record;
use crate::import::core::report::Cases;
use crate::import::core::settings::Order;
use crate::import::writer::Writer;
use crate::import::writer::known::{head_info, head_line};
use crate::import::writer::succession::Succession;
use crate::model::error::show_key;
use crate::{Result, Timestamp, Version, VersionInfo};

#[derive(Default)]
pub(super) struct Chronology {
    /// Records that became the head after a later one.
    backward: Cases,
    /// In the order of the file: each old document's new records since its last known one.
    appended: BTreeMap<Vec<u8>, Appended>,
    /// In the order of time: each old document's versions. The number keeps equal times in order.
    lines: HashMap<Vec<u8>, Succession<(Timestamp, u64)>>,
    ranks: u64,
}

/// Consecutive versions on top of what was the head.
struct Appended {
    old_head: Option<Version>,
    first: Version,
    last: Version,
    latest: Timestamp,
    /// The first one's place in the source, if it is older than the old head.
    backward: Option<String>,
}

fn says_where_it_goes(record: &Record) -> bool {
    record.parent.is_some() || record.head.is_some()
}

impl Chronology {
    /// Adds a record that the store lacks. `is_old` says that its document predates the import.
    pub fn put(
        &mut self,
        writer: &mut Writer,
        linker: &mut Linker,
        (record, time): (Record, Timestamp),
        is_old: bool,
    ) -> Result<()> {
        if says_where_it_goes(&record) {
            self.leave_appended(&record.key);
            return linker.put(writer, record).map(drop);
        }
        if is_old && writer.settings().order == Order::Time {
            self.line_up(writer, &record.key)?;
            self.ranks += 1;
            let line = self.lines.get_mut(&record.key);
            return line.map_or(Ok(()), |it| it.put(writer, record, (time, self.ranks)).map(drop));
        }

        let head = head_info(writer.view()?, &record.key)?;
        let is_backward = head.as_ref().is_some_and(|head| head.time > time);
        let mut backward = is_backward.then(|| record.fault(show_key(&record.key)).to_string());
        let old_key = is_old.then(|| record.key.clone());
        if let (Some(version), Some(key)) = (linker.put(writer, record)?, old_key) {
            let appended = self.appended.entry(key).or_insert_with(|| Appended {
                old_head: head.map(|head| head.version),
                first: version,
                last: version,
                latest: time,
                backward: backward.take(),
            });
            (appended.last, appended.latest) = (version, time.max(appended.latest));
        }
        backward.into_iter().for_each(|place| self.backward.add(|| place));
        Ok(())
    }

    /// Takes note of a record that the store has.
    pub fn pass(
        &mut self,
        writer: &mut Writer,
        record: &Record,
        stored: &VersionInfo,
    ) -> Result<()> {
        let key = &record.key[..];
        if says_where_it_goes(record) {
            return Ok(());
        }
        if writer.settings().order == Order::Time {
            return self.line_up(writer, key);
        }
        match self.appended.get(key) {
            Some(&Appended { old_head, first, last, latest, .. })
                if latest <= stored.time && writer.view()?.head(key)? == Some(last) =>
            {
                self.appended.remove(key);
                writer.move_below(key, first, stored.parent)?;
                writer.move_below(key, stored.version, Some(last))?;
                writer.set_head(key, old_head)
            }
            _ => {
                self.leave_appended(key);
                Ok(())
            }
        }
    }

    /// The document's appended versions stay where they are.
    fn leave_appended(&mut self, key: &[u8]) {
        let backward = self.appended.remove(key).and_then(|appended| appended.backward);
        backward.into_iter().for_each(|place| self.backward.add(|| place));
    }

    /// Sorts the line of a document's head by time, once.
    fn line_up(&mut self, writer: &mut Writer, key: &[u8]) -> Result<()> {
        if self.lines.contains_key(key) {
            return Ok(());
        }
        let history = writer.view()?.history(key)?.collect::<Result<Vec<_>>>()?;
        let (head, mut versions) = (writer.view()?.head(key)?, BTreeMap::new());
        for info in head_line(&history, head).collect::<Vec<_>>().into_iter().rev() {
            self.ranks += 1;
            versions.insert((info.time, self.ranks), info.version);
        }
        let newest = versions.values().next_back().copied();
        if newest != head {
            writer.set_head(key, newest)?;
        }
        let follows = |version: Version, before| history[version.index() as usize].parent == before;
        self.lines.insert(key.to_vec(), Succession::new(writer, key, versions, follows)?);
        Ok(())
    }

    pub fn warn(mut self, writer: &mut Writer) {
        let left = self.appended.into_values().filter_map(|appended| appended.backward);
        left.for_each(|place| self.backward.add(|| place));
        if let Some((count, first)) = self.backward.summary() {
            writer.warn(format!(
                "{count} record(s) became the head after a later version of their key (first at \
                 {first}); to go by time instead, import again with --order time"
            ));
        }
    }
}
