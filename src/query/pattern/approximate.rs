//! A pattern with up to K errors: inserted, removed or replaced characters, within a line.
//!
//! The pattern is cut into K + 1 parts. K errors cannot touch all of them, so the index finds the
//! parts, and only the text around them is compared.
//!
//! The *distance* of an offset is the least edit distance of any text that starts there. An offset
//! within K is an occurrence if it is exact, or if it has no *rival*: an offset within 2K characters
//! that has a smaller distance, or the same and comes earlier. This rule looks at a bounded window,
//! so every place in the distinct text is decided once, whichever versions hold it.

use std::ops::Range;

use crate::segment::Segment;
use crate::succinct::{Checked, check_cancelled};
use crate::text::blocks::Place;
use crate::text::distance::{Distances, Start, Unit, first_unit};
use crate::text::needle::{Cases, Needle};
use crate::{Error, Result, limits};

/// In characters. Shorter parts would be nearly everywhere.
const SHORTEST_PART: usize = 2;
/// The most bytes of a character.
const LONGEST_UNIT: usize = 4;

pub(super) struct Approximate {
    errors: usize,
    /// The pattern's length in characters, where a byte that is not UTF-8 counts as one.
    units: usize,
    distances: Distances,
    parts: Vec<ExactPart>,
}

/// One of the parts of which a match holds at least one without errors.
struct ExactPart {
    needle: Needle,
    bytes: Vec<u8>,
}

/// Whether a window of text is known to start and to end where a line does.
#[derive(Clone, Copy)]
struct Edges {
    starts_line: bool,
    ends_line: bool,
}

impl Approximate {
    pub fn new(pattern: &[u8], errors: usize, ignore_case: bool) -> Result<Approximate> {
        if errors > limits::ERRORS {
            let most = limits::ERRORS;
            return Err(Error::invalid(format!(
                "{errors} errors are too many; the limit is {most}"
            )));
        }
        // Where each character starts and the last one ends, and what matches each.
        let mut offsets = vec![0];
        let mut choices: Vec<Vec<Unit>> = Vec::new();
        let mut at = 0;
        while at < pattern.len() {
            let (unit, len) = first_unit(&pattern[at..]);
            choices.push(match char::from_u32(unit) {
                Some(letter) => {
                    Cases::of(letter, ignore_case).iter().map(|&it| it.into()).collect()
                }
                None => vec![unit],
            });
            at += len;
            offsets.push(at);
        }
        let units = choices.len();
        let least = SHORTEST_PART * (errors + 1);
        if units < least {
            return Err(Error::invalid(format!(
                "a pattern with {errors} error(s) needs at least {least} characters, and this has \
                 {units}; lengthen it, or allow fewer errors"
            )));
        }
        let start = |part: usize| offsets[units * part / (errors + 1)];
        let mut parts: Vec<&[u8]> =
            (0..=errors).map(|part| &pattern[start(part)..start(part + 1)]).collect();
        parts.sort_unstable();
        parts.dedup();
        let compile = |bytes: &[u8]| ExactPart {
            needle: Needle::new(bytes, ignore_case),
            bytes: bytes.to_vec(),
        };
        let parts = parts.into_iter().map(compile).collect();
        Ok(Approximate { errors, units, distances: Distances::new(&choices), parts })
    }

    /// The parts of the pattern. Every match holds one of them exactly.
    pub fn parts(&self) -> impl Iterator<Item = &[u8]> {
        self.parts.iter().map(|part| &part.bytes[..])
    }

    /// The most bytes that a match has.
    fn longest(&self) -> usize {
        (self.units + self.errors) * LONGEST_UNIT
    }

    /// The bytes before and after a start that decide whether it is an occurrence. Each side has
    /// room for a character that is cut in two.
    fn window(&self) -> (usize, usize) {
        let rivals = (2 * self.errors + 1) * LONGEST_UNIT;
        (rivals, rivals + self.longest())
    }

    /// The same around a part, for all starts of matches that hold it.
    fn window_of_a_part(&self) -> (usize, usize) {
        let (before, after) = self.window();
        (before + self.longest(), after)
    }

    /// The windows around the parts at these offsets, which are in order, in a text of `len` bytes.
    /// Windows that touch are joined.
    fn windows(&self, parts: impl Iterator<Item = usize>, len: usize) -> Vec<Range<usize>> {
        let (before, after) = self.window_of_a_part();
        let mut windows: Vec<Range<usize>> = Vec::new();
        for at in parts {
            let window = at.saturating_sub(before)..len.min(at + after);
            match windows.last_mut().filter(|last| window.start <= last.end) {
                Some(last) => last.end = window.end,
                None => windows.push(window),
            }
        }
        windows
    }

    /// Visits in order the occurrences in a window, except those so near its edge that a rival could
    /// lie outside it.
    fn decide(&self, text: &[u8], edges: Edges, mut visit: impl FnMut(Start)) {
        let (before, after) = self.window();
        let mut starts = Vec::new();
        let mut line_start = 0;
        for line in text.split(|&byte| byte == b'\n') {
            let has_line_start = edges.starts_line || line_start > 0;
            let has_line_end = edges.ends_line || line_start + line.len() < text.len();
            starts.clear();
            self.distances.starts(line, self.errors, &mut starts);
            starts.reverse();
            for (index, start) in starts.iter().enumerate() {
                let offset = line_start + start.offset;
                let is_certain = (has_line_start || before <= offset)
                    && (has_line_end || offset + after <= text.len());
                if is_certain && (start.distance == 0 || !self.has_rival(&starts, index)) {
                    visit(Start { offset, ..*start });
                }
            }
            line_start += line.len() + 1;
        }
    }

    /// Whether one of a line's starts, which are in order, gives way to another near it.
    fn has_rival(&self, starts: &[Start], index: usize) -> bool {
        let start = starts[index];
        let is_near =
            |other: &&Start| other.units_after.abs_diff(start.units_after) <= 2 * self.errors;
        let mut earlier = starts[..index].iter().rev().take_while(is_near);
        let mut later = starts[index + 1..].iter().take_while(is_near);
        earlier.any(|other| other.distance <= start.distance)
            || later.any(|other| other.distance < start.distance)
    }

    /// Visits every occurrence in a text of whole lines, in order.
    pub fn find_all(&self, text: &[u8], mut visit: impl FnMut(Range<usize>)) {
        let mut offsets = Vec::new();
        for part in &self.parts {
            part.needle.find_all(text, |found| offsets.push(found.start));
        }
        offsets.sort_unstable();
        for window in self.windows(offsets.into_iter(), text.len()) {
            let edges =
                Edges { starts_line: window.start == 0, ends_line: window.end == text.len() };
            self.decide(&text[window.clone()], edges, |found| {
                let start = window.start + found.offset;
                visit(start..start + self.match_len(&text[start..], found.distance));
            });
        }
    }

    /// The length of the longest prefix of a text that is within `distance` of the pattern. It fills
    /// the usual table of edit distances, one column for each character.
    fn match_len(&self, text: &[u8], distance: usize) -> usize {
        let mut column = Vec::from_iter(0..=self.units);
        let mut bytes_read = 0;
        let mut longest = 0;
        for units_read in 1..=self.units + distance {
            if text.get(bytes_read).is_none_or(|&byte| byte == b'\n') {
                break;
            }
            let (unit, len) = first_unit(&text[bytes_read..]);
            // Rows further from the diagonal have a greater distance, whatever they hold.
            let rows =
                units_read.saturating_sub(distance).max(1)..=self.units.min(units_read + distance);
            let mut diagonal = std::mem::replace(&mut column[rows.start() - 1], units_read);
            for row in rows {
                let replaced = diagonal + usize::from(!self.distances.matches(row - 1, unit));
                diagonal = column[row];
                column[row] = replaced.min(diagonal + 1).min(column[row - 1] + 1);
            }
            bytes_read += len;
            if column[self.units] <= distance {
                longest = bytes_read;
            }
        }
        longest
    }

    /// The occurrences in the distinct text, each in the lowest block that decides it.
    pub fn places(&self, segment: &Segment) -> Checked<Vec<Place>> {
        let blocks = &segment.blocks;
        let mut parts = Vec::new();
        for part in &self.parts {
            for place in segment.index.places(blocks, &part.needle)? {
                blocks.surroundings(place, self.window_of_a_part(), &mut parts)?;
            }
        }
        parts.sort_unstable();

        let (before, after) = self.window();
        let mut places = Vec::new();
        let mut text = Vec::new();
        let mut offsets = Vec::new();
        for in_block in parts.chunk_by(|a, b| a.block == b.block) {
            let block = in_block[0].block;
            let size = blocks.size(block)?;
            let is_line = blocks.is_line(block)?;
            for window in self.windows(in_block.iter().map(|part| part.offset as usize), size) {
                check_cancelled()?;
                text.clear();
                blocks.read(block, window.clone(), &mut text)?;
                let edges = Edges {
                    starts_line: is_line && window.start == 0,
                    ends_line: is_line && window.end == size,
                };
                self.decide(&text, edges, |found| offsets.push(window.start + found.offset));
            }
            for offset in offsets.drain(..) {
                // The last fragment of a long line has the line break, so it can decide an offset
                // near its end. The whole line reports that one, and it must not count twice.
                if is_line || (before <= offset && offset + after <= size) {
                    let place = Place { block, offset: offset as u32 };
                    places.push(blocks.lowest_around(place, (before, after))?);
                }
            }
        }
        places.sort_unstable();
        places.dedup();
        Ok(places)
    }
}
