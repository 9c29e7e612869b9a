//! Finds the records of an area, in order of key and version.
//!
//! There are two ways. Reading the area's commits suits recent ones, whose keys are anywhere. Walking
//! the directory suits a range of keys over a long time, and keeps no table however many there are.

use std::collections::{BTreeMap, VecDeque};

use crate::log::format::directory::{Document, Entry};
use crate::log::{Offset, Record, View};
use crate::manifest::{Area, Position, touches};
use crate::{CommitId, Result, Version};

/// What listing a record from the stream takes in memory, apart from its key.
const BYTES_PER_RECORD: usize = 160;
/// The stream is given up for the directory once it has shown so many records of other areas, and
/// four for each of ours.
const STRAYS_TOLERATED: usize = 2048;
/// How many versions one step through the directory looks at, unless a document has more.
const VERSIONS_PER_STEP: usize = 1024;

/// The records of one document, by version. Of a version with a late text, only the later record.
pub(crate) type Versions = Vec<(Version, Offset)>;

#[derive(Default)]
struct ByKey(BTreeMap<Vec<u8>, Versions>);

impl ByKey {
    fn add(&mut self, Record { header, offset, .. }: Record) {
        let versions = self.0.entry(header.key).or_insert_with(|| Vec::with_capacity(1));
        versions.push((header.version, offset));
    }

    fn finish(self) -> VecDeque<Versions> {
        let in_order = |mut versions: Versions| {
            versions
                .sort_unstable_by_key(|&(version, offset)| (version, std::cmp::Reverse(offset)));
            versions.dedup_by_key(|it| it.0);
            versions
        };
        self.0.into_values().map(in_order).collect()
    }
}

/// Hands out an area's documents. It holds no view, as records move only in a purge.
pub(crate) struct AreaCursor {
    area: Area,
    ready: VecDeque<Versions>,
    /// Where the area's commits lie in the stream, and the key from which the directory goes on.
    walk: Option<(std::ops::Range<Offset>, Vec<u8>)>,
}

impl AreaCursor {
    /// Takes about `memory` bytes at most.
    pub fn new(view: &View, area: Area, memory: usize) -> Result<AreaCursor> {
        let start = view.end_of(area.commits.after())?;
        let (mut found, mut taken, mut strays, mut used) = (ByKey::default(), 0, 0, 0);
        for record in view.records(start) {
            let record = record?;
            let header = &record.header;
            if !area.commits.contains(CommitId::new(header.commit)) {
                break;
            } else if touches(&area.positions, &header.key, header.version) {
                (taken, used) = (taken + 1, used + BYTES_PER_RECORD + header.key.len());
                found.add(record);
            } else {
                strays += 1;
            }
            if used > memory || strays > STRAYS_TOLERATED + 4 * taken {
                let stream = start..view.end_of(area.commits.through())?;
                let walk = Some((stream, area.positions.start.key.clone()));
                return Ok(AreaCursor { area, ready: VecDeque::new(), walk });
            }
        }
        Ok(AreaCursor { area, ready: found.finish(), walk: None })
    }

    pub fn next_document(&mut self, view: &View) -> Result<Option<Versions>> {
        while self.ready.is_empty() && self.walk.is_some() {
            self.step(view)?;
        }
        Ok(self.ready.pop_front())
    }

    fn step(&mut self, view: &View) -> Result<()> {
        let Some((stream, from)) = self.walk.take() else { return Ok(()) };
        let (first, all) = (Entry::Document(&from).key(), Entry::Document(&[]).key());
        let mut seen = 0;
        for entry in view.entries_from(&first, all)? {
            let (key, document) = entry?;
            if !self.area.positions.end.follows(&key, Version::FIRST) {
                break;
            } else if seen >= VERSIONS_PER_STEP {
                self.walk = Some((stream, key));
                break;
            }
            let document: Document = view.decode(&document)?;
            seen += 1;
            if document.first < stream.end {
                let mut versions = view.versions_of(&document)?;
                seen += versions.len();
                versions.retain(|(version, offset)| {
                    stream.contains(offset) && touches(&self.area.positions, &key, *version)
                });
                self.ready.extend((!versions.is_empty()).then_some(versions));
            }
        }
        Ok(())
    }
}

impl View {
    /// The documents that have records from `start` on.
    pub fn documents_from(&self, start: Offset) -> Result<VecDeque<Versions>> {
        let mut found = ByKey::default();
        self.records(start).try_for_each(|record| record.map(|it| found.add(it)))?;
        Ok(found.finish())
    }

    /// The start of the first document after this key.
    pub fn document_after(&self, key: &[u8]) -> Result<Position> {
        let first = Entry::Document(&[key, &[0]].concat()).key();
        let next = self.entries_from(&first, Entry::Document(&[]).key())?.next().transpose()?;
        Ok(next.map_or(Position::END, |(key, _)| Position::new(&key, Version::FIRST, 0)))
    }

    /// Where the records of the commits after this one start.
    fn end_of(&self, commit: CommitId) -> Result<Offset> {
        let next = self.records_after(commit)?.next().transpose()?;
        Ok(next.map_or(self.totals.end.offset, |record| record.offset))
    }

    fn versions_of(&self, document: &Document) -> Result<Versions> {
        let mut prefix = Entry::Version(document.first, Version::FIRST).key();
        prefix.truncate(prefix.len() - size_of::<u32>());
        let numbered = (0..).map(Version::from_index).zip(self.entries(prefix)?);
        let versions = numbered.map(|(version, entry)| Ok((version, self.decode(&entry?.1)?)));
        let versions = versions.collect::<Result<Versions>>()?;
        if versions.len() as u64 != document.last.get() {
            return Err(self.path.damaged("the entry of a version is missing"));
        }
        Ok(versions)
    }
}
