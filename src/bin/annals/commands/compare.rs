//! `diff` and `show`.

use annals::{State, Version};

use super::read::{VersionChoice, document, why_no_text};
use crate::failure::{Outcome, Result};
use crate::follow;
use crate::output::{Cell, Output, Style, about, text};
use crate::store_path::StorePath;
use crate::values::{self, Bytes};

/// Print a unified diff between two versions, or of one from its parent
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  annals diff notes.annals todo 1 2
  annals diff code.annals src/main.rs 7 --git | git apply")]
pub struct Diff {
    #[command(flatten)]
    store: StorePath,
    /// The document
    key: Bytes,
    /// The old version, or the only one
    #[arg(value_parser = values::version)]
    a: Version,
    /// The new version
    #[arg(value_parser = values::version)]
    b: Option<Version>,
    /// Write it as git does, with a/ and b/, for `git apply`
    #[arg(long)]
    git: bool,
}

impl Diff {
    pub fn run(self, out: &mut Output) -> Result {
        let (snapshot, key) = (self.store.snapshot()?, &self.key);
        document(&snapshot, key)?;
        let diff = match self.b {
            Some(new) => snapshot.compare((key, self.a), (key, new))?,
            None => snapshot.compare_with_parent(key, self.a)?,
        };
        let Some(diff) = diff else {
            let old = snapshot.version(key, self.a)?.map(|info| info.state);
            let old_is_known = matches!(old, Some(State::Present | State::Deleted));
            return Err(why_no_text(
                &snapshot,
                key,
                self.b.filter(|_| old_is_known).unwrap_or(self.a),
            ));
        };
        out.page();
        out.diff(&if self.git { diff.git() } else { diff.unified() }, |_| Vec::new())?;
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
    store: StorePath,
    /// The document
    key: Bytes,
    #[command(flatten)]
    choice: VersionChoice,
}

impl Show {
    pub fn run(self, out: &mut Output) -> Result {
        let (snapshot, key) = (self.store.snapshot()?, &self.key);
        let version = self.choice.resolve(&snapshot, key)?;
        let info =
            snapshot.version(key, version)?.ok_or_else(|| why_no_text(&snapshot, key, version))?;
        let diff = match follow::rename(&snapshot, key, &info)? {
            Some(rename) => snapshot.compare((rename.old_key, rename.last), (key, version))?,
            None => snapshot.compare_with_parent(key, version)?,
        };
        let patch = diff.map(|diff| diff.unified());
        if out.is_json() {
            let row = about::fields(out.row(), Some(key), &info);
            patch.iter().fold(row, |row, patch| row.bytes("patch", patch)).end()?;
            return Ok(Outcome::Success);
        }
        let parents: Vec<String> = info.parents().iter().map(|it| it.to_string()).collect();
        let own = [
            ("key", text::escape(key)),
            ("version", version.to_string()),
            ("parents", if parents.is_empty() { "none".into() } else { parents.join(", ") }),
            ("time", text::to_the_second(info.time)),
            match info.state {
                State::Present => ("size", text::count(info.size, "byte")),
                state => ("state", state.to_string()),
            },
        ];
        let meta =
            info.meta.iter().map(|(name, value)| (name.as_str(), text::escape(value.as_bytes())));
        let all: Vec<_> = own.into_iter().chain(meta).collect();
        let label = |name: &str| Cell::text(text::escape(name.as_bytes())).style(Style::Faint);
        let room = out
            .width()
            .saturating_sub(all.iter().map(|it| label(it.0).width() + 2).max().unwrap_or(0));
        out.page();
        for (name, value) in all {
            let lines = Cell::text(value).wrapped(if out.is_for_people() {
                room.max(20)
            } else {
                usize::MAX
            });
            for (index, line) in lines.into_iter().enumerate() {
                out.cells([label(if index == 0 { name } else { "" }), line])?;
            }
        }
        if let Some(patch) = patch.filter(|patch| !patch.is_empty()) {
            out.free_line(Cell::default())?;
            out.diff(&patch, |_| Vec::new())?;
        }
        Ok(Outcome::Success)
    }
}
