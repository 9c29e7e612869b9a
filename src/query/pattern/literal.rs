//! A literal pattern in all its spellings, and its occurrences as a whole word.

use std::ops::Range;
use std::sync::Arc;

use crate::query::spec::PatternOptions;
use crate::segment::Segment;
use crate::succinct::Checked;
use crate::text::blocks::{Blocks, Place};
use crate::text::distance::{Unit, first_unit, last_unit};
use crate::text::needle::accents::{self, MOST_ACCENTS, Unaccented};
use crate::text::needle::{Cut, Needle, Side};
use crate::timeline::{Detail, Gathered, Timeline};
use crate::{Error, Result};

/// The most bytes of the character beside an occurrence, which tells whether that is a whole word.
const NEIGHBOUR: usize = 4;

pub(super) enum Literal {
    /// One needle finds it in every segment.
    Fixed(Needle),
    /// Its accents are ignored, so its needles depend on the characters that a segment has.
    Unaccented(Arc<Unaccented>),
}

impl Literal {
    #[inline]
    pub fn new(bytes: &[u8], options: PatternOptions) -> Result<Literal> {
        if !options.ignore_accents {
            return Ok(Literal::Fixed(Needle::new(bytes, options.ignore_case)));
        }
        let not_text = |_| Error::invalid("a pattern must be UTF-8 for its accents to be ignored");
        let pattern =
            Unaccented::new(str::from_utf8(bytes).map_err(not_text)?, options.ignore_case);
        let no_letter = || Error::invalid("the pattern is nothing but accents, which are ignored");
        pattern.map(Literal::Unaccented).ok_or_else(no_letter)
    }

    /// Visits needles that together find it in a segment, and nothing twice.
    pub fn for_each_needle(
        &self,
        segment: &Segment,
        mut visit: impl FnMut(&Needle) -> Checked<()>,
    ) -> Checked<()> {
        match self {
            Literal::Fixed(needle) => visit(needle),
            Literal::Unaccented(pattern) => {
                segment.needles_for(pattern)?.iter().try_for_each(visit)
            }
        }
    }

    #[inline]
    pub fn timeline(&self, segment: &Segment, detail: Detail) -> Checked<Timeline> {
        let search = |needle: &Needle| segment.index.timeline(&segment.blocks, needle, detail);
        let pattern = match self {
            Literal::Fixed(needle) => return search(needle),
            Literal::Unaccented(pattern) => pattern,
        };
        let add = if detail == Detail::Presence { u64::max } else { u64::wrapping_add };
        let mut sum = Timeline::default();
        for needle in segment.needles_for(pattern)?.iter() {
            let found = search(needle)?;
            if sum.is_empty() {
                sum = found;
            } else if !found.is_empty() {
                sum = sum.combine(&found, add);
            }
        }
        Ok(sum)
    }

    /// The places that `find` gives for all of its needles together.
    fn all_places(
        &self,
        segment: &Segment,
        find: impl Fn(&Needle) -> Checked<Vec<Place>>,
    ) -> Checked<Vec<Place>> {
        let mut all = Vec::new();
        self.for_each_needle(segment, |needle| {
            let mut found = find(needle)?;
            if all.is_empty() {
                all = found
            } else {
                all.append(&mut found)
            }
            Ok(())
        })?;
        Ok(all)
    }

    pub fn places(&self, segment: &Segment) -> Checked<Vec<Place>> {
        self.all_places(segment, |needle| segment.index.places(&segment.blocks, needle))
    }

    pub fn find_all(&self, text: &[u8], visit: impl FnMut(Range<usize>)) {
        match self {
            Literal::Fixed(needle) => needle.find_all(text, visit),
            Literal::Unaccented(pattern) => pattern.find_all(text, visit),
        }
    }

    /// No spelling has fewer bytes.
    pub fn shortest(&self) -> usize {
        match self {
            Literal::Fixed(needle) => needle.reach(Cut(0), Side::After).0,
            Literal::Unaccented(pattern) => pattern.shortest(),
        }
    }

    /// No spelling has more bytes.
    pub fn longest(&self) -> usize {
        match self {
            Literal::Fixed(needle) => needle.reach(Cut(0), Side::After).1,
            Literal::Unaccented(pattern) => pattern.longest(),
        }
    }

    /// Whether an occurrence is a whole word. As in ripgrep, a byte that is not UTF-8 does not end one.
    pub fn is_a_word(&self, text: &[u8], found: Range<usize>) -> bool {
        let is_between_words = |(unit, _): (Unit, usize)| {
            char::from_u32(unit).is_some_and(|it| !regex_syntax::is_word_character(it))
        };
        let before = &text[..found.start];
        let mut after = &text[found.end..];
        if matches!(self, Literal::Unaccented(_)) {
            after = &after[accents::leading_accents(after)..];
        }
        (before.is_empty() || is_between_words(last_unit(before)))
            && (after.is_empty() || is_between_words(first_unit(after)))
    }

    /// Those of the needle's places that are whole words, each in the lowest block that shows it.
    fn words_among(&self, blocks: &Blocks, needle: &Needle, all: &[Place]) -> Checked<Vec<Place>> {
        let (_, longest) = needle.reach(Cut(0), Side::After);
        let after = longest + 2 * MOST_ACCENTS + NEIGHBOUR;
        let mut candidates = Vec::new();
        for &place in all {
            blocks.surroundings(place, (NEIGHBOUR, after), &mut candidates)?;
        }
        let mut words = Vec::new();
        let mut text = Vec::new();
        for place in candidates {
            let offset = place.offset as usize;
            // Where the occurrence starts in the text that is read.
            let start = NEIGHBOUR.min(offset);
            text.clear();
            blocks.read(place.block, offset - start..offset + after, &mut text)?;
            let len =
                text.get(start..).and_then(|rest| needle.match_side(Cut(0), Side::After, rest));
            if len.is_some_and(|len| self.is_a_word(&text, start..start + len)) {
                words.push(place);
            }
        }
        Ok(words)
    }

    pub fn word_places(&self, segment: &Segment) -> Checked<Vec<Place>> {
        let Segment { blocks, index, .. } = segment;
        self.all_places(segment, |it| self.words_among(blocks, it, &index.places(blocks, it)?))
    }

    pub fn word_timeline(&self, segment: &Segment, detail: Detail) -> Checked<Timeline> {
        let Segment { blocks, index, .. } = segment;
        let mut sum = Gathered::new(blocks.slots(), detail);
        self.for_each_needle(segment, |needle| {
            let unsure = index.gather_words(blocks, needle, &mut sum)?;
            add_places(blocks, &self.words_among(blocks, needle, &unsure)?, &mut sum)
        })?;
        Ok(sum.finish())
    }
}

/// Adds to `sum` one occurrence for each place, in every slot that holds the place's block.
pub(super) fn add_places(blocks: &Blocks, places: &[Place], sum: &mut Gathered) -> Checked<()> {
    let term = |same: &[Place]| Ok((blocks.timeline_id(same[0].block)?, same.len() as u64));
    let terms = places.chunk_by(|a, b| a.block == b.block).map(term);
    blocks.timelines().add_all(&mut terms.collect::<Checked<Vec<_>>>()?, sum)
}
