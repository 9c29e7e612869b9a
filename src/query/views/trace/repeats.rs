//! Where the text repeats itself, its stretches do too, and are copied without a search.
//!
//! Whether a part is a stretch depends only on its bytes and on its neighbour on each side. So once a
//! stretch equals an earlier one, those that follow it equal those that followed that, for as long as
//! the text goes on alike. Without this, periodic text would be quadratic: a run of `n` letters against
//! a stored run of `m` has `n - m + 1` stretches, and searching each costs `m`.

use std::collections::VecDeque;
use std::ops::Range;

use super::passage::PART_OF_A_CHARACTER;
use crate::text::rolling::common_prefix;

/// How many stretches are remembered. A period of the text has one at most for each of its bytes, and
/// usually just one.
pub(super) const REMEMBERED: usize = 1024;

/// A stretch, before its holders are listed.
#[derive(Clone)]
pub(super) struct Span {
    pub range: Range<usize>,
    /// If it is known to equal an earlier stretch: where the first of them starts.
    pub same_as: Option<usize>,
}

#[derive(Default)]
pub(super) struct Repeats {
    /// The last stretches, in order.
    recent: VecDeque<Span>,
    current: Option<Repeat>,
}

/// Up to `end`, the text is as it was `distance` bytes and `stretches` stretches before.
#[derive(Clone, Copy)]
struct Repeat {
    distance: usize,
    stretches: usize,
    end: usize,
}

impl Repeats {
    /// The next stretch, if it can be copied.
    pub fn copy_next(&mut self) -> Option<Span> {
        let repeat = self.current?;
        let earlier = &self.recent[self.recent.len() - repeat.stretches];
        let range = earlier.range.start + repeat.distance..earlier.range.end + repeat.distance;
        // The character after it decides that it ends there, so that must repeat too.
        if range.end + PART_OF_A_CHARACTER >= repeat.end {
            self.current = None;
            return None;
        }
        let same_as = Some(earlier.same_as.unwrap_or(earlier.range.start));
        Some(self.remember(Span { range, same_as }))
    }

    /// Notes the next stretch, which a search has found, and looks for an earlier one that it equals.
    pub fn add(&mut self, text: &[u8], range: Range<usize>) -> Span {
        let mut same_as = None;
        for (stretches, earlier) in (1..).zip(self.recent.iter().rev()) {
            if earlier.range.len() != range.len() {
                continue;
            }
            // A stretch may start inside a character, so the comparison starts before it.
            let Some(from) = earlier.range.start.checked_sub(PART_OF_A_CHARACTER) else { break };
            let distance = range.start - earlier.range.start;
            let end = from + distance + common_prefix(&text[from..], &text[from + distance..]);
            if range.end + PART_OF_A_CHARACTER < end {
                self.current = Some(Repeat { distance, stretches, end });
                same_as = Some(earlier.same_as.unwrap_or(earlier.range.start));
                break;
            }
        }
        self.remember(Span { range, same_as })
    }

    fn remember(&mut self, span: Span) -> Span {
        if self.recent.len() == REMEMBERED {
            self.recent.pop_front();
        }
        self.recent.push_back(span.clone());
        span
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_searches_in_periodic_text_do_not_grow_with_it() {
        for unit in ["N", "CA", "TTAGGG"] {
            let searches = [800, 8000].map(|turns| {
                // The store has half as many turns, so a stretch starts at each turn of the first half.
                let text = unit.repeat(turns);
                let mut repeats = Repeats::default();
                let mut searches = 0;
                for start in (0..=text.len() / 2).step_by(unit.len()) {
                    let range = start..start + text.len() / 2;
                    let span = repeats.copy_next().unwrap_or_else(|| {
                        searches += 1;
                        repeats.add(text.as_bytes(), range.clone())
                    });
                    assert_eq!(span.range, range);
                }
                searches
            });
            assert!(searches[0] == searches[1] && searches[0] < 10, "{unit}: {searches:?}");
        }
    }
}
