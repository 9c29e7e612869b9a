//! The options of blame.

use std::ops::RangeInclusive;

use crate::query::corpus::Corpus;
use crate::query::graph::Ancestry;
use crate::query::read::line_diff::Whitespace;
use crate::query::spec::Follow;
use crate::{Error, Result};

/// Which lines [`Snapshot::blame_with`](crate::Snapshot::blame_with) follows, and how.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct BlameOptions {
    first_parent: bool,
    follow_renames: bool,
    ignore_whitespace: bool,
    pub(super) moved: bool,
    pub(super) skip_reverts: bool,
    lines: Vec<RangeInclusive<u64>>,
}

impl BlameOptions {
    /// The defaults: every line, by its place, into all parents under the version's own key.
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

    /// Compares lines without their blanks, tabs and line ends, as `git blame -w` does.
    pub fn ignore_whitespace(mut self, ignore_whitespace: bool) -> BlameOptions {
        self.ignore_whitespace = ignore_whitespace;
        self
    }

    /// Follows a line by its text and not by its place: into the first parent that has an equal line
    /// anywhere. A line that was moved or copied then keeps its age, and equal lines share one. It
    /// needs no diffs, so its cost does not follow the length of the history. It cannot be combined
    /// with [`ignore_whitespace`](Self::ignore_whitespace) or [`skip_reverts`](Self::skip_reverts).
    pub fn moved(mut self, moved: bool) -> BlameOptions {
        self.moved = moved;
        self
    }

    /// Goes from a [revert](crate::Reverts::reverts_to) straight to the version whose text it restores,
    /// so that undoing vandalism does not make every line the reverter's.
    pub fn skip_reverts(mut self, skip_reverts: bool) -> BlameOptions {
        self.skip_reverts = skip_reverts;
        self
    }

    /// Only these lines, counted from 1, and those of earlier calls. As with `git blame -L`, a range
    /// may end past the last line, but must not start there.
    pub fn lines(mut self, lines: RangeInclusive<u64>) -> BlameOptions {
        self.lines.push(lines);
        self
    }

    pub(super) fn check(&self) -> Result<()> {
        if self.moved && (self.ignore_whitespace || self.skip_reverts) {
            return Err(Error::invalid(
                "moved lines are followed by their exact text, which cannot be combined with ignoring \
                 white space or skipping reverts",
            ));
        }
        match self.lines.iter().find(|range| range.is_empty() || *range.start() == 0) {
            Some(range) => Err(Error::invalid(format!(
                "{} to {} is no range of lines; they count from 1, and the first comes before the last",
                range.start(),
                range.end()
            ))),
            None => Ok(()),
        }
    }

    /// The indexes of the lines to blame in a text that has `count`, in order.
    pub(super) fn wanted_lines(&self, count: usize) -> Result<Vec<usize>> {
        let mut is_wanted = vec![self.lines.is_empty(); count];
        for range in &self.lines {
            let first = *range.start();
            if first > count as u64 {
                return Err(Error::invalid(format!(
                    "there is no line {first}; the version has {count}"
                )));
            }
            is_wanted[first as usize - 1..*range.end().min(&(count as u64)) as usize].fill(true);
        }
        Ok((0..count).filter(|&index| is_wanted[index]).collect())
    }

    pub(super) fn whitespace(&self) -> Whitespace {
        if self.ignore_whitespace { Whitespace::Ignored } else { Whitespace::Counts }
    }

    pub(super) fn ancestry<'a>(&self, corpus: &'a Corpus) -> Result<Ancestry<'a>> {
        let follow = if self.first_parent { Follow::FirstParent } else { Follow::AllParents };
        corpus.ancestry(follow).follow_renames(self.follow_renames)
    }
}
