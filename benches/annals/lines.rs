//! Peers that remove repeated lines, as we do: each searches the distinct lines, and a table in
//! memory turns the lines that match into ranges of versions.
//!
//! They cannot find a pattern that crosses lines, so those are left out on both sides.

use std::ops::Range;

use foldhash::HashMap;
use memchr::memmem::Finder;

use crate::corpus::{Corpus, LENGTHS};
use crate::timing::{self, duration, figure, megabytes, row, table};
use crate::{Outcome, Settings, listing};

pub struct DistinctLines {
    /// Each line with a line break after it.
    text: Vec<u8>,
    starts: Vec<usize>,
    /// For each line: the versions that hold it, by their places in `order`.
    holders: Vec<Vec<Range<u32>>>,
    /// The corpus's texts in order of key and version.
    order: Vec<usize>,
}

/// Something that finds the lines which hold a pattern.
pub struct Peer<'a> {
    pub name: &'static str,
    /// What it needs to answer, apart from the table of versions.
    pub bytes: u64,
    pub find: Find<'a>,
}

type Find<'a> = Box<dyn FnMut(&str) -> Outcome<Vec<usize>> + 'a>;
type Build = for<'a> fn(&Corpus, &'a DistinctLines) -> Outcome<Peer<'a>>;

const PEERS: &[Build] = &[
    scan,
    #[cfg(feature = "peers")]
    crate::sqlite::over_lines,
    #[cfg(feature = "peers")]
    crate::ngrams::over_lines,
];

impl DistinctLines {
    fn of(corpus: &Corpus) -> DistinctLines {
        let mut order: Vec<usize> = (0..corpus.texts.len()).collect();
        order.sort_by_key(|&at| (&corpus.texts[at].key, corpus.texts[at].version));
        let (mut text, mut starts, mut holders) =
            (Vec::new(), vec![0], Vec::<Vec<Range<u32>>>::new());
        let mut numbers = HashMap::default();
        for (place, &at) in (0..).zip(&order) {
            for line in corpus.texts[at].bytes.split(|&byte| byte == b'\n') {
                let number = *numbers.entry(line).or_insert_with(|| {
                    text.extend(line.iter().chain(b"\n"));
                    starts.push(text.len());
                    holders.push(Vec::new());
                    holders.len() - 1
                });
                add(&mut holders[number], place..place + 1);
            }
        }
        DistinctLines { text, starts, holders, order }
    }

    #[cfg(feature = "peers")]
    pub fn line(&self, number: usize) -> &[u8] {
        &self.text[self.starts[number]..self.starts[number + 1] - 1]
    }

    #[cfg(feature = "peers")]
    pub fn iter(&self) -> impl Iterator<Item = &[u8]> {
        (0..self.holders.len()).map(|number| self.line(number))
    }

    pub fn bytes(&self) -> u64 {
        self.text.len() as u64
    }

    fn versions(&self, lines: &[usize]) -> Vec<Range<u32>> {
        let mut ranges: Vec<_> = lines.iter().flat_map(|&it| &self.holders[it]).cloned().collect();
        ranges.sort_unstable_by_key(|range| range.start);
        let mut union = Vec::new();
        ranges.into_iter().for_each(|range| add(&mut union, range));
        union
    }
}

/// Adds a range that starts no earlier than the others.
fn add(ranges: &mut Vec<Range<u32>>, range: Range<u32>) {
    match ranges.last_mut() {
        Some(last) if range.start <= last.end => last.end = last.end.max(range.end),
        _ => ranges.push(range),
    }
}

fn scan<'a>(_: &Corpus, lines: &'a DistinctLines) -> Outcome<Peer<'a>> {
    let find = |pattern: &str| {
        let (finder, mut found, mut next) = (Finder::new(pattern), Vec::new(), 0);
        while let Some(distance) = finder.find(&lines.text[lines.starts[next]..]) {
            let at = lines.starts[next] + distance;
            next += lines.starts[next..].partition_point(|&start| start <= at);
            found.push(next - 1);
        }
        Ok(found)
    };
    Ok(Peer { name: "A `memchr` scan", bytes: lines.bytes(), find: Box::new(find) })
}

pub fn run(corpus: &Corpus, settings: &Settings) -> Outcome {
    let lines = DistinctLines::of(corpus);
    let most = settings.get("peer-patterns")?.unwrap_or(usize::MAX);
    table(&[
        "Over the distinct lines",
        "Characters",
        "Patterns",
        "Median",
        "÷ ours",
        "99th percentile",
        "÷ ours",
    ]);
    let mut notes = Vec::new();
    for build in PEERS {
        let (mut peer, seconds) = timing::once(|| build(corpus, &lines))?;
        let (name, size) = (peer.name, megabytes(peer.bytes));
        notes.push(format!("- {name} builds in {} and takes {size}", duration(seconds)));
        let mut list = |pattern: &&str| Ok(lines.versions(&(peer.find)(pattern)?));
        for length in LENGTHS {
            let mut patterns = corpus.patterns(length);
            patterns.retain(|pattern| !pattern.contains('\n'));
            patterns.truncate(most);
            for pattern in &patterns {
                let places = list(pattern)?.into_iter().flatten();
                corpus.agree(name, pattern, places.map(|place| lines.order[place as usize]))?;
            }
            let theirs = timing::each(&patterns, 1, &mut list)?;
            let ours = listing::times(&corpus.store, &patterns)?;
            let [median, tail] = [50, 99].map(|at| {
                [
                    duration(theirs.percentile(at)),
                    figure(theirs.percentile(at) / ours.percentile(at)),
                ]
            });
            let what = [name.to_owned(), length.to_string(), patterns.len().to_string()];
            row(&[&what[..], &median, &tail].concat());
        }
    }
    println!(
        "\nWith the lines' text, and without the table of their versions:\n\n{}",
        notes.join("\n")
    );
    Ok(())
}
