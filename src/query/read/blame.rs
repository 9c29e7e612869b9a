//! Since when each line of a version has been there.
//!
//! A line's timeline says how far back it reaches in a segment. Only where a line reaches the start
//! of a segment or a branch, or came in by a merge, is another version read. So the cost does not
//! follow the length of the history.

use std::collections::BTreeMap;
use std::rc::Rc;

use foldhash::HashMap;

use crate::query::corpus::{Corpus, Holding, Lineage};
use crate::query::graph::{Ancestry, VersionId};
use crate::query::spec::{BlameLine, Follow};
use crate::segment::{Extent, Segment};
use crate::succinct::Checked;
use crate::text::blocks::Root;
use crate::{Result, State, Version};

/// Which parents [`Snapshot::blame_with`](crate::Snapshot::blame_with) follows a line into.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct BlameOptions {
    first_parent: bool,
    follow_renames: bool,
}

impl BlameOptions {
    /// The defaults: all parents, under the version's own key.
    pub fn new() -> BlameOptions {
        BlameOptions::default()
    }

    /// Ignores merged parents, so that a merge brings the lines that it takes in.
    pub fn first_parent(mut self, first_parent: bool) -> BlameOptions {
        self.first_parent = first_parent;
        self
    }

    /// Goes on through renames, into the versions under the document's former keys.
    pub fn follow_renames(mut self, follow_renames: bool) -> BlameOptions {
        self.follow_renames = follow_renames;
        self
    }

    fn ancestry<'a>(&self, corpus: &'a Corpus) -> Ancestry<'a> {
        let follow = if self.first_parent { Follow::FirstParent } else { Follow::AllParents };
        corpus.ancestry(follow).follow_renames(self.follow_renames)
    }
}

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
    options: &BlameOptions,
) -> Result<Option<Vec<BlameLine>>> {
    let Some(text) = corpus.read(key, version, 0..usize::MAX)? else { return Ok(None) };
    let start = VersionId::new(key, version);
    let trails: HashMap<&[u8], Trail> =
        lines_of(&text).map(|line| (line, Trail { since: start.clone(), steps: 0 })).collect();
    let mut lines = trails.keys().copied().collect();
    let mut tracer = Tracer {
        corpus,
        ancestry: options.ancestry(corpus),
        lineages: HashMap::default(),
        most_steps: 0,
        trails,
        open: BTreeMap::new(),
    };
    tracer.look_in(&start, &mut lines)?;
    while let Some((holder, mut lines)) = tracer.open.pop_last() {
        for parent in tracer.ancestry.known_parents(&holder)? {
            if !lines.is_empty() {
                tracer.look_in(&parent, &mut lines)?;
            }
        }
    }
    let row = |(number, line): (u64, &[u8])| {
        let since = &tracer.trails[line].since;
        BlameLine { number, line: line.to_vec(), since: since.version, key: since.key.to_vec() }
    };
    Ok(Some((1..).zip(lines_of(&text)).map(row).collect()))
}

/// How far a line has been followed.
struct Trail {
    since: VersionId,
    steps: u64,
}

/// Follows lines back through a document's history.
struct Tracer<'a> {
    corpus: &'a Corpus,
    ancestry: Ancestry<'a>,
    lineages: HashMap<Rc<[u8]>, Rc<Lineage<'a>>>,
    /// The versions of the documents seen so far. A line takes more steps only in a circle, into
    /// which a damaged segment or a loop of renames may lead it.
    most_steps: u64,
    trails: HashMap<&'a [u8], Trail>,
    /// The lines that a version's parents may hold too.
    open: BTreeMap<VersionId, Vec<&'a [u8]>>,
}

impl<'a> Tracer<'a> {
    fn lineage(&mut self, key: &Rc<[u8]>) -> Result<Rc<Lineage<'a>>> {
        if let Some(known) = self.lineages.get(key) {
            return Ok(Rc::clone(known));
        }
        let lineage = Rc::new(Lineage::of(self.corpus, key)?);
        self.most_steps += self.corpus.view().known_document(key)?.last.get();
        self.lineages.insert(Rc::clone(key), Rc::clone(&lineage));
        Ok(lineage)
    }

    /// Takes the lines that a version holds out of `lines`, and follows them as far as its stretch.
    fn look_in(&mut self, id: &VersionId, lines: &mut Vec<&'a [u8]>) -> Result<()> {
        let version = id.version;
        let Some(text) = self.corpus.read(&id.key, version, 0..usize::MAX)? else { return Ok(()) };
        let lineage = self.lineage(&id.key)?;
        let Holding { part, extent } = lineage.holding_of(version)?;
        let starts = part.segment().map(|it| it.check(held_since(it, extent, version)));
        let starts = starts.transpose()?.unwrap_or_default();
        let mut held = HashMap::<&[u8], Version>::default();
        for (index, line) in lines_of(&text).enumerate() {
            let start = starts.get(index).copied().unwrap_or(version);
            held.entry(line).and_modify(|known| *known = start.min(*known)).or_insert(start);
        }
        let unterminated = lines_of(&text).last().filter(|_| !text.ends_with(b"\n"));
        let stretch_start = lineage.stretch_start(version)?;
        let mut floor = match lineage.state(stretch_start) {
            State::Present => stretch_start,
            _ => stretch_start.next().min(version),
        };
        let document = self.ancestry.document(&id.key)?;
        if let Some(rename) = document.last_rename(version) {
            floor = floor.max(rename.new_version);
        }

        for line in std::mem::take(lines) {
            let Some(start) = held.get(line).map(|&start| start.max(floor)) else {
                lines.push(line);
                continue;
            };
            let steps = self.trails[line].steps + 1;
            if steps > self.most_steps {
                continue;
            }
            self.trails.insert(line, Trail { since: id.sibling(start), steps });
            // The timeline says only that the version before `start` lacks the line. That is not the
            // last word at the end of what it covers, at a merge, or where the line may have gained
            // or lost its `\n`, which makes it another block.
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
