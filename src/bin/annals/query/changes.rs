//! `changes`.

use std::cmp::Ordering;

use annals::api::{self, ChangeRow, Question};
use annals::{Change, Matches};

use super::QueryArgs;
use crate::failure::Result;
use crate::output::{Cell, Output, Style, about, text};
use crate::reading::print_rows;

/// List the versions in which a pattern's count changed, like `git log -S`
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  annals changes . retry_count -p --sort time
  annals changes code.annals 'retry_count' --since 2024-01-01
  annals changes code.annals 'retry_count' --key src/client.rs --follow")]
pub struct Changes {
    #[command(flatten)]
    query: QueryArgs<api::Changes>,
}

impl Changes {
    pub fn run(self, out: &mut Output) -> Result {
        self.query.run(out, |question, snapshot, out| {
            let mut matches = None;
            if question.view.patch {
                matches = Some(question.criteria.matches(snapshot)?);
            } else {
                out.headings(&["key", "version", "commit", "date", "author", "count", ""]);
            }
            print_rows(out, question.answer(snapshot)?, |out, row| {
                print_change(out, &row)?;
                match (&row.patch, &matches) {
                    (Some(hunks), Some(matches)) => print_hunks(out, hunks, matches),
                    _ => Ok(()),
                }
            })
        })
    }
}

fn print_change(out: &mut Output, row: &ChangeRow) -> Result<()> {
    let Change { ref key, version, time, before, after, .. } = row.change;
    let place = [Cell::key(key), Cell::version(version)];
    if out.is_for_people() {
        let style = match after.cmp(&before) {
            Ordering::Greater => Style::Added,
            Ordering::Less => Style::Removed,
            Ordering::Equal => Style::Faint,
        };
        let count = Cell::number(format_args!("{before}→{after}")).style(style);
        let rest = [count, about::summary(&row.meta)];
        return out.cells(place.into_iter().chain(about::cells(time, &row.meta)).chain(rest));
    }
    let story = ["author", "subject", "comment"].iter().filter_map(|&name| row.meta.get(name));
    let story: Vec<_> = story.map(|value| text::escape(value.as_bytes())).collect();
    out.cells(place.into_iter().chain([
        Cell::time(time),
        Cell::number(before),
        Cell::number(after),
        Cell::text(about::id(&row.meta)),
        Cell::text(story.join(": ")),
    ]))
}

fn print_hunks(out: &mut Output, hunks: &[u8], matches: &Matches) -> Result<()> {
    out.diff(hunks, |line| matches.highlights(line))?;
    out.free_line(Cell::default())?;
    out.end_table()
}
