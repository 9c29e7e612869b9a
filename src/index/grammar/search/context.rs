//! Reads the text on each side of a point: its symbol before it, the rest of its rule after it.

use std::ops::Range;

use super::Search;
use crate::index::grammar::layout::Use;
use crate::succinct::{Checked, Damage, check_cancelled};
use crate::text::blocks::{Block, MAX_PIECE};
use crate::text::needle::{Cut, Side};

impl Search<'_> {
    /// The positions in its block that a use's symbol takes.
    pub(super) fn symbol_extent(&self, point: Use, symbol: u32) -> Checked<Range<usize>> {
        let len = self.grammar.symbol_lens.get(symbol)?;
        let end = usize::from(point.end);
        Ok(end.checked_sub(len).ok_or(Damage::Shape)?..end)
    }

    /// The positions after a use to the end of its rule. They may run past the end of a block.
    pub(super) fn rest_extent(&self, point: Use) -> Checked<Range<usize>> {
        let end = self.grammar.rules.around_point(point)?.map_or(MAX_PIECE, |rule| rule.end.into());
        Ok(point.end.into()..end)
    }

    /// Reads up to `limit` bytes of an extent into `self.text`: its last for [`Side::Before`], else
    /// its first.
    pub(super) fn read(
        &mut self,
        block: Block,
        extent: Range<usize>,
        side: Side,
        limit: usize,
    ) -> Checked<()> {
        check_cancelled()?;
        self.text.clear();
        if self.blocks.is_piece(block) {
            let len = extent.len().min(limit);
            let start = if side == Side::Before { extent.end - len } else { extent.start };
            return self.blocks.read(block, start..start + len, &mut self.text);
        }
        // Both sides of a point are read in turn, and so are neighbouring points.
        if self.opened.replace(block) != Some(block) {
            self.blocks.list_children(block, &mut self.children)?;
        }
        let children = &self.children;
        let mut children =
            children.get(extent.start..extent.end.min(children.len())).ok_or(Damage::Shape)?;
        if limit <= MAX_PIECE {
            return self.blocks.read_edge(children, side, limit, &mut self.text);
        }
        let mut skip = 0;
        if side == Side::Before {
            let (mut first, mut size) = (children.len(), 0);
            while first > 0 && size < limit {
                first -= 1;
                size += self.blocks.size(children[first])?;
            }
            (children, skip) = (&children[first..], size.saturating_sub(limit));
        }
        for &child in children {
            let start = std::mem::take(&mut skip);
            self.blocks.read(child, start..start + limit - self.text.len(), &mut self.text)?;
            if self.text.len() >= limit {
                break;
            }
        }
        Ok(())
    }

    /// If a symbol ends with the needle's part before the cut: how long that part is there.
    pub(super) fn match_before(
        &mut self,
        point: Use,
        symbol: u32,
        cut: Cut,
    ) -> Checked<Option<usize>> {
        let extent = self.symbol_extent(point, symbol)?;
        self.match_side(point.block, extent, cut, Side::Before)
    }

    pub(super) fn matches_after(&mut self, point: Use, cut: Cut) -> Checked<bool> {
        let extent = self.rest_extent(point)?;
        Ok(self.match_side(point.block, extent, cut, Side::After)?.is_some())
    }

    fn match_side(
        &mut self,
        block: Block,
        extent: Range<usize>,
        cut: Cut,
        side: Side,
    ) -> Checked<Option<usize>> {
        let (shortest, longest) = self.needle.reach(cut, side);
        if self.blocks.is_piece(block) && extent.len() < shortest {
            return Ok(None);
        }
        self.read(block, extent, side, longest)?;
        Ok(self.needle.match_side(cut, side, &self.text))
    }
}
