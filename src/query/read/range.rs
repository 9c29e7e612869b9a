//! Reads a range of a version: from the segments, where that costs the range, or else from the log,
//! which has to decode the whole version.

use std::cmp::Reverse;
use std::ops::Range;

use crate::log;
use crate::query::corpus::Corpus;
use crate::segment::{Excerpt, Segment, TileId};
use crate::succinct::{Checked, ensure};
use crate::text::excerpt::patch::{self, Origin};
use crate::timeline::Slot;
use crate::{CommitId, Error, Result, State, Version};

/// If more tiles than this cover a version, its record is read, whose commit tells which has it.
const FEW_TILES: usize = 2;
/// Following a patch to its base takes about as long as decoding this many bytes from the log.
const BYTES_PER_BASE: usize = 4096;
/// This many bases are followed however short the version is.
const MIN_BASES: usize = 16;

/// Bytes that are still to be read.
enum Step<'a> {
    /// A range of the base of a patch, which has yet to be found.
    Base(Version, Range<usize>),
    /// A range of the text that a segment's blocks have in a slot.
    Stored(&'a Segment, Slot, Range<usize>),
}

/// What one segment has of a version.
enum Found<'a> {
    Nothing,
    /// All of it, as text or as a patch. The version has this size.
    Whole {
        size: usize,
    },
    Slice(Slice<'a>),
}

/// A part of a version that is too large for one segment.
struct Slice<'a> {
    segment: &'a Segment,
    slot: Slot,
    /// The bytes of the version that it holds.
    bytes: Range<usize>,
    version_size: usize,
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
        if let Some(text) = read_indexed(self, key, version, range.clone())? {
            return Ok(Some(text));
        }
        let record = self.view().version(key, version)?;
        let Some(record) = record.filter(|record| record.state() == State::Present) else {
            return Ok(None);
        };
        let text = log::texts::read(self.view(), &record)?;
        let end = range.end.min(text.len());
        Ok(Some(text[range.start.min(end)..end].to_vec()))
    }

    /// Like [`read`](Self::read), for a version in which the index has found a match. If that has
    /// no text, the index is wrong.
    pub fn read_match(&self, key: &[u8], version: Version, range: Range<usize>) -> Result<Vec<u8>> {
        self.read(key, version, range)?.ok_or_else(|| self.misindexed(key, version))
    }
}

/// Reads a range from the segments. `None` if the log has to be read: because the segments lack some
/// of the bytes, are damaged, or would be slower.
pub(super) fn read_indexed(
    corpus: &Corpus,
    key: &[u8],
    version: Version,
    range: Range<usize>,
) -> Result<Option<Vec<u8>>> {
    match follow_steps(corpus, key, version, range) {
        Err(Error::DamagedSegment { .. }) => Ok(None),
        outcome => outcome,
    }
}

fn follow_steps(
    corpus: &Corpus,
    key: &[u8],
    version: Version,
    range: Range<usize>,
) -> Result<Option<Vec<u8>>> {
    let mut steps = Vec::new();
    let Some(size) = push_steps(corpus, key, version, range, &mut steps)? else { return Ok(None) };
    let mut bases_left = MIN_BASES + size / BYTES_PER_BASE;
    let mut text = Vec::new();
    while let Some(step) = steps.pop() {
        match step {
            Step::Stored(segment, slot, range) => {
                segment.check(segment.read(slot, range, &mut text))?
            }
            Step::Base(base, range) => {
                if bases_left == 0 || push_steps(corpus, key, base, range, &mut steps)?.is_none() {
                    return Ok(None);
                }
                bases_left -= 1;
            }
        }
    }
    Ok(Some(text))
}

/// Pushes the steps that read a range of a version, with the first on top, and returns the version's
/// size. `None` if the segments lack some of the range.
fn push_steps<'a>(
    corpus: &'a Corpus,
    key: &[u8],
    version: Version,
    range: Range<usize>,
    steps: &mut Vec<Step<'a>>,
) -> Result<Option<usize>> {
    let mut slices = Vec::new();
    for tile in tiles_of_version(corpus, key, version)? {
        let Some(segment) = corpus.segments().segment(tile)? else { continue };
        match segment.check(look_in(segment, key, version, &range, steps))? {
            Found::Nothing => {}
            Found::Whole { size } => return Ok(Some(size)),
            Found::Slice(slice) => slices.push(slice),
        }
    }

    // Cover the range with slices, from its end backwards.
    slices.sort_unstable_by_key(|slice| Reverse(slice.bytes.start));
    let Some(size) = slices.first().map(|slice| slice.version_size) else { return Ok(None) };
    let mut end = range.end.min(size);
    for Slice { segment, slot, bytes, .. } in slices {
        if bytes.start < end && end <= bytes.end && range.start < end {
            let start = range.start.max(bytes.start);
            steps.push(Step::Stored(segment, slot, start - bytes.start..end - bytes.start));
            end = start;
        }
    }
    Ok((end <= range.start).then_some(size))
}

/// Looks for a version in one segment. If that has all of it, pushes the steps for the range.
fn look_in<'a>(
    segment: &'a Segment,
    key: &[u8],
    version: Version,
    range: &Range<usize>,
    steps: &mut Vec<Step<'a>>,
) -> Checked<Found<'a>> {
    let Some(slot) = segment.catalog.slot_of(key, version)? else { return Ok(Found::Nothing) };
    let size = segment.catalog.size(slot)? as usize;
    let range = range.start.min(range.end).min(size)..range.end.min(size);
    match segment.excerpts.of(slot)? {
        // With a size of 0, only the log can tell an empty text from none.
        None if size > 0 => {
            steps.push(Step::Stored(segment, slot, range));
            Ok(Found::Whole { size })
        }
        Some((id, Excerpt::Patch { base, .. })) => {
            ensure(base < version)?;
            let origins = patch::origins(&segment.excerpts.omitted(id)?, range);
            steps.extend(origins.into_iter().rev().map(|origin| match origin {
                Origin::Patch(range) => Step::Stored(segment, segment.excerpts.added(id), range),
                Origin::Base(range) => Step::Base(base, range),
            }));
            Ok(Found::Whole { size })
        }
        Some((id, Excerpt::Slice { start, len, .. })) => Ok(Found::Slice(Slice {
            segment,
            slot: segment.excerpts.added(id),
            bytes: start as usize..start as usize + len as usize,
            version_size: size,
        })),
        _ => Ok(Found::Nothing),
    }
}

/// The tiles that may hold a version.
fn tiles_of_version(corpus: &Corpus, key: &[u8], version: Version) -> Result<Vec<TileId>> {
    let covering = corpus.segments().with_version(key, version, None);
    let tiles: Vec<TileId> = covering.take(FEW_TILES + 1).collect();
    if tiles.len() <= FEW_TILES {
        return Ok(tiles);
    }
    let Some(record) = corpus.view().version(key, version)? else { return Ok(Vec::new()) };
    let commit = CommitId::new(record.header.commit);
    Ok(corpus.segments().with_version(key, version, Some(commit)).collect())
}
