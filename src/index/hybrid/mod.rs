//! The hybrid index: an FM-index for the matches inside pieces, and a grammar for those across them.
//!
//! Blocks have already removed what repeats between versions. The pieces that are left hardly
//! repeat, and there a backward search costs one step for each byte of the pattern, where a grammar
//! pays for a rectangle at each cut. See Navarro, "Indexing highly repetitive string collections",
//! for the idea of such a split.
//!
//! | Part | Gives |
//! |---|---|
//! | `bwt`, `search` | The rows at which a needle occurs inside pieces, and the piece of each |
//! | `ready` | The timelines of the strings with the most rows |
//! | `sums` | The occurrences that a range of rows stands for |
//! | `seams` | The few cuts at which a needle may pass into another piece |
//! | [`Grammar`] | The matches at those cuts, and whole answers for frequent short strings |
//!
//! It is the wrong tool for very many near copies of one line, which a grammar stores once.

mod build;
mod bwt;
mod ready;
mod seams;
mod search;
mod suffixes;
mod sums;

use crate::index::grammar::{Grammar, Listing};
use crate::succinct::{Checked, Source};
use crate::text::blocks::{Block, Blocks, Place};
use crate::text::needle::Needle;
use crate::timeline::{Detail, Gathered, Timeline};
pub(super) use build::build_memory;
use bwt::{Bwt, Rows};
use ready::ReadyAnswers;
use seams::Seams;
use search::Inside;
use sums::RowSums;

pub(crate) struct Hybrid {
    bwt: Bwt,
    sums: RowSums,
    presence: ReadyAnswers,
    counts: ReadyAnswers,
    seams: Seams,
    groups: Grammar,
}

impl Hybrid {
    pub fn open(source: &mut Source, blocks: &Blocks) -> Checked<Hybrid> {
        let bwt = Bwt::open(source)?;
        Ok(Hybrid {
            sums: RowSums::open(source, &bwt)?,
            bwt,
            presence: ReadyAnswers::open(source, blocks.slots())?,
            counts: ReadyAnswers::open(source, blocks.slots())?,
            seams: Seams::open(source)?,
            groups: Grammar::open(source, blocks, Listing::Climbing)?,
        })
    }

    /// How often each slot holds the needle.
    pub fn timeline(&self, blocks: &Blocks, needle: &Needle, detail: Detail) -> Checked<Timeline> {
        if let Some(ready) = self.groups.ready_timeline(needle, detail)? {
            return Ok(ready);
        }
        let inside = Inside::search(&self.bwt, needle)?;
        let cuts = self.seams.cuts(needle, inside.tail)?;
        if inside.ranges().is_empty() && cuts.is_empty() {
            return Ok(Timeline::default());
        }
        let mut sum = Gathered::new(blocks.slots(), detail);
        if !inside.ranges().is_empty() {
            self.gather_inside(blocks, needle, inside.ranges(), &mut sum)?;
        }
        if !cuts.is_empty() {
            self.groups.gather_at(blocks, needle, &cuts, &mut sum)?;
        }
        Ok(sum.finish())
    }

    fn gather_inside(
        &self,
        blocks: &Blocks,
        needle: &Needle,
        ranges: &[Rows],
        sum: &mut Gathered,
    ) -> Checked<()> {
        let ready = match sum.detail() {
            Detail::Presence => &self.presence,
            Detail::Counts => &self.counts,
        };
        let (mut stored, mut rest, mut pieces) = (Vec::new(), Vec::new(), Vec::new());
        ranges.iter().try_for_each(|rows| ready.split(rows.clone(), &mut stored, &mut rest))?;
        if is_worth_a_scan(blocks, needle, &rest) {
            blocks.scan_pieces(needle, |place| pieces.push(place.block))?;
        } else {
            ready.gather(&stored, sum)?;
            self.bwt.locate(&rest, &mut pieces)?;
        }
        blocks.gather(pieces, sum)
    }

    /// The occurrences in all slots. The cost does not grow with their number.
    pub fn total(&self, blocks: &Blocks, needle: &Needle) -> Checked<u64> {
        if let Some(ready) = self.groups.ready_total(needle)? {
            return Ok(ready);
        }
        let inside = Inside::search(&self.bwt, needle)?;
        let total = self.sums.total(&self.bwt, blocks, inside.ranges())?;
        Ok(match &self.seams.cuts(needle, inside.tail)?[..] {
            [] => total,
            cuts => total.wrapping_add(self.groups.total_at(blocks, needle, cuts)?),
        })
    }

    /// Every occurrence in the distinct text.
    pub fn places(&self, blocks: &Blocks, needle: &Needle) -> Checked<Vec<Place>> {
        let inside = Inside::search(&self.bwt, needle)?;
        let mut places = match &self.seams.cuts(needle, inside.tail)?[..] {
            [] => Vec::new(),
            cuts => self.groups.places_at(blocks, needle, cuts)?,
        };
        if is_worth_a_scan(blocks, needle, inside.ranges()) {
            blocks.scan_pieces(needle, |place| places.push(place))?;
            return Ok(places);
        }
        // A sample names only the piece. Reading that is cheaper than stepping back to its start.
        let mut pieces: Vec<Block> = Vec::new();
        self.bwt.locate(inside.ranges(), &mut pieces)?;
        pieces.sort_unstable();
        pieces.dedup();
        blocks.find_in_pieces(&pieces, needle, |place| places.push(place))?;
        Ok(places)
    }
}

/// Whether reading all of the distinct text is less work than locating these rows.
fn is_worth_a_scan(blocks: &Blocks, needle: &Needle, ranges: &[Rows]) -> bool {
    /// A scan starts by taking its buffers, which is not worth it for fewer rows.
    const MIN_ROWS: usize = 256;
    // Folding the text's case makes a scan several times as slow.
    let bytes_per_row = if needle.as_exact().is_some() { 128 } else { 24 };
    ranges.iter().map(Rows::len).sum::<usize>() > MIN_ROWS + blocks.text_len() / bytes_per_row
}

#[cfg(test)]
mod tests;
