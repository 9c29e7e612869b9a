//! The hybrid index against the grammar: building, size, and queries of every length.

use std::path::Path;

use annals::{IndexKind, Query, Snapshot, Store};

use crate::corpus::{self, Corpus, LENGTHS, list};
use crate::listing::PASSES;
use crate::patterns::Sampler;
use crate::timing::{self, Times, consume, duration, figure, megabytes, row, size_on_disk, table};
use crate::{Outcome, Settings};

const KINDS: [IndexKind; 2] = [IndexKind::Grammar, IndexKind::Hybrid];
const PATTERNS: usize = 300;
/// The kinds take turns so often, so that a drift in the machine's speed meets both.
const TURNS: usize = 5;

type View = fn(&Snapshot, &str) -> Outcome<u64>;
const LISTING: View = |snapshot, pattern| Ok(list(snapshot, pattern)? as u64);

/// The corpus in both kinds, for reading. They are built unless an earlier section has done so.
pub fn stores(corpus: &Corpus) -> Outcome<[Store; 2]> {
    let [grammar, hybrid] = KINDS.map(|kind| {
        let folder = corpus.scratch.path().join(format!("versus-{kind}"));
        if !folder.exists() {
            corpus::import(&folder, &corpus.file, kind, None)?;
        }
        Outcome::Ok(Store::options().read_only(true).open(folder)?)
    });
    Ok([grammar?, hybrid?])
}

/// Imports without indexing, then indexes in a process of its own.
fn build(corpus: &Corpus, folder: &Path, kind: IndexKind) -> Outcome<corpus::Imported> {
    if folder.exists() {
        std::fs::remove_dir_all(folder)?;
    }
    let options = [format!("--index={kind}"), "--unindexed".to_owned()];
    corpus::in_a_child(folder, &options, Some(&corpus.file))?;
    corpus::in_a_child(folder, &options[..1], None)
}

pub fn building(corpus: &Corpus, _: &Settings) -> Outcome {
    let distinct = corpus.distinct_lines().len() as f64;
    let (mut seconds, mut bytes) = (Vec::new(), Vec::new());
    table(&[
        "Index",
        "Indexing",
        "Processor time",
        "Peak memory",
        "For each distinct byte",
        "Whole store",
    ]);
    let folder = |kind| corpus.scratch.path().join(format!("versus-{kind}"));
    let mut builds = [Vec::new(), Vec::new()];
    for _ in 0..TURNS {
        for (kind, builds) in KINDS.into_iter().zip(&mut builds) {
            builds.push(build(corpus, &folder(kind), kind)?);
        }
    }
    for (kind, mut builds) in KINDS.into_iter().zip(builds) {
        builds.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
        let built = builds[TURNS / 2];
        let or_unknown = |value: Option<String>| value.unwrap_or_else(|| "unknown".to_owned());
        seconds.push(built.seconds);
        bytes.push(size_on_disk(&folder(kind))?);
        row(&[
            kind.to_string(),
            duration(built.seconds),
            or_unknown(built.processor_seconds.map(duration)),
            built.peak_memory(),
            or_unknown(built.peak_bytes.map(|peak| figure(peak as f64 / distinct))),
            format!("{} ({} bytes)", megabytes(built.bytes), built.bytes),
        ]);
    }
    println!(
        "\n`hybrid` indexes {} times as fast, and its store takes {} times the space. The memory is the whole process's.",
        figure(seconds[0] / seconds[1]),
        figure(bytes[1] as f64 / bytes[0] as f64)
    );
    Ok(())
}

/// Both kinds must answer alike.
fn race<P: AsRef<str>>(
    snapshots: &[Snapshot; 2],
    patterns: &[P],
    view: View,
) -> Outcome<[Times; 2]> {
    for pattern in patterns.iter().map(AsRef::as_ref) {
        if view(&snapshots[0], pattern)? != view(&snapshots[1], pattern)? {
            return Err(format!("the kinds disagree on {pattern:?}").into());
        }
    }
    let mut turns = [Vec::new(), Vec::new()];
    for _ in 0..TURNS {
        for (snapshot, turns) in snapshots.iter().zip(&mut turns) {
            turns.push(timing::each(patterns, PASSES, |it| view(snapshot, it.as_ref()))?);
        }
    }
    Ok(turns.map(|turns| Times::middle(&turns)))
}

pub fn head(first: &str) {
    let speedup = "`grammar` ÷ `hybrid`";
    table(&[first, "`hybrid`, median", speedup, "`hybrid`, 99th percentile", speedup]);
}

/// Prints nothing if the corpus had no such patterns.
pub fn report(name: &str, [grammar, hybrid]: &[Times; 2]) {
    let [median, tail] = [50, 99].map(|at| {
        [duration(hybrid.percentile(at)), figure(grammar.percentile(at) / hybrid.percentile(at))]
    });
    if !hybrid.median().is_nan() {
        row(&[&[name.to_owned()][..], &median, &tail].concat());
    }
}

fn snapshots([grammar, hybrid]: &[Store; 2]) -> Outcome<[Snapshot; 2]> {
    Ok([grammar.snapshot()?, hybrid.snapshot()?])
}

pub fn queries(corpus: &Corpus, _: &Settings) -> Outcome {
    let stores = stores(corpus)?;
    let (both, mut sampler) = (snapshots(&stores)?, Sampler::new(&corpus.texts, 2));
    head("Query");
    for length in [1, 2] {
        let patterns = sampler.present(PATTERNS, length);
        report(&format!("Listing, length {length}"), &race(&both, &patterns, LISTING)?);
    }
    for length in LENGTHS {
        report(
            &format!("Listing, length {length}"),
            &race(&both, &corpus.patterns(length), LISTING)?,
        );
    }
    let absent = sampler.absent(PATTERNS, 16, &both[0])?;
    report("An absent pattern, length 16", &race(&both, &absent, LISTING)?);
    let across = sampler.across_lines(PATTERNS, 64);
    report("64 bytes that cross lines", &race(&both, &across, LISTING)?);

    let views: [(&str, View); 4] = [
        ("Counting occurrences", |it, pattern| {
            Ok(it.search(&Query::literal(pattern))?.occurrence_count()?)
        }),
        ("Changes", |it, pattern| {
            Ok(consume(it.search(&Query::literal(pattern))?.changes()?)? as u64)
        }),
        ("Distinct lines", |it, pattern| {
            Ok(consume(it.search(&Query::literal(pattern))?.lines()?)? as u64)
        }),
        ("Ignoring case", |it, pattern| {
            Ok(consume(it.search(&Query::literal(pattern).ignore_case())?.documents()?)? as u64)
        }),
    ];
    for (name, view) in views {
        // On a genome, each of those lines is a whole version.
        let is_slow =
            timing::each(&corpus.patterns(8)[..9], 1, |it| view(&both[1], it))?.median() > 1e-3;
        let patterns = &corpus.patterns(8)[..if is_slow { 9 } else { 100 }];
        report(&format!("{name}, length 8"), &race(&both, patterns, view)?);
    }
    Ok(())
}

/// Ready answers favour some lengths, so every one is tried.
pub fn lengths(corpus: &Corpus, settings: &Settings) -> Outcome {
    let stores = stores(corpus)?;
    let (both, mut sampler) = (snapshots(&stores)?, Sampler::new(&corpus.texts, 3));
    let count = settings.get("length-patterns")?.unwrap_or(100);
    head("Characters");
    for length in 1..=64 {
        report(&length.to_string(), &race(&both, &sampler.present(count, length), LISTING)?);
    }
    Ok(())
}
