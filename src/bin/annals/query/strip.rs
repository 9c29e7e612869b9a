//! The picture beside a document: the store's time from left to right, filled while the text was there.

use std::ops::RangeInclusive;

use annals::{Lifetime, Timestamp};

use crate::output::{Cell, Style, text};

const WIDTH: i128 = 20;

/// `span` is the store's, so that the strips of all rows can be compared.
pub fn strip(lifetimes: &[Lifetime], span: &RangeInclusive<Timestamp>) -> Cell {
    (0..WIDTH).map(|column| mark(lifetimes, span, column)).fold(Cell::default(), |strip, mark| {
        strip.and(if mark == '·' { Style::Faint } else { Style::Added }, mark)
    })
}

/// From when the text first came to when it last went.
pub fn dates(lifetimes: &[Lifetime]) -> Cell {
    let (Some(first), Some(last)) = (lifetimes.first(), lifetimes.last()) else {
        return Cell::default();
    };
    let end = last.until.map_or_else(|| "now".to_owned(), text::date);
    Cell::text(format_args!("{} to {end}", text::date(first.since)))
}

/// Whether the text was there for all, some or none of a column's time.
fn mark(lifetimes: &[Lifetime], span: &RangeInclusive<Timestamp>, column: i128) -> char {
    // Each microsecond has `WIDTH` ticks, so that columns have whole and equal lengths.
    let ticks = |time: Timestamp| i128::from(time.as_micros() - span.start().as_micros()) * WIDTH;
    let length = ticks(*span.end()) / WIDTH + 1;
    let (start, end) = (column * length, (column + 1) * length);
    let mut mark = '·';
    for lifetime in lifetimes {
        let since = ticks(lifetime.since);
        // What came and went in one moment still shows.
        let until = lifetime.until.map_or(i128::MAX, |until| ticks(until).max(since + WIDTH));
        if since <= start && end <= until {
            return '█';
        } else if since < end && start < until {
            mark = '▒';
        }
    }
    mark
}
