//! Counts a range's occurrences in all versions without locating it.
//!
//! A row stands for as many occurrences as its piece has uses. Those weights are summed up to every
//! so many rows, so only the rows between each end of a range and its nearest sum are located.

use super::bwt::{Bwt, Rows};
use crate::succinct::{Checked, LinearInts, Sink, Source, ensure};
use crate::text::blocks::{Block, BlockSet, Blocks};

const ROWS_PER_SUM: u32 = 256;

pub(super) struct RowSumsBuilder {
    /// For each piece.
    weights: Vec<u64>,
    sums: Vec<u64>,
}

impl RowSumsBuilder {
    pub fn new(set: &BlockSet) -> RowSumsBuilder {
        let weight = |piece: Block| set.timelines.total(set.timeline_ids[piece.index()]);
        RowSumsBuilder { weights: set.pieces().map(weight).collect(), sums: vec![0] }
    }

    /// Takes the pieces of the next rows. All but the last call must end at a sum.
    pub fn extend(&mut self, pieces: &[Block]) {
        for pieces in pieces.chunks_exact(ROWS_PER_SUM as usize) {
            let weights = pieces.iter().map(|piece| self.weights[piece.index()]);
            self.sums.push(weights.fold(self.sums[self.sums.len() - 1], u64::wrapping_add));
        }
    }

    pub fn write(self, sink: &mut Sink) {
        LinearInts::write(sink, self.sums);
    }
}

pub(super) struct RowSums(LinearInts);

impl RowSums {
    pub fn open(source: &mut Source, bwt: &Bwt) -> Checked<RowSums> {
        let sums = LinearInts::open(source)?;
        ensure(sums.len() == bwt.all().len() / ROWS_PER_SUM as usize + 1)?;
        Ok(RowSums(sums))
    }

    /// The occurrences in all slots that the rows stand for.
    pub fn total(&self, bwt: &Bwt, blocks: &Blocks, ranges: &[Rows]) -> Checked<u64> {
        let nearest =
            |row: u32| ((row + ROWS_PER_SUM / 2) / ROWS_PER_SUM).min(self.0.len() as u32 - 1);
        let (mut total, mut missing, mut excess) = (0u64, Vec::new(), Vec::new());
        for rows in ranges {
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
        let weigh = |ranges: &[Rows]| {
            let mut pieces = Vec::new();
            bwt.locate(ranges, &mut pieces)?;
            pieces.into_iter().try_fold(0u64, |sum, piece| {
                Ok(sum.wrapping_add(blocks.timelines().total(blocks.timeline_id(piece)?)?))
            })
        };
        Ok(total.wrapping_add(weigh(&missing)?).wrapping_sub(weigh(&excess)?))
    }
}
