//! Codes text by the longest phrase of a dictionary at each place.
//!
//! The phrases form a trie, kept as a double array: a node's child for a byte lies at the node's
//! base plus that byte, so a step is one load.

use std::collections::VecDeque;
use std::hint::select_unpredictable;

use super::phrase::Phrase;

/// The cells past the highest base that any node's children can need.
const MARGIN: usize = 3 * 256;
/// A free cell further than this from the end is given up, so that finding a base stays quick.
const SEARCHED: usize = MARGIN + 512;

#[derive(Clone, Copy, Default)]
struct Cell {
    /// No two nodes have the same, apart from 0 for those without children.
    base: u32,
    /// The code of the phrase that ends here; 0 for none, or for a single byte.
    code: u16,
    /// One more than the byte that leads here; 0 in a free cell.
    label: u16,
}

pub(super) struct Encoder {
    /// The first 256 are the single bytes. Their labels are left out, so nothing leads to them.
    cells: Vec<Cell>,
}

impl Encoder {
    /// The first 256 phrases must be the single bytes.
    pub fn new(phrases: &[Phrase]) -> Encoder {
        let mut sorted: Vec<(&[u8], u16)> = phrases.iter().map(Phrase::bytes).zip(0..).collect();
        sorted.sort_unstable();
        let (mut cells, mut is_base) = (vec![Cell::default(); MARGIN], vec![false; MARGIN]);
        // Each node's cell, its length, and the phrases that start with it.
        let mut open: VecDeque<_> =
            (0..).zip(sorted.chunk_by(|a, b| a.0[0] == b.0[0])).map(|it| (it.0, 1, it.1)).collect();
        let (mut first_free, mut children) = (256, Vec::new());
        while let Some((cell, len, mut below)) = open.pop_front() {
            if below[0].0.len() == len {
                (cells[cell].code, below) = (below[0].1, &below[1..]);
            }
            let same = below.chunk_by(|a, b| a.0[len] == b.0[len]);
            children.clear();
            children.extend(same.map(|same| (usize::from(same[0].0[len]), same)));
            let Some(&(lowest, _)) = children.first() else { continue };

            first_free = first_free.max(cells.len().saturating_sub(SEARCHED));
            while cells[first_free].label != 0 {
                first_free += 1;
            }
            let mut base = first_free - lowest;
            while is_base[base] || children.iter().any(|child| cells[base + child.0].label != 0) {
                base += 1;
            }
            cells.resize(cells.len().max(base + MARGIN), Cell::default());
            is_base.resize(cells.len(), false);
            (cells[cell].base, is_base[base]) = (base as u32, true);
            for &(byte, same) in &children {
                cells[base + byte].label = byte as u16 + 1;
                open.push_back((base + byte, len + 1, same));
            }
        }
        Encoder { cells }
    }

    pub fn encode(&self, mut text: &[u8], codes: &mut Vec<u16>) {
        while let Some((&first, rest)) = text.split_first() {
            let (mut cell, mut longest) = (self.cells[usize::from(first)], (u16::from(first), 1));
            for (len, &byte) in (2..).zip(rest) {
                cell = self.cells[cell.base as usize + usize::from(byte)];
                if cell.label != u16::from(byte) + 1 {
                    break;
                }
                longest = select_unpredictable(cell.code != 0, (cell.code, len), longest);
            }
            codes.push(longest.0);
            text = &text[longest.1..];
        }
    }
}
