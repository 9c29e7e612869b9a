//! `top`.

use annals::Ranking;
use annals::api::{self, Question};

use super::QueryArgs;
use crate::failure::Result;
use crate::output::{Cell, Output};
use crate::reading::print_rows;

/// Rank the versions that hold a pattern
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  annals top code.annals 'unsafe' -k 5 --per-document
  annals top wiki.annals comet --or asteroid --by bm25")]
pub struct Top {
    #[command(flatten)]
    query: QueryArgs<api::Top>,
}

impl Top {
    pub fn run(self, out: &mut Output) -> Result {
        self.query.run(out, |question, snapshot, out| {
            out.headings(&["key", "version", "count", "score"]);
            print_rows(out, question.answer(snapshot)?, |out, row| {
                let score = match question.view.by {
                    None | Some(Ranking::Count) => None,
                    Some(Ranking::Bm25) => Some(Cell::number(format_args!("{:.3}", row.score))),
                    Some(_) => Some(Cell::number(row.score)),
                };
                let cells =
                    [Cell::key(&row.key), Cell::version(row.version), Cell::number(row.count)];
                out.cells(cells.into_iter().chain(score))
            })
        })
    }
}
