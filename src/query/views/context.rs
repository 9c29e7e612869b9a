//! Matching lines with their numbers and their neighbours.
//!
//! Each line is shown as it stands in the newest version that has it. If a segment holds that version
//! whole, the line is counted off in its blocks and only the neighbours are read. Otherwise the whole
//! version is read and searched again.

use std::ops::Range;

use foldhash::HashMap;
use memchr::memchr_iter;
use smallvec::SmallVec;

use super::lines::{self, FoundLine, LineBlock};
use crate::query::corpus::{Holding, PartId};
use crate::query::pattern::Pattern;
use crate::query::spec::{Filter, LineInContext, LineMatch};
use crate::query::walk::Walker;
use crate::succinct::{Checked, Damage, ensure};
use crate::text::blocks::{Blocks, Root};
use crate::timeline::Slot;
use crate::{Result, Version};

/// How many lines are wanted before and after each.
#[derive(Clone, Copy)]
pub(super) struct Around {
    pub before: usize,
    pub after: usize,
}

impl Around {
    /// The indexes of the lines to show for the one at `index`, in a text of `count` lines.
    fn window(self, index: usize, count: usize) -> Range<usize> {
        index.saturating_sub(self.before)..count.min(self.after.saturating_add(index + 1))
    }

    /// Gives the row of the line at `index` its neighbours, from the text of its [window](Self::window).
    fn fill(self, row: &mut LineInContext, index: usize, window: &[u8]) {
        let window = window.strip_suffix(b"\n").unwrap_or(window);
        let mut start = 0;
        let mut lines = memchr_iter(b'\n', window).chain([window.len()]).map(|end| {
            let line = &window[start..end];
            start = end + 1;
            line
        });
        row.before = lines.by_ref().take(index.min(self.before)).map(<[u8]>::to_vec).collect();
        row.after = lines.skip(1).map(<[u8]>::to_vec).collect();
    }
}

/// Which of a version's equal matching lines get a row.
#[derive(Clone, Copy, PartialEq, Eq)]
enum EqualLines {
    First,
    Every,
}

impl EqualLines {
    /// Across versions a line is known by its text. In a single version it is known by its place.
    fn of(filters: &[Filter]) -> EqualLines {
        let is_one_version = filters.iter().any(|it| matches!(it, Filter::Head | Filter::AsOf(_)));
        if is_one_version { EqualLines::Every } else { EqualLines::First }
    }
}

/// A row that lacks its number and its neighbours. Lines count from 1, so its number is 0 until then.
struct Pending {
    row: LineInContext,
    blocks: Vec<LineBlock>,
    /// The rows of the line's further places in the same version.
    repeats: Vec<LineInContext>,
}

impl Pending {
    /// Notes that the line is at this index. Places must come in order.
    fn add_place(&mut self, index: usize) {
        let number = index as u64 + 1;
        if self.row.number == 0 {
            self.row.number = number;
        } else {
            self.repeats.push(LineInContext { number, ..self.row.clone() });
        }
    }

    fn rows(&mut self) -> impl Iterator<Item = &mut LineInContext> {
        std::iter::once(&mut self.row).chain(&mut self.repeats)
    }
}

/// The lines of the walker's current document.
pub(super) fn lines(walker: &mut Walker, around: Around) -> Result<Vec<LineInContext>> {
    let equal = EqualLines::of(&walker.plan().filters);
    let mut rows = Vec::new();
    let shares = walker.shares()?;
    for FoundLine { row, blocks } in lines::find_with_blocks(walker, &shares)? {
        let LineMatch { key, line, ranges } = row;
        let version = walker.document.lineage()?.newest(&ranges)?.unwrap_or(Version::FIRST);
        let row =
            LineInContext { key, line, ranges, version, number: 0, before: vec![], after: vec![] };
        rows.push(Pending { row, blocks, repeats: Vec::new() });
    }

    let document = &walker.document;
    // Where a match runs on into the next line, equal lines may differ in whether they match.
    let crosses_lines = walker.plan().own_patterns().any(|pattern| pattern.crosses_lines());
    let mut outline = Outline::new();
    let mut by_version: Vec<&mut Pending> = rows.iter_mut().collect();
    by_version.sort_by_key(|pending| pending.row.version);
    for rows in by_version.chunk_by_mut(|a, b| a.row.version == b.row.version) {
        let version = rows[0].row.version;
        let Holding { part, extent } = document.lineage()?.holding_of(version)?;
        let slot = extent.slot(version);
        if let Some(segment) = part.segment()
            && !crosses_lines
            && document.derived(version).is_none()
            && part.is_whole(slot)?
        {
            let blocks = &segment.blocks;
            segment.check(outline.number_lines(
                part.id,
                blocks,
                slot,
                rows,
                around.after,
                equal,
            ))?;
            segment.check(outline.add_neighbours(blocks, rows, around))?;
        } else {
            let text = document.corpus.read_match(document.key, version, 0..usize::MAX)?;
            // An operator or a filter may have ruled a pattern out in this version.
            let counted = shares.0.iter().filter(|share| share.counts.count_at(version) > 0);
            let patterns = counted.map(|share| &walker.plan().leaves[share.leaf].pattern);
            fill_from_text(patterns, &text, rows, around, equal)
                .ok_or_else(|| document.corpus.misindexed(document.key, version))?;
        }
    }
    let mut done = Vec::with_capacity(rows.len());
    for Pending { row, repeats, .. } in rows {
        done.push(row);
        done.extend(repeats);
    }
    done.sort_by_key(|row| (row.ranges.first().map(|range| range.first), row.version, row.number));
    Ok(done)
}

/// The blocks of a version's first lines.
struct Outline {
    runs: Vec<BlockRun>,
    /// A buffer for the text that is read.
    text: Vec<u8>,
}

/// Consecutive lines that are consecutive blocks.
struct BlockRun {
    first_line: usize,
    blocks: Range<u32>,
}

impl Outline {
    /// With room for a typical version, so that it seldom grows.
    fn new() -> Outline {
        Outline { runs: Vec::with_capacity(96), text: Vec::with_capacity(512) }
    }

    /// Outlines the version in a slot up to `after` lines past the last of the rows, and gives each
    /// row its places there. It reads no text.
    fn number_lines(
        &mut self,
        part: PartId,
        blocks: &Blocks,
        slot: Slot,
        rows: &mut [&mut Pending],
        after: usize,
        equal: EqualLines,
    ) -> Checked<()> {
        let Root::Block(root) = blocks.root(slot)? else { return Err(Damage::Shape) };
        // Each row's block in this part, with the row's index.
        let mut wanted = Vec::with_capacity(rows.len());
        for (index, pending) in rows.iter().enumerate() {
            let here = pending.blocks.iter().filter(|line| line.part == part);
            wanted.extend(here.map(|line| (line.block.0, index)));
        }
        wanted.sort_unstable();
        // Several patterns may have found the same line.
        wanted.dedup();
        let (Some(&(lowest, _)), Some(&(highest, _))) = (wanted.first(), wanted.last()) else {
            return Err(Damage::Shape);
        };
        let mut unnumbered = rows.len();
        let mut lines_seen = 0;
        let mut lines_needed = 0;
        self.runs.clear();
        blocks.line_runs(
            root,
            #[inline(always)]
            |run| {
                // `&` makes this one branch, which is seldom taken, and not two that are hard to predict.
                if (lowest < run.end) & (run.start <= highest) {
                    let later = &wanted[wanted.partition_point(|&(block, _)| block < run.start)..];
                    for &(block, index) in later.iter().take_while(|&&(block, _)| block < run.end) {
                        let is_first = rows[index].row.number == 0;
                        if is_first || equal == EqualLines::Every {
                            let line = lines_seen + (block - run.start) as usize;
                            rows[index].add_place(line);
                            unnumbered -= usize::from(is_first);
                            lines_needed = after.saturating_add(line + 1);
                        }
                    }
                }
                self.runs.push(BlockRun { first_line: lines_seen, blocks: run.clone() });
                lines_seen += run.len();
                unnumbered > 0 || lines_seen < lines_needed || equal == EqualLines::Every
            },
        )?;
        ensure(unnumbered == 0)
    }

    /// Reads the neighbours of rows that have been numbered.
    fn add_neighbours(
        &mut self,
        blocks: &Blocks,
        rows: &mut [&mut Pending],
        around: Around,
    ) -> Checked<()> {
        if around.before == 0 && around.after == 0 {
            return Ok(());
        }
        let count = self.runs.last().map_or(0, |last| last.first_line + last.blocks.len());
        for row in rows.iter_mut().flat_map(|pending| pending.rows()) {
            let index = row.number as usize - 1;
            around.fill(row, index, self.read(blocks, around.window(index, count))?);
        }
        Ok(())
    }

    /// The text of some of the lines, of which there must be one at least.
    fn read(&mut self, blocks: &Blocks, lines: Range<usize>) -> Checked<&[u8]> {
        self.text.clear();
        let first =
            self.runs.partition_point(|run| run.first_line <= lines.start).saturating_sub(1);
        for run in self.runs[first..].iter().take_while(|run| run.first_line < lines.end) {
            let block_of = |line: usize| {
                run.blocks.start + line.saturating_sub(run.first_line).min(run.blocks.len()) as u32
            };
            blocks.read_run(block_of(lines.start)..block_of(lines.end), &mut self.text)?;
        }
        Ok(&self.text)
    }
}

/// Completes rows from their version's text. `None` if one of their lines does not match there.
fn fill_from_text<'p>(
    patterns: impl Iterator<Item = &'p Pattern>,
    text: &[u8],
    rows: &mut [&mut Pending],
    around: Around,
    equal: EqualLines,
) -> Option<()> {
    let mut ends: Vec<usize> = memchr_iter(b'\n', text).collect();
    if !text.ends_with(b"\n") {
        ends.push(text.len());
    }
    let start_of = |index: usize| if index == 0 { 0 } else { ends[index - 1] + 1 };
    let mut matching = Vec::new();
    for pattern in patterns {
        let mut next_line = 0;
        pattern.find_all(text, |found| {
            if found.start >= next_line {
                let index = ends.partition_point(|&end| end < found.start);
                matching.push(index);
                next_line = ends[index] + 1;
            }
        });
    }
    matching.sort_unstable();
    matching.dedup();
    let mut places: HashMap<&[u8], SmallVec<[usize; 2]>> = HashMap::default();
    for index in matching {
        let of_line = places.entry(&text[start_of(index)..ends[index]]).or_default();
        if of_line.is_empty() || equal == EqualLines::Every {
            of_line.push(index);
        }
    }
    for pending in rows {
        for &index in places.get(&pending.row.line[..])? {
            pending.add_place(index);
        }
        for row in pending.rows() {
            let index = row.number as usize - 1;
            let lines = around.window(index, ends.len());
            around.fill(
                row,
                index,
                &text[start_of(lines.start)..text.len().min(start_of(lines.end))],
            );
        }
    }
    Some(())
}
