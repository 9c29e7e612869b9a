//! `top`.

use annals::Ranking;

use super::QueryArgs;
use crate::failure::{Failure, Result};
use crate::output::{Cell, Output};
use crate::values;

/// Rank the versions that hold a pattern
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  annals top code.annals 'unsafe' -k 5 --per-document
  annals top wiki.annals comet --or asteroid --by bm25")]
pub struct Top {
    /// How many versions to list
    #[arg(short, value_name = "N", default_value_t = 10, value_parser = values::at_least_one)]
    k: u64,
    /// Rank by count, bm25, or meta:FIELD, a number in the metadata
    #[arg(long, value_name = "RANKING", default_value = "count", value_parser = values::ranking)]
    by: Ranking,
    /// List only the best version of each document
    #[arg(long)]
    per_document: bool,
    #[command(flatten)]
    query: QueryArgs,
}

impl Top {
    pub fn run(self, out: &mut Output) -> Result {
        self.query.run(out, |asked, out| {
            let matches = asked.matches()?;
            let k = usize::try_from(self.k).unwrap_or(usize::MAX).min(asked.limit());
            let ranked = match self.per_document {
                true => matches.top_per_document(k, &self.by)?,
                false => matches.top(k, &self.by)?,
            };
            out.headings(&["key", "version", "count", "score"]);
            asked.print(ranked.into_iter().map(Ok::<_, Failure>), |found| {
                if out.is_json() {
                    let row =
                        out.row().bytes("key", &found.key).number("version", found.version.get());
                    return row.number("count", found.count).field("score", found.score).end();
                }
                let score = match self.by {
                    Ranking::Count => None,
                    Ranking::Bm25 => Some(Cell::number(format_args!("{:.3}", found.score))),
                    _ => Some(Cell::number(found.score)),
                };
                let (key, version) = (Cell::key(&found.key), Cell::version(found.version));
                out.cells([key, version, Cell::number(found.count)].into_iter().chain(score))
            })
        })
    }
}
