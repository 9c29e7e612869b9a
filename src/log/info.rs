//! What is known about a version today: its record, with the links and the text that came later.

use super::directory::{Document, Entry};
use super::{Link, Offset, Record, View};
use crate::{CommitId, FeedEntry, Result, Rows, State, Version, VersionInfo, VersionRange};

impl View {
    /// The record with which a version was put, given the late one that has replaced it.
    pub(super) fn replaced_by(&self, late: &Record) -> Result<Record> {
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

    /// The versions from up to commit `after` whose text or links a later commit set, each once.
    pub fn amendments(&self, after: CommitId) -> Result<Rows<'_, FeedEntry>> {
        let late =
            self.records_after(after)?.filter(|it| it.as_ref().map_or(true, Record::is_late));
        let texts = late.map(|record| self.describe_one(record?));
        let links = self.link_groups()?.flat_map(move |group| {
            let relinked = group.and_then(|(key, links)| {
                self.relinked_after(&self.known_document(&key)?, &links, after)
            });
            relinked.map_or_else(|error| vec![Err(error)], |it| it.into_iter().map(Ok).collect())
        });
        let is_new = move |entry: &FeedEntry| entry.info.commit > after;
        Ok(Rows::new(texts.chain(links).filter(move |entry| !entry.as_ref().is_ok_and(is_new))))
    }

    /// The versions whose links are newer than `after`, and whose records are not.
    fn relinked_after(
        &self,
        document: &Document,
        links: &[Link],
        after: CommitId,
    ) -> Result<Vec<FeedEntry>> {
        let mut entries = Vec::new();
        for link in links.iter().filter(|link| link.commit > after.get()) {
            let record = self.version_of(document, link.version)?;
            if record.header.commit <= after.get() {
                entries.push(self.describe(record, links)?);
            }
        }
        Ok(entries)
    }
}
