//! Finds the stretches of a text, from left to right.
//!
//! It follows Gagie, "How to find long maximal exact matches and ignore short ones". It looks at a
//! window of the least length, and finds how much of the window's *end* any version holds. No stretch
//! can start before that part, so the window moves there, which passes over most of the offsets. Once
//! a window is held whole it grows to the right, and the next stretch must reach past its end.

use std::ops::Range;

use super::bound::Bound;
use super::holders::Holders;
use super::passage::Passage;
use super::repeats::{Repeats, Span};
use super::witness::Witnesses;
use crate::Result;
use crate::model::cancellation;
use crate::text::needle::Side;

/// A growing stretch asks for one more byte this many times before it starts to double its steps.
/// It seldom needs more versions than that to reach its end.
const SINGLE_STEPS: usize = 8;

pub(super) struct Search<'a> {
    passage: Passage<'a>,
    /// `None` if case is ignored, as the bound compares exact bytes.
    bound: Option<Bound<'a>>,
    witnesses: Witnesses<'a>,
    holders: Holders<'a>,
    repeats: Repeats,
    is_done: bool,
    min_length: usize,
    /// The stretch that was found last.
    last: Option<Range<usize>>,
}

/// How much of a window some version holds.
enum Held {
    Whole,
    /// No version holds a longer suffix of it than this.
    SuffixOfAtMost(usize),
}

impl<'a> Search<'a> {
    pub fn new(
        holders: Holders<'a>,
        passage: Passage<'a>,
        min_length: usize,
    ) -> Result<Search<'a>> {
        let bound = if passage.ignore_case {
            None
        } else {
            Some(Bound::new(holders.corpus, passage.bytes, min_length, &holders.filters)?)
        };
        Ok(Search {
            passage,
            bound,
            witnesses: Witnesses::new(passage),
            holders,
            repeats: Repeats::default(),
            is_done: false,
            min_length,
            last: None,
        })
    }

    pub fn next_stretch(&mut self) -> Result<Option<Span>> {
        while !self.is_done {
            cancellation::check()?;
            let span = match self.repeats.copy_next() {
                Some(span) => span,
                None => {
                    let Some(range) = self.search_next()? else { break };
                    self.repeats.add(self.witnesses.folded_text(), range)
                }
            };
            self.last = Some(span.range.clone());
            let range = self.passage.core(span.range);
            if range.len() >= self.min_length {
                return Ok(Some(Span { range, same_as: span.same_as }));
            }
        }
        self.is_done = true;
        Ok(None)
    }

    fn search_next(&mut self) -> Result<Option<Range<usize>>> {
        let len = self.passage.bytes.len();
        // Neither stretch lies in the other, so the next starts and ends later than the last.
        let mut earliest_start = self.last.as_ref().map_or(0, |last| last.start + 1);
        let earliest_end = self.last.as_ref().map_or(0, |last| last.end + 1);
        loop {
            cancellation::check()?;
            let end = earliest_start.saturating_add(self.min_length).max(earliest_end);
            if end > len {
                return Ok(None);
            }
            let window = end - self.min_length..end;
            if let Held::SuffixOfAtMost(most) = self.check_window(window.clone())? {
                earliest_start = end - most;
                continue;
            }
            let start = self.grow(window, Side::Before, earliest_start)?.start;
            let known_end = self.witnesses.around(start..end).map_or(end, |known| known.end);
            return self.grow(start..known_end, Side::After, len).map(Some);
        }
    }

    fn check_window(&mut self, window: Range<usize>) -> Result<Held> {
        if let Some(bound) = &self.bound {
            let most = bound.longest_end(window.clone())?;
            if most < window.len() {
                return Ok(Held::SuffixOfAtMost(most));
            }
        }
        if self.held_around(window.clone())?.is_some() {
            return Ok(Held::Whole);
        }
        // A binary search for the shortest suffix that no version holds. Short patterns are costly to
        // list, so it asks for nothing below half the window, and for that length first.
        let half = window.len().div_ceil(2);
        let mut held = half - 1;
        let mut absent = window.len();
        while held + 1 < absent {
            let tried = if held < half { half } else { held.midpoint(absent) };
            match self.held_around(window.end - tried..window.end)? {
                Some(found) => held = (window.end - found.start).min(absent - 1),
                None => absent = tried,
            }
        }
        Ok(Held::SuffixOfAtMost(absent - 1))
    }

    /// If some version holds a part of the text: that part, and as much more as the same version holds.
    fn held_around(&mut self, part: Range<usize>) -> Result<Option<Range<usize>>> {
        if let Some(held) = self.witnesses.around(part.clone()) {
            return Ok(Some(held));
        }
        let core = self.passage.core(part.clone());
        let Some(version) = self.holders.text_around(self.passage.bytes, core)? else {
            return Ok(None);
        };
        self.witnesses.add(version);
        Ok(Some(self.witnesses.around(part.clone()).unwrap_or(part)))
    }

    /// Extends a part that some version holds on one side, for as long as some version still holds
    /// it, but not past `limit`.
    fn grow(&mut self, mut held: Range<usize>, side: Side, limit: usize) -> Result<Range<usize>> {
        let mut step = 1;
        let mut successes = 0;
        loop {
            cancellation::check()?;
            let wanted = match side {
                Side::Before => held.start.saturating_sub(step).max(limit)..held.end,
                Side::After => held.start..limit.min(held.end + step),
            };
            if wanted == held {
                return Ok(held);
            }
            let is_possible = match &self.bound {
                Some(bound) => bound.may_hold_edge(wanted.clone(), side)?,
                None => true,
            };
            let found = if is_possible { self.held_around(wanted)? } else { None };
            match found {
                Some(found) => {
                    match side {
                        Side::Before => held.start = found.start.max(limit),
                        Side::After => held.end = found.end,
                    }
                    // Each of many versions may go only a little further than the last.
                    successes += 1;
                    if successes > SINGLE_STEPS {
                        step *= 2;
                    }
                }
                None if step == 1 => return Ok(held),
                None => {
                    step = 1;
                    successes = 0;
                }
            }
        }
    }
}
