//! What is known about a version today: its record, with the links and the text that came later.

use std::collections::{BTreeMap, BTreeSet};

use crate::log::format::directory::Entry;
use crate::log::{Link, Offset, Record, View};
use crate::{CommitId, FeedEntry, Result, Rows, State, Version, VersionInfo, VersionRange};

impl View {
    /// The record with which a version was put, given the late one that has replaced it.
    pub(in crate::log) fn replaced_by(&self, late: &Record) -> Result<Record> {
        let document = self.known_document(&late.header.key)?;
        let entry = self.entry(&Entry::Version(document.first, late.header.version))?;
        let (_, first): (Offset, Offset) = entry.ok_or_else(|| self.undecodable(late))?;
        self.record(first)
    }

    /// `links` are in order, and hold the version's if it has one.
    fn describe(&self, record: Record, links: &[Link]) -> Result<FeedEntry> {
        let commit = match record.is_late() {
            true => self.replaced_by(&record)?.header.commit,
            false => record.header.commit,
        };
        let (time, state, header) = (record.time(), record.state(), record.header);
        let (parent, merges) = match links.binary_search_by_key(&header.version, |it| it.version) {
            Ok(index) => (links[index].parent, links[index].merges.clone()),
            Err(_) => (header.parent, Vec::new()),
        };
        let (version, commit, size) = (header.version, CommitId::new(commit), header.size.into());
        let meta = header.meta;
        let info = VersionInfo { version, parent, merges, commit, time, size, state, meta };
        Ok(FeedEntry { key: header.key, info })
    }

    fn describe_one(&self, record: Record) -> Result<FeedEntry> {
        let links = self.group_around(&record.header.key, record.header.version)?;
        self.describe(record, &links)
    }

    pub fn info(&self, key: &[u8], version: Version) -> Result<Option<VersionInfo>> {
        self.version(key, version)?.map(|record| Ok(self.describe_one(record)?.info)).transpose()
    }

    /// All versions of a document, by number.
    pub fn history(&self, key: &[u8]) -> Result<Rows<'_, VersionInfo>> {
        let Some(document) = self.document(key)? else { return Ok(Rows::new([].into_iter())) };
        let links = self.links(key)?;
        Ok(Rows::new(VersionRange::new(Version::FIRST, document.last).iter().map(move |version| {
            Ok(self.describe(self.version_of(&document, version)?, &links)?.info)
        })))
    }

    /// The versions that the commits after `after` added.
    pub fn feed(&self, after: CommitId) -> Result<Rows<'_, FeedEntry>> {
        let added = self.records_after(after)?.filter(|it| !it.as_ref().is_ok_and(Record::is_late));
        Ok(Rows::new(added.map(|record| {
            let mut record = record?;
            if record.state() == State::Withheld {
                let document = self.known_document(&record.header.key)?;
                record = self.version_of(&document, record.header.version)?;
            }
            self.describe_one(record)
        })))
    }

    /// The versions from up to commit `after` that a later commit changed, each once, by key and
    /// number. A head that was cleared counts as a change of the first version.
    pub fn amendments(&self, after: CommitId) -> Result<Rows<'_, FeedEntry>> {
        let mut changed = BTreeMap::<Vec<u8>, BTreeSet<Version>>::new();
        for record in self.records_after(after)? {
            let record = record?;
            if record.is_late() {
                changed.entry(record.header.key).or_default().insert(record.header.version);
            }
        }
        let mut add = |key: Vec<u8>, versions: Vec<Version>| {
            if !versions.is_empty() {
                changed.entry(key).or_default().extend(versions);
            }
        };
        for group in self.link_groups()? {
            let (key, links) = group?;
            add(
                key,
                links.iter().filter(|it| it.commit > after.get()).map(|it| it.version).collect(),
            );
        }
        for entry in self.all_events()? {
            let (key, events) = entry?;
            let mut versions: Vec<Version> = events.purged_after(after).collect();
            if events.head_moved > after.get() {
                versions.push(self.known_document(&key)?.head.unwrap_or(Version::FIRST));
            }
            add(key, versions);
        }
        let entries = changed.into_iter().flat_map(move |(key, versions)| {
            versions.into_iter().map(move |version| {
                self.describe_one(self.version_of(&self.known_document(&key)?, version)?)
            })
        });
        let is_new = move |entry: &FeedEntry| entry.info.commit > after;
        Ok(Rows::new(entries.filter(move |entry| !entry.as_ref().is_ok_and(is_new))))
    }
}
