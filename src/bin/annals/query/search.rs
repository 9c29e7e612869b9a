//! `search`.

use std::ops::RangeInclusive;

use annals::api::{self, Question, SearchRow};
use annals::{DocumentMatch, Frequencies, RootsMatch, Snapshot, Timestamp};

use super::{QueryArgs, print_key, strip};
use crate::failure::Result;
use crate::output::{Cell, Output, Style, text};
use crate::reading::print_rows;

/// Find which versions of which documents hold a pattern
///
/// On a terminal, a strip beside each document shows when the text was there, from the store's
/// earliest version to its latest.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  annals search wiki.annals 'dwarf planet' -i
  annals search code.annals 'BEGIN PRIVATE KEY' --gone")]
pub struct Search {
    #[command(flatten)]
    query: QueryArgs<api::Search>,
}

impl Search {
    pub fn run(self, out: &mut Output) -> Result {
        self.query.run(out, |question, snapshot, out| {
            let span = if out.is_for_people() { snapshot.time_span()? } else { None };
            print_rows(out, question.answer(snapshot)?, |out, row| match row {
                SearchRow::Document(row) => print_document(out, snapshot, span.as_ref(), &row),
                SearchRow::Roots(row) => print_roots(out, &row),
                SearchRow::Frequencies(row) => print_frequencies(out, &row),
                SearchRow::Key(row) => print_key(out, &row),
                row => out.row(&row),
            })
        })
    }
}

/// `span` is the store's time, if the rows get a strip.
fn print_document(
    out: &mut Output,
    snapshot: &Snapshot,
    span: Option<&RangeInclusive<Timestamp>>,
    found: &DocumentMatch,
) -> Result<()> {
    let key = Cell::key(&found.key);
    let ranges = Cell::text(text::ranges(&found.ranges)).style(Style::Version);
    let lifetimes = || snapshot.lifetimes(&found.key, &found.ranges);
    if let Some(span) = span {
        let lifetimes = lifetimes()?;
        out.cells([key, strip::strip(&lifetimes, span), strip::dates(&lifetimes), ranges])
    } else if out.is_long() {
        out.cells([key, ranges, strip::dates(&lifetimes()?)])
    } else {
        out.cells([key, ranges])
    }
}

fn print_roots(out: &mut Output, found: &RootsMatch) -> Result<()> {
    let roots: Vec<_> = found.roots.iter().map(ToString::to_string).collect();
    out.cells([Cell::key(&found.key), Cell::text(roots.join(", ")).style(Style::Version)])
}

fn print_frequencies(out: &mut Output, found: &Frequencies) -> Result<()> {
    let spell = |&(range, count)| format!("{} ({count})", text::ranges(&[range]));
    let runs: Vec<_> = found.runs.iter().map(spell).collect();
    out.cells([Cell::key(&found.key), Cell::text(runs.join(", ")).style(Style::Version)])
}
