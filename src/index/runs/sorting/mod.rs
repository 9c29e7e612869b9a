//! Sorts all suffixes of all versions in memory that follows the distinct text.
//!
//! This is prefix-free parsing. The versions are cut into overlapping phrases wherever a window of
//! bytes has a rare hash. No suffix of a phrase that holds such a window is a prefix of another, so
//! two suffixes of the text compare as the rests of their phrases do, and on a tie as the phrases
//! after them. libsais sorts the distinct phrases' suffixes and the sequence of phrases, and the
//! rows of the suffix array stream out of the two without ever being stored.

mod dictionary;
mod merge;
mod parse;
mod uses;

pub(super) use merge::SortedSuffixes;
pub(super) use parse::Parse;

use crate::timeline::Slot;

/// Common prefixes are measured up to this many bytes. It bounds the depth of the suffix tree that
/// the listing structures see, which in a long history or a long run is otherwise huge.
pub(super) const MAX_DEPTH: u8 = u8::MAX;

/// A byte or one of two marks, so that no byte is reserved.
pub(super) type Symbol = u16;

/// Ends each phrase in the dictionary, and is no part of the text.
const PHRASE_END: Symbol = 0;
/// Stands before and after each version. Those of two versions sort by slot, and never match.
pub(super) const BOUNDARY: Symbol = 1;
pub(super) const SYMBOLS: usize = 258;

pub(super) fn symbol_of(byte: u8) -> Symbol {
    Symbol::from(byte) + 2
}

pub(super) fn byte_of(symbol: Symbol) -> Option<u8> {
    u8::try_from(symbol.checked_sub(symbol_of(0))?).ok()
}

/// A suffix of one version, with its boundary.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Row {
    /// Where it starts in the text: all versions end to end, each followed by its boundary.
    pub position: u32,
    pub slot: Slot,
    /// The symbol before it, which is the row's symbol in the BWT.
    pub before: Symbol,
    /// The bytes that it shares with the row above, up to [`MAX_DEPTH`].
    pub shared: u8,
}

fn capped(depth: usize) -> u8 {
    depth.min(MAX_DEPTH.into()) as u8
}
