//! Gives two stores the same history, and indexes only one. Scanning is checked against a model
//! elsewhere, so here it says what patches, slices, legible stretches and clipped segments must answer.

use std::collections::BTreeMap;
use std::fmt::Debug;

use annals::{
    Content, IndexKind, Purge, PutOptions, Query, Ranking, Result, Rows, Snapshot, Store,
    Timestamp, Version, VersionRange,
};
use fastrand::Rng;

use super::{by_hand, noise, segment_files};

const WORDS: [&str; 9] =
    ["walrus", "Seal", "морж", "kelp", "ice floe", "42", "thé", "海象", "tusks"];

/// Lines of a few words, of thousands, or no line break at all.
fn prose(rng: &mut Rng, len: usize, words_per_line: usize) -> Vec<u8> {
    let mut text = String::new();
    while text.len() < len {
        text += &format!("{} {}", WORDS[rng.usize(..WORDS.len())], rng.u16(..));
        text.push(if rng.usize(..words_per_line) == 0 { '\n' } else { ' ' });
    }
    text.into_bytes()
}

fn words_per_line(key: &str) -> usize {
    match key {
        "genome" => usize::MAX,
        "essay" => 200,
        _ => 3,
    }
}

fn next_text(rng: &mut Rng, key: &str, parent: Option<&Vec<u8>>) -> Vec<u8> {
    let len = if key.starts_with("note") { rng.usize(..5000) } else { rng.usize(8000..24_000) };
    let mut text = match parent.filter(|it| !it.is_empty() && rng.u8(..12) > 0) {
        Some(parent) => parent.clone(),
        None if key.starts_with("image") => noise(rng, len),
        None => prose(rng, len, words_per_line(key)),
    };
    for _ in 0..rng.usize(..4) {
        let at =
            [0, text.len(), rng.usize(..=text.len()), rng.usize(..=text.len())][rng.usize(..4)];
        let (removed, added) = (rng.usize(..60).min(text.len() - at), rng.usize(..40));
        text.splice(at..at + removed, prose(rng, added, words_per_line(key)));
    }
    text
}

struct Twins {
    indexed: Store,
    scanned: Store,
    /// Each version's text, or what it will be if that is withheld.
    texts: BTreeMap<String, Vec<Vec<u8>>>,
    withheld: Vec<(String, Version)>,
    seconds: i64,
}

fn number(index: usize) -> Version {
    Version::new(index as u64 + 1).unwrap()
}

impl Twins {
    fn commit(&mut self, rng: &mut Rng) {
        let mut both = [self.indexed.begin().unwrap(), self.scanned.begin().unwrap()];
        for _ in 0..rng.usize(1..6) {
            if let Some((key, version)) = self.withheld.pop_if(|_| rng.u8(..6) == 0) {
                let text = &self.texts[&key][version.get() as usize - 1];
                both.iter_mut().for_each(|it| it.supply_text(&key, version, text).unwrap());
                continue;
            }
            let key = match rng.usize(..9) {
                choice @ 0..5 => ["essay", "genome", "image", "image2", "table"][choice].to_owned(),
                _ => format!("note{}", rng.u8(..12)),
            };
            let versions = self.texts.entry(key.clone()).or_default();
            let parent = versions
                .len()
                .checked_sub(1)
                .map(|last| if rng.u8(..6) == 0 { rng.usize(..=last) } else { last });
            let text = next_text(rng, &key, parent.map(|it| &versions[it]));
            let content = match rng.u8(..20) {
                0 => Content::Deleted,
                1 | 2 => Content::Withheld,
                _ => Content::Text(&text),
            };
            self.seconds += 1;
            let options = PutOptions::new().time(Timestamp::from_seconds(self.seconds).unwrap());
            let options = parent.map(number).into_iter().fold(options, PutOptions::parent);
            for transaction in &mut both {
                transaction.put_with(&key, content, &options).unwrap();
            }
            if matches!(content, Content::Withheld) {
                self.withheld.push((key, number(versions.len())));
            }
            versions.push(text);
        }
        for transaction in both {
            transaction.commit().unwrap();
        }
    }

    fn any_version(&self, rng: &mut Rng) -> (&str, Version, &[u8]) {
        let (key, versions) = rng.choice(&self.texts).unwrap();
        let index = rng.usize(..versions.len());
        (key, number(index), &versions[index])
    }

    fn purge(&mut self, rng: &mut Rng) {
        let (key, version, _) = self.any_version(rng);
        let (key, purge) = (key.to_owned(), Purge::new().key(key).versions(version));
        assert_eq!(self.indexed.purge(&purge).unwrap(), self.scanned.purge(&purge).unwrap());
        self.withheld.retain(|it| *it != (key.clone(), version));
    }

    /// Mostly from where a version differs from another, as that is where patches can be wrong.
    fn pattern(&self, rng: &mut Rng) -> Query {
        let (key, _, text) = self.any_version(rng);
        let other = rng.choice(&self.texts[key]).unwrap();
        let edit = text.iter().zip(other).take_while(|(a, b)| a == b).count();
        let len = [2, 5, 7, 20, 64, 65, 66, 150, 700][rng.usize(..9)];
        let start = if rng.bool() {
            edit.saturating_sub(rng.usize(..len))
        } else {
            rng.usize(..=text.len())
        };
        let literal = &text[start..text.len().min(start + len)];
        let query = match rng.u8(..12) {
            0 => Query::regex(
                [r"walrus \d+7$", r"^\w+ 1\d", r"(?:ice floe|walrus) 1", r"s 3\d*9", "$"]
                    [rng.usize(..5)],
            ),
            1 | 2 => Query::literal(WORDS[rng.usize(..WORDS.len())]),
            3 if literal.len() >= 32 && !literal.contains(&b'\n') => {
                Query::literal(literal).errors(rng.usize(1..4))
            }
            3 => Query::literal(["walrus 1", "ice flow 12", "морж 420"][rng.usize(..3)]).errors(1),
            4 => Query::literal(["walrus", "42", "floe", "Seal 7"][rng.usize(..4)]).whole_words(),
            5 if literal.len() > 1 && str::from_utf8(literal).is_ok() => {
                Query::literal(literal).ignore_accents()
            }
            _ => Query::literal(if literal.is_empty() { b"\n" } else { literal }),
        };
        if rng.u8(..4) == 0 { query.ignore_case() } else { query }
    }

    fn query(&self, rng: &mut Rng) -> Query {
        let query = self.pattern(rng);
        let query = match rng.u8(..10) {
            0 => query.and(self.pattern(rng)),
            1 => query.and_not(self.pattern(rng)),
            2 => query.or(self.pattern(rng)),
            3 => query.min_count(rng.u64(2..200)),
            _ => query,
        };
        let time = Timestamp::from_seconds(rng.i64(0..=self.seconds)).unwrap();
        let (key, version, _) = self.any_version(rng);
        match rng.u8(..14) {
            0 => query.latest(),
            1 => query.since(time),
            2 => query.until(time),
            3 => query.at(time),
            4 => query.key(key),
            5 => query.prefix(&key[..rng.usize(..key.len())]),
            6 => query.versions(VersionRange::new(version, version)),
            _ => query,
        }
    }

    fn compare(&self, rng: &mut Rng, queries: usize) {
        let both = [self.indexed.snapshot().unwrap(), self.scanned.snapshot().unwrap()];
        for _ in 0..queries {
            let query = self.query(rng);
            let [indexed, scanned] = both.each_ref().map(|it| answers(it, &query));
            for (indexed, scanned) in indexed.iter().zip(&scanned) {
                assert!(indexed == scanned, "{query:?}\n{indexed:.600}\n{scanned:.600}");
            }
            let (key, version, text) = self.any_version(rng);
            let start = rng.u64(..=text.len() as u64);
            for range in [0..u64::MAX, start..start + rng.u64(..3000)] {
                let [indexed, scanned] =
                    both.each_ref().map(|it| it.get_range(key, version, range.clone()).unwrap());
                assert!(indexed == scanned, "{key} {version} {range:?}");
            }
        }
        let mut passage = Vec::new();
        for _ in 0..3 {
            let text = self.any_version(rng).2;
            passage.extend(text[rng.usize(..=text.len())..].iter().take(rng.usize(..3000)));
        }
        let min_length = rng.usize(8..100);
        let [indexed, scanned] = both.each_ref().map(|it| {
            let trace = it.trace(&passage).unwrap().min_length(min_length).with_sources();
            trace.stretches().unwrap().collect::<Result<Vec<_>>>().unwrap()
        });
        assert!(indexed == scanned, "{indexed:?}\n{scanned:?}");
        let (key, version, _) = self.any_version(rng);
        assert!(both[0].blame(key, version).unwrap() == both[1].blame(key, version).unwrap());
    }
}

fn answers(snapshot: &Snapshot, query: &Query) -> Vec<String> {
    fn show<T: Debug>(rows: Result<Rows<T>>) -> String {
        format!("{:?}", rows.unwrap().take(3000).map(Result::unwrap).collect::<Vec<_>>())
    }
    let matches = snapshot.search(query).unwrap();
    // Lines of the same first version come in no fixed order.
    let lines = matches.lines().unwrap().map(Result::unwrap);
    let mut lines: Vec<_> = lines.map(|it| (it.key, it.line, it.ranges)).collect();
    lines.sort_unstable_by(|a, b| (&a.0, &a.1).cmp(&(&b.0, &b.1)));
    let lines = lines
        .iter()
        .map(|(key, line, ranges)| (key, line.len(), xxhash_rust::xxh3::xxh3_64(line), ranges));
    vec![
        show(matches.documents()),
        show(matches.frequencies()),
        show(matches.changes()),
        show(matches.gone()),
        show(matches.occurrences()),
        format!("{:?}", lines.collect::<Vec<_>>()),
        format!("{:?}", (matches.occurrence_count().unwrap(), matches.version_count().unwrap())),
        {
            let rows = matches.lines_in_context(1, 0).unwrap().map(Result::unwrap);
            let mut rows: Vec<_> =
                rows.map(|it| (it.key, it.version, it.number, it.before.concat().len())).collect();
            rows.sort_unstable();
            format!("{rows:?}")
        },
        format!("{:?}", matches.top(5, &Ranking::Bm25).unwrap()),
    ]
}

fn run(seed: u64, kind: IndexKind, budgets: &[usize], commits: usize) {
    println!("seed {seed}");
    let (folders, mut rng) = ([(); 2].map(|()| tempfile::tempdir().unwrap()), Rng::with_seed(seed));
    let open = |rng: &mut Rng| {
        let options = by_hand().index(kind).threads(rng.usize(1..4));
        options.memory_budget(*rng.choice(budgets).unwrap()).open(&folders[0]).unwrap()
    };
    let (indexed, scanned) = (open(&mut rng), by_hand().open(&folders[1]).unwrap());
    let mut twins =
        Twins { indexed, scanned, texts: BTreeMap::new(), withheld: Vec::new(), seconds: 0 };
    for _ in 0..commits {
        twins.commit(&mut rng);
        if rng.u8(..4) > 0 {
            twins.indexed.index_now().unwrap();
            assert_eq!(twins.indexed.stats().unwrap().unindexed_versions, 0);
        }
        match rng.u8(..24) {
            0 => twins.indexed.compact().unwrap(),
            1 => twins.purge(&mut rng),
            2..6 => {
                drop(std::mem::replace(&mut twins.indexed, twins.scanned.clone()));
                let lost = rng.choice(segment_files(folders[0].path())).filter(|_| rng.bool());
                lost.into_iter().for_each(|file| std::fs::remove_file(file).unwrap());
                twins.indexed = open(&mut rng);
            }
            _ => {}
        }
        twins.compare(&mut rng, 3);
    }
    twins.indexed.compact().unwrap();
    twins.compare(&mut rng, 10);
    let files = segment_files(folders[0].path());
    twins.indexed.compact().unwrap();
    assert_eq!(segment_files(folders[0].path()), files);
    assert!(twins.indexed.verify().unwrap().damage.is_empty());
}

/// `ANNALS_SEEDS` asks for a longer run.
fn seeds(first: u64) -> impl Iterator<Item = (u64, IndexKind)> {
    let count =
        std::env::var("ANNALS_SEEDS").map_or(IndexKind::ALL.len(), |it| it.parse().unwrap());
    (first..).zip(IndexKind::ALL.iter().copied().cycle()).take(count)
}

#[test]
fn patches_answer_like_a_scan() {
    seeds(1000).for_each(|(seed, kind)| run(seed, kind, &[1 << 30], 30));
}

#[test]
fn slices_and_many_segments_answer_like_a_scan() {
    seeds(2000).for_each(|(seed, kind)| run(seed, kind, &[200_000, 500_000, 2_000_000], 18));
}
