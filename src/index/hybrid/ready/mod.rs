//! Ready timelines for the strings that occur most inside pieces, whatever their length.
//!
//! These are precomputed document lists (Gagie et al., "Document listing on repetitive
//! collections", §4). A string is known by its rows, which are a node of the suffix tree. A query
//! takes the largest stored nodes within its rows, and locates what they leave.

mod build;

use std::borrow::Cow;

use super::bwt::Rows;
use crate::succinct::{Checked, PackedInts, Source, ensure, gallop, partition_point};
use crate::timeline::{Gathered, TimelineId, TimelineTable};
pub(super) use build::{large_nodes, write};

/// Fewer rows are located in about the time that the rest of a query takes.
const MIN_ROWS: usize = 128;

/// The stored nodes for one [`Detail`](crate::timeline::Detail), each before those inside it.
pub(super) struct ReadyAnswers {
    starts: PackedInts,
    ends: PackedInts,
    timeline_ids: PackedInts,
    timelines: TimelineTable,
}

impl ReadyAnswers {
    pub fn open(source: &mut Source, slots: u32) -> Checked<ReadyAnswers> {
        let (starts, ends) = (PackedInts::open(source)?, PackedInts::open(source)?);
        let timeline_ids = PackedInts::open(source)?;
        Ok(ReadyAnswers {
            starts,
            ends,
            timeline_ids,
            timelines: TimelineTable::open(source, slots)?,
        })
    }

    /// Adds timelines from [`split`](Self::split) to `sum`.
    pub fn gather(&self, stored: &[TimelineId], sum: &mut Gathered) -> Checked<()> {
        stored.iter().try_for_each(|&id| self.timelines.for_each_run(id, |run| sum.add(run, 1)))
    }

    /// The timelines that are stored for some of the rows, and the rest of the rows.
    #[inline]
    pub fn split<'a>(&self, ranges: &'a [Rows]) -> Checked<(Vec<TimelineId>, Cow<'a, [Rows]>)> {
        if ranges.iter().all(|rows| rows.len() < MIN_ROWS) {
            return Ok((Vec::new(), ranges.into()));
        }
        let (mut ids, mut rest) = (Vec::new(), Vec::new());
        ranges.iter().try_for_each(|rows| self.split_one(rows.clone(), &mut ids, &mut rest))?;
        Ok((ids, rest.into()))
    }

    fn split_one(
        &self,
        mut rows: Rows,
        ids: &mut Vec<TimelineId>,
        rest: &mut Vec<Rows>,
    ) -> Checked<()> {
        let count = if rows.len() < MIN_ROWS { 0 } else { self.starts.len() };
        let starts_before = |row: u32| move |node| Ok(self.starts.get(node)? < row.into());
        let mut node = partition_point(0..count, starts_before(rows.start))?;
        while node < count && starts_before(rows.end)(node)? {
            let stored = self.starts.get(node)? as u32..self.ends.get(node)? as u32;
            ensure(rows.start <= stored.start && stored.start < stored.end)?;
            if stored.end <= rows.end {
                ids.push(TimelineId(self.timeline_ids.get(node)? as u32));
                rest.extend((rows.start < stored.start).then_some(rows.start..stored.start));
                rows.start = stored.end;
            }
            node = gallop(node + 1..count, starts_before(rows.start))?;
        }
        rest.extend((!rows.is_empty()).then_some(rows));
        Ok(())
    }
}
