//! Chooses what a new text is a delta against. The choice is no part of the format.
//!
//! **The parent** is the usual base.
//!
//! **Skip deltas** keep chains short. Every 32nd generation has the text of 32 generations ago as
//! its base, every 256th that of 256 ago, and so on by eights. So a chain has at most 31 deltas, and
//! 7 more for each such level. Each level stores the edits once more, which is why they grow by
//! eights: growing by twos, skips were 72% of the log of a list with 1,854 versions.
//!
//! **A similar text** under any key is looked for if the parent explains little of the new one. It
//! is found by a *sketch*: a few hashes, or *features*, that near copies share.
//!
//! **A repeat**, a text that is known to equal an earlier one, is an empty delta on that. Later
//! texts take the original as their base, so repeats add at most one delta to a chain.

use crate::Result;
use crate::log::format::delta;
use crate::log::format::directory::DirectoryKey;
use crate::log::format::record::{Offset, Record};
use crate::log::read::texts;
use crate::log::read::view::View;
use crate::text::rolling::GEAR;

const SHORTEST_SKIP: u32 = 32;
/// Each level of skips is 2³ times as long as the one below.
const SKIP_GROWTH_BITS: u32 = 3;

const FEATURES_PER_SKETCH: usize = 3;
/// A shorter text would save less than its sketch takes.
const MIN_SKETCHED: usize = 256;
/// A text is mostly new if its delta is more than one part in so many of it.
const MOSTLY_NEW_DIVISOR: usize = 8;
/// A delta of at most one part in so many of its text is not worth trying another base.
const SMALL_ENOUGH_DIVISOR: usize = 64;
/// Another base makes every read longer, so it must save one part in so many of the delta.
const MIN_SAVING_DIVISOR: usize = 8;
/// Each attempt costs a whole compression.
const MAX_BASES_TRIED: usize = 3;

/// A text as a record holds it.
pub(crate) struct Encoded {
    pub base: Option<Offset>,
    pub generation: u32,
    pub delta: Vec<u8>,
    /// The features of the text that no earlier record has.
    pub new_features: Vec<u64>,
}

impl Encoded {
    fn new(base: Option<Offset>, generation: u32, delta: Vec<u8>) -> Encoded {
        Encoded { base, generation, delta, new_features: Vec::new() }
    }

    /// For a version without text, which only passes a `base` on to its children.
    pub fn without_text(base: Option<Offset>) -> Encoded {
        Encoded::new(base, 0, Vec::new())
    }

    /// For a copy of a `record` whose delta stays as it is, on the copy of its base.
    pub fn copy_of(view: &View, record: &Record, base: Option<Offset>) -> Result<Encoded> {
        Ok(Encoded::new(base, record.header.generation, texts::delta_of(view, record)?))
    }
}

/// How many generations back a generation's base lies.
fn skip_length(generation: u32) -> u32 {
    match generation.trailing_zeros().checked_sub(SHORTEST_SKIP.ilog2()) {
        Some(bits) => SHORTEST_SKIP << (bits - bits % SKIP_GROWTH_BITS),
        None => 1,
    }
}

/// The lowest hashes of the text's 32-byte windows. Near copies share most of them.
pub(crate) fn sketch(text: &[u8]) -> Vec<u64> {
    let mut lowest = [u64::MAX; FEATURES_PER_SKETCH];
    let mut hash = 0u64;
    for &byte in text {
        // After 32 shifts by two bits, a byte has left the hash.
        hash = (hash << 2).wrapping_add(GEAR[usize::from(byte)]);
        if hash < lowest[FEATURES_PER_SKETCH - 1] && !lowest.contains(&hash) {
            lowest[FEATURES_PER_SKETCH - 1] = hash;
            lowest.sort_unstable();
        }
    }
    lowest.into_iter().filter(|&feature| feature != u64::MAX).collect()
}

/// Encodes `text` against the best base found. `parent` is the record with its parent's text, and
/// `similar_to` a key that the caller believes to have a similar one.
pub(crate) fn encode(
    view: &View,
    text: &[u8],
    parent: Option<Offset>,
    similar_to: Option<&[u8]>,
) -> Result<Encoded> {
    let hinted = match similar_to {
        Some(key) => newest_text(view, key)?,
        None => None,
    };
    let first_choice = parent.or(hinted);
    let mut best = encode_after(view, text, first_choice)?;
    let is_mostly_new = best.delta.len() > text.len() / MOSTLY_NEW_DIVISOR;
    // Sketches are also renewed along a chain, so that a text that has drifted is still found.
    let is_sketch_due = best.generation.is_multiple_of(SHORTEST_SKIP);
    if text.len() < MIN_SKETCHED || !(is_mostly_new || is_sketch_due) {
        return Ok(best);
    }

    let mut new_features = Vec::new();
    let mut candidates = Vec::from_iter(hinted);
    for feature in sketch(text) {
        match view.get::<Offset>(&DirectoryKey::Feature(feature))? {
            Some(similar) => {
                // That document's newest text is likely closer than the one that was sketched.
                candidates.extend(newest_text(view, &view.record(similar)?.header.key)?);
                candidates.push(similar);
            }
            None => new_features.push(feature),
        }
    }
    // A skip delta is large by design. Another base would only look better because it is no skip.
    if parent.is_some() && skip_length(best.generation) > 1 {
        candidates.clear();
    }
    let mut tried = Vec::from_iter(first_choice);
    for candidate in candidates {
        let len = best.delta.len();
        if len <= text.len() / SMALL_ENOUGH_DIVISOR || tried.len() >= MAX_BASES_TRIED {
            break;
        }
        if tried.contains(&candidate) {
            continue;
        }
        tried.push(candidate);
        let other = encode_after(view, text, Some(candidate))?;
        if other.delta.len() < len - len / MIN_SAVING_DIVISOR {
            best = other;
        }
    }
    Ok(Encoded { new_features, ..best })
}

/// Encodes a text that is the same as that of an `earlier` record, without reading it.
pub(super) fn encode_repeat(view: &View, earlier: Record) -> Result<Encoded> {
    let Record { offset, header, .. } = original_of(view, earlier)?;
    Ok(Encoded::new(Some(offset), header.generation, delta::start_of_base(header.size)))
}

/// The record that this one [repeats](encode_repeat), or else this one.
fn original_of(view: &View, record: Record) -> Result<Record> {
    if texts::base_that_starts_with(view, &record)?.is_some()
        && let Some(base) = texts::base_of(view, &record)?
        && base.header.size == record.header.size
        && base.header.generation == record.header.generation
    {
        return Ok(base);
    }
    Ok(record)
}

/// The record with the text that a document last had.
fn newest_text(view: &View, key: &[u8]) -> Result<Option<Offset>> {
    let Some(document) = view.document(key)? else { return Ok(None) };
    Ok(view.version_of(&document, document.head.unwrap_or(document.last))?.nearest_text())
}

/// Encodes `text` as the generation after `predecessor`: against that, or as a skip delta against
/// one of its bases.
fn encode_after(view: &View, text: &[u8], predecessor: Option<Offset>) -> Result<Encoded> {
    let Some(predecessor) = predecessor else {
        return Ok(Encoded::new(None, 0, delta::encode(&[], text)));
    };
    let mut base = view.record(predecessor)?;
    let generation = base.header.generation.saturating_add(1);
    while base.header.generation > generation - skip_length(generation) {
        let Some(earlier) = texts::base_of(view, &base)? else { break };
        base = earlier;
    }
    let base = original_of(view, base)?;
    let delta = delta::encode(&texts::read(view, &base)?, text);
    Ok(Encoded::new(Some(base.offset), generation, delta))
}
