//! The other queries, against plain listing or a scan.

use annals::{Query, Ranking, Snapshot};
use regex_automata::meta::Regex;

use crate::corpus::{Corpus, LENGTHS, list};
use crate::listing::{self, PASSES};
use crate::timing::{self, consume, duration, figure, keep, row, table};
use crate::{Outcome, Settings};

/// None has a literal that every match must contain, and none can match a line break.
const REGEXES: [&str; 3] = [r"[0-9]{4}[-/][0-9]{2}", r"[A-Z][a-z]+[A-Z][a-z]+[A-Z]", r"[a-z]{18}"];

type View = fn(&Snapshot, Query) -> Outcome<usize>;

pub fn views(corpus: &Corpus, _: &Settings) -> Outcome {
    let (snapshot, patterns) = (corpus.store.snapshot()?, corpus.patterns(8));
    let views: [(&str, View); 6] = [
        ("changes", |it, query| consume(it.search(&query)?.changes()?)),
        ("top 10 by count", |it, query| Ok(it.search(&query)?.top(10, &Ranking::Count)?.len())),
        ("top 10 by BM25", |it, query| Ok(it.search(&query)?.top(10, &Ranking::Bm25)?.len())),
        ("counts", |it, query| Ok(it.search(&query)?.counts()?.versions as usize)),
        ("distinct lines", |it, query| consume(it.search(&query)?.lines()?)),
        ("ignore case", |it, query| consume(it.search(&query.ignore_case())?.documents()?)),
    ];
    table(&["8 characters", "Median", "÷ listing"]);
    for (name, view) in views {
        let [plain, times] = timing::side_by_side(
            &patterns,
            PASSES,
            [&mut |pattern| list(&snapshot, pattern).map(drop), &mut |pattern| {
                keep(view(&snapshot, Query::literal(pattern))?)
            }],
        )?;
        row(&[name.to_owned(), duration(times.median()), figure(times.median() / plain.median())]);
    }

    println!();
    table(&["Regex", "Listing", "÷ one pass over the distinct lines"]);
    let distinct = corpus.distinct_lines();
    for source in REGEXES {
        let regex = Regex::new(source)?;
        let times = timing::side_by_side(
            &[source],
            2 * PASSES,
            [&mut |_| keep(regex.find_iter(&distinct).count()), &mut |source| {
                consume(snapshot.search(&Query::regex(source))?.documents()?).map(drop)
            }],
        )?;
        let [pass, ours] = times.map(|it| it.median());
        row(&[format!("`{source}`"), duration(ours), figure(ours / pass)]);
    }
    everywhere_and_once(corpus, &snapshot)
}

/// Whether a pattern in every version costs more than one in a single version.
fn everywhere_and_once(corpus: &Corpus, snapshot: &Snapshot) -> Outcome {
    let versions_with = |pattern: &[u8]| {
        Ok::<_, annals::Error>(snapshot.search(&Query::literal(pattern))?.counts()?.versions)
    };
    let (mut once, mut everywhere) = (Vec::new(), Vec::new());
    for pattern in LENGTHS.into_iter().flat_map(|length| corpus.patterns(length)) {
        everywhere.extend(
            (versions_with(pattern.as_bytes())? == corpus.texts.len() as u64).then_some(pattern),
        );
    }
    if everywhere.is_empty() {
        return Ok(());
    }
    // Text that lived for one version is where that version first differs from the next.
    for pair in corpus.texts.windows(2) {
        let at = pair[0].bytes.iter().zip(&pair[1].bytes).take_while(|(a, b)| a == b).count();
        let pattern = pair[0].bytes.get(at.saturating_sub(4)..at + 4).unwrap_or(b"\0");
        once.extend((versions_with(pattern)? == 1).then_some(pattern));
    }
    let single = timing::each(&once, PASSES, |pattern| list(snapshot, pattern))?.median();
    let (all, dot) = (
        listing::times(&corpus.store, &everywhere)?,
        listing::times(&corpus.store, &["."])?.median(),
    );
    println!(
        "\nListing a pattern that is in one version takes {} (median of {}). One that is in all takes {} times that (median of {}; the slowest {} times), and `.` {} times.",
        duration(single),
        once.len(),
        figure(all.median() / single),
        everywhere.len(),
        figure(all.percentile(100) / single),
        figure(dot / single)
    );
    Ok(())
}

pub fn counting(corpus: &Corpus, _: &Settings) -> Outcome {
    let snapshot = corpus.store.snapshot()?;
    let count =
        |pattern: &str| keep(snapshot.search(&Query::literal(pattern))?.occurrence_count()?);
    table(&["Characters", "Median", "÷ 16 characters", "99th percentile", "÷ 16 characters"]);
    for length in LENGTHS {
        let pairs: Vec<_> = corpus.patterns(length).into_iter().zip(corpus.patterns(16)).collect();
        let [times, long] = timing::side_by_side(
            &pairs,
            3 * PASSES,
            [&mut |it| count(it.0), &mut |it| count(it.1)],
        )?;
        let [median, tail] = [50, 99].map(|at| {
            [duration(times.percentile(at)), figure(times.percentile(at) / long.percentile(at))]
        });
        row(&[&[length.to_string()][..], &median, &tail].concat());
    }
    Ok(())
}

pub fn long_patterns(corpus: &Corpus, _: &Settings) -> Outcome {
    let (snapshot, len) = (corpus.store.snapshot()?, annals::limits::PATTERN);
    let largest = corpus
        .texts
        .iter()
        .map(|text| &text.bytes)
        .max_by_key(|bytes| bytes.len())
        .ok_or("no text")?;
    let line =
        largest[largest.len() / 2..].split_inclusive(|&byte| byte == b'\n').nth(1).unwrap_or(b"ab");
    let cycled = |period: &[u8]| period.iter().copied().cycle().take(len).collect::<Vec<u8>>();
    table(&["Pattern of 64 KiB", "Listing", "Scans"]);
    for (name, pattern) in [
        ("from the largest version", cycled(&largest[largest.len().saturating_sub(len) / 2..])),
        ("spaces", cycled(b" ")),
        ("line breaks", cycled(b"\n")),
        ("one line repeated", cycled(line)),
    ] {
        let seconds = timing::each(&[()], 3, |()| list(&snapshot, &pattern))?.median();
        row(&[name.to_owned(), duration(seconds), figure(seconds / corpus.scan)]);
    }
    Ok(())
}
