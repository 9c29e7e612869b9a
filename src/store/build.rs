//! Writes the segment files of one span, from the log or from other segments.

use std::hash::{BuildHasher, RandomState};
use std::sync::Arc;
use std::time::{Duration, Instant, SystemTime};

use super::shared::Shared;
use crate::log::{Offset, SegmentFile, TextCursor, View};
use crate::segment::{Facts, Segment, SegmentBuilder};
use crate::support::stop::Stopped;
use crate::text::blocks::Copier;
use crate::timeline::Slot;
use crate::{Error, IndexKind, Result, State};

const VIEW_LIFETIME: Duration = Duration::from_millis(2);
/// A longer text takes longer than that to cut into blocks.
const QUICKLY_CUT: usize = 1 << 20;

impl From<Stopped> for Error {
    fn from(_: Stopped) -> Error {
        Error::Busy { reason: "the store is closing".to_owned() }
    }
}

/// Starts a new file whenever the memory budget is reached. Unless [`SpanWriter::finish`] takes the
/// files, they are removed again.
pub(super) struct SpanWriter<'a> {
    shared: &'a Shared,
    index: IndexKind,
    budget: usize,
    builder: SegmentBuilder,
    files: Vec<SegmentFile>,
}

impl<'a> SpanWriter<'a> {
    pub fn new(shared: &'a Shared, index: IndexKind, budget: usize) -> SpanWriter<'a> {
        let mut builder = SegmentBuilder::new(index, budget);
        builder.pdl = shared.options.pdl;
        SpanWriter { shared, index, budget, builder, files: Vec::new() }
    }

    /// Adds the versions whose records lie at these offsets of the log.
    ///
    /// While a view is open the log cannot reuse pages, and grows with every commit. Records do not
    /// move while the sealing lock is held, so it reads through one short-lived view after another.
    pub fn add_log(&mut self, offsets: &[Offset]) -> Result<()> {
        let (mut cursor, mut held) = (TextCursor::default(), None::<(View, Instant)>);
        for &offset in offsets {
            self.shared.stop.check()?;
            let (view, since) = match held.take().filter(|held| held.1.elapsed() < VIEW_LIFETIME) {
                Some(held) => held,
                None => (self.shared.log.view()?, Instant::now()),
            };
            let record = view.record(offset)?;
            let (key, facts) = (&record.header.key, Facts::from(&record));
            let text = (facts.state == State::Present)
                .then(|| cursor.text(&view, &record))
                .transpose()?
                .unwrap_or_default();
            held = Some((view, since)).filter(|_| text.len() < QUICKLY_CUT);
            while self.builder.is_full(key, facts.size) || !self.builder.add(key, facts, &text) {
                held = None;
                self.cut()?;
            }
        }
        Ok(())
    }

    /// Adds the versions of segments, which are given oldest first.
    pub fn add_segments(&mut self, segments: &[Arc<Segment>]) -> Result<()> {
        let mut next_documents = vec![0; segments.len()];
        let mut copiers: Vec<Option<Copier>> = segments.iter().map(|_| None).collect();
        loop {
            let mut lowest: Option<(&[u8], usize)> = None;
            for (input, (segment, &next)) in segments.iter().zip(&next_documents).enumerate() {
                if next < segment.catalog.documents() {
                    let candidate = (segment.check(segment.catalog.key(next))?, input);
                    lowest = Some(lowest.map_or(candidate, |lowest| lowest.min(candidate)));
                }
            }
            let Some((key, input)) = lowest else { return Ok(()) };
            let segment = &segments[input];
            let extent = segment.check(segment.catalog.extent(next_documents[input]))?;
            for (slot, facts) in
                (extent.slots.start.0..).zip(segment.check(segment.catalog.facts(&extent))?)
            {
                self.shared.stop.check()?;
                if self.builder.is_full(key, facts.size) {
                    copiers.fill_with(|| None);
                    self.cut()?;
                }
                let copier = copiers[input].get_or_insert_with(|| Copier::new(&segment.blocks));
                segment.check(self.builder.copy(key, facts, copier, Slot(slot)))?;
            }
            next_documents[input] += 1;
        }
    }

    fn cut(&mut self) -> Result<()> {
        let mut next = SegmentBuilder::new(self.index, self.budget);
        (next.pdl, next.is_wary) = (self.builder.pdl, self.builder.is_wary);
        let builder = std::mem::replace(&mut self.builder, next);
        let id = RandomState::new().hash_one(SystemTime::now());
        let bytes = builder.finish(id, &self.shared.stop)?;
        self.shared.folder.write_segment(id, &bytes)?;
        self.files.push(SegmentFile { id, bytes: bytes.len() as u64 });
        drop(bytes);
        if self.index == IndexKind::Runs { self.split_if_oversized(id) } else { Ok(()) }
    }

    /// If the runs did not fit the budget, the last file has a grammar in their place. Its documents
    /// are then added again to smaller segments, as are all that follow.
    fn split_if_oversized(&mut self, id: u64) -> Result<()> {
        let path = self.shared.folder.segment_path(id);
        let segment = Segment::open(&path, id)?;
        if segment.index.kind() == self.index {
            return Ok(());
        }
        if self.builder.is_wary || segment.catalog.documents() == 1 {
            tracing::warn!(
                ?path,
                "the runs exceed the memory budget, so this segment has a grammar"
            );
            return Ok(());
        }
        self.builder.is_wary = true;
        self.add_segments(&[Arc::new(segment)])?;
        self.files.retain(|file| file.id != id);
        self.shared.folder.remove(&path);
        Ok(())
    }

    pub fn finish(mut self) -> Result<Vec<SegmentFile>> {
        while !self.builder.is_empty() {
            self.cut()?;
        }
        Ok(std::mem::take(&mut self.files))
    }
}

impl Drop for SpanWriter<'_> {
    fn drop(&mut self) {
        let folder = &self.shared.folder;
        self.files.iter().for_each(|file| folder.remove(&folder.segment_path(file.id)));
    }
}

#[cfg(test)]
mod tests {
    use crate::{IndexKind, Query, Store};

    /// Indexes the documents as runs, and returns the kinds that their segments really have.
    fn kinds_of_segments(budget: usize, documents: &[Vec<u8>], pattern: &str) -> Vec<IndexKind> {
        let folder = tempfile::tempdir().unwrap();
        let options = Store::options().background_indexing(false).index(IndexKind::Runs);
        let store = options.memory_budget(budget).open(folder.path()).unwrap();
        let mut transaction = store.begin().unwrap();
        for (key, text) in documents.iter().enumerate() {
            transaction.put(key.to_string(), text).unwrap();
        }
        transaction.commit().unwrap();
        store.index_now().unwrap();

        let windows = documents.iter().flat_map(|text| text.windows(pattern.len()));
        let expected = windows.filter(|window| *window == pattern.as_bytes()).count() as u64;
        let found = store.snapshot().unwrap().search(&Query::literal(pattern)).unwrap().counts();
        assert_eq!(found.unwrap().occurrences, expected);
        assert_eq!(store.stats().unwrap().scan_only_versions, 0);
        let segments = store.0.shared.state().unwrap().segments.concat();
        segments.iter().map(|segment| segment.index.kind()).collect()
    }

    /// Indexes six versions of two documents, each with so many distinct lines.
    fn stats_with_lines(budget: usize, lines: usize) -> crate::Stats {
        let folder = tempfile::tempdir().unwrap();
        let options = Store::options().background_indexing(false).memory_budget(budget);
        let store = options.open(folder.path()).unwrap();
        let mut transaction = store.begin().unwrap();
        for (key, edit) in
            ["a", "b"].into_iter().flat_map(|key| (0..6).map(move |edit| (key, edit)))
        {
            let text: String = (0..lines).map(|line| format!("{key} line {line:09}\n")).collect();
            transaction.put(key, format!("{text}edit {edit}")).unwrap();
        }
        transaction.commit().unwrap();
        store.compact().unwrap();
        store.stats().unwrap()
    }

    #[test]
    fn versions_near_and_past_the_budget_make_no_segment_each() {
        let all: Vec<_> =
            (1000..2000).step_by(20).map(|lines| stats_with_lines(1 << 20, lines)).collect();
        assert_eq!((all[0].scan_only_versions, all[all.len() - 1].scan_only_versions), (0, 12));
        for stats in all {
            assert!(
                stats.segments <= 2 && (stats.scan_only_versions < 12 || stats.index_bytes < 8192),
                "{stats:?}"
            );
        }
    }

    #[test]
    fn more_runs_than_expected_make_smaller_segments() {
        let mut rng = fastrand::Rng::with_seed(40);
        let noise = |_| (0..2000).map(|_| rng.alphanumeric() as u8).collect();
        let kinds = kinds_of_segments(4 << 20, &(0..100).map(noise).collect::<Vec<_>>(), "ab");
        assert!(kinds.len() > 3 && kinds.iter().all(|&kind| kind == IndexKind::Runs), "{kinds:?}");
    }

    #[test]
    fn one_document_whose_runs_cannot_be_built_gets_a_grammar() {
        let kinds = kinds_of_segments(4 << 20, &[vec![b'a'; 1 << 20]], "aaa");
        assert_eq!(kinds, [IndexKind::Grammar]);
    }
}
