//! One pattern of a query, and what it finds in a text or in a segment.

mod answer;
mod approximate;
mod doubts;
mod literal;
mod regex;

pub(crate) use answer::Answer;
pub(crate) use doubts::add_doubts;

use std::ops::Range;
use std::sync::OnceLock;

use crate::query::spec::PatternOptions;
use crate::segment::{Excerpt, Segment};
use crate::succinct::Checked;
use crate::text::blocks::{Block, Place};
use crate::text::excerpt::{self, legible};
use crate::text::needle::Needle;
use crate::timeline::{Detail, Gathered, Timeline, TimelineId};
use crate::{Error, Result, limits};
use approximate::Approximate;
use literal::{Literal, add_places};
use regex::LineRegex;

pub(crate) struct Pattern {
    matcher: Matcher,
    /// The pattern as it was given. An exact needle holds those bytes itself, so for one this stays
    /// empty, which saves an allocation.
    source: Box<[u8]>,
    options: PatternOptions,
    /// This and the probes are worked out only if a segment has excerpts.
    in_noise: OnceLock<InNoise>,
    probes: OnceLock<Box<[Needle]>>,
}

/// What the index can tell about a pattern in *noise*: a version that does not compress, and of
/// which only the legible stretches are indexed.
enum InNoise {
    /// Every occurrence lies in those stretches, so the index counts exactly.
    Exact,
    /// Every occurrence contains one of these literals, which the index would find. A version
    /// without any of them needs no scan.
    Requires(Box<[Literal]>),
    /// Every such version has to be scanned.
    Unknown,
}

/// A short legible part of a literal, if every spelling of that is long enough to be indexed in noise.
fn legible_probe(literal: &[u8], options: PatternOptions) -> Option<Literal> {
    let mut part = legible::longest_part(literal);
    // With accents ignored the part stays whole: a cut between the letters of one character would
    // lose its composed form.
    if !options.ignore_accents {
        let probes = excerpt::probes(part, options.ignore_case).into_iter();
        part = probes.max_by_key(|probe| probe.len()).unwrap_or(part);
    }
    if part.is_empty() {
        return None;
    }
    let probe = Literal::new(part, options).ok()?;
    (probe.shortest() >= legible::SHORTEST).then_some(probe)
}

enum Matcher {
    Literal(Literal),
    /// A literal that counts only as a whole word.
    Word(Literal),
    Approximate(Box<Approximate>),
    Regex(Box<LineRegex>),
}

impl Matcher {
    #[inline(always)]
    fn new(bytes: &[u8], options: PatternOptions) -> Result<Matcher> {
        let PatternOptions { is_regex, whole_words, ignore_accents, errors, .. } = options;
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
            Matcher::Regex(Box::new(LineRegex::new(&String::from_utf8_lossy(bytes), options)?))
        } else if errors > 0 {
            Matcher::Approximate(Box::new(Approximate::new(bytes, errors, options.ignore_case)?))
        } else if whole_words {
            Matcher::Word(Literal::new(bytes, options)?)
        } else {
            Matcher::Literal(Literal::new(bytes, options)?)
        })
    }
}

impl Pattern {
    #[inline(always)]
    pub fn new(bytes: &[u8], options: PatternOptions) -> Result<Pattern> {
        if bytes.is_empty() {
            return Err(Error::invalid(
                "the pattern is empty; give at least one byte to search for",
            ));
        }
        limits::check("pattern", bytes.len(), limits::PATTERN)?;
        Ok(Pattern::from_matcher(Matcher::new(bytes, options)?, bytes, options))
    }

    /// A literal of any length from one byte up.
    pub fn literal(bytes: &[u8], ignore_case: bool) -> Pattern {
        let matcher = Matcher::Literal(Literal::Fixed(Needle::new(bytes, ignore_case)));
        Pattern::from_matcher(
            matcher,
            bytes,
            PatternOptions { ignore_case, ..PatternOptions::default() },
        )
    }

    #[inline(always)]
    fn from_matcher(matcher: Matcher, source: &[u8], options: PatternOptions) -> Pattern {
        let is_in_matcher = matches!(matcher, Matcher::Literal(Literal::Fixed(Needle::Exact(_))));
        let source = if is_in_matcher { Box::default() } else { source.into() };
        Pattern { matcher, source, options, in_noise: OnceLock::new(), probes: OnceLock::new() }
    }

    /// The pattern as it was given.
    fn source(&self) -> &[u8] {
        self.as_needle().and_then(Needle::as_exact).unwrap_or(&self.source)
    }

    /// Whether its search of one segment can use more than one thread.
    pub fn borrows_threads(&self) -> bool {
        matches!(self.matcher, Matcher::Regex(_))
    }

    /// The one needle that finds the pattern in every segment, if it is a plain literal.
    pub fn as_needle(&self) -> Option<&Needle> {
        if let Matcher::Literal(Literal::Fixed(it)) = &self.matcher { Some(it) } else { None }
    }

    /// Whether an occurrence can reach into a second line.
    pub fn crosses_lines(&self) -> bool {
        matches!(self.matcher, Matcher::Literal(_)) && self.source().contains(&b'\n')
    }

    /// Whether a patch or a slice has enough context around its edges to count this pattern. For a
    /// needle it has, apart from what the [probes](Self::long_literal_probes) find. Other patterns
    /// need whole lines.
    pub fn fits(&self, excerpt: Excerpt) -> bool {
        self.as_needle().is_some() || (excerpt.has_whole_lines() && !self.crosses_lines())
    }

    /// Whether the index counts it exactly in versions that do not compress.
    pub fn is_exact_in_noise(&self) -> bool {
        matches!(self.in_noise(), InNoise::Exact)
    }

    fn in_noise(&self) -> &InNoise {
        self.in_noise.get_or_init(|| {
            let probe = |bytes: &[u8]| legible_probe(bytes, self.options);
            let probes: Option<Box<[Literal]>> = match &self.matcher {
                Matcher::Literal(literal)
                    if legible::longest_part(self.source()) == self.source()
                        && literal.shortest() >= legible::SHORTEST =>
                {
                    return InNoise::Exact;
                }
                Matcher::Literal(_) | Matcher::Word(_) => {
                    probe(self.source()).map(|only| [only].into())
                }
                Matcher::Approximate(approximate) => approximate.parts().map(probe).collect(),
                Matcher::Regex(regex) => {
                    regex.required().map(|(bytes, options)| legible_probe(bytes, options)).collect()
                }
            };
            probes.filter(|probes| !probes.is_empty()).map_or(InNoise::Unknown, InNoise::Requires)
        })
    }

    /// For a needle that is too long for patches and slices to count: short parts of it, which show
    /// the excerpts that an occurrence may reach into. Other patterns have none.
    fn long_literal_probes(&self) -> &[Needle] {
        match &self.matcher {
            Matcher::Literal(literal @ Literal::Fixed(_))
                if literal.longest() > excerpt::CONTEXT + 1 => {}
            _ => return &[],
        }
        self.probes.get_or_init(|| {
            let parts = excerpt::probes(self.source(), self.options.ignore_case).into_iter();
            parts.map(|part| Needle::new(part, self.options.ignore_case)).collect()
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

    /// The occurrences in a version's text. For presence, it may stop at the first.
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

    /// The occurrences in the distinct text. For presence, it may give only one in each line.
    pub fn places(&self, segment: &Segment, detail: Detail) -> Checked<Vec<Place>> {
        match &self.matcher {
            Matcher::Literal(literal) => literal.places(segment),
            Matcher::Word(literal) => literal.word_places(segment),
            Matcher::Approximate(approximate) => approximate.places(segment),
            Matcher::Regex(regex) => regex.places(segment, detail),
        }
    }

    /// The lines in which occurrences start, each with the timeline of the slots that hold it.
    pub fn lines(&self, segment: &Segment) -> Checked<Vec<(Block, TimelineId)>> {
        segment.blocks.lines_at(&self.places(segment, Detail::Presence)?)
    }
}
