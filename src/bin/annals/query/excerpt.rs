//! A matching line as people see it: highlighted and, if it is very long, cut to a window.

use std::ops::Range;

use crate::output::{Cell, Style};

/// In bytes, as are the next two.
const LONGEST_LINE: usize = 320;
const BEFORE_MATCH: usize = 60;
const WINDOW: usize = 180;

pub fn excerpt(
    line: &[u8],
    highlights: &[Range<usize>],
    whole: bool,
    spell: fn(&[u8]) -> String,
) -> Cell {
    let mut highlights = highlights.to_vec();
    highlights.sort_by_key(|highlight| highlight.start);
    let mut window = 0..line.len();
    if !whole && line.len() > LONGEST_LINE {
        // A match that runs on into the next line has no highlight, and starts near the end.
        let anchor = highlights.first().map_or(line.len(), |first| first.start);
        let start = anchor.saturating_sub(BEFORE_MATCH).min(line.len() - WINDOW);
        window = character_start(line, start)..character_start(line, start + WINDOW);
    }
    let mut cell = Cell::default().and(Style::Faint, if window.start > 0 { "…" } else { "" });
    let mut at = window.start;
    for highlight in highlights.into_iter().take_while(|highlight| highlight.start < window.end) {
        // Occurrences may overlap.
        let start = character_start(line, highlight.start).clamp(at, window.end);
        let end = character_start(line, highlight.end).clamp(start, window.end);
        cell = cell.and(Style::Plain, spell(&line[at..start]));
        cell = cell.and(Style::Match, spell(&line[start..end]));
        at = end;
    }
    cell.and(Style::Plain, spell(&line[at..window.end]))
        .and(Style::Faint, if window.end < line.len() { "…" } else { "" })
}

/// Steps back out of the middle of a UTF-8 character.
fn character_start(line: &[u8], at: usize) -> usize {
    let continues = |at: usize| line.get(at).is_some_and(|byte| byte & 0xc0 == 0x80);
    (at.saturating_sub(3)..=at).rev().find(|&at| !continues(at)).unwrap_or(at)
}
