//! Random histories against a plain map and scan, with thresholds so small that a few hundred bytes
//! make several segments. A failure names its seed.

mod ask;
mod check;
mod edits;
mod history;
mod questions;

use std::path::Path;

use annals::{IndexKind, ListingMethod, Options, Query, Store};
use fastrand::Rng;
use history::History;

/// Checks reads and queries on the store as it is now.
fn check_store(store: &Store, history: &History, rng: &mut Rng, queries: usize) {
    let snapshot = store.snapshot().unwrap();
    check::everything(&snapshot, history, rng, queries);
    (0..queries / 4).for_each(|_| questions::all(&snapshot, history, rng));
}

fn run(folder: &Path, options: &Options, seed: u64) {
    println!("seed {seed}");
    let (mut rng, mut history) = (Rng::with_seed(seed), History::default());
    let mut store = options.open(folder).unwrap();
    let mut held = None;
    for _ in 0..25 {
        let (mut transaction, mut after) = (store.begin().unwrap(), history.clone());
        for _ in 0..rng.usize(1..7) {
            edits::random_write(&mut transaction, &mut after, &mut rng);
        }
        if rng.u8(..4) == 0 {
            check::queries(&transaction, &after, &mut rng, 3);
        }
        if rng.u8(..8) == 0 {
            drop(transaction);
        } else {
            assert_eq!(transaction.commit().unwrap().get(), after.commit());
            history = after;
        }
        match rng.u8(..12) {
            0..3 => store.maintain().unwrap(),
            3..5 => store.index_now().unwrap(),
            5 => store.compact().unwrap(),
            6 => held = Some((store.snapshot().unwrap(), history.clone())),
            7 => {
                if let Some((snapshot, then)) = held.take() {
                    check::everything(&snapshot, &then, &mut rng, 3);
                }
                store.close().unwrap();
                store = options.open(folder).unwrap();
            }
            _ => {}
        }
        check::queries(&store.snapshot().unwrap(), &history, &mut rng, 3);
        if rng.u8(..4) == 0 {
            questions::all(&store.snapshot().unwrap(), &history, &mut rng);
        }
    }

    let found = store.verify().unwrap();
    assert!(found.damage.is_empty(), "{found:?}");

    // The same queries on what is there, when all is indexed, and when all is merged.
    check_store(&store, &history, &mut rng.clone(), 25);
    store.index_now().unwrap();
    assert_eq!(store.stats().unwrap().unindexed_versions, 0);
    check_store(&store, &history, &mut rng.clone(), 25);
    store.compact().unwrap();
    check_store(&options.clone().read_only(true).open(folder).unwrap(), &history, &mut rng, 25);
}

fn run_seeds(options: Options, seeds: std::ops::Range<u64>) {
    // `ANNALS_SEEDS` asks for so many more.
    let more = std::env::var("ANNALS_SEEDS").map_or(0, |it| it.parse().unwrap());
    for seed in seeds.start..seeds.end + more {
        run(tempfile::tempdir().unwrap().path(), &options, seed);
    }
}

fn by_hand() -> Options {
    Store::options().background_indexing(false).index_after(3, 4000)
}

#[test]
fn every_kind_of_index_agrees_with_the_model() {
    for &kind in IndexKind::ALL {
        run_seeds(by_hand().index(kind), 0..if kind == IndexKind::Hybrid { 10 } else { 5 });
    }
}

#[test]
fn every_listing_method_of_the_runs_agrees_with_the_model() {
    let methods = [ListingMethod::Locate, ListingMethod::Ilcp, ListingMethod::Pdl];
    for (method, first_seed) in methods.into_iter().zip((400..).step_by(10)) {
        let options = by_hand().index(IndexKind::Runs).listing_method(method);
        run_seeds(options.clone().pdl_block_size(1).pdl_beta(1), first_seed..first_seed + 2);
        run_seeds(options.pdl_block_size(6).pdl_beta(3), first_seed + 2..first_seed + 4);
    }
}

#[test]
fn unindexed_versions_agree_with_the_model() {
    for seed in 100..110 {
        let (folder, mut rng, mut history) =
            (tempfile::tempdir().unwrap(), Rng::with_seed(seed), History::default());
        let store = by_hand().open(folder.path()).unwrap();
        let mut transaction = store.begin().unwrap();
        (0..60).for_each(|_| edits::random_write(&mut transaction, &mut history, &mut rng));
        assert_eq!(transaction.commit().unwrap().get(), history.commit());
        assert_eq!(store.stats().unwrap().segments, 0);
        check_store(&store, &history, &mut rng, 40);
    }
}

/// Segments are cut inside documents, and larger versions are scan-only.
#[test]
fn a_tiny_memory_budget_agrees_with_the_model() {
    for (&kind, first_seed) in IndexKind::ALL.iter().zip((200..).step_by(20)) {
        run_seeds(by_hand().index(kind).memory_budget(60_000), first_seed..first_seed + 2);
        run_seeds(by_hand().index(kind).memory_budget(300_000), first_seed + 10..first_seed + 12);
    }
}

#[test]
fn background_workers_agree_with_the_model() {
    run_seeds(Store::options().index_after(1, 1), 300..306);
}

/// Random histories seldom make a segment with one distinct line, or one letter.
#[test]
fn every_tiny_text_alone_in_a_segment_gives_the_counts_of_a_scan() {
    let spelled = |len: u32, bits: u32| (0..len).map(move |at| b"a\n"[(bits >> at & 1) as usize]);
    let all = (1..=4).flat_map(|len| (0..1 << len).map(move |bits| spelled(len, bits).collect()));
    let all: Vec<Vec<u8>> = all.collect();
    for text in &all {
        let folder = tempfile::tempdir().unwrap();
        let store = by_hand().open(folder.path()).unwrap();
        let mut transaction = store.begin().unwrap();
        transaction.put("key", text).unwrap();
        transaction.commit().unwrap();
        for &kind in IndexKind::ALL {
            store.compact_as(kind).unwrap();
            let snapshot = store.snapshot().unwrap();
            for pattern in &all {
                let expected = text.windows(pattern.len()).filter(|it| it == pattern).count();
                for query in [Query::literal(pattern), Query::literal(pattern).ignore_case()] {
                    let matches = snapshot.search(&query).unwrap();
                    let found = [
                        matches.occurrence_count().unwrap() as usize,
                        matches.counts().unwrap().occurrences as usize,
                        matches.occurrences().unwrap().count(),
                    ];
                    assert_eq!(found, [expected; 3], "{pattern:?} in {text:?} with {kind}");
                }
            }
        }
    }
}

/// An index follows only the spellings that it has seen side by side, so each must be rare here.
#[test]
fn rare_accents_are_found_through_every_index_as_by_a_scan() {
    let rare = ["é", "É", "á", "\u{212a}", "\u{301}", "\u{323}", "\u{323}\u{302}", "ḱ", "й", "\n"];
    for (seed, &kind) in (0..24).zip(IndexKind::ALL.iter().cycle()) {
        let (folder, mut rng) = (tempfile::tempdir().unwrap(), Rng::with_seed(seed));
        let character = |_| match rng.usize(..rare.len() * 20) {
            index if index < rare.len() => rare[index],
            index => ["a", "e", "k", "E", " ", "и"][index % 6],
        };
        let text: Vec<&str> = (0..600).map(character).collect();
        let store = by_hand().index(kind).open(folder.path()).unwrap();
        let mut transaction = store.begin().unwrap();
        transaction.put("key", text.concat()).unwrap();
        transaction.commit().unwrap();
        let scanned = store.snapshot().unwrap();
        store.index_now().unwrap();
        let indexed = store.snapshot().unwrap();
        for start in (0..text.len() - 8).step_by(3) {
            let query = Query::literal(text[start..start + rng.usize(4..8)].concat());
            let query = if rng.bool() { query.ignore_case() } else { query }.ignore_accents();
            let [scanned, indexed] = [&scanned, &indexed].map(|it| {
                let rows = it.search(&query).unwrap().occurrences().unwrap();
                Vec::from_iter(rows.map(|row| row.unwrap().offset))
            });
            assert_eq!(indexed, scanned, "seed {seed}: {query:?}");
        }
    }
}
