//! `trace`.

mod input;
mod passage;

use std::path::PathBuf;

use annals::api::{self, Passage, TraceRow};
use annals::{Snapshot, Stretch};

use crate::described::Described;
use crate::failure::{Failure, Outcome, Result};
use crate::output::{Cell, Output, Style, text};
use crate::reading::{Reading, print_rows, with_warnings};

/// The highest score that BED allows.
const BED_SCORE: u64 = 1000;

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
    reading: Reading,
    /// The text [default: standard input]
    file: Option<PathBuf>,
    #[command(flatten)]
    question: Described<api::Trace>,
    /// Print BED: the record or file, start, end, the earliest key and version, the versions, and any strand
    #[arg(long, conflicts_with = "sources")]
    bed: bool,
    /// Print the rows on a terminal too
    #[arg(long)]
    rows: bool,
}

impl Trace {
    pub fn run(mut self, out: &mut Output) -> Result {
        if self.bed && out.wants_fields() {
            return Err(Failure::error("--bed is a format of its own; drop --json or --csv"));
        }
        self.question.filters.check()?;
        let (name, input) = input::read(self.file.as_deref().filter(|path| *path != "-"))?;
        let snapshot = &self.reading.snapshot_for(&mut *self.question)?;
        out.page();
        let found = with_warnings(&self.question.filters, snapshot, || {
            self.reading.timed(|| {
                let mut found = false;
                for passage in self.question.passages(input) {
                    found |= self.trace(out, snapshot, &name, &passage)?;
                }
                Ok(found)
            })
        })?;
        Ok(Outcome::of_match(found))
    }

    fn trace(
        &self,
        out: &mut Output,
        snapshot: &Snapshot,
        file: &str,
        passage: &Passage,
    ) -> Result<bool> {
        let rows = self.question.rows(passage, snapshot)?;
        if self.bed {
            return print_rows(out, rows, |out, row| print_bed(out, file, &row));
        }
        let wants_rows = self.rows || self.question.sources || self.question.limit.is_some();
        if out.is_for_people() && !wants_rows {
            let stretches = rows.map(|row| Ok(row?.stretch)).collect::<Result<Vec<_>>>()?;
            passage::draw(out, snapshot, passage, &stretches)?;
            return Ok(!stretches.is_empty());
        }
        let mut headings = Vec::from_iter(passage.name.is_some().then_some("record"));
        headings.extend(["start", "end"]);
        headings.extend(self.question.both_strands.then_some("strand"));
        headings.extend(["versions", "documents", "date", "version", "first in"]);
        out.headings(&headings);
        print_rows(out, rows, print_stretch)
    }
}

fn print_bed(out: &mut Output, file: &str, row: &TraceRow) -> Result<()> {
    let Stretch { start, end, versions, first, strand, .. } = &row.stretch;
    let without_blanks = |bytes: &[u8]| text::escape(bytes).replace(' ', "_");
    let name = without_blanks(row.record.as_deref().unwrap_or(file.as_bytes()));
    let source = format!("{}@{}", without_blanks(&first.key), first.version);
    let score = BED_SCORE.min(*versions);
    let strand = strand.map_or(String::new(), |strand| format!("\t{strand}"));
    out.bytes(format!("{name}\t{start}\t{end}\t{source}\t{score}{strand}\n").as_bytes())
}

fn print_stretch(out: &mut Output, row: TraceRow) -> Result<()> {
    let Stretch { start, end, versions, documents, first, sources, strand, .. } = &row.stretch;
    let name = row.record.iter().map(|name| Cell::text(text::escape(name)));
    let span = [start, end].map(Cell::number);
    let strand = strand.map(|strand| Cell::text(strand.as_str()));
    let holders = [versions, documents].map(Cell::number);
    let date = Cell::text(text::date(first.time)).style(Style::Faint);
    out.cells(name.chain(span).chain(strand).chain(holders).chain([
        date,
        Cell::version(first.version),
        Cell::key(&first.key),
    ]))?;
    for source in sources {
        let key = Cell::text("    ").and(Style::Key, text::escape(&source.key));
        out.free_line(key.and(Style::Version, format!("  {}", text::ranges(&source.ranges))))?;
    }
    Ok(())
}
