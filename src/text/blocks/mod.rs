//! Blocks: every version as a tree of shared parts.
//!
//! A version is cut into lines, and long lines into pieces at content-defined places. Neighbours
//! are grouped, again by content, until one root is left. Equal blocks are stored once, so an edit
//! adds one piece and one group on each level, and all later work follows the *distinct* text: the
//! pieces in order of first appearance. Each block has a timeline of how often each version holds it.

mod anchors;
mod builder;
mod cuts;
mod history;
mod interner;
mod levels;
mod lines;
mod locate;
mod pieces;
mod reader;
mod set;
mod text;
mod writer;

pub(crate) use builder::{BlockBuilder, Copier, Load};
pub(crate) use cuts::MIN_PIECE;
pub(crate) use interner::Node;
pub(crate) use locate::Locator;
pub(crate) use reader::{Blocks, Children, MAX_DEPTH};
pub(crate) use set::BlockSet;

/// The longest piece, and the longest line that is a single piece.
pub(crate) const MAX_PIECE: usize = 256;
/// The most children that a group has.
pub(crate) const MAX_CHILDREN: usize = 32;

/// A piece or a group. Pieces are numbered first, and a group comes after its children.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Block(pub u32);

impl Block {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// How a block stands to lines. The same bytes in two roles are two blocks, so that the timeline
/// of a line counts only its uses as a line.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    /// One whole line, with its `\n` unless it ends a version.
    Line,
    /// Part of a long line.
    Fragment,
    /// Two or more lines.
    Lines,
}

/// Where a version's text is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Root<B = Block> {
    /// It is empty, or there is none.
    Nothing,
    /// Only in the log, and queries scan it there.
    ScanOnly,
    Block(B),
}

/// An occurrence in the distinct text: it lies in `block`, and in none of the block's children.
/// It stands for one occurrence at each use of the block.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Place {
    pub block: Block,
    pub offset: u32,
}

#[cfg(test)]
pub(crate) mod tests;
