//! Precomputed document listing: timelines at the large nodes of the suffix tree.
//!
//! A node is *large* if it has more rows than the block size; smaller ones are cheap to locate.
//! The small children of a large node make one leaf of the sampled tree, its *own* rows. The node
//! stores the timeline of those alone, unless adding up what lies below it would read more than β
//! times the runs of its answer: then it stores the whole answer. See Gagie et al., "Document
//! listing on repetitive collections", §4.
//!
//! Timelines take the place of the paper's grammar-compressed sets. Neighbouring versions make
//! runs, equal answers are stored once, and the counts come with them, so top-k needs nothing more.

mod build;
mod tally;

use std::ops::Range;

pub(super) use build::PdlBuilder;

use crate::succinct::{
    Checked, LinearInts, PackedInts, Source, SparseInts, ensure, partition_point,
};
use crate::timeline::{TimelineId, TimelineTable};

/// Which nodes keep which answers. Both numbers are at least 1.
#[derive(Clone, Copy, Debug)]
pub(crate) struct PdlShape {
    pub block_size: u32,
    pub beta: u32,
}

impl Default for PdlShape {
    fn default() -> PdlShape {
        PdlShape { block_size: 1024, beta: 4 }
    }
}

/// The large nodes stand in postorder: by their end, and then by their length.
pub(super) struct Pdl {
    block_size: usize,
    ends: SparseInts,
    lens: LinearInts,
    /// How many of the nodes before each one its timeline covers: all its descendants, or none.
    covered: LinearInts,
    timeline_ids: PackedInts,
    pub timelines: TimelineTable,
}

impl Pdl {
    pub fn open(source: &mut Source, rows: usize, slots: u32) -> Checked<Pdl> {
        let (block_size, ends) = (source.count()?, SparseInts::open(source)?);
        let (lens, covered) = (LinearInts::open(source)?, LinearInts::open(source)?);
        let timeline_ids = PackedInts::open(source)?;
        let timelines = TimelineTable::open(source, slots)?;
        ensure(ends.bound() == rows as u64 && ends.len() == timeline_ids.len())?;
        Ok(Pdl { block_size, ends, lens, covered, timeline_ids, timelines })
    }

    /// Appends the timelines that add up to the answer for `rows`, if they are a large node's.
    /// They are not if they are few, or if they part from their neighbours below the greatest depth.
    pub fn cover(&self, rows: &Range<usize>, terms: &mut Vec<(TimelineId, u64)>) -> Checked<bool> {
        if rows.len() <= self.block_size {
            return Ok(false);
        }
        let same_end = self.ends.rank(rows.end as u64)?..self.ends.rank(rows.end as u64 + 1)?;
        let is_shorter = |node| Ok(self.lens.offset(node)? < rows.len());
        let mut node = partition_point(same_end.clone(), is_shorter)?;
        if node >= same_end.end || self.lens.offset(node)? != rows.len() {
            return Ok(false);
        }
        let first_descendant = self.ends.rank(rows.start as u64 + 1)?;
        ensure(first_descendant <= node && node - first_descendant < rows.len())?;
        loop {
            terms.push((TimelineId(self.timeline_ids.get(node)? as u32), 1));
            match node.checked_sub(self.covered.offset(node)? + 1) {
                Some(next) if next >= first_descendant => node = next,
                _ => return Ok(true),
            }
        }
    }
}
