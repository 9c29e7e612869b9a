//! Reads an area's versions ahead of their gathering, a batch at a time.
//!
//! Undoing deltas and finding what each text shares with the last is up to half of gathering, and
//! needs nothing of the draft. So another thread can do it for the next batches meanwhile.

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

/// While a view is open the log cannot reuse pages, and grows with every commit.
const VIEW_LIFETIME: Duration = Duration::from_millis(2);
/// A batch takes about a millisecond, which is worth waking a thread for.
const BATCH_BYTES: usize = 1 << 20;
/// So many batches even out the stretches in which one of the two threads has more to do.
pub(super) const BATCHES_AHEAD: usize = 8;
/// Each text of a batch is a copy. A longer one is cheaper to make in place, where it is gathered.
const LONGEST_TEXT: usize = 128 << 10;
/// With little memory, a batch takes this share of a draft's room.
const BATCH_DIVISOR: usize = 512;
/// What a record and each field of its metadata count for, beside their bytes.
const BYTES_PER_RECORD: usize = 1024;
const BYTES_PER_FIELD: usize = 128;

/// A version that is next to be gathered.
pub(super) struct Coming {
    pub record: Record,
    /// How many versions of its document are left, with this one.
    pub left: usize,
    /// An earlier version of the document and the area that has the same text.
    pub repeats: Option<Version>,
    pub text: Prepared,
}

pub(super) type Batch = VecDeque<Coming>;

pub(super) enum Prepared {
    /// The text is large, or is not likely to be needed.
    Unread,
    /// It does not compress.
    Noise(Text),
    Aligned(Aligned),
}

impl Coming {
    /// Roughly the memory that it holds.
    fn weight(&self) -> usize {
        let text = match &self.text {
            Prepared::Unread => 0,
            Prepared::Noise(text) => text.capacity(),
            Prepared::Aligned(aligned) => aligned.text().capacity(),
        };
        let header = &self.record.header;
        let meta =
            header.meta.iter().map(|(name, value)| BYTES_PER_FIELD + name.len() + value.len());
        BYTES_PER_RECORD + header.key.len() + meta.sum::<usize>() + text
    }
}

pub(super) struct ReadAhead<'a> {
    indexer: &'a Indexer,
    documents: AreaCursor,
    /// What is left of the current document.
    versions: VecDeque<(Version, Offset)>,
    /// The number and the size of each of its versions so far.
    passed: HashMap<Offset, (Version, u32)>,
    texts: TextCursor,
    last_text: Text,
    has_failed: bool,
}

impl<'a> ReadAhead<'a> {
    pub fn new(indexer: &'a Indexer, area: Area) -> Result<ReadAhead<'a>> {
        let memory = indexer.budget.listing_share();
        let documents = AreaCursor::new(&indexer.log.view()?, area, memory)?;
        let (versions, passed, texts, last_text, has_failed) = Default::default();
        Ok(ReadAhead { indexer, documents, versions, passed, texts, last_text, has_failed })
    }

    /// `None` at the end, and after an error. `sources` have blocks that will be copied.
    pub fn next(&mut self, sources: &SegmentSet, room: usize) -> Option<Result<Batch>> {
        let batch = (!self.has_failed).then(|| self.read_batch(sources, room))?;
        self.has_failed = batch.is_err();
        Some(batch).filter(|it| !it.as_ref().is_ok_and(Batch::is_empty))
    }

    fn read_batch(&mut self, sources: &SegmentSet, room: usize) -> Result<Batch> {
        let (most, mut bytes, mut batch) = (BATCH_BYTES.min(room / BATCH_DIVISOR), 0, Batch::new());
        // Records do not move while the indexer works, so it reads through one short view after another.
        let mut view = (self.indexer.log.view()?, Instant::now());
        while bytes <= most {
            cancellation::check()?;
            if view.1.elapsed() > VIEW_LIFETIME {
                view = (self.indexer.log.view()?, Instant::now());
            }
            let Some(coming) = self.read(&view.0, sources, most)? else { break };
            bytes += coming.weight();
            batch.push_back(coming);
        }
        Ok(batch)
    }

    fn read(&mut self, view: &View, sources: &SegmentSet, most: usize) -> Result<Option<Coming>> {
        if self.versions.is_empty() {
            self.versions = self.documents.next_document(view)?.unwrap_or_default().into();
            self.passed = HashMap::default();
        }
        let left = self.versions.len();
        let Some((version, offset)) = self.versions.pop_front() else { return Ok(None) };
        let mut coming =
            Coming { record: view.record(offset)?, left, repeats: None, text: Prepared::Unread };
        let (record, header) = (&coming.record, &coming.record.header);
        if record.state() != State::Present || header.size == 0 {
            return Ok(Some(coming));
        }
        let commit = Some(CommitId::new(header.commit));
        let tile = sources.with_version(&header.key, version, commit).next();
        if tile.is_some_and(|tile| matches!(sources.segment(tile), Ok(Some(_)))) {
            return Ok(Some(coming));
        }
        let base = log::texts::base_that_starts_with(view, record)?
            .and_then(|base| self.passed.get(&base));
        coming.repeats = base.filter(|base| base.1 == header.size).map(|base| base.0);
        if left > 1 {
            self.passed.insert(offset, (version, header.size));
        }
        if coming.repeats.is_none() && header.size as usize <= most.min(LONGEST_TEXT) {
            let text = self.texts.text(view, record)?;
            coming.text = if legible::is_noise(&text) {
                Prepared::Noise(text)
            } else {
                let base = std::mem::replace(&mut self.last_text, Arc::clone(&text));
                Prepared::Aligned(Aligned::new(base, text))
            };
        }
        Ok(Some(coming))
    }
}
