//! How much of a window of the text any version can hold, at most. It ignores filters on versions.

use std::ops::Range;

use crate::Result;
use crate::log::TextCursor;
use crate::query::corpus::{Corpus, Part};
use crate::query::plan::bounds;
use crate::query::spec::Filter;
use crate::segment::{Excerpt, Segment};
use crate::text::excerpt::{CONTEXT, legible};
use crate::text::needle::Side;
use crate::timeline::Slot;

/// So much of a growing stretch's edge is tested before the whole of it is asked for.
const EDGE: usize = 24;
/// The longest UTF-8 character, less one.
const PART_OF_A_CHARACTER: usize = 3;

pub(super) struct Bound<'a> {
    text: &'a [u8],
    segments: Vec<&'a Segment>,
    /// For the versions that no index speaks for, if there are any.
    scanned: Option<Grams>,
}

impl<'a> Bound<'a> {
    pub fn new(
        corpus: &'a Corpus,
        text: &'a [u8],
        min_length: usize,
        filters: &[Filter],
    ) -> Result<Bound<'a>> {
        let (set, mut parts) = (corpus.segments(), Vec::from_iter(corpus.backlog()?));
        for tile in set.ids().filter(|&tile| bounds::allows_keys_of(filters, set.tile(tile))) {
            parts.push(corpus.part(tile)?);
        }
        let (mut scanned, mut cursor, mut is_legible) = (None, TextCursor::default(), None);
        for part in &parts {
            let all = part.unindexed_in(Slot(0)..Slot(part.catalog.slots())).iter();
            let mut slots: Vec<_> = all.map(|&(slot, record)| (slot, Some(record))).collect();
            let mut is_legible =
                || *is_legible.get_or_insert_with(|| legible::longest_part(text) == text);
            slots.extend(unsearchable(part, &mut is_legible)?.into_iter().map(|slot| (slot, None)));
            for (slot, record) in slots {
                let extent = part.check(part.catalog.extent_of(slot))?;
                let key = part.check(part.catalog.key(extent.index))?;
                if filters.iter().all(|filter| filter.allows_key(key) != Some(false)) {
                    let version = corpus.scan(key, extent.version(slot), record, &mut cursor)?;
                    scanned.get_or_insert_with(|| Grams::of(text, min_length)).meet(&version);
                }
            }
        }
        Ok(Bound { text, segments: parts.iter().filter_map(|it| it.segment).collect(), scanned })
    }

    /// No version holds more than so much of the end of a window.
    pub fn longest_end(&self, window: Range<usize>) -> Result<usize> {
        // Anything longer may lie across the edge of a patch or a slice.
        let bytes = &self.text[window.start.max(window.end.saturating_sub(CONTEXT))..window.end];
        let mut most = self.scanned.as_ref().map_or(0, |grams| grams.longest_end(bytes));
        for segment in &self.segments {
            if most >= bytes.len() {
                break;
            }
            let search = |bytes| segment.check(segment.index.longest_end(bytes));
            most = most.max(search(bytes)?);
            // Of noise, only whole characters are indexed, and only where there are enough in a row.
            if segment.excerpts.census.legible > 0 {
                let continues = |at: &usize| self.text.get(*at).is_some_and(|it| it & 0xc0 == 0x80);
                let cut =
                    (1..=window.end).rev().take(PART_OF_A_CHARACTER).take_while(continues).count();
                let whole = search(&bytes[..bytes.len().saturating_sub(cut)])?;
                most = most.max(cut + whole.max(legible::SHORTEST - 1) + PART_OF_A_CHARACTER);
            }
        }
        Ok(if most < bytes.len() { most } else { window.len() })
    }

    /// `false` if no version holds the bytes at one edge of a part.
    pub fn may_hold_edge(&self, part: Range<usize>, side: Side) -> Result<bool> {
        let edge = match side {
            Side::Before => part.start..part.end.min(part.start + EDGE),
            Side::After => part.start.max(part.end.saturating_sub(EDGE))..part.end,
        };
        Ok(self.longest_end(edge.clone())? == edge.len())
    }
}

/// The slots of a segment whose excerpts say too little about this text.
fn unsearchable(part: &Part, is_legible: &mut impl FnMut() -> bool) -> Result<Vec<Slot>> {
    let (Some(Segment { excerpts, .. }), mut slots) = (part.segment, Vec::new()) else {
        return Ok(Vec::new());
    };
    let has_any = excerpts.census.empty > 0 || (excerpts.census.legible > 0 && !is_legible());
    for id in excerpts.all().take_while(|_| has_any) {
        let excerpt = part.check(excerpts.get(id))?;
        if excerpt == Excerpt::Empty || (excerpt == Excerpt::Legible && !is_legible()) {
            slots.push(part.check(excerpts.owner(id))?);
        }
    }
    Ok(slots)
}

/// Which of the text's short strings some versions have too, found in one pass over those. Strings
/// share bits, so it may take one for met that was not, but never the other way round.
struct Grams {
    len: usize,
    /// For each 64 hashes: those of the text, and those of them that were met.
    bits: Vec<[u64; 2]>,
}

impl Grams {
    const LONGEST: usize = 16;
    const BITS_PER_BYTE: usize = 32;
    const MOST_WORDS: usize = 4 << 20;

    fn of(text: &[u8], min_length: usize) -> Grams {
        let words = (text.len() / 64 * Grams::BITS_PER_BYTE).next_power_of_two();
        let len = min_length.div_ceil(2).min(Grams::LONGEST);
        let mut grams = Grams { len, bits: vec![[0; 2]; words.clamp(64, Grams::MOST_WORDS)] };
        for (word, bit) in places(len, grams.bits.len(), text) {
            grams.bits[word][0] |= bit;
        }
        grams
    }

    fn meet(&mut self, version: &[u8]) {
        for (word, bit) in places(self.len, self.bits.len(), version) {
            let [own, met] = &mut self.bits[word];
            *met |= *own & bit;
        }
    }

    fn longest_end(&self, bytes: &[u8]) -> usize {
        let were_met =
            places(self.len, self.bits.len(), bytes).map(|it| self.bits[it.0][1] & it.1 != 0);
        were_met.fold(0, |in_a_row, was_met| if was_met { in_a_row + 1 } else { 0 }) + self.len - 1
    }
}

/// The word and the bit of each string of `len` bytes, in order. `words` is a power of two.
fn places(len: usize, words: usize, text: &[u8]) -> impl Iterator<Item = (usize, u64)> {
    let (mask, mut gram) = (u128::MAX >> (128 - 8 * len), 0u128);
    let all = text.iter().map(move |&byte| {
        gram = (gram << 8 | u128::from(byte)) & mask;
        let mixed =
            gram as u64 ^ ((gram >> 64) as u64).wrapping_mul(0xbf58_476d_1ce4_e5b9).rotate_left(32);
        let hash = (mixed ^ mixed >> 29).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32;
        ((hash / 64) as usize & (words - 1), 1 << (hash % 64))
    });
    all.skip(len - 1)
}
