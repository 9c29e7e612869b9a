//! One pattern of a query, and what it finds in a text or in a segment.

mod answer;
mod approximate;
mod literal;
mod regex;

pub(crate) use answer::{Answer, add_doubts};

use std::ops::Range;
use std::sync::OnceLock;

use crate::query::spec::Manner;
use crate::segment::{Excerpt, Segment};
use crate::succinct::Checked;
use crate::text::blocks::{Block, Place};
use crate::text::excerpt::{self, legible};
use crate::text::needle::{Cut, Needle, Side};
use crate::timeline::{Detail, Gathered, Timeline, TimelineId};
use crate::{Error, Result, limits};
use approximate::Approximate;
use literal::{Literal, add_places};
use regex::LineRegex;

pub(crate) struct Pattern {
    matcher: Matcher,
    /// Empty where the matcher has it; see [`Pattern::source`].
    source: Box<[u8]>,
    manner: Manner,
    /// Made only if a segment has excerpts.
    in_noise: OnceLock<Noise>,
    probes: OnceLock<Box<[Needle]>>,
}

/// What the legible stretches of a version that does not compress tell about a pattern.
pub(crate) enum Noise {
    /// They hold all its occurrences.
    Exact,
    /// Each occurrence holds one of these, which they would show.
    Holds(Box<[Literal]>),
    Nothing,
}

/// A short legible part of a literal, if every spelling of that is long enough to be indexed in noise.
fn legible_probe(literal: &[u8], manner: Manner) -> Option<Literal> {
    let mut part = legible::longest_part(literal);
    // A cut between the letters of one character would lose its composed form.
    if !manner.ignore_accents {
        let probes = excerpt::probes(part, manner.ignore_case).into_iter();
        part = probes.max_by_key(|it| it.len()).unwrap_or(part);
    }
    let probe = Literal::new(Some(part).filter(|it| !it.is_empty())?, manner).ok()?;
    (probe.lengths().0 >= legible::SHORTEST).then_some(probe)
}

enum Matcher {
    Literal(Literal),
    Word(Literal),
    Approximate(Box<Approximate>),
    Regex(Box<LineRegex>),
}

impl Matcher {
    #[inline(always)]
    fn new(bytes: &[u8], manner: Manner) -> Result<Matcher> {
        let Manner { is_regex, whole_words, ignore_accents, errors, .. } = manner;
        if errors > 0 && (is_regex || whole_words || ignore_accents) {
            return Err(Error::invalid(
                "errors are allowed only in a literal, and not with whole words or ignored accents",
            ));
        }
        if !is_regex && (errors > 0 || whole_words) && bytes.contains(&b'\n') {
            return Err(Error::invalid(
                "whole words and errors are matched within lines, so the pattern cannot contain \\n",
            ));
        }
        Ok(if is_regex {
            Matcher::Regex(Box::new(LineRegex::new(&String::from_utf8_lossy(bytes), manner)?))
        } else if errors > 0 {
            Matcher::Approximate(Box::new(Approximate::new(bytes, errors, manner.ignore_case)?))
        } else if whole_words {
            Matcher::Word(Literal::new(bytes, manner)?)
        } else {
            Matcher::Literal(Literal::new(bytes, manner)?)
        })
    }
}

impl Pattern {
    #[inline(always)]
    pub fn new(bytes: &[u8], manner: Manner) -> Result<Pattern> {
        if bytes.is_empty() {
            return Err(Error::invalid(
                "the pattern is empty; give at least one byte to search for",
            ));
        }
        limits::check("pattern", bytes.len(), limits::PATTERN)?;
        Ok(Pattern::with(Matcher::new(bytes, manner)?, bytes, manner))
    }

    /// Exactly these bytes, of which there may be any number from one up.
    pub fn exact(bytes: &[u8]) -> Pattern {
        let matcher = Matcher::Literal(Literal::Fixed(Needle::new(bytes, false)));
        Pattern::with(matcher, bytes, Manner::default())
    }

    #[inline(always)]
    fn with(matcher: Matcher, source: &[u8], manner: Manner) -> Pattern {
        let (in_noise, probes) = Default::default();
        let is_kept = matches!(matcher, Matcher::Literal(Literal::Fixed(Needle::Exact(_))));
        let source = if is_kept { Box::default() } else { source.into() };
        Pattern { matcher, source, manner, in_noise, probes }
    }

    /// The pattern as it was given.
    fn source(&self) -> &[u8] {
        self.as_needle().and_then(Needle::as_exact).unwrap_or(&self.source)
    }

    /// Whether its search of one segment can use more than one thread.
    pub fn borrows_threads(&self) -> bool {
        matches!(self.matcher, Matcher::Regex(_))
    }

    /// The needle, if that is all there is to it in every segment.
    pub fn as_needle(&self) -> Option<&Needle> {
        if let Matcher::Literal(Literal::Fixed(it)) = &self.matcher { Some(it) } else { None }
    }

    /// Whether an occurrence can reach into a second line.
    pub fn crosses_lines(&self) -> bool {
        matches!(self.matcher, Matcher::Literal(_)) && self.source().contains(&b'\n')
    }

    /// Whether a patch or a slice has the context that it needs. A needle has
    /// [probes](Self::probes_of_a_long_literal) for that, and the others need whole lines.
    pub fn fits(&self, excerpt: Excerpt) -> bool {
        self.as_needle().is_some() || (excerpt.has_whole_lines() && !self.crosses_lines())
    }

    pub fn in_noise(&self) -> &Noise {
        self.in_noise.get_or_init(|| {
            let probe = |bytes: &[u8]| legible_probe(bytes, self.manner);
            let probes: Option<Box<[Literal]>> = match &self.matcher {
                Matcher::Literal(literal)
                    if legible::longest_part(self.source()) == self.source()
                        && literal.lengths().0 >= legible::SHORTEST =>
                {
                    return Noise::Exact;
                }
                Matcher::Literal(_) | Matcher::Word(_) => {
                    probe(self.source()).map(|it| [it].into())
                }
                Matcher::Approximate(it) => it.parts.iter().map(|part| probe(&part.1)).collect(),
                Matcher::Regex(regex) => {
                    regex.required().map(|it| legible_probe(it.0, it.1)).collect()
                }
            };
            probes.filter(|it| !it.is_empty()).map_or(Noise::Nothing, Noise::Holds)
        })
    }

    /// None unless it is a needle that is too long for patches and slices to count exactly.
    pub fn probes_of_a_long_literal(&self) -> &[Needle] {
        let is_short = |it: &Needle| it.reach(Cut(0), Side::After).1 <= excerpt::CONTEXT + 1;
        if self.as_needle().is_none_or(is_short) {
            return &[];
        }
        self.probes.get_or_init(|| {
            let parts = excerpt::probes(self.source(), self.manner.ignore_case).into_iter();
            parts.map(|part| Needle::new(part, self.manner.ignore_case)).collect()
        })
    }

    /// Visits every occurrence in a version's text, in order.
    pub fn find_all(&self, text: &[u8], mut visit: impl FnMut(Range<usize>)) {
        match &self.matcher {
            Matcher::Literal(literal) => literal.find_all(text, visit),
            Matcher::Word(literal) => literal.find_all(text, |found| {
                if literal.is_a_word(text, found.clone()) {
                    visit(found);
                }
            }),
            Matcher::Approximate(approximate) => approximate.find_all(text, visit),
            Matcher::Regex(regex) => regex.find(text, Detail::Counts, visit),
        }
    }

    pub fn count(&self, text: &[u8], detail: Detail) -> u64 {
        if let (Some(needle), Detail::Presence) = (self.as_needle(), detail) {
            return needle.is_in(text).into();
        }
        let mut count = 0;
        self.find_all(text, |_| count += 1);
        count
    }

    /// How often each slot of the blocks holds the pattern.
    #[inline]
    pub fn timeline(&self, segment: &Segment, detail: Detail) -> Checked<Timeline> {
        let blocks = &segment.blocks;
        match &self.matcher {
            Matcher::Literal(literal) => literal.timeline(segment, detail),
            Matcher::Word(literal) => literal.word_timeline(segment, detail),
            Matcher::Approximate(_) | Matcher::Regex(_) => {
                let mut sum = Gathered::new(blocks.slots(), detail);
                add_places(blocks, &self.places(segment, detail)?, &mut sum)?;
                Ok(sum.finish())
            }
        }
    }

    /// The occurrences in the distinct text. For presence, one in each line may have to do.
    pub fn places(&self, segment: &Segment, detail: Detail) -> Checked<Vec<Place>> {
        match &self.matcher {
            Matcher::Literal(literal) => literal.places(segment),
            Matcher::Word(literal) => literal.word_places(segment),
            Matcher::Approximate(approximate) => approximate.places(segment),
            Matcher::Regex(regex) => regex.places(segment, detail),
        }
    }

    /// The lines in which occurrences start, with the timelines of when they do.
    pub fn lines(&self, segment: &Segment) -> Checked<Vec<(Block, TimelineId)>> {
        segment.blocks.lines_at(&self.places(segment, Detail::Presence)?)
    }
}
