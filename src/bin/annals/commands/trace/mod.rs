//! `trace`.

mod input;
mod passage;

use std::path::PathBuf;

use annals::{Query, Stretch};

use crate::failure::{Failure, Outcome, Result};
use crate::filters::Filters;
use crate::output::{Cell, Output, Style, text};
use crate::store_path::StorePath;
use crate::values;
use input::Record;

/// Find where the parts of a text come from
///
/// It lists the longest stretches of the input that any version holds, each with the earliest such
/// version. FASTA is traced record by record. A terminal gets the text, coloured by source.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  annals trace contracts.annals draft.txt
  annals trace genomes.annals sample.fasta --min-length 100 --bed")]
pub struct Trace {
    #[command(flatten)]
    store: StorePath,
    /// The text [default: standard input]
    file: Option<PathBuf>,
    /// Leave out stretches with fewer bytes
    #[arg(long, value_name = "N", default_value_t = 32, value_parser = values::at_least_one)]
    min_length: u64,
    /// List every document that holds a stretch, with its versions
    #[arg(long)]
    sources: bool,
    /// Print BED: the record or file, start, end, the earliest key and version, and the versions
    #[arg(long, conflicts_with_all = ["sources", "json"])]
    bed: bool,
    /// Take the input as it is, even if it looks like FASTA
    #[arg(long)]
    raw: bool,
    /// Print the rows on a terminal too
    #[arg(long)]
    rows: bool,
    /// Stop after N rows (of each record)
    #[arg(long, value_name = "N")]
    limit: Option<usize>,
    #[command(flatten)]
    filters: Filters,
}

impl Trace {
    pub fn run(self, out: &mut Output) -> Result {
        self.filters.check()?;
        let path = self.file.as_deref().filter(|it| *it != "-");
        let (name, bytes) = input::read(path)?;
        let snapshot = self.store.snapshot()?;
        self.filters.warn_of_unknown_keys(&snapshot)?;
        let (among, mut found) = (self.filters.apply(Query::any()), false);
        let is_drawn =
            out.is_for_people() && !(self.rows || self.bed || self.sources || self.limit.is_some());
        out.page();
        for record in input::records(bytes, self.raw) {
            let mut trace = snapshot.trace(&record.text)?.among(&among)?;
            trace = trace.min_length(usize::try_from(self.min_length).unwrap_or(usize::MAX));
            trace = if self.sources { trace.with_sources() } else { trace };
            if is_drawn {
                let stretches = trace.stretches()?.collect::<annals::Result<Vec<_>>>()?;
                found |= !stretches.is_empty();
                passage::draw(out, &snapshot, &record, &stretches)?;
                continue;
            }
            let headings =
                ["record", "start", "end", "versions", "documents", "date", "version", "first in"];
            out.headings(&headings[usize::from(record.name.is_none())..]);
            for stretch in trace.stretches()?.take(self.limit.unwrap_or(usize::MAX)) {
                self.print(out, &name, &record, &stretch.map_err(Failure::from)?)?;
                found = true;
            }
        }
        Ok(Outcome::of_match(found))
    }

    fn print(
        &self,
        out: &mut Output,
        file: &str,
        record: &Record,
        stretch: &Stretch,
    ) -> Result<()> {
        let Stretch { start, end, versions, documents, first, sources, .. } = stretch;
        if self.bed {
            // BED's fields hold no blanks, and its score ends at 1000.
            let field = |bytes: &[u8]| text::escape(bytes).replace(' ', "_");
            let (name, key) =
                (field(record.name.as_deref().unwrap_or(file.as_ref())), field(&first.key));
            let (version, score) = (first.version, versions.min(&1000));
            return out
                .bytes(format!("{name}\t{start}\t{end}\t{key}@{version}\t{score}\n").as_ref());
        }
        if out.is_json() {
            let row = record.name.iter().fold(out.row(), |row, name| row.bytes("record", name));
            let row = row.number("start", *start).number("end", *end);
            let row = row.number("versions", *versions).number("documents", *documents).object(
                "first",
                |row| {
                    row.bytes("key", &first.key)
                        .number("version", first.version.get())
                        .field("time", first.time)
                },
            );
            return if self.sources { row.documents("sources", sources) } else { row }.end();
        }
        let name = record.name.iter().map(|name| Cell::text(text::escape(name)));
        let numbers = [start, end, versions, documents].map(Cell::number);
        let date = Cell::text(text::date(first.time)).style(Style::Faint);
        out.cells(name.chain(numbers).chain([
            date,
            Cell::version(first.version),
            Cell::key(&first.key),
        ]))?;
        sources.iter().try_for_each(|it| {
            let key = Cell::text("    ").and(Style::Key, text::escape(&it.key));
            out.free_line(key.and(Style::Version, format!("  {}", text::ranges(&it.ranges))))
        })
    }
}
