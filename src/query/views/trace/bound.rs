//! An upper bound on how much of a window of the text any version holds. It needs no listing, and
//! ignores filters on versions.

use std::cell::LazyCell;
use std::ops::Range;

use super::passage::PART_OF_A_CHARACTER;
use crate::Result;
use crate::log::TextCursor;
use crate::query::corpus::{Corpus, Part};
use crate::query::plan::bounds;
use crate::query::spec::Filter;
use crate::segment::{Excerpt, Segment};
use crate::text::excerpt::{CONTEXT, legible};
use crate::text::needle::Side;
use crate::timeline::Slot;

/// This many bytes at a growing stretch's edge are tested before a query for all of it is made.
const EDGE: usize = 24;

pub(super) struct Bound<'a> {
    text: &'a [u8],
    segments: Vec<&'a Segment>,
    /// Stands in for an index of the versions that have to be scanned, if there are any.
    scanned: Option<Grams>,
}

impl<'a> Bound<'a> {
    pub fn new(
        corpus: &'a Corpus,
        text: &'a [u8],
        min_length: usize,
        filters: &[Filter],
    ) -> Result<Bound<'a>> {
        let set = corpus.segments();
        let mut parts = Vec::from_iter(corpus.backlog()?);
        for tile in set.ids().filter(|&tile| bounds::allows_keys_of(filters, set.tile(tile))) {
            parts.push(corpus.part(tile)?);
        }
        let is_legible = LazyCell::new(|| legible::longest_part(text) == text);
        let mut scanned = None;
        let mut cursor = TextCursor::default();
        for part in &parts {
            let unindexed = part.unindexed_in(Slot(0)..Slot(part.catalog.slots())).iter();
            let unindexed = unindexed.map(|text| (text.slot, Some(text.record)));
            let unsearchable =
                unsearchable(part, || *is_legible)?.into_iter().map(|slot| (slot, None));
            for (slot, record) in unindexed.chain(unsearchable) {
                let extent = part.check(part.catalog.extent_of(slot))?;
                let key = part.check(part.catalog.key(extent.index))?;
                if !filters.iter().any(|filter| filter.rejects_key(key)) {
                    let version = corpus.scan(key, extent.version(slot), record, &mut cursor)?;
                    scanned
                        .get_or_insert_with(|| Grams::of(text, min_length))
                        .add_version(&version);
                }
            }
        }
        Ok(Bound { text, segments: parts.iter().filter_map(Part::segment).collect(), scanned })
    }

    /// No version holds a longer suffix of the window than this.
    pub fn longest_end(&self, window: Range<usize>) -> Result<usize> {
        // Only so many bytes are searched, as more could lie across the edge of a patch or a slice.
        let bytes = &self.text[window.start.max(window.end.saturating_sub(CONTEXT))..window.end];
        let mut most = self.scanned.as_ref().map_or(0, |grams| grams.longest_end(bytes));
        for segment in &self.segments {
            if most >= bytes.len() {
                break;
            }
            let search = |bytes| segment.check(segment.index.longest_end(bytes));
            most = most.max(search(bytes)?);
            // In a version that does not compress, only whole characters are indexed, and only where
            // there are enough in a row. So a cut character at each end and a short run are allowed for.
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

/// The slots of a segment that do not compress, and whose excerpts cannot show what they hold of
/// the text.
fn unsearchable(part: &Part, is_text_legible: impl Fn() -> bool) -> Result<Vec<Slot>> {
    let mut slots = Vec::new();
    let Some(Segment { excerpts, .. }) = part.segment() else { return Ok(slots) };
    let misses_legible = excerpts.census.legible > 0 && !is_text_legible();
    if excerpts.census.empty == 0 && !misses_legible {
        return Ok(slots);
    }
    for id in excerpts.all() {
        let excerpt = part.check(excerpts.get(id))?;
        if excerpt == Excerpt::Empty || (excerpt == Excerpt::Legible && misses_legible) {
            slots.push(part.check(excerpts.owner(id))?);
        }
    }
    Ok(slots)
}

/// Which of the text's n-grams occur in some versions, found in one pass over those. Grams are
/// hashed to bits, so one may be taken to occur that does not, but never the other way round.
struct Grams {
    /// The length of a gram in bytes.
    len: usize,
    words: Vec<GramWord>,
}

/// The bits for 64 hashes.
#[derive(Clone, Copy, Default)]
struct GramWord {
    in_text: u64,
    /// Those of the text that a version has too.
    in_versions: u64,
}

impl Grams {
    const LONGEST: usize = 16;
    const BITS_PER_BYTE: usize = 32;
    const MOST_WORDS: usize = 4 << 20;

    fn of(text: &[u8], min_length: usize) -> Grams {
        let len = min_length.div_ceil(2).min(Grams::LONGEST);
        let count = (text.len() / 64 * Grams::BITS_PER_BYTE).next_power_of_two();
        let mut words = vec![GramWord::default(); count.clamp(64, Grams::MOST_WORDS)];
        for (index, bit) in hashed_grams(text, len, words.len()) {
            words[index].in_text |= bit;
        }
        Grams { len, words }
    }

    fn add_version(&mut self, version: &[u8]) {
        for (index, bit) in hashed_grams(version, self.len, self.words.len()) {
            let word = &mut self.words[index];
            word.in_versions |= word.in_text & bit;
        }
    }

    /// None of the versions holds a longer suffix of these bytes of the text.
    fn longest_end(&self, bytes: &[u8]) -> usize {
        let mut in_a_row = 0;
        for (index, bit) in hashed_grams(bytes, self.len, self.words.len()) {
            in_a_row = if self.words[index].in_versions & bit != 0 { in_a_row + 1 } else { 0 };
        }
        in_a_row + self.len - 1
    }
}

/// The index of the word and the bit in it for each gram of `len` bytes, in order. `words` is a
/// power of two.
fn hashed_grams(text: &[u8], len: usize, words: usize) -> impl Iterator<Item = (usize, u64)> {
    let mask = u128::MAX >> (128 - 8 * len);
    let mut gram = 0u128;
    let all = text.iter().map(move |&byte| {
        gram = (gram << 8 | u128::from(byte)) & mask;
        let mixed =
            gram as u64 ^ ((gram >> 64) as u64).wrapping_mul(0xbf58_476d_1ce4_e5b9).rotate_left(32);
        let hash = (mixed ^ mixed >> 29).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32;
        ((hash / 64) as usize & (words - 1), 1 << (hash % 64))
    });
    all.skip(len - 1)
}
