//! The grammar tree: the blocks' bodies with each rule spelled out once, at its first occurrence.

use super::order::Extent;
use super::pairs::{Paired, SEPARATOR};
use crate::blocks::{Block, BlockSet};

pub(super) const NO_RULE: u32 = u32::MAX;
/// A rule costs about as much space as this many uses, so it must save more.
const RULE_COST: u64 = 2;

/// A use of a symbol. Symbols are the 256 bytes, then the blocks, then the rules.
pub(super) struct Cell {
    pub symbol: u32,
    pub block: Block,
    pub end: u16,
    /// Where the body that it stands in ends.
    pub parent_end: u16,
    /// The rule with that body, or `NO_RULE` for the block's own.
    pub parent: u32,
}

pub(super) struct Home {
    pub end: u16,
    pub len: u16,
}

pub(super) struct Tree {
    /// Both in post-order.
    pub cells: Vec<Cell>,
    pub rules: Vec<Home>,
    pub first_rule_in_block: Vec<u32>,
    pub symbols: usize,
    first_rule_symbol: u32,
}

/// What becomes of a pair.
#[derive(Clone, Copy, PartialEq)]
enum Fate {
    Inlined,
    Homeless,
    Rule(u32),
}

/// Turns one kind of paired bodies into cells.
struct Speller<'a> {
    tree: &'a mut Tree,
    paired: &'a Paired,
    first_terminal: u32,
    fates: Vec<Fate>,
    /// The cells whose body has not ended yet.
    orphans: Vec<usize>,
}

/// Keeps the pairs that save more than they cost, with the inlined pairs inside them flattened.
fn decide_fates(paired: &Paired) -> Vec<Fate> {
    let rule_of = |symbol: u32| {
        symbol.checked_sub(paired.terminals).filter(|_| symbol != SEPARATOR).map(|it| it as usize)
    };
    let mut uses = vec![0u32; paired.rules.len()];
    paired.sequence.iter().filter_map(|&symbol| rule_of(symbol)).for_each(|rule| uses[rule] += 1);
    let mut mentions = uses.clone();
    paired
        .rules
        .iter()
        .flatten()
        .filter_map(|&symbol| rule_of(symbol))
        .for_each(|rule| mentions[rule] += 1);
    let mut body_lens: Vec<u32> = Vec::with_capacity(paired.rules.len());
    for pair in &paired.rules {
        let len =
            |&symbol| rule_of(symbol).filter(|&it| mentions[it] == 1).map_or(1, |it| body_lens[it]);
        body_lens.push(pair.iter().map(len).sum());
    }

    let mut fates = vec![Fate::Inlined; paired.rules.len()];
    for (rule, pair) in paired.rules.iter().enumerate().rev() {
        let mut copies = uses[rule];
        if u64::from(copies.saturating_sub(1)) * u64::from(body_lens[rule] - 1) > RULE_COST {
            (fates[rule], copies) = (Fate::Homeless, 1);
        }
        pair.iter().filter_map(|&symbol| rule_of(symbol)).for_each(|inner| uses[inner] += copies);
    }
    fates
}

impl Speller<'_> {
    fn spell_all(&mut self, blocks: impl Iterator<Item = Block>) {
        let bodies = self.paired.sequence.split(|&symbol| symbol == SEPARATOR);
        for (block, body) in blocks.zip(bodies) {
            self.tree.first_rule_in_block.push(self.tree.rules.len() as u32);
            let end = body.iter().fold(0, |start, &symbol| self.spell(symbol, block, start));
            self.close(0, NO_RULE, end);
        }
    }

    /// Adds the cells for a symbol that starts at `start`, and returns its end.
    fn spell(&mut self, symbol: u32, block: Block, start: u16) -> u16 {
        let Some(pair) = symbol.checked_sub(self.paired.terminals).map(|it| it as usize) else {
            return self.add_cell(self.first_terminal + symbol, block, start + 1);
        };
        if let Fate::Rule(rule) = self.fates[pair] {
            return self.add_cell(
                self.tree.rule_symbol(rule),
                block,
                start + self.tree.rules[rule as usize].len,
            );
        }
        let first_orphan = self.orphans.len();
        let end =
            self.paired.rules[pair].iter().fold(start, |at, &inner| self.spell(inner, block, at));
        if self.fates[pair] == Fate::Inlined {
            return end;
        }
        let rule = self.tree.rules.len() as u32;
        self.tree.rules.push(Home { end, len: end - start });
        self.fates[pair] = Fate::Rule(rule);
        self.close(first_orphan, rule, end);
        self.add_cell(self.tree.rule_symbol(rule), block, end)
    }

    fn add_cell(&mut self, symbol: u32, block: Block, end: u16) -> u16 {
        self.orphans.push(self.tree.cells.len());
        self.tree.cells.push(Cell { symbol, block, end, parent_end: 0, parent: NO_RULE });
        end
    }

    /// Ends a body.
    fn close(&mut self, first_orphan: usize, parent: u32, parent_end: u16) {
        let Tree { cells, first_rule_symbol, .. } = self.tree;
        for orphan in self.orphans.drain(first_orphan..) {
            (cells[orphan].parent, cells[orphan].parent_end) = (parent, parent_end);
        }
        // Nothing follows the last symbol, and a block has a timeline, so no search needs this use.
        cells.pop_if(|last| (256..*first_rule_symbol).contains(&last.symbol));
    }
}

impl Tree {
    pub fn new(set: &BlockSet, pieces: Paired, groups: Paired) -> Tree {
        let symbols = pieces.sequence.len() + groups.sequence.len();
        let mut tree = Tree {
            cells: Vec::with_capacity(symbols + symbols / 2),
            rules: Vec::new(),
            first_rule_in_block: Vec::with_capacity(set.len() + 1),
            symbols: 0,
            first_rule_symbol: 256 + set.len() as u32,
        };
        for (paired, first_terminal, blocks) in
            [(pieces, 0, set.pieces()), (groups, 256, set.groups())]
        {
            let fates = decide_fates(&paired);
            Speller {
                tree: &mut tree,
                paired: &paired,
                first_terminal,
                fates,
                orphans: Vec::new(),
            }
            .spell_all(blocks);
        }
        tree.first_rule_in_block.push(tree.rules.len() as u32);
        tree.symbols = tree.first_rule_symbol as usize + tree.rules.len();
        tree
    }

    pub fn rule_symbol(&self, rule: u32) -> u32 {
        self.first_rule_symbol + rule
    }

    pub fn rule_of(&self, symbol: u32) -> Option<usize> {
        symbol.checked_sub(self.first_rule_symbol).map(|rule| rule as usize)
    }

    pub fn symbol_len(&self, symbol: u32) -> u16 {
        self.rule_of(symbol).map_or(1, |rule| self.rules[rule].len)
    }

    /// Where a cell's symbol stands.
    pub fn extent(&self, cell: usize) -> Extent {
        let Cell { symbol, block, end, .. } = self.cells[cell];
        Extent { block, start: end - self.symbol_len(symbol), end }
    }

    /// The rest of the body after a cell.
    pub fn rest(&self, cell: usize) -> Extent {
        let Cell { block, end, parent_end, .. } = self.cells[cell];
        Extent { block, start: end, end: parent_end }
    }

    fn parent_occurrences(set: &BlockSet, cell: &Cell, rules: &[u64]) -> u64 {
        match cell.parent {
            NO_RULE => set.timelines.total(set.timeline_ids[cell.block.index()]),
            rule => rules[rule as usize],
        }
    }

    /// How often each rule occurs in all slots. Every use of a rule comes after the cells of its
    /// body, so a rule's count is complete when the pass backwards reaches them.
    pub fn rule_occurrences(&self, set: &BlockSet) -> Vec<u64> {
        let mut occurrences = vec![0; self.rules.len()];
        for cell in self.cells.iter().rev() {
            if let Some(rule) = self.rule_of(cell.symbol) {
                occurrences[rule] += Self::parent_occurrences(set, cell, &occurrences);
            }
        }
        occurrences
    }

    /// For each cell, the occurrences of the lowest body that goes on after it: what a search finds
    /// from the position alone. A rule's last cell shares that with the rule's home, the next cell.
    pub fn weights(&self, set: &BlockSet, rule_occurrences: &[u64]) -> Vec<u64> {
        let mut weights = vec![0; self.cells.len()];
        for (at, cell) in self.cells.iter().enumerate().rev() {
            let ends_rule = cell.parent != NO_RULE && cell.end == cell.parent_end;
            weights[at] = if ends_rule {
                weights[at + 1]
            } else {
                Self::parent_occurrences(set, cell, rule_occurrences)
            };
        }
        weights
    }
}
