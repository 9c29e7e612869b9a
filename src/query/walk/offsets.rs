//! The offsets of occurrences, version by version and a batch at a time.

use super::derive::{Patched, Way};
use super::evaluate::Shares;
use super::frontier::CursorId;
use super::walker::Walker;
use crate::log::Offset;
use crate::model::cancellation;
use crate::query::spec::Occurrence;
use crate::segment::Excerpt;
use crate::text::blocks::Locator;
use crate::text::excerpt::patch;
use crate::timeline::{Detail, Slot};
use crate::{Result, Version};

/// The first batch of a version's offsets has this many, and each later one four times more.
const FIRST_BATCH: usize = 1 << 10;
/// With more occurrences than this, scanning a patched version costs no more than its rows.
const MOST_INHERITED: usize = 1 << 18;

/// How far a version's offsets have been read.
struct Progress {
    version: Version,
    from: Option<u32>,
    batch: usize,
}

impl Progress {
    fn new(version: Version) -> Progress {
        Progress { version, from: Some(0), batch: FIRST_BATCH }
    }
}

impl<'a> Walker<'a> {
    /// The first `limit` offsets of one pattern from `from` on.
    fn offsets_of(
        &mut self,
        leaf: usize,
        version: Version,
        from: u32,
        limit: usize,
    ) -> Result<Vec<u32>> {
        match self.document.derived(version).map(|it| it.way) {
            Some(Way::Scan(record)) => self.scan_offsets(leaf, (version, record), from, limit),
            Some(Way::Patch(_)) => match self.patched_offsets(leaf, version)? {
                Some(all) => Ok(all[all.partition_point(|&at| at < from)..]
                    .iter()
                    .copied()
                    .take(limit)
                    .collect()),
                None => self.scan_offsets(leaf, (version, None), from, limit),
            },
            None => self.indexed_offsets(leaf, version, from, limit),
        }
    }

    fn scan_offsets(
        &mut self,
        leaf: usize,
        (version, record): (Version, Option<Offset>),
        from: u32,
        limit: usize,
    ) -> Result<Vec<u32>> {
        let (text, mut offsets) = (self.scan(version, record)?, Vec::new());
        self.plan.leaves[leaf].pattern.find_all(&text, |found| {
            if found.start >= from as usize && offsets.len() < limit {
                offsets.push(found.start as u32);
            }
        });
        Ok(offsets)
    }

    /// The offsets in the text that a segment's blocks have in a slot.
    fn locate(
        &mut self,
        (id, leaf): (CursorId, usize),
        slot: Slot,
        from: u32,
        limit: usize,
    ) -> Result<Vec<u32>> {
        let cursor = &mut self.cursors[id];
        let Some(segment) = cursor.part.segment else { return Ok(Vec::new()) };
        let locator = match &mut cursor.searches[leaf].locator {
            Some(locator) => locator,
            unknown => {
                let places = self.plan.leaves[leaf].pattern.places(segment, Detail::Counts);
                unknown.insert(Locator::new(&segment.blocks, segment.check(places)?))
            }
        };
        segment.check(locator.offsets(slot, from, limit))
    }

    fn indexed_offsets(
        &mut self,
        leaf: usize,
        version: Version,
        from: u32,
        limit: usize,
    ) -> Result<Vec<u32>> {
        let mut offsets = Vec::new();
        for at in 0..self.document.extents.len() {
            let (id, extent) = &self.document.extents[at];
            let segment =
                self.cursors[*id].part.segment.filter(|_| extent.versions().contains(&version));
            let Some(segment) = segment else { continue };
            let (search, slot) = ((*id, leaf), extent.slot(version));
            match segment.check(segment.excerpts.of(slot))? {
                None => offsets.extend(self.locate(search, slot, from, limit)?),
                Some((id, slice @ Excerpt::Slice { start, len, .. }))
                    if self.plan.leaves[leaf].pattern.fits(slice) =>
                {
                    let found = self.locate(
                        search,
                        segment.excerpts.added(id),
                        from.saturating_sub(start),
                        limit,
                    )?;
                    // An empty match can start at the very end.
                    let size = segment.check(segment.catalog.size(slot))?;
                    let own = found
                        .into_iter()
                        .filter(|&at| at < len || start.saturating_add(len) == size);
                    offsets.extend(own.map(|at| at.saturating_add(start)));
                    offsets.sort_unstable();
                    offsets.truncate(limit);
                }
                Some(_) => return self.scan_offsets(leaf, (version, None), from, limit),
            }
        }
        Ok(offsets)
    }

    /// All offsets in a patched version, from those in its base. `None` if there are too many.
    fn patched_offsets(&mut self, leaf: usize, mut version: Version) -> Result<Option<&[u32]>> {
        let located = &mut self.document.located;
        let mut last = located.iter().position(|it| it.0 == leaf).map(|at| located.swap_remove(at));
        let (wanted, mut chain) = (version, Vec::new());
        let mut offsets = loop {
            if let Some((.., offsets)) = last.take_if(|last| last.1 == version) {
                break offsets;
            }
            match self.document.derived(version).and_then(|it| it.as_patch()) {
                Some(patched) => chain.push(patched),
                None => break self.offsets_of(leaf, version, 0, MOST_INHERITED)?,
            }
            version = chain[chain.len() - 1].base;
        };
        for Patched { cursor, slot, excerpt, .. } in chain.into_iter().rev() {
            let Some(segment) = self.cursors[cursor].part.segment else { return Ok(None) };
            let own = match self.cursors[cursor].searches[leaf].answer.difference(slot) {
                Some(_) => {
                    self.locate((cursor, leaf), segment.excerpts.added(excerpt), 0, MOST_INHERITED)?
                }
                None => Vec::new(),
            };
            if offsets.len().max(own.len()) >= MOST_INHERITED {
                return Ok(None);
            }
            let omitted = segment.check(segment.excerpts.omitted(excerpt))?;
            let size = segment.check(segment.catalog.size(slot))? as usize;
            offsets = patch::offsets(&omitted, size, &offsets, &own);
        }
        self.document.located.push((leaf, wanted, offsets));
        Ok(self.document.located.last().map(|it| &it.2[..]))
    }

    pub fn first_offset(&mut self, shares: &Shares, version: Version) -> Result<Option<u32>> {
        let mut progress = Progress { batch: 1, ..Progress::new(version) };
        Ok(self.next_offsets(shares, &mut progress)?.first().copied())
    }

    /// The next offsets of all patterns in a version, in order; none at the end.
    fn next_offsets(&mut self, shares: &Shares, progress: &mut Progress) -> Result<Vec<u32>> {
        cancellation::check()?;
        let Some(from) = progress.from else { return Ok(Vec::new()) };
        // Offsets are complete only up to the earliest end of a full batch.
        let (mut offsets, mut complete_to) = (Vec::new(), u32::MAX);
        for (leaf, _) in shares.0.iter().filter(|share| share.1.count_at(progress.version) > 0) {
            let batch = self.offsets_of(*leaf, progress.version, from, progress.batch)?;
            complete_to =
                complete_to.min(batch.get(progress.batch - 1).copied().unwrap_or(u32::MAX));
            offsets.extend(batch);
        }
        offsets.retain(|&offset| offset <= complete_to);
        offsets.sort();
        (progress.from, progress.batch) =
            (complete_to.checked_add(1), progress.batch.saturating_mul(4));
        Ok(offsets)
    }

    pub fn has_close_pair(
        &mut self,
        shares: &Shares,
        version: Version,
        distance: u64,
    ) -> Result<bool> {
        let (mut progress, mut previous) = (Progress::new(version), None);
        while progress.from.is_some() {
            for offset in self.next_offsets(shares, &mut progress)? {
                if previous.replace(offset).is_some_and(|it| u64::from(offset - it) <= distance) {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }

    /// Gives the next occurrence with each call.
    pub fn into_occurrences(mut self) -> impl FnMut() -> Result<Option<Occurrence>> + use<'a> {
        let mut shares = Shares(Vec::new());
        let mut versions = Vec::new().into_iter().flat_map(crate::VersionRange::iter);
        let mut progress = Progress { from: None, ..Progress::new(Version::FIRST) };
        let mut offsets = Vec::<u32>::new().into_iter();
        move || {
            loop {
                if let Some(offset) = offsets.next() {
                    let key = self.document.key.to_vec();
                    return Ok(Some(Occurrence {
                        key,
                        version: progress.version,
                        offset: offset.into(),
                    }));
                } else if progress.from.is_some() {
                    offsets = self.next_offsets(&shares, &mut progress)?.into_iter();
                } else if let Some(version) = versions.next() {
                    progress = Progress::new(version);
                } else if self.advance()? {
                    shares = self.shares()?;
                    versions =
                        shares.total().ranges().into_iter().flat_map(crate::VersionRange::iter);
                } else {
                    return Ok(None);
                }
            }
        }
    }
}
