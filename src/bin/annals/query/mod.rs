//! The commands that search for a pattern, and what they share: where the patterns come from.

pub mod changes;
pub mod count;
mod excerpt;
pub mod grep;
pub mod locate;
mod pattern_files;
pub mod search;
mod strip;
pub mod top;
pub mod trend;

use std::io::{self, IsTerminal};
use std::path::PathBuf;

use annals::Snapshot;
use annals::api::{Find, KeyRow, Question, View};

use crate::described::Described;
use crate::failure::{Failure, Outcome, Result};
use crate::output::{self, Cell, Output};
use crate::reading::{Reading, with_warnings};

#[derive(clap::Args)]
pub struct QueryArgs<V: View> {
    #[command(flatten)]
    reading: Reading,
    #[command(flatten)]
    question: Described<Find<V>>,
    /// Instead of PATTERN: any line of a file, as in ripgrep; - is standard input; may be repeated
    #[arg(short, long, value_name = "FILE", help_heading = "Patterns")]
    file: Vec<PathBuf>,
    /// Instead of PATTERN, run a query for each line of a file; - is standard input
    #[arg(long, value_name = "FILE")]
    batch: Option<PathBuf>,
    /// With --batch, end each answer with a line of JSON that has "done" or "error", and go on
    #[arg(long, requires = "batch", conflicts_with = "quiet")]
    end_marks: bool,
    /// Print nothing, and stop at the first match; the exit status tells whether there was one
    #[arg(short, long, overrides_with = "quiet")]
    quiet: bool,
}

impl<V: View> QueryArgs<V> {
    /// Calls `answer` for the pattern, or for each in the batch. It says whether anything matched.
    fn run(
        mut self,
        out: &mut Output,
        mut answer: impl FnMut(&Find<V>, &Snapshot, &mut Output) -> Result<bool>,
    ) -> Result {
        self.complete_question(out)?;
        self.question.check()?;
        let snapshot = &self.reading.snapshot_for(&mut *self.question)?;
        if self.quiet {
            out.be_quiet();
        } else if self.batch.as_ref().is_none_or(|file| file != "-") {
            out.page();
        }
        let filters = self.question.criteria.filters.clone();
        let found = with_warnings(&filters, snapshot, || match &self.batch {
            None => self.reading.timed(|| answer(&self.question, snapshot, out)),
            Some(file) => pattern_files::run_batch(file, self.end_marks, out, |pattern, out| {
                self.question.criteria.patterns.pattern = Some(pattern.to_vec());
                self.reading.timed(|| answer(&self.question, snapshot, out))
            }),
        })?;
        let may_hint = !found && !self.quiet && self.batch.is_none() && io::stderr().is_terminal();
        if may_hint && self.question.criteria.patterns.may_be_meant_as_regex() {
            output::tell("no match for that exact text; if it is a regular expression, add -E");
        }
        Ok(Outcome::of_match(found))
    }

    /// Adds the patterns that come from files.
    fn complete_question(&mut self, out: &Output) -> Result<()> {
        let patterns = &mut self.question.criteria.patterns;
        if self.batch.is_some() {
            if patterns.main().next().is_some() || !self.file.is_empty() {
                return Err(Failure::error(
                    "--batch takes the place of PATTERN; give only one of them",
                ));
            }
            if self.end_marks && out.is_csv() {
                return Err(Failure::error(
                    "--end-marks are lines of JSON; give --json, not --csv",
                ));
            }
            // It stands for each line of the batch while the question is checked.
            patterns.pattern = Some(Vec::new());
        } else if !self.file.is_empty() {
            patterns.pattern_lines = Some(pattern_files::read_lists(&self.file)?);
        }
        Ok(())
    }
}

/// A row of `-l` or `-c`.
fn print_key(out: &mut Output, row: &KeyRow) -> Result<()> {
    out.cells([Cell::key(&row.key)].into_iter().chain(row.count.map(Cell::number)))
}
