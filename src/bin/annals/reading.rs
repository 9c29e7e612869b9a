//! What all commands share that ask a question: the store, the timeout and the warnings.

use std::time::Duration;

use annals::api::{Filters, Parameters, Row};
use annals::{Cancellation, Snapshot};

use crate::failure::{Failure, Result};
use crate::output::{self, Output};
use crate::store_path::StorePath;
use crate::values;

#[derive(clap::Args)]
pub struct Reading {
    #[command(flatten)]
    store: StorePath,
    /// With a folder of a git repository as the store: only the files below it
    #[arg(long, overrides_with = "here")]
    here: bool,
    /// Fail if a query takes longer; bringing a repository's store up to date does not count
    #[arg(long, value_name = "SECONDS", value_parser = values::duration, help_heading = "Resources")]
    timeout: Option<Duration>,
}

impl Reading {
    /// Opens the store, and turns the question's paths into its keys.
    pub fn snapshot_for<P: Parameters>(&self, question: &mut P) -> Result<Snapshot> {
        let (snapshot, folder) = self.store.snapshot_and_folder()?;
        match folder {
            Some(folder) if self.here => folder.confine(question)?,
            Some(folder) => folder.resolve(question, &snapshot)?.iter().for_each(output::warn),
            None if self.here => {
                return Err(Failure::error(
                    "--here needs a folder of a git repository as the store; choose keys with --prefix",
                ));
            }
            None => {}
        }
        Ok(snapshot)
    }

    /// Runs one query within the timeout.
    pub fn timed<T>(&self, query: impl FnOnce() -> Result<T>) -> Result<T> {
        match self.timeout {
            Some(timeout) => {
                let cancellation = Cancellation::after(timeout);
                cancellation.check()?;
                cancellation.run(query)
            }
            None => query(),
        }
    }
}

/// Runs `answer`, which says whether it found anything, and warns of filters that let nothing through.
pub fn with_warnings(
    filters: &Filters,
    snapshot: &Snapshot,
    answer: impl FnOnce() -> Result<bool>,
) -> Result<bool> {
    filters.warnings(snapshot)?.iter().for_each(output::warn);
    let found = answer()?;
    if !found {
        filters.warnings_if_empty(snapshot)?.iter().for_each(output::warn);
    }
    Ok(found)
}

/// Prints rows as JSON or CSV, or else through `as_text`. Says whether there were any.
pub fn print_rows<R: Row>(
    out: &mut Output,
    rows: impl IntoIterator<Item = annals::Result<R>>,
    mut as_text: impl FnMut(&mut Output, R) -> Result<()>,
) -> Result<bool> {
    let mut found = false;
    for row in rows {
        let row = row?;
        found = true;
        if out.is_quiet() {
            break;
        } else if out.wants_fields() {
            out.row(&row)?;
        } else {
            as_text(out, row)?;
        }
    }
    Ok(found)
}
