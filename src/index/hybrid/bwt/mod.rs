//! The Burrows-Wheeler transform of the pieces, as an FM-index. See Gagie, Navarro and Prezza,
//! "Optimal-time text indexing in BWT-runs bounded space", §2.4.
//!
//! A *row* is a suffix of a piece, in sorted order, and its symbol is the byte before it. A piece has
//! a line break only at its end, so that byte is free to stand for "the piece starts here".
//!
//! Every 65,536 rows, a *page*, have a wavelet tree of their own, shaped by a Huffman code with four
//! digits. Neighbouring rows have like symbols, so a step reads about two cache lines. A tree's
//! leaves lead straight to the rows that are one byte longer.

mod build;
mod locate;
mod shape;

use std::ops::Range;

use crate::succinct::{
    Checked, Damage, DigitPlace, PackedInts, RankDigits, Region, Source, ensure,
};
pub(super) use build::BwtBuilder;

pub(super) const PAGE_ROWS: usize = 1 << 16;
/// Every so many rows know their piece, and so does every row at which a piece starts.
const ROWS_PER_SAMPLE: u32 = 8;
/// No Huffman code with four digits is longer for the symbols of one page.
const MAX_CODE_LEN: usize = 15;
/// Marks an entry for a byte that its page lacks. It holds a row, in place of a code.
const ABSENT: u32 = 1 << 31;
const PIECE_START: u8 = b'\n';

/// The rows that start with some string.
pub(crate) type Rows = Range<u32>;

/// Where the digits of one value lead from a node of a tree.
#[derive(Clone, Copy)]
struct Edge(u64);

impl Edge {
    /// `first` is the child's first position among the digits, or a leaf's first row. `rank` is
    /// the digit's at the start of the node. The child comes `distance` nodes later; 0 for a leaf.
    fn new(first: u64, distance: u8, rank: u16) -> Edge {
        Edge(first << 24 | u64::from(distance) << 16 | u64::from(rank))
    }

    #[inline(always)]
    fn distance(self) -> usize {
        usize::from((self.0 >> 16) as u8)
    }

    /// The position or row to which the digit of this rank goes.
    #[inline(always)]
    fn follow(self, rank: u16) -> u64 {
        (self.0 >> 24) + u64::from(rank.wrapping_sub(self.0 as u16))
    }
}

pub(crate) struct Bwt {
    rows: u32,
    /// The rows that start with a line break.
    line_ends: Rows,
    /// How many different symbols there are.
    letters: usize,
    /// For each byte, in 16 bits: its place among those, if it has one.
    letter_of: Region,
    /// For each page and letter, in 32 bits: the code, first digit lowest.
    codes: Region,
    /// For each page: `first position of its root << 24 | number of its root`.
    roots: Region,
    /// Four for each node.
    edges: Region,
    digits: RankDigits,
    /// The pieces of the sampled rows, then those of the pieces' starts in row order.
    samples: PackedInts,
}

/// The node at the top of a row's tree, and the row's position among its digits.
#[inline(always)]
fn enter(root: u64, row: u32) -> (usize, u64) {
    ((root & 0xff_ffff) as usize, (root >> 24) + u64::from(row) % PAGE_ROWS as u64)
}

impl Bwt {
    pub fn open(source: &mut Source) -> Checked<Bwt> {
        let (rows, line_ends) = (source.count()?, source.count()?..source.count()?);
        let (letters, letter_of, codes) = (source.count()?, source.region()?, source.region()?);
        let (roots, edges, digits) =
            (source.region()?, source.region()?, RankDigits::open(source)?);
        ensure(rows as u64 <= digits.capacity().min(ABSENT.into()) && letters <= 256)?;
        ensure(line_ends.start <= line_ends.end && line_ends.end <= rows)?;
        ensure(roots.len() == (rows / PAGE_ROWS + 1) * 8)?;
        Ok(Bwt {
            rows: rows as u32,
            line_ends: line_ends.start as u32..line_ends.end as u32,
            letters,
            letter_of,
            codes,
            roots,
            edges,
            digits,
            samples: PackedInts::open(source)?,
        })
    }

    /// The rows of the empty string.
    pub fn all(&self) -> Rows {
        0..self.rows
    }

    /// One step of a backward search: from the rows of a string to those of `byte` and that string.
    /// Call it within [`with_bit_instructions`](crate::succinct::cpu::with_bit_instructions).
    #[inline(always)]
    pub fn prepend(&self, byte: u8, rows: Rows) -> Checked<Rows> {
        if byte == b'\n' {
            // Nothing follows a line break in its piece.
            return Ok(if rows == self.all() { self.line_ends.clone() } else { 0..0 });
        }
        let letter = usize::from(u16::from_le_bytes(*self.letter_of.array(2 * usize::from(byte))?));
        if letter >= self.letters {
            return Ok(0..0);
        }
        let [start, end] = if (rows.start ^ rows.end) < PAGE_ROWS as u32 {
            self.descend(letter, [rows.start, rows.end])?
        } else {
            [self.descend(letter, [rows.start])?[0], self.descend(letter, [rows.end])?[0]]
        };
        ensure(start <= end && end <= u64::from(self.rows))?;
        Ok(start as u32..end as u32)
    }

    /// For rows of one page: where the first row from each on whose symbol is `letter` steps to.
    #[inline(always)]
    fn descend<const N: usize>(&self, letter: usize, rows: [u32; N]) -> Checked<[u64; N]> {
        let page = rows[0] as usize / PAGE_ROWS;
        let root = self.roots.word(page)?;
        let (mut node, mut positions) = (enter(root, 0).0, rows.map(|row| enter(root, row).1));
        // The code is as likely to miss the cache as the digits are.
        self.digits.prefetch(DigitPlace::new(positions[0]));
        let mut code = u32::from_le_bytes(*self.codes.array((page * self.letters + letter) * 4)?);
        if code & ABSENT != 0 {
            return Ok([(code - ABSENT).into(); N]);
        }
        for _ in 0..MAX_CODE_LEN {
            let digit = code as usize % 4;
            let edge = self.edge(node, digit)?;
            for position in &mut positions {
                *position = edge.follow(self.digits.rank(DigitPlace::new(*position), digit)?);
            }
            if edge.distance() == 0 {
                return Ok(positions);
            }
            (node, code) = (node + edge.distance(), code / 4);
        }
        Err(Damage::Shape)
    }

    #[inline(always)]
    fn edge(&self, node: usize, digit: usize) -> Checked<Edge> {
        Ok(Edge(u64::from_le_bytes(*self.edges.array((node * 4 + digit) * 8)?)))
    }
}
