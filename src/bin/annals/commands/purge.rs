//! `purge`.

use std::io::{self, IsTerminal, Write};

use annals::{Query, Timestamp, VersionRange};

use super::import::spinner;
use crate::failure::{Failure, Outcome, Result};
use crate::output::{Output, text};
use crate::store_path::StorePath;
use crate::values::{self, Bytes};

/// Erase versions for good
///
/// Their text and metadata leave all of the store's files; their numbers, parents and times stay.
/// A KEY alone erases the whole document, key included. Otherwise a version must meet every
/// condition given. Backups keep what they have.
#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("what").required(true).multiple(true))]
#[command(override_usage = "\
annals purge [OPTIONS] <STORE> <KEY>
       annals purge [OPTIONS] <STORE> <--before <TIME>|--containing <PATTERN>>")]
#[command(after_help = "\
Examples:
  annals purge notes.annals diary.md
  annals purge notes.annals config.toml --versions 3..7
  annals purge notes.annals --containing 'hunter2' --dry-run
  annals purge notes.annals --before 2020-01-01 --yes")]
pub struct Purge {
    #[command(flatten)]
    store: StorePath,
    /// Only this document
    #[arg(group = "what")]
    key: Option<Bytes>,
    /// Only these versions of KEY, both ends included
    #[arg(long, value_name = "A..B", value_parser = values::versions, requires = "key")]
    versions: Option<VersionRange>,
    /// Only versions from before this time, and no heads
    #[arg(long, group = "what", value_name = "TIME", allow_negative_numbers = true)]
    #[arg(value_parser = values::time)]
    before: Option<Timestamp>,
    /// Only versions whose text holds these exact bytes
    #[arg(long, group = "what", value_name = "PATTERN", allow_hyphen_values = true)]
    containing: Option<Bytes>,
    /// Do not ask first
    #[arg(long, short)]
    yes: bool,
    /// Only count the versions that would be erased
    #[arg(long, short = 'n')]
    dry_run: bool,
}

impl Purge {
    pub fn run(self, out: &mut Output) -> Result {
        let mut purge = annals::Purge::new();
        purge = self.key.iter().fold(purge, annals::Purge::key);
        purge = self.versions.into_iter().fold(purge, annals::Purge::versions);
        purge = self.before.into_iter().fold(purge, annals::Purge::before);
        purge = self.containing.iter().map(Query::literal).fold(purge, annals::Purge::containing);
        if self.dry_run {
            let count = self.store.snapshot()?.would_purge(&purge)?;
            return report(out, "would_purge", "would purge", count);
        }

        // Opened first, so that nobody commits between the question and the purge.
        let store = self.store.open_to_write()?;
        if !self.yes {
            let count = store.snapshot()?.would_purge(&purge)?;
            confirm(&self.describe(count), count)?;
        }
        let bar = spinner("purging");
        let purged = store.purge(&purge);
        bar.finish_and_clear();
        report(out, "purged", "purged", purged?)
    }

    fn describe(&self, count: u64) -> String {
        let mut versions = text::count(count, "version");
        // It shows how the time was read, while a mistake can still be undone.
        versions.extend(self.before.map(|time| format!(" from before {time}")));
        match &self.key {
            Some(key)
                if (self.versions, self.before) == (None, None) && self.containing.is_none() =>
            {
                format!("the document {} and its {versions}", text::quote(key))
            }
            Some(key) => format!("{versions} of {}", text::quote(key)),
            None => versions,
        }
    }
}

fn confirm(what: &str, count: u64) -> Result<()> {
    if !io::stdin().is_terminal() {
        return Err(Failure::error(format!(
            "this would erase {what} for good; add --yes to do it"
        )));
    }
    if count == 0 {
        return Ok(());
    }
    write!(io::stderr(), "Erase {what} for good? [y/N] ").map_err(Failure::error)?;
    let mut answer = String::new();
    io::stdin().read_line(&mut answer).map_err(Failure::io("standard input"))?;
    match answer.trim().to_lowercase().as_str() {
        "y" | "yes" => Ok(()),
        _ => Err(Failure::error("nothing was purged")),
    }
}

fn report(out: &mut Output, field: &str, verb: &str, count: u64) -> Result {
    match out.is_json() {
        true => out.row().number(field, count).end()?,
        false => out.say(format_args!("{verb} {}", text::count(count, "version")))?,
    }
    Ok(Outcome::Success)
}
