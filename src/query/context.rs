//! What stands around a match: neighbouring lines with their numbers, and snippets.

use std::ops::Range;
use std::sync::Arc;

use foldhash::HashMap;
use memchr::{memchr, memrchr};

use super::lines::{Homes, LineFinder};
use super::part::PartId;
use super::plan::Plan;
use super::walker::Walker;
use super::{LineInContext, LineMatch, Snippet};
use crate::segment::Segment;
use crate::succinct::{Checked, Damage};
use crate::text::blocks::{Block, Root};
use crate::timeline::Slot;
use crate::{Result, Version};

/// A snippet's highlights are looked for in so much more of its lines, which anchors and word
/// boundaries depend on.
const MARGIN: usize = 4096;

/// How many lines are wanted before and after each.
#[derive(Clone, Copy)]
pub(super) struct Around {
    pub before: usize,
    pub after: usize,
}

type Row = (LineInContext, Homes);

impl Around {
    fn fill<E>(
        self,
        row: &mut LineInContext,
        (index, count): (usize, usize),
        line: impl Fn(usize) -> Result<Vec<u8>, E>,
    ) -> Result<(), E> {
        let after = index + 1..count.min(self.after.saturating_add(index + 1));
        row.number = index as u64 + 1;
        row.before =
            (index.saturating_sub(self.before)..index).map(&line).collect::<Result<_, E>>()?;
        row.after = after.map(&line).collect::<Result<_, E>>()?;
        Ok(())
    }

    /// Counts a version's lines from its groups, and reads only those that are wanted.
    fn fill_from_blocks(
        self,
        (part, segment): (PartId, &Segment),
        slot: Slot,
        rows: &mut [&mut Row],
    ) -> Checked<()> {
        let (blocks, mut runs) = (&segment.blocks, Vec::with_capacity(256));
        let Root::Block(root) = blocks.root(slot)? else { return Err(Damage::Shape) };
        blocks.line_runs(root, &mut runs)?;
        let (mut firsts, mut count) = (Vec::with_capacity(runs.len()), 0);
        for run in &runs {
            firsts.push(count);
            count += run.len();
        }
        let line = |index: usize| {
            let (at, mut text) = (firsts.partition_point(|&first| first <= index) - 1, Vec::new());
            blocks.read_all(Block(runs[at].start + (index - firsts[at]) as u32), &mut text)?;
            text.pop_if(|last| *last == b'\n');
            Ok(text)
        };
        for (row, homes) in rows.iter_mut().map(|it| &mut **it) {
            let index_of = |&(_, Block(block)): &(PartId, Block)| {
                let at = runs.iter().position(|run| run.contains(&block))?;
                Some(firsts[at] + (block - runs[at].start) as usize)
            };
            let index = homes.iter().filter(|home| home.0 == part).filter_map(index_of).min();
            self.fill(row, (index.ok_or(Damage::Shape)?, count), line)?;
        }
        Ok(())
    }

    fn fill_from_text(self, plan: &Plan, text: &[u8], rows: &mut [&mut Row]) -> Result<()> {
        let ends =
            memchr::memchr_iter(b'\n', text).chain((!text.ends_with(b"\n")).then_some(text.len()));
        let ends: Vec<usize> = ends.collect();
        let line =
            |index: usize| &text[index.checked_sub(1).map_or(0, |it| ends[it] + 1)..ends[index]];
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
            let index = *firsts.get(&row.line[..]).ok_or_else(super::holdings::missing_version)?;
            self.fill(row, (index, ends.len()), |it| Ok::<_, crate::Error>(line(it).to_vec()))?;
        }
        Ok(())
    }
}

/// The lines of the walker's current document.
pub(super) fn lines(walker: &mut Walker, around: Around) -> Result<Vec<LineInContext>> {
    let (corpus, plan, key) = (walker.corpus, Arc::clone(&walker.plan), walker.document.key);
    let mut rows: Vec<Row> = Vec::new();
    for (LineMatch { key, line, ranges }, homes) in LineFinder::with_homes().lines(walker)? {
        let version = walker.lineage()?.newest(&ranges)?.unwrap_or(Version::FIRST);
        let (number, before, after) = Default::default();
        rows.push((LineInContext { key, line, ranges, version, number, before, after }, homes));
    }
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
                part.check(around.fill_from_blocks((part.id, segment), extent.slot(version), same))?
            }
            _ => {
                let text = corpus.read(key, version, 0..usize::MAX)?.unwrap_or_default();
                around.fill_from_text(&plan, &text, same)?
            }
        }
    }
    Ok(rows.into_iter().map(|row| row.0).collect())
}

/// The snippet of the walker's current document, if it matches.
pub(super) fn snippet(walker: &mut Walker, width: usize) -> Result<Option<Snippet>> {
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
