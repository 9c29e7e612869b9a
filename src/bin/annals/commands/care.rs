//! `stats` and `compact`.

use annals::IndexKind;
use clap::builder::{PossibleValuesParser, TypedValueParser};

use super::import::spinner;
use crate::failure::{Outcome, Result};
use crate::output::{Cell, Output, text};
use crate::store_path::StorePath;

pub fn index_kinds() -> impl TypedValueParser<Value = IndexKind> {
    let names = IndexKind::ALL.iter().map(|kind| kind.as_str());
    PossibleValuesParser::new(names).try_map(|name| name.parse())
}

/// Show the store's sizes, and how much is not indexed yet
#[derive(clap::Args)]
#[command(after_help = "Example:\n  annals stats notes.annals --json")]
pub struct Stats {
    #[command(flatten)]
    store: StorePath,
}

impl Stats {
    pub fn run(self, out: &mut Output) -> Result {
        let store = self.store.open_to_read()?;
        let stats = store.stats()?;
        let numbers = [
            ("documents", stats.documents),
            ("versions", stats.versions),
            ("text_bytes", stats.text_bytes),
            ("log_bytes", stats.log_bytes),
            ("index_bytes", stats.index_bytes),
            ("segments", stats.segments),
            ("unindexed_versions", stats.unindexed_versions),
            ("scan_only_versions", stats.scan_only_versions),
            ("commit", store.snapshot()?.commit().get()),
        ];
        if out.is_json() {
            let row = numbers.into_iter().fold(out.row(), |row, (name, n)| row.number(name, n));
            row.field("index", stats.index.to_string()).end()?;
            return Ok(Outcome::Success);
        }
        for (name, number) in numbers {
            let (label, value) = match name.strip_suffix("_bytes") {
                Some(part) => (format!("{part} size"), text::size(number)),
                None => (name.replace('_', " "), text::number(number)),
            };
            out.cells([Cell::text(label), Cell::number(value)])?;
        }
        out.cells([Cell::text("index"), Cell::number(stats.index)])?;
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
        let after = size()?;
        store.close()?;
        if !out.is_json() {
            out.say(format_args!("compacted from {before} to {after}"))?;
        }
        Ok(Outcome::Success)
    }
}
