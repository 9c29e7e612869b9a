//! `export` and `checkout`.

use std::path::PathBuf;

use annals::api::{self, CheckoutRow};
use annals::{CommitId, Timestamp, export};

use crate::failure::{Outcome, Result};
use crate::output::{self, Output, text};
use crate::store_path::StorePath;
use crate::values::{self, Bytes};

/// Print every version as JSON Lines, which `import` reads back
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  annals export notes.annals | zstd --long > notes.jsonl.zst
  annals export notes.annals --after-commit 120")]
pub struct Export {
    #[command(flatten)]
    store: StorePath,
    /// Only what has happened since this commit, for a copy to follow; `stats` shows the latest
    #[arg(long, value_name = "N", default_value_t = 0, hide_default_value = true)]
    after_commit: u64,
}

impl Export {
    pub fn run(self, out: &mut Output) -> Result {
        let (snapshot, after) = (self.store.snapshot()?, CommitId::new(self.after_commit));
        if after > snapshot.commit() {
            output::warn(format_args!(
                "the store has no commit {after}; its last is {}",
                snapshot.commit()
            ));
        }
        export::json_lines(&snapshot, after, out.writer())?;
        Ok(Outcome::Success)
    }
}

/// Write the documents as files
#[derive(clap::Args)]
#[command(after_help = "Example:\n  annals checkout code.annals last-year --at 2024-01-01")]
pub struct Checkout {
    #[command(flatten)]
    store: StorePath,
    /// A new or empty folder
    #[arg(value_hint = clap::ValueHint::DirPath)]
    folder: PathBuf,
    /// The documents as of this time [default: their heads]
    #[arg(long, value_name = "TIME", allow_negative_numbers = true)]
    #[arg(value_parser = values::time)]
    at: Option<Timestamp>,
    /// Only keys that start with this
    #[arg(long, value_name = "P")]
    prefix: Option<Bytes>,
}

impl Checkout {
    pub fn run(self, out: &mut Output) -> Result {
        let mut checkout = export::Checkout::new().prefix(self.prefix.unwrap_or_default());
        if let Some(time) = self.at {
            checkout = checkout.at(time);
        }
        let snapshot = self.store.snapshot()?;
        if let Some(time) = self.at {
            api::warning_if_before_all(&snapshot, time)?.iter().for_each(output::warn);
        }
        let written = checkout.run(&snapshot, &self.folder)?;
        if out.wants_fields() {
            out.row(&CheckoutRow::new(written, checkout.unknown(&snapshot)?.len() as u64))?;
        } else {
            out.say(format_args!("wrote {}", text::count(written, "file")))?;
        }
        Ok(Outcome::Success)
    }
}
