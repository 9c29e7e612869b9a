//! Finds the versions that meet a purge's conditions.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use memchr::memmem::Finder;

use super::choice::Purge;
use crate::log::{Erasure, Record, View, history};
use crate::query::{Corpus, despite_damage};
use crate::store::Snapshot;
use crate::timeline::Timeline;
use crate::{DocumentMatch, Error, Matches, Result, State, Version};

impl Snapshot {
    /// How many versions a purge would erase, if nothing were committed before it.
    pub fn would_purge(&self, purge: &Purge) -> Result<u64> {
        let documents = self.versions_to_purge(purge)?;
        Ok(documents.iter().flat_map(|it| &it.ranges).map(|range| range.count()).sum())
    }

    /// Which versions those are, in order of key.
    pub fn versions_to_purge(&self, purge: &Purge) -> Result<Vec<DocumentMatch>> {
        despite_damage(|| {
            let mut documents = Vec::new();
            visit_chosen(purge, &self.corpus, |record| add_version(&mut documents, record))?;
            Ok(documents)
        })
    }
}

/// Records must come in order of key and version.
fn add_version(documents: &mut Vec<DocumentMatch>, record: Record) {
    let (key, version) = (record.header.key, record.header.version);
    match documents.last_mut() {
        Some(document) if document.key == key => match document.ranges.last_mut() {
            Some(range) if range.last.next() == version => range.last = version,
            _ => document.ranges.push(version.into()),
        },
        _ => documents.push(DocumentMatch { key, ranges: vec![version.into()] }),
    }
}

/// What the log's copy must leave out.
pub(super) fn erasure(purge: &Purge, corpus: &Corpus) -> Result<Erasure> {
    let mut records = Vec::new();
    visit_chosen(purge, corpus, |record| records.push(record.offset))?;
    records.sort_unstable();
    Ok(Erasure { records, documents: purge.whole_documents() })
}

fn all_versions() -> Range<Version> {
    Version::FIRST..Version::MAX.next()
}

/// Visits the records to erase, in order of key and version.
fn visit_chosen(purge: &Purge, corpus: &Corpus, visit: impl FnMut(Record)) -> Result<()> {
    let view = corpus.view();
    purge.check()?;
    if let Some(key) = &purge.key
        && view.document(key)?.is_none()
    {
        return Err(Error::NoSuchDocument { key: key.clone() });
    }
    let mut selector = Selector {
        purge,
        view,
        whole_documents: purge.whole_documents(),
        in_metadata: purge.in_metadata.as_ref().map(Finder::new),
        visit,
    };

    if let Some(listed) = &purge.listed {
        for (key, versions) in listed {
            let mut ranges = match versions {
                Some(versions) => versions.iter().map(|&it| it..it.next()).collect(),
                None => vec![all_versions()],
            };
            selector.document(key, &Timeline::union_of(&mut ranges))?;
        }
        return Ok(());
    }

    let mut text_matches = text_matches(purge, corpus)?;
    if purge.containing.is_some() && purge.in_metadata.is_none() {
        return text_matches.iter().try_for_each(|(key, found)| selector.document(key, found));
    }
    // No index narrows the other conditions down, so every document is looked at.
    let mut look_at = |key: &[u8]| {
        let candidates = if purge.in_metadata.is_some() {
            text_matches.remove(key).unwrap_or_default()
        } else {
            Timeline::over(all_versions())
        };
        selector.document(key, &candidates)
    };
    if let Some(key) = &purge.key {
        return look_at(key);
    }
    for entry in view.documents(b"")? {
        let (key, _) = entry?;
        look_at(&key)?;
    }
    Ok(())
}

/// For each document, the versions whose text matches [`Purge::containing`].
fn text_matches(purge: &Purge, corpus: &Corpus) -> Result<BTreeMap<Vec<u8>, Timeline<Version>>> {
    let mut found = BTreeMap::new();
    let Some(mut query) = purge.containing.clone() else { return Ok(found) };
    if let Some(key) = &purge.key {
        query = query.key(key);
    }
    for row in Matches::new(corpus, &query)?.documents()? {
        let DocumentMatch { key, ranges } = row?;
        let mut ranges: Vec<_> = ranges.iter().map(|it| it.first..it.last.next()).collect();
        found.insert(key, Timeline::union_of(&mut ranges));
    }
    Ok(found)
}

/// Applies the conditions that need a version's record.
struct Selector<'a, V> {
    purge: &'a Purge,
    view: &'a View,
    whole_documents: BTreeSet<Vec<u8>>,
    in_metadata: Option<Finder<'a>>,
    visit: V,
}

impl<V: FnMut(Record)> Selector<'_, V> {
    /// Visits those of a document's versions that are among the `candidates` or match by their
    /// metadata, and that meet the other conditions.
    fn document(&mut self, key: &[u8], candidates: &Timeline<Version>) -> Result<()> {
        let document = self.view.known_document(key)?;
        let goes_whole = self.whole_documents.contains(key);
        let wanted = self.purge.versions.map_or_else(all_versions, |it| it.first..it.last.next());
        let wanted = wanted.start..wanted.end.min(document.last.next());
        let newest = self.purge.keep.map(|count| newest(self.view, key, count)).transpose()?;
        // Only its record shows whether a version's metadata matches, so then all are read.
        let to_read =
            if self.in_metadata.is_some() { &Timeline::over(all_versions()) } else { candidates };
        for version in to_read.runs_in(wanted).flat_map(|run| run.versions().iter()) {
            let record = self.view.version_of(&document, version)?;
            let is_head = document.head == Some(version);
            let is_match = candidates.count_at(version) > 0 || self.metadata_matches(&record);
            let is_too_new = self.purge.before.is_some_and(|time| is_head || record.time() >= time);
            let is_kept = newest.as_ref().is_some_and(|it| is_head || it.contains(&version));
            if goes_whole || (is_match && !is_too_new && !is_kept && has_content(&record)) {
                (self.visit)(record);
            }
        }
        Ok(())
    }

    fn metadata_matches(&self, record: &Record) -> bool {
        let Some(finder) = &self.in_metadata else { return false };
        let mut texts = record.header.meta.iter().flat_map(|(name, value)| [name, value]);
        texts.any(|text| finder.find(text.as_bytes()).is_some())
    }
}

/// Whether a purge would change it. A version can be put as purged, and then may have metadata.
fn has_content(record: &Record) -> bool {
    record.state() != State::Purged || !record.header.meta.is_empty()
}

/// The `count` newest versions of a document that are not purged.
fn newest(view: &View, key: &[u8], count: u64) -> Result<BTreeSet<Version>> {
    let mut versions = Vec::new();
    for info in history::of_document(view, key)? {
        let info = info?;
        if info.state != State::Purged {
            versions.push((info.time, info.version));
        }
    }
    versions.sort_unstable_by_key(|&newer| Reverse(newer));
    versions.truncate(usize::try_from(count).unwrap_or(usize::MAX));
    Ok(versions.into_iter().map(|(_, version)| version).collect())
}
