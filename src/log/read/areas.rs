//! Finds the records of an area, in order of key and version.
//!
//! There are two ways. Reading the area's commits from the stream suits recent ones, whose keys are
//! anywhere. Walking the directory suits a range of keys over a long time, and needs little memory
//! however many records there are. A cursor tries the first, and falls back to the second.

use std::cmp::Reverse;
use std::collections::{BTreeMap, VecDeque};
use std::ops::Range;

use super::view::View;
use crate::log::format::directory::{self, DirectoryKey, Document, kind};
use crate::log::format::record::{Offset, Record};
use crate::manifest::{Area, Position, touches};
use crate::{CommitId, Result, Version};

/// What listing a record from the stream takes in memory, apart from its key.
const BYTES_PER_RECORD: usize = 160;
/// Reading the stream is given up after so many records outside the area.
const MAX_OUTSIDE: usize = 2048;
/// Each record inside the area allows so many more.
const OUTSIDE_PER_INSIDE: usize = 4;
/// How many versions one step through the directory looks at, unless a document has more.
const VERSIONS_PER_STEP: usize = 1024;

/// The records of one document, by version. Of a version with a late text, only the late record.
pub(crate) type Versions = Vec<(Version, Offset)>;

/// Sorts records from the stream into documents.
#[derive(Default)]
struct RecordsByKey(BTreeMap<Vec<u8>, Versions>);

impl RecordsByKey {
    fn add(&mut self, record: Record) {
        // Most documents have one version here.
        let versions = self.0.entry(record.header.key).or_insert_with(|| Vec::with_capacity(1));
        versions.push((record.header.version, record.offset));
    }

    fn finish(self) -> VecDeque<Versions> {
        let in_order = |mut versions: Versions| {
            // A late record sorts before the one that it replaced, and so is the one to stay.
            versions.sort_unstable_by_key(|&(version, offset)| (version, Reverse(offset)));
            versions.dedup_by_key(|(version, _)| *version);
            versions
        };
        self.0.into_values().map(in_order).collect()
    }
}

/// Hands out an area's documents. It holds no view, so each call may use a newer one: records move
/// only in a purge.
pub(crate) struct AreaCursor {
    area: Area,
    ready: VecDeque<Versions>,
    /// `None` once all that is left is in `ready`.
    walk: Option<DirectoryWalk>,
}

struct DirectoryWalk {
    /// Where the records of the area's commits lie.
    stream: Range<Offset>,
    /// The first key that has not been looked at.
    next_key: Vec<u8>,
}

impl AreaCursor {
    /// The cursor takes about `memory` bytes at most.
    pub fn new(view: &View, area: Area, memory: usize) -> Result<AreaCursor> {
        let start = end_of_commit(view, area.commits.after())?;
        if let Some(ready) = list_from_stream(view, &area, start, memory)? {
            return Ok(AreaCursor { area, ready, walk: None });
        }
        let walk = DirectoryWalk {
            stream: start..end_of_commit(view, area.commits.through())?,
            next_key: area.positions.start.key.clone(),
        };
        Ok(AreaCursor { area, ready: VecDeque::new(), walk: Some(walk) })
    }

    pub fn next_document(&mut self, view: &View) -> Result<Option<Versions>> {
        while self.ready.is_empty()
            && let Some(walk) = self.walk.take()
        {
            self.walk = self.step(view, walk)?;
        }
        Ok(self.ready.pop_front())
    }

    /// Adds some documents to `ready`. Returns the rest of the walk, if there is any.
    fn step(&mut self, view: &View, walk: DirectoryWalk) -> Result<Option<DirectoryWalk>> {
        let positions = &self.area.positions;
        let first = DirectoryKey::Document(&walk.next_key).to_bytes();
        let mut seen = 0;
        for entry in view.scan_from::<Document>(&first, vec![kind::DOCUMENT])? {
            let (key, document) = entry?;
            if !positions.end.follows(&key, Version::FIRST) {
                break;
            }
            if seen >= VERSIONS_PER_STEP {
                return Ok(Some(DirectoryWalk { next_key: key, ..walk }));
            }
            seen += 1;
            if document.first >= walk.stream.end {
                continue;
            }
            let mut versions = all_versions(view, &document)?;
            seen += versions.len();
            versions.retain(|(version, offset)| {
                walk.stream.contains(offset) && touches(positions, &key, *version)
            });
            if !versions.is_empty() {
                self.ready.push_back(versions);
            }
        }
        Ok(None)
    }
}

/// The documents of an area whose records begin at `start`. `None` if they would take more than
/// `memory`, or if too few of the records of its commits are in it.
fn list_from_stream(
    view: &View,
    area: &Area,
    start: Offset,
    memory: usize,
) -> Result<Option<VecDeque<Versions>>> {
    let mut found = RecordsByKey::default();
    let mut inside = 0;
    let mut outside = 0;
    let mut bytes = 0;
    for record in view.records(start) {
        let record = record?;
        let header = &record.header;
        if !area.commits.contains(CommitId::new(header.commit)) {
            break;
        }
        if touches(&area.positions, &header.key, header.version) {
            inside += 1;
            bytes += BYTES_PER_RECORD + header.key.len();
            found.add(record);
        } else {
            outside += 1;
        }
        if bytes > memory || outside > MAX_OUTSIDE + OUTSIDE_PER_INSIDE * inside {
            return Ok(None);
        }
    }
    Ok(Some(found.finish()))
}

/// The records from `start` to the end of the stream, by document.
pub(crate) fn documents_from(view: &View, start: Offset) -> Result<VecDeque<Versions>> {
    let mut found = RecordsByKey::default();
    for record in view.records(start) {
        found.add(record?);
    }
    Ok(found.finish())
}

/// The start of the first document after this key.
pub(crate) fn position_after(view: &View, key: &[u8]) -> Result<Position> {
    let next_possible_key = [key, &[0]].concat();
    let first = DirectoryKey::Document(&next_possible_key).to_bytes();
    Ok(match view.scan_raw(&first, vec![kind::DOCUMENT])?.next().transpose()? {
        Some((next, _)) => Position::new(&next, Version::FIRST, 0),
        None => Position::END,
    })
}

/// Where the records of the commits after this one start.
fn end_of_commit(view: &View, commit: CommitId) -> Result<Offset> {
    let next = view.records_after(commit)?.next().transpose()?;
    Ok(next.map_or(view.totals().end.offset, |record| record.offset))
}

fn all_versions(view: &View, document: &Document) -> Result<Versions> {
    let mut versions = Versions::new();
    for (index, entry) in (0..).zip(view.scan(directory::versions_prefix(document))?) {
        let (_, offset) = entry?;
        versions.push((Version::from_index(index), offset));
    }
    if versions.len() as u64 != document.last.get() {
        return Err(view.damaged("the entry of a version is missing"));
    }
    Ok(versions)
}
