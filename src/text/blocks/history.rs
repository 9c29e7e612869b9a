//! Finds every block's timeline by subtracting each version's tree from the next one's.
//!
//! Only groups whose counts differ are opened, so the cost follows the edits.

use std::collections::BinaryHeap;

use super::interner::{Interner, Node};
use crate::timeline::{Slot, Timeline, TimelineId, TimelineTableBuilder};

/// A slot holds a block `difference` more times than the slot before it.
#[derive(Clone, Copy)]
struct CountChange {
    node: Node,
    slot: Slot,
    difference: i32,
}

#[derive(Default)]
pub(super) struct History {
    changes: Vec<CountChange>,
    previous_root: Option<Node>,
    /// The differences that are being summed, for pieces and for groups.
    differences: [Vec<i32>; 2],
    /// Groups come after their children, so the highest one has its final difference.
    open_groups: BinaryHeap<Node>,
    touched_pieces: Vec<Node>,
}

impl History {
    pub fn len(&self) -> usize {
        self.changes.len()
    }

    /// Records that `slot`, the next one, has this root.
    pub fn advance(&mut self, interner: &Interner, slot: Slot, root: Option<Node>) {
        self.differences[0].resize(interner.pieces.len(), 0);
        self.differences[1].resize(interner.groups.len(), 0);
        let previous = std::mem::replace(&mut self.previous_root, root);
        for (node, difference) in [(previous, -1), (root, 1)] {
            node.into_iter().for_each(|node| self.add(node, difference));
        }
        while let Some(node) = self.open_groups.pop().or_else(|| self.touched_pieces.pop()) {
            let difference = std::mem::take(self.difference(node));
            if difference == 0 {
                continue;
            }
            self.changes.push(CountChange { node, slot, difference });
            if node.is_group() {
                interner
                    .groups
                    .get(node.index())
                    .iter()
                    .for_each(|&child| self.add(child, difference));
            }
        }
    }

    fn difference(&mut self, node: Node) -> &mut i32 {
        &mut self.differences[usize::from(node.is_group())][node.index()]
    }

    fn add(&mut self, node: Node, difference: i32) {
        let before = *self.difference(node);
        *self.difference(node) += difference;
        match (before, node.is_group()) {
            (0, true) => self.open_groups.push(node),
            (0, false) => self.touched_pieces.push(node),
            _ => {}
        }
    }

    /// Each block's timeline, in block order.
    pub fn finish(
        self,
        blocks: usize,
        pieces: usize,
        slots: Slot,
    ) -> (Vec<TimelineId>, TimelineTableBuilder) {
        // The changes are in order of slot, which a counting sort by block keeps.
        let mut next = vec![0u32; blocks + 1];
        self.changes.iter().for_each(|it| next[it.node.block(pieces).index() + 1] += 1);
        (0..blocks).for_each(|block| next[block + 1] += next[block]);
        let mut sorted = vec![(Slot(0), 0); self.changes.len()];
        for CountChange { node, slot, difference } in self.changes {
            let place = &mut next[node.block(pieces).index()];
            (sorted[*place as usize], *place) = ((slot, difference), *place + 1);
        }

        let (mut table, mut timeline) = (TimelineTableBuilder::default(), Timeline::default());
        let (mut ids, mut last) = (Vec::<TimelineId>::with_capacity(blocks), 0..0);
        for &end in &next[..blocks] {
            let own = last.end..end as usize;
            // Lines that came and went together are neighbours.
            let is_like_the_last =
                sorted[std::mem::replace(&mut last, own.clone())] == sorted[own.clone()];
            if let Some(&id) = ids.last().filter(|_| is_like_the_last) {
                ids.push(id);
                continue;
            }
            timeline.clear();
            let (mut since, mut count) = (Slot(0), 0u64);
            for &(slot, difference) in &sorted[own] {
                timeline.push(since..slot, count);
                (since, count) = (slot, count.wrapping_add_signed(difference.into()));
            }
            timeline.push(since..slots, count);
            ids.push(table.intern(&timeline));
        }
        (ids, table)
    }
}
