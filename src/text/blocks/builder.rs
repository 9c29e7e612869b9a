//! Turns versions into blocks, slot by slot: from their text, or from another segment's blocks.

use std::ops::Range;
use std::sync::Arc;

use foldhash::HashMap;
use memchr::memchr;

use super::history::History;
use super::interner::{Interner, Node};
use super::levels::Levels;
use super::{Block, BlockSet, Blocks, MAX_PIECE, Role, Root, cuts};
use crate::succinct::{Checked, ensure};
use crate::text::align::{Aligned, Shared, shared_stretches};
use crate::timeline::Slot;

#[derive(Default)]
pub(crate) struct BlockBuilder {
    interner: Interner,
    history: History,
    roots: Vec<Root<Node>>,
    previous: Parsed,
}

/// The last text that was cut. The next one mostly has the same lines, in the same order.
#[derive(Default)]
struct Parsed {
    text: Arc<Vec<u8>>,
    lines: Vec<Node>,
    line_ends: Vec<u32>,
    levels: Levels,
}

impl Parsed {
    /// The lines that are lines of a new text of `len` bytes too, because a stretch that it shares
    /// has them with the line breaks, or the texts' ends, on both their sides.
    fn lines_within(&self, shared: &Shared, len: usize) -> Range<usize> {
        let (ends, stop) = (&self.line_ends, shared.in_base + shared.len);
        let first = match (shared.at, shared.in_base) {
            (0, 0) => 0,
            _ => 1 + ends.partition_point(|&end| end as usize <= shared.in_base),
        };
        let mut end = ends.partition_point(|&end| end as usize <= stop);
        let is_cut_off = end == ends.len() && !self.text.ends_with(b"\n") && shared.end() < len;
        end -= usize::from(is_cut_off && end > 0);
        first.min(end)..end
    }
}

/// How much has been gathered, from which the segment estimates the memory that its build needs.
#[derive(Clone, Copy, Default)]
pub(crate) struct Load {
    /// Bytes of pieces and children of groups.
    pub items: usize,
    /// How many of the items are children.
    pub children: usize,
    pub blocks: usize,
    pub changes: usize,
}

impl BlockBuilder {
    pub fn load(&self) -> Load {
        let Interner { pieces, groups } = &self.interner;
        let items = pieces.items.len() + groups.items.len();
        let (children, blocks) = (groups.items.len(), pieces.len() + groups.len());
        Load { items, children, blocks, changes: self.history.len() }
    }

    /// Adds the next slot.
    pub fn push(&mut self, root: Root<Node>) {
        let node = if let Root::Block(node) = root { Some(node) } else { None };
        self.history.advance(&self.interner, Slot(self.roots.len() as u32), node);
        self.roots.push(root);
    }

    pub fn root(&self, slot: Slot) -> Root<Node> {
        self.roots[slot.index()]
    }

    /// Takes back the blocks that `add` made, if it fails.
    pub fn all_or_nothing<T, E>(
        &mut self,
        add: impl FnOnce(&mut Self) -> Result<T, E>,
    ) -> Result<T, E> {
        let before = (self.interner.pieces.len(), self.interner.groups.len());
        add(self).inspect_err(|_| {
            self.interner.pieces.truncate(before.0);
            self.interner.groups.truncate(before.1);
            self.previous = Parsed::default();
        })
    }

    /// Cuts a text into blocks, or leaves it to be scanned.
    #[cfg(test)]
    pub fn parse(&mut self, text: &[u8], is_too_much: impl Fn(Load) -> bool) -> Root<Node> {
        self.all_or_nothing(|it| it.cut(text, is_too_much)).unwrap_or(Root::ScanOnly)
    }

    /// Cuts a text into blocks, until `is_too_much` says so. Then it fails with the number of bytes
    /// that did fit.
    pub fn cut(
        &mut self,
        text: &[u8],
        is_too_much: impl Fn(Load) -> bool,
    ) -> Result<Root<Node>, usize> {
        let stretches = shared_stretches(&self.previous.text, text);
        let root = self.cut_around(text, &stretches, is_too_much)?;
        let kept = Arc::make_mut(&mut self.previous.text);
        kept.truncate(stretches[0].len);
        kept.extend_from_slice(&text[stretches[0].len..]);
        Ok(root)
    }

    /// Like [`cut`](Self::cut). After the text's base, this reads only what is new in it.
    pub fn cut_aligned(
        &mut self,
        aligned: &Aligned,
        is_too_much: impl Fn(Load) -> bool,
    ) -> Result<Root<Node>, usize> {
        let stretches = aligned.stretches_with(&self.previous.text);
        let root = self.cut_around(aligned.text(), &stretches, is_too_much)?;
        self.previous.text = Arc::clone(aligned.text());
        Ok(root)
    }

    /// Takes over the lines of the stretches that a text shares with the last. The caller must keep
    /// the text in that one's place.
    fn cut_around(
        &mut self,
        text: &[u8],
        stretches: &[Shared],
        is_too_much: impl Fn(Load) -> bool,
    ) -> Result<Root<Node>, usize> {
        let mut previous = std::mem::take(&mut self.previous);
        let count = previous.lines.len() + 8;
        let (mut lines, mut line_ends) = (Vec::with_capacity(count), Vec::with_capacity(count));
        let (mut at, mut kept) = (0, Vec::new());
        for shared in stretches {
            let old = previous.lines_within(shared, text.len());
            let moved = |end: u32| end as usize + shared.at - shared.in_base;
            let stop = match old.start.checked_sub(1) {
                _ if old.is_empty() && shared.end() < text.len() => continue,
                _ if old.is_empty() => text.len(),
                before => before.map_or(0, |before| moved(previous.line_ends[before])),
            };
            while at < stop {
                let end = memchr(b'\n', &text[at..stop]).map_or(stop, |newline| at + newline + 1);
                lines.push(self.line(&text[at..end], &is_too_much).map_err(|fitted| at + fitted)?);
                line_ends.push(end as u32);
                at = end;
            }
            kept.push(Shared { at: lines.len(), in_base: old.start, len: old.len() });
            lines.extend(&previous.lines[old.clone()]);
            line_ends.extend(previous.line_ends[old].iter().map(|&end| moved(end) as u32));
            at = line_ends.last().map_or(0, |&end| end as usize);
        }

        let root = previous.levels.group(
            &mut self.interner,
            (lines.clone(), kept),
            Role::Lines,
            Role::Lines,
        );
        self.previous = Parsed { lines, line_ends, ..previous };
        Ok(root.map_or(Root::Nothing, Root::Block))
    }

    fn line(&mut self, line: &[u8], is_too_much: &impl Fn(Load) -> bool) -> Result<Node, usize> {
        if line.len() <= MAX_PIECE {
            let fits = !is_too_much(self.load());
            return fits.then(|| self.interner.piece(line, Role::Line)).ok_or(0);
        }
        let (mut pieces, mut at) = (Vec::with_capacity(line.len() / 48), 0);
        while at < line.len() {
            // The groups above the pieces are still to come.
            let mut load = self.load();
            (load.items, load.blocks) = (load.items + pieces.len(), load.blocks + pieces.len() / 6);
            if is_too_much(load) {
                return Err(at);
            }
            let end = at + cuts::first_piece(&line[at..]);
            pieces.push(self.interner.piece(&line[at..end], Role::Fragment));
            at = end;
        }
        Levels::default()
            .group(&mut self.interner, (pieces, Vec::new()), Role::Fragment, Role::Line)
            .ok_or(0)
    }

    pub fn finish(self) -> BlockSet {
        BlockSet::new(self.interner, self.history, &self.roots)
    }
}

/// Carries versions over from a stored segment. It reads each of that segment's blocks once,
/// however many versions hold it. A copier serves one builder.
pub(crate) struct Copier<'a> {
    source: &'a Blocks,
    /// By the source's block. A merge takes few of the blocks of most of its inputs.
    copies: HashMap<Block, Node>,
    piece: Vec<u8>,
}

impl<'a> Copier<'a> {
    pub fn new(source: &'a Blocks) -> Copier<'a> {
        Copier { source, copies: HashMap::default(), piece: Vec::new() }
    }

    pub fn root(&mut self, slot: Slot, builder: &mut BlockBuilder) -> Checked<Root<Node>> {
        Ok(match self.source.root(slot)? {
            Root::Nothing => Root::Nothing,
            Root::ScanOnly => Root::ScanOnly,
            Root::Block(block) => Root::Block(self.copy(block, &mut builder.interner, 0)?),
        })
    }

    fn copy(&mut self, block: Block, into: &mut Interner, depth: usize) -> Checked<Node> {
        ensure(block.index() < self.source.len() && depth < super::reader::MAX_DEPTH)?;
        if let Some(&node) = self.copies.get(&block) {
            return Ok(node);
        }
        let role = self.source.role(block)?;
        let node = if self.source.is_piece(block) {
            self.piece.clear();
            self.source.read_all(block, &mut self.piece)?;
            ensure((1..=MAX_PIECE).contains(&self.piece.len()))?;
            into.piece(&self.piece, role)
        } else {
            let children = self.source.children(block)?;
            let copies = children.iter().map(|&child| self.copy(child, into, depth + 1));
            let copies: Vec<Node> = copies.collect::<Checked<_>>()?;
            into.group(&copies, role)
        };
        self.copies.insert(block, node);
        Ok(node)
    }
}
