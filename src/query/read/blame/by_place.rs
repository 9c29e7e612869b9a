//! Follows lines by their place, as `git blame` does.
//!
//! Each line is charged to a *suspect*, at first the version that is blamed. A suspect with the same
//! text as one of its parents passes all its lines to the first such. Otherwise it is compared with
//! each parent in turn, and passes on the lines that the diff leaves unchanged. It brought the rest.
//!
//! That costs one read and one diff for each version back to the oldest line's.

use std::collections::{BTreeMap, VecDeque};
use std::rc::Rc;

use super::lineages::Lineages;
use super::options::BlameOptions;
use crate::model::cancellation;
use crate::query::corpus::Corpus;
use crate::query::graph::{Ancestry, VersionId};
use crate::query::read::line_diff::{Edit, LineDiffer, Lines};
use crate::query::read::reverts::Reverts;
use crate::{Result, State, Timestamp};

/// How many split texts are kept. A parent is mostly the next suspect, or one of the next few.
const RECENT_TEXTS: usize = 4;
/// The table of lines starts anew once it has grown by this much, so that it does not come to hold
/// all of a long history.
const LINE_TABLE_BYTES: usize = 64 << 20;

/// The version that brought each of the lines with these indexes, which are in order.
pub(super) fn origins(
    corpus: &Corpus,
    start: &VersionId,
    wanted: &[usize],
    options: &BlameOptions,
) -> Result<Vec<VersionId>> {
    let mut walk = Walk {
        ancestry: options.ancestry(corpus)?,
        lineages: Lineages::new(corpus),
        reverts: options.skip_reverts.then(|| Reverts::new(corpus)),
        texts: Texts::new(corpus, options),
        suspects: BTreeMap::new(),
    };
    let lines = wanted.iter().zip(0..).map(|(&index, row)| Line { index: index as u32, row });
    walk.charge(start, lines.collect(), 0)?;

    let mut origins = vec![start.clone(); wanted.len()];
    while let Some(((_, id), suspect)) = walk.suspects.pop_last() {
        cancellation::check()?;
        for line in walk.pass_on(&id, suspect)? {
            origins[line.row as usize] = id.clone();
        }
    }
    Ok(origins)
}

/// A line that is being followed.
#[derive(Clone, Copy)]
struct Line {
    /// Where it is in its suspect.
    index: u32,
    /// Which of the wanted lines it is.
    row: u32,
}

#[derive(Default)]
struct Suspect {
    lines: Vec<Line>,
    /// The length of the longest way by which they have come.
    steps: u64,
}

struct Walk<'a> {
    ancestry: Ancestry<'a>,
    lineages: Lineages<'a>,
    /// `None` unless reverts are skipped.
    reverts: Option<Reverts<'a>>,
    texts: Texts<'a>,
    /// The newest is taken first, so that a version has mostly got the lines of all its children by
    /// then. If times are out of order it is compared again, and the answer is the same.
    suspects: BTreeMap<(Timestamp, VersionId), Suspect>,
}

impl Walk<'_> {
    fn charge(&mut self, id: &VersionId, mut lines: Vec<Line>, steps: u64) -> Result<()> {
        if lines.is_empty() {
            return Ok(());
        }
        let time = self.lineages.of(&id.key)?.time(id.version)?;
        let suspect = self.suspects.entry((time, id.clone())).or_default();
        suspect.steps = suspect.steps.max(steps);
        if suspect.lines.is_empty() {
            suspect.lines = lines;
        } else {
            suspect.lines.append(&mut lines);
            suspect.lines.sort_by_key(|line| line.index);
        }
        Ok(())
    }

    /// Charges a suspect's lines to its ancestors, and returns those that it brought itself.
    fn pass_on(&mut self, id: &VersionId, suspect: Suspect) -> Result<Vec<Line>> {
        let Suspect { mut lines, steps } = suspect;
        if steps >= self.lineages.most_steps() {
            return Ok(lines);
        }
        self.texts.limit_memory();
        let text = self.texts.of(id)?;
        let mut parents = Vec::new();
        for parent in self.ancestry.known_parents(id)? {
            if self.lineages.of(&parent.key)?.state(parent.version) == State::Present {
                parents.push(parent);
            }
        }
        if let Some(same) = self.same_text(id, text.text(), &parents)? {
            self.charge(&same, lines, steps + 1)?;
            return Ok(Vec::new());
        }
        for parent in &parents {
            if lines.is_empty() {
                break;
            }
            let old = self.texts.of(parent)?;
            let unchanged = take_unchanged(&mut lines, &self.texts.differ.edits(&old, &text));
            self.charge(parent, unchanged, steps + 1)?;
        }
        Ok(lines)
    }

    /// The first parent that has a version's text, or else the version that it reverts to.
    fn same_text(
        &mut self,
        id: &VersionId,
        text: &[u8],
        parents: &[VersionId],
    ) -> Result<Option<VersionId>> {
        for parent in parents {
            let lineage = self.lineages.of(&parent.key)?;
            let size = lineage.holding_of(parent.version)?.size(parent.version)?;
            if size == text.len() && self.texts.of(parent)?.text() == text {
                return Ok(Some(parent.clone()));
            }
        }
        let Some(reverts) = &mut self.reverts else { return Ok(None) };
        Ok(reverts.reverts_to(&id.key, id.version)?.map(|restored| id.sibling(restored)))
    }
}

/// Takes out the lines that no edit has put in, and gives them their indexes in the old text.
fn take_unchanged(lines: &mut Vec<Line>, edits: &[Edit]) -> Vec<Line> {
    let mut unchanged = Vec::with_capacity(lines.len());
    let mut changed = Vec::new();
    let mut rest = &lines[..];
    // From the new text's indexes to the old one's, after the edits so far. It wraps if negative.
    let mut shift = 0u32;
    let shifted = |line: &Line, shift| Line { index: line.index.wrapping_add(shift), ..*line };
    for edit in edits {
        let (before, later) =
            rest.split_at(rest.partition_point(|line| line.index < edit.new.start));
        let (inside, after) =
            later.split_at(later.partition_point(|line| line.index < edit.new.end));
        unchanged.extend(before.iter().map(|line| shifted(line, shift)));
        changed.extend_from_slice(inside);
        shift = edit.old.end.wrapping_sub(edit.new.end);
        rest = after;
    }
    unchanged.extend(rest.iter().map(|line| shifted(line, shift)));
    *lines = changed;
    unchanged
}

/// Reads and splits versions, and keeps the last few.
struct Texts<'a> {
    corpus: &'a Corpus,
    options: &'a BlameOptions,
    differ: LineDiffer,
    /// The differ's memory after its first text.
    memory_at_first: usize,
    /// The last one used comes first.
    recent: VecDeque<(VersionId, Rc<Lines>)>,
}

impl<'a> Texts<'a> {
    fn new(corpus: &'a Corpus, options: &'a BlameOptions) -> Texts<'a> {
        let differ = LineDiffer::new(options.whitespace());
        Texts { corpus, options, differ, memory_at_first: 0, recent: VecDeque::new() }
    }

    /// Texts from before this call cannot be compared with those after it.
    fn limit_memory(&mut self) {
        if self.differ.memory() > self.memory_at_first + LINE_TABLE_BYTES {
            *self = Texts::new(self.corpus, self.options);
        }
    }

    /// The version must have text.
    fn of(&mut self, id: &VersionId) -> Result<Rc<Lines>> {
        let position = self.recent.iter().position(|(known, _)| known == id);
        let lines = match position.and_then(|at| self.recent.remove(at)) {
            Some((_, lines)) => lines,
            None => Rc::new(self.read(id)?),
        };
        self.recent.truncate(RECENT_TEXTS - 1);
        self.recent.push_front((id.clone(), Rc::clone(&lines)));
        Ok(lines)
    }

    fn read(&mut self, id: &VersionId) -> Result<Lines> {
        let text = self.corpus.read_match(&id.key, id.version, 0..usize::MAX)?;
        if let Some((_, similar)) = self.recent.front() {
            return Ok(self.differ.split(text, similar));
        }
        let lines = self.differ.split(text, &Lines::empty());
        self.memory_at_first = self.differ.memory();
        Ok(lines)
    }
}
