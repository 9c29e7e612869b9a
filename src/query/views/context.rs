//! What stands around a match: neighbouring lines with their numbers, and snippets.

use std::ops::Range;
use std::sync::Arc;

use foldhash::HashMap;
use memchr::{memchr, memchr_iter, memrchr};

use super::lines::{Homes, LineFinder};
use crate::query::corpus::PartId;
use crate::query::plan::Plan;
use crate::query::spec::{LineInContext, LineMatch, Snippet};
use crate::query::walk::Walker;
use crate::succinct::{Checked, Damage, ensure};
use crate::text::blocks::{Blocks, Root};
use crate::timeline::Slot;
use crate::{Result, Version};

/// A snippet's highlights are looked for in so much more of its lines, which anchors and word
/// boundaries depend on.
const MARGIN: usize = 4096;

/// How many lines are wanted before and after each.
#[derive(Clone, Copy)]
pub(crate) struct Around {
    pub before: usize,
    pub after: usize,
}

type Row = (LineInContext, Homes);

/// The first lines of a version: runs of consecutive blocks, each with the index of its first line.
struct Outline {
    runs: Vec<(usize, Range<u32>)>,
    text: Vec<u8>,
}

impl Outline {
    fn len(&self) -> usize {
        self.runs.last().map_or(0, |(first, run)| first + run.len())
    }

    /// The text of some of the lines, of which there must be one at least.
    fn read(&mut self, blocks: &Blocks, lines: Range<usize>) -> Checked<&[u8]> {
        self.text.clear();
        let from = self.runs.partition_point(|it| it.0 <= lines.start).saturating_sub(1);
        for (first, run) in self.runs[from..].iter().take_while(|it| it.0 < lines.end) {
            let block = |line: usize| run.start + line.saturating_sub(*first).min(run.len()) as u32;
            blocks.read_run(block(lines.start)..block(lines.end), &mut self.text)?;
        }
        Ok(&self.text)
    }
}

impl Around {
    /// The lines to show for the one at `index`, of so many.
    fn window(self, index: usize, count: usize) -> Range<usize> {
        index.saturating_sub(self.before)..count.min(self.after.saturating_add(index + 1))
    }

    /// `text` is that of the [window](Self::window).
    fn fill(self, row: &mut LineInContext, index: usize, text: &[u8]) {
        let text = text.strip_suffix(b"\n").unwrap_or(text);
        let mut start = 0;
        let mut lines = memchr_iter(b'\n', text)
            .chain([text.len()])
            .map(|end| &text[std::mem::replace(&mut start, end + 1)..end]);
        row.number = index as u64 + 1;
        row.before = lines.by_ref().take(index.min(self.before)).map(<[u8]>::to_vec).collect();
        row.after = lines.skip(1).map(<[u8]>::to_vec).collect();
    }

    /// Counts a version's lines from its groups as far as it must, and reads only those that are wanted.
    fn fill_from_blocks(
        self,
        (part, blocks): (PartId, &Blocks),
        slot: Slot,
        rows: &mut [&mut Row],
        outline: &mut Outline,
    ) -> Checked<()> {
        let Root::Block(root) = blocks.root(slot)? else { return Err(Damage::Shape) };
        let mut wanted = Vec::with_capacity(rows.len());
        for (at, (_, homes)) in rows.iter().map(|it| &**it).enumerate() {
            wanted.extend(homes.iter().filter(|it| it.0 == part).map(|it| (it.1.0, at)));
        }
        wanted.sort_unstable();
        let (mut missing, mut count, mut enough) = (rows.len(), 0, 0);
        let (Some(&(lowest, _)), Some(&(highest, _))) = (wanted.first(), wanted.last()) else {
            return Err(Damage::Shape);
        };
        outline.runs.clear();
        blocks.line_runs(
            root,
            #[inline(always)]
            |run| {
                if (lowest < run.end) & (run.start <= highest) {
                    let later = &wanted[wanted.partition_point(|it| it.0 < run.start)..];
                    for &(block, at) in later.iter().take_while(|it| it.0 < run.end) {
                        // Lines count from 1, so a row with a number has been met before.
                        if rows[at].0.number == 0 {
                            let number = count + (block - run.start) as usize + 1;
                            rows[at].0.number = number as u64;
                            (missing, enough) = (missing - 1, number.saturating_add(self.after));
                        }
                    }
                }
                outline.runs.push((count, run.clone()));
                count += run.len();
                missing > 0 || count < enough
            },
        )?;
        ensure(missing == 0)?;
        for (row, _) in rows.iter_mut().map(|it| &mut **it) {
            let index = row.number as usize - 1;
            if (self.before, self.after) != (0, 0) {
                self.fill(row, index, outline.read(blocks, self.window(index, outline.len()))?);
            }
        }
        Ok(())
    }

    fn fill_from_text(self, plan: &Plan, text: &[u8], rows: &mut [&mut Row]) -> Result<()> {
        let ends = memchr_iter(b'\n', text).chain((!text.ends_with(b"\n")).then_some(text.len()));
        let ends: Vec<usize> = ends.collect();
        let start = |index: usize| index.checked_sub(1).map_or(0, |it| ends[it] + 1);
        let line = |index: usize| &text[start(index)..ends[index]];
        let mut matching = Vec::new();
        for pattern in plan.own_patterns() {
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
        let firsts: HashMap<&[u8], usize> =
            matching.iter().rev().map(|&it| (line(it), it)).collect();
        for (row, _) in rows.iter_mut().map(|it| &mut **it) {
            let index =
                *firsts.get(&row.line[..]).ok_or_else(crate::query::corpus::missing_version)?;
            let lines = self.window(index, ends.len());
            self.fill(row, index, &text[start(lines.start)..text.len().min(start(lines.end))]);
        }
        Ok(())
    }
}

/// The lines of the walker's current document.
pub(crate) fn lines(walker: &mut Walker, around: Around) -> Result<Vec<LineInContext>> {
    let (corpus, plan, key) = (walker.corpus, Arc::clone(&walker.plan), walker.document.key);
    let mut rows: Vec<Row> = Vec::new();
    for (LineMatch { key, line, ranges }, homes) in LineFinder::with_homes().lines(walker)? {
        let version = walker.lineage()?.newest(&ranges)?.unwrap_or(Version::FIRST);
        let (number, before, after) = Default::default();
        rows.push((LineInContext { key, line, ranges, version, number, before, after }, homes));
    }
    let mut outline = Outline { runs: Vec::with_capacity(96), text: Vec::with_capacity(512) };
    let mut by_version: Vec<&mut Row> = rows.iter_mut().collect();
    by_version.sort_by_key(|row| row.0.version);
    for same in by_version.chunk_by_mut(|a, b| a.0.version == b.0.version) {
        let version = same[0].0.version;
        // Where a match runs on into the next line, equal lines may differ in whether they match.
        let is_by_line = !plan.own_patterns().any(|it| it.crosses_lines())
            && walker.document.derived(version).is_none();
        let (part, extent) = walker.lineage()?.extent_of(version)?;
        match part.segment {
            Some(segment) if is_by_line && part.is_whole(extent.slot(version))? => {
                let (home, slot) = ((part.id, &segment.blocks), extent.slot(version));
                part.check(around.fill_from_blocks(home, slot, same, &mut outline))?
            }
            _ => {
                let text = corpus.read(key, version, 0..usize::MAX)?.unwrap_or_default();
                around.fill_from_text(&plan, &text, same)?
            }
        }
    }
    rows.sort_by_key(|(it, _)| (it.ranges.first().map(|it| it.first), it.version, it.number));
    Ok(rows.into_iter().map(|row| row.0).collect())
}

/// The snippet of the walker's current document, if it matches.
pub(crate) fn snippet(walker: &mut Walker, width: usize) -> Result<Option<Snippet>> {
    let (shares, width) = (walker.shares()?, width.min(crate::limits::VERSION));
    let ranges = shares.total().ranges();
    let newest = if ranges.is_empty() { None } else { walker.lineage()?.newest(&ranges)? };
    let Some(version) = newest else { return Ok(None) };
    let first = walker.first_offset(&shares, version)?.unwrap_or(0) as usize;
    let (key, base) = (walker.document.key, first.saturating_sub(width / 3 + MARGIN));
    let text = walker.corpus.read(key, version, base..first + width + MARGIN)?.unwrap_or_default();

    let at = text.len().min(first - base);
    let line_start = memrchr(b'\n', &text[..at]).map_or(0, |it| it + 1);
    let highlights = walker.plan.highlights(&text[line_start..]).into_iter();
    let highlights: Vec<Range<usize>> =
        highlights.map(|it| it.start + line_start..it.end + line_start).collect();
    let match_end = highlights.iter().find(|it| it.contains(&at)).map_or(at, |it| it.end);
    let line_end = memchr(b'\n', &text[match_end..]).map_or(text.len(), |it| match_end + it);
    let is_inside_a_character = |&at: &usize| text.get(at).is_some_and(|byte| byte & 0xc0 == 0x80);
    let start = at.saturating_sub(width / 3).max(line_start);
    let start = start + (start..at).take(3).take_while(is_inside_a_character).count();
    let end = line_end.min(start + width);
    let end = end - (start + 1..=end).rev().take(3).take_while(is_inside_a_character).count();
    let shown = highlights
        .iter()
        .map(|it| it.start.clamp(start, end) - start..it.end.clamp(start, end) - start);
    Ok(Some(Snippet {
        key: key.to_vec(),
        version,
        offset: (base + start) as u64,
        text: text[start..end].to_vec(),
        highlights: shown.filter(|it| !it.is_empty()).collect(),
    }))
}
