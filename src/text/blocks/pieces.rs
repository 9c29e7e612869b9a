//! Finds a needle inside the pieces without an index.

use super::{Block, Blocks, Place};
use crate::succinct::Checked;
use crate::text::needle::Needle;

impl Blocks {
    /// Reads all of the distinct text, and visits in order the needle's occurrences inside pieces.
    pub fn scan_pieces(
        &self,
        needle: &Needle,
        mut visit: impl FnMut(Place) -> Checked<()>,
    ) -> Checked<()> {
        let (mut text, mut matches) = (Vec::new(), Vec::new());
        for part in 0..self.scan_parts() {
            let (pieces, base) = self.read_part(part, &mut text)?;
            needle.find_all(&text, |found| matches.push(base + found.start..base + found.end));
            let (mut next, mut span) = (pieces.start, 0..0);
            for found in matches.drain(..) {
                while span.end <= found.start {
                    span = self.piece_starts.span(next)?;
                    next += 1;
                }
                if found.end <= span.end {
                    let offset = found.start.wrapping_sub(span.start) as u32;
                    visit(Place { block: Block(next as u32 - 1), offset })?;
                }
            }
        }
        Ok(())
    }
}
