//! Gathers the versions of an area into drafts of segments, and decides where each draft ends.

use std::collections::VecDeque;
use std::ops::{ControlFlow, Range};
use std::sync::atomic::Ordering::Relaxed;

use super::Indexer;
use super::draft::{BuildContext, Contents, DraftBuilder};
use super::progress::Counters;
use super::read_ahead::{BATCHES_AHEAD, Batch, PendingVersion, ReadAhead};
use crate::log::TextCursor;
use crate::manifest::{Area, Position};
use crate::model::cancellation;
use crate::segment::SegmentBuilder;
use crate::support::queue::make_ahead;
use crate::{IndexKind, Result};

/// Less memory than this would make a segment of nearly every line.
const LEAST_ROOM: usize = 24 << 10;
/// After each round of batches, the thread that reads ahead is returned to the pool and asked for
/// again. One may have come free by then, or be needed elsewhere.
const BATCHES_PER_ROUND: usize = 64;
/// The usual [`BuildContext::reserve_divisor`].
const RESERVE_DIVISOR: usize = 16;

pub(super) enum Step {
    Draft(Box<Draft>),
    /// The next drafts are slices of this range, which is one version or a part of it.
    Slicing(Range<Position>),
    Done,
}

/// The versions of one segment, gathered and ready to be indexed.
pub(super) struct Draft {
    pub builder: SegmentBuilder,
    /// From the end of the draft before it to the start of the next.
    pub covered: Range<Position>,
    /// `None` if that range has no version.
    pub contents: Option<Contents>,
    /// Whether it ended for lack of room, and not with the area.
    pub is_full: bool,
}

pub(super) struct Gatherer<'a> {
    indexer: &'a Indexer,
    context: BuildContext<'a>,
    reader: ReadAhead<'a>,
    /// The batches that were read ahead, and that the queue has not taken yet.
    ready: VecDeque<Result<Batch>>,
    queue: Queue<'a>,
    /// Where the next draft starts; `None` after the last.
    next: Option<Position>,
}

/// The batch that is being added to drafts.
struct Queue<'a> {
    counters: &'a Counters,
    /// Those of the whole area.
    positions: Range<Position>,
    batch: Batch,
    /// The bytes that are left of the version that is being sliced.
    slicing: Option<Range<usize>>,
}

/// Why a draft takes no more of a batch.
enum Interruption {
    FullAt(Position),
    Slicing(Range<Position>),
}

impl<'a> Gatherer<'a> {
    pub fn new(
        indexer: &'a Indexer,
        area: Area,
        kind: IndexKind,
        counters: &'a Counters,
    ) -> Result<Gatherer<'a>> {
        let positions = area.positions.clone();
        let context = BuildContext {
            log: &indexer.log,
            kind,
            has_earlier_commits: !area.commits.has_first(),
            reserve_divisor: RESERVE_DIVISOR,
            texts: TextCursor::default(),
        };
        Ok(Gatherer {
            indexer,
            context,
            reader: ReadAhead::new(indexer, area)?,
            ready: VecDeque::new(),
            next: Some(positions.start.clone()),
            queue: Queue { counters, positions, batch: Batch::new(), slicing: None },
        })
    }

    /// Makes drafts take new documents only up to half their room. It is for an area whose estimate
    /// of memory has proved too low.
    pub fn reserve_half(&mut self) {
        self.context.reserve_divisor = 2;
    }

    pub fn is_done(&self) -> bool {
        self.next.is_none()
    }

    pub fn next(&mut self, room: usize) -> Result<Step> {
        let step = self.fill(room.max(LEAST_ROOM));
        // Frees the last text while the draft is built, unless the next slice needs it.
        if self.queue.slicing.is_none() {
            self.context.texts = TextCursor::default();
        }
        step
    }

    fn fill(&mut self, room: usize) -> Result<Step> {
        let Gatherer { indexer, context, reader, ready, queue, next } = self;
        let Some(start) = next.clone() else { return Ok(Step::Done) };
        let sources = indexer.publisher.current()?;
        let mut draft = DraftBuilder::new(context, &sources, room);
        let end = loop {
            let mut read = || reader.next(&sources, room);
            if queue.batch.is_empty() {
                let Some(batch) = ready.pop_front().or_else(&mut read) else { break None };
                queue.batch = batch?;
            }
            let bytes = queue.batch.iter().map(|it| it.record.header.size as usize).sum();
            let round = |later: &mut dyn Iterator<Item = _>| queue.add_round(later, &mut draft);
            match make_ahead(bytes, ready, BATCHES_AHEAD, read, round)? {
                ControlFlow::Continue(()) => {}
                ControlFlow::Break(Interruption::FullAt(end)) => break Some(end),
                ControlFlow::Break(Interruption::Slicing(version)) => {
                    return Ok(Step::Slicing(version));
                }
            }
        };
        let covered = start..end.clone().unwrap_or_else(|| queue.positions.end.clone());
        let DraftBuilder { builder, contents, .. } = draft;
        let is_full = end.is_some();
        *next = end;
        Ok(Step::Draft(Box::new(Draft { builder, covered, contents, is_full })))
    }
}

impl Queue<'_> {
    /// Adds its batch to the draft, and a round of the `later` ones.
    fn add_round(
        &mut self,
        later: &mut dyn Iterator<Item = Result<Batch>>,
        draft: &mut DraftBuilder,
    ) -> Result<ControlFlow<Interruption>> {
        let mut later = later.take(BATCHES_PER_ROUND);
        let mut flow = self.add_batch(draft)?;
        while flow.is_continue()
            && let Some(batch) = later.next()
        {
            self.batch = batch?;
            flow = self.add_batch(draft)?;
        }
        Ok(flow)
    }

    fn add_batch(&mut self, draft: &mut DraftBuilder) -> Result<ControlFlow<Interruption>> {
        while let Some(pending @ PendingVersion { record, .. }) = self.batch.front() {
            cancellation::check()?;
            let (key, version) = (&*record.header.key, record.header.version);
            let Range { start: first, end: last } = &self.positions;
            let size = record.header.size as usize;
            // The area's bounds may cut a version that was sliced before.
            let cut_at = |bound: &Position| Some(size.min(bound.inside(key, version)? as usize));
            let wanted = cut_at(first).unwrap_or(0)..cut_at(last).unwrap_or(size);

            if let Some(rest) = self.slicing.take() {
                let sliced_to = draft.add_slice(record, rest.clone())?;
                if sliced_to < rest.end {
                    self.slicing = Some(sliced_to..rest.end);
                    let end = Position::new(key, version, sliced_to as u32);
                    return Ok(ControlFlow::Break(Interruption::FullAt(end)));
                }
            } else if wanted.is_empty() && size > 0 {
                // The area only borders on this version.
            } else if wanted.len() < size || !draft.add(pending)? {
                let here = Position::new(key, version, wanted.start as u32);
                if !draft.builder.is_empty() {
                    return Ok(ControlFlow::Break(Interruption::FullAt(here)));
                }
                // Only a part of it is wanted, or it does not fit even an empty draft.
                let end = Position::new(key, version.next(), 0).min(last.clone());
                self.slicing = Some(wanted);
                return Ok(ControlFlow::Break(Interruption::Slicing(here..end)));
            }
            self.batch.pop_front();
            self.counters.read.fetch_add(1, Relaxed);
        }
        Ok(ControlFlow::Continue(()))
    }
}
