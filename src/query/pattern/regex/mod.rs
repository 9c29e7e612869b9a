//! Regular expressions, matched within lines.
//!
//! A regex is rewritten so that it cannot match a line break, which lets one search run over many
//! lines. If every match must contain one of a few literals, the index finds the lines to search;
//! otherwise all distinct lines are searched, once each.
//!
//! For `^`, a line starts after its byte-order mark. A segment stores a line once, wherever it stood,
//! so this holds for every line and not just the first. That also suits files that were joined.

mod required;
mod rewrite;

use std::iter;
use std::ops::Range;

use memchr::{memchr, memchr_iter, memmem};
use regex_automata::meta::Regex;
use regex_automata::{Input, MatchKind};
use regex_syntax::ParserBuilder;
use regex_syntax::hir::{Class, Hir, HirKind, Look};

use super::literal::Literal;
use crate::query::spec::PatternOptions;
use crate::segment::Segment;
use crate::succinct::{Checked, check_cancelled};
use crate::support::parallel::join;
use crate::text::blocks::Place;
use crate::text::needle::Needle;
use crate::timeline::Detail;
use crate::{Error, Result};
use required::{Required, required};

/// The most memory that a compiled regex may take.
const SIZE_LIMIT: usize = 10 << 20;
/// A literal of fewer bytes may be in so many lines that a scan is faster.
const SURELY_SELECTIVE: usize = 4;
/// A short literal is selective if it occurs less than once in so many bytes.
const BYTES_PER_OCCURRENCE: u64 = 1024;
const BYTE_ORDER_MARK: char = '\u{feff}';
const MARK_BYTES: &[u8] = "\u{feff}".as_bytes();

pub(super) struct LineRegex {
    regex: Regex,
    /// Finds the byte-order marks to skip. `None` if the regex has no `^`, or names the mark itself.
    marks: Option<memmem::Finder<'static>>,
    has_word_boundary: bool,
    /// Every match contains one of these. Empty if there are no such literals.
    required: Vec<RequiredLiteral>,
}

/// A [`Required`] literal, compiled.
struct RequiredLiteral {
    literal: Literal,
    bytes: Vec<u8>,
    options: PatternOptions,
}

impl LineRegex {
    pub fn new(pattern: &str, options: PatternOptions) -> Result<LineRegex> {
        let mut parser = ParserBuilder::new();
        parser
            .utf8(false)
            .multi_line(true)
            .case_insensitive(options.ignore_case)
            .crlf(options.crlf);
        let pattern = if options.ignore_accents {
            &rewrite::source_without_accents(pattern)?
        } else {
            pattern
        };
        let parsed = parser.build().parse(pattern).map_err(|it| Error::invalid(it.to_string()))?;
        let mut hir = rewrite::within_lines(parsed, options.crlf)?;
        let literal = |Required { bytes, ignore_case }| {
            let options = PatternOptions { ignore_case, ..options };
            Some(RequiredLiteral { literal: Literal::new(&bytes, options).ok()?, bytes, options })
        };
        let required = required(&hir).into_iter().map(literal).collect::<Option<_>>();
        let looks = hir.properties().look_set();
        let is_anchored = looks.contains(Look::StartLF) || looks.contains(Look::StartCRLF);
        let marks = (is_anchored && !names_mark(&hir)).then(|| memmem::Finder::new(MARK_BYTES));
        if options.ignore_accents {
            hir = rewrite::without_accents(hir);
        }
        if options.whole_words {
            hir = rewrite::as_whole_words(hir);
        }
        let config = Regex::config()
            .match_kind(MatchKind::LeftmostFirst)
            .utf8_empty(false)
            .nfa_size_limit(Some(SIZE_LIMIT));
        let regex = Regex::builder().configure(config).build_from_hir(&hir).map_err(|_| {
            Error::invalid(format!(
                "the regex needs more than the limit of {} MiB once compiled; use smaller repetition \
                 counts, or (?-u) for ASCII classes",
                SIZE_LIMIT >> 20
            ))
        })?;
        let has_word_boundary = hir.properties().look_set().contains_word_unicode();
        Ok(LineRegex { regex, marks, has_word_boundary, required: required.unwrap_or_default() })
    }

    /// Literals of which every match contains one, each with its options. There may be none.
    pub fn required(&self) -> impl Iterator<Item = (&[u8], PatternOptions)> {
        self.required.iter().map(|required| (&required.bytes[..], required.options))
    }

    /// Visits the matches in a text of whole lines; for presence, only the first in each line.
    pub fn find(&self, text: &[u8], detail: Detail, mut visit: impl FnMut(Range<usize>)) {
        // The text is searched in parts, between gaps that the matcher must not see across.
        let marks = self.marks.iter().flat_map(|marks| marks.find_iter(text));
        let marks = marks.filter(|&at| at == 0 || text[at - 1] == b'\n');
        let mut gaps: Vec<_> = marks.map(|at| at..at + MARK_BYTES.len()).collect();
        if self.has_word_boundary {
            // If a line starts with a UTF-8 continuation byte, the test for a word boundary would
            // decode backwards into the line before. An empty gap prevents that.
            let is_stray = |&at: &usize| text.get(at).is_some_and(|byte| byte & 0xc0 == 0x80);
            let starts = memchr_iter(b'\n', text).map(|at| at + 1);
            gaps.extend(starts.filter(is_stray).map(|at| at..at));
            gaps.sort_unstable_by_key(|it| it.start);
        }
        let mut start = 0;
        for gap in gaps.into_iter().chain(iter::once(text.len()..text.len())) {
            self.find_in_part(&text[start..gap.start], detail, |found| {
                visit(start + found.start..start + found.end)
            });
            start = gap.end;
        }
    }

    fn find_in_part(&self, text: &[u8], detail: Detail, mut visit: impl FnMut(Range<usize>)) {
        // No line starts after the last line break, so not even an empty match may be there.
        if text.is_empty() {
            return;
        }
        let lines = text.strip_suffix(b"\n").unwrap_or(text);
        // The last line break stays in sight, as `$` must not match between it and a `\r`.
        let input = Input::new(text).range(..lines.len());
        if detail == Detail::Counts {
            return self.regex.find_iter(input).for_each(|found| visit(found.range()));
        }
        let mut input = input.earliest(true);
        while let Some(found) = self.regex.search_half(&input) {
            visit(found.offset()..found.offset());
            let Some(rest) = memchr(b'\n', &lines[found.offset()..]) else { return };
            input.set_start(found.offset() + rest + 1);
        }
    }

    /// The matches in a segment's distinct lines, with those of a line together. For presence,
    /// there is one place in each line, and its offset means nothing.
    pub fn places(&self, segment: &Segment, detail: Detail) -> Checked<Vec<Place>> {
        let blocks = &segment.blocks;
        if !self.is_selective(segment)? {
            let parts = blocks.scan_parts();
            let scan = |parts: Range<usize>| {
                blocks.scan_lines(parts, |text, pick| {
                    self.find(text, detail, |found| pick(found.start))
                })
            };
            let (first, second) =
                join(blocks.len(), || scan(0..parts / 2), || scan(parts / 2..parts));
            return Ok([first?, second?].concat());
        }
        let mut lines = Vec::new();
        for required in &self.required {
            let found = blocks.lines_at(&required.literal.places(segment)?)?;
            lines.extend(found.into_iter().map(|(line, _)| line));
        }
        lines.sort_unstable();
        lines.dedup();
        let mut places = Vec::new();
        let mut text = Vec::new();
        for block in lines {
            check_cancelled()?;
            text.clear();
            blocks.read_all(block, &mut text)?;
            self.find(&text, detail, |found| {
                places.push(Place { block, offset: found.start as u32 })
            });
        }
        Ok(places)
    }

    /// Whether the required literals are in so few lines that looking them up beats scanning all.
    fn is_selective(&self, segment: &Segment) -> Checked<bool> {
        let mut occurrences = 0u64;
        for short in self.required.iter().filter(|it| it.bytes.len() < SURELY_SELECTIVE) {
            let Literal::Fixed(needle @ Needle::Exact(_)) = &short.literal else {
                return Ok(false);
            };
            occurrences = occurrences.saturating_add(segment.index.total(&segment.blocks, needle)?);
        }
        Ok(!self.required.is_empty()
            && occurrences <= segment.catalog.text_bytes() / BYTES_PER_OCCURRENCE)
    }
}

/// Whether the regex spells out the byte-order mark, alone or in a class. A wide class such as
/// `[^#]` holds the mark without asking for it.
fn names_mark(hir: &Hir) -> bool {
    match hir.kind() {
        HirKind::Literal(literal) => memmem::find(&literal.0, MARK_BYTES).is_some(),
        HirKind::Class(Class::Unicode(class)) => {
            class.iter().any(|range| [range.start(), range.end()] == [BYTE_ORDER_MARK; 2])
        }
        other => other.subs().iter().any(names_mark),
    }
}
