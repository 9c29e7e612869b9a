//! Builds the inverted lists, and the runs over them on the sampled levels.

use std::ops::Range;

use super::tree::{NO_RULE, Tree};
use crate::model::cancellation::{self, Cancelled};
use crate::succinct::{LinearInts, PackedInts, RangeMinima, Sink};
use crate::text::blocks::BlockSet;
use crate::timeline::{Slot, Timeline, TimelineId};

pub(super) struct Lists<'a> {
    set: &'a BlockSet,
    tree: &'a Tree,
    /// In the order of their ids.
    lists: Vec<Vec<Range<Slot>>>,
}

fn tidy(list: &mut Vec<Range<Slot>>) {
    *list = Timeline::union_of(list).runs().iter().map(|run| run.start..run.end).collect();
}

impl<'a> Lists<'a> {
    pub fn new(set: &'a BlockSet, tree: &'a Tree) -> Result<Lists<'a>, Cancelled> {
        let (first_rule, first_byte) =
            (set.timelines.len(), set.timelines.len() + tree.rules.len());
        let mut all = Lists { set, tree, lists: vec![Vec::new(); first_byte + 256] };
        for (id, list) in (0..).zip(&mut all.lists[..first_rule]) {
            set.timelines.for_each_run(TimelineId(id), |run| list.push(run.start..run.end));
        }
        // Backwards, a rule has seen all its uses before the cells of its body come up.
        let mut is_tidy = vec![false; all.lists.len()];
        for (index, cell) in tree.cells.iter().enumerate().rev() {
            cancellation::check()?;
            let parent = all.of_parent(index);
            if !std::mem::replace(&mut is_tidy[parent], true) {
                tidy(&mut all.lists[parent]);
            }
            let of_byte = (cell.symbol < 256).then_some(first_byte + cell.symbol as usize);
            let own = tree.rule_of(cell.symbol).map(|rule| first_rule + rule).or(of_byte);
            if let Some(Ok([own, parent])) =
                own.map(|own| all.lists.get_disjoint_mut([own, parent]))
            {
                if own.len() + parent.len() > own.capacity().max(64) {
                    tidy(own);
                    own.reserve(own.len() + parent.len());
                }
                own.extend_from_slice(parent);
            }
        }
        all.lists[first_byte..].iter_mut().for_each(tidy);
        Ok(all)
    }

    fn of_parent(&self, cell: usize) -> usize {
        let cell = &self.tree.cells[cell];
        match cell.parent {
            NO_RULE => self.set.timeline_ids[cell.block.index()].index(),
            rule => self.set.timelines.len() + rule as usize,
        }
    }

    /// Writes the runs of one level, given its cells in order.
    pub fn write_level(&self, sink: &mut Sink, cells: impl Iterator<Item = u32>) {
        let mut last_seen = LastSeen::new(self.set.slots());
        let (mut first_heads, mut head_slots) = (Vec::new(), Vec::new());
        let (mut points, mut notes, mut previous) =
            ((1..).zip(cells), Vec::new().into_iter(), None);
        let head_notes = std::iter::from_fn(|| {
            while notes.len() == 0 {
                first_heads.push(head_slots.len() as u32);
                let (point, cell) = points.next()?;
                let list = &self.lists[self.of_parent(cell as usize)];
                let mut heads = Vec::new();
                for range in list {
                    last_seen.paint(range.start.0..range.end.0, point, |slots, earlier| {
                        // A place in the written-out lists orders as its point, then its slot.
                        let note = |slot| if earlier == 0 { (0, 0) } else { (earlier, slot) };
                        if previous
                            .replace(note(slots.end - 1))
                            .is_none_or(|it| it > note(slots.start))
                        {
                            heads.push(note(slots.start));
                            head_slots.push(slots.start);
                        }
                    });
                }
                notes = heads.into_iter();
            }
            notes.next()
        });
        RangeMinima::write(sink, head_notes);
        LinearInts::write(sink, first_heads.into_iter().map(u64::from));
        PackedInts::write(sink, head_slots.iter().map(|&slot| slot.into()));
    }

    pub fn write(&self, sink: &mut Sink) {
        sink.count(self.set.timelines.len());
        sink.count(self.lists.len() - 256);
        let ends = self.lists.iter().scan(0, |end, list| {
            *end += list.len() as u64;
            Some(*end)
        });
        LinearInts::write(sink, std::iter::once(0).chain(ends));
        PackedInts::write(
            sink,
            self.lists.iter().flatten().flat_map(|it| [it.start.0.into(), it.end.0.into()]),
        );
    }
}

/// For each slot, the last point whose list held it, as stretches with the same point. Painting a
/// range adds at most two stretches, and removes those that it visits.
struct LastSeen {
    /// A bit for each stretch's start, then a bit for each word with any, and so on.
    starts: Vec<Vec<u64>>,
    /// At each stretch's start: its end, and its point counted from 1.
    stretches: Vec<(u32, u32)>,
}

impl LastSeen {
    fn new(slots: u32) -> LastSeen {
        let words = |bits: &usize| (*bits > 1).then(|| bits.div_ceil(64));
        let starts = std::iter::successors(Some(slots as usize / 64 + 1), words)
            .map(|len| vec![0; len])
            .collect();
        let mut seen = LastSeen { starts, stretches: vec![(slots, 0); slots as usize + 1] };
        seen.mark(0, true);
        seen
    }

    fn mark(&mut self, slot: u32, mut is_set: bool) {
        let mut at = slot as usize;
        for level in &mut self.starts {
            let word = &mut level[at / 64];
            *word = *word & !(1 << (at % 64)) | u64::from(is_set) << (at % 64);
            (at, is_set) = (at / 64, *word != 0);
        }
    }

    /// The highest bit of a level that is set at or before `at`. Bit 0 always is.
    fn start_at_or_before(&self, level: usize, at: usize) -> usize {
        match self.starts[level][at / 64] << (63 - at % 64) {
            0 => {
                let word = self.start_at_or_before(level + 1, at / 64 - 1);
                word * 64 + 63 - self.starts[level][word].leading_zeros() as usize
            }
            below => at - below.leading_zeros() as usize,
        }
    }

    /// Gives a range to `point`, and visits its parts with the points that they had.
    fn paint(&mut self, range: Range<u32>, point: u32, mut visit: impl FnMut(Range<u32>, u32)) {
        let first = self.start_at_or_before(0, range.start as usize);
        let (mut at, (mut end, mut earlier)) = (range.start, self.stretches[first]);
        self.stretches[first].0 = range.start;
        while end < range.end {
            visit(at..end, earlier);
            self.mark(end, false);
            (at, (end, earlier)) = (end, self.stretches[end as usize]);
        }
        visit(at..range.end, earlier);
        if end > range.end {
            self.stretches[range.end as usize] = (end, earlier);
            self.mark(range.end, true);
        }
        self.stretches[range.start as usize] = (range.end, point);
        self.mark(range.start, true);
    }
}
