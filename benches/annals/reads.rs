//! Reading indexed versions, whole and in part.

use crate::corpus::{Corpus, Text};
use crate::timing::{self, duration, figure};
use crate::{Outcome, Settings};

/// The seeds of two samples. A reader is timed on the second, so that it is warm and yet has not just
/// read those very versions.
pub const WARM_UP: u64 = 1;
pub const TIMED: u64 = 2;

/// Indexes of random versions that have text.
pub fn sample(corpus: &Corpus, seed: u64) -> Vec<usize> {
    let mut rng = fastrand::Rng::with_seed(seed);
    let picks = (0..1000).map(|_| rng.usize(..corpus.texts.len()));
    picks.filter(|&at| !corpus.texts[at].bytes.is_empty()).collect()
}

pub fn whole_versions(corpus: &Corpus, sample: &[usize]) -> Outcome<timing::Times> {
    let snapshot = corpus.store.snapshot()?;
    let read =
        |&at: &usize| Ok(snapshot.get_version(&corpus.texts[at].key, corpus.texts[at].version)?);
    timing::each(&self::sample(corpus, WARM_UP), 1, read)?;
    timing::each(sample, 1, read)
}

pub fn run(corpus: &Corpus, _: &Settings) -> Outcome {
    let (snapshot, sample) = (corpus.store.snapshot()?, sample(corpus, TIMED));
    let whole = whole_versions(corpus, &sample)?;
    let mut rng = fastrand::Rng::with_seed(3);
    let part = timing::each(&sample, 3, |&at| {
        let Text { key, version, bytes, .. } = &corpus.texts[at];
        let start = rng.u64(..=bytes.len().saturating_sub(100) as u64);
        Ok(snapshot.get_range(key, *version, start..start + 100)?)
    })?;
    let bytes: usize = sample.iter().map(|&at| corpus.texts[at].bytes.len()).sum();
    let speed = bytes as f64 / sample.len() as f64 / whole.mean() / 1e6;
    println!("- A random version: {} (median), {} MB/s", duration(whole.median()), figure(speed));
    println!(
        "- 100 bytes of it: {}, {} times as fast",
        duration(part.median()),
        figure(whole.median() / part.median())
    );
    Ok(())
}
