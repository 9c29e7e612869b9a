//! Each matching line of a document once, with the versions that hold it: the contextual locating
//! of Navarro, "Indexing highly repetitive string collections", §8.3.

use std::collections::BTreeMap;
use std::ops::Range;

use foldhash::HashMap;
use memchr::{memchr, memrchr};

use crate::log::Offset;
use crate::model::cancellation;
use crate::query::corpus::PartId;
use crate::query::spec::LineMatch;
use crate::query::walk::{LineRuns, Walker, Way};
use crate::segment::Excerpt;
use crate::text::blocks::Block;
use crate::timeline::Timeline;
use crate::{Result, Version};

/// The versions for which one pattern's lines are wanted.
struct Wanted<'a> {
    allowed: &'a Timeline<Version>,
    /// A patch that is far from every occurrence has its base's lines. These are such versions, by
    /// the nearest base that is none.
    heirs: BTreeMap<Version, Vec<Version>>,
    /// The versions whose lines are in no index, with their records where those are known.
    unindexed: BTreeMap<Version, Option<Offset>>,
}

impl<'a> Wanted<'a> {
    fn new(walker: &Walker, leaf: usize, allowed: &'a Timeline<Version>) -> Result<Wanted<'a>> {
        let mut wanted = Wanted { allowed, heirs: BTreeMap::new(), unindexed: BTreeMap::new() };
        for (id, extent) in &walker.document.extents {
            let Some(segment) = walker.cursors[*id].part.segment else { continue };
            for id in segment.check(segment.excerpts.within(extent.slots.clone()))? {
                let excerpt = segment.check(segment.excerpts.get(id))?;
                let owner = segment.check(segment.excerpts.owner(id))?;
                let is_patch = matches!(excerpt, Excerpt::Patch { .. });
                if !is_patch && !excerpt.has_whole_lines() && extent.slots.contains(&owner) {
                    wanted.unindexed.insert(extent.version(owner), None);
                }
            }
        }
        let mut origins = BTreeMap::new();
        for derived in &walker.document.derived {
            match derived.way {
                Way::Scan(record) => drop(wanted.unindexed.insert(derived.version, record)),
                Way::Patch(patch) => {
                    let answer = &walker.cursors[patch.cursor].searches[leaf].answer;
                    if !patch.has_whole_lines || answer.difference(patch.slot).is_some() {
                        wanted.unindexed.insert(derived.version, None);
                        continue;
                    }
                    let origin = origins.get(&patch.base).copied().unwrap_or(patch.base);
                    origins.insert(derived.version, origin);
                    if allowed.count_at(derived.version) > 0 {
                        wanted.heirs.entry(origin).or_default().push(derived.version);
                    }
                }
            }
        }
        Ok(wanted)
    }

    /// The wanted versions that have a line, if these have it.
    fn with(&self, holders: Range<Version>) -> impl Iterator<Item = Range<Version>> {
        let heirs = self.heirs.range(holders.clone()).flat_map(|it| it.1).map(|&it| it..it.next());
        self.allowed.runs_in(holders).map(|run| run.start..run.end).chain(heirs)
    }
}

/// Finds the lines of one document.
#[derive(Default)]
pub(crate) struct LineFinder {
    notes_homes: bool,
    found: HashMap<Vec<u8>, Found>,
}

struct Found {
    /// Its place in the order found.
    order: usize,
    versions: Vec<Range<Version>>,
    homes: Homes,
}

/// The blocks that a line is, in the segments where it was found.
pub(crate) type Homes = Vec<(PartId, Block)>;

impl LineFinder {
    pub fn with_homes() -> LineFinder {
        LineFinder { notes_homes: true, ..LineFinder::default() }
    }

    pub fn lines(&mut self, walker: &mut Walker) -> Result<Vec<(LineMatch, Homes)>> {
        for (leaf, allowed) in walker.shares()?.0.iter().filter(|share| !share.1.is_empty()) {
            let wanted = Wanted::new(walker, *leaf, allowed)?;
            self.add_indexed(walker, *leaf, &wanted)?;
            self.add_scanned(walker, *leaf, &wanted)?;
        }
        let row = |(line, Found { order, mut versions, homes })| {
            let ranges = Timeline::union_of(&mut versions).ranges();
            (order, LineMatch { key: walker.document.key.to_vec(), line, ranges }, homes)
        };
        let mut rows: Vec<_> = self.found.drain().map(row).collect();
        rows.sort_unstable_by_key(|(order, row, _)| {
            (row.ranges.first().map(|it| it.first), *order)
        });
        Ok(rows.into_iter().map(|row| (row.1, row.2)).collect())
    }

    fn add(&mut self, line: &[u8], versions: &[Range<Version>], home: Option<(PartId, Block)>) {
        let home = home.filter(|_| self.notes_homes);
        let Some(Found { versions: known, homes, .. }) = self.found.get_mut(line) else {
            let (order, homes) = (self.found.len(), Vec::from_iter(home));
            self.found.insert(line.to_vec(), Found { order, versions: versions.to_vec(), homes });
            return;
        };
        homes.extend(home);
        for range in versions {
            match known.last_mut() {
                Some(last) if last.start <= range.start && range.start <= last.end => {
                    last.end = last.end.max(range.end);
                }
                _ => known.push(range.clone()),
            }
        }
    }

    fn add_indexed(&mut self, walker: &mut Walker, leaf: usize, wanted: &Wanted) -> Result<()> {
        let (mut line, mut versions) = (Vec::new(), Vec::new());
        for (id, extent) in &walker.document.extents {
            let cursor = &mut walker.cursors[*id];
            let (part, Some(segment)) = (cursor.part.id, cursor.part.segment) else { continue };
            let runs = match &mut cursor.searches[leaf].lines {
                Some(runs) => runs,
                unknown => {
                    let lines = walker.plan.leaves[leaf].pattern.lines(segment);
                    unknown.insert(segment.check(lines.and_then(|it| LineRuns::new(segment, it)))?)
                }
            };
            for same in runs.within(extent).chunk_by(|a, b| a.1 == b.1) {
                cancellation::check()?;
                versions.clear();
                for (slots, _) in same {
                    let (start, end) =
                        (slots.start.max(extent.slots.start), slots.end.min(extent.slots.end));
                    versions
                        .extend(wanted.with(extent.version(start)..extent.version(end.max(start))));
                }
                if !versions.is_empty() {
                    line.clear();
                    segment.check(segment.blocks.read_all(same[0].1, &mut line))?;
                    self.add(
                        line.strip_suffix(b"\n").unwrap_or(&line),
                        &versions,
                        Some((part, same[0].1)),
                    );
                }
            }
        }
        Ok(())
    }

    fn add_scanned(&mut self, walker: &mut Walker, leaf: usize, wanted: &Wanted) -> Result<()> {
        for (&version, &record) in &wanted.unindexed {
            let versions: Vec<_> = wanted.with(version..version.next()).collect();
            if versions.is_empty() {
                continue;
            }
            let (text, mut next_line) = (walker.scan(version, record)?, 0);
            walker.plan.leaves[leaf].pattern.find_all(&text, |found| {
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
