//! The grammar index: finds a pattern in the distinct text, and adds up the timelines there.
//!
//! See Navarro, "Document listing on repetitive collections with guaranteed performance", §3.5
//! and §6. Re-Pair turns repeats inside blocks into rules. A rule is spelled out at its first
//! occurrence, its *home*, so the index stores no text and no rule bodies: everything is a position
//! in a block, counted in bytes in a piece and in children in a group. Comparisons read the block
//! tree, which is faster than expanding rules.
//!
//! Every occurrence of two bytes or more crosses a boundary between two symbols of exactly one
//! lowest rule or block. Each boundary is a point in a grid, sorted on one axis by the symbol before
//! it, read backwards, and on the other by the text after it. A cut of the pattern is then a
//! rectangle. From its points we climb through the rules' uses to blocks, whose timelines add up to
//! the answer. The grid is a wavelet matrix, so one structure reports, counts and sums.
//!
//! The cost follows the occurrences in the distinct text. Heavy rules and frequent short strings
//! keep timelines of their own, which caps it for the commonest patterns.
//!
//! The hybrid index uses a grammar of the groups alone, in which pieces have no inner boundaries.

mod bounded;
mod build;
mod climb;
mod description;
mod frequent;
mod keys;
mod layout;
mod lens;
mod search;

use crate::index::Index;
use crate::succinct::{Checked, RangeSums, Source, WaveletMatrix};
use crate::text::blocks::{Blocks, Place};
use crate::text::needle::{Cut, Needle};
use crate::timeline::{Detail, Gathered, Timeline, TimelineTable};
use bounded::{Bounded, Lister};
pub(super) use build::{AnswerLimits, ShortAnswers};
pub(super) use description::{BOUNDED, GRAMMAR};
use frequent::Frequent;
pub(super) use frequent::MAX_LEN as MAX_SHORT;
use keys::Keys;
use layout::{Rules, Uses};
use lens::SymbolLens;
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
    symbol_lens: SymbolLens,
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
            symbol_lens: SymbolLens::open(source)?,
            uses: Uses::open(source)?,
            rules: Rules::open(source)?,
            frequent: Frequent::open(source)?,
            timelines: TimelineTable::open(source, blocks.slots())?,
        })
    }

    /// The whole timeline of a frequent short string, if it is stored.
    #[inline]
    pub fn ready_timeline(&self, needle: &Needle, detail: Detail) -> Checked<Option<Timeline>> {
        let (Detail::Presence, Some(bytes)) = (detail, needle.as_exact()) else { return Ok(None) };
        self.frequent.presence(bytes)?.map(|id| self.timelines.get(id)).transpose()
    }

    /// The whole total of a frequent short string, if it is stored.
    #[inline]
    pub fn ready_total(&self, needle: &Needle) -> Checked<Option<u64>> {
        needle.as_exact().map_or(Ok(None), |bytes| self.frequent.total(bytes))
    }

    /// Adds to `sum` the occurrences that have one of the `cuts` on a boundary of the grammar.
    /// The caller must know that no other cut can lie on one.
    pub fn gather_at(
        &self,
        blocks: &Blocks,
        needle: &Needle,
        cuts: &[Cut],
        sum: &mut Gathered,
    ) -> Checked<()> {
        climb::gather(self, blocks, needle, &Search::new(self, blocks, needle, cuts).hits()?, sum)
    }

    /// The total of what [`gather_at`](Self::gather_at) adds.
    pub fn total_at(&self, blocks: &Blocks, needle: &Needle, cuts: &[Cut]) -> Checked<u64> {
        Search::new(self, blocks, needle, cuts).total()
    }

    /// The places of what [`gather_at`](Self::gather_at) adds.
    pub fn places_at(&self, blocks: &Blocks, needle: &Needle, cuts: &[Cut]) -> Checked<Vec<Place>> {
        climb::places(self, blocks, needle, &Search::new(self, blocks, needle, cuts).hits()?)
    }
}

impl Index for Grammar {
    fn timeline(&self, blocks: &Blocks, needle: &Needle, detail: Detail) -> Checked<Timeline> {
        if let Some(ready) = self.ready_timeline(needle, detail)? {
            return Ok(ready);
        }
        let cuts = all_cuts(needle);
        let search = Search::new(self, blocks, needle, &cuts);
        match &self.bounded {
            Some(bounded) if detail == Detail::Presence && !search.is_long() => {
                let mut lister = Lister::new(self, bounded, blocks);
                search.list(&mut lister)?;
                lister.finish()
            }
            _ => {
                let mut sum = Gathered::new(blocks.slots(), Detail::Counts);
                climb::gather(self, blocks, needle, &search.hits()?, &mut sum)?;
                Ok(sum.finish())
            }
        }
    }

    /// Wide rectangles are summed without a visit to their points.
    fn total(&self, blocks: &Blocks, needle: &Needle) -> Checked<u64> {
        match self.ready_total(needle)? {
            Some(total) => Ok(total),
            None => self.total_at(blocks, needle, &all_cuts(needle)),
        }
    }

    fn places(&self, blocks: &Blocks, needle: &Needle) -> Checked<Vec<Place>> {
        self.places_at(blocks, needle, &all_cuts(needle))
    }
}

fn all_cuts(needle: &Needle) -> Vec<Cut> {
    needle.inner_cuts().collect()
}

#[cfg(test)]
mod tests;
