//! Walks the suffix tree bottom up, as the LCP values of the rows describe it, and keeps answers.

use super::PdlShape;
use super::tally::Tally;
use crate::index::runs::sorting::{MAX_DEPTH, Row};
use crate::succinct::{LinearInts, PackedInts, Sink, SparseInts};
use crate::timeline::{Run, Slot, Timeline, TimelineId, TimelineTableBuilder};

/// A node at the greatest depth can have any number of own rows. They are counted at so many.
const MAX_LOOSE: usize = 1 << 16;

/// A node whose last row is still to come.
#[derive(Clone, Copy)]
struct Open {
    depth: u8,
    start: u32,
    /// Where its own rows start among the loose ones.
    first_loose: u32,
    /// The number of stored nodes that lie before it.
    first_stored: u32,
}

/// What the large children of an open node add up to.
#[derive(Default)]
struct Below {
    answer: Timeline,
    /// The runs that a query reads to get that answer.
    cost: usize,
}

struct Stored {
    end: u32,
    len: u32,
    covered: u32,
    timeline: TimelineId,
}

pub(in crate::index::runs) struct PdlBuilder {
    block_size: u32,
    beta: usize,
    /// The path from the root, which is never closed, to the last row.
    path: Vec<Open>,
    /// For each place on the path.
    below: Vec<Below>,
    /// The slots of the rows that are in no large node yet.
    loose: Vec<Slot>,
    /// The rows of the deepest node that have been counted already.
    counted: Timeline,
    rows: u32,
    tally: Tally,
    stored: Vec<Stored>,
    timelines: TimelineTableBuilder,
    timeline_bytes: usize,
}

impl PdlBuilder {
    pub fn new(slots: u32, PdlShape { block_size, beta }: PdlShape) -> PdlBuilder {
        PdlBuilder {
            block_size,
            beta: beta as usize,
            path: vec![Open { depth: 0, start: 0, first_loose: 0, first_stored: 0 }],
            below: (0..=MAX_DEPTH).map(|_| Below::default()).collect(),
            loose: Vec::new(),
            counted: Timeline::default(),
            rows: 0,
            tally: Tally::new(slots),
            stored: Vec::new(),
            timelines: TimelineTableBuilder::default(),
            timeline_bytes: 0,
        }
    }

    pub fn extend(&mut self, rows: &[Row]) {
        for same_depth in rows.chunk_by(|a, b| a.shared == b.shared) {
            self.move_to(same_depth[0].shared);
            self.loose.extend(same_depth.iter().map(|row| row.slot));
            self.rows += same_depth.len() as u32;
        }
        let deepest = self.deepest();
        let own = deepest.first_loose as usize;
        if deepest.depth == MAX_DEPTH
            && self.loose.len() - own > MAX_LOOSE.max(self.block_size as usize)
        {
            self.counted = self.take_own_rows(own);
        }
    }

    #[inline]
    fn deepest(&self) -> Open {
        self.path[self.path.len() - 1]
    }

    /// Makes the deepest open node the one at which the next row parts from the last.
    #[inline]
    fn move_to(&mut self, depth: u8) {
        let mut child = None;
        while self.deepest().depth > depth {
            let node = self.deepest();
            self.path.pop();
            if self.rows - node.start > self.block_size {
                self.close_large(node, depth);
            }
            child = Some(node);
        }
        if self.deepest().depth < depth {
            let child = child.unwrap_or(Open {
                depth,
                start: self.rows - 1,
                first_loose: self.loose.len().saturating_sub(1) as u32,
                first_stored: self.stored.len() as u32,
            });
            self.path.push(Open { depth, ..child });
        }
    }

    fn take_own_rows(&mut self, first: usize) -> Timeline {
        let own = self.tally.timeline_of(&self.loose[first..]);
        self.loose.truncate(first);
        add(own, std::mem::take(&mut self.counted))
    }

    /// Stores a node that has just left the path, and hands its answer to its parent.
    fn close_large(&mut self, node: Open, next_depth: u8) {
        let place = self.path.len();
        let Below { answer, cost } = std::mem::take(&mut self.below[place]);
        let own = self.take_own_rows(node.first_loose as usize);
        let whole = add(own.clone(), answer);
        let (own_cost, whole_cost) = (own.runs().len() + 1, whole.runs().len() + 1);

        let is_whole =
            whole_cost <= own_cost || own_cost + cost > self.beta.saturating_mul(whole_cost);
        let (timeline, covered, cost) = if is_whole {
            (&whole, self.stored.len() as u32 - node.first_stored, whole_cost)
        } else {
            (&own, 0, own_cost + cost)
        };
        let known = self.timelines.len();
        let id = self.timelines.intern(timeline);
        if id.index() == known {
            self.timeline_bytes += TimelineTableBuilder::size_of(timeline);
        }
        let (end, len) = (self.rows, self.rows - node.start);
        self.stored.push(Stored { end, len, covered, timeline: id });

        // The parent is on the path, or is about to take this node's place on it.
        let parent = if self.deepest().depth >= next_depth { place - 1 } else { place };
        if parent > 0 {
            let parent = &mut self.below[parent];
            parent.answer = add(std::mem::take(&mut parent.answer), whole);
            parent.cost += cost;
        }
    }

    /// The bytes that it holds.
    pub fn memory(&self) -> usize {
        let runs: usize = self.below.iter().map(|below| below.answer.runs().len()).sum();
        let table = self.timeline_bytes + self.timelines.len() * 28;
        let walk = size_of_val(&self.loose[..]) + runs * size_of::<Run<Slot>>();
        table + walk + size_of_val(&self.stored[..])
    }

    /// The bytes that it holds at the height of [`write`](Self::write), its output among them.
    pub fn memory_to_write(&self) -> usize {
        self.memory() + self.timeline_bytes + self.stored.len() * 12
    }

    pub fn write(mut self, sink: &mut Sink, slots: u32) {
        self.move_to(0);
        let nodes = self.stored.iter();
        sink.number(self.block_size.into());
        SparseInts::write(sink, self.rows.into(), nodes.clone().map(|node| node.end.into()));
        LinearInts::write(sink, nodes.clone().map(|node| node.len.into()));
        LinearInts::write(sink, nodes.clone().map(|node| node.covered.into()));
        PackedInts::write(sink, nodes.map(|node| node.timeline.0.into()));
        self.timelines.write(sink, slots);
    }
}

fn add(left: Timeline, right: Timeline) -> Timeline {
    match (left.is_empty(), right.is_empty()) {
        (true, _) => right,
        (_, true) => left,
        _ => left.combine(&right, |left, right| left + right),
    }
}
