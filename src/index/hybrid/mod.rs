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
//! | `words` | The rows that are whole words |
//! | `seams` | The few cuts at which a needle may pass into another piece |
//! | [`Grammar`] | The matches at those cuts, and whole answers for frequent short strings |
//!
//! Near copies of one line are distinct pieces, and each is indexed whole.

mod build;
mod bwt;
mod description;
mod huge;
mod ready;
mod seams;
mod search;
mod suffixes;
mod sums;
mod words;

use std::sync::OnceLock;

use crate::index::Index;
use crate::index::grammar::{Grammar, Listing};
use crate::succinct::{Checked, Source};
use crate::text::blocks::{Blocks, Place};
use crate::text::needle::Needle;
use crate::timeline::{Detail, Gathered, Timeline};
use bwt::{Bwt, Rows};
pub(super) use description::HYBRID;
use ready::ReadyAnswers;
use seams::Seams;
use search::{Inside, STEPS_TO_RULE_OUT};
use sums::RowSums;

pub(crate) struct Hybrid {
    bwt: Bwt,
    sums: RowSums,
    presence: ReadyAnswers,
    counts: ReadyAnswers,
    seams: Seams,
    groups: Grammar,
    classes: OnceLock<words::Classes>,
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
            classes: OnceLock::new(),
        })
    }

    /// A few more steps may save a search of the grid, for a needle that no piece holds.
    fn rules_out(&self, needle: &Needle, inside: &Inside) -> Checked<bool> {
        const SHORT: usize = 32;
        let Some(bytes) = needle.as_exact() else { return Ok(false) };
        let probe = match memchr::memrchr(b'\n', &bytes[..bytes.len() - 1]) {
            // The search has ended at this line break, before it could tell much.
            Some(at) if inside.tail < STEPS_TO_RULE_OUT => {
                &bytes[(at + 1).saturating_sub(STEPS_TO_RULE_OUT)..=at]
            }
            None if bytes.len() <= SHORT => bytes,
            _ => return Ok(false),
        };
        Ok(!search::may_hold(&self.bwt, &self.seams, probe)?)
    }

    fn ready(&self, detail: Detail) -> &ReadyAnswers {
        match detail {
            Detail::Presence => &self.presence,
            Detail::Counts => &self.counts,
        }
    }

    fn gather_inside(
        &self,
        blocks: &Blocks,
        needle: &Needle,
        inside: &Inside,
        sum: &mut Gathered,
    ) -> Checked<()> {
        let ready = self.ready(sum.detail());
        let (stored, rest) = ready.split(inside.ranges())?;
        let mut ids = Vec::new();
        if is_worth_a_scan(blocks, needle, &rest, SCANNED_PER_TIMELINE) {
            blocks.scan_pieces(needle, |it| blocks.timeline_id(it.block).map(|id| ids.push(id)))?;
        } else {
            ready.gather(&stored, sum)?;
            ids = self.bwt.timelines(blocks, &rest, &inside.shortcuts)?;
        }
        blocks.timelines().add_each(ids, sum)
    }
}

impl Index for Hybrid {
    fn timeline(&self, blocks: &Blocks, needle: &Needle, detail: Detail) -> Checked<Timeline> {
        if let Some(ready) = self.groups.ready_timeline(needle, detail)? {
            return Ok(ready);
        }
        let inside = Inside::search(&self.bwt, needle)?;
        let cuts = self.seams.cuts(needle, inside.tail)?;
        if inside.ranges().is_empty() && (cuts.is_empty() || self.rules_out(needle, &inside)?) {
            return Ok(Timeline::default());
        }
        let mut sum = Gathered::new(blocks.slots(), detail);
        if !inside.ranges().is_empty() {
            self.gather_inside(blocks, needle, &inside, &mut sum)?;
        }
        if !cuts.is_empty() {
            self.groups.gather_at(blocks, needle, &cuts, &mut sum)?;
        }
        Ok(sum.finish())
    }

    /// The cost does not grow with the number of occurrences.
    fn total(&self, blocks: &Blocks, needle: &Needle) -> Checked<u64> {
        if let Some(ready) = self.groups.ready_total(needle)? {
            return Ok(ready);
        }
        let inside = Inside::search(&self.bwt, needle)?;
        let total = self.sums.total(&self.bwt, blocks, &inside)?;
        Ok(match &self.seams.cuts(needle, inside.tail)?[..] {
            [] => total,
            cuts => total.wrapping_add(self.groups.total_at(blocks, needle, cuts)?),
        })
    }

    fn places(&self, blocks: &Blocks, needle: &Needle) -> Checked<Vec<Place>> {
        let (inside, mut places) = (Inside::search(&self.bwt, needle)?, Vec::new());
        if is_worth_a_scan(blocks, needle, inside.ranges(), SCANNED_PER_PLACE) {
            blocks.scan_pieces(needle, |place| {
                places.push(place);
                Ok(())
            })?;
        } else {
            places = self.bwt.places(inside.ranges())?;
        }
        match &self.seams.cuts(needle, inside.tail)?[..] {
            [] => {}
            cuts => places.extend(self.groups.places_at(blocks, needle, cuts)?),
        }
        Ok(places)
    }

    fn gather_words(
        &self,
        blocks: &Blocks,
        needle: &Needle,
        sum: &mut Gathered,
    ) -> Checked<Vec<Place>> {
        self.gather_sure_words(blocks, needle, sum)
    }

    fn longest_end(&self, bytes: &[u8]) -> Checked<usize> {
        search::longest_end(&self.bwt, &self.seams, bytes)
    }

    fn may_hold(&self, _: &Blocks, bytes: &[u8]) -> Checked<bool> {
        search::may_hold(&self.bwt, &self.seams, bytes)
    }
}

/// The bytes that a scan passes in the time that it takes to find a row's timeline, and its place.
const SCANNED_PER_TIMELINE: usize = 100;
const SCANNED_PER_PLACE: usize = 600;

/// Whether reading all of the distinct text is less work than locating these rows.
fn is_worth_a_scan(blocks: &Blocks, needle: &Needle, ranges: &[Rows], per_row: usize) -> bool {
    /// A scan starts by taking its buffers, which is not worth it for fewer rows.
    const MIN_ROWS: usize = 256;
    // Folding the text's case makes a scan several times as slow.
    let per_row = if needle.as_exact().is_some() { per_row } else { per_row / 5 };
    ranges.iter().map(Rows::len).sum::<usize>() > MIN_ROWS + blocks.text_len() / per_row
}

#[cfg(test)]
#[cfg(target_os = "linux")]
mod memory_tests;
#[cfg(test)]
mod tests;
