//! Writes the segment files of one span, from the log or from other segments.

use std::hash::{BuildHasher, RandomState};
use std::sync::Arc;
use std::time::SystemTime;

use super::shared::Shared;
use crate::blocks::Copier;
use crate::log::{Offset, SegmentFile, TextCursor, View};
use crate::segment::{Facts, Segment, SegmentBuilder};
use crate::stop::Stopped;
use crate::timeline::Slot;
use crate::{Error, IndexKind, Result, State};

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
        SpanWriter {
            shared,
            index,
            budget,
            builder: SegmentBuilder::new(index, budget),
            files: Vec::new(),
        }
    }

    /// Adds the versions from `start` to the end of the view.
    pub fn add_log(&mut self, view: &View, start: Offset) -> Result<()> {
        let mut cursor = TextCursor::default();
        for record in view.records_by_key(start)? {
            self.shared.stop.check()?;
            let record = record?;
            let (key, facts) = (&record.header.key, Facts::from(&record));
            let text = (facts.state == State::Present)
                .then(|| cursor.text(view, &record))
                .transpose()?
                .unwrap_or_default();
            if self.builder.is_full(key, facts.size) {
                self.cut()?;
            }
            while !self.builder.add(key, facts, &text) {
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
        let builder =
            std::mem::replace(&mut self.builder, SegmentBuilder::new(self.index, self.budget));
        let id = RandomState::new().hash_one(SystemTime::now());
        let bytes = builder.finish(id, &self.shared.stop)?;
        self.shared.folder.write_segment(id, &bytes)?;
        self.files.push(SegmentFile { id, bytes: bytes.len() as u64 });
        Ok(())
    }

    pub fn finish(mut self) -> Result<Vec<SegmentFile>> {
        if !self.builder.is_empty() {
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
