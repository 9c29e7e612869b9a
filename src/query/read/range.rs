//! Reads a range of a version: from the segments, where that costs the range, or else from the log.

use std::ops::Range;

use crate::log;
use crate::query::corpus::Corpus;
use crate::segment::{Excerpt, Segment, TileId};
use crate::succinct::{Checked, ensure};
use crate::text::excerpt::patch::{self, Origin};
use crate::timeline::Slot;
use crate::{CommitId, Error, Result, State, Version};

/// With more tiles than this around a version, its record's commit tells which has it.
const FEW_TILES: usize = 2;
/// Following a patch to its base takes about as long as decoding so many bytes from the log.
const BYTES_PER_STEP: usize = 4096;
const FREE_STEPS: usize = 16;

/// Bytes that are still to be read.
enum Step<'a> {
    Version(Version, Range<usize>),
    Stored(&'a Segment, Slot, Range<usize>),
}

impl Corpus {
    /// A range of a version's text, as far as it reaches. `None` if there is no such version, or it
    /// has no text.
    pub fn read(
        &self,
        key: &[u8],
        version: Version,
        range: Range<usize>,
    ) -> Result<Option<Vec<u8>>> {
        match self.read_indexed(key, version, range.clone()) {
            Ok(Some(text)) => return Ok(Some(text)),
            Err(Error::DamagedSegment { .. }) => {}
            other => drop(other?),
        }
        let record = self.view().version(key, version)?.filter(|it| it.state() == State::Present);
        let Some(text) = record.map(|record| log::texts::read(self.view(), &record)).transpose()?
        else {
            return Ok(None);
        };
        let end = range.end.min(text.len());
        Ok(Some(text[range.start.min(end)..end].to_vec()))
    }

    /// `None` if the segments lack some of the bytes, or the log is quicker.
    pub(crate) fn read_indexed(
        &self,
        key: &[u8],
        version: Version,
        range: Range<usize>,
    ) -> Result<Option<Vec<u8>>> {
        let (mut text, mut steps) = (Vec::new(), Vec::new());
        let Some(size) = self.split(key, version, range, &mut steps)? else { return Ok(None) };
        let mut bases_left = FREE_STEPS + size / BYTES_PER_STEP;
        while let Some(step) = steps.pop() {
            match step {
                Step::Stored(segment, slot, range) => {
                    segment.check(segment.read(slot, range, &mut text))?
                }
                Step::Version(base, range) => {
                    if bases_left == 0 || self.split(key, base, range, &mut steps)?.is_none() {
                        return Ok(None);
                    }
                    bases_left -= 1;
                }
            }
        }
        Ok(Some(text))
    }

    fn tiles_of_version(&self, key: &[u8], version: Version) -> Result<Vec<TileId>> {
        let around = self.segments().with_version(key, version, None);
        let tiles: Vec<TileId> = around.take(FEW_TILES + 1).collect();
        if tiles.len() <= FEW_TILES {
            return Ok(tiles);
        }
        let Some(record) = self.view().version(key, version)? else { return Ok(Vec::new()) };
        let commit = CommitId::new(record.header.commit);
        Ok(self.segments().with_version(key, version, Some(commit)).collect())
    }

    /// Pushes the steps for a range of a version, the first last, and returns the version's size.
    /// `None` if the segments lack some of the range.
    fn split<'a>(
        &'a self,
        key: &[u8],
        version: Version,
        range: Range<usize>,
        steps: &mut Vec<Step<'a>>,
    ) -> Result<Option<usize>> {
        let mut slices = Vec::new();
        for tile in self.tiles_of_version(key, version)? {
            let Some(segment) = self.segments().segment(tile)? else { continue };
            let mut split = || -> Checked<Option<usize>> {
                let Some(slot) = segment.catalog.slot_of(key, version)? else { return Ok(None) };
                let size = segment.catalog.size(slot)? as usize;
                let range = range.start.min(range.end).min(size)..range.end.min(size);
                match segment.excerpts.of(slot)? {
                    None if size > 0 => steps.push(Step::Stored(segment, slot, range)),
                    Some((id, Excerpt::Patch { base, .. })) => {
                        ensure(base < version)?;
                        let origins = patch::origins(&segment.excerpts.omitted(id)?, range);
                        steps.extend(origins.into_iter().rev().map(|origin| match origin {
                            Origin::Patch(range) => {
                                Step::Stored(segment, segment.excerpts.added(id), range)
                            }
                            Origin::Base(range) => Step::Version(base, range),
                        }));
                    }
                    Some((id, Excerpt::Slice { start, len, .. })) => {
                        let own = start as usize..start as usize + len as usize;
                        slices.push((own, size, segment, segment.excerpts.added(id)));
                        return Ok(None);
                    }
                    _ => return Ok(None),
                }
                Ok(Some(size))
            };
            if let Some(size) = segment.check(split())? {
                return Ok(Some(size));
            }
        }

        slices.sort_unstable_by_key(|slice| std::cmp::Reverse(slice.0.start));
        let Some(&(_, size, ..)) = slices.first() else { return Ok(None) };
        let mut end = range.end.min(size);
        for (own, _, segment, slot) in slices {
            if own.start < end && end <= own.end && range.start < end {
                let start = range.start.max(own.start);
                steps.push(Step::Stored(segment, slot, start - own.start..end - own.start));
                end = start;
            }
        }
        Ok((end <= range.start).then_some(size))
    }
}
