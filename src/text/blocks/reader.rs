//! A segment's blocks, read in place.

use std::ops::{Deref, Range};

use super::anchors::Anchors;
use super::{Block, MAX_CHILDREN, Role, Root};
use crate::limits;
use crate::succinct::{
    Checked, Damage, LinearInts, RankBits, Region, Source, ensure, narrow, varint,
};
use crate::text::block_tree::{Allowance, BlockTree};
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
    timeline_ids: LinearInts,
    timelines: TimelineTable,
}

/// A group's children, without an allocation.
#[derive(Default)]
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
pub(super) struct Group<'a> {
    block: Block,
    pub size: usize,
    pub holds_lines: bool,
    runs: &'a [u8],
    anchors: Anchors,
}

impl Group<'_> {
    #[inline(always)]
    pub fn next_run(&mut self) -> Checked<Option<Range<u32>>> {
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
        let roots = LinearInts::open(source)?;
        let timeline_ids = LinearInts::open(source)?;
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
            timeline_ids,
            timelines,
        })
    }

    /// Lets often-read text stay decoded.
    pub fn cache_within(&mut self, allowance: Allowance) {
        self.text.cache_within(allowance);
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

    #[inline(always)]
    pub fn timeline_id(&self, block: Block) -> Checked<TimelineId> {
        Ok(TimelineId(self.timeline_ids.get(block.index())? as u32))
    }

    /// The bytes of the distinct text.
    pub fn text_len(&self) -> usize {
        self.text.len()
    }

    pub fn timelines(&self) -> &TimelineTable {
        &self.timelines
    }

    #[inline(always)]
    pub(super) fn group(&self, block: Block) -> Checked<Group<'_>> {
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

    /// Starts to bring a block into the cache. In a short loop, the misses of many overlap.
    #[inline(always)]
    pub fn fetch(&self, block: Block) -> Checked<u8> {
        if self.is_piece(block) {
            return Ok(self.piece_starts.get(block.index())? as u8);
        }
        let start = self.group_offsets.offset(block.index() - self.piece_count())?;
        Ok(self.group_records.array::<1>(start)?[0])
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

    pub fn is_line(&self, block: Block) -> Checked<bool> {
        Ok(self.role(block)? == Role::Line)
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

    #[inline]
    pub fn children(&self, block: Block) -> Checked<Children> {
        let mut children = Children::default();
        self.list_children(block, &mut children).map(|()| children)
    }

    /// Spares a hot loop the copy of the list.
    pub fn list_children(&self, block: Block, children: &mut Children) -> Checked<()> {
        let (mut group, mut len) = (self.group(block)?, 0);
        while let Some(run) = group.next_run()? {
            let places = children.blocks.get_mut(len..len + run.len()).ok_or(Damage::Shape)?;
            len += run.len();
            // Most runs are one block, for which a vector loop takes longer to set up.
            match places {
                [only] => *only = Block(run.start),
                _ => places.iter_mut().zip(run).for_each(|(place, child)| *place = Block(child)),
            }
        }
        children.len = len;
        ensure(len >= 2)
    }
}
