//! Gathers versions for one segment, until its build would take more memory than it has room for.

use super::excerpts::ExcerptsBuilder;
use super::{CatalogBuilder, Excerpt, LAYOUT, Segment};
use crate::index::{Abandoned, BuildInput, IndexOptions};
use crate::manifest::SegmentId;
use crate::model::Facts;
use crate::succinct::{Checked, Sink};
use crate::text::align::Aligned;
use crate::text::blocks::{BlockBuilder, Copier, Load, Node, Root};
use crate::text::excerpt::legible;
use crate::text::excerpt::patch::{Patch, Shared};
use crate::text::excerpt::slice::Slice;
use crate::timeline::Slot;
use crate::{IndexKind, Version};

/// Keeps every count in a segment within 32 bits, whatever the budget.
const MOST_ROOM: usize = if usize::BITS > 32 { (16u64 << 30) as usize } else { 1 << 30 };
/// The length of a line, for estimates before a text is cut.
const USUAL_LINE: usize = 32;

/// A version did not fit, and nothing of it was added.
pub(crate) struct NoRoom {
    /// How much of its text would have fitted.
    pub fitting_bytes: usize,
}

/// A version that is being added to a segment.
#[derive(Clone, Copy)]
pub(crate) struct NewVersion<'a> {
    pub key: &'a [u8],
    pub facts: Facts,
}

/// What is indexed for an [excerpt](super::excerpts).
#[derive(Default)]
struct ExcerptTexts<'a> {
    added: &'a [u8],
    taken: &'a [u8],
    /// What a patch leaves out of both.
    omitted: &'a [Shared],
}

pub(crate) struct BuiltSegment {
    /// The file, for [`Segment::open`] with the same id.
    pub bytes: Vec<u8>,
    /// The kind of index that it has: the one that was asked for, or the fallback of that.
    pub kind: IndexKind,
}

pub(crate) struct SegmentBuilder {
    kind: IndexKind,
    /// The memory that the build may take.
    room: usize,
    catalog: CatalogBuilder,
    blocks: BlockBuilder,
    excerpts: ExcerptsBuilder,
    /// The added and the taken text of each excerpt. Their slots follow those of all versions.
    excerpt_roots: Vec<[Root<Node>; 2]>,
    /// The size of all whole texts and excerpts.
    text_bytes: u64,
    /// The changes that the excerpts will add to the timelines once they get their slots, in bytes
    /// of text. Each excerpt counts twice, as its lines come in one slot and go in the next.
    excerpt_change_bytes: usize,
}

impl SegmentBuilder {
    pub fn new(kind: IndexKind, room: usize) -> SegmentBuilder {
        SegmentBuilder {
            kind,
            room: room.min(MOST_ROOM),
            catalog: CatalogBuilder::default(),
            blocks: BlockBuilder::default(),
            excerpts: ExcerptsBuilder::default(),
            excerpt_roots: Vec::new(),
            text_bytes: 0,
            excerpt_change_bytes: 0,
        }
    }

    pub fn is_empty(&self) -> bool {
        self.catalog.slots() == 0
    }

    pub fn room(&self) -> usize {
        self.room
    }

    /// Whether `key` is that of the last version.
    pub fn continues(&self, key: &[u8]) -> bool {
        self.catalog.continues(key)
    }

    /// Estimates the build's memory from the size of its blocks, given a further text of `more` bytes.
    fn estimate(&self, more: usize) -> impl Fn(Load) -> usize + use<> {
        let kind = self.kind;
        let text_bytes = self.text_bytes + more as u64;
        let tables = self.catalog.memory() + self.excerpts.memory();
        let later_changes = self.excerpt_change_bytes / USUAL_LINE;
        move |load| {
            let load = Load { changes: load.changes + later_changes, ..load };
            kind.build_memory(load, text_bytes).saturating_add(tables)
        }
    }

    /// The memory that building takes with what it has now.
    pub fn weight(&self) -> usize {
        self.estimate(0)(self.blocks.load())
    }

    /// What a text of this size weighs if none of it repeats.
    pub fn weight_of(&self, size: usize) -> usize {
        let lines = size / USUAL_LINE;
        let load = Load { items: size + lines, children: lines, blocks: lines, changes: 2 * lines };
        let fixed = self.kind.build_memory(Load::default(), 0);
        self.kind.build_memory(load, size as u64).saturating_sub(fixed)
    }

    /// The longest text that can be added whole. Cutting a text into blocks keeps it and a list of its
    /// lines in memory, however little of it is new.
    pub fn longest_text(&self) -> usize {
        self.room / 8
    }

    /// A test of whether the blocks of a new text of this size have taken the build past `room`.
    fn overflow_test(&self, size: usize, room: usize) -> impl Fn(Load) -> bool + use<> {
        let estimate = self.estimate(size);
        let blocks_before = self.blocks.load().blocks;
        // Each new block will change twice: where the version has it, and where the next has not.
        move |load| {
            estimate(Load { changes: load.changes + 2 * (load.blocks - blocks_before), ..load })
                > room
        }
    }

    fn cut(&mut self, text: &[u8], room: usize) -> Result<Root<Node>, NoRoom> {
        let is_too_much = self.overflow_test(text.len(), room);
        let root = self.blocks.all_or_nothing(|blocks| blocks.cut(text, is_too_much));
        root.map_err(|fitting_bytes| NoRoom { fitting_bytes })
    }

    /// The slot that the next version gets.
    pub fn next_slot(&self) -> Slot {
        Slot(self.catalog.slots() as u32)
    }

    /// Adds a version with all its text, which is empty if it has none.
    pub fn add_whole(&mut self, version: NewVersion, text: &[u8]) -> Result<(), NoRoom> {
        let root = match text.len() {
            0 => Root::Nothing,
            len if len > self.longest_text() => {
                return Err(NoRoom { fitting_bytes: self.longest_text() });
            }
            _ => self.cut(text, self.room)?,
        };
        self.push_whole(version, root);
        Ok(())
    }

    /// Like [`add_whole`](Self::add_whole), for a text that is not empty, and that was already compared
    /// with the one before it.
    pub fn add_aligned(&mut self, version: NewVersion, aligned: &Aligned) -> Result<(), NoRoom> {
        if aligned.text().len() > self.longest_text() {
            return Err(NoRoom { fitting_bytes: self.longest_text() });
        }
        let is_too_much = self.overflow_test(aligned.text().len(), self.room);
        let root = self.blocks.all_or_nothing(|blocks| blocks.cut_aligned(aligned, is_too_much));
        self.push_whole(version, root.map_err(|fitting_bytes| NoRoom { fitting_bytes })?);
        Ok(())
    }

    /// Adds a version whose text an earlier slot has whole.
    pub fn repeat(&mut self, version: NewVersion, earlier: Slot) -> Result<(), NoRoom> {
        let is_too_much = self.overflow_test(version.facts.size as usize, self.room);
        if is_too_much(self.blocks.load()) {
            return Err(NoRoom { fitting_bytes: 0 });
        }
        self.push_whole(version, self.blocks.root(earlier));
        Ok(())
    }

    /// Adds a version that does not compress. If its legible stretches do not fit even an empty
    /// segment, nothing of it is indexed, and every query scans it.
    pub fn add_noise(&mut self, version: NewVersion, noise: &[u8]) -> Result<(), NoRoom> {
        let legible = legible::excerpt(noise);
        let texts = ExcerptTexts { added: &legible, ..ExcerptTexts::default() };
        match self.add_excerpt(version, Excerpt::Legible, texts, false) {
            Err(_) if self.is_empty() => {
                self.add_excerpt(version, Excerpt::Empty, ExcerptTexts::default(), true)
            }
            outcome => outcome,
        }
    }

    pub fn add_patch(
        &mut self,
        version: NewVersion,
        base: Version,
        patch: &Patch,
    ) -> Result<(), NoRoom> {
        let excerpt = Excerpt::Patch { base, has_whole_lines: patch.has_whole_lines };
        let texts = ExcerptTexts { added: &patch.new, taken: &patch.old, omitted: &patch.omitted };
        self.add_excerpt(version, excerpt, texts, false)
    }

    /// With `is_forced` it is added even if it has no room.
    pub fn add_slice(
        &mut self,
        version: NewVersion,
        slice: &Slice,
        is_forced: bool,
    ) -> Result<(), NoRoom> {
        let (start, len) = (slice.range.start as u32, slice.range.len() as u32);
        let excerpt = Excerpt::Slice { start, len, has_whole_lines: slice.has_whole_lines };
        let texts = ExcerptTexts { added: slice.with_overlap, taken: slice.overlap, omitted: &[] };
        self.add_excerpt(version, excerpt, texts, is_forced)
    }

    fn add_excerpt(
        &mut self,
        version: NewVersion,
        excerpt: Excerpt,
        texts: ExcerptTexts,
        is_forced: bool,
    ) -> Result<(), NoRoom> {
        let ExcerptTexts { added, taken, omitted } = texts;
        // Room for the second text is set aside, so that it cannot fail after the first is cut.
        let room = self.room.saturating_sub(self.weight_of(taken.len()));
        let roots = [
            self.cut(added, if is_forced { usize::MAX } else { room })?,
            self.cut(taken, usize::MAX)?,
        ];
        self.push_excerpt(version, excerpt, roots, added.len() + taken.len(), omitted);
        Ok(())
    }

    /// Adds a version as another segment has it, which costs only the blocks that are new here.
    pub fn copy(
        &mut self,
        version: NewVersion,
        from: &Segment,
        copier: &mut Copier,
        slot: Slot,
    ) -> Checked<()> {
        let Some((id, excerpt)) = from.excerpts.of(slot)? else {
            let root = self.blocks.all_or_nothing(|blocks| copier.root(slot, blocks))?;
            self.push_whole(version, root);
            return Ok(());
        };
        let omitted = from.excerpts.omitted(id)?;
        let size = from.indexed_size(slot)?;
        let roots = self.blocks.all_or_nothing(|blocks| {
            let added = copier.root(from.excerpts.added(id), blocks)?;
            let taken = copier.root(from.excerpts.taken(id), blocks)?;
            Ok([added, taken])
        })?;
        self.push_excerpt(version, excerpt, roots, size, &omitted);
        Ok(())
    }

    fn push_whole(&mut self, version: NewVersion, root: Root<Node>) {
        self.blocks.push(root);
        self.catalog.push(version.key, version.facts);
        self.text_bytes += u64::from(version.facts.size);
    }

    fn push_excerpt(
        &mut self,
        version: NewVersion,
        excerpt: Excerpt,
        roots: [Root<Node>; 2],
        size: usize,
        omitted: &[Shared],
    ) {
        self.excerpts.push(self.next_slot(), excerpt, omitted);
        self.excerpt_roots.push(roots);
        self.blocks.push(Root::ScanOnly);
        self.catalog.push(version.key, version.facts);
        self.text_bytes += size as u64;
        self.excerpt_change_bytes += 2 * size;
    }

    pub fn finish(
        mut self,
        id: SegmentId,
        options: &IndexOptions,
    ) -> Result<BuiltSegment, Abandoned> {
        // First all added texts, then all taken ones.
        for side in 0..2 {
            for roots in &self.excerpt_roots {
                self.blocks.push(roots[side]);
            }
        }
        let mut sink = Sink::default();
        sink.number(LAYOUT);
        let memory = self.room.saturating_sub(self.catalog.memory());
        self.catalog.write(&mut sink);
        self.excerpts.write(&mut sink);
        let input = BuildInput { set: &self.blocks.finish(), memory, options };
        let kind = self.kind.write(&mut sink, &input)?;
        Ok(BuiltSegment { bytes: sink.finish(id.0), kind })
    }
}
