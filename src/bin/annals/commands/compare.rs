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
            let old = snapshot.version(&self.key, self.a)?.map(|info| info.state);
            let old_is_known = matches!(old, Some(State::Present | State::Deleted));
            let culprit = if old_is_known { self.b } else { self.a };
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
            let between_tabs = line.strip_suffix(b"\n").unwrap_or(line).split(|&b| b == b'\t');
            let line = between_tabs.map(text::escape).collect::<Vec<_>>().join("\t");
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
    /// Ignore merged parents, so that a line belongs to the merge that took it in
    #[arg(long)]
    first_parent: bool,
}

impl Blame {
    pub fn run(self, out: &mut Output) -> Result {
        let snapshot = self.store.snapshot()?;
        let version = self.choice.resolve(&snapshot, &self.key)?;
        let lines = match self.first_parent {
            true => snapshot.blame_first_parent(&self.key, version)?,
            false => snapshot.blame(&self.key, version)?,
        };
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
