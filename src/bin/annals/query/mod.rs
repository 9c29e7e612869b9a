//! The query commands, and what they share: their options, and the loop over a batch.

mod batch;
pub mod changes;
pub mod count;
mod excerpt;
pub mod grep;
pub mod locate;
mod patterns;
pub mod search;
mod strip;
mod summary;
pub mod top;
pub mod trend;

use std::io::{self, IsTerminal};
use std::path::PathBuf;

use annals::{Matches, Query, Snapshot};

use crate::failure::{Failure, Outcome, Result};
use crate::filters::Filters;
use crate::hints;
use crate::output::{self, Output};
use crate::store_path::StorePath;
use crate::values::Bytes;

#[derive(clap::Args)]
pub struct QueryArgs {
    #[command(flatten)]
    store: StorePath,
    /// The text to find
    #[arg(required_unless_present_any = ["batch", "regexp"])]
    pattern: Option<Bytes>,
    /// Instead of PATTERN: one that may start with a dash; if repeated, any of them
    #[arg(short = 'e', long, value_name = "P", allow_hyphen_values = true)]
    regexp: Vec<Bytes>,
    /// Instead of PATTERN, run a query for each line of a file; - is standard input
    #[arg(long, value_name = "FILE")]
    batch: Option<PathBuf>,
    /// With --batch, end each answer with a line of JSON that has "done" or "error", and go on
    #[arg(long, requires = "batch")]
    end_marks: bool,
    /// Stop after N rows (of each query, in a batch)
    #[arg(long, value_name = "N")]
    limit: Option<usize>,
    #[command(flatten)]
    patterns: patterns::PatternOptions,
    #[command(flatten)]
    filters: Filters,
}

/// One query, ready to be answered.
struct Asked<'a> {
    args: &'a QueryArgs,
    snapshot: &'a Snapshot,
    patterns: &'a [Bytes],
}

impl Asked<'_> {
    /// Without the filters.
    fn query(&self) -> Result<Query> {
        self.args.patterns.query(self.patterns)
    }

    fn matches(&self) -> Result<Matches<'_>> {
        Ok(self.snapshot.search(&self.args.filters.apply(self.query()?))?)
    }

    fn limit(&self) -> usize {
        self.args.limit.unwrap_or(usize::MAX)
    }

    /// Prints rows up to the limit, and asks for none past it. Says whether there were any.
    fn print<T, E>(
        &self,
        rows: impl IntoIterator<Item = std::result::Result<T, E>>,
        mut print: impl FnMut(T) -> Result<()>,
    ) -> Result<bool>
    where
        Failure: From<E>,
    {
        rows.into_iter().take(self.limit()).try_fold(false, |_, row| print(row?).map(|()| true))
    }
}

impl QueryArgs {
    /// Calls `answer` for the pattern, or for each in the batch. It says whether anything matched.
    fn run(
        &self,
        out: &mut Output,
        mut answer: impl FnMut(&Asked, &mut Output) -> Result<bool>,
    ) -> Result {
        let patterns = if self.regexp.is_empty() { self.pattern.as_slice() } else { &self.regexp };
        self.patterns.check(patterns.len().max(1))?;
        self.filters.check()?;
        if self.pattern.is_some() && !self.regexp.is_empty() {
            return Err(Failure::error(
                "-e takes the place of PATTERN; give each with -e, and choose keys with --prefix or -g",
            ));
        }
        if !patterns.is_empty() && self.batch.is_some() {
            return Err(Failure::error(
                "--batch takes the place of PATTERN; give only one of them",
            ));
        }
        let snapshot = &self.store.snapshot()?;
        self.filters.warn_of_unknown_keys(snapshot)?;
        if self.batch.as_ref().is_none_or(|file| file != "-") {
            out.page();
        }
        let mut ask = |patterns: &[Bytes], out: &mut Output| {
            answer(&Asked { args: self, snapshot, patterns }, out)
        };
        let found = match &self.batch {
            Some(file) => batch::run(file, self.end_marks, out, |it, out| ask(&[it.into()], out))?,
            None => ask(patterns, out)?,
        };
        if !found {
            self.filters.warn_of_idle_filters(snapshot)?;
            let is_literal = !self.patterns.regex && !self.patterns.fixed_strings;
            if is_literal
                && io::stderr().is_terminal()
                && patterns.iter().any(|it| hints::looks_like_a_regex(it))
            {
                output::tell("no match for that exact text; if it is a regular expression, add -E");
            }
        }
        Ok(Outcome::of_match(found))
    }
}
