//! The run-length index: an r-index over all versions, with two structures for listing them.
//!
//! It counts any pattern in one step for each byte, however often the pattern occurs. It also
//! counts versions without listing them. Where that is not needed it is the wrong tool: it is several
//! times larger than the grammar, and its build reads every byte of every version.

mod build;
mod bwt;
mod description;
mod ilcp;
mod memory;
mod pdl;
mod places;
mod slots;
mod sorting;
mod stats;

use foldhash::HashSet;

use bwt::{Bwt, Match};
pub(super) use description::RUNS;
use ilcp::Ilcp;
use pdl::Pdl;
pub(crate) use pdl::PdlShape;
use places::Occurrence;
use slots::SlotMap;
pub use stats::RunsStats;

use crate::index::{Index, IndexStats, count_versions_by_listing};
use crate::succinct::{Checked, Source, check_cancelled, ensure};
use crate::text::blocks::{Blocks, Place};
use crate::text::needle::Needle;
use crate::timeline::{Detail, Run, Slot, Timeline, TimelineSum};

/// Below so many occurrences, locating them costs about as much as counting their versions.
const FEW_OCCURRENCES: usize = 128;
/// Listing a version through ILCP costs up to as much as locating so many occurrences.
const OCCURRENCES_PER_VERSION: u64 = 8;

/// How an index of the kind `runs` finds the versions that hold a pattern.
///
/// Every method gives the same answers. Where the chosen one does not apply, as its description
/// says, the occurrences are located.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ListingMethod {
    /// Picks one of the others for each pattern, from its number of occurrences.
    #[default]
    Auto,
    /// Visits every occurrence.
    Locate,
    /// Visits one occurrence in each version. It applies to patterns of up to 255 bytes, in queries
    /// that do not need to know how often each version holds them.
    Ilcp,
    /// Adds up precomputed answers. They exist for all patterns of up to 255 bytes that have more
    /// occurrences than the block size, and for some longer ones.
    Pdl,
}

pub(crate) struct RunsIndex {
    slots: SlotMap,
    bwt: Bwt,
    pdl: Pdl,
    ilcp: Ilcp,
    /// The bytes of the first two together, and of each of the others.
    part_sizes: [u64; 3],
    method: ListingMethod,
}

impl RunsIndex {
    pub fn open(source: &mut Source, method: ListingMethod) -> Checked<RunsIndex> {
        let part_sizes = [source.number()?, source.number()?, source.number()?];
        let (slots, bwt) = (SlotMap::open(source)?, Bwt::open(source)?);
        let pdl = Pdl::open(source, bwt.rows(), slots.slots())?;
        let ilcp = Ilcp::open(source, bwt.rows())?;
        Ok(RunsIndex { slots, bwt, pdl, ilcp, part_sizes, method })
    }

    fn search(&self, blocks: &Blocks, needle: &Needle) -> Checked<Vec<Match>> {
        ensure(blocks.slots() == self.slots.slots())?;
        self.bwt.search(needle)
    }

    /// The number of slots with an occurrence, if it can be had without listing them. It cannot
    /// for a long needle, or for several spellings, which may share a version.
    fn versions_without_listing(&self, blocks: &Blocks, needle: &Needle) -> Checked<Option<u64>> {
        match &self.search(blocks, needle)?[..] {
            [] => Ok(Some(0)),
            [only] if Ilcp::can_answer(only) => self.ilcp.count(only).map(Some),
            _ => Ok(None),
        }
    }

    fn timeline_by(
        &self,
        blocks: &Blocks,
        needle: &Needle,
        detail: Detail,
        method: ListingMethod,
    ) -> Checked<Timeline> {
        let (mut sum, mut precomputed) = (TimelineSum::new(self.slots.slots()), Vec::new());
        let mut add = |slot: Slot| sum.add(Run { start: slot, end: Slot(slot.0 + 1), count: 1 }, 1);
        let may_use_pdl = matches!(method, ListingMethod::Auto | ListingMethod::Pdl);
        for found in self.search(blocks, needle)? {
            if may_use_pdl && self.pdl.cover(&found.interval.rows, &mut precomputed)? {
                continue;
            }
            if detail == Detail::Presence && self.prefers_ilcp(&found, method)? {
                let mut seen = HashSet::default();
                self.ilcp.list(&self.bwt, &found, |position| {
                    let slot = self.slots.slot_at(position)?;
                    let is_new = seen.insert(slot);
                    if is_new {
                        add(slot);
                    }
                    Ok(is_new)
                })?;
            } else {
                self.bwt.locate(&found.interval, |position| {
                    check_cancelled()?;
                    self.slots.slot_at(position).map(&mut add)
                })?;
            }
        }
        self.pdl.timelines.add_all(&mut precomputed, &mut sum)?;
        Ok(sum.finish())
    }

    fn prefers_ilcp(&self, found: &Match, method: ListingMethod) -> Checked<bool> {
        let rows = found.interval.rows.len();
        Ok(Ilcp::can_answer(found)
            && match method {
                ListingMethod::Auto if rows >= FEW_OCCURRENCES => {
                    self.ilcp.count(found)? <= rows as u64 / OCCURRENCES_PER_VERSION
                }
                method => method == ListingMethod::Ilcp,
            })
    }

    fn locate(&self, matches: &[Match]) -> Checked<Vec<Occurrence>> {
        let mut all = Vec::new();
        for found in matches {
            self.bwt.locate(&found.interval, |position| {
                check_cancelled()?;
                let slot = self.slots.slot_at(position)?;
                let text = self.slots.positions(slot)?;
                ensure(text.start <= position && position + (found.len as u64) < text.end)?;
                let start = (position - text.start) as u32;
                all.push(Occurrence { slot, start, end: start.saturating_add(found.len as u32) });
                Ok(())
            })?;
        }
        Ok(all)
    }
}

impl Index for RunsIndex {
    fn timeline(&self, blocks: &Blocks, needle: &Needle, detail: Detail) -> Checked<Timeline> {
        self.timeline_by(blocks, needle, detail, self.method)
    }

    fn total(&self, blocks: &Blocks, needle: &Needle) -> Checked<u64> {
        Ok(match needle.as_exact() {
            // A list of the one match would take as long as finding a short one.
            Some(bytes) => occurrences(self.bwt.search_exact(bytes)?.as_slice()),
            None => occurrences(&self.search(blocks, needle)?),
        } as u64)
    }

    fn places(&self, blocks: &Blocks, needle: &Needle) -> Checked<Vec<Place>> {
        let matches = self.search(blocks, needle)?;
        if places::is_scan_cheaper(blocks, needle, occurrences(&matches)) {
            return places::scan(blocks, needle);
        }
        places::descend(blocks, self.locate(&matches)?)
    }

    /// The bound is exact.
    fn longest_end(&self, bytes: &[u8]) -> Checked<usize> {
        self.bwt.longest_end(bytes)
    }

    fn may_hold(&self, _: &Blocks, bytes: &[u8]) -> Checked<bool> {
        Ok(self.longest_end(bytes)? == bytes.len())
    }

    fn versions(&self, blocks: &Blocks, needle: &Needle) -> Checked<u64> {
        match self.versions_without_listing(blocks, needle)? {
            Some(versions) => Ok(versions),
            None => count_versions_by_listing(self, blocks, needle),
        }
    }

    fn add_stats(&self, stats: &mut IndexStats) {
        self.add_to(stats.runs.get_or_insert_default());
    }
}

fn occurrences(matches: &[Match]) -> usize {
    matches.iter().map(|found| found.interval.rows.len()).sum()
}

#[cfg(test)]
mod tests;
