//! `changes`.

use std::cmp::Ordering;
use std::collections::{HashMap, VecDeque};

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
            let mut rows = question.answer(snapshot)?;
            let joins_renames = out.is_for_people() && !question.view.follow;
            // Rows stream until the first half of a rename. Its other half may be any later row.
            let mut held = VecDeque::new();
            let joined = std::iter::from_fn(|| {
                if let Some(row) = held.pop_front() {
                    return Some(row);
                }
                match rows.next()? {
                    Ok(row) if joins_renames && is_half_of_a_rename(&row.change) => {
                        held = join_renames(std::iter::once(Ok(row)).chain(&mut rows));
                        held.pop_front()
                    }
                    row => Some(row),
                }
            });
            print_rows(out, joined, |out, row| {
                print_change(out, &row)?;
                match (&row.patch, &matches) {
                    (Some(hunks), Some(matches)) => print_hunks(out, hunks, matches),
                    _ => Ok(()),
                }
            })
        })
    }
}

fn is_half_of_a_rename(change: &Change) -> bool {
    change.renamed_from.is_some() || change.renamed_to.is_some()
}

/// Makes one row of the removal and the addition that a rename gives. It stands under the new key.
fn join_renames(
    rows: impl Iterator<Item = annals::Result<ChangeRow>>,
) -> VecDeque<annals::Result<ChangeRow>> {
    let mut rows = Vec::from_iter(rows.map(Some));
    // The places of the removals, by their old key, their new key and their time.
    let mut removals = HashMap::<_, VecDeque<usize>>::new();
    for (place, row) in rows.iter().enumerate() {
        if let Some(Ok(ChangeRow { change, .. })) = row
            && let Some(new_key) = &change.renamed_to
        {
            let rename = (change.key.clone(), new_key.clone(), change.time);
            removals.entry(rename).or_default().push_back(place);
        }
    }
    for place in 0..rows.len() {
        let Some(Ok(ChangeRow { change, .. })) = &rows[place] else { continue };
        let Some(old_key) = &change.renamed_from else { continue };
        let rename = (old_key.clone(), change.key.clone(), change.time);
        if let Some(other) = removals.get_mut(&rename).and_then(VecDeque::pop_front)
            && let Some(Ok(removal)) = rows[other].take()
            && let Some(Ok(addition)) = &mut rows[place]
        {
            addition.change.before = removal.change.before;
        }
    }
    rows.into_iter().flatten().collect()
}

/// The version's subject, after the other key if it is part of a rename.
fn summary(row: &ChangeRow) -> Cell {
    let note = match (&row.change.renamed_from, &row.change.renamed_to) {
        (Some(old_key), _) => format!("renamed from {}  ", text::escape(old_key)),
        (None, Some(new_key)) => format!("renamed to {}  ", text::escape(new_key)),
        (None, None) => return about::summary(&row.meta),
    };
    Cell::text(note).style(Style::Faint).then(about::summary(&row.meta))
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
        let rest = [count, summary(row)];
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
