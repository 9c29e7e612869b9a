//! Turns versions into blocks, slot by slot: from their text, or from another segment's blocks.

use foldhash::HashMap;
use memchr::memchr;

use super::history::History;
use super::interner::{Interner, Node};
use super::levels::Levels;
use super::{Block, BlockSet, Blocks, MAX_PIECE, Role, Root, cuts};
use crate::succinct::{Checked, ensure};
use crate::text::rolling::common_ends;
use crate::timeline::Slot;

#[derive(Default)]
pub(crate) struct BlockBuilder {
    interner: Interner,
    history: History,
    roots: Vec<Root<Node>>,
    previous: Parsed,
}

/// The last text that was cut. The next one mostly begins and ends with the same lines.
#[derive(Default)]
struct Parsed {
    text: Vec<u8>,
    lines: Vec<Node>,
    line_ends: Vec<u32>,
    levels: Levels,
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
        let mut previous = std::mem::take(&mut self.previous);
        let (prefix, suffix) = common_ends(&previous.text, text);
        let ends = &previous.line_ends;
        // A line is reused only with the line breaks on both its sides.
        let mut head = ends.partition_point(|&end| end as usize <= prefix);
        head -= usize::from(head > 0 && previous.text[ends[head - 1] as usize - 1] != b'\n');
        let tail = ends
            .len()
            .min(1 + ends.partition_point(|&end| end as usize + suffix <= previous.text.len()));
        let moved = |end: u32| (end as usize + text.len() - previous.text.len()) as u32;
        let mut at = head.checked_sub(1).map_or(0, |last| ends[last] as usize);
        let stop = if tail < ends.len() { moved(ends[tail - 1]) as usize } else { text.len() };

        let (mut lines, mut line_ends) = (previous.lines[..head].to_vec(), ends[..head].to_vec());
        while at < stop {
            let end = memchr(b'\n', &text[at..stop]).map_or(stop, |newline| at + newline + 1);
            lines.push(self.line(&text[at..end], &is_too_much).map_err(|fitted| at + fitted)?);
            line_ends.push(end as u32);
            at = end;
        }
        lines.extend(&previous.lines[tail..]);
        line_ends.extend(ends[tail..].iter().map(|&end| moved(end)));

        let root =
            previous.levels.group(&mut self.interner, lines.clone(), Role::Lines, Role::Lines);
        previous.text.truncate(prefix);
        previous.text.extend_from_slice(&text[prefix..]);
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
        Levels::default().group(&mut self.interner, pieces, Role::Fragment, Role::Line).ok_or(0)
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
