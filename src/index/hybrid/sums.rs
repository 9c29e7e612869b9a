//! Counts a range's occurrences in all versions without locating it.
//!
//! A row stands for as many occurrences as its piece has uses. Those weights are summed up to every
//! so many rows, so only the rows between each end of a range and its nearest sum are located.

use super::bwt::{Bwt, Rows, Shortcuts};
use super::search::Inside;
use crate::succinct::{Checked, LinearInts, Sink, Source, ensure};
use crate::text::blocks::{BlockSet, Blocks};
use crate::timeline::TimelineId;

const ROWS_PER_SUM: u32 = 256;

pub(super) struct RowSums(LinearInts);

impl RowSums {
    /// Takes the timeline of each row's piece.
    pub fn write(sink: &mut Sink, set: &BlockSet, rows: &[u32]) {
        let sums = rows.chunks_exact(ROWS_PER_SUM as usize).scan(0, |sum, rows| {
            let weights = rows.iter().map(|&id| set.timelines.total(TimelineId(id)));
            *sum = weights.fold(*sum, u64::wrapping_add);
            Some(*sum)
        });
        LinearInts::write(sink, std::iter::once(0).chain(sums));
    }

    pub fn open(source: &mut Source, bwt: &Bwt) -> Checked<RowSums> {
        let sums = LinearInts::open(source)?;
        ensure(sums.len() == bwt.all().len() / ROWS_PER_SUM as usize + 1)?;
        Ok(RowSums(sums))
    }

    /// The occurrences in all slots that the rows stand for.
    pub fn total(&self, bwt: &Bwt, blocks: &Blocks, inside: &Inside) -> Checked<u64> {
        let nearest =
            |row: u32| ((row + ROWS_PER_SUM / 2) / ROWS_PER_SUM).min(self.0.len() as u32 - 1);
        let (mut total, mut missing, mut excess) = (0u64, Vec::new(), Vec::new());
        for rows in inside.ranges() {
            let (first, last) = (nearest(rows.start), nearest(rows.end));
            let (from, to) = (first * ROWS_PER_SUM, last * ROWS_PER_SUM);
            if rows.start.abs_diff(from) + rows.end.abs_diff(to) >= rows.end - rows.start {
                missing.push(rows.clone());
                continue;
            }
            let between = self.0.get(last as usize)?.wrapping_sub(self.0.get(first as usize)?);
            total = total.wrapping_add(between);
            // At each end, one of the two ranges is empty.
            missing.extend([rows.start..from, to..rows.end]);
            excess.extend([from..rows.start, rows.end..to]);
        }
        let weigh = |ranges: &[Rows], shortcuts: &Shortcuts| {
            let mut ids = bwt.timelines(blocks, ranges, shortcuts)?.into_iter();
            ids.try_fold(0u64, |sum, id| Ok(sum.wrapping_add(blocks.timelines().total(id)?)))
        };
        // The shortcuts hold only for the needle's own rows.
        let excess = weigh(&excess, &Shortcuts::default())?;
        Ok(total.wrapping_add(weigh(&missing, &inside.shortcuts)?).wrapping_sub(excess))
    }
}
