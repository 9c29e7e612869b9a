//! Recognises records by key, time and content. Each stored version accounts for one record, so the
//! second of two equal records is the second of two equal versions.

use std::collections::{BTreeMap, VecDeque};
use std::hash::BuildHasher;

use foldhash::HashMap;
use foldhash::quality::FixedState;

use super::chronology::{Chronology, KeyAge};
use super::links::Linker;
use crate::import::core::record::Record;
use crate::import::core::report::{CaseCount, Skip};
use crate::import::writer::Writer;
use crate::import::writer::known::PurgedVersions;
use crate::model::error::show_key;
use crate::{Metadata, Result, Snapshot, State, Timestamp, Version, VersionInfo};

#[derive(Default)]
pub(super) struct TimedRecords {
    /// Has an entry only for keys that the store knew before this import.
    unclaimed: HashMap<Vec<u8>, Unclaimed>,
    chronology: Chronology,
    /// Records that are purged in the source and have their text here.
    purged_at_source: CaseCount,
}

/// The versions of a document that no record has matched yet.
struct Unclaimed {
    versions: BTreeMap<Timestamp, VecDeque<Candidate>>,
    purged: PurgedVersions,
    /// How many records were those of a document that is erased whole.
    placeholders: u64,
}

struct Candidate {
    /// Without its metadata, which would take most of the memory.
    info: VersionInfo,
    meta_hash: u64,
    /// A new record had its time and metadata, and another text.
    is_contradicted: bool,
}

/// The stored version that a record turns out to be.
enum Claim {
    /// The version has no number if its whole document was erased.
    Stored(Option<Version>, Skip),
    /// The record has the text that this version lacks.
    Withheld(Version),
}

fn hash(meta: &Metadata) -> u64 {
    FixedState::default().hash_one(meta)
}

impl TimedRecords {
    pub fn write(
        &mut self,
        writer: &mut Writer,
        linker: &mut Linker,
        record: Record,
        time: Timestamp,
    ) -> Result<()> {
        // An exported record with the next number is new, whatever it resembles.
        if let Some(version) = record.links.adds {
            let view = writer.view()?;
            let stored = match view.document(&record.key)? {
                Some(document) => document.versions,
                None => view.erased_times(&record.key)?.len() as u64,
            };
            if version.get() == stored + 1 {
                return linker.put(writer, record).map(drop);
            }
        }
        if !writer.store_was_empty()
            && !self.unclaimed.contains_key(&record.key)
            && let Some(unclaimed) = Unclaimed::load(writer, &record.key)?
        {
            self.unclaimed.insert(record.key.clone(), unclaimed);
        }
        let Some(unclaimed) = self.unclaimed.get_mut(&record.key) else {
            return self.chronology.put(writer, linker, record, time, KeyAge::New);
        };
        let version = match unclaimed.claim(writer.view()?, &record, time)? {
            None => {
                return self.chronology.put(writer, linker, record, time, KeyAge::PredatesImport);
            }
            Some(Claim::Withheld(version)) => {
                writer.recognise(&record, version)?;
                Some(version)
            }
            Some(Claim::Stored(version, why)) => {
                writer.skip(why);
                version
            }
        };
        let Some(version) = version else {
            // If an erased document is put again, the store gives it a purged placeholder for each old
            // version, without links. This record has those links.
            unclaimed.placeholders += 1;
            let placeholder = record.links.adds.or(Version::new(unclaimed.placeholders));
            if let Some(version) = placeholder.filter(|_| record.state == State::Purged) {
                linker.link_placeholder(&record, version);
            }
            return Ok(());
        };
        let Some(stored) = writer.view()?.version(&record.key, version)? else { return Ok(()) };
        if record.state == State::Purged && stored.state == State::Present {
            self.purged_at_source.add(|| format!("version {version} of {}", show_key(&record.key)));
        }
        linker.note_known(&record, &stored);
        self.chronology.note_known(writer, &record, &stored)
    }

    pub fn finish(self, writer: &mut Writer) {
        self.chronology.warn(writer);
        if let Some((count, first)) = self.purged_at_source.summary() {
            writer.warn(format!(
                "{count} version(s) are purged in the source and keep their text here, such as \
                 {first}; an export with --after-commit carries purges, and `annals purge` makes them"
            ));
        }
        let mut contradicted = CaseCount::default();
        let mut documents = Vec::from_iter(self.unclaimed);
        documents.sort_unstable_by(|a, b| a.0.cmp(&b.0));
        for (key, unclaimed) in documents {
            for stored in unclaimed.versions.values().flatten().filter(|it| it.is_contradicted) {
                contradicted
                    .add(|| format!("version {} of {}", stored.info.version, show_key(&key)));
            }
        }
        if let Some((count, first)) = contradicted.summary() {
            writer.warn(format!(
                "{count} stored version(s), such as {first}, have a new record's time and metadata \
                 but another text, and that record now follows them; if they came from a damaged or \
                 misread copy, erase them with `annals purge --versions`"
            ));
        }
    }
}

impl Unclaimed {
    /// `None` if no earlier import has written to the key.
    fn load(writer: &mut Writer, key: &[u8]) -> Result<Option<Unclaimed>> {
        let purged = PurgedVersions::erased(writer.view()?, key)?;
        let first = writer.view()?.version(key, Version::FIRST)?;
        if purged.is_empty() && !first.is_some_and(|first| writer.predates_import(&first)) {
            return Ok(None);
        }
        let mut unclaimed = Unclaimed { versions: BTreeMap::new(), purged, placeholders: 0 };
        let history = writer.view()?.history(key)?.collect::<Result<Vec<_>>>()?;
        for mut info in history.into_iter().filter(|info| writer.predates_import(info)) {
            if info.state == State::Purged {
                unclaimed.purged.add(&info);
                continue;
            }
            let meta_hash = hash(&std::mem::take(&mut info.meta));
            let candidates = unclaimed.versions.entry(info.time).or_default();
            candidates.push_back(Candidate { info, meta_hash, is_contradicted: false });
        }
        Ok(Some(unclaimed))
    }

    /// Takes out the stored version that `record` is, if there is one.
    fn claim(
        &mut self,
        view: &Snapshot,
        record: &Record,
        time: Timestamp,
    ) -> Result<Option<Claim>> {
        if record.state == State::Purged
            && let Some(version) = self.purged.claim(time)
        {
            return Ok(Some(Claim::Stored(version, Skip::Known)));
        }
        let meta_hash = hash(&record.meta);
        let mut none = VecDeque::new();
        let candidates = self.versions.get_mut(&time).unwrap_or(&mut none);
        let known = |it: Candidate| Claim::Stored(Some(it.info.version), Skip::Known);
        for (index, stored) in candidates.iter().enumerate() {
            // In an export, a merge may differ from what it took in by nothing but its metadata.
            let may_be_same = record.parent.is_none() || stored.meta_hash == meta_hash;
            // A version that was purged at the source since it came here is still that version.
            if record.state == State::Purged
                || may_be_same && record.has_content_of(view, &stored.info)?
            {
                return Ok(candidates.remove(index).map(known));
            }
        }
        // This comes before the withheld versions, so that a purged text never becomes the text of one.
        if let Some(version) = self.purged.claim(time) {
            return Ok(Some(Claim::Stored(version, Skip::Purged)));
        }
        let same_meta_in = |state| {
            candidates.iter().position(|it| it.info.state == state && it.meta_hash == meta_hash)
        };
        Ok(match (record.state, same_meta_in(State::Withheld), same_meta_in(State::Present)) {
            (State::Present, Some(index), _) => {
                candidates.remove(index).map(|it| Claim::Withheld(it.info.version))
            }
            (State::Withheld, _, Some(index)) => candidates.remove(index).map(known),
            (State::Present, None, Some(index)) => {
                candidates[index].is_contradicted = true;
                None
            }
            _ => None,
        })
    }
}
