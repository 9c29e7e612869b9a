//! Writes a segment's blocks. `docs/format.md` has the layout.

use super::anchors::Anchors;
use super::{Block, BlockSet, Role, Root};
use crate::model::cancellation::Cancelled;
use crate::succinct::{LinearInts, RankBits, Sink, varint};
use crate::text::block_tree::{BlockTree, RepeatedBlocks};

impl BlockSet {
    pub fn write(&self, sink: &mut Sink) -> Result<(), Cancelled> {
        self.write_with(sink, RepeatedBlocks::of(&self.text))
    }

    /// Takes the repeated blocks of the distinct text.
    pub fn write_with(&self, sink: &mut Sink, repeats: RepeatedBlocks) -> Result<(), Cancelled> {
        BlockTree::write(sink, &self.text, repeats)?;
        LinearInts::write(sink, self.piece_starts.iter().map(|&start| start.into()));
        self.write_groups(sink);
        self.write_fragment_parents(sink);
        let root_code = |root: &Root| match root {
            Root::Nothing => 0,
            Root::ScanOnly => 1,
            Root::Block(block) => 2 + u64::from(block.0),
        };
        LinearInts::write(sink, self.roots.iter().map(root_code));
        LinearInts::write(sink, self.timeline_ids.iter().map(|id| id.0.into()));
        self.timelines.write(sink, self.slots());
        Ok(())
    }

    /// Blocks are numbered as they first appear, so a group is a few runs of consecutive numbers.
    fn write_groups(&self, sink: &mut Sink) {
        let (mut records, mut offsets) = (Vec::new(), vec![0]);
        for group in self.groups() {
            let holds_lines = self.roles[group.index()] == Role::Lines;
            varint::push(&mut records, (self.size(group) as u64) << 1 | u64::from(holds_lines));
            let follows =
                |a: &Block, b: &Block| a.0 + 1 == b.0 && self.is_piece(*a) == self.is_piece(*b);
            let mut anchors = Anchors::new(group);
            for run in self.children(group).chunk_by(follows) {
                let jump = anchors.encode(run[0].0..run[0].0 + run.len() as u32);
                varint::push(&mut records, jump << 1 | u64::from(run.len() > 1));
                records.extend((run.len() > 1).then_some(run.len() as u8));
            }
            offsets.push(records.len() as u64);
        }
        LinearInts::write(sink, offsets);
        sink.bytes(records);
    }

    /// The way up from a match in a long line to the distinct lines that hold it.
    fn write_fragment_parents(&self, sink: &mut Sink) {
        let is_fragment = |block: &Block| self.roles[block.index()] == Role::Fragment;
        let mut edges = Vec::new();
        for group in self.groups().filter(|group| self.roles[group.index()] != Role::Lines) {
            edges.extend(self.children(group).iter().map(|&child| (child, group)));
        }
        edges.sort_unstable();
        edges.dedup();
        let blocks = self.pieces().chain(self.groups());
        RankBits::write(sink, blocks.clone().map(|block| is_fragment(&block)));
        let starts = blocks.filter(is_fragment).map(|it| edges.partition_point(|edge| edge.0 < it));
        LinearInts::write(sink, starts.chain([edges.len()]).map(|start| start as u64));
        LinearInts::write(sink, edges.iter().map(|edge| edge.1.0.into()));
    }
}
