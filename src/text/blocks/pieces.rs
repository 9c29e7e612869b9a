//! What an index of the pieces' text asks of the blocks: matches inside pieces, and their timelines.

use super::{Block, Blocks, Place};
use crate::succinct::cpu::with_bit_instructions;
use crate::succinct::{Checked, Damage};
use crate::text::needle::Needle;
use crate::timeline::Gathered;

/// Pieces are read so many at a time, so that their cache misses overlap.
const BATCH: usize = 256;

impl Blocks {
    /// Adds each block's timeline to `sum`, as often as the block is listed.
    pub fn gather(&self, blocks: Vec<Block>, sum: &mut Gathered) -> Checked<()> {
        with_bit_instructions(
            #[inline(always)]
            || {
                let ids = blocks.into_iter().map(|block| self.timeline_id(block));
                self.timelines().add_each(ids.collect::<Checked<_>>()?, sum)
            },
        )
    }

    /// Reads some pieces, and visits the needle's occurrences inside each.
    pub fn find_in_pieces(
        &self,
        pieces: &[Block],
        needle: &Needle,
        mut visit: impl FnMut(Place),
    ) -> Checked<()> {
        let (mut spans, mut text) = (Vec::new(), Vec::new());
        for pieces in pieces.chunks(BATCH) {
            spans.clear();
            text.clear();
            for piece in pieces {
                spans.push(self.piece_starts.span(piece.index())?);
            }
            self.text.read_all(&spans, &mut text)?;
            let mut lens = pieces.iter().zip(&spans).map(|(&piece, span)| Ok((piece, span.len())));
            find_within(needle, &text, || lens.next().ok_or(Damage::Shape)?, &mut visit)?;
        }
        Ok(())
    }

    /// Reads all of the distinct text, and visits in order the needle's occurrences inside pieces.
    pub fn scan_pieces(&self, needle: &Needle, mut visit: impl FnMut(Place)) -> Checked<()> {
        let mut text = Vec::new();
        for part in 0..self.scan_parts() {
            let (mut pieces, _) = self.read_part(part, &mut text)?;
            let next_piece = || {
                let piece = pieces.next().ok_or(Damage::Shape)?;
                Ok((Block(piece as u32), self.piece_starts.span(piece)?.len()))
            };
            find_within(needle, &text, next_piece, &mut visit)?;
        }
        Ok(())
    }
}

/// Searches pieces that lie end to end in `text`, and visits the matches that stay inside one.
/// `next_piece` gives each piece in turn, with its length.
fn find_within(
    needle: &Needle,
    text: &[u8],
    mut next_piece: impl FnMut() -> Checked<(Block, usize)>,
    visit: &mut impl FnMut(Place),
) -> Checked<()> {
    let (mut block, mut span, mut outcome) = (Block(0), 0..0, Ok(()));
    needle.find_all(text, |found| {
        while span.end <= found.start && outcome.is_ok() {
            outcome =
                next_piece().map(|next| (block, span) = (next.0, span.end..span.end + next.1));
        }
        if found.end <= span.end {
            visit(Place { block, offset: (found.start - span.start) as u32 });
        }
    });
    outcome
}
