//! Each matching line of a document once, with the versions that hold it: the contextual locating
//! of Navarro, "Indexing highly repetitive string collections", §8.3.

use std::collections::hash_map::Entry;
use std::ops::Range;

use foldhash::HashMap;
use memchr::{memchr, memrchr};

use super::LineMatch;
use super::walker::Walker;
use crate::segment::{Extent, Segment};
use crate::succinct::Checked;
use crate::text::blocks::Block;
use crate::timeline::{Slot, Timeline};
use crate::{Result, Version};

/// A pattern's lines in one segment, handed out document by document.
struct LineRuns {
    /// Latest start first, so that the next is popped.
    waiting: Vec<(Range<Slot>, Block)>,
    /// Those that have started, and may reach into the next document.
    started: Vec<(Range<Slot>, Block)>,
}

impl LineRuns {
    fn new(
        segment: &Segment,
        lines: Vec<(Block, crate::timeline::TimelineId)>,
    ) -> Checked<LineRuns> {
        let mut waiting = Vec::with_capacity(lines.len());
        for (line, timeline) in lines {
            segment
                .blocks
                .timelines()
                .for_each_run(timeline, |run| waiting.push((run.start..run.end, line)))?;
        }
        waiting.sort_unstable_by_key(|run| std::cmp::Reverse(run.0.start));
        Ok(LineRuns { waiting, started: Vec::new() })
    }

    /// The runs in an extent, by line. Extents must come in order.
    fn within(&mut self, extent: &Extent) -> &[(Range<Slot>, Block)] {
        self.started.extend(std::iter::from_fn(|| {
            self.waiting.pop_if(|run| run.0.start < extent.slots.end)
        }));
        self.started.retain(|run| run.0.end > extent.slots.start);
        self.started.sort_unstable_by_key(|run| run.1);
        &self.started
    }
}

/// Finds the lines of one document after another.
#[derive(Default)]
pub(super) struct LineFinder {
    /// By part and pattern.
    runs: HashMap<(usize, usize), LineRuns>,
    /// The current document's lines, each with its place in the order found and its versions.
    found: HashMap<Vec<u8>, (usize, Vec<Range<Version>>)>,
}

impl LineFinder {
    pub fn lines(&mut self, walker: &mut Walker) -> Result<Vec<LineMatch>> {
        for (leaf, allowed) in walker.shares()?.0.iter().filter(|share| !share.1.is_empty()) {
            for (part, extent) in walker.document.extents.clone() {
                self.add_indexed(walker, (part, *leaf), &extent, allowed)?;
                self.add_scanned(walker, (part, *leaf), &extent, allowed)?;
            }
        }
        let row = |(line, (order, mut versions)): (Vec<u8>, (usize, Vec<_>))| {
            let ranges = Timeline::union_of(&mut versions).ranges();
            (order, LineMatch { key: walker.document.key.to_vec(), line, ranges })
        };
        let mut rows: Vec<_> = self.found.drain().map(row).collect();
        rows.sort_unstable_by_key(|(order, row)| (row.ranges.first().map(|it| it.first), *order));
        Ok(rows.into_iter().map(|row| row.1).collect())
    }

    fn add_indexed(
        &mut self,
        walker: &Walker,
        (part, leaf): (usize, usize),
        extent: &Extent,
        allowed: &Timeline<Version>,
    ) -> Result<()> {
        let Some(segment) = walker.parts[part].segment else { return Ok(()) };
        let runs = match self.runs.entry((part, leaf)) {
            Entry::Occupied(entry) => entry.into_mut(),
            Entry::Vacant(entry) => {
                let lines = walker.plan.leaves[leaf].pattern.lines(segment);
                entry.insert(segment.check(lines.and_then(|lines| LineRuns::new(segment, lines)))?)
            }
        };
        for same in runs.within(extent).chunk_by(|a, b| a.1 == b.1) {
            let mut versions = Vec::new();
            for (slots, _) in same {
                let held = extent.version(slots.start.max(extent.slots.start))
                    ..extent.version(slots.end.min(extent.slots.end));
                versions.extend(allowed.runs_in(held).map(|run| run.start..run.end));
            }
            if !versions.is_empty() {
                let mut line = Vec::new();
                segment.check(segment.blocks.read_all(same[0].1, &mut line))?;
                line.pop_if(|last| *last == b'\n');
                let order = self.found.len();
                self.found.entry(line).or_insert((order, Vec::new())).1.append(&mut versions);
            }
        }
        Ok(())
    }

    fn add_scanned(
        &mut self,
        walker: &mut Walker,
        (part, leaf): (usize, usize),
        extent: &Extent,
        allowed: &Timeline<Version>,
    ) -> Result<()> {
        for scanned in walker.parts[part].scanned(extent.slots.clone()) {
            let version = extent.version(scanned.slot);
            if allowed.count_at(version) == 0 {
                continue;
            }
            let text =
                walker.corpus.scan(walker.document.key, extent, scanned, &mut walker.texts)?;
            let mut next_line = 0;
            walker.plan.leaves[leaf].pattern.find_all(&text, |found| {
                if found.start < next_line {
                    return;
                }
                let start = memrchr(b'\n', &text[..found.start]).map_or(0, |at| at + 1);
                let end =
                    memchr(b'\n', &text[found.start..]).map_or(text.len(), |at| found.start + at);
                next_line = end + 1;
                let order = self.found.len();
                match self.found.get_mut(&text[start..end]).map(|known| &mut known.1) {
                    Some(versions) => match versions.last_mut() {
                        Some(last) if last.start <= version && version <= last.end => {
                            last.end = last.end.max(version.next())
                        }
                        _ => versions.push(version..version.next()),
                    },
                    None => drop(self.found.insert(
                        text[start..end].to_vec(),
                        (order, Vec::from([version..version.next()])),
                    )),
                }
            });
        }
        Ok(())
    }
}
