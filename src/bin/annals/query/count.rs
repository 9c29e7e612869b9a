//! `count`.

use annals::api::{self, CountRow, Question};

use super::QueryArgs;
use crate::failure::Result;
use crate::output::{Output, text};

/// Count a pattern's occurrences, and the versions and documents that hold it
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  annals count wiki.annals 'citation needed' --latest
  annals count genomes.annals --batch motifs.txt --only documents --json")]
pub struct Count {
    #[command(flatten)]
    query: QueryArgs<api::Count>,
}

impl Count {
    pub fn run(self, out: &mut Output) -> Result {
        self.query.run(out, |question, snapshot, out| {
            let mut found = false;
            for row in question.answer(snapshot)? {
                let row = row?;
                found |= row.has_match();
                out.report(&row, sentence(&row))?;
            }
            Ok(found)
        })
    }
}

fn sentence(row: &CountRow) -> String {
    match row {
        CountRow::All(counts) => format!(
            "{} in {} of {}",
            text::count(counts.occurrences, "occurrence"),
            text::count(counts.versions, "version"),
            text::count(counts.documents, "document"),
        ),
        CountRow::Only(_, number) => number.to_string(),
    }
}
