//! The sorted suffixes of the pieces, from which everything about the rows is built.
//!
//! No byte is free to end a piece. So each ends in a line break, its own or an added one, and then a
//! *marker* that says which. The suffixes that start at markers are sorted too, but are no rows.

use std::ops::Deref;

use libsais::SuffixArrayConstruction;

use super::huge::HugeArray;
use crate::index::Abandoned;
use crate::model::cancellation::Cancelled;
use crate::succinct::cpu::{prefetch, with_bit_instructions};
use crate::support::parallel::join;
use crate::text::blocks::{Block, BlockSet};

/// The markers. Added line breaks sort before real ones.
const ADDED: u8 = 0;
const REAL: u8 = 1;
/// What stands before the first piece, so that it starts as all others do.
const PREAMBLE: [u8; 2] = [b'\n', ADDED];
/// How many rows ahead their text is prefetched.
const AHEAD: usize = 32;
/// Enough work to be worth starting a thread for.
const VISITS_PER_TURN: usize = 4;

/// Which of 32 positions start a piece, and how many pieces start before them.
type Starts = [u32; 2];

#[inline(always)]
fn piece_at(starts: &[Starts], position: u32) -> Block {
    let [bits, before] = starts[position as usize / 32];
    Block(before + (bits << (31 - position % 32)).count_ones() - 1)
}

/// A number for each row.
pub(super) struct ByRow {
    values: HugeArray<u32>,
    len: usize,
}

impl Deref for ByRow {
    type Target = [u32];

    #[inline]
    fn deref(&self) -> &[u32] {
        &self.values[..self.len]
    }
}

pub(super) struct Suffixes {
    text: HugeArray<u8>,
    positions: ByRow,
    starts: HugeArray<Starts>,
}

impl Suffixes {
    pub fn sort(set: &BlockSet) -> Result<Suffixes, Abandoned> {
        let is_open = |piece: &Block| !set.bytes(*piece).ends_with(b"\n");
        let added = PREAMBLE.len() + set.pieces().len() + set.pieces().filter(is_open).count();
        let len = set.text.len() + added;
        let (mut text, mut starts) =
            (HugeArray::zeroed(len), HugeArray::<Starts>::zeroed(len / 32 + 1));
        let mut append = |at: usize, bytes: &[u8]| {
            text[at..][..bytes.len()].copy_from_slice(bytes);
            at + bytes.len()
        };
        let mut at = append(0, &PREAMBLE);
        for piece in set.pieces() {
            starts[at / 32][0] |= 1 << (at % 32);
            at = append(at, set.bytes(piece));
            at = append(at, if is_open(&piece) { &[b'\n', ADDED] } else { &[REAL] });
        }
        let mut pieces = 0;
        for [bits, before] in starts.iter_mut() {
            (*before, pieces) = (pieces, pieces + bits.count_ones());
        }
        let mut values = HugeArray::<u32>::zeroed(len);
        let sorting = SuffixArrayConstruction::for_text(&text[..])
            .in_borrowed_buffer::<i32>(bytemuck::cast_slice_mut(&mut values));
        sorting.single_threaded().run()?;
        Ok(Suffixes { text, positions: ByRow { values, len }, starts })
    }

    /// Drops the suffixes that are no rows, and shows the rows to `visit`, so many at a time: the
    /// byte before each, which is a line break at a piece's start, and the pieces that start there.
    pub fn settle_rows(
        &mut self,
        at_a_time: usize,
        mut visit: impl FnMut(&[u8], &[Block]) -> Result<(), Cancelled> + Send,
    ) -> Result<(), Cancelled> {
        let (mut read, mut settled) = (0, Vec::new());
        let end = std::mem::take(&mut self.positions.len);
        // Another thread visits what is settled, while this one waits for the text of the next rows.
        while read < end || !settled.is_empty() {
            let earlier: Vec<(Vec<u8>, Vec<Block>)> = settled;
            let next = std::iter::from_fn(|| self.settle(&mut read, at_a_time));
            let outcome;
            (settled, outcome) = join(
                earlier.len() * at_a_time,
                || next.take(VISITS_PER_TURN).collect(),
                || earlier.iter().try_for_each(|(symbols, pieces)| visit(symbols, pieces)),
            );
            outcome?;
        }
        Ok(())
    }

    /// Makes up to `most` more rows of the suffixes from `next` on.
    fn settle(&mut self, next: &mut usize, most: usize) -> Option<(Vec<u8>, Vec<Block>)> {
        let (text, first) = (&self.text[..], self.positions.len);
        let positions = &mut self.positions.values[..];
        let (mut symbols, mut read, mut rows) = (vec![0; most.min(text.len())], *next, first);
        while rows - first < symbols.len() && read < positions.len() {
            let ahead = positions.get(read + AHEAD).map_or(0, |&it| it as usize);
            prefetch(text.as_ptr().wrapping_add(ahead).wrapping_sub(1));
            let position = positions[read];
            read += 1;
            if let [.., second_last, last] = text[..position as usize]
                && last != b'\n'
            {
                symbols[rows - first] = if second_last == b'\n' { b'\n' } else { last };
                positions[rows] = position;
                rows += 1;
            }
        }
        symbols.truncate(rows - first);
        let starting = memchr::memchr_iter(b'\n', &symbols).map(|at| positions[first + at]);
        let pieces = starting.map(|position| piece_at(&self.starts, position)).collect();
        (*next, self.positions.len) = (read, rows);
        (rows > first).then_some((symbols, pieces))
    }

    pub fn rows(&self) -> usize {
        self.positions.len
    }

    /// Starts to load a row's text, if there is such a row.
    #[inline]
    pub fn prefetch(&self, row: usize) {
        let position = self.positions.get(row).map_or(0, |&it| it as usize);
        prefetch(self.text.as_ptr().wrapping_add(position));
    }

    /// How many bytes two rows have in common at their starts.
    pub fn shared(&self, rows: [usize; 2]) -> usize {
        let [left, right] = rows.map(|row| &self.text[self.positions[row] as usize..]);
        let len = left.iter().zip(right).take_while(|(a, b)| a == b && **a != b'\n').count();
        let ends_line = |text: &[u8]| text[len..].starts_with(&[b'\n', REAL]);
        len + usize::from(ends_line(left) && ends_line(right))
    }

    /// The number of the timeline of each row's piece, in place of its position.
    pub fn into_timelines(self, set: &BlockSet) -> ByRow {
        let Suffixes { text, mut positions, starts } = self;
        drop(text);
        let convert = |all: &mut [u32]| {
            // Two short loops, in each of which many cache misses overlap.
            for rows in all.chunks_mut(4096) {
                let starts = &starts[..];
                with_bit_instructions(
                    #[inline(always)]
                    || {
                        for row in &mut *rows {
                            *row = piece_at(starts, *row).0;
                        }
                    },
                );
                rows.iter_mut().for_each(|row| *row = set.timeline_ids[*row as usize].0);
            }
        };
        let (low, high) = positions.values[..positions.len].split_at_mut(positions.len / 2);
        join(high.len(), || convert(low), || convert(high));
        positions
    }
}
