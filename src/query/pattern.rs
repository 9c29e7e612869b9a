//! One pattern of a query, literal or regex, and what it finds in a text or in a segment.

use std::ops::Range;
use std::sync::OnceLock;

use super::regex::LineRegex;
use crate::segment::Segment;
use crate::succinct::Checked;
use crate::text::blocks::{Block, Place};
use crate::text::excerpt::{self, legible};
use crate::text::needle::{Cut, Needle, Side};
use crate::timeline::{Detail, Timeline, TimelineId, TimelineSum};
use crate::{Error, Result, limits};

pub(super) struct Pattern {
    matcher: Matcher,
    source: Vec<u8>,
    ignore_case: bool,
    /// Made only if a segment has excerpts.
    in_noise: OnceLock<Noise>,
    probes: OnceLock<Vec<Needle>>,
}

/// What the legible stretches of a version that does not compress tell about a pattern.
pub(super) enum Noise {
    /// They hold all its occurrences.
    Exact,
    /// Each occurrence holds one of these, which they would show.
    Holds(Vec<Needle>),
    Nothing,
}

/// A short legible part of a literal, if every spelling of that is long enough to be indexed in noise.
fn legible_probe(literal: &[u8], ignore_case: bool) -> Option<Needle> {
    let part = legible::longest_part(literal);
    let part =
        excerpt::probes(part, ignore_case).into_iter().max_by_key(|it| it.len()).unwrap_or(part);
    let needle = Some(part).filter(|it| !it.is_empty()).map(|it| Needle::new(it, ignore_case))?;
    (spellings(&needle).0 >= legible::SHORTEST).then_some(needle)
}

/// The lengths of the shortest and of the longest.
fn spellings(needle: &Needle) -> (usize, usize) {
    needle.reach(Cut(0), Side::After)
}

enum Matcher {
    Literal(Needle),
    Regex(Box<LineRegex>),
}

impl Pattern {
    pub fn new(bytes: &[u8], is_regex: bool, ignore_case: bool) -> Result<Pattern> {
        if bytes.is_empty() {
            return Err(Error::invalid(
                "the pattern is empty; give at least one byte to search for",
            ));
        }
        limits::check("pattern", bytes.len(), limits::PATTERN)?;
        let matcher = match is_regex {
            true => Matcher::Regex(Box::new(LineRegex::new(
                &String::from_utf8_lossy(bytes),
                ignore_case,
            )?)),
            false => Matcher::Literal(Needle::new(bytes, ignore_case)),
        };
        let (in_noise, probes) = Default::default();
        Ok(Pattern { matcher, source: bytes.to_vec(), ignore_case, in_noise, probes })
    }

    pub fn is_regex(&self) -> bool {
        self.as_literal().is_none()
    }

    pub fn as_literal(&self) -> Option<&Needle> {
        if let Matcher::Literal(needle) = &self.matcher { Some(needle) } else { None }
    }

    pub fn in_noise(&self) -> &Noise {
        self.in_noise.get_or_init(|| {
            let probes: Option<Vec<Needle>> = match &self.matcher {
                Matcher::Literal(needle)
                    if legible::longest_part(&self.source) == self.source
                        && spellings(needle).0 >= legible::SHORTEST =>
                {
                    return Noise::Exact;
                }
                Matcher::Literal(_) => {
                    legible_probe(&self.source, self.ignore_case).map(|it| vec![it])
                }
                Matcher::Regex(regex) => {
                    regex.required().map(|it| legible_probe(it.0, it.1)).collect()
                }
            };
            probes.filter(|it| !it.is_empty()).map_or(Noise::Nothing, Noise::Holds)
        })
    }

    /// None unless it is a literal that is too long for patches and slices to count exactly.
    pub fn probes_of_a_long_literal(&self) -> &[Needle] {
        if self.as_literal().is_none_or(|it| spellings(it).1 <= excerpt::CONTEXT + 1) {
            return &[];
        }
        self.probes.get_or_init(|| {
            let parts = excerpt::probes(&self.source, self.ignore_case).into_iter();
            parts.map(|part| Needle::new(part, self.ignore_case)).collect()
        })
    }

    /// Visits every occurrence in a version's text, in order.
    pub fn find_all(&self, text: &[u8], visit: impl FnMut(Range<usize>)) {
        match &self.matcher {
            Matcher::Literal(needle) => needle.find_all(text, visit),
            Matcher::Regex(regex) => regex.find(text, Detail::Counts, visit),
        }
    }

    pub fn count(&self, text: &[u8], detail: Detail) -> u64 {
        if let (Matcher::Literal(needle), Detail::Presence) = (&self.matcher, detail) {
            return needle.is_in(text).into();
        }
        let mut count = 0;
        self.find_all(text, |_| count += 1);
        count
    }

    /// How often each slot of the blocks holds the pattern.
    pub fn timeline(&self, segment: &Segment, detail: Detail) -> Checked<Timeline> {
        let blocks = &segment.blocks;
        match &self.matcher {
            Matcher::Literal(needle) => segment.index.timeline(blocks, needle, detail),
            Matcher::Regex(regex) => {
                let places = regex.places(segment, detail)?;
                let term =
                    |line: &[Place]| Ok((blocks.timeline_id(line[0].block)?, line.len() as u64));
                let mut terms = places
                    .chunk_by(|a, b| a.block == b.block)
                    .map(term)
                    .collect::<Checked<Vec<_>>>()?;
                let mut sum = TimelineSum::new(blocks.slots());
                blocks.timelines().add_all(&mut terms, &mut sum)?;
                Ok(sum.finish())
            }
        }
    }

    /// The occurrences in the distinct text. For presence, one in each line may have to do.
    pub fn places(&self, segment: &Segment, detail: Detail) -> Checked<Vec<Place>> {
        match &self.matcher {
            Matcher::Literal(needle) => segment.index.places(&segment.blocks, needle),
            Matcher::Regex(regex) => regex.places(segment, detail),
        }
    }

    /// The lines in which occurrences start, with the timelines of when they do.
    pub fn lines(&self, segment: &Segment) -> Checked<Vec<(Block, TimelineId)>> {
        segment.blocks.lines_at(&self.places(segment, Detail::Presence)?)
    }
}
