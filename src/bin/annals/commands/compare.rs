//! `diff` and `blame`.

use std::collections::btree_map::{BTreeMap, Entry};

use annals::{State, Version};

use super::read::{VersionChoice, document, why_no_text};
use crate::failure::{Outcome, Result};
use crate::output::{Cell, Output, Style, text};
use crate::store_path::StorePath;
use crate::values::{self, Bytes};

/// Print a unified diff between two versions
#[derive(clap::Args)]
#[command(after_help = "Example:\n  annals diff notes.annals todo 1 2")]
pub struct Diff {
    #[command(flatten)]
    store: StorePath,
    /// The document
    key: Bytes,
    /// The old version
    #[arg(value_parser = values::version)]
    a: Version,
    /// The new version
    #[arg(value_parser = values::version)]
    b: Version,
}

impl Diff {
    pub fn run(self, out: &mut Output) -> Result {
        let snapshot = self.store.snapshot()?;
        document(&snapshot, &self.key)?;
        let Some(diff) = snapshot.diff(&self.key, self.a, self.b)? else {
            let state = |version| Ok(snapshot.version(&self.key, version)?.map(|info| info.state));
            let states: annals::Result<_> = state(self.a).and_then(|a| Ok((a, state(self.b)?)));
            let culprit = match states? {
                (Some(State::Present), _) | (Some(State::Deleted), None) => self.b,
                (Some(State::Deleted), Some(State::Withheld | State::Purged)) => self.b,
                _ => self.a,
            };
            return Err(why_no_text(&snapshot, &self.key, culprit));
        };
        // `patch` needs the exact bytes.
        if !out.is_for_people() {
            out.bytes(&diff)?;
            return Ok(Outcome::Success);
        }
        for (index, line) in diff.split_inclusive(|&byte| byte == b'\n').enumerate() {
            let style = match line {
                _ if index < 2 => Style::Heading,
                [b'@', ..] => Style::Version,
                [b'+', ..] => Style::Added,
                [b'-', ..] => Style::Removed,
                _ => Style::Plain,
            };
            let line = text::escape(line.strip_suffix(b"\n").unwrap_or(line));
            out.cells([Cell::text(line).style(style)])?;
        }
        Ok(Outcome::Success)
    }
}

/// Show since which version each line has been there
#[derive(clap::Args)]
#[command(after_help = "Example:\n  annals blame notes.annals todo --version 7")]
pub struct Blame {
    #[command(flatten)]
    store: StorePath,
    /// The document
    key: Bytes,
    #[command(flatten)]
    choice: VersionChoice,
}

impl Blame {
    pub fn run(self, out: &mut Output) -> Result {
        let snapshot = self.store.snapshot()?;
        let version = self.choice.resolve(&snapshot, &self.key)?;
        let lines = snapshot.blame(&self.key, version)?;
        let mut dates = BTreeMap::new();
        out.headings(&["since", "date", "line", ""]);
        for line in lines.ok_or_else(|| why_no_text(&snapshot, &self.key, version))? {
            if out.is_json() {
                let row = out.row().number("number", line.number).bytes("line", &line.line);
                row.number("since", line.since.get()).end()?;
                continue;
            }
            let date = match dates.entry(line.since) {
                Entry::Occupied(known) => known.into_mut(),
                Entry::Vacant(new) => {
                    let info = snapshot.version(&self.key, line.since)?;
                    new.insert(info.map(|info| text::date(info.time)).unwrap_or_default())
                }
            };
            out.cells([
                Cell::version(line.since),
                Cell::text(date).style(Style::Faint),
                Cell::number(line.number).style(Style::Faint),
                Cell::text(text::escape(&line.line)),
            ])?;
        }
        Ok(Outcome::Success)
    }
}
