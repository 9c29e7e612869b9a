//! `count`.

use super::QueryArgs;
use crate::failure::Result;
use crate::output::{Cell, Output, text};

/// Count a pattern's occurrences, and the versions and documents that hold it
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  annals count wiki.annals 'citation needed' --latest
  annals count genomes.annals --batch motifs.txt --only documents --json")]
pub struct Count {
    /// Print only this number
    #[arg(long, value_name = "FIELD")]
    only: Option<Field>,
    #[command(flatten)]
    query: QueryArgs,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Field {
    Occurrences,
    Versions,
    Documents,
}

impl Count {
    pub fn run(self, out: &mut Output) -> Result {
        self.query.run(out, |asked, out| {
            let matches = asked.matches()?;
            let numbers = match self.only {
                Some(Field::Occurrences) => vec![("occurrences", matches.occurrence_count()?)],
                Some(Field::Versions) => vec![("versions", matches.version_count()?)],
                Some(Field::Documents) => vec![("documents", matches.counts()?.documents)],
                None => {
                    let annals::Counts { occurrences, versions, documents, .. } =
                        matches.counts()?;
                    vec![
                        ("occurrences", occurrences),
                        ("versions", versions),
                        ("documents", documents),
                    ]
                }
            };
            match numbers[..] {
                _ if out.is_json() => {
                    numbers.iter().fold(out.row(), |row, &(name, n)| row.number(name, n)).end()?;
                }
                [(_, occurrences), (_, versions), (_, documents)] => out.say(format_args!(
                    "{} in {} of {}",
                    text::count(occurrences, "occurrence"),
                    text::count(versions, "version"),
                    text::count(documents, "document"),
                ))?,
                _ => out.cells(numbers.iter().map(|&(_, number)| Cell::text(number)))?,
            }
            Ok(numbers.iter().any(|&(_, number)| number > 0))
        })
    }
}
