//! The distinct lines of a segment: all of them, or those in which given places lie.

use std::ops::Range;

use foldhash::HashSet;

use super::reader::MAX_DEPTH;
use super::{Block, Blocks, MAX_CHILDREN, MAX_PIECE, Place, Role};
use crate::succinct::{Checked, Damage, check_cancelled, ensure, gallop, narrow, partition_point};
use crate::timeline::TimelineId;

/// The distinct text is read in stretches of about this many bytes, which stay in the cache.
const STRETCH: usize = 64 << 10;

impl Blocks {
    /// The lines in which the places start, each with a timeline of versions where one does. A line
    /// comes more than once if matches run out of it into different lines.
    pub fn lines_at(&self, places: &[Place]) -> Checked<Vec<(Block, TimelineId)>> {
        let (mut lines, mut fragments) = (Vec::with_capacity(places.len()), Vec::new());
        for &place in places {
            check_cancelled()?;
            match self.role(place.block)? {
                Role::Line => lines.push((place.block, self.timeline_id(place.block)?)),
                Role::Lines => {
                    lines.push((self.line_below(place)?, self.timeline_id(place.block)?))
                }
                Role::Fragment => fragments.push(place.block),
            }
        }
        let mut seen = HashSet::default();
        while let Some(block) = fragments.pop() {
            if !seen.insert(block) {
                continue;
            }
            match self.is_fragment.rank_and_bit(block.index())? {
                (_, false) => lines.push((block, self.timeline_id(block)?)),
                (fragment, true) => {
                    for edge in self.parent_starts.span(fragment)? {
                        fragments.push(Block(narrow(self.parents.get(edge)?)?));
                    }
                }
            }
        }
        lines.sort_unstable();
        lines.dedup();
        Ok(lines)
    }

    /// The lowest blocks that have a place with so many bytes before and after its start, or else
    /// are its whole line. Each use of the place lies in one of them. It must not run out of its line.
    pub fn surroundings(
        &self,
        place: Place,
        (before, after): (usize, usize),
        out: &mut Vec<Place>,
    ) -> Checked<()> {
        let mut open = Vec::new();
        let mut next = Some(place);
        while let Some(place @ Place { block, offset }) = next {
            check_cancelled()?;
            let (fragment, is_fragment) = self.is_fragment.rank_and_bit(block.index())?;
            if !is_fragment
                || (before <= offset as usize && offset as usize + after <= self.size(block)?)
            {
                out.push(place);
            } else {
                let edges = self.parent_starts.span(fragment)?;
                let parents = edges.map(|edge| Ok(Block(narrow(self.parents.get(edge)?)?)));
                let mut parents = parents.collect::<Checked<Vec<Block>>>()?;
                parents.sort_unstable();
                parents.dedup();
                for parent in parents {
                    let mut start = offset;
                    for &child in self.children(parent)?.iter() {
                        open.extend(
                            (child == block).then_some(Place { block: parent, offset: start }),
                        );
                        start = start.saturating_add(self.size(child)? as u32);
                    }
                }
                // No place has more surroundings than the groups have children.
                ensure(out.len() + open.len() <= self.len() * MAX_PIECE * MAX_CHILDREN)?;
            }
            next = open.pop();
        }
        Ok(())
    }

    /// The lowest block in which a place still has so many bytes before and after its start.
    pub fn lowest_around(
        &self,
        mut place: Place,
        (before, after): (usize, usize),
    ) -> Checked<Place> {
        'descent: while !self.is_piece(place.block) {
            let mut offset = place.offset as usize;
            for &child in self.children(place.block)?.iter() {
                let size = self.size(child)?;
                if before <= offset && offset + after <= size {
                    place = Place { block: child, offset: offset as u32 };
                    continue 'descent;
                }
                let Some(rest) = offset.checked_sub(size) else { break };
                offset = rest;
            }
            break;
        }
        Ok(place)
    }

    fn line_below(&self, Place { mut block, offset }: Place) -> Checked<Block> {
        let mut offset = offset as usize;
        for _ in 0..MAX_DEPTH {
            if self.role(block)? != Role::Lines {
                return Ok(block);
            }
            for &child in self.children(block)?.iter() {
                block = child;
                match offset.checked_sub(self.size(child)?) {
                    Some(rest) => offset = rest,
                    None => break,
                }
            }
        }
        Err(Damage::Shape)
    }

    /// The number of parts for [`Blocks::scan_lines`].
    pub fn scan_parts(&self) -> usize {
        self.text.len() / STRETCH + 1
    }

    /// Shows some of the parts of all distinct lines to `find`, and returns the places that it picks.
    /// It gets whole lines, many at a time, and picks offsets in order.
    pub fn scan_lines(
        &self,
        parts: Range<usize>,
        mut find: impl FnMut(&[u8], &mut dyn FnMut(usize)),
    ) -> Checked<Vec<Place>> {
        let (mut places, mut text, mut picked) = (Vec::new(), Vec::new(), Vec::new());
        let long_lines = self.long_lines()?;
        for part in parts {
            let (pieces, base) = self.read_part(part, &mut text)?;
            for batch in self.line_batches(pieces, base, &text)? {
                let start = self.piece_starts.offset(batch.start)?;
                let end = self.piece_starts.offset(batch.end)?;
                let bytes = text.get(start.wrapping_sub(base)..end.wrapping_sub(base));
                find(bytes.ok_or(Damage::Shape)?, &mut |offset| picked.push(start + offset));
                let (mut piece, mut span) = (batch.start, self.piece_starts.span(batch.start)?);
                for at in picked.drain(..) {
                    if at >= span.end {
                        let starts_earlier = |next| Ok(self.piece_starts.offset(next)? <= at);
                        piece = gallop(piece + 1..batch.end, starts_earlier)? - 1;
                        span = self.piece_starts.span(piece)?;
                    }
                    places.push(Place {
                        block: Block(piece as u32),
                        offset: at.wrapping_sub(span.start) as u32,
                    });
                }
            }
            // Each part also takes its share of the long lines.
            let share = |part| long_lines.len() * part / self.scan_parts();
            for &block in &long_lines[share(part)..share(part + 1)] {
                check_cancelled()?;
                text.clear();
                self.read_all(block, &mut text)?;
                find(&text, &mut |offset| places.push(Place { block, offset: offset as u32 }));
            }
        }
        Ok(places)
    }

    /// The groups that are one line: the parents of fragments that are none themselves.
    fn long_lines(&self) -> Checked<Vec<Block>> {
        let mut lines = Vec::new();
        for edge in 0..self.parents.len() {
            let parent = Block(narrow(self.parents.get(edge)?)?);
            lines.extend((!self.is_fragment.rank_and_bit(parent.index())?.1).then_some(parent));
        }
        lines.sort_unstable();
        lines.dedup();
        Ok(lines)
    }

    /// The lines of a version, in order.
    pub fn lines_of(&self, root: Block) -> Checked<Vec<Block>> {
        let (mut lines, mut open, size) = (Vec::new(), vec![root], self.size(root)?);
        while let Some(block) = open.pop() {
            match self.role(block)? {
                Role::Lines => open.extend(self.children(block)?.iter().rev()),
                _ => lines.push(block),
            }
            ensure(lines.len() + open.len() <= size)?;
        }
        Ok(lines)
    }

    /// Visits them as runs of consecutive blocks, until `visit` returns `false`. That needs no look
    /// at the lines that are one piece.
    pub fn line_runs(&self, root: Block, mut visit: impl FnMut(Range<u32>) -> bool) -> Checked<()> {
        let mut most = 2 * self.size(root)?;
        self.visit_line_runs(root.0..root.0 + 1, &mut visit, &mut most, 0).map(drop)
    }

    /// Only in a damaged file are there more than `most` runs of lines and of groups.
    fn visit_line_runs(
        &self,
        run: Range<u32>,
        visit: &mut impl FnMut(Range<u32>) -> bool,
        most: &mut usize,
        depth: usize,
    ) -> Checked<bool> {
        if self.is_piece(Block(run.start)) {
            return Ok(visit(run));
        }
        ensure(depth < MAX_DEPTH)?;
        for block in run {
            let mut group = self.group(Block(block))?;
            if !group.holds_lines && !visit(block..block + 1) {
                return Ok(false);
            }
            while group.holds_lines
                && let Some(run) = group.next_run()?
            {
                *most = most.checked_sub(1).ok_or(Damage::Shape)?;
                let goes_on = if self.is_piece(Block(run.start)) {
                    visit(run)
                } else {
                    self.visit_line_runs(run, visit, most, depth + 1)?
                };
                if !goes_on {
                    return Ok(false);
                }
            }
        }
        Ok(true)
    }

    /// Appends the text of a part of one of the [`line_runs`](Self::line_runs).
    pub fn read_run(&self, run: Range<u32>, out: &mut Vec<u8>) -> Checked<()> {
        if !self.is_piece(Block(run.start)) {
            return run.into_iter().try_for_each(|line| self.read_all(Block(line), out));
        }
        let start = self.piece_starts.offset(run.start as usize)?;
        let end = self.piece_starts.offset(run.end as usize)?;
        ensure(start < end && end - start <= run.len() * MAX_PIECE)?;
        self.text.read(start..end, out)
    }

    /// Reads the pieces that start in a part, and returns them with their text's offset.
    pub(super) fn read_part(
        &self,
        part: usize,
        text: &mut Vec<u8>,
    ) -> Checked<(Range<usize>, usize)> {
        check_cancelled()?;
        let first_from = |offset| {
            partition_point(0..self.piece_count(), |piece| {
                Ok(self.piece_starts.offset(piece)? < offset)
            })
        };
        let pieces = first_from(part * STRETCH)?..first_from((part + 1) * STRETCH)?;
        let range =
            self.piece_starts.offset(pieces.start)?..self.piece_starts.offset(pieces.end)?;
        ensure(range.len() <= 2 * STRETCH)?;
        text.clear();
        self.text.read(range.clone(), text)?;
        Ok((pieces, range.start))
    }

    /// Splits pieces into runs that read as a text of whole lines: without fragments, and with a
    /// line that has no `\n` only at the end.
    fn line_batches(
        &self,
        pieces: Range<usize>,
        base: usize,
        text: &[u8],
    ) -> Checked<Vec<Range<usize>>> {
        let (mut batches, mut at) = (Vec::new(), pieces.start);
        let slice = |run: Range<usize>| {
            let (start, end) =
                (self.piece_starts.offset(run.start)?, self.piece_starts.offset(run.end)?);
            text.get(start.wrapping_sub(base)..end.wrapping_sub(base)).ok_or(Damage::Shape)
        };
        while at < pieces.end {
            let end = at + self.is_fragment.zeros_from(at, pieces.end)?;
            // Counting the line breaks clears most runs without a look at each piece.
            if memchr::memchr_iter(b'\n', slice(at..end)?).count() < end - at {
                let run = at..end;
                for piece in run {
                    if !slice(piece..piece + 1)?.ends_with(b"\n") {
                        batches.push(std::mem::replace(&mut at, piece + 1)..piece + 1);
                    }
                }
            }
            batches.extend((at < end).then_some(at..end));
            at = end + 1;
        }
        Ok(batches)
    }
}
