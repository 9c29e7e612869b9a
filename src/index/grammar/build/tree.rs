//! The grammar tree: the blocks' bodies with each rule spelled out once, at its first occurrence.

use super::order::Extent;
use super::pair_counts::SEPARATOR;
use super::pairs::Paired;
use crate::index::grammar::layout::Use;
use crate::text::blocks::{Block, BlockSet};

pub(super) const NO_RULE: u32 = u32::MAX;
/// A rule costs about as much space as this many uses, so it must save more.
const RULE_COST: u64 = 1;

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

impl Cell {
    /// Whether more of its body follows it.
    pub fn is_point(&self) -> bool {
        self.end < self.parent_end
    }

    pub fn as_use(&self) -> Use {
        Use { block: self.block, end: self.end, in_block: self.parent == NO_RULE }
    }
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
    /// Whether the pieces have cells, or only the groups.
    pub has_pieces: bool,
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
        for orphan in self.orphans.drain(first_orphan..) {
            let cell = &mut self.tree.cells[orphan];
            (cell.parent, cell.parent_end) = (parent, parent_end);
        }
    }
}

impl Tree {
    /// Without `pieces`, those have no cells.
    pub fn new(set: &BlockSet, pieces: Option<Paired>, groups: Paired) -> Tree {
        let symbols = pieces.as_ref().map_or(0, |it| it.sequence.len()) + groups.sequence.len();
        let mut tree = Tree {
            cells: Vec::with_capacity(symbols + symbols / 2),
            rules: Vec::new(),
            first_rule_in_block: Vec::with_capacity(set.len() + 1),
            symbols: 0,
            has_pieces: pieces.is_some(),
            first_rule_symbol: 256 + set.len() as u32,
        };
        for (paired, first_terminal, blocks) in
            [(pieces, 0, set.pieces()), (Some(groups), 256, set.groups())]
        {
            let Some(paired) = paired else {
                tree.first_rule_in_block.extend(blocks.map(|_| 0));
                continue;
            };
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

    /// The id under which a symbol's uses are listed. A block needs none, as it has a timeline.
    pub fn listed_id(&self, symbol: u32) -> Option<u32> {
        self.rule_of(symbol).map(|rule| 256 + rule as u32).or((symbol < 256).then_some(symbol))
    }

    pub fn symbol_len(&self, symbol: u32) -> u16 {
        self.rule_of(symbol).map_or(1, |rule| self.rules[rule].len)
    }

    pub fn points(&self) -> impl Iterator<Item = u32> {
        (0..).zip(&self.cells).filter(|it| it.1.is_point()).map(|it| it.0)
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

    /// How often the body that a cell stands in occurs in all slots.
    pub fn parent_occurrences(set: &BlockSet, cell: &Cell, rules: &[u64]) -> u64 {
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
}
