//! Follows lines by their text: a parent has a line if an equal one is anywhere in it.
//!
//! A line's timeline says how far back it reaches in a segment. Only where a line reaches the start
//! of a segment or a branch, or came in by a merge, is another version read. So the cost does not
//! follow the length of the history.

use std::collections::BTreeMap;

use foldhash::HashMap;

use super::lineages::Lineages;
use super::lines_of;
use super::options::BlameOptions;
use crate::query::corpus::{Corpus, Holding, Lineage};
use crate::query::graph::{Ancestry, VersionId};
use crate::segment::{Extent, Segment};
use crate::succinct::Checked;
use crate::text::blocks::Root;
use crate::{Result, State, Version};

/// The version that brought each of these lines of the version `start`.
pub(super) fn origins(
    corpus: &Corpus,
    start: &VersionId,
    wanted: &[&[u8]],
    options: &BlameOptions,
) -> Result<Vec<VersionId>> {
    let trails: HashMap<&[u8], Trail> =
        wanted.iter().map(|&line| (line, Trail { since: start.clone(), steps: 0 })).collect();
    let mut lines = trails.keys().copied().collect();
    let mut tracer = Tracer {
        corpus,
        ancestry: options.ancestry(corpus)?,
        lineages: Lineages::new(corpus),
        trails,
        open: BTreeMap::new(),
    };
    tracer.look_in(start, &mut lines)?;
    while let Some((holder, mut lines)) = tracer.open.pop_last() {
        for parent in tracer.ancestry.known_parents(&holder)? {
            if !lines.is_empty() {
                tracer.look_in(&parent, &mut lines)?;
            }
        }
    }
    Ok(wanted.iter().map(|line| tracer.trails[line].since.clone()).collect())
}

/// For each line of an indexed version, the first of the consecutive versions up to it that hold it.
fn held_since(segment: &Segment, extent: &Extent, version: Version) -> Checked<Vec<Version>> {
    let blocks = &segment.blocks;
    let slot = extent.slot(version);
    let Root::Block(root) = blocks.root(slot)? else { return Ok(Vec::new()) };
    // Lines that came and went together share a timeline, which is decoded once.
    let mut by_timeline = HashMap::default();
    let since = |line| {
        let id = blocks.timeline_id(line)?;
        if let Some(&since) = by_timeline.get(&id.0) {
            return Ok(since);
        }
        let held = blocks.timelines().get(id)?.presence().cut(extent.slots.clone());
        let run = held.runs().iter().find(|run| run.start <= slot && slot < run.end);
        let since = extent.version(run.map_or(slot, |run| run.start));
        by_timeline.insert(id.0, since);
        Ok(since)
    };
    blocks.lines_of(root)?.into_iter().map(since).collect()
}

/// How far a line has been followed.
struct Trail {
    since: VersionId,
    steps: u64,
}

struct Tracer<'a> {
    corpus: &'a Corpus,
    ancestry: Ancestry<'a>,
    lineages: Lineages<'a>,
    trails: HashMap<&'a [u8], Trail>,
    /// The lines that have been followed to a version, and that its parents may hold too.
    open: BTreeMap<VersionId, Vec<&'a [u8]>>,
}

impl<'a> Tracer<'a> {
    /// Takes the lines that a version holds out of `lines`, and follows them back within its stretch.
    fn look_in(&mut self, id: &VersionId, lines: &mut Vec<&'a [u8]>) -> Result<()> {
        let version = id.version;
        let Some(text) = self.corpus.read(&id.key, version, 0..usize::MAX)? else { return Ok(()) };
        let lineage = self.lineages.of(&id.key)?;
        let Holding { part, extent } = lineage.holding_of(version)?;

        // Down to `floor`, each version's first parent is the one before it, and has text.
        let stretch_start = lineage.stretch_start(version)?;
        let mut floor = match lineage.state(stretch_start) {
            State::Present => stretch_start,
            _ => stretch_start.next().min(version),
        };
        let document = self.ancestry.document(&id.key)?;
        if let Some(rename) = document.last_rename(version) {
            floor = floor.max(rename.new_version);
        }

        // Empty if no segment has the version's lines, or if there is no stretch to pass over.
        let starts = match part.segment() {
            Some(segment) if floor < version => {
                segment.check(held_since(segment, extent, version))?
            }
            _ => Vec::new(),
        };
        let mut held = HashMap::<&[u8], Version>::default();
        for (index, line) in lines_of(&text).enumerate() {
            let start = starts.get(index).copied().unwrap_or(version);
            held.entry(line).and_modify(|known| *known = start.min(*known)).or_insert(start);
        }
        let unterminated = if text.ends_with(b"\n") { None } else { lines_of(&text).last() };

        for line in std::mem::take(lines) {
            let Some(start) = held.get(line).map(|&start| start.max(floor)) else {
                lines.push(line);
                continue;
            };
            let steps = self.trails[line].steps + 1;
            if steps > self.lineages.most_steps() {
                continue;
            }
            self.trails.insert(line, Trail { since: id.sibling(start), steps });
            // The timeline says only that the version before `start` lacks the line's block. A parent
            // may still have the line: at the end of what the timeline covers, at a merge, or where
            // the line has gained or lost its `\n`, which makes it another block.
            if start == floor
                || document.is_merge(start, self.ancestry.follow)
                || !part.is_whole(extent.slot(start.previous()))?
                || starts.is_empty()
                || unterminated == Some(line)
                || self.ends_with(&lineage, &id.sibling(start.previous()), line)?
            {
                self.open.entry(id.sibling(start)).or_default().push(line);
            }
        }
        Ok(())
    }

    fn ends_with(&self, lineage: &Lineage, id: &VersionId, line: &[u8]) -> Result<bool> {
        let size = lineage.holding_of(id.version)?.size(id.version)?;
        let end = self.corpus.read(&id.key, id.version, size.saturating_sub(line.len())..size)?;
        Ok(end.is_some_and(|end| end == line))
    }
}
