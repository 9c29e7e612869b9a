//! Listing whose cost follows the versions that are listed, however many points match.
//!
//! See Navarro, "Document listing on repetitive collections with guaranteed performance", §4 and
//! Lemma 2. Every point has an inverted list: the ranges of slots that hold the rule or block around
//! it. On a level of the wavelet matrix, write these lists out one after another, and note for each
//! slot where the same slot last stood. In any stretch, the slots whose note points outside it are
//! its distinct ones, and range minima over the notes find them.
//!
//! The notes rise in long runs, so only each run's head takes part in the range minima, and no note
//! is stored: a head is new exactly if its slot has not been reported, and the new slots of a run
//! are at its start. Only every fourth level has these structures, so a rectangle is at most
//! `30 × height / 4` stretches, where the paper has `2 × height`.
//!
//! It is the wrong tool where most rules occur in many unrelated documents, as in prose: their
//! lists then outweigh the rest of the index several times.

mod lister;

use std::ops::Range;

pub(super) use lister::Lister;

use crate::succinct::{
    Checked, LinearInts, PackedInts, RangeMinima, Source, WaveletMatrix, ensure, narrow,
    partition_point,
};
use crate::timeline::Slot;

const LEVELS_PER_SAMPLE: usize = 4;

pub(super) fn is_sampled(depth: usize, height: usize) -> bool {
    depth > 0 && (height - depth).is_multiple_of(LEVELS_PER_SAMPLE)
}

/// One of the inverted lists: first those of the blocks' timelines, then the rules', then the bytes'.
#[derive(Clone, Copy)]
pub(super) struct ListId(pub usize);

pub(super) struct Bounded {
    /// The runs at each depth that has them.
    at_depth: Vec<Option<Runs>>,
    first_rule_list: usize,
    first_byte_list: usize,
    first_ranges: LinearInts,
    /// Each range's start and end.
    bounds: PackedInts,
}

/// The heads of the runs on one level.
struct Runs {
    /// For each point, the first head in its list or after it.
    first_heads: LinearInts,
    head_slots: PackedInts,
    minima: RangeMinima,
}

impl Bounded {
    pub fn open(source: &mut Source, grid: &WaveletMatrix) -> Checked<Bounded> {
        let mut at_depth = Vec::new();
        for depth in 0..=grid.height() {
            at_depth
                .push(is_sampled(depth, grid.height()).then(|| Runs::open(source)).transpose()?);
        }
        let (first_rule_list, first_byte_list) = (source.count()?, source.count()?);
        let (first_ranges, bounds) = (LinearInts::open(source)?, PackedInts::open(source)?);
        Ok(Bounded { at_depth, first_rule_list, first_byte_list, first_ranges, bounds })
    }

    fn range(&self, index: usize) -> Checked<Range<Slot>> {
        let (start, end) =
            (narrow(self.bounds.get(2 * index)?)?, narrow(self.bounds.get(2 * index + 1)?)?);
        ensure(start < end).map(|()| Slot(start)..Slot(end))
    }

    /// The indexes of a list's ranges that end after `from`.
    fn ranges_from(&self, list: ListId, from: Slot) -> Checked<Range<usize>> {
        let all = self.first_ranges.span(list.0)?;
        Ok(partition_point(all.clone(), |index| Ok(self.range(index)?.end <= from))?..all.end)
    }
}

impl Runs {
    fn open(source: &mut Source) -> Checked<Runs> {
        let minima = RangeMinima::open(source)?;
        Ok(Runs {
            minima,
            first_heads: LinearInts::open(source)?,
            head_slots: PackedInts::open(source)?,
        })
    }

    fn slot(&self, head: usize) -> Checked<Slot> {
        Ok(Slot(narrow(self.head_slots.get(head)?)?))
    }

    /// The point, among `points`, in whose list a head lies.
    fn point(&self, head: usize, points: Range<usize>) -> Checked<usize> {
        partition_point(points, |point| Ok(self.first_heads.offset(point + 1)? <= head))
    }
}

#[cfg(test)]
mod tests;
