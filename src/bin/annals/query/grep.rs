//! `grep`.

use std::ops::Range;

use annals::api::{self, GrepRow, Question};
use annals::{LineInContext, LineMatch, Matches, Version, VersionRange};

use super::excerpt::excerpt;
use super::{QueryArgs, print_key};
use crate::failure::Result;
use crate::output::{Cell, Output, Style, text};
use crate::reading::print_rows;

/// On a terminal, more ranges than this would push the line out of sight.
const MOST_RANGES: usize = 2;

/// Print each distinct matching line once, with the versions that have it
///
/// Line numbers and context come from the newest version that has the line, shown as VERSION:LINE.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  annals grep code.annals -w timeout -g '*.toml' -C 2
  annals grep code.annals -E 'version = .[0-9]+' --key Cargo.toml")]
pub struct Grep {
    #[command(flatten)]
    query: QueryArgs<api::Grep>,
    /// Print long lines whole, instead of a window around the match
    #[arg(long)]
    whole_lines: bool,
}

impl Grep {
    pub fn run(self, out: &mut Output) -> Result {
        if self.whole_lines {
            out.never_cut();
        }
        self.query.run(out, |question, snapshot, out| {
            let mut printer = Printer {
                matches: (!out.wants_fields())
                    .then(|| question.criteria.matches(snapshot))
                    .transpose()?,
                view: &question.view,
                whole_lines: self.whole_lines,
                previous: None,
            };
            print_rows(out, question.answer(snapshot)?, |out, row| match row {
                GrepRow::Line(row) => printer.print_line(out, &row),
                GrepRow::InContext(row) => printer.print_in_context(out, &row),
                GrepRow::Key(row) => print_key(out, &row),
                row => out.row(&row),
            })
        })
    }
}

struct Printer<'a> {
    /// For finding the matches in a line. JSON and CSV need none.
    matches: Option<Matches<'a>>,
    view: &'a api::Grep,
    whole_lines: bool,
    /// The key, the version and the number of the last line with context.
    previous: Option<(Vec<u8>, Version, u64)>,
}

impl Printer<'_> {
    fn print_line(&self, out: &mut Output, row: &LineMatch) -> Result<()> {
        let line = self.matching_line(out, &row.line);
        out.cells([Cell::key(&row.key), versions(out, &row.ranges), line])
    }

    fn print_in_context(&mut self, out: &mut Output, row: &LineInContext) -> Result<()> {
        let LineInContext { key, line, ranges, version, number, before, after, .. } = row;
        if self.view.context_lines() != (0, 0) {
            let place = (key.clone(), *version, *number);
            if self.previous.as_ref().is_some_and(|previous| *previous != place) {
                out.free_line(Cell::text("--").style(Style::Faint))?;
            }
            self.previous = Some(place);
        }
        self.print_context(out, key, number - before.len() as u64, before)?;
        let place = Cell::number(format_args!("{version}:{number}")).style(Style::Faint);
        out.cells([Cell::key(key), versions(out, ranges), place, self.matching_line(out, line)])?;
        self.print_context(out, key, number + 1, after)
    }

    fn print_context(
        &self,
        out: &mut Output,
        key: &[u8],
        first: u64,
        lines: &[Vec<u8>],
    ) -> Result<()> {
        for (number, line) in (first..).zip(lines) {
            let number = Cell::number(number).style(Style::Faint);
            out.cells([Cell::key(key), Cell::default(), number, self.line(out, line, &[])])?;
        }
        Ok(())
    }

    fn matching_line(&self, out: &Output, line: &[u8]) -> Cell {
        if self.view.only_matching {
            return Cell::text(spelling(out)(line)).style(Style::Match);
        }
        let highlights = self.matches.as_ref().map(|matches| matches.highlights(line));
        self.line(out, line, &highlights.unwrap_or_default())
    }

    fn line(&self, out: &Output, line: &[u8], highlights: &[Range<usize>]) -> Cell {
        excerpt(line, highlights, self.whole_lines, spelling(out))
    }
}

fn spelling(out: &Output) -> fn(&[u8]) -> String {
    if out.is_for_people() { text::in_a_row } else { text::escape }
}

fn versions(out: &Output, ranges: &[VersionRange]) -> Cell {
    let spelled = match *ranges {
        [first, .., last] if out.is_for_people() && ranges.len() > MOST_RANGES => {
            format!("{}, …, {}", text::ranges(&[first]), text::ranges(&[last]))
        }
        _ => text::ranges(ranges),
    };
    Cell::text(spelled).style(Style::Version)
}
