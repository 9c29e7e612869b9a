//! Finds out where rows lie, by stepping back through the text to a row that knows.
//!
//! Every step of a row waits for a cache miss or two. So many rows are under way at once: each round
//! takes all of them down one node and prefetches what they need next, without a branch that
//! depends on the data.
//!
//! The rows that know are every so many rows, not those of every so many positions in the text. That
//! needs no marks, which would take a fifth of the space and a cache miss at every step. Choosing the
//! sampled rows by their context would save only a fifth of the steps.

use std::hint::select_unpredictable;

use super::{
    Bwt, Edge, MAX_CODE_LEN, NODE_BYTES, PAGE_ROWS, ROWS_PER_SAMPLE, Rows, TO_NODE, TO_START,
};
use crate::succinct::cpu::with_bit_instructions;
use crate::succinct::{Checked, Damage, DigitPlace, check_cancelled, ensure};
use crate::text::blocks::{Block, Blocks, MAX_PIECE, Place};
use crate::timeline::TimelineId;

/// Enough rows that a prefetch has arrived when its row's turn comes again.
const UNDER_WAY: usize = 32;
const CLASSES: usize = ROWS_PER_SAMPLE as usize;

/// The samples that a backward search has passed on its way.
///
/// A step that loses no row keeps the rows in their order, and each in its piece. So wherever a
/// range stood since it last shrank, the samples in it are those of its rows. A long pattern mostly
/// passes a sample of every row, and then locating takes no step.
#[derive(Default)]
pub(in crate::index::hybrid) struct Trail {
    rows: Rows,
    /// By its remainder: a row at which the range has started.
    starts: [u32; CLASSES],
    /// A bit for each of those that is known.
    known: u32,
}

impl Trail {
    #[inline(always)]
    pub fn pass(&mut self, rows: &Rows) {
        let class = rows.start as usize % CLASSES;
        self.known =
            select_unpredictable(rows.len() == self.rows.len(), self.known, 0) | 1 << class;
        (self.starts[class], self.rows) = (rows.start, rows.clone());
    }

    /// For the rows that were passed last.
    #[inline(always)]
    pub fn shortcuts(&self) -> Shortcuts {
        Shortcuts(std::array::from_fn(|remainder| {
            let class = (self.rows.start as usize + CLASSES - remainder) % CLASSES;
            let distance = self.starts[class].wrapping_sub(self.rows.start);
            select_unpredictable(self.known >> class & 1 == 1, distance, 0)
        }))
    }
}

/// By a row's remainder: the wrapping distance to a sampled row of the same piece, or else 0.
#[derive(Default)]
pub(in crate::index::hybrid) struct Shortcuts([u32; CLASSES]);

/// A row on its way down a tree.
#[derive(Clone, Copy, Default)]
struct Walker {
    place: DigitPlace,
    node: u32,
    steps: u32,
}

/// Where a walk ended: at a sampled row, or past the last row by the rank of a piece's start.
#[derive(Clone, Copy, Default)]
struct Arrival {
    row: u32,
    /// The bytes that it stepped back, if it was to go to the start.
    steps: u32,
}

impl Bwt {
    /// The timeline of each row's piece, in no order. A row takes about six steps.
    pub fn timelines(
        &self,
        blocks: &Blocks,
        ranges: &[Rows],
        shortcuts: &Shortcuts,
    ) -> Checked<Vec<TimelineId>> {
        with_bit_instructions(
            #[inline(always)]
            || {
                let mut ends = self.walk::<false>(ranges, shortcuts)?;
                // Sampled rows first, which takes no branch; the two loops after it then need none.
                let mut sampled = 0;
                for at in 0..ends.len() {
                    let row = ends[at].row;
                    self.samples.prefetch((row / ROWS_PER_SAMPLE) as usize);
                    ends.swap(at, sampled);
                    sampled += usize::from(row < self.rows);
                }
                let mut ids = Vec::with_capacity(ends.len());
                for start in &mut ends[sampled..] {
                    start.row = self.piece_starting(*start)?.0;
                }
                for start in &ends[sampled..] {
                    ids.push(blocks.timeline_id(Block(start.row))?);
                }
                for Arrival { row, .. } in &ends[..sampled] {
                    ids.push(
                        TimelineId(self.samples.get((row / ROWS_PER_SAMPLE) as usize)? as u32),
                    );
                }
                Ok(ids)
            },
        )
    }

    /// The place of each row, in no order. A row takes a step for each byte before it in its piece.
    pub fn places(&self, ranges: &[Rows]) -> Checked<Vec<Place>> {
        let ends = with_bit_instructions(
            #[inline(always)]
            || self.walk::<true>(ranges, &Shortcuts::default()),
        )?;
        let place =
            |end: Arrival| Ok(Place { block: self.piece_starting(end)?, offset: end.steps });
        ends.into_iter().map(place).collect()
    }

    /// Takes all rows one byte back. They arrive in `longer`, a range for each byte and page, and the
    /// pieces of those that have no byte before them in `started`.
    pub fn step_back(
        &self,
        rows: Rows,
        longer: &mut Vec<Rows>,
        started: &mut Vec<Block>,
    ) -> Checked<()> {
        let mut open = Vec::with_capacity(8);
        for page in rows.start as usize / PAGE_ROWS..(rows.end as usize).div_ceil(PAGE_ROWS) {
            let first = (page * PAGE_ROWS) as u64;
            let own = first.max(rows.start.into())..(first + PAGE_ROWS as u64).min(rows.end.into());
            open.push((u32::from_le_bytes(*self.roots.array(page * 4)?), own, 0));
        }
        while let Some((node, positions, depth)) = open.pop() {
            ensure(depth < MAX_CODE_LEN)?;
            let mut left = positions.end - positions.start;
            for digit in (0..4).take_while(|_| !positions.is_empty()) {
                let at = node as usize * NODE_BYTES + digit * 8;
                let edge = Edge(u64::from_le_bytes(*self.edges.array(at)?));
                let rank = |position| self.digits.rank(DigitPlace::new(position), digit);
                let (before, after) = (rank(positions.start)?, rank(positions.end)?);
                // Ranks wrap at the size of a page, so a digit that fills one seems to have none.
                let fills_page = positions.end - positions.start == PAGE_ROWS as u64
                    && self.digits.digit_and_rank(DigitPlace::new(positions.start))?.0 == digit;
                let count = match after.wrapping_sub(before) {
                    0 if fills_page => PAGE_ROWS as u64,
                    count => count.into(),
                };
                left = left.checked_sub(count).ok_or(Damage::Shape)?;
                let reached = edge.follow(before)..edge.follow(before) + count;
                match edge.way() {
                    _ if count == 0 => {}
                    TO_START => {
                        for row in reached {
                            started
                                .push(self.piece_starting(Arrival { row: row as u32, steps: 0 })?);
                        }
                    }
                    _ if edge.is_leaf() => {
                        ensure(reached.end <= self.rows.into())?;
                        longer.push(reached.start as u32..reached.end as u32);
                    }
                    _ => open.push((edge.child_of(node), reached, depth + 1)),
                }
                if left == 0 {
                    break;
                }
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn piece_starting(&self, at: Arrival) -> Checked<Block> {
        Ok(Block(self.starts.get(at.row.wrapping_sub(self.rows) as usize)? as u32))
    }

    /// Takes each row back to the start of its piece or, unless `IN_FULL`, to a sample before that.
    #[inline(always)]
    fn walk<const IN_FULL: bool>(
        &self,
        ranges: &[Rows],
        shortcuts: &Shortcuts,
    ) -> Checked<Vec<Arrival>> {
        let count: usize = ranges.iter().map(Rows::len).sum();
        if count == 0 {
            return Ok(Vec::new());
        }
        let (roots, edges) = (self.roots.whole()?.as_chunks().0, self.edges.whole()?.as_chunks().0);
        let root_of =
            |row: u32| u32::from_le_bytes(roots[(row as usize / PAGE_ROWS).min(roots.len() - 1)]);
        // Every step writes an arrival and a walker, and then counts one of the two.
        let (mut ends, mut arrived) = (vec![Arrival::default(); count], 0);
        let (mut walkers, mut live) = ([Walker::default(); UNDER_WAY], 0);
        let mut rows = ranges.iter().cloned().flatten();
        // Only in a damaged file can a row go on past the start of its piece.
        let mut idle_rounds = 0..(MAX_PIECE + 1) * MAX_CODE_LEN;
        while arrived < count {
            check_cancelled()?;
            while live < UNDER_WAY
                && let Some(row) = rows.next()
            {
                let place = DigitPlace::new(row.into());
                walkers[live] = Walker { place, node: root_of(row), steps: 0 };
                ends[arrived].row = row.wrapping_add(shortcuts.0[row as usize % CLASSES]);
                let is_sampled = !IN_FULL && ends[arrived].row.is_multiple_of(ROWS_PER_SAMPLE);
                live += usize::from(!is_sampled);
                arrived += usize::from(is_sampled);
            }
            let mut kept = 0;
            for index in 0..live {
                let Walker { place, node, steps } = walkers[index % UNDER_WAY];
                let (digit, rank) = self.digits.digit_and_rank(place)?;
                let edge = edges.get(node as usize * 4 + digit).ok_or(Damage::Shape)?;
                let edge = Edge(u64::from_le_bytes(*edge));
                let position = edge.follow(rank);
                let (place, row) = (DigitPlace::new(position), position as u32);
                let node = select_unpredictable(edge.is_leaf(), root_of(row), edge.child_of(node));
                self.digits.prefetch(place);
                self.edges.prefetch(node as usize * NODE_BYTES);

                let (goes_on, further) = if IN_FULL {
                    (edge.way() != TO_START, steps.wrapping_add(edge.is_leaf().into()))
                } else {
                    ((row as u8 | TO_NODE) & edge.way() != 0, 0)
                };
                ends[arrived + index - kept] =
                    Arrival { row, steps: if IN_FULL { steps } else { 0 } };
                walkers[kept % UNDER_WAY] = Walker { place, node, steps: further };
                kept += usize::from(goes_on);
            }
            if kept < live {
                idle_rounds.start = 0;
            }
            idle_rounds.next().ok_or(Damage::Shape)?;
            (arrived, live) = (arrived + live - kept, kept);
        }
        Ok(ends)
    }
}
