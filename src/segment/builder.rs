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

/// Nothing was added. So many bytes of the text would have fitted.
pub(crate) struct NoRoom(pub usize);

/// A version on its way into a segment.
#[derive(Clone, Copy)]
pub(crate) struct Arrival<'a> {
    pub key: &'a [u8],
    pub facts: Facts,
}

pub(crate) struct BuiltSegment {
    /// The file, for [`Segment::open`] with the same id.
    pub bytes: Vec<u8>,
    /// The kind of index that it has: the one that was asked for, or the fallback of that.
    pub kind: IndexKind,
}

pub(crate) struct SegmentBuilder {
    kind: IndexKind,
    room: usize,
    catalog: CatalogBuilder,
    blocks: BlockBuilder,
    excerpts: ExcerptsBuilder,
    /// The added and the taken text of each excerpt. They get their slots last.
    excerpt_roots: Vec<[Root<Node>; 2]>,
    /// The size of all texts that have blocks, and of those that are excerpts.
    text: u64,
    excerpt_text: usize,
}

impl SegmentBuilder {
    pub fn new(kind: IndexKind, room: usize) -> SegmentBuilder {
        let (catalog, blocks, excerpts, excerpt_roots, text, excerpt_text) = Default::default();
        let room = room.min(MOST_ROOM);
        SegmentBuilder { kind, room, catalog, blocks, excerpts, excerpt_roots, text, excerpt_text }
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

    /// The memory that the build takes with this much gathered, once `more` bytes are a text of it.
    fn estimate(&self, more: usize) -> impl Fn(Load) -> usize + use<> {
        let (kind, text) = (self.kind, self.text + more as u64);
        let tables = self.catalog.memory() + self.excerpts.memory();
        let coming = self.excerpt_text / USUAL_LINE;
        move |load| {
            let load = Load { changes: load.changes + coming, ..load };
            kind.build_memory(load, text).saturating_add(tables)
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
        let nothing = self.kind.build_memory(Load::default(), 0);
        self.kind.build_memory(load, size as u64).saturating_sub(nothing)
    }

    /// Cutting keeps the text and a list of its lines, however little of it is new.
    pub fn longest_text(&self) -> usize {
        self.room / 8
    }

    /// Tells when the blocks of a new text of this size have taken the build past `room`.
    fn limit(&self, size: usize, room: usize) -> impl Fn(Load) -> bool + use<> {
        let (estimate, before) = (self.estimate(size), self.blocks.load().blocks);
        // Each new block will change twice: where the version has it, and where the next has not.
        move |load| {
            estimate(Load { changes: load.changes + 2 * (load.blocks - before), ..load }) > room
        }
    }

    fn cut(&mut self, text: &[u8], room: usize) -> Result<Root<Node>, NoRoom> {
        let is_too_much = self.limit(text.len(), room);
        self.blocks.all_or_nothing(|blocks| blocks.cut(text, is_too_much)).map_err(NoRoom)
    }

    /// The slot that the next version gets.
    pub fn next_slot(&self) -> Slot {
        Slot(self.catalog.slots() as u32)
    }

    /// Adds a version with all its text, which is empty if it has none.
    pub fn add_whole(&mut self, version: Arrival, text: &[u8]) -> Result<(), NoRoom> {
        let root = match text.len() {
            0 => Root::Nothing,
            len if len > self.longest_text() => return Err(NoRoom(self.longest_text())),
            _ => self.cut(text, self.room)?,
        };
        self.push_whole(version, root);
        Ok(())
    }

    /// The same for a text that is not empty, and that was compared with the last one beforehand.
    pub fn add_aligned(&mut self, version: Arrival, aligned: &Aligned) -> Result<(), NoRoom> {
        if aligned.text().len() > self.longest_text() {
            return Err(NoRoom(self.longest_text()));
        }
        let is_too_much = self.limit(aligned.text().len(), self.room);
        let root = self.blocks.all_or_nothing(|blocks| blocks.cut_aligned(aligned, is_too_much));
        root.map(|root| self.push_whole(version, root)).map_err(NoRoom)
    }

    /// Adds a version whose text an earlier slot has whole.
    pub fn repeat(&mut self, version: Arrival, earlier: Slot) -> Result<(), NoRoom> {
        if self.limit(version.facts.size as usize, self.room)(self.blocks.load()) {
            return Err(NoRoom(0));
        }
        self.push_whole(version, self.blocks.root(earlier));
        Ok(())
    }

    /// Adds a version that does not compress.
    pub fn add_noise(&mut self, version: Arrival, noise: &[u8]) -> Result<(), NoRoom> {
        match self.add_excerpt(
            version,
            Excerpt::Legible,
            [&legible::excerpt(noise), &[]],
            &[],
            false,
        ) {
            Err(_) if self.is_empty() => {
                self.add_excerpt(version, Excerpt::Empty, [&[]; 2], &[], true)
            }
            outcome => outcome,
        }
    }

    pub fn add_patch(
        &mut self,
        version: Arrival,
        base: Version,
        patch: &Patch,
    ) -> Result<(), NoRoom> {
        let excerpt = Excerpt::Patch { base, has_whole_lines: patch.has_whole_lines };
        self.add_excerpt(version, excerpt, [&patch.new, &patch.old], &patch.omitted, false)
    }

    /// With `is_forced` it is added even if it has no room.
    pub fn add_slice(
        &mut self,
        version: Arrival,
        slice: &Slice,
        is_forced: bool,
    ) -> Result<(), NoRoom> {
        let (start, len) = (slice.range.start as u32, slice.range.len() as u32);
        let excerpt = Excerpt::Slice { start, len, has_whole_lines: slice.has_whole_lines };
        self.add_excerpt(version, excerpt, [slice.with_overlap, slice.overlap], &[], is_forced)
    }

    fn add_excerpt(
        &mut self,
        version: Arrival,
        excerpt: Excerpt,
        [added, taken]: [&[u8]; 2],
        omitted: &[Shared],
        is_forced: bool,
    ) -> Result<(), NoRoom> {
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
        version: Arrival,
        from: &Segment,
        copier: &mut Copier,
        slot: Slot,
    ) -> Checked<()> {
        let Some((id, excerpt)) = from.excerpts.of(slot)? else {
            let root = self.blocks.all_or_nothing(|blocks| copier.root(slot, blocks))?;
            self.push_whole(version, root);
            return Ok(());
        };
        let (slots, omitted) =
            ([from.excerpts.added(id), from.excerpts.taken(id)], from.excerpts.omitted(id)?);
        let size = from.indexed_size(slot)?;
        let roots = self.blocks.all_or_nothing(|blocks| {
            Ok([copier.root(slots[0], blocks)?, copier.root(slots[1], blocks)?])
        })?;
        self.push_excerpt(version, excerpt, roots, size, &omitted);
        Ok(())
    }

    fn push_whole(&mut self, Arrival { key, facts }: Arrival, root: Root<Node>) {
        self.blocks.push(root);
        self.catalog.push(key, facts);
        self.text += u64::from(facts.size);
    }

    fn push_excerpt(
        &mut self,
        Arrival { key, facts }: Arrival,
        excerpt: Excerpt,
        roots: [Root<Node>; 2],
        size: usize,
        omitted: &[Shared],
    ) {
        self.excerpts.push(self.next_slot(), excerpt, omitted);
        self.excerpt_roots.push(roots);
        self.blocks.push(Root::ScanOnly);
        self.catalog.push(key, facts);
        (self.text, self.excerpt_text) = (self.text + size as u64, self.excerpt_text + 2 * size);
    }

    pub fn finish(
        mut self,
        id: SegmentId,
        options: &IndexOptions,
    ) -> Result<BuiltSegment, Abandoned> {
        for side in 0..2 {
            self.excerpt_roots.iter().for_each(|roots| self.blocks.push(roots[side]));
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
