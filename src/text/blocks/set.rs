//! All blocks of a segment in memory, which is what the indexes are built from.

use std::ops::Range;

use super::history::History;
use super::interner::{Interner, Node};
use super::{Block, Role, Root};
use crate::text::needle::Side;
use crate::timeline::{Slot, TimelineId, TimelineTableBuilder};

/// Consecutive blocks.
type Numbered = std::iter::Map<Range<u32>, fn(u32) -> Block>;

pub(crate) struct BlockSet {
    /// The distinct text: all pieces, end to end.
    pub text: Vec<u8>,
    pub(super) piece_starts: Vec<u32>,
    children: Vec<Block>,
    group_starts: Vec<u32>,
    lens: Vec<u32>,
    pub roles: Vec<Role>,
    pub roots: Vec<Root>,
    /// For each block.
    pub timeline_ids: Vec<TimelineId>,
    pub timelines: TimelineTableBuilder,
}

impl BlockSet {
    pub(super) fn new(interner: Interner, history: History, roots: &[Root<Node>]) -> BlockSet {
        let Interner { pieces, groups } = interner;
        let count = pieces.len();
        let (timeline_ids, timelines) =
            history.finish(count + groups.len(), count, Slot(roots.len() as u32));
        let mut lens: Vec<u32> = pieces.starts.windows(2).map(|ends| ends[1] - ends[0]).collect();
        for group in 0..groups.len() {
            let children = groups.get(group).iter().map(|child| lens[child.block(count).index()]);
            lens.push(children.fold(0, u32::saturating_add));
        }
        let numbered = |root: &Root<Node>| match *root {
            Root::Nothing => Root::Nothing,
            Root::ScanOnly => Root::ScanOnly,
            Root::Block(node) => Root::Block(node.block(count)),
        };
        BlockSet {
            text: pieces.items,
            piece_starts: pieces.starts,
            children: groups.items.into_iter().map(|node| node.block(count)).collect(),
            group_starts: groups.starts,
            lens,
            roles: [pieces.roles, groups.roles].concat(),
            roots: roots.iter().map(numbered).collect(),
            timeline_ids,
            timelines,
        }
    }

    pub fn slots(&self) -> u32 {
        self.roots.len() as u32
    }

    /// The number of blocks.
    pub fn len(&self) -> usize {
        self.lens.len()
    }

    /// The children of all groups together.
    pub fn child_count(&self) -> usize {
        self.children.len()
    }

    fn piece_count(&self) -> u32 {
        self.piece_starts.len() as u32 - 1
    }

    pub fn pieces(&self) -> Numbered {
        (0..self.piece_count()).map(Block)
    }

    pub fn groups(&self) -> Numbered {
        (self.piece_count()..self.len() as u32).map(Block)
    }

    #[inline]
    pub fn is_piece(&self, block: Block) -> bool {
        block.0 < self.piece_count()
    }

    /// The number of bytes that a block stands for.
    #[inline]
    pub fn size(&self, block: Block) -> usize {
        self.lens[block.index()] as usize
    }

    #[inline]
    pub fn bytes(&self, piece: Block) -> &[u8] {
        &self.text[self.piece_starts[piece.index()] as usize
            ..self.piece_starts[piece.index() + 1] as usize]
    }

    #[inline]
    pub fn children(&self, group: Block) -> &[Block] {
        let index = (group.0 - self.piece_count()) as usize;
        &self.children[self.group_starts[index] as usize..self.group_starts[index + 1] as usize]
    }

    /// Appends the first bytes of what `blocks` spell, or for [`Side::Before`] the last, backwards, until
    /// `out` is `end` bytes long. Unlike [`read`](Self::read), it looks at no block's size.
    pub fn read_edge(&self, blocks: &[Block], side: Side, end: usize, out: &mut Vec<u8>) {
        for index in 0..blocks.len() {
            let Some(room @ 1..) = end.checked_sub(out.len()) else { return };
            let block = blocks[if side == Side::Before { blocks.len() - 1 - index } else { index }];
            if !self.is_piece(block) {
                self.read_edge(self.children(block), side, end, out);
                continue;
            }
            let bytes = self.bytes(block);
            let len = bytes.len().min(room);
            match side {
                Side::After => out.extend_from_slice(&bytes[..len]),
                Side::Before => {
                    // Eight at a time, as the baseline of x86-64 has no instruction that reverses more.
                    let (first, words) = bytes[bytes.len() - len..].as_rchunks::<8>();
                    words
                        .iter()
                        .rev()
                        .for_each(|it| out.extend(u64::from_le_bytes(*it).to_be_bytes()));
                    out.extend(first.iter().rev());
                }
            }
        }
    }

    /// Appends a range of the text that `blocks` spell together, as far as it reaches.
    pub fn read(&self, blocks: &[Block], range: Range<usize>, out: &mut Vec<u8>) {
        let mut start = 0;
        for &block in blocks {
            let end = start + self.size(block);
            if range.start < end {
                let inside = range.start.saturating_sub(start)..range.end.min(end) - start;
                if self.is_piece(block) {
                    out.extend_from_slice(&self.bytes(block)[inside]);
                } else {
                    self.read(self.children(block), inside, out);
                }
            }
            if range.end <= end {
                break;
            }
            start = end;
        }
    }
}
