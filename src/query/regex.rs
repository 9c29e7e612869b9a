//! Regular expressions, matched within lines.
//!
//! A regex is rewritten so that it cannot match a line break, which lets one search run over many
//! lines. If every match must contain one of a few literals, the index finds the lines to search;
//! otherwise all distinct lines are searched, once each.
//!
//! For `^`, a line starts after its byte-order mark. A segment stores a line once, wherever it stood,
//! so this holds for every line and not just the first. That also suits files that were joined.

use std::ops::Range;

use memchr::{memchr, memmem};
use regex_automata::meta::Regex;
use regex_automata::{Input, MatchKind};
use regex_syntax::ParserBuilder;
use regex_syntax::hir::{
    Class, ClassBytes, ClassBytesRange, ClassUnicode, ClassUnicodeRange, Hir, HirKind, Look,
    Repetition,
};

use crate::segment::Segment;
use crate::succinct::Checked;
use crate::support::parallel::join;
use crate::text::blocks::Place;
use crate::text::needle::Needle;
use crate::timeline::Detail;
use crate::{Error, Result};

/// The most memory that a compiled regex may take.
const SIZE_LIMIT: usize = 10 << 20;
/// With more alternatives than this, a scan is no slower than the index.
const MAX_LITERALS: usize = 64;
/// A literal of fewer bytes may be in so many lines that a scan is faster.
const SURELY_SELECTIVE: usize = 4;
/// A short literal is selective if it occurs less than once in so many bytes.
const BYTES_PER_OCCURRENCE: u64 = 1024;
const BYTE_ORDER_MARK: char = '\u{feff}';
const MARK_BYTES: &[u8] = "\u{feff}".as_bytes();

pub(super) struct LineRegex {
    regex: Regex,
    /// Finds the byte-order marks to pass over, if the regex has a `^` and does not ask for one.
    marks: Option<memmem::Finder<'static>>,
    /// Every match contains one of these. Empty if there are no such literals.
    required: Vec<(Needle, Literal)>,
}

impl LineRegex {
    pub fn new(pattern: &str, ignore_case: bool) -> Result<LineRegex> {
        let mut parser =
            ParserBuilder::new().utf8(false).multi_line(true).case_insensitive(ignore_case).build();
        let parsed = parser.parse(pattern).map_err(|error| Error::invalid(error.to_string()))?;
        let hir = within_lines(parsed)?;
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
        let needle = |literal: Literal| (Needle::new(&literal.bytes, literal.ignore_case), literal);
        let looks = hir.properties().look_set();
        let is_anchored = looks.contains(Look::StartLF) || looks.contains(Look::StartCRLF);
        let marks = (is_anchored && !names_mark(&hir)).then(|| memmem::Finder::new(MARK_BYTES));
        Ok(LineRegex { regex, marks, required: required(&hir).into_iter().map(needle).collect() })
    }

    /// Literals of which every match contains one, each with whether it ignores case; or none.
    pub fn required(&self) -> impl Iterator<Item = (&[u8], bool)> {
        self.required.iter().map(|(_, literal)| (&literal.bytes[..], literal.ignore_case))
    }

    /// Visits the matches in a text of whole lines; for presence, only the first in each line.
    pub fn find(&self, text: &[u8], detail: Detail, mut visit: impl FnMut(Range<usize>)) {
        let marks = self.marks.iter().flat_map(|marks| marks.find_iter(text));
        let mut start = 0;
        for end in marks.filter(|&at| at == 0 || text[at - 1] == b'\n').chain([text.len()]) {
            self.find_between_marks(&text[start..end], detail, |found| {
                visit(start + found.start..start + found.end)
            });
            start = end + MARK_BYTES.len();
        }
    }

    fn find_between_marks(&self, text: &[u8], detail: Detail, mut visit: impl FnMut(Range<usize>)) {
        // No line starts after the last line break, so not even an empty match may be there.
        let Some(lines) = text.strip_suffix(b"\n").or((!text.is_empty()).then_some(text)) else {
            return;
        };
        if detail == Detail::Counts {
            return self.regex.find_iter(lines).for_each(|found| visit(found.range()));
        }
        let mut input = Input::new(lines).earliest(true);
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
        for (needle, _) in &self.required {
            lines.extend(
                blocks.lines_at(&segment.index.places(blocks, needle)?)?.into_iter().map(|it| it.0),
            );
        }
        lines.sort_unstable();
        lines.dedup();
        let (mut places, mut text) = (Vec::new(), Vec::new());
        for block in lines {
            text.clear();
            blocks.read_all(block, &mut text)?;
            self.find(&text, detail, |found| {
                places.push(Place { block, offset: found.start as u32 })
            });
        }
        Ok(places)
    }

    fn is_selective(&self, segment: &Segment) -> Checked<bool> {
        let mut occurrences = 0u64;
        for (needle, _) in self.required.iter().filter(|it| it.1.bytes.len() < SURELY_SELECTIVE) {
            if needle.as_exact().is_none() {
                return Ok(false);
            }
            occurrences = occurrences.saturating_add(segment.index.total(&segment.blocks, needle)?);
        }
        Ok(!self.required.is_empty()
            && occurrences <= segment.catalog.text_bytes() / BYTES_PER_OCCURRENCE)
    }
}

/// Takes the line break out of classes, and makes the anchors of the text those of the line.
fn within_lines(hir: Hir) -> Result<Hir> {
    let all = |parts: Vec<Hir>| parts.into_iter().map(within_lines).collect::<Result<Vec<_>>>();
    Ok(match hir.into_kind() {
        HirKind::Empty => Hir::empty(),
        HirKind::Literal(literal) if literal.0.contains(&b'\n') => {
            return Err(Error::invalid(
                "a regex is matched within lines, so it cannot contain \\n; a literal pattern can",
            ));
        }
        HirKind::Literal(literal) => Hir::literal(literal.0),
        HirKind::Class(mut class) => {
            match &mut class {
                Class::Unicode(class) => {
                    class.difference(&ClassUnicode::new([ClassUnicodeRange::new('\n', '\n')]))
                }
                Class::Bytes(class) => {
                    class.difference(&ClassBytes::new([ClassBytesRange::new(b'\n', b'\n')]))
                }
            }
            Hir::class(class)
        }
        HirKind::Look(Look::Start) => Hir::look(Look::StartLF),
        HirKind::Look(Look::End) => Hir::look(Look::EndLF),
        HirKind::Look(look) => Hir::look(look),
        HirKind::Repetition(it) => {
            Hir::repetition(Repetition { sub: Box::new(within_lines(*it.sub)?), ..it })
        }
        HirKind::Capture(capture) => within_lines(*capture.sub)?,
        HirKind::Concat(parts) => Hir::concat(all(parts)?),
        HirKind::Alternation(parts) => Hir::alternation(all(parts)?),
    })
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

#[derive(Default)]
struct Literal {
    bytes: Vec<u8>,
    ignore_case: bool,
}

/// The bytes of a literal, or of a class that holds only the cases of one letter.
fn as_literal(hir: &Hir) -> Option<Literal> {
    match hir.kind() {
        HirKind::Literal(literal) => {
            Some(Literal { bytes: literal.0.to_vec(), ignore_case: false })
        }
        HirKind::Class(Class::Unicode(class)) => {
            let letter = class.ranges().first()?.start();
            let mut cases = ClassUnicode::new([ClassUnicodeRange::new(letter, letter)]);
            cases.case_fold_simple();
            let mut others = class.clone();
            others.difference(&cases);
            others
                .ranges()
                .is_empty()
                .then(|| Literal { bytes: letter.to_string().into(), ignore_case: true })
        }
        _ => None,
    }
}

/// Literals of which every match contains one, as long as we can find; none if there are none.
fn required(hir: &Hir) -> Vec<Literal> {
    match hir.kind() {
        HirKind::Repetition(repetition) if repetition.min > 0 => required(&repetition.sub),
        HirKind::Alternation(branches) => {
            let each: Vec<Vec<Literal>> = branches.iter().map(required).collect();
            let is_usable = each.iter().all(|it| !it.is_empty())
                && each.iter().map(Vec::len).sum::<usize>() <= MAX_LITERALS;
            each.into_iter().flatten().filter(|_| is_usable).collect()
        }
        HirKind::Concat(parts) => {
            let (mut choices, mut run) = (Vec::new(), Literal::default());
            for part in parts {
                match as_literal(part) {
                    Some(literal) => {
                        run.bytes.extend(literal.bytes);
                        run.ignore_case |= literal.ignore_case;
                    }
                    None => choices.extend([vec![std::mem::take(&mut run)], required(part)]),
                }
            }
            choices.push(vec![run]);
            let shortest =
                |choice: &Vec<Literal>| choice.iter().map(|it| it.bytes.len()).min().unwrap_or(0);
            choices
                .into_iter()
                .filter(|it| shortest(it) > 0)
                .max_by_key(shortest)
                .unwrap_or_default()
        }
        _ => as_literal(hir).into_iter().collect(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_longest_required_literals_are_found() {
        for (pattern, expected) in [
            (r"\w+ing\s+(?:walrus)+", &["walrus"][..]),
            (r"a(?:north|south\d)x?", &["north", "south"]),
            (r"(?i)яд\d", &["ЯД"]),
            (r"(?:abc)*\d|x", &[]),
        ] {
            let hir = within_lines(regex_syntax::parse(pattern).unwrap()).unwrap();
            let found: Vec<String> =
                required(&hir).into_iter().map(|it| String::from_utf8(it.bytes).unwrap()).collect();
            assert_eq!(found, expected, "{pattern}");
        }
    }
}
