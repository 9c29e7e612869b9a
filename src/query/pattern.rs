//! One pattern of a query, literal or regex, and what it finds in a text or in a segment.

use std::ops::Range;

use super::regex::LineRegex;
use crate::segment::Segment;
use crate::succinct::Checked;
use crate::text::blocks::{Block, Place};
use crate::text::needle::Needle;
use crate::timeline::{Detail, Timeline, TimelineId, TimelineSum};
use crate::{Error, Result, limits};

pub(super) enum Pattern {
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
        Ok(match is_regex {
            true => Pattern::Regex(Box::new(LineRegex::new(
                &String::from_utf8_lossy(bytes),
                ignore_case,
            )?)),
            false => Pattern::Literal(Needle::new(bytes, ignore_case)),
        })
    }

    /// Visits every occurrence in a version's text, in order.
    pub fn find_all(&self, text: &[u8], visit: impl FnMut(Range<usize>)) {
        match self {
            Pattern::Literal(needle) => needle.find_all(text, visit),
            Pattern::Regex(regex) => regex.find(text, Detail::Counts, visit),
        }
    }

    pub fn count(&self, text: &[u8], detail: Detail) -> u64 {
        if let (Pattern::Literal(needle), Detail::Presence) = (self, detail) {
            return needle.is_in(text).into();
        }
        let mut count = 0;
        self.find_all(text, |_| count += 1);
        count
    }

    /// How often each slot holds the pattern, but for the scan-only ones.
    pub fn timeline(&self, segment: &Segment, detail: Detail) -> Checked<Timeline> {
        let blocks = &segment.blocks;
        match self {
            Pattern::Literal(needle) => segment.index.timeline(blocks, needle, detail),
            Pattern::Regex(regex) => {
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
        match self {
            Pattern::Literal(needle) => segment.index.places(&segment.blocks, needle),
            Pattern::Regex(regex) => regex.places(segment, detail),
        }
    }

    /// The lines in which occurrences start, with the timelines of when they do.
    pub fn lines(&self, segment: &Segment) -> Checked<Vec<(Block, TimelineId)>> {
        segment.blocks.lines_at(&self.places(segment, Detail::Presence)?)
    }
}
