//! The rows of all strings of one letter and, in a large text, of two.
//!
//! They replace the first steps of a search, which are its dearest: the ends of so wide a range lie in
//! different pages. A pattern that a segment lacks takes only a few more.

use super::Rows;
use super::shape::count_bytes;
use crate::succinct::{Checked, Region, Sink, Source};

/// Pairs are stored if the text has so many rows for each, so they add at most 3% of its length.
const ROWS_PER_PAIR: usize = 128;

pub(super) struct OpeningsBuilder {
    /// The bytes that can be prepended, and the rows of each.
    letters: Vec<(u8, Rows)>,
    /// The rows at which the first byte changes, and the end. Empty if no pairs are stored.
    borders: Vec<u32>,
    /// For each border so far and each letter: the row to which the border steps.
    steps: Vec<u32>,
}

impl OpeningsBuilder {
    pub fn new(letters: Vec<(u8, Rows)>, line_ends: u32, rows: u32) -> OpeningsBuilder {
        let mut borders = Vec::new();
        if letters.len() * letters.len() * ROWS_PER_PAIR <= rows as usize {
            borders.extend(letters.iter().map(|it| it.1.start).chain([line_ends, rows]));
            borders.sort_unstable();
        }
        OpeningsBuilder { letters, borders, steps: Vec::new() }
    }

    /// Takes the symbols of the page at row `first`, and the row to which each would step from there.
    pub fn push_page(&mut self, first: u32, symbols: &[u8], next_rows: &[u32; 256]) {
        let done = self.steps.len() / self.letters.len().max(1);
        for border in self.borders[done..].iter().map(|it| it.saturating_sub(first) as usize) {
            let Some(counts) = symbols.get(..border).map(count_bytes) else { break };
            let bytes = self.letters.iter().map(|it| usize::from(it.0));
            self.steps.extend(bytes.map(|byte| next_rows[byte] + counts[byte]));
        }
    }

    pub fn write(self, sink: &mut Sink) {
        let singles = self.letters.iter().flat_map(|(_, rows)| [rows.start, rows.end]);
        sink.bytes(singles.flat_map(u32::to_le_bytes).collect());
        let count = self.letters.len();
        let pairs = (0..count).flat_map(|letter| self.steps.iter().skip(letter).step_by(count));
        sink.bytes(pairs.flat_map(|row| row.to_le_bytes()).collect());
    }
}

/// Both hold rows in 32 bits.
pub(super) struct Openings {
    /// For each letter: its first row and its end.
    singles: Region,
    /// For each letter: its first row before each letter and before the line break, in the order of
    /// their bytes, and its end.
    pairs: Region,
    letters: usize,
}

#[inline(always)]
fn both(table: &Region, index: usize) -> Checked<[u64; 2]> {
    let word = u64::from_le_bytes(*table.array(index * 4)?);
    Ok([word & u64::from(u32::MAX), word >> 32])
}

impl Openings {
    pub fn open(source: &mut Source, letters: usize) -> Checked<Openings> {
        Ok(Openings { singles: source.region()?, pairs: source.region()?, letters })
    }

    /// The ends of a letter's rows.
    #[inline(always)]
    pub fn single(&self, letter: usize) -> Checked<[u64; 2]> {
        both(&self.singles, 2 * letter)
    }

    pub fn has_pairs(&self) -> bool {
        self.pairs.len() > 0
    }

    /// The ends of the rows of a letter that is followed by the letter `second`, which is `byte`.
    #[inline(always)]
    pub fn pair(&self, first: usize, second: usize, byte: u8) -> Checked<[u64; 2]> {
        both(&self.pairs, first * (self.letters + 2) + second + usize::from(byte > b'\n'))
    }
}
