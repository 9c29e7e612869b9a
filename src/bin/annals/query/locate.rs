//! `locate`.

use annals::api::{self, Question};

use super::QueryArgs;
use crate::failure::Result;
use crate::output::{Cell, Output};
use crate::reading::print_rows;

/// List the byte offset of every occurrence in every version
#[derive(clap::Args)]
#[command(after_help = "Example:\n  annals locate genomes.annals ACGAAC --latest --limit 20")]
pub struct Locate {
    #[command(flatten)]
    query: QueryArgs<api::Locate>,
}

impl Locate {
    pub fn run(self, out: &mut Output) -> Result {
        self.query.run(out, |question, snapshot, out| {
            let headings = ["key", "version", "offset", "strand"];
            out.headings(if question.view.both_strands { &headings } else { &headings[..3] });
            print_rows(out, question.answer(snapshot)?, |out, row| {
                let place =
                    [Cell::key(&row.key), Cell::version(row.version), Cell::number(row.offset)];
                out.cells(place.into_iter().chain(row.strand.map(|it| Cell::text(it.as_str()))))
            })
        })
    }
}
