//! Finds where in a version the occurrences are.
//!
//! A version may have millions, and a caller may want only the first. So they come in batches.

use super::cursor::CursorId;
use super::document::{Document, Located, Patch, Source};
use super::frontier::Frontier;
use super::shares::Shares;
use crate::log::Offset;
use crate::model::cancellation;
use crate::query::corpus::Holding;
use crate::query::plan::Plan;
use crate::segment::Excerpt;
use crate::text::blocks::Locator;
use crate::text::excerpt::patch;
use crate::timeline::{Detail, Slot};
use crate::{Result, Version};

/// The size of a version's first batch of offsets. Each later one is four times as large.
const FIRST_BATCH: usize = 1 << 10;
/// With this many occurrences, scanning a patched version costs no more than making its rows.
const MOST_INHERITED: usize = 1 << 18;

/// The first `limit` offsets from `from` on.
#[derive(Clone, Copy)]
struct Batch {
    from: u32,
    limit: usize,
}

impl Batch {
    /// As many as a patched version may take over from its base.
    const INHERITED: Batch = Batch { from: 0, limit: MOST_INHERITED };
}

/// How far the offsets of one version have been read.
pub(crate) struct Batches {
    pub version: Version,
    /// `None` once all have been.
    next: Option<Batch>,
}

impl Batches {
    pub fn of(version: Version) -> Batches {
        Batches { version, next: Some(Batch { from: 0, limit: FIRST_BATCH }) }
    }

    pub fn is_done(&self) -> bool {
        self.next.is_none()
    }
}

/// Locates occurrences in the document that a walk is at.
pub(crate) struct OffsetFinder<'w, 'a> {
    pub(super) plan: &'w Plan,
    pub(super) document: &'w mut Document<'a>,
    pub(super) cursors: &'w mut Frontier<'a>,
}

impl OffsetFinder<'_, '_> {
    /// The offset of a version's first occurrence.
    pub fn first(&mut self, shares: &Shares, version: Version) -> Result<Option<u32>> {
        let mut batches = Batches { version, next: Some(Batch { from: 0, limit: 1 }) };
        Ok(self.next_batch(shares, &mut batches)?.first().copied())
    }

    /// The next offsets of all patterns in a version, in order.
    pub fn next_batch(&mut self, shares: &Shares, batches: &mut Batches) -> Result<Vec<u32>> {
        cancellation::check()?;
        let Some(batch) = batches.next else { return Ok(Vec::new()) };
        let mut offsets = Vec::new();
        // A pattern that fills its batch may have more. Past its last offset the list has gaps.
        let mut complete_to = u32::MAX;
        for share in shares.0.iter().filter(|share| share.counts.count_at(batches.version) > 0) {
            let found = self.offsets_of(share.leaf, batches.version, batch)?;
            if let Some(&last) = found.get(batch.limit - 1) {
                complete_to = complete_to.min(last);
            }
            offsets.extend(found);
        }
        offsets.retain(|&offset| offset <= complete_to);
        offsets.sort();
        let limit = batch.limit.saturating_mul(4);
        batches.next = complete_to.checked_add(1).map(|from| Batch { from, limit });
        Ok(offsets)
    }

    /// Whether two occurrences in a version start at most `distance` bytes apart.
    pub(super) fn has_close_pair(
        &mut self,
        shares: &Shares,
        version: Version,
        distance: u64,
    ) -> Result<bool> {
        let mut batches = Batches::of(version);
        let mut previous = None;
        while !batches.is_done() {
            for offset in self.next_batch(shares, &mut batches)? {
                if previous.is_some_and(|previous| u64::from(offset - previous) <= distance) {
                    return Ok(true);
                }
                previous = Some(offset);
            }
        }
        Ok(false)
    }

    /// A batch of the offsets of one pattern.
    fn offsets_of(&mut self, leaf: usize, version: Version, batch: Batch) -> Result<Vec<u32>> {
        match self.document.derived(version).map(|derived| derived.source) {
            None => self.indexed_offsets(leaf, version, batch),
            Some(Source::Scan { record }) => self.scanned_offsets(leaf, version, record, batch),
            Some(Source::Patch(_)) => match self.patched_offsets(leaf, version)? {
                Some(all) => {
                    let rest = &all[all.partition_point(|&offset| offset < batch.from)..];
                    Ok(rest[..rest.len().min(batch.limit)].to_vec())
                }
                None => self.scanned_offsets(leaf, version, None, batch),
            },
        }
    }

    fn scanned_offsets(
        &mut self,
        leaf: usize,
        version: Version,
        record: Option<Offset>,
        batch: Batch,
    ) -> Result<Vec<u32>> {
        let text = self.document.scan(version, record)?;
        let mut offsets = Vec::new();
        self.plan.leaves[leaf].pattern.find_all(&text, |found| {
            if found.start >= batch.from as usize && offsets.len() < batch.limit {
                offsets.push(found.start as u32);
            }
        });
        Ok(offsets)
    }

    /// The offsets in the text that the blocks of a cursor's segment have in a slot.
    fn locate(&mut self, id: CursorId, leaf: usize, slot: Slot, batch: Batch) -> Result<Vec<u32>> {
        let cursor = &mut self.cursors[id];
        let Some(segment) = cursor.part.segment() else { return Ok(Vec::new()) };
        let locator = match &mut cursor.searches[leaf].locator {
            Some(locator) => locator,
            missing => {
                let places = self.plan.leaves[leaf].pattern.places(segment, Detail::Counts);
                missing.insert(Locator::new(&segment.blocks, segment.check(places)?))
            }
        };
        segment.check(locator.offsets(slot, batch.from, batch.limit))
    }

    /// The offsets in a version that a segment has whole, or that several have in slices.
    fn indexed_offsets(&mut self, leaf: usize, version: Version, batch: Batch) -> Result<Vec<u32>> {
        let mut offsets = Vec::new();
        for index in 0..self.document.holdings.len() {
            let (cursor, Holding { part, ref extent }) = self.document.holdings[index];
            let Some(segment) = part.segment() else { continue };
            if !extent.versions().contains(&version) {
                continue;
            }
            let slot = extent.slot(version);
            match segment.check(segment.excerpts.of(slot))? {
                None => offsets.extend(self.locate(cursor, leaf, slot, batch)?),
                Some((id, slice @ Excerpt::Slice { start, len, .. }))
                    if self.plan.leaves[leaf].pattern.fits(slice) =>
                {
                    let in_slice = Batch { from: batch.from.saturating_sub(start), ..batch };
                    let found = self.locate(cursor, leaf, segment.excerpts.added(id), in_slice)?;
                    // What starts in the overlap belongs to the next slice. The last slice has
                    // none, and keeps an empty match at its very end.
                    let is_last =
                        start.saturating_add(len) == segment.check(segment.catalog.size(slot))?;
                    let own = found.into_iter().filter(|&offset| offset < len || is_last);
                    offsets.extend(own.map(|offset| offset.saturating_add(start)));
                    offsets.sort_unstable();
                    offsets.truncate(batch.limit);
                }
                Some(_) => return self.scanned_offsets(leaf, version, None, batch),
            }
        }
        Ok(offsets)
    }

    /// All offsets in a patched version, from those in its base. `None` if there are too many.
    fn patched_offsets(&mut self, leaf: usize, version: Version) -> Result<Option<&[u32]>> {
        let located = &mut self.document.located;
        let mut last =
            located.iter().position(|it| it.leaf == leaf).map(|at| located.swap_remove(at));
        // Go down the chain of bases, to the version that was located last or to one that is no patch.
        let mut chain = Vec::new();
        let mut base = version;
        let mut offsets = loop {
            if let Some(last) = last.take_if(|last| last.version == base) {
                break last.offsets;
            }
            let Some(patch) = self.document.derived(base).and_then(|it| it.as_patch()) else {
                break self.offsets_of(leaf, base, Batch::INHERITED)?;
            };
            chain.push(patch);
            base = patch.base;
        };
        for Patch { cursor, slot, excerpt, .. } in chain.into_iter().rev() {
            let Some(segment) = self.cursors[cursor].part.segment() else { return Ok(None) };
            let in_patch = match self.cursors[cursor].searches[leaf].answer.difference(slot) {
                Some(_) => {
                    self.locate(cursor, leaf, segment.excerpts.added(excerpt), Batch::INHERITED)?
                }
                None => Vec::new(),
            };
            if offsets.len().max(in_patch.len()) >= MOST_INHERITED {
                return Ok(None);
            }
            let omitted = segment.check(segment.excerpts.omitted(excerpt))?;
            let size = segment.check(segment.catalog.size(slot))? as usize;
            offsets = patch::offsets(&omitted, size, &offsets, &in_patch);
        }
        self.document.located.push(Located { leaf, version, offsets });
        Ok(self.document.located.last().map(|located| &located.offsets[..]))
    }
}
