//! Finds the pieces of rows, by stepping back through the text to a row that knows its piece.
//!
//! Every step of a row waits for a cache miss or two. So many rows are under way at once: each round
//! takes all of them down one node and prefetches what they need next, without a branch that
//! depends on the data.

use std::hint::select_unpredictable;

use super::{Bwt, MAX_CODE_LEN, PAGE_ROWS, ROWS_PER_SAMPLE, Rows, enter};
use crate::succinct::cpu::with_bit_instructions;
use crate::succinct::{Checked, Damage, DigitPlace};
use crate::text::blocks::{Block, MAX_PIECE};

/// Enough rows that a prefetch has arrived when its row's turn comes again.
const UNDER_WAY: usize = 64;

/// A row on its way down a tree.
#[derive(Clone, Copy, Default)]
struct Walker {
    node: usize,
    place: DigitPlace,
}

impl Bwt {
    /// Appends the piece of each row to `pieces`, in no order.
    pub fn locate(&self, ranges: &[Rows], pieces: &mut Vec<Block>) -> Checked<()> {
        let (first, count) = (pieces.len(), ranges.iter().map(Rows::len).sum::<usize>());
        if count == 0 {
            return Ok(());
        }
        // One more, as each step writes a sample's number before it knows whether it has arrived.
        pieces.resize(first + count + 1, Block(0));
        with_bit_instructions(
            #[inline(always)]
            || {
                self.walk(ranges, &mut pieces[first..])?;
                pieces.pop();
                pieces[first..].iter().for_each(|sample| self.samples.prefetch(sample.index()));
                for sample in &mut pieces[first..] {
                    *sample = Block(self.samples.get(sample.index())? as u32);
                }
                Ok(())
            },
        )
    }

    /// Fills all but the last of `samples` with the numbers of the samples that the rows reach.
    #[inline(always)]
    fn walk(&self, ranges: &[Rows], samples: &mut [Block]) -> Checked<()> {
        let roots = self.roots.bytes(0..self.roots.len())?.as_chunks::<8>().0;
        let enter = |row: u32| {
            enter(roots.get(row as usize / PAGE_ROWS).map_or(0, |it| u64::from_le_bytes(*it)), row)
        };
        let first_start = self.rows.div_ceil(ROWS_PER_SAMPLE);
        let mut rows = ranges.iter().cloned().flatten();
        let (mut walkers, mut live, mut arrived) = ([Walker::default(); UNDER_WAY], 0, 0);
        // Only in a damaged file can a row go on past the start of its piece.
        let mut idle_rounds = 0..(MAX_PIECE + 1) * MAX_CODE_LEN;
        loop {
            while live < UNDER_WAY
                && let Some(row) = rows.next()
            {
                let (node, position) = enter(row);
                let is_sampled = row % ROWS_PER_SAMPLE == 0;
                walkers[live] = Walker { node, place: DigitPlace::new(position) };
                samples[arrived] = Block(row / ROWS_PER_SAMPLE);
                (live, arrived) =
                    (live + usize::from(!is_sampled), arrived + usize::from(is_sampled));
            }
            if live == 0 {
                return Ok(());
            }
            let mut kept = 0;
            for index in 0..live {
                let Walker { node, place } = walkers[index % UNDER_WAY];
                let (digit, rank) = self.digits.digit_and_rank(place)?;
                let edge = self.edge(node, digit)?;
                let (below, is_leaf) = (edge.follow(rank), edge.distance() == 0);

                let (row, (root, at_root)) = (below as u32, enter(below as u32));
                let place = DigitPlace::new(select_unpredictable(is_leaf, at_root, below));
                let node = select_unpredictable(is_leaf, root, node + edge.distance());
                self.digits.prefetch(place);
                walkers[kept % UNDER_WAY] = Walker { node, place };

                let is_start = row >= self.rows;
                let start = row.wrapping_sub(self.rows).wrapping_add(first_start);
                samples[arrived] =
                    Block(select_unpredictable(is_start, start, row / ROWS_PER_SAMPLE));
                let has_arrived = is_leaf & (is_start | (row % ROWS_PER_SAMPLE == 0));
                (kept, arrived) =
                    (kept + usize::from(!has_arrived), arrived + usize::from(has_arrived));
            }
            if kept < live {
                idle_rounds.start = 0;
            }
            idle_rounds.next().ok_or(Damage::Shape)?;
            live = kept;
        }
    }
}
