//! A literal pattern, however it may be spelled; and its occurrences as a whole word.

use std::ops::Range;
use std::sync::Arc;

use crate::query::spec::Manner;
use crate::segment::Segment;
use crate::succinct::Checked;
use crate::text::blocks::{Blocks, Place};
use crate::text::distance::{Unit, first_unit, last_unit};
use crate::text::needle::accents::{self, MOST_ACCENTS, Unaccented};
use crate::text::needle::{Cut, Needle, Side};
use crate::timeline::{Detail, Gathered, Timeline};
use crate::{Error, Result};

/// The bytes beside an occurrence that tell whether it is a whole word.
const NEIGHBOUR: usize = 4;

pub(crate) enum Literal {
    Fixed(Needle),
    /// Its needles depend on the characters that a segment has.
    Unaccented(Arc<Unaccented>),
}

impl Literal {
    #[inline]
    pub fn new(bytes: &[u8], manner: Manner) -> Result<Literal> {
        if !manner.ignore_accents {
            return Ok(Literal::Fixed(Needle::new(bytes, manner.ignore_case)));
        }
        let not_text = |_| Error::invalid("a pattern must be UTF-8 for its accents to be ignored");
        let pattern = Unaccented::new(str::from_utf8(bytes).map_err(not_text)?, manner.ignore_case);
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
        let of = |needle: &Needle| segment.index.timeline(&segment.blocks, needle, detail);
        let pattern = match self {
            Literal::Fixed(needle) => return of(needle),
            Literal::Unaccented(pattern) => pattern,
        };
        let add = if detail == Detail::Presence { u64::max } else { u64::wrapping_add };
        segment.needles_for(pattern)?.iter().try_fold(Timeline::default(), |sum, needle| {
            Ok(match of(needle)? {
                own if own.is_empty() => sum,
                own if sum.is_empty() => own,
                own => sum.combine(&own, add),
            })
        })
    }

    /// What `find` gives for each of its needles.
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

    /// Bounds on the lengths of its spellings.
    pub fn lengths(&self) -> (usize, usize) {
        match self {
            Literal::Fixed(needle) => needle.reach(Cut(0), Side::After),
            Literal::Unaccented(pattern) => (pattern.shortest(), pattern.longest()),
        }
    }

    /// As in ripgrep, a byte that is not UTF-8 does not end a word.
    pub fn is_a_word(&self, text: &[u8], found: Range<usize>) -> bool {
        let is_between_words = |(unit, _): (Unit, usize)| {
            char::from_u32(unit).is_some_and(|it| !regex_syntax::is_word_character(it))
        };
        let (before, mut after) = (&text[..found.start], &text[found.end..]);
        if matches!(self, Literal::Unaccented(_)) {
            after = &after[accents::leading_accents(after)..];
        }
        (before.is_empty() || is_between_words(last_unit(before)))
            && (after.is_empty() || is_between_words(first_unit(after)))
    }

    /// Those of the needle's places that are whole words, each in the lowest block that shows it.
    fn words_among(&self, blocks: &Blocks, needle: &Needle, all: &[Place]) -> Checked<Vec<Place>> {
        let after = needle.reach(Cut(0), Side::After).1 + 2 * MOST_ACCENTS + NEIGHBOUR;
        let (mut candidates, mut words, mut text) = (Vec::new(), Vec::new(), Vec::new());
        all.iter()
            .try_for_each(|&it| blocks.surroundings(it, (NEIGHBOUR, after), &mut candidates))?;
        for place @ Place { block, offset } in candidates {
            let (offset, start) = (offset as usize, NEIGHBOUR.min(offset as usize));
            text.clear();
            blocks.read(block, offset - start..offset + after, &mut text)?;
            let len = text.get(start..).and_then(|it| needle.match_side(Cut(0), Side::After, it));
            words
                .extend(len.filter(|len| self.is_a_word(&text, start..start + len)).map(|_| place));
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

/// Adds each use of each place to `sum`.
pub(crate) fn add_places(blocks: &Blocks, places: &[Place], sum: &mut Gathered) -> Checked<()> {
    let term = |same: &[Place]| Ok((blocks.timeline_id(same[0].block)?, same.len() as u64));
    let terms = places.chunk_by(|a, b| a.block == b.block).map(term);
    blocks.timelines().add_all(&mut terms.collect::<Checked<Vec<_>>>()?, sum)
}
