//! `stats`, `compact`, `verify` and `backup`.

use std::path::PathBuf;

use annals::IndexKind;
use annals::api::{BackupRow, Field, Row, StatsRow, VerifyRow};
use clap::builder::{PossibleValuesParser, TypedValueParser};

use crate::failure::{Failure, Outcome, Result};
use crate::output::progress::spinner;
use crate::output::{self, Cell, Output, text};
use crate::store_path::StorePath;

pub fn index_kinds() -> impl TypedValueParser<Value = IndexKind> {
    let names = IndexKind::ALL.iter().map(|kind| kind.as_str());
    PossibleValuesParser::new(names).try_map(|name| name.parse())
}

/// Show the store's sizes, and how much is not indexed yet
///
/// Its commit is the number of the last transaction, which `export --after-commit` takes. It has
/// nothing to do with the commits of git.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  annals stats notes.annals --json")]
pub struct Stats {
    #[command(flatten)]
    store: StorePath,
}

impl Stats {
    pub fn run(self, out: &mut Output) -> Result {
        let row = StatsRow::of(&self.store.open_to_read()?)?;
        if out.wants_fields() {
            out.row(&row)?;
            return Ok(Outcome::Success);
        }
        for (name, field) in row.fields() {
            let (label, value) = match (name, field) {
                // It is not git's kind of commit.
                ("commit", Field::Number(number)) => {
                    ("last commit (transaction)".to_owned(), number.to_string())
                }
                (_, Field::Number(number)) => match name.strip_suffix("_bytes") {
                    Some(part) => (format!("{} size", part.replace('_', "-")), text::size(number)),
                    None => (name.replace('_', " "), text::number(number)),
                },
                (_, Field::Text(word)) => (name.to_owned(), text::escape(word)),
                _ => continue,
            };
            out.cells([Cell::text(label), Cell::number(value)])?;
        }
        Ok(Outcome::Success)
    }
}

/// Index everything, merge the segments, and return free space
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  annals compact notes.annals
  annals compact notes.annals --index grammar")]
pub struct Compact {
    #[command(flatten)]
    store: StorePath,
    /// Rebuild with this kind of index, which the store remembers
    #[arg(long, value_name = "KIND", value_parser = index_kinds())]
    index: Option<IndexKind>,
}

impl Compact {
    pub fn run(self, out: &mut Output) -> Result {
        let store = self.store.open_to_write()?;
        let size = || store.stats().map(|stats| text::size(stats.log_bytes + stats.index_bytes));
        let before = size()?;
        let bar = spinner("compacting");
        let compacted = self.index.map_or_else(|| store.compact(), |kind| store.compact_as(kind));
        bar.finish_and_clear();
        compacted?;
        if !store.reclaim_space()? {
            output::warn("the log keeps its free space, because another process is reading it");
        }
        let after = size()?;
        store.close()?;
        if !out.wants_fields() {
            out.say(format_args!("compacted from {before} to {after}"))?;
        }
        Ok(Outcome::Success)
    }
}

/// Check every byte in use
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  annals verify notes.annals
  annals verify notes.annals --repair")]
pub struct Verify {
    #[command(flatten)]
    store: StorePath,
    /// Rebuild damaged and missing segments from the log
    #[arg(long)]
    repair: bool,
}

impl Verify {
    pub fn run(self, out: &mut Output) -> Result {
        let bar = spinner("verifying");
        let store =
            if self.repair { self.store.open_to_write() } else { self.store.open_to_read() };
        let row = store.and_then(|store| Ok(VerifyRow::of(&store, self.repair)?));
        bar.finish_and_clear();
        let row = row?;

        let found = &row.found;
        let damaged = found.damage.len() as u64;
        if out.wants_fields() {
            out.row(&row)?;
        } else if damaged == 0 {
            let versions = text::count(found.versions, "version");
            let segments = text::count(found.segments, "segment");
            out.say(format_args!("checked {versions} and {segments}: no damage"))?;
        } else if self.repair {
            out.say(format_args!("repaired {}; nothing was lost", text::count(damaged, "file")))?;
        }
        if self.repair || damaged == 0 {
            return Ok(Outcome::Success);
        }
        found.damage.iter().for_each(output::tell);
        Err(Failure::error(format!("found damage in {}", text::count(damaged, "file"))))
    }
}

/// Copy the store, also while it is in use
///
/// The copy is a store of its own. To restore it, use it in the original's place.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  annals backup notes.annals /mnt/backup/notes.annals")]
pub struct Backup {
    #[command(flatten)]
    store: StorePath,
    /// A new or empty folder
    #[arg(value_name = "DEST", value_hint = clap::ValueHint::DirPath)]
    destination: PathBuf,
}

impl Backup {
    pub fn run(self, out: &mut Output) -> Result {
        let store = self.store.open_to_read()?;
        let bar = spinner("copying");
        let copied = store.backup(&self.destination);
        bar.finish_and_clear();
        let commit = copied?;
        let sentence =
            format!("copied all up to commit {commit} to {}", self.destination.display());
        out.report(&BackupRow(commit), sentence)?;
        Ok(Outcome::Success)
    }
}
