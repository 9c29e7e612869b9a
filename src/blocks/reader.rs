//! A segment's blocks, read in place.

use std::ops::{Deref, Range};

use super::anchors::Anchors;
use super::{Block, MAX_CHILDREN, Role, Root};
use crate::block_tree::BlockTree;
use crate::limits;
use crate::succinct::{
    Checked, Damage, LinearInts, PackedInts, RankBits, Region, Source, ensure, narrow, varint,
};
use crate::timeline::{Slot, TimelineId, TimelineTable};

/// Groups have two children or more, so no real tree is this deep.
pub(crate) const MAX_DEPTH: usize = 64;

pub(crate) struct Blocks {
    pub(super) text: BlockTree,
    pub(super) piece_starts: LinearInts,
    group_offsets: LinearInts,
    group_records: Region,
    pub(super) is_fragment: RankBits,
    pub(super) parent_starts: LinearInts,
    pub(super) parents: LinearInts,
    roots: LinearInts,
    scan_only: LinearInts,
    timeline_ids: PackedInts,
    timelines: TimelineTable,
}

/// A group's children, without an allocation.
pub(crate) struct Children {
    blocks: [Block; MAX_CHILDREN],
    len: usize,
}

impl Deref for Children {
    type Target = [Block];

    fn deref(&self) -> &[Block] {
        &self.blocks[..self.len]
    }
}

/// A stored group: its size, and its children as runs of consecutive blocks.
struct Group<'a> {
    block: Block,
    size: usize,
    holds_lines: bool,
    runs: &'a [u8],
    anchors: Anchors,
}

impl Group<'_> {
    #[inline(always)]
    fn next_run(&mut self) -> Checked<Option<Range<u32>>> {
        if self.runs.is_empty() {
            return Ok(None);
        }
        let shape = varint::take(&mut self.runs)?;
        let len = if shape & 1 == 1 { varint::take(&mut self.runs)? } else { 1 };
        let start = self.anchors.decode(shape >> 1, len as u8);
        ensure(
            (1..=MAX_CHILDREN as u64).contains(&len)
                && (0..=i64::from(self.block.0) - len as i64).contains(&start),
        )?;
        Ok(Some(start as u32..start as u32 + len as u32))
    }
}

impl Blocks {
    pub fn open(source: &mut Source) -> Checked<Blocks> {
        let (text, piece_starts) = (BlockTree::open(source)?, LinearInts::open(source)?);
        let (group_offsets, group_records) = (LinearInts::open(source)?, source.region()?);
        let is_fragment = RankBits::open(source)?;
        let (parent_starts, parents) = (LinearInts::open(source)?, LinearInts::open(source)?);
        let (roots, scan_only) = (LinearInts::open(source)?, LinearInts::open(source)?);
        let timeline_ids = PackedInts::open(source)?;
        let timelines = TimelineTable::open(source, roots.len() as u32)?;
        ensure(piece_starts.len() > 0 && group_offsets.len() > 0)?;
        ensure(piece_starts.len() + group_offsets.len() == timeline_ids.len() + 2)?;
        Ok(Blocks {
            text,
            piece_starts,
            group_offsets,
            group_records,
            is_fragment,
            parent_starts,
            parents,
            roots,
            scan_only,
            timeline_ids,
            timelines,
        })
    }

    /// The number of blocks.
    pub fn len(&self) -> usize {
        self.timeline_ids.len()
    }

    pub fn slots(&self) -> u32 {
        self.roots.len() as u32
    }

    pub(super) fn piece_count(&self) -> usize {
        self.piece_starts.len() - 1
    }

    #[inline]
    pub fn is_piece(&self, block: Block) -> bool {
        block.index() < self.piece_count()
    }

    pub fn root(&self, slot: Slot) -> Checked<Root> {
        Ok(match self.roots.get(slot.index())? {
            0 => Root::Nothing,
            1 => Root::ScanOnly,
            code => Root::Block(Block(narrow(code - 2)?)),
        })
    }

    /// The slots whose text is only in the log, in order.
    pub fn scan_only(&self) -> impl ExactSizeIterator<Item = Checked<Slot>> {
        (0..self.scan_only.len()).map(|index| Ok(Slot(narrow(self.scan_only.get(index)?)?)))
    }

    #[inline(always)]
    pub fn timeline_id(&self, block: Block) -> Checked<TimelineId> {
        Ok(TimelineId(self.timeline_ids.get(block.index())? as u32))
    }

    pub fn timelines(&self) -> &TimelineTable {
        &self.timelines
    }

    #[inline(always)]
    fn group(&self, block: Block) -> Checked<Group<'_>> {
        let index = block.index().checked_sub(self.piece_count()).ok_or(Damage::Shape)?;
        let mut runs = self.group_records.bytes(self.group_offsets.span(index)?)?;
        let header = varint::take(&mut runs)?;
        ensure((2..=limits::VERSION as u64).contains(&(header >> 1)))?;
        Ok(Group {
            block,
            size: (header >> 1) as usize,
            holds_lines: header & 1 == 1,
            runs,
            anchors: Anchors::new(block),
        })
    }

    pub fn role(&self, block: Block) -> Checked<Role> {
        Ok(if self.is_fragment.rank_and_bit(block.index())?.1 {
            Role::Fragment
        } else if !self.is_piece(block) && self.group(block)?.holds_lines {
            Role::Lines
        } else {
            Role::Line
        })
    }

    /// The number of bytes that a block stands for.
    #[inline]
    pub fn size(&self, block: Block) -> Checked<usize> {
        if self.is_piece(block) {
            Ok(self.piece_starts.span(block.index())?.len())
        } else {
            Ok(self.group(block)?.size)
        }
    }

    /// The number of bytes that several blocks stand for.
    pub fn total_size(&self, blocks: &[Block]) -> Checked<usize> {
        blocks.iter().map(|&block| self.size(block)).sum()
    }

    pub fn children(&self, block: Block) -> Checked<Children> {
        let mut group = self.group(block)?;
        let mut children = Children { blocks: [Block(0); MAX_CHILDREN], len: 0 };
        while let Some(run) = group.next_run()? {
            ensure(children.len + run.len() <= MAX_CHILDREN)?;
            for child in run {
                children.blocks[children.len] = Block(child);
                children.len += 1;
            }
        }
        ensure(children.len >= 2)?;
        Ok(children)
    }

    pub fn read_all(&self, block: Block, out: &mut Vec<u8>) -> Checked<()> {
        self.read(block, 0..limits::VERSION, out)
    }

    /// Appends a range of a block's text to `out`, as far as the block reaches.
    #[inline]
    pub fn read(&self, block: Block, mut range: Range<usize>, out: &mut Vec<u8>) -> Checked<()> {
        if self.is_piece(block) {
            let piece = self.piece_starts.span(block.index())?;
            let end = range.end.min(piece.len());
            return self.text.read(piece.start + range.start.min(end)..piece.start + end, out);
        }
        let mut stretches = Vec::with_capacity(range.len().min(1 << 16) / 128 + 4);
        self.gather(block.0..block.0.saturating_add(1), &mut range, &mut stretches, 0)?;
        self.text.read_all(&stretches, out)
    }

    /// Lists where in the distinct text the `wanted` bytes of a run of blocks lie, and moves `wanted`
    /// past the run.
    fn gather(
        &self,
        run: Range<u32>,
        wanted: &mut Range<usize>,
        stretches: &mut Vec<Range<usize>>,
        depth: usize,
    ) -> Checked<()> {
        let pass = |wanted: &mut Range<usize>, size: usize| {
            let inside = wanted.start.min(size)..wanted.end.min(size);
            *wanted = wanted.start.saturating_sub(size)..wanted.end.saturating_sub(size);
            inside
        };
        if self.is_piece(Block(run.start)) {
            let start = self.piece_starts.offset(run.start as usize)?;
            let end = self.piece_starts.offset(run.end as usize)?;
            ensure(start < end)?;
            let inside = pass(wanted, end - start);
            match stretches.last_mut() {
                _ if inside.is_empty() => {}
                Some(last) if last.end == start + inside.start => last.end = start + inside.end,
                _ => stretches.push(start + inside.start..start + inside.end),
            }
            return Ok(());
        }
        ensure(depth < MAX_DEPTH)?;
        for block in run {
            let mut group = self.group(Block(block))?;
            let mut inside = pass(wanted, group.size);
            while !inside.is_empty() {
                let children = group.next_run()?.ok_or(Damage::Shape)?;
                self.gather(children, &mut inside, stretches, depth + 1)?;
            }
            if wanted.end == 0 {
                break;
            }
        }
        Ok(())
    }
}
