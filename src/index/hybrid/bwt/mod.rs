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
mod openings;
mod shape;

use std::ops::Range;

use crate::succinct::{
    Checked, Damage, DigitPlace, PackedInts, RankDigits, Region, Source, WholeRegion, ensure,
};
pub(super) use build::BwtBuilder;
pub(super) use locate::{Shortcuts, Trail};
use openings::Openings;

pub(super) const PAGE_ROWS: usize = 1 << 16;
/// Every so many rows know their piece's timeline. Sampling rows, and not positions in the text,
/// needs no marks, which would take a fifth of the space and a cache miss at every step.
const ROWS_PER_SAMPLE: u32 = 8;
/// No Huffman code with four digits is longer for the symbols of one page.
const MAX_CODE_LEN: usize = 15;
/// Marks an entry for a byte that its page lacks. It holds a row, in place of a code.
const ABSENT: u32 = 1 << 31;
const PIECE_START: u8 = b'\n';
const NODE_BYTES: usize = 4 * size_of::<Edge>();

/// The rows that start with some string.
pub(crate) type Rows = Range<u32>;

/// Where the digits of one value lead from a node of a tree: `first << 24 | way << 16 | rank`.
///
/// `first` is the child's first position among the digits, or a leaf's first row, and `rank` is the
/// digit's at the start of the node. The *way* is [`TO_NODE`] plus how many nodes later the child
/// comes, [`TO_ROW`] or [`TO_START`].
#[derive(Clone, Copy)]
struct Edge(u64);

/// Each way is also a mask, which turns a position into zero if a sample lies there.
const TO_NODE: u8 = 0x80;
const TO_ROW: u8 = ROWS_PER_SAMPLE as u8 - 1;
const TO_START: u8 = 0;

impl Edge {
    fn new(first: u64, way: u8, rank: u16) -> Edge {
        Edge(first << 24 | u64::from(way) << 16 | u64::from(rank))
    }

    #[inline(always)]
    fn way(self) -> u8 {
        (self.0 >> 16) as u8
    }

    #[inline(always)]
    fn is_leaf(self) -> bool {
        self.way() < TO_NODE
    }

    #[inline(always)]
    fn child_of(self, node: u32) -> u32 {
        node.wrapping_add((self.way() & !TO_NODE).into())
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
    /// How many different bytes can be prepended. A line break is none, so there are fewer than 256.
    letters: usize,
    /// For each byte up to the highest of those: its place among them, or 255.
    letter_of: Region,
    openings: Openings,
    /// For each page and letter, in 32 bits: the code, first digit lowest.
    codes: Region,
    /// For each page, in 32 bits: the number of its root.
    roots: WholeRegion,
    /// Four for each node.
    edges: WholeRegion,
    /// Those of all roots come first, so a row is also its own position in its root.
    digits: RankDigits,
    /// The timeline of each sampled row's piece.
    samples: PackedInts,
    /// The pieces, in the order of the rows at which they start.
    starts: PackedInts,
}

impl Bwt {
    pub fn open(source: &mut Source) -> Checked<Bwt> {
        let (rows, line_ends) = (source.count()?, source.count()?..source.count()?);
        let (letters, letter_of) = (source.count()?, source.region()?);
        let (openings, codes) = (Openings::open(source, letters)?, source.region()?);
        let (roots, edges, digits) =
            (source.region()?, source.region()?, RankDigits::open(source)?);
        ensure(rows as u64 <= digits.capacity().min(ABSENT.into()) && letters < 256)?;
        ensure(line_ends.start <= line_ends.end && line_ends.end <= rows)?;
        ensure(roots.len() == (rows / PAGE_ROWS + 1) * 4)?;
        Ok(Bwt {
            rows: rows as u32,
            line_ends: line_ends.start as u32..line_ends.end as u32,
            letters,
            letter_of,
            openings,
            codes,
            roots: roots.into(),
            edges: edges.into(),
            digits,
            samples: PackedInts::open(source)?,
            starts: PackedInts::open(source)?,
        })
    }

    /// The rows of the empty string.
    pub fn all(&self) -> Rows {
        0..self.rows
    }

    /// The first step of a backward search. Only it can take a line break, which ends its piece.
    #[inline(always)]
    pub fn rows_of(&self, byte: u8) -> Checked<Rows> {
        let Some(letter) = self.letter(byte)? else {
            return Ok(if byte == b'\n' { self.line_ends.clone() } else { 0..0 });
        };
        self.checked_rows(self.openings.single(letter)?)
    }

    /// The first two steps at once, if they are stored.
    #[inline(always)]
    pub fn rows_of_pair(&self, [first, second]: [u8; 2]) -> Checked<Option<Rows>> {
        match (self.letter(first)?, self.letter(second)?) {
            (Some(first), Some(letter)) if self.openings.has_pairs() => {
                self.checked_rows(self.openings.pair(first, letter, second)?).map(Some)
            }
            _ => Ok(None),
        }
    }

    #[inline(always)]
    fn letter(&self, byte: u8) -> Checked<Option<usize>> {
        if usize::from(byte) >= self.letter_of.len() {
            return Ok(None);
        }
        let letter = usize::from(self.letter_of.array::<1>(byte.into())?[0]);
        Ok((letter < self.letters).then_some(letter))
    }

    #[inline(always)]
    fn checked_rows(&self, [start, end]: [u64; 2]) -> Checked<Rows> {
        ensure(start <= end && end <= u64::from(self.rows))?;
        Ok(start as u32..end as u32)
    }

    /// Each later step: from the rows of a string to those of `byte` and that string.
    /// Call it within [`with_bit_instructions`](crate::succinct::cpu::with_bit_instructions).
    #[inline(always)]
    pub fn prepend(&self, byte: u8, rows: Rows) -> Checked<Rows> {
        let Some(letter) = self.letter(byte)? else { return Ok(0..0) };
        if (rows.start ^ rows.end) < PAGE_ROWS as u32 {
            return self.checked_rows(self.descend(letter, [rows.start, rows.end])?);
        }
        self.digits.prefetch(DigitPlace::new(rows.end.into()));
        self.codes.prefetch((rows.end as usize / PAGE_ROWS * self.letters + letter) * 4);
        let [start] = self.descend(letter, [rows.start])?;
        self.checked_rows([start, self.descend(letter, [rows.end])?[0]])
    }

    /// For a row, or both ends of a range in one page: where the first row from each on whose symbol
    /// is `letter` steps to.
    #[inline(always)]
    fn descend<const N: usize>(&self, letter: usize, rows: [u32; N]) -> Checked<[u64; N]> {
        let page = rows[0] as usize / PAGE_ROWS;
        let mut node = u32::from_le_bytes(*self.roots.array(page * 4)?);
        let mut positions = rows.map(u64::from);
        // These wait for the code, which is as likely to miss the cache as they are.
        self.digits.prefetch(DigitPlace::new(positions[0]));
        self.edges.prefetch(node as usize * NODE_BYTES);
        let mut code = u32::from_le_bytes(*self.codes.array((page * self.letters + letter) * 4)?);
        if code & ABSENT != 0 {
            return Ok([(code - ABSENT).into(); N]);
        }
        for _ in 0..MAX_CODE_LEN {
            let digit = code as usize % 4;
            let at = node as usize * NODE_BYTES + digit * 8;
            let edge = Edge(u64::from_le_bytes(*self.edges.array(at)?));
            let ranks = match positions[..] {
                [start, end] => self.digits.ranks([start, end], digit)?,
                _ => [self.digits.rank(DigitPlace::new(positions[0]), digit)?; 2],
            };
            positions = std::array::from_fn(|at| edge.follow(ranks[at]));
            if edge.is_leaf() {
                return Ok(positions);
            }
            (node, code) = (edge.child_of(node), code / 4);
        }
        Err(Damage::Shape)
    }
}
