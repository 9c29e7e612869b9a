//! `log` and `keys`.

use annals::api::{self, LogRow, Question};
use annals::{DocumentInfo, Snapshot, State, Version, VersionInfo};

use crate::described::Described;
use crate::failure::{Outcome, Result};
use crate::output::{Cell, Output, Style, about, text};
use crate::reading::{Reading, print_rows, with_warnings};

/// List a document's versions by number, or all versions, newest first
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  annals log notes.annals todo
  annals log code.annals src/main.rs --follow
  annals log wiki.annals --since '2 days ago' --limit 20")]
pub struct Log {
    #[command(flatten)]
    reading: Reading,
    #[command(flatten)]
    question: Described<api::Log>,
}

impl Log {
    pub fn run(mut self, out: &mut Output) -> Result {
        self.question.check()?;
        let snapshot = &self.reading.snapshot_for(&mut *self.question)?;
        let headings = ["key", "version", "parent", "commit", "date", "author", "size", ""];
        out.headings(if self.question.shows_key() { &headings } else { &headings[1..] });
        out.page();
        with_warnings(&self.question.filters, snapshot, || {
            self.reading.timed(|| {
                let rows = self.question.answer(snapshot)?;
                print_rows(out, rows, |out, row| self.print(out, snapshot, &row))
            })
        })?;
        Ok(Outcome::Success)
    }

    fn print(&self, out: &mut Output, snapshot: &Snapshot, row: &LogRow) -> Result<()> {
        let LogRow { key, info, reverts_to, shows_key, .. } = row;
        let is_former_key = self.question.document.as_ref().is_some_and(|asked| asked != key);
        let is_head = !is_former_key && snapshot.head(key)? == Some(info.version);
        let version = format!("{}{}", if is_head { "* " } else { "" }, info.version);
        let size = match info.state {
            State::Present => Cell::number(text::number(info.size)),
            state => Cell::number(state).style(Style::Removed),
        };
        let mut cells = Vec::from_iter(shows_key.then(|| Cell::key(key)));
        cells.extend([
            Cell::number(version).style(Style::Version),
            parents(info, reverts_to.filter(|_| out.is_for_people())),
        ]);
        if out.is_for_people() {
            cells.extend(about::cells(info.time, &info.meta));
            cells.extend([size, about::summary(&info.meta)]);
        } else {
            cells.extend([Cell::time(info.time), size, about::items(&info.meta)]);
        }
        out.cells(cells)
    }
}

/// A merge shows as `7+12`, and a revert as `7, back to 5`.
fn parents(info: &VersionInfo, reverts_to: Option<Version>) -> Cell {
    let first = info.parent.map_or_else(|| "-".to_owned(), |parent| parent.to_string());
    let all = info.merges.iter().fold(first, |all, merged| format!("{all}+{merged}"));
    match reverts_to {
        Some(restored) => Cell::number(format!("{all}, back to {restored}")),
        None => Cell::number(all),
    }
}

/// List the documents, deleted ones too
#[derive(clap::Args)]
#[command(after_help = "Example:\n  annals keys code.annals --prefix src/")]
pub struct Keys {
    #[command(flatten)]
    reading: Reading,
    #[command(flatten)]
    question: Described<api::Keys>,
}

impl Keys {
    pub fn run(mut self, out: &mut Output) -> Result {
        let snapshot = &self.reading.snapshot_for(&mut *self.question)?;
        out.page();
        out.headings(&["key", "versions", "head", ""]);
        self.reading.timed(|| {
            let rows = self.question.answer(snapshot)?;
            print_rows(out, rows, |out, document| print_document(out, snapshot, &document))
        })?;
        Ok(Outcome::Success)
    }
}

fn print_document(out: &mut Output, snapshot: &Snapshot, document: &DocumentInfo) -> Result<()> {
    let DocumentInfo { key, versions, head, .. } = document;
    let mut cells = [Cell::key(key), Cell::number(versions), Cell::number("-"), Cell::default()];
    if let Some(head) = *head {
        cells[2] = Cell::number(head);
        if let Some(info) = snapshot.version(key, head)?.filter(|it| it.state != State::Present) {
            cells[3] = Cell::text(info.state).style(Style::Removed);
        }
    }
    out.cells(cells)
}
