//! Which lines differ between two texts, chosen as git chooses them.
//!
//! Where lines repeat, many diffs are equally short, and blame depends on which one is taken. So
//! this is Myers's algorithm with git's heuristics, followed by git's sliding of hunks with its indent
//! heuristic. It is made for a walk through a history: a text is split like a similar one that was
//! split before, and only the lines between their common ends are looked up.

use std::ops::Range;

use foldhash::HashMap;
use gix_imara_diff::{Algorithm, Diff, IndentHeuristic, IndentLevel, SliderHeuristic, Token};
use memchr::memchr_iter;

use crate::text::rolling::{common_ends, common_suffix};

const TAB_WIDTH: u8 = 8;
/// Before a diff without context, git drops the texts' common end in blocks of this many bytes. That
/// limits how far a hunk can slide, and changes which lines count as frequent.
const TAIL_BLOCK: usize = 1024;
/// What a distinct line takes in a [`LineDiffer`], apart from its bytes.
const BYTES_PER_LINE: usize = 64;

/// Whether lines that differ only in blanks, tabs and line ends are different lines.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Whitespace {
    Counts,
    Ignored,
}

/// A text, split into lines by one [`LineDiffer`].
pub(crate) struct Lines {
    text: Vec<u8>,
    /// Where each line starts, and then where the last one ends.
    starts: Vec<u32>,
    /// For each line, the number that equal lines share.
    tokens: Vec<Token>,
}

impl Lines {
    pub fn empty() -> Lines {
        Lines { text: Vec::new(), starts: vec![0], tokens: Vec::new() }
    }

    pub fn text(&self) -> &[u8] {
        &self.text
    }

    /// The bytes of some lines.
    pub fn bytes_of(&self, lines: Range<u32>) -> Range<usize> {
        self.starts[lines.start as usize] as usize..self.starts[lines.end as usize] as usize
    }

    /// How many lines start at or before an offset.
    fn starting_up_to(&self, offset: usize) -> usize {
        self.starts[..self.tokens.len()].partition_point(|&start| start as usize <= offset)
    }
}

/// Some lines of the old text, and the lines that replace them. One of the two may be empty.
pub(crate) struct Edit {
    pub old: Range<u32>,
    pub new: Range<u32>,
}

/// Numbers the distinct lines of some texts, and compares those texts.
pub(crate) struct LineDiffer {
    whitespace: Whitespace,
    tokens: HashMap<Box<[u8]>, Token>,
    /// By token.
    indents: Vec<IndentLevel>,
    /// If white space is ignored: for each token, the first that differs from it only in that.
    alike: Vec<Token>,
    /// Those first tokens, by their lines without white space.
    stripped: HashMap<Vec<u8>, Token>,
    memory: usize,
    diff: Diff,
}

impl LineDiffer {
    pub fn new(whitespace: Whitespace) -> LineDiffer {
        LineDiffer {
            whitespace,
            tokens: HashMap::default(),
            indents: Vec::new(),
            alike: Vec::new(),
            stripped: HashMap::default(),
            memory: 0,
            diff: Diff::default(),
        }
    }

    /// About how many bytes it has kept of the texts that it has split.
    pub fn memory(&self) -> usize {
        self.memory
    }

    /// Splits a text. The lines at its start and its end that it shares with `similar`, which this
    /// differ must have split too, are taken from there.
    pub fn split(&mut self, text: Vec<u8>, similar: &Lines) -> Lines {
        let (prefix, suffix) = common_ends(&similar.text, &text);
        // A line is shared if the line breaks on both its sides are.
        let head = similar.starting_up_to(prefix).saturating_sub(1);
        let tail = similar.starting_up_to(similar.text.len() - suffix);
        let moved = |start: u32| (text.len() - (similar.text.len() - start as usize)) as u32;

        let mut starts = Vec::with_capacity(similar.starts.len());
        let mut tokens = Vec::with_capacity(similar.tokens.len());
        starts.extend_from_slice(&similar.starts[..head]);
        tokens.extend_from_slice(&similar.tokens[..head]);
        let middle = similar.starts[head] as usize..moved(similar.starts[tail]) as usize;
        let ends = memchr_iter(b'\n', &text[middle.clone()]).map(|at| middle.start + at + 1);
        let mut start = middle.start;
        for end in ends.chain([middle.end]) {
            if start < end {
                starts.push(start as u32);
                tokens.push(self.token(&text[start..end]));
            }
            start = end;
        }
        starts.extend(similar.starts[tail..].iter().map(|&start| moved(start)));
        tokens.extend_from_slice(&similar.tokens[tail..]);
        Lines { text, starts, tokens }
    }

    fn token(&mut self, line: &[u8]) -> Token {
        if let Some(&known) = self.tokens.get(line) {
            return known;
        }
        let token = Token(self.indents.len() as u32);
        self.tokens.insert(line.into(), token);
        self.indents.push(IndentLevel::for_ascii_line(line.iter().copied(), TAB_WIDTH));
        self.memory += line.len() + BYTES_PER_LINE;
        if self.whitespace == Whitespace::Ignored {
            let visible = line.iter().filter(|byte| !matches!(byte, b' ' | b'\t' | b'\r' | b'\n'));
            self.alike.push(*self.stripped.entry(visible.copied().collect()).or_insert(token));
            self.memory += line.len() + BYTES_PER_LINE;
        }
        token
    }

    /// The edits that turn one text into another, in order. This differ must have split both.
    pub fn edits(&mut self, old: &Lines, new: &Lines) -> Vec<Edit> {
        let dropped = common_suffix(&old.text, &new.text) / TAIL_BLOCK * TAIL_BLOCK;
        let old_exact = &old.tokens[..old.starting_up_to(old.text.len() - dropped)];
        let new_exact = &new.tokens[..new.starting_up_to(new.text.len() - dropped)];
        let alike = |exact: &[Token]| -> Vec<Token> {
            exact.iter().map(|token| self.alike[token.0 as usize]).collect()
        };
        let (old_compared, new_compared) = match self.whitespace {
            Whitespace::Counts => (old_exact, new_exact),
            Whitespace::Ignored => (&alike(old_exact)[..], &alike(new_exact)[..]),
        };
        let distinct = self.indents.len() as u32;
        self.diff.compute_with(Algorithm::Myers, old_compared, new_compared, distinct);

        // The heuristic sees the real indentation, also where the comparison ignores it.
        let mut by_indent = IndentHeuristic::new(|token: Token| self.indents[token.0 as usize]);
        let slide = |side: &[Token], hunk: Range<u32>, earliest_end: u32| {
            let exact = if std::ptr::eq(side, old_compared) { old_exact } else { new_exact };
            by_indent.best_slider_end(exact, hunk, earliest_end)
        };
        self.diff.postprocess_with(old_compared, new_compared, slide);
        self.diff.hunks().map(|hunk| Edit { old: hunk.before, new: hunk.after }).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_text_is_split_into_the_same_lines_whatever_it_is_split_like() {
        let mut rng = fastrand::Rng::with_seed(231);
        let mut differ = LineDiffer::new(Whitespace::Counts);
        let mut similar = Lines::empty();
        for _ in 0..3000 {
            let mut text = similar.text.clone();
            let start = rng.usize(..=text.len());
            let end = rng.usize(start..=text.len().min(start + 5));
            text.splice(start..end, (0..rng.usize(..4)).map(|_| b"ab\n"[rng.usize(..3)]));

            let expected: Vec<&[u8]> = text.split_inclusive(|&byte| byte == b'\n').collect();
            let lines = differ.split(text.clone(), &similar);
            let found = (0..lines.tokens.len() as u32).map(|at| &text[lines.bytes_of(at..at + 1)]);
            assert_eq!(found.collect::<Vec<_>>(), expected);
            let tokens: Vec<Token> = expected.iter().map(|line| differ.token(line)).collect();
            assert_eq!(lines.tokens, tokens);
            similar = lines;
        }
    }
}
