//! Reads the text of a block.
//!
//! A version lies in hundreds of stretches of the distinct text, and finding each takes several cache
//! misses in a row. So groups are opened a level at a time, in loops whose misses overlap.

use std::ops::Range;

use super::{Block, Blocks, Children, MAX_DEPTH};
use crate::limits;
use crate::succinct::{Checked, Damage, ensure};
use crate::text::needle::Side;

/// A part of what is being read.
#[derive(Clone)]
enum Part {
    Text(Range<u32>),
    Pieces(Range<u32>),
    Group(Block),
}

/// Moves `wanted` past so many bytes, and returns those of them that are wanted.
fn pass(wanted: &mut Range<usize>, size: usize) -> Range<usize> {
    let inside = wanted.start.min(size)..wanted.end.min(size);
    *wanted = wanted.start.saturating_sub(size)..wanted.end.saturating_sub(size);
    inside
}

impl Blocks {
    pub fn read_all(&self, block: Block, out: &mut Vec<u8>) -> Checked<()> {
        self.read(block, 0..limits::VERSION, out)
    }

    /// Appends a range of a block's text to `out`, as far as the block reaches.
    #[inline]
    pub fn read(&self, block: Block, mut range: Range<usize>, out: &mut Vec<u8>) -> Checked<()> {
        if self.is_piece(block) {
            let piece = self.piece_starts.span(block.index())?;
            let inside = pass(&mut range, piece.len());
            return self
                .text
                .read(piece.start + inside.start.min(inside.end)..piece.start + inside.end, out);
        }
        let mut inside = pass(&mut range, self.size(block)?);
        let (len, mut parts) = (inside.len(), Vec::new());
        self.cover(block.0..block.0 + 1, &mut inside, &mut parts, 0)?;
        self.text.read_all(&self.stretches(parts, len)?, out)
    }

    /// Fills the empty `out` with up to `limit` bytes of what some blocks spell: the last for
    /// [`Side::Before`], else the first. For a few bytes this is faster than [`read`](Self::read).
    pub fn read_edge(
        &self,
        blocks: &[Block],
        side: Side,
        limit: usize,
        out: &mut Vec<u8>,
    ) -> Checked<()> {
        self.extend_edge(blocks, (side, limit), out, 0)
    }

    fn extend_edge(
        &self,
        blocks: &[Block],
        (side, limit): (Side, usize),
        out: &mut Vec<u8>,
        depth: usize,
    ) -> Checked<()> {
        ensure(depth < MAX_DEPTH)?;
        for index in 0..blocks.len() {
            if out.len() >= limit {
                break;
            }
            let block = blocks[if side == Side::Before { blocks.len() - 1 - index } else { index }];
            if !self.is_piece(block) {
                let mut children = Children::default();
                self.list_children(block, &mut children)?;
                self.extend_edge(&children, (side, limit), out, depth + 1)?;
                continue;
            }
            let piece = self.piece_starts.span(block.index())?;
            let len = piece.len().min(limit - out.len());
            ensure(len > 0)?;
            if side == Side::Before {
                self.text.read(piece.end - len..piece.end, out)?;
                out.rotate_right(len);
            } else {
                self.text.read(piece.start..piece.start + len, out)?;
            }
        }
        Ok(())
    }

    /// Lists the largest parts that make up the `wanted` bytes of a run of blocks, and moves `wanted`
    /// past the run.
    fn cover(
        &self,
        run: Range<u32>,
        wanted: &mut Range<usize>,
        parts: &mut Vec<Part>,
        depth: usize,
    ) -> Checked<()> {
        if self.is_piece(Block(run.start)) {
            let text = self.text_of(run)?;
            let inside = pass(wanted, text.len());
            let inside = text.start + inside.start as u32..text.start + inside.end as u32;
            parts.extend((!inside.is_empty()).then_some(Part::Text(inside)));
            return Ok(());
        }
        ensure(depth < MAX_DEPTH)?;
        for block in run.map(Block) {
            let mut group = self.group(block)?;
            let mut inside = pass(wanted, group.size);
            if inside.len() == group.size {
                parts.push(Part::Group(block));
                inside = 0..0;
            }
            while !inside.is_empty() {
                self.cover(group.next_run()?.ok_or(Damage::Shape)?, &mut inside, parts, depth + 1)?;
            }
            if wanted.end == 0 {
                break;
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn text_of(&self, pieces: Range<u32>) -> Checked<Range<u32>> {
        let start = self.piece_starts.offset(pieces.start as usize)?;
        let end = self.piece_starts.offset(pieces.end as usize)?;
        ensure(start < end).map(|()| start as u32..end as u32)
    }

    /// Where parts of `len` bytes in all lie in the distinct text.
    fn stretches(&self, mut parts: Vec<Part>, len: usize) -> Checked<Vec<Range<usize>>> {
        let mut depth = 0;
        while parts.iter().any(|part| matches!(part, Part::Group(_))) {
            parts = self.open_groups(&parts, len)?;
            depth += 1;
            ensure(depth < MAX_DEPTH)?;
        }
        let (mut stretches, mut total) = (Vec::with_capacity(parts.len()), 0usize);
        for part in parts {
            let text = match part {
                Part::Text(text) => text,
                Part::Pieces(pieces) => self.text_of(pieces)?,
                Part::Group(_) => return Err(Damage::Shape),
            };
            total = total.saturating_add(text.len());
            stretches.push(text.start as usize..text.end as usize);
        }
        ensure(total == len).map(|()| stretches)
    }

    /// Replaces each group by its children, of which there are `most` at most.
    fn open_groups(&self, parts: &[Part], most: usize) -> Checked<Vec<Part>> {
        let mut fetched = 0;
        for part in parts {
            if let Part::Group(block) = *part {
                fetched |= self.fetch(block)?;
            }
        }
        std::hint::black_box(fetched);

        let mut opened = Vec::with_capacity(parts.len() * 4 + 16);
        for part in parts {
            let Part::Group(block) = *part else {
                opened.push(part.clone());
                continue;
            };
            let mut group = self.group(block)?;
            while let Some(run) = group.next_run()? {
                match opened.last_mut() {
                    _ if !self.is_piece(Block(run.start)) => {
                        opened.extend(run.map(Block).map(Part::Group))
                    }
                    Some(Part::Pieces(last)) if last.end == run.start => last.end = run.end,
                    _ => opened.push(Part::Pieces(run)),
                }
            }
            ensure(opened.len() <= most)?;
        }
        Ok(opened)
    }
}
