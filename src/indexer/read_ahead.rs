//! Reads an area's versions ahead of their gathering, a batch at a time.
//!
//! Decoding the texts, and finding what each shares with the one before, is up to half the work of
//! gathering. It does not depend on the draft, so a second thread can do it for the next batches.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::{Duration, Instant};

use foldhash::HashMap;

use super::Indexer;
use crate::log::{self, AreaCursor, Offset, Record, Text, TextCursor, View};
use crate::manifest::Area;
use crate::model::cancellation;
use crate::segment::SegmentSet;
use crate::text::align::Aligned;
use crate::text::excerpt::legible;
use crate::{CommitId, Result, State, Version};

/// While a view is open, redb cannot reuse pages, and the log grows by tens of kilobytes with each
/// commit. Records do not move while the indexer works, so it reads through one short view after another.
const VIEW_LIFETIME: Duration = Duration::from_millis(2);
/// A batch takes about a millisecond, which is worth waking a thread for.
const BATCH_BYTES: usize = 1 << 20;
/// So many batches even out the stretches in which one of the two threads has more to do. Together
/// with the two that are being read and gathered, they take about 10 MiB.
pub(super) const BATCHES_AHEAD: usize = 8;
/// Each text of a batch is a copy. A longer text is left to the gathering thread, as changing the one
/// before it in place is cheaper than copying.
const LONGEST_TEXT: usize = 128 << 10;
/// A batch also takes at most a draft's room divided by this, which matters with a small budget.
const BATCH_DIVISOR: usize = 512;
/// The memory that a record and each item of its metadata take, beside their own bytes.
const BYTES_PER_RECORD: usize = 1024;
const BYTES_PER_FIELD: usize = 128;

/// A version that was read from the log, and waits to be gathered.
pub(super) struct PendingVersion {
    pub record: Record,
    /// How many versions of its document the area has from this one on.
    pub versions_left: usize,
    /// An earlier version of the document, also in the area, that has the same text.
    pub repeats: Option<Version>,
    pub text: PreparedText,
}

pub(super) type Batch = VecDeque<PendingVersion>;

pub(super) enum PreparedText {
    /// The text is large, or is not likely to be needed.
    Unread,
    /// It does not compress.
    Noise(Text),
    /// With the stretches that it shares with the text before it.
    Aligned(Aligned),
}

impl PendingVersion {
    /// Roughly the memory that it holds.
    fn memory(&self) -> usize {
        let text = match &self.text {
            PreparedText::Unread => 0,
            PreparedText::Noise(text) => text.capacity(),
            PreparedText::Aligned(aligned) => aligned.text().capacity(),
        };
        let header = &self.record.header;
        let meta =
            header.meta.iter().map(|(name, value)| BYTES_PER_FIELD + name.len() + value.len());
        BYTES_PER_RECORD + header.key.len() + meta.sum::<usize>() + text
    }
}

struct EarlierVersion {
    version: Version,
    size: u32,
}

pub(super) struct ReadAhead<'a> {
    indexer: &'a Indexer,
    documents: AreaCursor,
    /// What is left of the current document.
    versions: VecDeque<(Version, Offset)>,
    /// Its versions so far, by the offsets of their records.
    earlier: HashMap<Offset, EarlierVersion>,
    texts: TextCursor,
    last_text: Text,
    has_failed: bool,
}

impl<'a> ReadAhead<'a> {
    pub fn new(indexer: &'a Indexer, area: Area) -> Result<ReadAhead<'a>> {
        let memory = indexer.budget.listing_share();
        Ok(ReadAhead {
            indexer,
            documents: AreaCursor::new(&indexer.log.view()?, area, memory)?,
            versions: VecDeque::new(),
            earlier: HashMap::default(),
            texts: TextCursor::default(),
            last_text: Text::default(),
            has_failed: false,
        })
    }

    /// The next batch. `None` at the end, and after an error. It decodes no text that one of the
    /// `sources` has, as the blocks of that will be copied.
    pub fn next(&mut self, sources: &SegmentSet, room: usize) -> Option<Result<Batch>> {
        if self.has_failed {
            return None;
        }
        match self.read_batch(sources, room) {
            Ok(batch) if batch.is_empty() => None,
            outcome => {
                self.has_failed = outcome.is_err();
                Some(outcome)
            }
        }
    }

    fn read_batch(&mut self, sources: &SegmentSet, room: usize) -> Result<Batch> {
        let most_bytes = BATCH_BYTES.min(room / BATCH_DIVISOR);
        let longest_text = most_bytes.min(LONGEST_TEXT);
        let mut batch = Batch::new();
        let mut bytes = 0;
        let mut view = self.indexer.log.view()?;
        let mut view_opened = Instant::now();
        while bytes <= most_bytes {
            cancellation::check()?;
            if view_opened.elapsed() > VIEW_LIFETIME {
                view = self.indexer.log.view()?;
                view_opened = Instant::now();
            }
            let Some(pending) = self.read_version(&view, sources, longest_text)? else { break };
            bytes += pending.memory();
            batch.push_back(pending);
        }
        Ok(batch)
    }

    fn read_version(
        &mut self,
        view: &View,
        sources: &SegmentSet,
        longest_text: usize,
    ) -> Result<Option<PendingVersion>> {
        if self.versions.is_empty() {
            self.versions = self.documents.next_document(view)?.unwrap_or_default().into();
            self.earlier = HashMap::default();
        }
        let versions_left = self.versions.len();
        let Some((version, offset)) = self.versions.pop_front() else { return Ok(None) };
        let record = view.record(offset)?;
        let size = record.header.size;
        let mut repeats = None;
        let mut text = PreparedText::Unread;
        if record.state() == State::Present && size > 0 && !is_in_a_segment(&record, sources) {
            // A base that starts with the whole text, and is no longer, is the same text.
            let base = log::texts::base_that_starts_with(view, &record)?
                .and_then(|at| self.earlier.get(&at));
            repeats = base.filter(|base| base.size == size).map(|base| base.version);
            if versions_left > 1 {
                self.earlier.insert(offset, EarlierVersion { version, size });
            }
            if repeats.is_none() && size as usize <= longest_text {
                text = self.prepare_text(view, &record)?;
            }
        }
        Ok(Some(PendingVersion { record, versions_left, repeats, text }))
    }

    fn prepare_text(&mut self, view: &View, record: &Record) -> Result<PreparedText> {
        let text = self.texts.text(view, record)?;
        if legible::is_noise(&text) {
            return Ok(PreparedText::Noise(text));
        }
        let before = std::mem::replace(&mut self.last_text, Arc::clone(&text));
        Ok(PreparedText::Aligned(Aligned::new(before, text)))
    }
}

fn is_in_a_segment(record: &Record, sources: &SegmentSet) -> bool {
    let header = &record.header;
    let commit = Some(CommitId::new(header.commit));
    let tile = sources.with_version(&header.key, header.version, commit).next();
    tile.is_some_and(|tile| matches!(sources.segment(tile), Ok(Some(_))))
}
