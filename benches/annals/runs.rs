//! The run-length index: the sizes of its parts, and its three ways to list.

use std::path::Path;

use annals::{IndexKind, ListingMethod, Query, Snapshot, Store};

use crate::corpus::{self, Corpus, LENGTHS, list};
use crate::timing::{self, Times, duration, figure, megabytes, row, table};
use crate::{Outcome, Settings, listing};

const METHODS: [ListingMethod; 4] =
    [ListingMethod::Locate, ListingMethod::Ilcp, ListingMethod::Pdl, ListingMethod::Auto];
/// The least occurrences for each version in each row of the comparison of ILCP with locating.
const RATIOS: [u64; 4] = [1, 3, 30, 300];

/// A pattern, and the seconds that each of the [`METHODS`] takes to list it.
struct Timed {
    characters: usize,
    occurrences_per_version: u64,
    seconds: [f64; 4],
}

pub fn run(corpus: &Corpus, settings: &Settings) -> Outcome {
    let folder = corpus.scratch.path().join("runs");
    sizes(corpus, &folder, settings.get("budget")?)?;
    let timed = time_methods(corpus, &folder)?;
    by_length(&timed);
    by_ratio(&timed);
    counting(corpus, &folder)
}

fn open(folder: &Path, method: ListingMethod) -> Outcome<Store> {
    Ok(Store::options().read_only(true).listing_method(method).open(folder)?)
}

fn sizes(corpus: &Corpus, folder: &Path, budget: Option<usize>) -> Outcome {
    let imported = corpus::import(folder, &corpus.file, IndexKind::Runs, budget)?;
    let stats = open(folder, ListingMethod::Auto)?.stats()?;
    let parts = stats.runs.ok_or("no segment has runs")?;
    println!(
        "Import with indexing: {}, peak memory {}; {} in {} segments\n",
        duration(imported.seconds),
        imported.peak_memory(),
        megabytes(stats.index_bytes),
        stats.segments
    );
    table(&["Part", "Size", "Runs", "Bytes a run"]);
    for (name, bytes, runs) in [
        ("r-index", parts.r_index_bytes, parts.bwt_runs),
        ("ILCP", parts.ilcp_bytes, parts.ilcp_runs),
    ] {
        row(&[name.into(), megabytes(bytes), runs.to_string(), figure(bytes as f64 / runs as f64)]);
    }
    row(&["PDL".into(), megabytes(parts.pdl_bytes), String::new(), String::new()]);
    Ok(())
}

fn time_methods(corpus: &Corpus, folder: &Path) -> Outcome<Vec<Timed>> {
    let expected = corpus.store.snapshot()?;
    let patterns = LENGTHS.map(|length| corpus.patterns(length)).concat();
    let mut timed = Vec::new();
    for pattern in &patterns {
        let counts = expected.search(&Query::literal(pattern))?.counts()?;
        timed.push(Timed {
            characters: pattern.chars().count(),
            occurrences_per_version: counts.occurrences / counts.versions.max(1),
            seconds: [0.0; 4],
        });
    }
    for (index, method) in METHODS.into_iter().enumerate() {
        let store = open(folder, method)?;
        let snapshot = store.snapshot()?;
        // This pass also checks the pages, so that the timed one does not.
        for pattern in &patterns {
            if Corpus::listed(&snapshot, pattern)? != Corpus::listed(&expected, pattern)? {
                return Err(format!("listing by {method:?} disagrees on {pattern:?}").into());
            }
        }
        for (pattern, timed) in patterns.iter().zip(&mut timed) {
            timed.seconds[index] = timing::once(|| list(&snapshot, pattern))?.1;
        }
    }
    Ok(timed)
}

fn times_of(timed: &[&Timed], value: impl Fn([f64; 4]) -> f64) -> Times {
    Times::new(timed.iter().map(|it| value(it.seconds)).collect())
}

fn by_length(timed: &[Timed]) {
    println!();
    table(&[
        "Characters",
        "Locate",
        "ILCP",
        "PDL",
        "Planner",
        "Locate ÷ PDL",
        "The same, of means",
    ]);
    for length in LENGTHS {
        let timed: Vec<_> = timed.iter().filter(|it| it.characters == length).collect();
        let all = [0, 1, 2, 3].map(|method| times_of(&timed, |seconds| seconds[method]));
        let [locate, _, pdl, _] = &all;
        let gains = [locate.median() / pdl.median(), locate.mean() / pdl.mean()].map(figure);
        let medians = all.map(|times| duration(times.median()));
        row(&[&[length.to_string()][..], &medians, &gains].concat());
    }
}

fn by_ratio(timed: &[Timed]) {
    println!();
    table(&["Occurrences for each version", "Patterns", "Locate ÷ ILCP: median", "Least"]);
    for (&least, &end) in RATIOS.iter().zip(RATIOS[1..].iter().chain([&u64::MAX])) {
        let is_in_row = |it: &&Timed| (least..end).contains(&it.occurrences_per_version);
        let timed: Vec<_> = timed.iter().filter(is_in_row).collect();
        if !timed.is_empty() {
            let gains = times_of(&timed, |[locate, ilcp, ..]| locate / ilcp);
            let [median, worst] = [50, 0].map(|at| figure(gains.percentile(at)));
            row(&[format!("from {least}"), timed.len().to_string(), median, worst]);
        }
    }
}

fn counting(corpus: &Corpus, folder: &Path) -> Outcome {
    let store = open(folder, ListingMethod::Auto)?;
    let (runs, other) = (store.snapshot()?, corpus.store.snapshot()?);
    println!();
    table(&["Counting, 3 characters", "runs", corpus.store.stats()?.index.as_str(), "Ratio"]);
    type Count = fn(&Snapshot, &str) -> annals::Result<u64>;
    let counts: [(&str, Count); 2] = [
        ("Occurrences", |it, pattern| it.search(&Query::literal(pattern))?.occurrence_count()),
        ("Versions", |it, pattern| it.search(&Query::literal(pattern))?.version_count()),
    ];
    let patterns = corpus.patterns(3);
    for (name, count) in counts {
        for pattern in &patterns {
            if count(&runs, pattern)? != count(&other, pattern)? {
                return Err(format!("the counts disagree on {pattern:?}").into());
            }
        }
        let median = |snapshot| -> Outcome<f64> {
            Ok(timing::each(&patterns, listing::PASSES, |it| Ok(count(snapshot, it)?))?.median())
        };
        let (ours, theirs) = (median(&runs)?, median(&other)?);
        row(&[name.to_owned(), duration(ours), duration(theirs), figure(theirs / ours)]);
    }
    Ok(())
}
