//! `locate`.

use super::QueryArgs;
use crate::failure::Result;
use crate::output::{Cell, Output};

/// List the byte offset of every occurrence in every version
#[derive(clap::Args)]
#[command(after_help = "Example:\n  annals locate genomes.annals ACGAAC --latest --limit 20")]
pub struct Locate {
    #[command(flatten)]
    query: QueryArgs,
}

impl Locate {
    pub fn run(self, out: &mut Output) -> Result {
        self.query.run(out, |asked, out| {
            let matches = asked.matches()?;
            out.headings(&["key", "version", "offset"]);
            asked.print(matches.occurrences()?, |found| {
                if out.is_json() {
                    let row =
                        out.row().bytes("key", &found.key).number("version", found.version.get());
                    return row.number("offset", found.offset).end();
                }
                let version = Cell::version(found.version);
                out.cells([Cell::key(&found.key), version, Cell::number(found.offset)])
            })
        })
    }
}
