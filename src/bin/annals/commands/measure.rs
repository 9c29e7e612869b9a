//! `measure`.

use std::path::PathBuf;

use annals::Measures;
use annals::api::parse;

use crate::failure::{Outcome, Result};
use crate::output::progress::spinner;
use crate::output::{Cell, Output, text};

/// Show how repetitive a file is, and so how well a store would compress it
///
/// To judge a history, measure its versions end to end in one file. A terminator is added to the
/// file's bytes, as is usual for these measures. It takes 24 bytes of memory for each byte.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  annals measure genomes.fasta
  annals measure history.txt --memory 8192 --json")]
pub struct Measure {
    /// The file, whose bytes are taken as they are
    file: PathBuf,
    /// The memory budget, in MiB
    #[arg(long, value_name = "MIB", default_value_t = 1024, value_parser = parse::positive)]
    memory: u64,
}

impl Measure {
    pub fn run(self, out: &mut Output) -> Result {
        let bar = spinner("measuring");
        let measured = annals::measure_file(&self.file, self.memory.saturating_mul(1 << 20));
        bar.finish_and_clear();
        let measures = measured?;
        if out.wants_fields() { out.row(&measures) } else { print_table(&measures, out) }?;
        Ok(Outcome::Success)
    }
}

fn print_table(measures: &Measures, out: &mut Output) -> Result<()> {
    let delta = measures.substring_complexity.round() as u64;
    for (letter, value, meaning) in [
        ("n", measures.length, "symbols"),
        ("σ", measures.alphabet, "distinct symbols"),
        ("δ", delta, "substring complexity, a lower bound on those below"),
        ("z", measures.lempel_ziv_phrases, "phrases of the Lempel-Ziv parse"),
        ("v", measures.lexicographic_phrases, "phrases of the lexicographic parse"),
        ("r", measures.bwt_runs, "runs of the Burrows-Wheeler transform"),
        ("g", measures.grammar_size, "symbols of the Re-Pair grammar"),
    ] {
        out.cells([Cell::text(letter), Cell::number(text::number(value)), Cell::text(meaning)])?;
    }
    // The sentence is no row of the table, so it must not widen the columns.
    out.flush()?;
    let per = |measure: u64| measures.length as f64 / measure as f64;
    let sentence = format!(
        "\nA store's size follows these measures, not n: the log follows z (here 1 for {:.1} bytes),\n\
         the default index follows g (1 for {:.1}), and the `runs` index follows r (1 for {:.1}).\n",
        per(measures.lempel_ziv_phrases),
        per(measures.grammar_size),
        per(measures.bwt_runs),
    );
    out.bytes(sentence.as_bytes())
}
