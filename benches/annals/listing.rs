//! Listing the versions that hold a pattern, against a scan and SQLite's trigram index.

use memchr::memmem::Finder;

use crate::corpus::{Corpus, LENGTHS, list};
use crate::timing::{self, Times, duration, figure, row, table};
use crate::{Outcome, Settings, chart};

pub const PASSES: usize = 5;

/// How long the listing of each pattern takes.
pub fn times(store: &annals::Store, patterns: &[&str]) -> Outcome<Times> {
    let snapshot = store.snapshot()?;
    timing::each(patterns, PASSES, |pattern| list(&snapshot, pattern))
}

#[cfg_attr(not(feature = "peers"), expect(unused_variables))]
pub fn run(corpus: &Corpus, settings: &Settings) -> Outcome {
    table(&["Characters", "Median", "Mean", "99th percentile", "Scan ÷ median"]);
    for length in LENGTHS {
        let patterns = corpus.patterns(length);
        for pattern in patterns.iter().take(10) {
            let finder = Finder::new(pattern);
            let holders = (0..corpus.texts.len())
                .filter(|&at| finder.find(&corpus.texts[at].bytes).is_some());
            corpus.agree("a scan", pattern, holders)?;
        }
        let ours = times(&corpus.store, &patterns)?;
        let [median, mean, tail] = [ours.median(), ours.mean(), ours.percentile(99)].map(duration);
        row(&[length.to_string(), median, mean, tail, figure(corpus.scan / ours.median())]);
        if length == chart::CHARACTERS {
            chart::record(&corpus.name, "Annals", ours.median(), corpus.imported.bytes);
            chart::record(
                &corpus.name,
                "memchr scan",
                corpus.scan,
                corpus.store.stats()?.text_bytes,
            );
        }
    }
    #[cfg(feature = "peers")]
    crate::sqlite::compare(corpus, settings)?;
    Ok(())
}
