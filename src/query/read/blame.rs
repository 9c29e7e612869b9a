//! Since when each line of a version has been there.
//!
//! A line's timeline says how far back it reaches in a segment. Only where a line reaches the start
//! of a segment or a branch, or came in by a merge, is another version read. So the cost does not
//! follow the length of the history.

use std::collections::BTreeMap;
use std::ops::ControlFlow;

use foldhash::HashMap;

use crate::query::corpus::{Corpus, Holding, Lineage};
use crate::query::spec::{BlameLine, Follow};
use crate::segment::{Extent, Segment};
use crate::succinct::Checked;
use crate::text::blocks::Root;
use crate::{Result, State, Version};

/// A version's lines without their `\n`.
fn lines_of(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    text.split_inclusive(|&byte| byte == b'\n').map(|line| line.strip_suffix(b"\n").unwrap_or(line))
}

/// For each line of an indexed version, the first of the consecutive versions up to it that hold it.
fn held_since(segment: &Segment, extent: &Extent, version: Version) -> Checked<Vec<Version>> {
    let (blocks, slot) = (&segment.blocks, extent.slot(version));
    let Root::Block(root) = blocks.root(slot)? else { return Ok(Vec::new()) };
    let mut known = HashMap::default();
    let since = |line| {
        let id = blocks.timeline_id(line)?;
        if let Some(&since) = known.get(&id.0) {
            return Ok(since);
        }
        let held = blocks.timelines().get(id)?.presence().cut(extent.slots.clone());
        let run = held.runs().iter().find(|run| run.start <= slot && slot < run.end);
        Ok(*known.entry(id.0).or_insert(extent.version(run.map_or(slot, |run| run.start))))
    };
    blocks.lines_of(root)?.into_iter().map(since).collect()
}

/// `None` if there is no such version, or it has no text.
pub(crate) fn blame(
    corpus: &Corpus,
    key: &[u8],
    version: Version,
    follow: Follow,
) -> Result<Option<Vec<BlameLine>>> {
    let Some(text) = corpus.read(key, version, 0..usize::MAX)? else { return Ok(None) };
    let lineage = Lineage::of(corpus, key)?;
    let start = Trail { since: version, steps_left: corpus.view().known_document(key)?.last.get() };
    let trails: HashMap<&[u8], Trail> = lines_of(&text).map(|line| (line, start)).collect();
    let mut lines = trails.keys().copied().collect();
    let mut tracer =
        Tracer { corpus, key, lineage: &lineage, follow, trails, open: BTreeMap::new() };
    tracer.look_in(version, &mut lines)?;
    while let Some((holder, mut lines)) = tracer.open.pop_last() {
        let look_in = |parent| match tracer.look_in(parent, &mut lines) {
            Ok(()) if !lines.is_empty() => ControlFlow::Continue(()),
            outcome => ControlFlow::Break(outcome),
        };
        lineage.shape.visit_known_parents(holder, follow, look_in).break_value().transpose()?;
    }
    let row = |(number, line): (u64, &[u8])| BlameLine {
        number,
        line: line.to_vec(),
        since: tracer.trails[line].since,
    };
    Ok(Some((1..).zip(lines_of(&text)).map(row).collect()))
}

/// How far a line has been followed.
#[derive(Clone, Copy)]
struct Trail {
    since: Version,
    /// It meets no version twice, unless a damaged segment leads it in a circle.
    steps_left: u64,
}

/// Follows lines back through a document's history.
struct Tracer<'a> {
    corpus: &'a Corpus,
    key: &'a [u8],
    lineage: &'a Lineage<'a>,
    follow: Follow,
    trails: HashMap<&'a [u8], Trail>,
    /// The lines that a version's parents may hold too.
    open: BTreeMap<Version, Vec<&'a [u8]>>,
}

impl<'a> Tracer<'a> {
    /// Takes the lines that a version holds out of `lines`, and follows them as far as its stretch.
    fn look_in(&mut self, version: Version, lines: &mut Vec<&'a [u8]>) -> Result<()> {
        let Some(text) = self.corpus.read(self.key, version, 0..usize::MAX)? else { return Ok(()) };
        let Holding { part, extent } = self.lineage.holding_of(version)?;
        let starts = part.segment().map(|it| it.check(held_since(it, extent, version)));
        let starts = starts.transpose()?.unwrap_or_default();
        let mut held = HashMap::<&[u8], Version>::default();
        for (index, line) in lines_of(&text).enumerate() {
            let start = starts.get(index).copied().unwrap_or(version);
            held.entry(line).and_modify(|known| *known = start.min(*known)).or_insert(start);
        }
        let unterminated = lines_of(&text).last().filter(|_| !text.ends_with(b"\n"));
        let stretch_start = self.lineage.stretch_start(version)?;
        let floor = match self.lineage.state(stretch_start) {
            State::Present => stretch_start,
            _ => stretch_start.next().min(version),
        };

        for line in std::mem::take(lines) {
            let Some(start) = held.get(line).map(|&start| start.max(floor)) else {
                lines.push(line);
                continue;
            };
            let Some(steps_left) = self.trails[line].steps_left.checked_sub(1) else { continue };
            self.trails.insert(line, Trail { since: start, steps_left });
            // The timeline says only that the version before `start` lacks the line. That is not the
            // last word at the end of what it covers, at a merge, or where the line may have gained
            // or lost its `\n`, which makes it another block.
            if start == floor
                || self.lineage.shape.merged_into(start, self.follow).len() > 0
                || !part.is_whole(extent.slot(start.previous()))?
                || starts.is_empty()
                || unterminated == Some(line)
                || self.ends_with(start.previous(), line)?
            {
                self.open.entry(start).or_default().push(line);
            }
        }
        Ok(())
    }

    fn ends_with(&self, version: Version, line: &[u8]) -> Result<bool> {
        let size = self.lineage.holding_of(version)?.size(version)?;
        let end = self.corpus.read(self.key, version, size.saturating_sub(line.len())..size)?;
        Ok(end.is_some_and(|end| end == line))
    }
}
