//! Adds versions to the draft of a segment, each in the form that suits it.
//!
//! If an existing segment has a version in that form, its blocks are copied, which costs only what was
//! edited. Otherwise they are cut from the text in the log.

use std::ops::{Range, RangeInclusive};
use std::sync::Arc;

use foldhash::HashMap;

use super::read_ahead::{PendingVersion, PreparedText};
use crate::log::{Log, Record, Text, TextCursor};
use crate::manifest::Position;
use crate::model::Facts;
use crate::segment::{Excerpt, NewVersion, NoRoom, Segment, SegmentBuilder, SegmentSet, TileId};
use crate::succinct::Checked;
use crate::text::blocks::Copier;
use crate::text::excerpt::legible;
use crate::text::excerpt::patch::Patch;
use crate::text::excerpt::slice::Slice;
use crate::timeline::Slot;
use crate::{CommitId, IndexKind, Result, State, Timestamp, Version};

/// A slice of this length is added whatever the budget, so that slicing always advances.
const SHORTEST_SLICE: usize = 256;
/// A document's versions become patches only if its text has this many bytes for each of them.
/// Otherwise one whole text is cheaper, as the versions after it cost only their edits.
const BYTES_PER_PATCH: usize = 1200;
/// The most versions of one document that become patches, whatever its size.
const MOST_PATCHES: usize = 512;

/// What the manifest will say of the versions in a draft.
pub(super) struct Contents {
    /// From its first version to its last.
    pub positions: Range<Position>,
    pub times: RangeInclusive<Timestamp>,
    pub has_patches: bool,
    pub versions: u64,
    pub text_bytes: u64,
    /// The weight of text that the segments of earlier commits have too. A merge would free it.
    pub repeated: usize,
}

/// How a version went into a draft.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Form {
    Whole,
    Noise,
    Patch,
}

/// The draft that is being filled.
pub(super) struct DraftBuilder<'s, 'a> {
    pub builder: SegmentBuilder,
    pub contents: Option<Contents>,
    context: &'s mut BuildContext<'a>,
    /// The versions of the current document that were added whole, in order.
    wholes: Vec<(Version, Slot)>,
    /// The segments that blocks may be copied from.
    sources: &'s SegmentSet,
    copiers: HashMap<TileId, Copier<'s>>,
}

/// What all drafts of an area share.
pub(super) struct BuildContext<'a> {
    pub log: &'a Log,
    pub kind: IndexKind,
    /// Whether the area's documents may have versions in earlier commits.
    pub has_earlier_commits: bool,
    /// A draft takes no new document once less than its room divided by this is left. That reserve
    /// lets it finish most documents, so that their histories are not split.
    pub reserve_divisor: usize,
    /// For the texts that were not read ahead.
    pub texts: TextCursor,
}

impl<'s, 'a> DraftBuilder<'s, 'a> {
    pub fn new(context: &'s mut BuildContext<'a>, sources: &'s SegmentSet, room: usize) -> Self {
        let builder = SegmentBuilder::new(context.kind, room);
        DraftBuilder {
            builder,
            contents: None,
            context,
            wholes: Vec::new(),
            sources,
            copiers: HashMap::default(),
        }
    }

    fn text(&mut self, record: &Record) -> Result<Text> {
        self.context.texts.text(&self.context.log.view()?, record)
    }

    /// `false` if the draft has no room for the version.
    pub fn add(&mut self, pending: &PendingVersion) -> Result<bool> {
        let record = &pending.record;
        let version = NewVersion { key: &record.header.key, facts: Facts::from(record) };
        let room = self.builder.room();
        let weight_before = self.builder.weight();
        let is_new_document = !self.builder.continues(version.key);
        let limit = if is_new_document { room - room / self.context.reserve_divisor } else { room };
        if weight_before > limit && !self.builder.is_empty() {
            return Ok(false);
        }
        if is_new_document {
            self.wholes.clear();
        }
        let is_first_whole = self.wholes.is_empty();
        let slot = self.builder.next_slot();
        let Ok(form) = self.add_in_best_form(pending, version)? else { return Ok(false) };

        let has_past = version.facts.version > Version::FIRST && self.context.has_earlier_commits;
        let repeats_past = form == Form::Patch || (form == Form::Whole && is_first_whole);
        let weight = self.builder.weight().saturating_sub(weight_before);
        let end = Position::new(version.key, version.facts.version.next(), 0);
        let contents = self.extend_contents(version, 0, end);
        if has_past && repeats_past {
            contents.repeated += weight;
        }
        contents.has_patches |= form == Form::Patch;
        if form == Form::Whole && version.facts.size > 0 {
            self.wholes.push((version.facts.version, slot));
        }
        Ok(true)
    }

    fn add_in_best_form(
        &mut self,
        pending: &PendingVersion,
        version: NewVersion,
    ) -> Result<Result<Form, NoRoom>> {
        let record = &pending.record;
        let size = version.facts.size as usize;
        if size == 0 {
            return Ok(self.builder.add_whole(version, &[]).map(|()| Form::Whole));
        }
        if let Some(earlier) = pending.repeats.and_then(|it| self.slot_of_whole(it)) {
            return Ok(self.builder.repeat(version, earlier).map(|()| Form::Whole));
        }
        let room = self.builder.room();
        let are_few = pending.versions_left <= MOST_PATCHES.min(size / BYTES_PER_PATCH);
        let wants_patch =
            self.wholes.is_empty() && (are_few || self.builder.weight_of(size) > room / 2);
        if let Some(form) = self.copy(version, CommitId::new(record.header.commit), wants_patch)? {
            return Ok(Ok(form));
        }

        let base = if wants_patch { self.patch_base(record)? } else { None };
        let (text, is_noise) = match &pending.text {
            PreparedText::Aligned(aligned) => (Arc::clone(aligned.text()), false),
            PreparedText::Noise(text) => (Arc::clone(text), true),
            PreparedText::Unread => {
                let text = self.text(record)?;
                let is_noise = legible::is_noise(&text);
                (text, is_noise)
            }
        };
        if is_noise {
            return Ok(self.builder.add_noise(version, &text).map(|()| Form::Noise));
        }
        let longest_patch = (size / 2).min(self.builder.longest_text());
        if let Some((base, base_text)) = base
            && let Some(patch) = Patch::new(&base_text, &text, longest_patch)
        {
            // A patch that does not fit is tried again in the next draft, unless this one is empty.
            let added = self.builder.add_patch(version, base, &patch);
            if added.is_ok() || !self.builder.is_empty() {
                return Ok(added.map(|()| Form::Patch));
            }
        }
        let added = match &pending.text {
            PreparedText::Aligned(aligned) => self.builder.add_aligned(version, aligned),
            _ => self.builder.add_whole(version, &text),
        };
        Ok(added.map(|()| Form::Whole))
    }

    fn slot_of_whole(&self, wanted: Version) -> Option<Slot> {
        let at = self.wholes.binary_search_by_key(&wanted, |&(version, _)| version).ok()?;
        Some(self.wholes[at].1)
    }

    /// The base for a patch, with its text: the parent if that has one, or else the version before.
    fn patch_base(&mut self, record: &Record) -> Result<Option<(Version, Text)>> {
        let header = &record.header;
        let view = self.context.log.view()?;
        let previous = Version::new(header.version.get() - 1);
        for candidate in [header.parent, previous].into_iter().flatten() {
            if let Some(base) = view.version(&header.key, candidate)?
                && base.state() == State::Present
            {
                return Ok(Some((candidate, self.context.texts.text(&view, &base)?)));
            }
        }
        Ok(None)
    }

    /// Adds as much of `rest` as fits to an empty draft, and returns where that ends.
    pub fn add_slice(&mut self, record: &Record, rest: Range<usize>) -> Result<usize> {
        let version = NewVersion { key: &record.header.key, facts: Facts::from(record) };
        let text = self.text(record)?;
        // The whole text stays in memory while its slices are built, so each lane leaves room for a part.
        let room = self.builder.room();
        self.builder =
            SegmentBuilder::new(self.context.kind, room - (text.len() / 2).min(room / 3));
        let mut most = self.builder.longest_text();
        let end = loop {
            let slice = Slice::from(&text, rest.start, most);
            let is_last = rest.len() <= most || slice.range.end > rest.end;
            let slice = if is_last { Slice::new(&text, rest.clone()) } else { slice };
            match self.builder.add_slice(version, &slice, most <= SHORTEST_SLICE) {
                Ok(()) => break slice.range.end,
                Err(NoRoom { fitting_bytes }) => {
                    most = (fitting_bytes.min(most) / 8 * 7).max(SHORTEST_SLICE)
                }
            }
        };
        let position = if end < text.len() {
            Position::new(version.key, version.facts.version, end as u32)
        } else {
            Position::new(version.key, version.facts.version.next(), 0)
        };
        self.extend_contents(version, rest.start as u32, position);
        Ok(end)
    }

    /// Accounts for a version that was added from its byte `start` up to `end`.
    fn extend_contents(&mut self, version: NewVersion, start: u32, end: Position) -> &mut Contents {
        let NewVersion { key, facts } = version;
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
        version: NewVersion,
        commit: CommitId,
        wants_patch: bool,
    ) -> Result<Option<Form>> {
        let (key, number) = (version.key, version.facts.version);
        let Some(tile) = self.sources.with_version(key, number, Some(commit)).next() else {
            return Ok(None);
        };
        let Some(source) = self.sources.segment(tile)? else { return Ok(None) };
        let copied = self.copy_from(tile, source, version, wants_patch);
        // If the segment turns out to be damaged, the version is read from the log.
        Ok(source.check(copied).unwrap_or(None))
    }

    fn copy_from(
        &mut self,
        tile: TileId,
        source: &'s Segment,
        version: NewVersion,
        wants_patch: bool,
    ) -> Checked<Option<Form>> {
        let number = version.facts.version;
        let Some(slot) = source.catalog.slot_of(version.key, number)? else { return Ok(None) };
        let form = match source.excerpts.of(slot)? {
            // A first version has no base, so it stays whole even if a patch is wanted.
            None if !wants_patch || number == Version::FIRST => Form::Whole,
            Some((_, Excerpt::Legible)) => Form::Noise,
            Some((_, Excerpt::Patch { .. })) if wants_patch => Form::Patch,
            _ => return Ok(None),
        };
        let most_weight = self.builder.weight_of(source.indexed_size(slot)?);
        if self.builder.weight().saturating_add(most_weight) > self.builder.room() {
            return Ok(None);
        }
        let copier = self.copiers.entry(tile).or_insert_with(|| Copier::new(&source.blocks));
        self.builder.copy(version, source, copier, slot)?;
        Ok(Some(form))
    }
}
