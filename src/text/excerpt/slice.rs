//! One part of a text that is too large for a segment.
//!
//! A slice is indexed with an overlap into the next one, and the overlap once more on its own. The
//! difference of the two counts is the number of occurrences that start in the slice.

use std::ops::Range;

use super::{CONTEXT, line_end, line_start};

pub(crate) struct Slice<'a> {
    /// Its own bytes of the text.
    pub range: Range<usize>,
    pub with_overlap: &'a [u8],
    pub overlap: &'a [u8],
    /// Whether the slice and its overlap start and end with lines.
    pub has_whole_lines: bool,
}

impl Slice<'_> {
    pub fn new(text: &[u8], range: Range<usize>) -> Slice<'_> {
        let is_between_lines = |at: usize| at == 0 || at == text.len() || text[at - 1] == b'\n';
        let least_end = text.len().min(range.end + CONTEXT);
        let end = line_end(text, least_end).unwrap_or(least_end);
        Slice {
            with_overlap: &text[range.start..end],
            overlap: &text[range.end..end],
            has_whole_lines: [range.start, range.end, end].into_iter().all(is_between_lines),
            range,
        }
    }

    /// A slice of `most` bytes or a few less, so that it ends with a line.
    pub fn from(text: &[u8], start: usize, most: usize) -> Slice<'_> {
        let limit = text.len().min(start + most.max(1));
        let end = line_start(text, limit).filter(|&end| end > start);
        let end = end.or_else(|| line_end(text, limit)).filter(|_| limit < text.len());
        Slice::new(text, start..end.unwrap_or(limit))
    }
}
