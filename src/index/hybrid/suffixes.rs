//! The sorted suffixes of the pieces, from which everything about the rows is built.
//!
//! No byte is free to end a piece. So each ends in a line break, its own or an added one, and then a
//! *marker* that says which. The suffixes that start at markers are sorted too, but are no rows.

use libsais::SuffixArrayConstruction;

use crate::succinct::cpu::{prefetch, with_bit_instructions};
use crate::support::stop::Stopped;
use crate::text::blocks::{Block, BlockSet};

/// The markers. Added line breaks sort before real ones.
const ADDED: u8 = 0;
const REAL: u8 = 1;
/// What stands before the first piece, so that it starts as all others do.
const PREAMBLE: [u8; 2] = [b'\n', ADDED];
/// How many rows ahead the text is prefetched.
const AHEAD: usize = 24;

/// Which of 32 positions start a piece, and how many pieces start before them.
#[derive(Clone, Copy, Default)]
struct Starts {
    bits: u32,
    before: u32,
}

pub(super) struct Suffixes {
    text: Vec<u8>,
    /// Each row's position in the text.
    positions: Vec<i32>,
    starts: Vec<Starts>,
}

impl Suffixes {
    pub fn sort(set: &BlockSet) -> Result<Suffixes, Stopped> {
        let is_open = |piece: &Block| !set.bytes(*piece).ends_with(b"\n");
        let added = PREAMBLE.len() + set.pieces().len() + set.pieces().filter(is_open).count();
        let mut text = Vec::with_capacity(set.text.len() + added);
        let mut starts = vec![Starts::default(); text.capacity() / 32 + 1];
        text.extend(PREAMBLE);
        for piece in set.pieces() {
            starts[text.len() / 32].bits |= 1 << (text.len() % 32);
            text.extend_from_slice(set.bytes(piece));
            text.extend_from_slice(if is_open(&piece) { &[b'\n', ADDED] } else { &[REAL] });
        }
        starts.iter_mut().fold(0, |before, starts| {
            starts.before = before;
            before + starts.bits.count_ones()
        });
        // The input is valid, so libsais can only have run out of memory. The build is given up,
        // and its versions stay in the backlog.
        let sorting = SuffixArrayConstruction::for_text(&text).in_owned_buffer32();
        let positions = sorting.single_threaded().run().map_err(|_| Stopped)?.into_vec();
        Ok(Suffixes { text, positions, starts })
    }

    /// Drops the suffixes that are no rows, and shows the rows to `visit`, so many at a time: the
    /// byte before each, which is a line break at a piece's start, and its piece.
    pub fn settle_rows(
        &mut self,
        at_a_time: usize,
        mut visit: impl FnMut(&[u8], &[Block]) -> Result<(), Stopped>,
    ) -> Result<(), Stopped> {
        let (mut symbols, mut pieces) = (Vec::new(), Vec::new());
        let (mut read, mut rows) = (0, 0);
        while read < self.positions.len() {
            symbols.clear();
            pieces.clear();
            with_bit_instructions(
                #[inline(always)]
                || {
                    while symbols.len() < at_a_time && read < self.positions.len() {
                        let ahead = self.positions.get(read + AHEAD).map_or(0, |&it| it as usize);
                        prefetch(self.text.as_ptr().wrapping_add(ahead).wrapping_sub(1));
                        prefetch(self.starts.as_ptr().wrapping_add(ahead / 32));
                        let position = self.positions[read] as usize;
                        read += 1;
                        if let [.., second_last, last] = self.text[..position]
                            && last != b'\n'
                        {
                            symbols.push(if second_last == b'\n' { b'\n' } else { last });
                            pieces.push(self.piece_at(position));
                            self.positions[rows] = position as i32;
                            rows += 1;
                        }
                    }
                },
            );
            if !symbols.is_empty() {
                visit(&symbols, &pieces)?;
            }
        }
        self.positions.truncate(rows);
        Ok(())
    }

    pub fn rows(&self) -> usize {
        self.positions.len()
    }

    #[inline(always)]
    fn piece_at(&self, position: usize) -> Block {
        let Starts { bits, before } = self.starts[position / 32];
        Block(before + (bits << (31 - position % 32)).count_ones() - 1)
    }

    #[inline]
    pub fn piece(&self, row: usize) -> Block {
        self.piece_at(self.positions[row] as usize)
    }

    /// How many bytes two rows have in common at their starts.
    pub fn shared(&self, rows: [usize; 2]) -> usize {
        let [left, right] = rows.map(|row| &self.text[self.positions[row] as usize..]);
        let len = left.iter().zip(right).take_while(|(a, b)| a == b && **a != b'\n').count();
        let ends_line = |text: &[u8]| text[len..].starts_with(&[b'\n', REAL]);
        len + usize::from(ends_line(left) && ends_line(right))
    }
}
