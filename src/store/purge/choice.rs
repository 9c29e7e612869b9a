//! Which versions a purge erases.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use memchr::memmem::Finder;

use crate::log::{Erasure, Record, View};
use crate::query::{Corpus, despite_damage};
use crate::store::Snapshot;
use crate::timeline::Timeline;
use crate::{
    DocumentMatch, Error, Matches, Query, Result, State, Timestamp, Version, VersionRange, limits,
};

/// The versions that [`Store::purge`](crate::Store::purge) erases: those that meet every condition given.
///
/// ```
/// use annals::{Purge, Query, State, Store};
///
/// # let folder = tempfile::tempdir().unwrap();
/// let store = Store::open(folder.path())?;
/// let mut transaction = store.begin()?;
/// let leak = transaction.put("config", "token = hunter2")?;
/// transaction.put("config", "token = $TOKEN")?;
/// transaction.commit()?;
///
/// let purge = Purge::new().containing(Query::literal("hunter2"));
/// assert_eq!(store.snapshot()?.would_purge(&purge)?, 1);
/// store.purge(&purge)?;
/// assert_eq!(store.snapshot()?.version("config", leak)?.unwrap().state, State::Purged);
/// # Ok::<(), annals::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Purge {
    key: Option<Vec<u8>>,
    versions: Option<VersionRange>,
    before: Option<Timestamp>,
    keep: Option<u64>,
    containing: Option<Query>,
    in_metadata: Option<Vec<u8>>,
    /// Takes the place of all conditions.
    listed: Option<Listed>,
}

/// Some versions of each document, or with `None` all of it.
pub(crate) type Listed = BTreeMap<Vec<u8>, Option<BTreeSet<Version>>>;

impl Purge {
    /// No condition yet. A purge needs at least one.
    pub fn new() -> Purge {
        Purge::default()
    }

    /// Only this document. With no other condition it goes whole, key included.
    ///
    /// A later put to such a key does not use a number again: the old ones return as purged
    /// versions without parents, and the new version follows them.
    pub fn key(self, key: impl AsRef<[u8]>) -> Purge {
        Purge { key: Some(key.as_ref().to_vec()), ..self }
    }

    /// Only these versions of the [document](Purge::key).
    pub fn versions(self, versions: impl Into<VersionRange>) -> Purge {
        Purge { versions: Some(versions.into()), ..self }
    }

    /// Only versions from before this time, and no heads.
    pub fn before(self, time: Timestamp) -> Purge {
        Purge { before: Some(time), ..self }
    }

    /// Only versions other than each document's `count` newest, and no heads. Of two versions with
    /// one time, the higher number is the newer. Versions that are purged already do not count.
    pub fn keep(self, count: u64) -> Purge {
        Purge { keep: Some(count), ..self }
    }

    /// Only versions whose text matches. Keys and metadata are not searched.
    pub fn containing(self, query: Query) -> Purge {
        Purge { containing: Some(query), ..self }
    }

    /// Only versions with these bytes in a name or a value of their metadata. Together with
    /// [`containing`](Purge::containing), either is enough. It reads the record of every version.
    pub fn in_metadata(self, bytes: impl AsRef<[u8]>) -> Purge {
        Purge { in_metadata: Some(bytes.as_ref().to_vec()), ..self }
    }

    #[cfg(feature = "jsonl")]
    pub(crate) fn listed(listed: Listed) -> Purge {
        Purge { listed: Some(listed), ..Purge::default() }
    }

    fn has_filter(&self) -> bool {
        self.before.is_some()
            || self.keep.is_some()
            || self.containing.is_some()
            || self.in_metadata.is_some()
    }

    fn check(&self, view: &View) -> Result<()> {
        if self.in_metadata.as_ref().is_some_and(Vec::is_empty) {
            return Err(Error::invalid(
                "the pattern is empty; give at least one byte to search for",
            ));
        }
        match (&self.key, self.versions) {
            (None, Some(_)) => Err(Error::invalid("a purge by version needs a key")),
            (None, None) if self.has_filter() || self.listed.is_some() => Ok(()),
            (None, None) => {
                Err(Error::invalid("a purge needs a key, a time, a pattern or a number to keep"))
            }
            (Some(key), _) => {
                limits::check_key(key)?;
                view.document(key)?.map(drop).ok_or(Error::NoSuchDocument { key: key.clone() })
            }
        }
    }

    fn whole_documents(&self) -> BTreeSet<Vec<u8>> {
        let named = self.key.iter().filter(|_| self.versions.is_none() && !self.has_filter());
        let listed = self.listed.iter().flatten().filter(|it| it.1.is_none()).map(|it| it.0);
        named.chain(listed).cloned().collect()
    }

    /// Visits the records to erase, by key and version.
    fn visit(&self, corpus: &Corpus, mut visit: impl FnMut(Record)) -> Result<()> {
        let (view, whole) = (corpus.view(), self.whole_documents());
        self.check(view)?;
        let (in_metadata, all) =
            (self.in_metadata.as_ref().map(Finder::new), Version::FIRST..Version::MAX.next());
        let is_named = |record: &Record| {
            let mut texts = record.header.meta.iter().flat_map(|(name, value)| [name, value]);
            in_metadata
                .as_ref()
                .is_some_and(|it| texts.any(|text| it.find(text.as_ref()).is_some()))
        };
        let mut consider = |key: &[u8], matching: Timeline<Version>| -> Result<()> {
            let document = view.known_document(key)?;
            let wanted = self.versions.map_or(all.clone(), |it| it.first..it.last.next());
            let wanted = wanted.start..wanted.end.min(document.last.next());
            let kept = self.keep.map(|count| newest(view, key, count)).transpose()?;
            let everything = in_metadata.is_some().then(|| Timeline::over(all.clone()));
            for run in everything.as_ref().unwrap_or(&matching).runs_in(wanted) {
                for version in run.versions().iter() {
                    let (record, is_head) =
                        (view.version_of(&document, version)?, document.head == Some(version));
                    let is_spared = is_blank(&record)
                        || self.before.is_some_and(|time| is_head || record.time() >= time)
                        || kept.as_ref().is_some_and(|kept| is_head || kept.contains(&version))
                        || (matching.count_at(version) == 0 && !is_named(&record));
                    if whole.contains(key) || !is_spared {
                        visit(record);
                    }
                }
            }
            Ok(())
        };

        if let Some(listed) = &self.listed {
            return listed.iter().try_for_each(|(key, versions)| {
                let ranges = |versions: &BTreeSet<Version>| {
                    versions.iter().map(|&it| it..it.next()).collect::<Vec<_>>()
                };
                consider(
                    key,
                    Timeline::union_of(&mut versions.as_ref().map_or(vec![all.clone()], ranges)),
                )
            });
        }
        let mut found = self.text_matches(corpus)?;
        if self.containing.is_some() && in_metadata.is_none() {
            return found.into_iter().try_for_each(|(key, matching)| consider(&key, matching));
        }
        let mut consider_all = |key: &[u8]| match in_metadata.is_some() {
            true => consider(key, found.remove(key).unwrap_or_default()),
            false => consider(key, Timeline::over(all.clone())),
        };
        match &self.key {
            Some(key) => consider_all(key),
            None => view.documents(b"")?.try_for_each(|entry| consider_all(&entry?.0)),
        }
    }

    fn text_matches(&self, corpus: &Corpus) -> Result<BTreeMap<Vec<u8>, Timeline<Version>>> {
        let Some(query) = &self.containing else { return Ok(BTreeMap::new()) };
        let query = self.key.iter().fold(query.clone(), Query::key);
        let timeline = |DocumentMatch { key, ranges }| {
            let mut ranges: Vec<_> = ranges.iter().map(|it| it.first..it.last.next()).collect();
            (key, Timeline::union_of(&mut ranges))
        };
        Matches::new(corpus, &query)?.documents()?.map(|row| row.map(timeline)).collect()
    }

    pub(super) fn select(&self, corpus: &Corpus) -> Result<Erasure> {
        let mut records = Vec::new();
        self.visit(corpus, |record| records.push(record.offset))?;
        records.sort_unstable();
        Ok(Erasure { records, documents: self.whole_documents() })
    }
}

fn is_blank(record: &Record) -> bool {
    record.state() == State::Purged && record.header.meta.is_empty()
}

fn newest(view: &View, key: &[u8], count: u64) -> Result<BTreeSet<Version>> {
    let mut versions = Vec::new();
    for info in view.history(key)? {
        let info = info?;
        versions
            .extend((info.state != State::Purged).then_some(Reverse((info.time, info.version))));
    }
    versions.sort_unstable();
    Ok(versions.iter().zip(0..count).map(|(Reverse((_, version)), _)| *version).collect())
}

impl Snapshot {
    /// How many versions a purge would erase, if nothing were committed before it.
    pub fn would_purge(&self, purge: &Purge) -> Result<u64> {
        let listed = self.versions_to_purge(purge)?;
        Ok(listed.iter().flat_map(|it| &it.ranges).map(|range| range.count()).sum())
    }

    /// Which versions those are, in order of key.
    pub fn versions_to_purge(&self, purge: &Purge) -> Result<Vec<DocumentMatch>> {
        despite_damage(|| {
            let mut listed = Vec::<DocumentMatch>::new();
            purge.visit(&self.corpus, |record| {
                let header = record.header;
                if listed.last().is_none_or(|last| last.key != header.key) {
                    listed.push(DocumentMatch { key: header.key, ranges: Vec::new() });
                }
                let Some(DocumentMatch { ranges, .. }) = listed.last_mut() else { return };
                match ranges.last_mut().filter(|it| it.last.next() == header.version) {
                    Some(range) => range.last = header.version,
                    None => ranges.push(header.version.into()),
                }
            })?;
            Ok(listed)
        })
    }
}
