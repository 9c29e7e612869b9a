//! The grammar index: finds a pattern in the distinct text, and adds up the timelines there.
//!
//! See Navarro, "Document listing on repetitive collections with guaranteed performance", §3.5
//! and §6. Re-Pair turns repeats inside blocks into rules. A rule is spelled out at its first
//! occurrence, its *home*, so the index stores no text and no rule bodies: everything is a position
//! in a block, counted in bytes in a piece and in children in a group.
//!
//! Every occurrence of two bytes or more crosses a boundary between two symbols of exactly one
//! lowest rule or block. Each boundary is a point in a grid, sorted on one axis by the symbol before
//! it, read backwards, and on the other by the text after it. A cut of the pattern is then a
//! rectangle. From its points we climb through the rules' uses to blocks, whose timelines add up to
//! the answer.
//!
//! The cost follows the occurrences in the distinct text. Heavy rules and frequent short strings
//! keep timelines of their own, which caps it for the commonest patterns.

mod bounded;
mod build;
mod climb;
mod frequent;
mod keys;
mod layout;
mod search;

use crate::succinct::{Checked, PackedInts, RangeSums, Source, WaveletMatrix};
use crate::text::blocks::{Blocks, Place};
use crate::text::needle::Needle;
use crate::timeline::{Detail, Timeline, TimelineTable};
use bounded::{Bounded, Lister};
use frequent::Frequent;
use keys::Keys;
use layout::{Rules, Uses};
use search::Search;

/// How the versions that hold a pattern are listed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Listing {
    /// From every point, up to the blocks.
    Climbing,
    /// Through structures that bound the cost of each version.
    Bounded,
}

pub(crate) struct Grammar {
    /// For each point in the order of the text after it, the rank of its symbol.
    grid: WaveletMatrix,
    sums: RangeSums,
    symbol_keys: Keys,
    point_keys: Keys,
    /// Less one, by the symbol's rank.
    symbol_lens: PackedInts,
    uses: Uses,
    rules: Rules,
    frequent: Frequent,
    /// Those of heavy rules and of frequent strings.
    timelines: TimelineTable,
    bounded: Option<Bounded>,
}

impl Grammar {
    pub fn open(source: &mut Source, blocks: &Blocks, listing: Listing) -> Checked<Grammar> {
        let grid = WaveletMatrix::open(source)?;
        Ok(Grammar {
            sums: RangeSums::open(source, &grid)?,
            bounded: (listing == Listing::Bounded)
                .then(|| Bounded::open(source, &grid))
                .transpose()?,
            grid,
            symbol_keys: Keys::open(source)?,
            point_keys: Keys::open(source)?,
            symbol_lens: PackedInts::open(source)?,
            uses: Uses::open(source)?,
            rules: Rules::open(source)?,
            frequent: Frequent::open(source)?,
            timelines: TimelineTable::open(source, blocks.slots())?,
        })
    }

    pub fn listing(&self) -> Listing {
        if self.bounded.is_some() { Listing::Bounded } else { Listing::Climbing }
    }

    /// How often each slot holds the needle.
    pub fn timeline(&self, blocks: &Blocks, needle: &Needle, detail: Detail) -> Checked<Timeline> {
        if let (Detail::Presence, Some(bytes)) = (detail, needle.as_exact())
            && let Some(id) = self.frequent.presence(bytes)?
        {
            return self.timelines.get(id);
        }
        let search = Search::new(self, blocks, needle);
        match &self.bounded {
            Some(bounded) if detail == Detail::Presence && !search.is_long() => {
                let mut lister = Lister::new(self, bounded, blocks);
                search.list(&mut lister)?;
                lister.finish()
            }
            _ => climb::timeline(self, blocks, needle, &search.hits()?),
        }
    }

    /// The occurrences in all slots. Wide rectangles are summed without a visit to their points.
    pub fn total(&self, blocks: &Blocks, needle: &Needle) -> Checked<u64> {
        match needle.as_exact().map(|bytes| self.frequent.total(bytes)).transpose()? {
            Some(Some(total)) => Ok(total),
            _ => Search::new(self, blocks, needle).total(),
        }
    }

    /// Every occurrence in the distinct text.
    pub fn places(&self, blocks: &Blocks, needle: &Needle) -> Checked<Vec<Place>> {
        let hits = Search::new(self, blocks, needle).hits()?;
        climb::places(self, blocks, needle, &hits)
    }
}

#[cfg(test)]
mod tests;
