//! `search`.

use annals::{DocumentMatch, Frequencies, RootsMatch};

use super::summary::Summary;
use super::{Asked, QueryArgs, strip};
use crate::failure::{Failure, Result};
use crate::output::{Cell, Output, Style, text};

/// Find which versions of which documents hold a pattern
///
/// On a terminal, a strip beside each document shows where in its life the text was there.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  annals search wiki.annals 'dwarf planet' -i
  annals search code.annals 'BEGIN PRIVATE KEY' --gone")]
pub struct Search {
    /// Only each document's first matching version
    #[arg(long)]
    first: bool,
    /// Only each document's last matching version
    #[arg(long)]
    last: bool,
    /// Only documents that matched once, and whose head no longer does
    #[arg(long)]
    gone: bool,
    /// List the roots of the largest subtrees of versions that match throughout
    #[arg(long)]
    subtrees: bool,
    /// List the versions at depth D (a root is 0) that have a match at or below them
    #[arg(long, value_name = "D")]
    depth: Option<u64>,
    /// List runs of versions with the number of occurrences in each
    #[arg(long)]
    frequencies: bool,
    #[command(flatten)]
    summary: Summary,
    #[command(flatten)]
    query: QueryArgs,
}

impl Search {
    pub fn run(self, out: &mut Output) -> Result {
        self.check()?;
        self.query.run(out, |asked, out| {
            let matches = asked.matches()?;
            if let Some(depth) = self.depth {
                asked.print(matches.at_depth(depth)?, |row| print_roots(out, row))
            } else if self.subtrees {
                asked.print(matches.subtrees()?, |row| print_roots(out, row))
            } else if self.frequencies {
                asked.print(matches.frequencies()?, |row| print_frequencies(out, row))
            } else {
                let rows = match (self.first, self.last, self.gone) {
                    (true, ..) => matches.first()?,
                    (_, true, _) => matches.last()?,
                    (.., true) => matches.gone()?,
                    _ => matches.documents()?,
                };
                asked.print(rows, |row| match self.summary.is_wanted() {
                    true => self.summary.print(
                        out,
                        &row.key,
                        row.ranges.iter().map(|it| it.count()).sum(),
                    ),
                    false => print_document(asked, out, row),
                })
            }
        })
    }

    fn check(&self) -> Result<()> {
        let listings = [
            (self.first, "--first"),
            (self.last, "--last"),
            (self.gone, "--gone"),
            (self.subtrees, "--subtrees"),
            (self.depth.is_some(), "--depth"),
            (self.frequencies, "--frequencies"),
        ];
        let mut given = listings.into_iter().filter_map(|(given, name)| given.then_some(name));
        if let (Some(one), Some(other)) = (given.next(), given.next()) {
            let reason =
                format!("{one} and {other} ask for different listings; give only one of them");
            return Err(Failure::Error(reason));
        }
        if self.summary.is_wanted() && (self.subtrees || self.frequencies || self.depth.is_some()) {
            return Err(Failure::error(
                "-l and -c sum up versions, which this listing has none of",
            ));
        }
        if self.gone && self.query.filters.latest {
            return Err(Failure::error("--gone looks at versions before the head; drop --latest"));
        }
        Ok(())
    }
}

fn print_document(asked: &Asked, out: &mut Output, found: DocumentMatch) -> Result<()> {
    if out.is_json() {
        return out.row().bytes("key", &found.key).ranges(&found.ranges).end();
    }
    let life = if out.is_for_people() { strip::cells(asked.snapshot, &found)? } else { Vec::new() };
    let ranges = Cell::text(text::ranges(&found.ranges)).style(Style::Version);
    out.cells([Cell::key(&found.key)].into_iter().chain(life).chain([ranges]))
}

fn print_roots(out: &mut Output, found: RootsMatch) -> Result<()> {
    if out.is_json() {
        let roots: Vec<_> = found.roots.iter().map(|root| root.get()).collect();
        return out.row().bytes("key", &found.key).field("roots", roots).end();
    }
    let roots: Vec<_> = found.roots.iter().map(ToString::to_string).collect();
    out.cells([Cell::key(&found.key), Cell::text(roots.join(", ")).style(Style::Version)])
}

fn print_frequencies(out: &mut Output, found: Frequencies) -> Result<()> {
    let runs = found.runs.iter();
    if out.is_json() {
        let runs: Vec<_> = runs.map(|&(run, n)| [run.first.get(), run.last.get(), n]).collect();
        return out.row().bytes("key", &found.key).field("runs", runs).end();
    }
    let runs: Vec<_> = runs.map(|&(run, n)| format!("{} ({n})", text::ranges(&[run]))).collect();
    out.cells([Cell::key(&found.key), Cell::text(runs.join(", ")).style(Style::Version)])
}
