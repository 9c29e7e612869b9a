//! Gathers the versions of an area into drafts of segments, and chooses the form of each version.
//!
//! The log says which versions there are. Their blocks are copied from a segment where one has them
//! in the right form, which costs the edits, and cut from the log's text otherwise.

use std::collections::VecDeque;
use std::ops::{Range, RangeInclusive};
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use foldhash::HashMap;

use super::Indexer;
use super::progress::Tally;
use crate::log::{AreaCursor, Offset, Record, Text, TextCursor, View};
use crate::manifest::{Area, Position};
use crate::model::Facts;
use crate::segment::{Arrival, Excerpt, NoRoom, SegmentBuilder, SegmentSet};
use crate::text::blocks::Copier;
use crate::text::excerpt::legible;
use crate::text::excerpt::patch::Patch;
use crate::text::excerpt::slice::Slice;
use crate::{CommitId, IndexKind, Result, State, Timestamp, Version};

/// While a view is open the log cannot reuse pages, and grows with every commit.
const VIEW_LIFETIME: Duration = Duration::from_millis(2);
/// A longer text takes longer than that to cut into blocks.
const QUICKLY_CUT: usize = 1 << 20;
/// Less memory than this would make a segment of nearly every line.
const LEAST_ROOM: usize = 24 << 10;
const SHORTEST_SLICE: usize = 256;
/// Patches pay if the text has so many bytes for each of them, and they are not more than so many.
const BYTES_PER_PATCH: usize = 1200;
const MOST_PATCHES: usize = 512;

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

pub(super) struct Contents {
    /// From its first version to its last.
    pub positions: Range<Position>,
    pub times: RangeInclusive<Timestamp>,
    pub has_patches: bool,
    pub versions: u64,
    pub text_bytes: u64,
    /// The weight that would go if the earlier commits were in the same segment.
    pub repeated: usize,
}

/// How a version went into a draft.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Form {
    Whole,
    Noise,
    Patch,
}

/// A draft, with what gathering for it keeps track of.
struct Gathering<'s> {
    builder: SegmentBuilder,
    contents: Option<Contents>,
    /// Whether the builder has a whole text of the current document, so that more cost their edits.
    has_whole: bool,
    sources: &'s SegmentSet,
    copiers: HashMap<usize, Copier<'s>>,
}

pub(super) struct Gatherer<'a> {
    indexer: &'a Indexer,
    tally: &'a Tally,
    kind: IndexKind,
    area: Area,
    documents: AreaCursor,
    /// What is left of the current document.
    versions: VecDeque<(Version, Offset)>,
    /// Where the next draft starts; `None` after the last.
    next: Option<Position>,
    /// What is left of the version that is being sliced.
    slicing: Option<Range<usize>>,
    texts: TextCursor,
    view: Option<(View, Instant)>,
    /// A new document starts a new segment once less than this share of the room is left, as a
    /// divisor. That keeps most histories in one piece.
    reserve: usize,
}

impl<'a> Gatherer<'a> {
    pub fn new(
        indexer: &'a Indexer,
        area: Area,
        kind: IndexKind,
        tally: &'a Tally,
    ) -> Result<Gatherer<'a>> {
        let memory = indexer.budget.listing_share();
        let documents = AreaCursor::new(&indexer.log.view()?, area.clone(), memory)?;
        let next = Some(area.positions.start.clone());
        let (versions, slicing, texts, view) = Default::default();
        Ok(Gatherer {
            indexer,
            tally,
            kind,
            area,
            documents,
            versions,
            next,
            slicing,
            texts,
            view,
            reserve: 16,
        })
    }

    /// Takes new documents only up to half the room, because the estimate has proved too low.
    pub fn wary(self) -> Self {
        Gatherer { reserve: 2, ..self }
    }

    pub fn is_done(&self) -> bool {
        self.next.is_none()
    }

    /// Records do not move while the indexer works, so it reads through one short view after another.
    fn fresh_view(&mut self) -> Result<(View, Instant)> {
        match self.view.take().filter(|held| held.1.elapsed() < VIEW_LIFETIME) {
            Some(held) => Ok(held),
            None => Ok((self.indexer.log.view()?, Instant::now())),
        }
    }

    fn peek(&mut self) -> Result<Option<Record>> {
        self.indexer.stop.check()?;
        let held = self.fresh_view()?;
        if self.versions.is_empty() {
            self.versions = self.documents.next_document(&held.0)?.unwrap_or_default().into();
        }
        let record = self.versions.front().map(|next| held.0.record(next.1)).transpose();
        self.view = Some(held);
        record
    }

    fn text(&mut self, record: &Record) -> Result<Text> {
        let held = self.fresh_view()?;
        let text = self.texts.text(&held.0, record)?;
        self.view = Some(held).filter(|_| text.len() < QUICKLY_CUT);
        Ok(text)
    }

    pub fn next(&mut self, room: usize) -> Result<Step> {
        let step = self.fill(room.max(LEAST_ROOM));
        self.view = None;
        if self.slicing.is_none() {
            self.texts = TextCursor::default();
        }
        step
    }

    fn fill(&mut self, room: usize) -> Result<Step> {
        let Some(start) = self.next.clone() else { return Ok(Step::Done) };
        let sources = self.indexer.publisher.current()?;
        let builder = SegmentBuilder::new(self.kind, room);
        let (contents, has_whole, copiers) = Default::default();
        let mut draft = Gathering { builder, contents, has_whole, sources: &sources, copiers };
        let end = loop {
            let Some(record) = self.peek()? else { break None };
            let (key, version) = (&*record.header.key, record.header.version);
            let Range { start: first, end: last } = &self.area.positions;
            let size = record.header.size as usize;
            let wanted = first.inside(key, version).map_or(0, |byte| size.min(byte as usize))
                ..last.inside(key, version).map_or(size, |byte| size.min(byte as usize));

            if let Some(rest) = self.slicing.take() {
                let sliced_to = self.add_slice(&mut draft, &record, rest.clone())?;
                if sliced_to < rest.end {
                    self.slicing = Some(sliced_to..rest.end);
                    break Some(Position::new(key, version, sliced_to as u32));
                }
            } else if wanted.is_empty() && size > 0 {
                // The area only borders on this version.
            } else if wanted.len() < size || !self.add(&mut draft, &record)? {
                let here = Position::new(key, version, wanted.start as u32);
                if !draft.builder.is_empty() {
                    break Some(here);
                }
                let end =
                    Position::new(key, version.next(), 0).min(self.area.positions.end.clone());
                self.slicing = Some(wanted);
                return Ok(Step::Slicing(here..end));
            }
            self.versions.pop_front();
            self.tally.read.fetch_add(1, Relaxed);
        };
        let covered = start..end.clone().unwrap_or_else(|| self.area.positions.end.clone());
        let (Gathering { builder, contents, .. }, is_full) = (draft, end.is_some());
        self.next = end;
        Ok(Step::Draft(Box::new(Draft { builder, covered, contents, is_full })))
    }

    /// `false` if the draft has no room for the version.
    fn add(&mut self, draft: &mut Gathering, record: &Record) -> Result<bool> {
        let version = Arrival { key: &record.header.key, facts: Facts::from(record) };
        let (room, before) = (draft.builder.room(), draft.builder.weight());
        let is_new_document = !draft.builder.continues(version.key);
        let limit = if is_new_document { room - room / self.reserve } else { room };
        if before > limit && !draft.builder.is_empty() {
            return Ok(false);
        }
        draft.has_whole &= !is_new_document;
        let is_first_whole = !draft.has_whole;
        let Ok(form) = self.add_in_best_form(draft, record, version)? else { return Ok(false) };

        let has_past = version.facts.version > Version::FIRST && !self.area.commits.has_first();
        let repeats = form == Form::Patch || (form == Form::Whole && is_first_whole);
        let weight = draft.builder.weight().saturating_sub(before);
        let end = Position::new(version.key, version.facts.version.next(), 0);
        let contents = draft.note(version, 0, end);
        contents.repeated += if has_past && repeats { weight } else { 0 };
        contents.has_patches |= form == Form::Patch;
        draft.has_whole |= form == Form::Whole && version.facts.size > 0;
        Ok(true)
    }

    fn add_in_best_form(
        &mut self,
        draft: &mut Gathering,
        record: &Record,
        version: Arrival,
    ) -> Result<Result<Form, NoRoom>> {
        let size = version.facts.size as usize;
        if size == 0 {
            return Ok(draft.builder.add_whole(version, &[]).map(|()| Form::Whole));
        }
        let (coming, room) = (self.versions.len(), draft.builder.room());
        let are_few = coming <= MOST_PATCHES.min(size / BYTES_PER_PATCH);
        let wants_patch = !draft.has_whole && (are_few || draft.builder.weight_of(size) > room / 2);
        if let Some(form) = draft.copy(version, CommitId::new(record.header.commit), wants_patch)? {
            return Ok(Ok(form));
        }

        let base = if wants_patch { self.base_of(record)? } else { None };
        let base = base
            .map(|it| Ok::<_, crate::Error>((it.header.version, self.text(&it)?)))
            .transpose()?;
        let text = self.text(record)?;
        if legible::is_noise(&text) {
            return Ok(draft.builder.add_noise(version, &text).map(|()| Form::Noise));
        }
        let most = (size / 2).min(draft.builder.longest_text());
        if let Some((base, patch)) =
            base.and_then(|it| Some((it.0, Patch::new(&it.1, &text, most)?)))
        {
            match draft.builder.add_patch(version, base, &patch) {
                Err(_) if draft.builder.is_empty() => {}
                outcome => return Ok(outcome.map(|()| Form::Patch)),
            }
        }
        Ok(draft.builder.add_whole(version, &text).map(|()| Form::Whole))
    }

    /// The earlier version that a patch would be counted from.
    fn base_of(&mut self, record: &Record) -> Result<Option<Record>> {
        let (header, held) = (&record.header, self.fresh_view()?);
        for candidate in
            [header.parent, Version::new(header.version.get() - 1)].into_iter().flatten()
        {
            let base = held.0.version(&header.key, candidate)?;
            if let Some(base) = base.filter(|it| it.state() == State::Present) {
                self.view = Some(held);
                return Ok(Some(base));
            }
        }
        Ok(None)
    }

    /// Adds as much of `rest` as fits to an empty draft, and returns where that ends.
    fn add_slice(
        &mut self,
        draft: &mut Gathering,
        record: &Record,
        rest: Range<usize>,
    ) -> Result<usize> {
        let version = Arrival { key: &record.header.key, facts: Facts::from(record) };
        let text = self.text(record)?;
        // The whole text stays in memory meanwhile, and every lane pays its part.
        let room = draft.builder.room();
        draft.builder = SegmentBuilder::new(self.kind, room - (text.len() / 2).min(room / 3));
        let mut most = draft.builder.longest_text();
        let end = loop {
            let slice = Slice::from(&text, rest.start, most);
            let is_last = rest.len() <= most || slice.range.end > rest.end;
            let slice = if is_last { Slice::new(&text, rest.clone()) } else { slice };
            match draft.builder.add_slice(version, &slice, most <= SHORTEST_SLICE) {
                Ok(()) => break slice.range.end,
                Err(NoRoom(fitted)) => most = (fitted.min(most) / 8 * 7).max(SHORTEST_SLICE),
            }
        };
        let (key, number) = (version.key, version.facts.version);
        let position = match end < text.len() {
            true => Position::new(key, number, end as u32),
            false => Position::new(key, number.next(), 0),
        };
        draft.note(version, rest.start as u32, position);
        Ok(end)
    }
}

impl Gathering<'_> {
    /// Notes a version that was added from the byte `start` up to `end`.
    fn note(
        &mut self,
        Arrival { key, facts }: Arrival,
        start: u32,
        end: Position,
    ) -> &mut Contents {
        let contents = self.contents.get_or_insert_with(|| Contents {
            positions: Position::new(key, facts.version, start)..Position::END,
            times: facts.time..=facts.time,
            has_patches: false,
            versions: 0,
            text_bytes: 0,
            repeated: 0,
        });
        contents.positions.end = end;
        contents.times =
            facts.time.min(*contents.times.start())..=facts.time.max(*contents.times.end());
        contents.versions += u64::from(start == 0);
        contents.text_bytes += u64::from(facts.size);
        contents
    }

    /// Copies a version from the segment that has it, if that has the wanted form and surely fits.
    fn copy(
        &mut self,
        version: Arrival,
        commit: CommitId,
        wants_patch: bool,
    ) -> Result<Option<Form>> {
        let (key, number) = (version.key, version.facts.version);
        let Some(tile) = self.sources.with_version(key, number, Some(commit)).next() else {
            return Ok(None);
        };
        let Some(source) = self.sources.segment(tile)? else { return Ok(None) };
        let mut attempt = || {
            let Some(slot) = source.catalog.slot_of(key, number)? else { return Ok(None) };
            let form = match source.excerpts.of(slot)?.map(|it| it.1) {
                // A first version has no base, and a later one may find none.
                None if !wants_patch || number == Version::FIRST => Form::Whole,
                Some(Excerpt::Legible) => Form::Noise,
                Some(Excerpt::Patch { .. }) if wants_patch => Form::Patch,
                _ => return Ok(None),
            };
            let most = self.builder.weight_of(source.indexed_size(slot)?);
            if self.builder.weight().saturating_add(most) > self.builder.room() {
                return Ok(None);
            }
            let copier = self.copiers.entry(tile.0).or_insert_with(|| Copier::new(&source.blocks));
            self.builder.copy(version, source, copier, slot).map(|()| Some(form))
        };
        // The log has whatever a damaged segment lacks.
        Ok(source.check(attempt()).unwrap_or(None))
    }
}
