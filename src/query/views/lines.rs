//! Each matching line of a document once, with the versions that hold it: the contextual locating
//! of Navarro, "Indexing highly repetitive string collections", §8.3.

use std::collections::BTreeMap;
use std::ops::Range;

use foldhash::HashMap;
use memchr::{memchr, memrchr};

use crate::log::Offset;
use crate::model::cancellation;
use crate::query::corpus::{Holding, PartId};
use crate::query::spec::LineMatch;
use crate::query::walk::{LineRuns, Share, Shares, Source, Walker};
use crate::segment::Excerpt;
use crate::text::blocks::Block;
use crate::timeline::Timeline;
use crate::{Result, Version};

pub(super) struct FoundLine {
    pub row: LineMatch,
    /// The line's block in each segment where it was found, if those were asked for.
    pub blocks: Vec<LineBlock>,
}

#[derive(Clone, Copy)]
pub(super) struct LineBlock {
    pub part: PartId,
    pub block: Block,
}

/// The lines of the walker's current document, in order of their first versions.
pub(super) fn find(walker: &mut Walker) -> Result<Vec<FoundLine>> {
    let shares = walker.shares()?;
    LineFinder { keeps_blocks: false, found: HashMap::default() }.find(walker, &shares)
}

/// The same for the walker's `shares`, with their blocks.
pub(super) fn find_with_blocks(walker: &mut Walker, shares: &Shares) -> Result<Vec<FoundLine>> {
    LineFinder { keeps_blocks: true, found: HashMap::default() }.find(walker, shares)
}

/// The versions for which one pattern's lines are wanted, and where those lines are to be found.
struct Wanted<'a> {
    allowed: &'a Timeline<Version>,
    /// A patch that is far from every occurrence has its base's matching lines. These are such
    /// versions, each under its nearest base that has lines of its own.
    heirs: BTreeMap<Version, Vec<Version>>,
    /// The versions whose lines are in no index, with their records where those are known.
    to_scan: BTreeMap<Version, Option<Offset>>,
}

impl<'a> Wanted<'a> {
    fn new(walker: &Walker, share: &'a Share) -> Result<Wanted<'a>> {
        let allowed = &share.counts;
        let mut to_scan = BTreeMap::new();
        for (_, Holding { part, extent }) in &walker.document.holdings {
            let Some(segment) = part.segment() else { continue };
            for id in segment.check(segment.excerpts.within(extent.slots.clone()))? {
                let excerpt = segment.check(segment.excerpts.get(id))?;
                let owner = segment.check(segment.excerpts.owner(id))?;
                let is_patch = matches!(excerpt, Excerpt::Patch { .. });
                if !is_patch && !excerpt.has_whole_lines() && extent.slots.contains(&owner) {
                    to_scan.insert(extent.version(owner), None);
                }
            }
        }

        let mut heirs: BTreeMap<Version, Vec<Version>> = BTreeMap::new();
        // For each heir so far, the version whose lines it has.
        let mut origins = BTreeMap::new();
        for derived in &walker.document.derived {
            let patch = match derived.source {
                Source::Patch(patch) => patch,
                Source::Scan { record } => {
                    to_scan.insert(derived.version, record);
                    continue;
                }
            };
            let answer = &walker.cursors[patch.cursor].searches[share.leaf].answer;
            if !patch.has_whole_lines || answer.difference(patch.slot).is_some() {
                to_scan.insert(derived.version, None);
                continue;
            }
            let origin = origins.get(&patch.base).copied().unwrap_or(patch.base);
            origins.insert(derived.version, origin);
            if allowed.count_at(derived.version) > 0 {
                heirs.entry(origin).or_default().push(derived.version);
            }
        }
        Ok(Wanted { allowed, heirs, to_scan })
    }

    /// The wanted ones among some versions and their heirs.
    fn among(&self, versions: Range<Version>) -> impl Iterator<Item = Range<Version>> {
        let heirs = self.heirs.range(versions.clone()).flat_map(|(_, heirs)| heirs);
        let own = self.allowed.runs_in(versions).map(|run| run.start..run.end);
        own.chain(heirs.map(|&heir| heir..heir.next()))
    }
}

/// Collects the lines of one document.
struct LineFinder {
    keeps_blocks: bool,
    /// By the line's text.
    found: HashMap<Vec<u8>, Sightings>,
}

/// Where one line has been found.
struct Sightings {
    /// How many other lines were found before it.
    order: usize,
    versions: Vec<Range<Version>>,
    blocks: Vec<LineBlock>,
}

impl LineFinder {
    fn find(mut self, walker: &mut Walker, shares: &Shares) -> Result<Vec<FoundLine>> {
        for share in shares.0.iter().filter(|share| !share.counts.is_empty()) {
            let wanted = Wanted::new(walker, share)?;
            self.add_indexed(walker, share.leaf, &wanted)?;
            self.add_scanned(walker, share.leaf, &wanted)?;
        }
        let mut lines = Vec::with_capacity(self.found.len());
        for (line, Sightings { order, mut versions, blocks }) in self.found {
            let ranges = Timeline::union_of(&mut versions).ranges();
            let row = LineMatch { key: walker.document.key.to_vec(), line, ranges };
            lines.push((order, FoundLine { row, blocks }));
        }
        lines.sort_unstable_by_key(|(order, found)| {
            (found.row.ranges.first().map(|range| range.first), *order)
        });
        Ok(lines.into_iter().map(|(_, found)| found).collect())
    }

    fn add(&mut self, line: &[u8], versions: &[Range<Version>], block: Option<LineBlock>) {
        let block = if self.keeps_blocks { block } else { None };
        let Some(known) = self.found.get_mut(line) else {
            let order = self.found.len();
            let sightings =
                Sightings { order, versions: versions.to_vec(), blocks: Vec::from_iter(block) };
            self.found.insert(line.to_vec(), sightings);
            return;
        };
        known.blocks.extend(block);
        for range in versions {
            match known.versions.last_mut() {
                Some(last) if last.start <= range.start && range.start <= last.end => {
                    last.end = last.end.max(range.end);
                }
                _ => known.versions.push(range.clone()),
            }
        }
    }

    fn add_indexed(&mut self, walker: &mut Walker, leaf: usize, wanted: &Wanted) -> Result<()> {
        let mut text = Vec::new();
        let mut versions = Vec::new();
        for (id, Holding { part, extent }) in &walker.document.holdings {
            let Some(segment) = part.segment() else { continue };
            let runs = match &mut walker.cursors[*id].searches[leaf].lines {
                Some(runs) => runs,
                missing => {
                    let lines =
                        segment.check(walker.request.plan.leaves[leaf].pattern.lines(segment))?;
                    missing.insert(segment.check(LineRuns::new(segment, lines))?)
                }
            };
            for of_one_line in runs.within(extent).chunk_by(|a, b| a.line == b.line) {
                cancellation::check()?;
                versions.clear();
                for run in of_one_line {
                    let start = run.slots.start.max(extent.slots.start);
                    let end = run.slots.end.min(extent.slots.end).max(start);
                    versions.extend(wanted.among(extent.version(start)..extent.version(end)));
                }
                if versions.is_empty() {
                    continue;
                }
                let block = of_one_line[0].line;
                text.clear();
                segment.check(segment.blocks.read_all(block, &mut text))?;
                let line = text.strip_suffix(b"\n").unwrap_or(&text);
                self.add(line, &versions, Some(LineBlock { part: part.id, block }));
            }
        }
        Ok(())
    }

    fn add_scanned(&mut self, walker: &mut Walker, leaf: usize, wanted: &Wanted) -> Result<()> {
        for (&version, &record) in &wanted.to_scan {
            let versions: Vec<_> = wanted.among(version..version.next()).collect();
            if versions.is_empty() {
                continue;
            }
            let text = walker.document.scan(version, record)?;
            let mut next_line = 0;
            walker.plan().leaves[leaf].pattern.find_all(&text, |found| {
                if found.start >= next_line {
                    let start = memrchr(b'\n', &text[..found.start]).map_or(0, |at| at + 1);
                    let end = memchr(b'\n', &text[found.start..])
                        .map_or(text.len(), |at| found.start + at);
                    next_line = end + 1;
                    self.add(&text[start..end], &versions, None);
                }
            });
        }
        Ok(())
    }
}
