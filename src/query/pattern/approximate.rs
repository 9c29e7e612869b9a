//! A pattern with up to K errors: inserted, removed or replaced characters, within a line.
//!
//! K errors cannot touch all of K + 1 parts, so the index finds the parts, and only the text around
//! them is compared. A *start* has the least distance of any text that begins there. It is an
//! occurrence unless a start within 2K characters is closer, or is as close and earlier; exact ones
//! always are. That looks at a bounded window, so every place of the distinct text is decided once.

use std::ops::Range;

use crate::segment::Segment;
use crate::succinct::{Checked, go_on};
use crate::text::blocks::Place;
use crate::text::distance::{Distances, Start, Unit, first_unit};
use crate::text::needle::{Cases, Needle};
use crate::{Error, Result, limits};

/// Shorter parts would be nearly everywhere.
const SHORTEST_PART: usize = 2;
/// In bytes.
const LONGEST_UNIT: usize = 4;

pub(crate) struct Approximate {
    errors: usize,
    units: usize,
    distances: Distances,
    /// Each with its bytes.
    pub parts: Vec<(Needle, Vec<u8>)>,
}

impl Approximate {
    pub fn new(pattern: &[u8], errors: usize, ignore_case: bool) -> Result<Approximate> {
        if errors > limits::ERRORS {
            let most = limits::ERRORS;
            return Err(Error::invalid(format!(
                "{errors} errors are too many; the limit is {most}"
            )));
        }
        let (mut offsets, mut choices) = (vec![0], Vec::<Vec<Unit>>::new());
        while let Some(&at) = offsets.last().filter(|&&at| at < pattern.len()) {
            let (unit, len) = first_unit(&pattern[at..]);
            let cases =
                |letter| Cases::of(letter, ignore_case).iter().map(|&it| it.into()).collect();
            choices.push(char::from_u32(unit).map_or_else(|| vec![unit], cases));
            offsets.push(at + len);
        }
        let (units, least) = (choices.len(), SHORTEST_PART * (errors + 1));
        if units < least {
            return Err(Error::invalid(format!(
                "a pattern with {errors} error(s) needs at least {least} characters, and this has \
                 {units}; lengthen it, or allow fewer errors"
            )));
        }
        let end = |part: usize| offsets[units * part / (errors + 1)];
        let mut parts: Vec<&[u8]> = (0..=errors).map(|it| &pattern[end(it)..end(it + 1)]).collect();
        parts.sort_unstable();
        parts.dedup();
        let parts =
            parts.into_iter().map(|it| (Needle::new(it, ignore_case), it.to_vec())).collect();
        Ok(Approximate { errors, units, distances: Distances::new(&choices), parts })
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
        (self.window().0 + self.longest(), self.window().1)
    }

    /// Joins the windows around some parts, given in order, in a text of `len` bytes.
    fn windows(&self, parts: impl Iterator<Item = usize>, len: usize) -> Vec<Range<usize>> {
        let ((before, after), mut windows) = (self.window_of_a_part(), Vec::<Range<usize>>::new());
        for at in parts {
            let window = at.saturating_sub(before)..len.min(at + after);
            match windows.last_mut().filter(|last| window.start <= last.end) {
                Some(last) => last.end = window.end,
                None => windows.push(window),
            }
        }
        windows
    }

    /// Visits in order the occurrences that a window shows for certain. `edges` says whether a line
    /// starts at its start, and ends at its end.
    fn decide(&self, text: &[u8], edges: [bool; 2], mut visit: impl FnMut(Start)) {
        let ((before, after), mut starts, mut base) = (self.window(), Vec::new(), 0);
        for line in text.split(|&byte| byte == b'\n') {
            starts.clear();
            self.distances.starts(line, self.errors, &mut starts);
            starts.reverse();
            for (index, start) in starts.iter().enumerate() {
                let is_near =
                    |it: &&Start| it.units_after.abs_diff(start.units_after) <= 2 * self.errors;
                let mut earlier = starts[..index].iter().rev().take_while(is_near);
                let mut later = starts[index + 1..].iter().take_while(is_near);
                let has_rival = earlier.any(|it| it.distance <= start.distance)
                    || later.any(|it| it.distance < start.distance);
                let offset = base + start.offset;
                let is_certain = (edges[0] || base > 0 || before <= offset)
                    && (edges[1] || base + line.len() < text.len() || offset + after <= text.len());
                if is_certain && (start.distance == 0 || !has_rival) {
                    visit(Start { offset, ..*start });
                }
            }
            base += line.len() + 1;
        }
    }

    /// Visits every occurrence in a text of whole lines, in order.
    pub fn find_all(&self, text: &[u8], mut visit: impl FnMut(Range<usize>)) {
        let mut parts = Vec::new();
        self.parts.iter().for_each(|part| part.0.find_all(text, |found| parts.push(found.start)));
        parts.sort_unstable();
        for window in self.windows(parts.into_iter(), text.len()) {
            self.decide(
                &text[window.clone()],
                [window.start == 0, window.end == text.len()],
                |it| {
                    let start = window.start + it.offset;
                    visit(start..start + self.length(&text[start..], it.distance));
                },
            );
        }
    }

    /// The bytes of the longest start of a text that has the `distance` of that start.
    fn length(&self, text: &[u8], distance: usize) -> usize {
        let (mut column, mut read, mut best) = (Vec::from_iter(0..=self.units), 0, 0);
        for done in 1..=self.units + distance {
            if text.get(read).is_none_or(|&byte| byte == b'\n') {
                break;
            }
            let (unit, len) = first_unit(&text[read..]);
            // Rows further from the diagonal have a greater distance, whatever they hold.
            let rows = done.saturating_sub(distance).max(1)..=self.units.min(done + distance);
            let mut diagonal = std::mem::replace(&mut column[rows.start() - 1], done);
            for row in rows {
                let replaced = diagonal + usize::from(!self.distances.matches(row - 1, unit));
                diagonal = column[row];
                column[row] = replaced.min(diagonal + 1).min(column[row - 1] + 1);
            }
            read += len;
            best = if column[self.units] <= distance { read } else { best };
        }
        best
    }

    /// The occurrences in the distinct text, each in the lowest block that decides it.
    pub fn places(&self, segment: &Segment) -> Checked<Vec<Place>> {
        let (blocks, mut parts) = (&segment.blocks, Vec::new());
        for (needle, _) in &self.parts {
            for place in segment.index.places(blocks, needle)? {
                blocks.surroundings(place, self.window_of_a_part(), &mut parts)?;
            }
        }
        parts.sort_unstable();
        let (mut places, mut text, mut found) = (Vec::new(), Vec::new(), Vec::new());
        for same in parts.chunk_by(|a, b| a.block == b.block) {
            let block = same[0].block;
            let (size, is_line) = (blocks.size(block)?, blocks.is_line(block)?);
            for window in self.windows(same.iter().map(|it| it.offset as usize), size) {
                go_on()?;
                text.clear();
                blocks.read(block, window.clone(), &mut text)?;
                let edges = [window.start == 0, window.end == size].map(|it| it && is_line);
                self.decide(&text, edges, |it| found.push((window.start + it.offset) as u32));
            }
            for offset in found.drain(..) {
                // The line break shows the end of a line to a fragment too. It still belongs to the line.
                let (before, after) = self.window();
                if is_line || (before <= offset as usize && offset as usize + after <= size) {
                    places.push(blocks.lowest_around(Place { block, offset }, (before, after))?);
                }
            }
        }
        places.sort_unstable();
        places.dedup();
        Ok(places)
    }
}
