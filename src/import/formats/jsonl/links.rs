//! Records that name their own parents, as those of an export do.
//!
//! A parent may have a higher number than its child, and so stand later in the source. Such links
//! wait for the end. Importing the source again finds any that a kill has lost.

use std::collections::{BTreeMap, BTreeSet};

use super::renames::WaitingLinks;
use crate::import::core::fault::Fault;
use crate::import::core::record::Record;
use crate::import::core::report::Skip;
use crate::import::writer::Writer;
use crate::model::error::show_key;
use crate::{Parents, Result, State, Version, VersionInfo};

#[derive(Default)]
pub(super) struct Linker {
    waiting: BTreeMap<Vec<u8>, Vec<PendingLinks>>,
    between_keys: Vec<WaitingLinks>,
    /// The versions to purge. A purge rewrites the whole log, so they are collected for a single one.
    to_purge: BTreeMap<Vec<u8>, BTreeSet<Version>>,
    /// The placeholders that are heads.
    heads: BTreeMap<Vec<u8>, Version>,
}

struct PendingLinks {
    version: Version,
    parents: Parents,
    line: Option<u64>,
}

impl Linker {
    /// Adds a record that the store lacks.
    pub fn put(&mut self, writer: &mut Writer, mut record: Record) -> Result<Option<Version>> {
        let version = self.put_below_parents(writer, &mut record)?;
        if let Some(version) = version {
            self.wait_for_other_keys(&record, version);
        }
        Ok(version)
    }

    fn put_below_parents(
        &mut self,
        writer: &mut Writer,
        record: &mut Record,
    ) -> Result<Option<Version>> {
        if record.links.merges.is_empty() && !record.links.parent_follows {
            return writer.put(record);
        }
        let document = writer.view()?.document(&record.key)?;
        let (stored, head) = document.map_or((0, None), |it| (it.versions, it.head));
        let parents = Parents::new(record.parent.unwrap_or(head), record.links.merges.clone());
        let is_later = |version: &Version| version.get() > stored;
        if record.links.parent_follows && parents.first().as_ref().is_some_and(is_later) {
            record.parent = Some(None);
        }
        record.links.merges.retain(|merged| !is_later(merged));
        let version = writer.put(record)?;
        if let Some(version) = version.filter(|_| parents.iter().any(|it| is_later(&it))) {
            self.wait(record, version, parents);
        }
        Ok(version)
    }

    /// Takes the links of a record that the store has, if they are newer than the stored ones.
    /// Links change when a version arrives, so the newer ones name the higher number.
    pub fn note_known(&mut self, record: &Record, stored: &VersionInfo) {
        // Of purged versions with one time, the record may have been taken for the wrong one.
        let is_sure = stored.state != State::Purged && record.state != State::Purged;
        if is_sure {
            self.wait_for_other_keys(record, stored.version);
        }
        if record.parent.is_none() && record.links.merges.is_empty() {
            return;
        }
        let old = stored.parents();
        let new = Parents::new(record.parent.unwrap_or(stored.parent), record.links.merges.clone());
        let only_adds = (old.first().is_none() || old.first() == new.first())
            && old.merged().iter().all(|merged| new.merged().contains(merged));
        if new != old && (only_adds || is_sure && new.iter().max() > old.iter().max()) {
            self.wait(record, stored.version, new);
        }
    }

    /// Brings a stored version what has happened to it at the source: a text, parents, the head or a purge.
    pub fn amend(&mut self, writer: &mut Writer, record: &Record, version: Version) -> Result<()> {
        let stored = writer.view()?.version(&record.key, version)?;
        let Some(stored) = stored.filter(|it| record.time.is_none_or(|time| time == it.time))
        else {
            let key = show_key(&record.key);
            return writer.reject(record.fault(format!(
                "it amends version {version} of {key}, which the store lacks or has with another \
                 time; import the earlier exports first"
            )));
        };
        let parents =
            Parents::new(record.parent.unwrap_or(stored.parent), record.links.merges.clone());
        let has_other_parents = parents != stored.parents();
        let old_head = writer.view()?.head(&record.key)?;
        let head = match (record.links.clears_head, record.head) {
            (true, _) => None,
            (false, Some(true)) => Some(version),
            (false, _) => old_head,
        };
        if head != old_head {
            writer.amend_head(&record.key, head)?;
        }
        let is_blank = stored.state == State::Purged && stored.meta.is_empty();
        if record.state == State::Purged && record.meta.is_empty() && !is_blank {
            self.to_purge.entry(record.key.clone()).or_default().insert(version);
        } else if stored.state == State::Withheld && record.state == State::Present {
            writer.recognise(record, version)?;
        } else if !has_other_parents && head == old_head {
            writer.skip(Skip::Known);
        }
        // Even unchanged parents are queued, to overrule what an earlier record of this source has said.
        self.wait(record, version, parents);
        self.between_keys.push(WaitingLinks::of(record, version));
        Ok(())
    }

    /// Gives a record's links to a version that exists only if its document is put again.
    pub fn link_placeholder(&mut self, record: &Record, version: Version) {
        let parents = Parents::new(record.parent.flatten(), record.links.merges.clone());
        if parents.iter().next().is_some() {
            self.wait(record, version, parents);
        }
        if record.head == Some(true) {
            self.heads.insert(record.key.clone(), version);
        }
    }

    fn wait_for_other_keys(&mut self, record: &Record, version: Version) {
        if record.links.foreign.is_some() {
            self.between_keys.push(WaitingLinks::of(record, version));
        }
    }

    fn wait(&mut self, record: &Record, version: Version, parents: Parents) {
        let waiting = PendingLinks { version, parents, line: record.line };
        self.waiting.entry(record.key.clone()).or_default().push(waiting);
    }

    /// Writes the links whose parents have arrived, makes the purges, and then reports the other links.
    pub fn finish(self, writer: &mut Writer) -> Result<()> {
        let mut faults = Vec::new();
        for (key, waiting) in self.waiting {
            let Some(stored) = writer.view()?.document(&key)?.map(|it| it.versions) else {
                continue;
            };
            let mut links = Vec::new();
            for PendingLinks { version, parents, line } in waiting {
                let missing = parents.iter().find(|parent| parent.get() > stored);
                match missing {
                    None => links.push((version, parents)),
                    Some(missing) => faults.push(Fault::at_line(
                        line.unwrap_or_default(),
                        format!(
                            "its parent is missing: {} has no version {missing}, so version \
                             {version} is stored without that link",
                            show_key(&key)
                        ),
                    )),
                }
            }
            writer.set_parents(&key, links)?;
            writer.commit_if_full()?;
        }
        for links in self.between_keys {
            faults.extend(links.write(writer)?);
            writer.commit_if_full()?;
        }
        for (key, head) in self.heads {
            if writer.view()?.version(&key, head)?.is_some() {
                writer.set_head(&key, Some(head))?;
            }
        }
        writer.purge(self.to_purge.into_iter().map(|(key, all)| (key, Some(all))).collect())?;
        faults.into_iter().try_for_each(|fault| writer.reject(fault))
    }
}
