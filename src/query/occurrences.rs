//! The offsets of occurrences, version by version and a batch at a time.

use std::collections::hash_map::Entry;

use foldhash::HashMap;

use super::Occurrence;
use super::evaluate::Shares;
use super::walker::Walker;
use crate::text::blocks::Locator;
use crate::timeline::Detail;
use crate::{Result, Rows, Version};

/// The first batch of a version's offsets has this many, and each later one four times more.
const FIRST_BATCH: usize = 1 << 10;

/// By part and pattern, made when first needed.
pub(super) type Locators<'a> = HashMap<(usize, usize), Locator<'a>>;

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
        let holder = self.document.extents.iter().find(|it| it.1.versions().contains(&version));
        let Some((index, extent)) = holder else { return Ok(Vec::new()) };
        let (part, slot, pattern) =
            (self.parts[*index], extent.slot(version), &self.plan.leaves[leaf].pattern);
        match (part.scanned_slot(slot), part.segment) {
            (Some(scanned), _) => {
                let mut offsets = Vec::new();
                let text = self.corpus.scan(self.document.key, extent, scanned, &mut self.texts)?;
                pattern.find_all(&text, |found| {
                    if found.start >= from as usize && offsets.len() < limit {
                        offsets.push(found.start as u32);
                    }
                });
                Ok(offsets)
            }
            (None, Some(segment)) => {
                let locator = match self.locators.entry((*index, leaf)) {
                    Entry::Occupied(entry) => entry.into_mut(),
                    Entry::Vacant(entry) => entry.insert(Locator::new(
                        &segment.blocks,
                        segment.check(pattern.places(segment, Detail::Counts))?,
                    )),
                };
                segment.check(locator.offsets(slot, from, limit))
            }
            (None, None) => Ok(Vec::new()),
        }
    }

    /// The next offsets of all patterns in a version, in order; none at the end.
    fn next_offsets(&mut self, shares: &Shares, progress: &mut Progress) -> Result<Vec<u32>> {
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

    pub fn into_occurrences(mut self) -> Rows<'a, Occurrence> {
        let mut shares = Shares(Vec::new());
        let mut versions = Vec::new().into_iter().flat_map(crate::VersionRange::iter);
        let mut progress = Progress { from: None, ..Progress::new(Version::FIRST) };
        let mut offsets = Vec::<u32>::new().into_iter();
        Rows::from_fn(move || {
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
        })
    }
}
