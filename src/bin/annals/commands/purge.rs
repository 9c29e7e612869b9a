//! `purge`.

use std::io::{self, IsTerminal, Write};

use annals::api::{PurgeRow, parse};
use annals::{DocumentMatch, Query, Snapshot, Timestamp, VersionRange};

use crate::failure::{Failure, Outcome, Result};
use crate::output::progress::spinner;
use crate::output::{self, Cell, Output, Style, text};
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
       annals purge [OPTIONS] <STORE> <--before <TIME>|--keep <N>|--containing <PATTERN>>")]
#[command(after_help = "\
Examples:
  annals purge notes.annals diary.md
  annals purge notes.annals config.toml --versions 3..7
  annals purge notes.annals --containing 'hunter2' --with-meta --dry-run
  annals purge notes.annals --keep 10
  annals purge notes.annals --before 2020-01-01 --yes")]
pub struct Purge {
    #[command(flatten)]
    store: StorePath,
    /// Only this document
    #[arg(group = "what")]
    key: Option<Bytes>,
    /// Only these versions of KEY, both ends included
    #[arg(long, value_name = "A..B", value_parser = parse::versions, requires = "key")]
    versions: Option<VersionRange>,
    /// Only versions from before this time, and no heads
    #[arg(long, group = "what", value_name = "TIME", allow_negative_numbers = true)]
    #[arg(value_parser = values::time_to_erase_before)]
    before: Option<Timestamp>,
    /// Only versions other than each document's N newest, and no heads
    #[arg(long, group = "what", value_name = "N")]
    keep: Option<u64>,
    /// Only versions whose text holds these exact bytes
    #[arg(long, group = "what", value_name = "PATTERN", allow_hyphen_values = true)]
    containing: Option<Bytes>,
    /// With --containing: also the versions whose metadata holds them, such as a commit's subject
    #[arg(long, requires = "containing")]
    with_meta: bool,
    /// Do not ask first
    #[arg(long, short)]
    yes: bool,
    /// Only list the versions that would be erased
    #[arg(long, short = 'n')]
    dry_run: bool,
}

impl Purge {
    pub fn run(self, out: &mut Output) -> Result {
        let purge = self.conditions();
        if self.dry_run {
            let snapshot = self.store.open_to_read()?.snapshot()?;
            list(out, snapshot.versions_to_purge(&purge)?)?;
            self.warn_of_what_stays(&snapshot, &purge)?;
            return Ok(Outcome::Success);
        }

        // Opened first, so that nobody commits between the question and the purge.
        let store = self.store.open_to_write()?;
        self.warn_of_what_stays(&store.snapshot()?, &purge)?;
        if !self.yes {
            let count = store.snapshot()?.would_purge(&purge)?;
            confirm(&self.describe(count), count)?;
        }
        let bar = spinner("purging");
        let purged = store.purge(&purge);
        bar.finish_and_clear();
        let count = purged?;
        out.report(
            &PurgeRow::Purged(count),
            format_args!("purged {}", text::count(count, "version")),
        )?;
        Ok(Outcome::Success)
    }

    fn conditions(&self) -> annals::Purge {
        let mut purge = annals::Purge::new();
        if let Some(key) = &self.key {
            purge = purge.key(key);
        }
        if let Some(range) = self.versions {
            purge = purge.versions(range);
        }
        if let Some(count) = self.keep {
            purge = purge.keep(count);
        }
        if let Some(time) = self.before {
            purge = purge.before(time);
        }
        if let Some(pattern) = &self.containing {
            purge = purge.containing(Query::literal(pattern));
            if self.with_meta {
                purge = purge.in_metadata(pattern);
            }
        }
        purge
    }

    /// A secret may also stand where `--containing` does not look.
    fn warn_of_what_stays(&self, snapshot: &Snapshot, purge: &annals::Purge) -> Result<()> {
        let Some(pattern) = &self.containing else { return Ok(()) };
        if !self.with_meta {
            let with_meta = snapshot.would_purge(&purge.clone().in_metadata(pattern))?;
            if let more @ 1.. = with_meta - snapshot.would_purge(purge)? {
                output::warn(format_args!(
                    "the pattern stays in the metadata of {}, where only --with-meta erases it",
                    text::count(more, "more version")
                ));
            }
        }
        let finder = memchr::memmem::Finder::new(&**pattern);
        for document in snapshot.documents("")? {
            let key = document?.key;
            if finder.find(&key).is_some() {
                output::warn(format_args!(
                    "the pattern stays in keys such as {}; a key goes only with its whole document",
                    text::quote(&key)
                ));
                break;
            }
        }
        Ok(())
    }

    fn describe(&self, count: u64) -> String {
        let mut versions = text::count(count, "version");
        // It shows how the time was read, while a mistake can still be undone.
        versions.extend(self.before.map(|time| format!(" from before {time}")));
        match &self.key {
            Some(key)
                if (self.versions, self.before, self.keep) == (None, None, None)
                    && self.containing.is_none() =>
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

fn list(out: &mut Output, documents: Vec<DocumentMatch>) -> Result<()> {
    if !out.wants_fields() {
        for DocumentMatch { key, ranges, .. } in &documents {
            out.cells([Cell::key(key), Cell::text(text::ranges(ranges)).style(Style::Version)])?;
        }
        out.end_table()?;
    }
    let row = PurgeRow::WouldPurge(documents);
    out.report(&row, format_args!("would purge {}", text::count(row.count(), "version")))
}
