//! Gathers the versions of an area into drafts of segments, and decides where each draft ends.

use std::collections::VecDeque;
use std::ops::{ControlFlow, Range};
use std::sync::atomic::Ordering::Relaxed;

use super::Indexer;
use super::ahead::{BATCHES_AHEAD, Batch, Coming, ReadAhead};
use super::draft::{Contents, Gathering, Terms};
use super::progress::Tally;
use crate::log::TextCursor;
use crate::manifest::{Area, Position};
use crate::model::cancellation;
use crate::segment::SegmentBuilder;
use crate::support::ahead::make_ahead;
use crate::{IndexKind, Result};

/// Less memory than this would make a segment of nearly every line.
const LEAST_ROOM: usize = 24 << 10;
/// After so many the pool is asked again for a thread, as one may have come free or be needed.
const BATCHES_PER_ROUND: usize = 64;

pub(super) enum Step {
    Draft(Box<Draft>),
    /// The next drafts are slices of this range, which is one version or a part of it.
    Slicing(Range<Position>),
    Done,
}

pub(super) struct Draft {
    pub builder: SegmentBuilder,
    /// From the end of the draft before it to the start of the next.
    pub covered: Range<Position>,
    /// `None` if that range has no version.
    pub contents: Option<Contents>,
    pub is_full: bool,
}

pub(super) struct Gatherer<'a> {
    terms: Terms<'a>,
    ahead: ReadAhead<'a>,
    /// What that has read and the queue has not taken yet.
    ready: VecDeque<Result<Batch>>,
    queue: Queue<'a>,
    /// Where the next draft starts; `None` after the last.
    next: Option<Position>,
}

/// The versions whose turn it is.
struct Queue<'a> {
    indexer: &'a Indexer,
    tally: &'a Tally,
    positions: Range<Position>,
    batch: Batch,
    /// What is left of the version that is being sliced.
    slicing: Option<Range<usize>>,
}

/// Why a draft takes no more of a batch.
enum Halt {
    FullAt(Position),
    Slicing(Range<Position>),
}

impl<'a> Gatherer<'a> {
    pub fn new(
        indexer: &'a Indexer,
        area: Area,
        kind: IndexKind,
        tally: &'a Tally,
    ) -> Result<Gatherer<'a>> {
        let (positions, has_earlier_commits) = (area.positions.clone(), !area.commits.has_first());
        let (texts, ready, batch, slicing) = Default::default();
        Ok(Gatherer {
            terms: Terms { log: &indexer.log, kind, has_earlier_commits, reserve: 16, texts },
            ahead: ReadAhead::new(indexer, area)?,
            ready,
            next: Some(positions.start.clone()),
            queue: Queue { indexer, tally, positions, batch, slicing },
        })
    }

    /// Takes new documents only up to half the room, because the estimate has proved too low.
    pub fn wary(mut self) -> Self {
        self.terms.reserve = 2;
        self
    }

    pub fn is_done(&self) -> bool {
        self.next.is_none()
    }

    pub fn next(&mut self, room: usize) -> Result<Step> {
        let step = self.fill(room.max(LEAST_ROOM));
        if self.queue.slicing.is_none() {
            self.terms.texts = TextCursor::default();
        }
        step
    }

    fn fill(&mut self, room: usize) -> Result<Step> {
        let Gatherer { terms, ahead, ready, queue, next } = self;
        let Some(start) = next.clone() else { return Ok(Step::Done) };
        let sources = queue.indexer.publisher.current()?;
        let mut draft = Gathering::new(terms, &sources, room);
        let end = loop {
            let mut read = || ahead.next(&sources, room);
            if queue.batch.is_empty() {
                let Some(batch) = ready.pop_front().or_else(&mut read) else { break None };
                queue.batch = batch?;
            }
            let bytes = queue.batch.iter().map(|it| it.record.header.size as usize).sum();
            let round = |later: &mut dyn Iterator<Item = _>| queue.go_through(later, &mut draft);
            match make_ahead(bytes, (ready, BATCHES_AHEAD), read, round)? {
                ControlFlow::Continue(()) => {}
                ControlFlow::Break(Halt::FullAt(end)) => break Some(end),
                ControlFlow::Break(Halt::Slicing(version)) => return Ok(Step::Slicing(version)),
            }
        };
        let covered = start..end.clone().unwrap_or_else(|| queue.positions.end.clone());
        let (Gathering { builder, contents, .. }, is_full) = (draft, end.is_some());
        *next = end;
        Ok(Step::Draft(Box::new(Draft { builder, covered, contents, is_full })))
    }
}

impl Queue<'_> {
    /// Adds its batch to the draft, and a round of the `later` ones.
    fn go_through(
        &mut self,
        later: &mut dyn Iterator<Item = Result<Batch>>,
        draft: &mut Gathering,
    ) -> Result<ControlFlow<Halt>> {
        let (mut later, mut flow) = (later.take(BATCHES_PER_ROUND), self.empty_into(draft)?);
        while flow.is_continue()
            && let Some(batch) = later.next()
        {
            self.batch = batch?;
            flow = self.empty_into(draft)?;
        }
        Ok(flow)
    }

    fn empty_into(&mut self, draft: &mut Gathering) -> Result<ControlFlow<Halt>> {
        while let Some(coming @ Coming { record, .. }) = self.batch.front() {
            cancellation::check()?;
            let (key, version) = (&*record.header.key, record.header.version);
            let Range { start: first, end: last } = &self.positions;
            let size = record.header.size as usize;
            let wanted = first.inside(key, version).map_or(0, |byte| size.min(byte as usize))
                ..last.inside(key, version).map_or(size, |byte| size.min(byte as usize));

            if let Some(rest) = self.slicing.take() {
                let sliced_to = draft.add_slice(record, rest.clone())?;
                if sliced_to < rest.end {
                    self.slicing = Some(sliced_to..rest.end);
                    let end = Position::new(key, version, sliced_to as u32);
                    return Ok(ControlFlow::Break(Halt::FullAt(end)));
                }
            } else if wanted.is_empty() && size > 0 {
                // The area only borders on this version.
            } else if wanted.len() < size || !draft.add(coming)? {
                let here = Position::new(key, version, wanted.start as u32);
                if !draft.builder.is_empty() {
                    return Ok(ControlFlow::Break(Halt::FullAt(here)));
                }
                let end = Position::new(key, version.next(), 0).min(last.clone());
                self.slicing = Some(wanted);
                return Ok(ControlFlow::Break(Halt::Slicing(here..end)));
            }
            self.batch.pop_front();
            self.tally.read.fetch_add(1, Relaxed);
        }
        Ok(ControlFlow::Continue(()))
    }
}
