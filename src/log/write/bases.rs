//! Chooses what a new text is a delta against.
//!
//! Usually that is its parent. Every 32nd generation skips back 32, every 256th 256, and so on by
//! eights, so a chain has at most 31 links and 7 more for each such step. Each step stores the edits
//! once more. A text that its parent does not explain looks among other documents, by a sketch that
//! near copies share. A text that is known to repeat another is an empty delta on that. The
//! original stands for it as a base, so repeats add one link to a chain at most.

use crate::Result;
use crate::log::format::directory::Entry;
use crate::log::{Offset, Record, View, format::delta};
use crate::text::rolling::GEAR;

const SKIP_EVERY: u32 = 32;
const SKIP_GROWTH_BITS: u32 = 3;
const FEATURES: usize = 3;
/// A shorter text would save less than its sketch takes.
const MIN_SKETCHED: usize = 256;
/// A delta of more than this share of its text means that the text is mostly new.
const MOSTLY_NEW_DIVISOR: usize = 8;

#[derive(Default)]
pub(in crate::log) struct Encoded {
    pub base: Option<Offset>,
    pub generation: u32,
    pub delta: Vec<u8>,
    /// Features of the text that no earlier record has.
    pub features: Vec<u64>,
}

/// How many generations back a generation's base lies.
fn skip(generation: u32) -> u32 {
    match generation.trailing_zeros().checked_sub(SKIP_EVERY.ilog2()) {
        Some(bits) => SKIP_EVERY << (bits - bits % SKIP_GROWTH_BITS),
        None => 1,
    }
}

/// The lowest hashes of the text's 32-byte windows. Near copies share most of them.
pub(crate) fn sketch(text: &[u8]) -> Vec<u64> {
    let (mut lowest, mut hash) = ([u64::MAX; FEATURES], 0u64);
    for &byte in text {
        hash = (hash << 2).wrapping_add(GEAR[usize::from(byte)]);
        if hash < lowest[FEATURES - 1] && !lowest.contains(&hash) {
            lowest[FEATURES - 1] = hash;
            lowest.sort_unstable();
        }
    }
    lowest.into_iter().filter(|&feature| feature != u64::MAX).collect()
}

impl View {
    pub(in crate::log) fn encode(
        &self,
        text: &[u8],
        parent: Option<Offset>,
        similar_to: Option<&[u8]>,
    ) -> Result<Encoded> {
        let hinted = similar_to.map(|key| self.newest_text(key)).transpose()?.flatten();
        let first_choice = parent.or(hinted);
        let mut best = self.encode_after(text, first_choice)?;
        let is_mostly_new = |best: &Encoded| best.delta.len() > text.len() / MOSTLY_NEW_DIVISOR;
        // Sketches are also renewed along a chain, so that a text that has drifted is still found.
        if text.len() < MIN_SKETCHED
            || !(is_mostly_new(&best) || best.generation.is_multiple_of(SKIP_EVERY))
        {
            return Ok(best);
        }

        let (mut features, mut candidates) = (Vec::new(), Vec::from_iter(hinted));
        for feature in sketch(text) {
            match self.entry::<Offset>(&Entry::Feature(feature))? {
                Some(similar) => candidates.extend(
                    self.newest_text(&self.record(similar)?.header.key)?
                        .into_iter()
                        .chain([similar]),
                ),
                None => features.push(feature),
            }
        }
        // A skip is large by design. An old text would only look better by restarting the count.
        if parent.is_some() && skip(best.generation) > 1 {
            candidates.clear();
        }
        let mut tried = Vec::from_iter(first_choice);
        for candidate in candidates {
            if !tried.contains(&candidate)
                && best.delta.len() > text.len() / MOSTLY_NEW_DIVISOR / MOSTLY_NEW_DIVISOR
                && tried.len() < 3
            {
                tried.push(candidate);
                let other = self.encode_after(text, Some(candidate))?;
                // A base makes every read longer, so it must save a good part.
                if other.delta.len() < best.delta.len() - best.delta.len() / 8 {
                    best = other;
                }
            }
        }
        Ok(Encoded { features, ..best })
    }

    /// Encodes a text that is the same as that of an earlier record, without reading it.
    pub(in crate::log) fn encode_repeat(&self, earlier: Record) -> Result<Encoded> {
        let Record { offset, header, .. } = self.original_of(earlier)?;
        let delta = delta::start_of_base(header.size);
        Ok(Encoded {
            base: Some(offset),
            generation: header.generation,
            delta,
            features: Vec::new(),
        })
    }

    /// The record that this one [repeats](Self::encode_repeat), or else this one.
    fn original_of(&self, record: Record) -> Result<Record> {
        let base =
            self.base_that_starts_with(&record)?.map(|_| self.base_of(&record)).transpose()?;
        let is_repeated = |base: &Record| {
            (base.header.size, base.header.generation)
                == (record.header.size, record.header.generation)
        };
        Ok(base.flatten().filter(is_repeated).unwrap_or(record))
    }

    /// A record's base, if its delta says only that its text is the start of that one's.
    pub fn base_that_starts_with(&self, record: &Record) -> Result<Option<Offset>> {
        /// Two zeros, and a size as a varint.
        const LONGEST: u32 = 7;
        let is_start = record.header.delta_len <= LONGEST
            && self.read(record.delta_start.0..record.end().0)?
                == delta::start_of_base(record.header.size);
        Ok(record.header.base.filter(|_| is_start))
    }

    /// The record with the text that a document last had.
    fn newest_text(&self, key: &[u8]) -> Result<Option<Offset>> {
        let Some(document) = self.document(key)? else { return Ok(None) };
        Ok(self.version_of(&document, document.head.unwrap_or(document.last))?.nearest_text())
    }

    /// Encodes `text` as the generation after `predecessor`.
    fn encode_after(&self, text: &[u8], predecessor: Option<Offset>) -> Result<Encoded> {
        let Some(predecessor) = predecessor else {
            return Ok(Encoded { delta: delta::encode(&[], text), ..Encoded::default() });
        };
        let mut base: Record = self.record(predecessor)?;
        let generation = base.header.generation.saturating_add(1);
        while base.header.generation > generation - skip(generation) {
            let Some(earlier) = self.base_of(&base)? else { break };
            base = earlier;
        }
        let base = self.original_of(base)?;
        let delta = delta::encode(&self.text(&base)?, text);
        Ok(Encoded { base: Some(base.offset), generation, delta, features: Vec::new() })
    }
}
