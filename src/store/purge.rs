//! Erasing versions for good.
//!
//! A purge copies the log without them, removes the segments that hold any of their text, and only
//! then renames the copy over the log. So a crash leaves the old log, or the new one and no trace.

use std::time::Duration;

use super::folder::unfinished_log_path;
use super::{Snapshot, Store};
use crate::log::{Erasure, Exclusion, Offset, Record};
use crate::manifest::SegmentId;
use crate::query::Corpus;
use crate::{Error, Matches, Query, Result, State, Timestamp, Version, VersionRange, limits};

/// How long a purge waits for open snapshots.
const PATIENCE: Duration = Duration::from_secs(3);

/// The versions that [`Store::purge`] erases: those that meet every condition given.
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
    containing: Option<Query>,
}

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

    /// Only versions whose text matches. Keys and metadata are not searched.
    pub fn containing(self, query: Query) -> Purge {
        Purge { containing: Some(query), ..self }
    }

    fn select(&self, corpus: &Corpus) -> Result<Erasure> {
        let view = corpus.view();
        let has_filter = self.before.is_some() || self.containing.is_some();
        match (&self.key, self.versions) {
            (None, Some(_)) => return Err(Error::invalid("a purge by version needs a key")),
            (None, None) if !has_filter => {
                return Err(Error::invalid("a purge needs a key, a time or a pattern"));
            }
            (None, None) => {}
            (Some(key), _) => {
                limits::check_key(key)?;
                view.document(key)?.ok_or_else(|| Error::NoSuchDocument { key: key.clone() })?;
            }
        }

        let document = self.key.clone().filter(|_| self.versions.is_none() && !has_filter);
        let (is_whole, mut records) = (document.is_some(), Vec::<Offset>::new());
        let mut consider = |key: &[u8], range: VersionRange| -> Result<()> {
            let (document, wanted) = (view.known_document(key)?, self.versions.unwrap_or(range));
            let last = range.last.min(wanted.last).min(document.last);
            for version in VersionRange::new(range.first.max(wanted.first), last).iter() {
                let record = view.version_of(&document, version)?;
                let is_spared = |time| record.time() >= time || document.head == Some(version);
                if is_whole || !(is_blank(&record) || self.before.is_some_and(is_spared)) {
                    records.push(record.offset);
                }
            }
            Ok(())
        };
        let all = VersionRange::new(Version::FIRST, Version::MAX);
        match (&self.containing, &self.key) {
            (Some(query), only) => {
                for found in Matches::new(corpus, query)?.documents()? {
                    let found = found?;
                    if only.as_ref().is_none_or(|key| *key == found.key) {
                        found.ranges.iter().try_for_each(|&range| consider(&found.key, range))?;
                    }
                }
            }
            (None, Some(key)) => consider(key, all)?,
            (None, None) => view.documents(b"")?.try_for_each(|entry| consider(&entry?.0, all))?,
        }
        records.sort_unstable();
        Ok(Erasure { records, document })
    }
}

fn is_blank(record: &Record) -> bool {
    record.state() == State::Purged && record.header.meta.is_empty()
}

impl Snapshot {
    /// How many versions a purge would erase, if nothing were committed before it.
    pub fn would_purge(&self, purge: &Purge) -> Result<u64> {
        Ok(purge.select(&self.corpus)?.records.len() as u64)
    }
}

impl Store {
    /// Erases the text and metadata of versions from all of the store's files, and returns how many.
    /// Their numbers, parents and times stay, and every other version stays whole.
    ///
    /// It is one commit, which adds nothing to the [feed](Snapshot::feed). It writes the whole log
    /// anew, so it needs as much free space, and builds the segments again that held the erased text.
    /// Other writers wait meanwhile.
    ///
    /// Open snapshots could still read what it erases. It waits three seconds for those of all
    /// processes, and then fails with [`Error::Busy`], having changed nothing.
    pub fn purge(&self, purge: &Purge) -> Result<u64> {
        let (indexer, copy) = (self.indexer()?, unfinished_log_path(&self.0.folder));
        let turn = self.0.turn.take()?;
        let outcome = self.erase(purge).inspect_err(|_| self.0.folder.remove(&copy));
        drop(turn);
        let (erased, has_lost_segments) = outcome?;
        // The purge is done either way, and answers are exact without the index.
        if has_lost_segments && let Err(error) = indexer.mend() {
            tracing::warn!(%error, "could not index again after a purge");
        }
        Ok(erased)
    }

    /// Returns how many versions it erased, and whether any were indexed.
    fn erase(&self, purge: &Purge) -> Result<(u64, bool)> {
        let super::Open { indexer, publisher, log, folder, .. } = &*self.0;
        let pause = indexer.pause();
        let corpus = self.corpus(log.view()?)?;
        let erasure = purge.select(&corpus)?;
        if erasure.records.is_empty() {
            return Ok((0, false));
        }
        // A snapshot that is there to stay should not cost a copy of the whole log first.
        drop(self.exclude_snapshots()?);

        let lost = tainted_segments(&corpus, &erasure)?;
        let (mut manifest, copy) =
            (corpus.view().manifest_for_a_copy()?, unfinished_log_path(folder));
        manifest.drop_segments(|id| lost.contains(&id));
        if let Some(key) = &erasure.document {
            manifest.forget_key(key, &corpus.view().document_after(key)?);
        }
        log.write_copy(corpus.view(), &erasure, &manifest, &copy)?;
        drop(corpus);

        let exclusion = self.exclude_snapshots()?;
        indexer.drop_segments(&pause, &lost)?;
        // Elsewhere a file that will not go is only in the way. Here it may hold what we erase.
        for stray in publisher.files.strays(&manifest)? {
            folder.disk.remove(&stray).map_err(Error::io(&stray))?;
        }
        folder.sync()?;
        log.replace_with(&copy, &exclusion)?;
        Ok((erasure.records.len() as u64, !lost.is_empty()))
    }

    fn exclude_snapshots(&self) -> Result<Exclusion> {
        self.0.log.exclude_snapshots(PATIENCE)?.ok_or_else(|| Error::Busy {
            reason: format!(
                "nothing was purged, because a snapshot of {} is open in this or another process \
                 and could still read those versions; end it, and purge again",
                self.path().display()
            ),
        })
    }
}

/// The segments whose files have an erased version, or text of one as the base of a patch. Those
/// that cannot be looked into are among them.
fn tainted_segments(corpus: &Corpus, erasure: &Erasure) -> Result<Vec<SegmentId>> {
    let (view, segments) = (corpus.view(), corpus.segments());
    let mut is_tainted = Vec::with_capacity(segments.ids().len());
    for tile in segments.ids() {
        is_tainted.push(segments.segment(tile)?.is_none());
    }
    // A clipped segment has versions outside its tile.
    let clipped: Vec<_> = segments.ids().filter(|&tile| segments.tile(tile).is_clipped).collect();
    for &offset in &erasure.records {
        let header = view.record(offset)?.header;
        for tile in segments.with_key(&header.key).chain(clipped.iter().copied()) {
            if let Some(segment) = segments.segment(tile)?.filter(|_| !is_tainted[tile.0]) {
                is_tainted[tile.0] =
                    segment.has_text_of(&header.key, header.version).unwrap_or(true);
            }
        }
    }
    let tainted = segments.ids().filter(|tile| is_tainted[tile.0]);
    Ok(tainted.filter_map(|tile| segments.tile(tile).id()).collect())
}
