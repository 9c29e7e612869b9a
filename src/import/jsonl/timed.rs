//! Recognises records by key, time and content. Each stored version accounts for one record, so the
//! second of two equal records is the second of two equal versions.

use std::collections::{BTreeMap, VecDeque};

use foldhash::HashMap;

use super::order::Chronology;
use crate::import::known::Purged;
use crate::import::record::Record;
use crate::import::report::Skip;
use crate::import::writer::Writer;
use crate::{Result, Snapshot, State, Timestamp, Version, VersionInfo};

#[derive(Default)]
pub(super) struct TimedRecords {
    /// Has an entry only for keys that the store knew before this import.
    unclaimed: HashMap<Vec<u8>, Unclaimed>,
    chronology: Chronology,
}

/// The versions of a document that no record has matched yet.
struct Unclaimed {
    versions: BTreeMap<Timestamp, VecDeque<VersionInfo>>,
    purged: Purged,
}

impl TimedRecords {
    pub fn write(&mut self, writer: &mut Writer, record: Record, time: Timestamp) -> Result<()> {
        if !writer.store_was_empty() {
            if !self.unclaimed.contains_key(&record.key) {
                self.unclaimed
                    .extend(Unclaimed::load(writer, &record.key)?.map(|u| (record.key.clone(), u)));
            }
            if let Some(unclaimed) = self.unclaimed.get_mut(&record.key)
                && let Some(why) = unclaimed.claim(writer.view()?, &record, time)?
            {
                writer.skip(why);
                return self.chronology.pass(writer, &record, time);
            }
        }
        self.chronology.put(writer, record, time)
    }

    pub fn finish(self, writer: &mut Writer) {
        self.chronology.warn(writer);
    }
}

impl Unclaimed {
    fn load(writer: &mut Writer, key: &[u8]) -> Result<Option<Unclaimed>> {
        let purged = Purged::erased(writer.view()?, key)?;
        let first = writer.view()?.version(key, Version::FIRST)?;
        if purged.is_empty() && !first.is_some_and(|first| writer.predates_import(&first)) {
            return Ok(None);
        }
        let mut unclaimed = Unclaimed { versions: BTreeMap::new(), purged };
        let history = writer.view()?.history(key)?.collect::<Result<Vec<_>>>()?;
        for mut info in history.into_iter().filter(|info| writer.predates_import(info)) {
            info.meta.clear();
            match info.state {
                State::Purged => unclaimed.purged.add(&info),
                _ => unclaimed.versions.entry(info.time).or_default().push_back(info),
            }
        }
        Ok(Some(unclaimed))
    }

    fn claim(&mut self, view: &Snapshot, record: &Record, time: Timestamp) -> Result<Option<Skip>> {
        if record.state == State::Purged && self.purged.claim(time).is_some() {
            return Ok(Some(Skip::Known));
        }
        if let Some(candidates) = self.versions.get_mut(&time) {
            for (index, stored) in candidates.iter().enumerate() {
                // A version that was purged at the source since it came here is still that version.
                if record.state == State::Purged || record.has_content_of(view, stored)? {
                    candidates.remove(index);
                    return Ok(Some(Skip::Known));
                }
            }
        }
        Ok(self.purged.claim(time).map(|_| Skip::Purged))
    }
}
