//! `diff` and `show`.

use annals::State;
use annals::api::{self, Question, ShowRow};

use crate::described::Described;
use crate::failure::{Outcome, Result};
use crate::output::{Cell, Output, Style, text};
use crate::reading::{Reading, print_rows};

/// A value of `show` is not wrapped to fewer columns than this.
const LEAST_ROOM: usize = 20;

/// Print a unified diff between two versions, or of one from its parent
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  annals diff notes.annals todo 1 2
  annals diff code.annals src/main.rs 7 --git | git apply")]
pub struct Diff {
    #[command(flatten)]
    reading: Reading,
    #[command(flatten)]
    question: Described<api::Diff>,
}

impl Diff {
    pub fn run(mut self, out: &mut Output) -> Result {
        let snapshot = self.reading.snapshot_for(&mut *self.question)?;
        let diff = self.reading.timed(|| Ok(self.question.bytes(&snapshot)?))?;
        out.page();
        out.diff(&diff, |_| Vec::new())?;
        Ok(Outcome::Success)
    }
}

/// Show a version's metadata, and its diff from its parent
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  annals show notes.annals todo --version 7
  annals show . src/main.rs --rev 1f3a9c")]
pub struct Show {
    #[command(flatten)]
    reading: Reading,
    #[command(flatten)]
    question: Described<api::Show>,
}

impl Show {
    pub fn run(mut self, out: &mut Output) -> Result {
        self.question.check()?;
        let snapshot = self.reading.snapshot_for(&mut *self.question)?;
        self.reading.timed(|| print_rows(out, self.question.answer(&snapshot)?, print_version))?;
        Ok(Outcome::Success)
    }
}

fn print_version(out: &mut Output, ShowRow { key, info, patch, .. }: ShowRow) -> Result<()> {
    let parents: Vec<String> = info.parents().iter().map(|it| it.to_string()).collect();
    let mut items = vec![
        ("key", text::escape(&key)),
        ("version", info.version.to_string()),
        ("parents", if parents.is_empty() { "none".into() } else { parents.join(", ") }),
        ("time", text::to_the_second(info.time)),
        match info.state {
            State::Present => ("size", text::count(info.size, "byte")),
            state => ("state", state.to_string()),
        },
    ];
    items.extend(info.meta.iter().map(|(name, value)| (&name[..], text::escape(value.as_bytes()))));

    let label = |name: &str| Cell::text(text::escape(name.as_bytes())).style(Style::Faint);
    let margin = items.iter().map(|(name, _)| label(name).width() + 2).max().unwrap_or(0);
    let room = if out.is_for_people() {
        out.width().saturating_sub(margin).max(LEAST_ROOM)
    } else {
        usize::MAX
    };
    out.page();
    for (name, value) in items {
        for (index, line) in Cell::text(value).wrapped(room).into_iter().enumerate() {
            out.cells([label(if index == 0 { name } else { "" }), line])?;
        }
    }
    if let Some(patch) = patch.filter(|patch| !patch.is_empty()) {
        out.free_line(Cell::default())?;
        out.diff(&patch, |_| Vec::new())?;
    }
    Ok(())
}
