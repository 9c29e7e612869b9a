//! Writes the transform a page at a time, so that it is never whole in memory uncompressed.

use super::openings::OpeningsBuilder;
use super::shape::{Branch, Node, Shape, count_bytes};
use super::{
    ABSENT, Edge, PAGE_ROWS, PIECE_START, ROWS_PER_SAMPLE, Rows, TO_NODE, TO_ROW, TO_START,
};
use crate::succinct::{PackedInts, PackedIntsBuilder, RankDigitsBuilder, Sink};
use crate::text::blocks::{Block, BlockSet};

pub(in crate::index::hybrid) struct BwtBuilder {
    rows: u32,
    line_ends: Rows,
    /// The bytes that can be prepended.
    letters: Vec<u8>,
    openings: OpeningsBuilder,
    /// For each symbol: the row to which its next occurrence steps. Pieces' starts step past the
    /// last row, which tells them from rows.
    next_rows: [u32; 256],
    codes: Vec<u8>,
    roots: Vec<u8>,
    edges: Vec<u64>,
    /// The digits of the roots, and of the nodes below them.
    digits: RankDigitsBuilder,
    below: RankDigitsBuilder,
    starts: PackedIntsBuilder,
}

impl BwtBuilder {
    /// For the rows of a set's pieces. Each piece ends in a row that sorts as a line break: first
    /// those of pieces without one, then the others.
    pub fn new(set: &BlockSet) -> BwtBuilder {
        let (mut counts, pieces) = (count_bytes(&set.text), set.pieces().len() as u32);
        let breaks = std::mem::replace(&mut counts[usize::from(b'\n')], pieces);
        let mut rows = 0;
        let mut next_rows = counts.map(|count| {
            rows += count;
            rows - count
        });
        let end = std::mem::replace(&mut next_rows[usize::from(PIECE_START)], rows) + pieces;
        let is_letter = |&byte: &u8| byte != PIECE_START && counts[usize::from(byte)] > 0;
        let letters: Vec<u8> = (0..=u8::MAX).filter(is_letter).collect();
        let rows_of = |&byte: &u8| {
            let start = next_rows[usize::from(byte)];
            (byte, start..start + counts[usize::from(byte)])
        };
        BwtBuilder {
            rows,
            line_ends: end.saturating_sub(breaks)..end,
            openings: OpeningsBuilder::new(
                letters.iter().map(rows_of).collect(),
                end - pieces,
                rows,
            ),
            letters,
            next_rows,
            codes: Vec::new(),
            roots: Vec::new(),
            edges: Vec::new(),
            digits: RankDigitsBuilder::default(),
            below: RankDigitsBuilder::default(),
            starts: PackedIntsBuilder::new(pieces as usize, pieces.saturating_sub(1).into()),
        }
    }

    /// Adds the next page: each row's symbol, and the pieces that start at its rows. Only the last
    /// page may be short.
    pub fn push_page(&mut self, symbols: &[u8], starts: &[Block]) {
        starts.iter().for_each(|piece| self.starts.push(piece.0.into()));
        let counts = count_bytes(symbols);
        let shape = Shape::new(&counts);
        for byte in self.letters.iter().map(|&byte| usize::from(byte)) {
            let absent = ABSENT | self.next_rows[byte];
            self.codes
                .extend(if counts[byte] > 0 { shape.codes[byte] } else { absent }.to_le_bytes());
        }
        self.openings.push_page(self.digits.position() as u32, symbols, &self.next_rows);
        self.push_tree(&shape, symbols);
        self.next_rows.iter_mut().zip(counts).for_each(|(row, count)| *row += count);
    }

    fn push_tree(&mut self, shape: &Shape, symbols: &[u8]) {
        self.roots.extend((self.edges.len() as u32 / 4).to_le_bytes());
        let mut end = RankDigitsBuilder::position_after(self.rows.into()) + self.below.position();
        let start_of = |node: &Node| {
            end += node.len as u64;
            end - node.len as u64
        };
        let starts: Vec<u64> =
            [0].into_iter().chain(shape.nodes[1..].iter().map(start_of)).collect();
        // For each node: its depth, and the symbols that pass through it.
        let mut waiting = vec![(0, Vec::new()); starts.len()];
        waiting[0].1 = symbols.to_vec();
        for (index, node) in shape.nodes.iter().enumerate() {
            let (depth, symbols) = std::mem::take(&mut waiting[index]);
            let digit_of = shape.codes.map(|code| (code >> (2 * depth)) as u8 % 4);
            let digits: Vec<u8> = symbols.iter().map(|&byte| digit_of[usize::from(byte)]).collect();
            let level = if index == 0 { &mut self.digits } else { &mut self.below };
            for ((digit, branch), rank) in (0..).zip(node.branches).zip(level.ranks()) {
                let edge = match branch {
                    Branch::Unused => Edge::new(0, TO_ROW, rank),
                    Branch::Leaf(byte) => {
                        let way = if byte == PIECE_START { TO_START } else { TO_ROW };
                        Edge::new(self.next_rows[usize::from(byte)].into(), way, rank)
                    }
                    Branch::Node(child) => {
                        let len = shape.nodes[child].len;
                        waiting[child] = (depth + 1, with_digit(&symbols, &digits, digit, len));
                        Edge::new(starts[child], TO_NODE + (child - index) as u8, rank)
                    }
                };
                self.edges.push(edge.0);
            }
            level.extend(&digits);
        }
    }

    /// Takes the timeline of each row's piece.
    pub fn write(mut self, sink: &mut Sink, timelines: &[u32]) {
        // The end of the rows lies in a page too.
        if (self.rows as usize).is_multiple_of(PAGE_ROWS) {
            self.push_page(&[], &[]);
        }
        let mut letter_of =
            vec![u8::MAX; self.letters.last().map_or(0, |&last| usize::from(last) + 1)];
        (0..=u8::MAX)
            .zip(&self.letters)
            .for_each(|(letter, &byte)| letter_of[usize::from(byte)] = letter);
        for number in [self.rows, self.line_ends.start, self.line_ends.end] {
            sink.number(number.into());
        }
        sink.count(self.letters.len());
        sink.bytes(letter_of);
        self.openings.write(sink);
        sink.bytes(self.codes);
        sink.bytes(self.roots);
        sink.words(self.edges);
        self.digits.append(self.below);
        self.digits.write(sink);
        let samples = timelines.iter().step_by(ROWS_PER_SAMPLE as usize);
        PackedInts::write(sink, samples.map(|&id| id.into()));
        self.starts.write(sink);
    }
}

/// The `len` symbols whose digit is `wanted`.
fn with_digit(symbols: &[u8], digits: &[u8], wanted: u8, len: usize) -> Vec<u8> {
    let (mut chosen, mut at) = (vec![0; len + 1], 0);
    // Without a branch: a symbol with another digit is overwritten by the next.
    for (&symbol, &digit) in symbols.iter().zip(digits) {
        chosen[at] = symbol;
        at += usize::from(digit == wanted);
    }
    chosen.truncate(len);
    chosen
}
