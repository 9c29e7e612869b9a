//! Since when each line of a version has been there.
//!
//! A line's timeline says how far back it reaches in a segment. Only where a line reaches the start
//! of a segment or a branch is another version read, so the cost does not follow the history.

use std::collections::BTreeMap;

use foldhash::HashMap;

use super::BlameLine;
use super::corpus::Corpus;
use super::lineage::Lineage;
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
) -> Result<Option<Vec<BlameLine>>> {
    let Some(text) = corpus.read(key, version, 0..usize::MAX)? else { return Ok(None) };
    let lineage = Lineage::of(corpus, key)?;
    let mut since: HashMap<&[u8], Version> = lines_of(&text).map(|line| (line, version)).collect();
    // The lines that are still to be looked for, by the ancestor to look in.
    let mut open = BTreeMap::from([(version, since.keys().copied().collect::<Vec<_>>())]);

    while let Some((ancestor, lines)) = open.pop_last() {
        if !lineage.state(ancestor).is_known() {
            lineage
                .parent(ancestor)
                .into_iter()
                .for_each(|it| open.entry(it).or_default().extend(&lines));
            continue;
        }
        let Some(text) = corpus.read(key, ancestor, 0..usize::MAX)? else { continue };
        let (part, extent) = lineage.extent_of(ancestor)?;
        let starts = part
            .segment
            .map(|it| it.check(held_since(it, extent, ancestor)))
            .transpose()?
            .unwrap_or_default();
        let mut held = HashMap::<&[u8], Version>::default();
        for (index, line) in lines_of(&text).enumerate() {
            let start = starts.get(index).copied().unwrap_or(ancestor);
            held.entry(line).and_modify(|known| *known = start.min(*known)).or_insert(start);
        }
        let unterminated = lines_of(&text).last().filter(|_| !text.ends_with(b"\n"));
        let stretch_start = lineage.stretch_start(ancestor)?;
        let floor = if lineage.state(stretch_start) == State::Present {
            stretch_start
        } else {
            stretch_start.next()
        };

        for line in lines {
            let Some(start) = held.get(line).map(|&start| start.max(floor)) else { continue };
            since.insert(line, start);
            let Some(parent) = lineage.parent(start) else { continue };
            // The timeline is not the last word at the end of what it covers, nor where the line may
            // have gained or lost its `\n`, which makes it another block.
            if start == floor
                || !part.is_whole(extent.slot(parent))?
                || starts.is_empty()
                || unterminated == Some(line)
                || ends_with(corpus, &lineage, key, parent, line)?
            {
                open.entry(parent).or_default().push(line);
            }
        }
    }
    let row = |(number, line): (u64, &[u8])| BlameLine {
        number,
        line: line.to_vec(),
        since: since[line],
    };
    Ok(Some((1..).zip(lines_of(&text)).map(row).collect()))
}

fn ends_with(
    corpus: &Corpus,
    lineage: &Lineage,
    key: &[u8],
    version: Version,
    line: &[u8],
) -> Result<bool> {
    let (part, extent) = lineage.extent_of(version)?;
    let size = part.check(part.catalog.size(extent.slot(version)))? as usize;
    Ok(corpus
        .read(key, version, size.saturating_sub(line.len())..size)?
        .is_some_and(|end| end == line))
}
