//! Where a record with a time goes, if it does not name its parent.
//!
//! In the order of the file it follows the head, unless a later record of the file shows that it
//! belongs before a stored version. In the order of time it goes between the stored versions.

use std::collections::BTreeMap;

use foldhash::HashMap;

use super::links::Linker;
use crate::import::core::record::Record;
use crate::import::core::report::CaseCount;
use crate::import::core::settings::Order;
use crate::import::writer::Writer;
use crate::import::writer::known::{first_parent_line, head_info};
use crate::import::writer::ordered_line::OrderedLine;
use crate::model::error::show_key;
use crate::{Result, Timestamp, Version, VersionInfo};

#[derive(Default)]
pub(super) struct Chronology {
    /// Records that became the head after a later one.
    backward: CaseCount,
    /// In the order of the file: each old document's new records since its last known one.
    appended: BTreeMap<Vec<u8>, Appended>,
    /// In the order of time: each old document's versions. The number keeps equal times in order.
    lines: HashMap<Vec<u8>, OrderedLine<(Timestamp, u64)>>,
    /// The last such number.
    last_rank: u64,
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

/// Whether the store had a record's document before this import. Only then can the record belong
/// before a stored version.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum KeyAge {
    New,
    PredatesImport,
}

fn says_where_it_goes(record: &Record) -> bool {
    record.parent.is_some() || record.head.is_some()
}

impl Chronology {
    /// Adds a record that the store lacks.
    pub fn put(
        &mut self,
        writer: &mut Writer,
        linker: &mut Linker,
        record: Record,
        time: Timestamp,
        age: KeyAge,
    ) -> Result<()> {
        if says_where_it_goes(&record) {
            self.leave_appended(&record.key);
            return linker.put(writer, record).map(drop);
        }
        let is_old = age == KeyAge::PredatesImport;
        if is_old && writer.settings().order == Order::Time {
            self.line_up(writer, &record.key)?;
            self.last_rank += 1;
            if let Some(line) = self.lines.get_mut(&record.key) {
                line.put(writer, record, (time, self.last_rank))?;
            }
            return Ok(());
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
            appended.last = version;
            appended.latest = appended.latest.max(time);
        }
        if let Some(place) = backward {
            self.backward.add(|| place);
        }
        Ok(())
    }

    /// Takes note of a record that the store has. The new records before it in the file were appended
    /// at the head, and now move to just before its version.
    pub fn note_known(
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
                writer.defer_parent(key, first, stored.parent)?;
                writer.defer_parent(key, stored.version, Some(last))?;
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
        if let Some(Appended { backward: Some(place), .. }) = self.appended.remove(key) {
            self.backward.add(|| place);
        }
    }

    /// Sorts the line of a document's head by time, once.
    fn line_up(&mut self, writer: &mut Writer, key: &[u8]) -> Result<()> {
        if self.lines.contains_key(key) {
            return Ok(());
        }
        let history = writer.view()?.history(key)?.collect::<Result<Vec<_>>>()?;
        let head = writer.view()?.head(key)?;
        let mut versions = BTreeMap::new();
        for info in first_parent_line(&history, head).collect::<Vec<_>>().into_iter().rev() {
            self.last_rank += 1;
            versions.insert((info.time, self.last_rank), info.version);
        }
        let newest = versions.values().next_back().copied();
        if newest != head {
            writer.set_head(key, newest)?;
        }
        let follows = |version: Version, before| history[version.index() as usize].parent == before;
        self.lines.insert(key.to_vec(), OrderedLine::new(writer, key, versions, follows)?);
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
