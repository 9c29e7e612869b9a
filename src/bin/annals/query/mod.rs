//! The query commands, and what they share: their options, and the loop over a batch.

pub mod changes;
pub mod count;
mod excerpt;
mod filters;
pub mod grep;
pub mod locate;
mod patterns;
pub mod search;
mod strip;
pub mod top;

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};
use std::path::{Path, PathBuf};

use annals::{Matches, Snapshot, limits};

use crate::failure::{Failure, Outcome, Result};
use crate::output::Output;
use crate::store_path::StorePath;
use crate::values::Bytes;

/// Room for the longest pattern in hexadecimal, with blanks between its bytes.
const LONGEST_BATCH_LINE: usize = 4 * limits::PATTERN;

#[derive(clap::Args)]
pub struct QueryArgs {
    #[command(flatten)]
    store: StorePath,
    /// The text to find; put -- before one that starts with a dash
    #[arg(required_unless_present = "batch")]
    pattern: Option<Bytes>,
    /// Instead of PATTERN, run a query for each line of a file; - is standard input
    #[arg(long, value_name = "FILE")]
    batch: Option<PathBuf>,
    /// Stop after N rows (of each query, in a batch)
    #[arg(long, value_name = "N")]
    limit: Option<usize>,
    #[command(flatten)]
    patterns: patterns::PatternOptions,
    #[command(flatten)]
    filters: filters::Filters,
}

/// One query, ready to be answered.
struct Asked<'a> {
    args: &'a QueryArgs,
    snapshot: &'a Snapshot,
    pattern: &'a [u8],
}

impl Asked<'_> {
    fn matches(&self) -> Result<Matches<'_>> {
        let query = self.args.patterns.query(self.pattern)?;
        Ok(self.snapshot.search(&self.args.filters.apply(query))?)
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
        self.patterns.check()?;
        self.filters.check()?;
        if self.pattern.is_some() && self.batch.is_some() {
            return Err(Failure::error(
                "--batch takes the place of PATTERN; give only one of them",
            ));
        }
        let snapshot = &self.store.snapshot()?;
        let mut ask = |pattern: &[u8], out: &mut Output| {
            answer(&Asked { args: self, snapshot, pattern }, out)
        };
        let found = match &self.batch {
            Some(file) => run_batch(file, out, ask)?,
            None => ask(self.pattern.as_deref().unwrap_or_default(), out)?,
        };
        Ok(Outcome::of_match(found))
    }
}

fn run_batch(
    file: &Path,
    out: &mut Output,
    mut ask: impl FnMut(&[u8], &mut Output) -> Result<bool>,
) -> Result<bool> {
    let (name, input): (_, Box<dyn Read>) = if file == "-" {
        ("standard input".to_owned(), Box::new(io::stdin()))
    } else {
        (
            file.display().to_string(),
            Box::new(File::open(file).map_err(Failure::io(file.display()))?),
        )
    };
    let mut input = BufReader::new(input);
    let (mut line, mut found) = (Vec::new(), false);
    for number in 1.. {
        // A program that feeds queries one by one waits for each answer before it sends the next.
        if input.buffer().is_empty() {
            out.flush()?;
        }
        line.clear();
        let mut bounded = input.by_ref().take(LONGEST_BATCH_LINE as u64);
        if bounded.read_until(b'\n', &mut line).map_err(Failure::io(&name))? == 0 {
            break;
        }
        out.set_query(number);
        let answered = batch_pattern(&line, number).and_then(|pattern| ask(pattern, out));
        found |= answered.map_err(|failure| failure.at(format_args!("{name}: line {number}")))?;
    }
    Ok(found)
}

fn batch_pattern(line: &[u8], number: u64) -> Result<&[u8]> {
    if line.len() == LONGEST_BATCH_LINE {
        let limit = limits::PATTERN >> 10;
        return Err(Failure::Error(format!("the pattern is larger than the limit of {limit} KiB")));
    }
    let line = match (number, line) {
        (1, [0xef, 0xbb, 0xbf, rest @ ..]) => rest,
        (1, [0xff, 0xfe, _, 0, ..] | [0xfe, 0xff, 0, ..]) => {
            return Err(Failure::error("the file is UTF-16; save it as UTF-8"));
        }
        _ => line,
    };
    Ok(line.strip_suffix(b"\r\n").or_else(|| line.strip_suffix(b"\n")).unwrap_or(line))
}
