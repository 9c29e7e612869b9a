//! Adds versions to the draft of a segment, each in the form that suits it.
//!
//! Their blocks are copied from a segment where one has them in the right form, which costs the edits,
//! and cut from the log's text otherwise.

use std::ops::{Range, RangeInclusive};
use std::sync::Arc;

use foldhash::HashMap;

use super::ahead::{Coming, Prepared};
use crate::log::{Log, Record, Text, TextCursor};
use crate::manifest::Position;
use crate::model::Facts;
use crate::segment::{Arrival, Excerpt, NoRoom, SegmentBuilder, SegmentSet};
use crate::text::blocks::Copier;
use crate::text::excerpt::legible;
use crate::text::excerpt::patch::Patch;
use crate::text::excerpt::slice::Slice;
use crate::timeline::Slot;
use crate::{CommitId, IndexKind, Result, State, Timestamp, Version};

const SHORTEST_SLICE: usize = 256;
/// Patches pay if the text has so many bytes for each of them, and they are not more than so many.
const BYTES_PER_PATCH: usize = 1200;
const MOST_PATCHES: usize = 512;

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
pub(super) struct Gathering<'s, 'a> {
    pub builder: SegmentBuilder,
    pub contents: Option<Contents>,
    terms: &'s mut Terms<'a>,
    /// The current document's whole texts, in order. Once there is one, more cost their edits.
    wholes: Vec<(Version, Slot)>,
    sources: &'s SegmentSet,
    copiers: HashMap<usize, Copier<'s>>,
}

/// What all drafts of an area go by.
pub(super) struct Terms<'a> {
    pub log: &'a Log,
    pub kind: IndexKind,
    /// Whether the area's documents may have versions in earlier commits.
    pub has_earlier_commits: bool,
    /// A new document starts a new segment once less than this share of the room is left, as a
    /// divisor. That keeps most histories in one piece.
    pub reserve: usize,
    /// For the texts that were not read ahead.
    pub texts: TextCursor,
}

impl<'s, 'a> Gathering<'s, 'a> {
    pub fn new(terms: &'s mut Terms<'a>, sources: &'s SegmentSet, room: usize) -> Self {
        let builder = SegmentBuilder::new(terms.kind, room);
        let (contents, wholes, copiers) = Default::default();
        Gathering { builder, contents, terms, wholes, sources, copiers }
    }

    fn text(&mut self, record: &Record) -> Result<Text> {
        self.terms.texts.text(&self.terms.log.view()?, record)
    }

    /// `false` if the draft has no room for the version.
    pub fn add(&mut self, coming: &Coming) -> Result<bool> {
        let record = &coming.record;
        let version = Arrival { key: &record.header.key, facts: Facts::from(record) };
        let (room, before) = (self.builder.room(), self.builder.weight());
        let is_new_document = !self.builder.continues(version.key);
        let limit = if is_new_document { room - room / self.terms.reserve } else { room };
        if before > limit && !self.builder.is_empty() {
            return Ok(false);
        }
        if is_new_document {
            self.wholes.clear();
        }
        let (is_first_whole, slot) = (self.wholes.is_empty(), self.builder.next_slot());
        let Ok(form) = self.add_in_best_form(coming, version)? else { return Ok(false) };

        let has_past = version.facts.version > Version::FIRST && self.terms.has_earlier_commits;
        let repeats = form == Form::Patch || (form == Form::Whole && is_first_whole);
        let weight = self.builder.weight().saturating_sub(before);
        let end = Position::new(version.key, version.facts.version.next(), 0);
        let contents = self.note(version, 0, end);
        contents.repeated += if has_past && repeats { weight } else { 0 };
        contents.has_patches |= form == Form::Patch;
        if form == Form::Whole && version.facts.size > 0 {
            self.wholes.push((version.facts.version, slot));
        }
        Ok(true)
    }

    fn add_in_best_form(
        &mut self,
        coming: &Coming,
        version: Arrival,
    ) -> Result<Result<Form, NoRoom>> {
        let (record, size) = (&coming.record, version.facts.size as usize);
        if size == 0 {
            return Ok(self.builder.add_whole(version, &[]).map(|()| Form::Whole));
        }
        let earlier = coming.repeats.map(|it| self.wholes.binary_search_by_key(&it, |it| it.0));
        if let Some(Ok(at)) = earlier {
            return Ok(self.builder.repeat(version, self.wholes[at].1).map(|()| Form::Whole));
        }
        let room = self.builder.room();
        let are_few = coming.left <= MOST_PATCHES.min(size / BYTES_PER_PATCH);
        let wants_patch =
            self.wholes.is_empty() && (are_few || self.builder.weight_of(size) > room / 2);
        if let Some(form) = self.copy(version, CommitId::new(record.header.commit), wants_patch)? {
            return Ok(Ok(form));
        }

        let base = if wants_patch { self.base_of(record)? } else { None };
        let base = base
            .map(|it| Ok::<_, crate::Error>((it.header.version, self.text(&it)?)))
            .transpose()?;
        let (text, is_noise) = match &coming.text {
            Prepared::Aligned(aligned) => (Arc::clone(aligned.text()), false),
            Prepared::Noise(text) => (Arc::clone(text), true),
            Prepared::Unread => {
                self.text(record).map(|it| (Arc::clone(&it), legible::is_noise(&it)))?
            }
        };
        if is_noise {
            return Ok(self.builder.add_noise(version, &text).map(|()| Form::Noise));
        }
        let most = (size / 2).min(self.builder.longest_text());
        if let Some((base, patch)) =
            base.and_then(|it| Some((it.0, Patch::new(&it.1, &text, most)?)))
        {
            match self.builder.add_patch(version, base, &patch) {
                Err(_) if self.builder.is_empty() => {}
                outcome => return Ok(outcome.map(|()| Form::Patch)),
            }
        }
        let added = match &coming.text {
            Prepared::Aligned(aligned) => self.builder.add_aligned(version, aligned),
            _ => self.builder.add_whole(version, &text),
        };
        Ok(added.map(|()| Form::Whole))
    }

    /// The earlier version that a patch would be counted from.
    fn base_of(&self, record: &Record) -> Result<Option<Record>> {
        let (header, view) = (&record.header, self.terms.log.view()?);
        for candidate in
            [header.parent, Version::new(header.version.get() - 1)].into_iter().flatten()
        {
            let base = view.version(&header.key, candidate)?;
            if let Some(base) = base.filter(|it| it.state() == State::Present) {
                return Ok(Some(base));
            }
        }
        Ok(None)
    }

    /// Adds as much of `rest` as fits to an empty draft, and returns where that ends.
    pub fn add_slice(&mut self, record: &Record, rest: Range<usize>) -> Result<usize> {
        let version = Arrival { key: &record.header.key, facts: Facts::from(record) };
        let text = self.text(record)?;
        // The whole text stays in memory meanwhile, and every lane pays its part.
        let room = self.builder.room();
        self.builder = SegmentBuilder::new(self.terms.kind, room - (text.len() / 2).min(room / 3));
        let mut most = self.builder.longest_text();
        let end = loop {
            let slice = Slice::from(&text, rest.start, most);
            let is_last = rest.len() <= most || slice.range.end > rest.end;
            let slice = if is_last { Slice::new(&text, rest.clone()) } else { slice };
            match self.builder.add_slice(version, &slice, most <= SHORTEST_SLICE) {
                Ok(()) => break slice.range.end,
                Err(NoRoom(fitted)) => most = (fitted.min(most) / 8 * 7).max(SHORTEST_SLICE),
            }
        };
        let (key, number) = (version.key, version.facts.version);
        let position = match end < text.len() {
            true => Position::new(key, number, end as u32),
            false => Position::new(key, number.next(), 0),
        };
        self.note(version, rest.start as u32, position);
        Ok(end)
    }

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
