//! The index against a scan of every version.

use super::*;
use crate::index::testing::{check_places, sample_pattern};
use crate::succinct::Sink;
use crate::text::blocks::tests::{random_history, set_of, stored};

/// The index, and its bytes without the blocks.
pub(super) fn index_with_size(history: &[Vec<u8>], listing: Listing) -> ((Blocks, Grammar), usize) {
    let set = set_of(history);
    let (blocks, mut sink) = (stored(&set), Sink::default());
    Grammar::write(&mut sink, &set, listing, || Ok(())).unwrap();
    let size = sink.size();
    let grammar = Grammar::open(&mut sink.into_source(), &blocks, listing).unwrap();
    ((blocks, grammar), size)
}

/// With the bounded structures, which leave the climb to serve counts. So both are tested.
fn index_of(history: &[Vec<u8>]) -> (Blocks, Grammar) {
    index_with_size(history, Listing::Bounded).0
}

fn check(
    history: &[Vec<u8>],
    (blocks, grammar): &(Blocks, Grammar),
    pattern: &[u8],
    ignore_case: bool,
) {
    let (needle, shown) = (Needle::new(pattern, ignore_case), pattern.escape_ascii());
    let places = grammar.places(blocks, &needle).unwrap();
    let expected = check_places(history, blocks, &needle, pattern, places);
    assert_eq!(grammar.timeline(blocks, &needle, Detail::Counts).unwrap(), expected, "{shown}");
    let presence = grammar.timeline(blocks, &needle, Detail::Presence).unwrap().presence();
    assert_eq!(presence, expected.presence(), "{shown}");
    assert_eq!(grammar.total(blocks, &needle).unwrap(), expected.total(), "{shown}");
}

fn check_sampled(rng: &mut fastrand::Rng, history: &[Vec<u8>], patterns: usize) -> Grammar {
    let index = index_of(history);
    for _ in 0..patterns {
        let pattern = sample_pattern(rng, history);
        check(history, &index, &pattern, rng.u8(..3) == 0);
    }
    index.1
}

#[test]
fn answers_equal_a_scan_on_awkward_text() {
    let mut rng = fastrand::Rng::with_seed(20);
    for versions in [1, 2, 3, 5, 10, 20, 30, 40, 50, 60] {
        let history = random_history(&mut rng, versions);
        check_sampled(&mut rng, &history, 120);
    }
}

/// Enough text for wide rectangles, crowded keys, heavy rules and frequent strings.
#[test]
fn answers_equal_a_scan_on_prose() {
    let mut rng = fastrand::Rng::with_seed(21);
    let words = [
        "the ",
        "The ",
        "of ",
        "international",
        "internationally ",
        "ЯД",
        "яд ",
        "\u{212a}",
        "k",
        "\n",
        "a",
        "b",
        "c",
        "d",
    ];
    let mut text: Vec<u8> =
        (0..40_000).flat_map(|_| words[rng.usize(..words.len())].bytes()).collect();
    let edited = |_| {
        let at = rng.usize(..text.len() - 500);
        text.drain(at..at + rng.usize(..500));
        text.clone()
    };
    let history: Vec<Vec<u8>> = (0..4).map(edited).collect();
    let grammar = check_sampled(&mut rng, &history, 300);
    assert!(
        grammar.rules.heavy_count() > 0 && grammar.frequent.presence(b"the").unwrap().is_some()
    );
}

#[test]
fn strings_scattered_over_many_small_versions_keep_only_their_totals() {
    let mut rng = fastrand::Rng::with_seed(22);
    let version =
        |_| b"common ".iter().copied().chain((0..8).map(|_| rng.u8(b'p'..=b'z'))).collect();
    let history: Vec<Vec<u8>> = (0..12_000).map(version).collect();
    let Grammar { frequent, .. } = check_sampled(&mut rng, &history, 30);
    assert!(frequent.total(b"z").unwrap().is_some() && frequent.presence(b"z").unwrap().is_none());
    assert!(frequent.presence(b"common").unwrap().is_some());
}

#[test]
fn long_patterns_are_found_in_runs_and_periods() {
    for period in [&b"a"[..], b"ab", b"line\n", b"0123456789abcdefghijklmnopqrstuvwxyz"] {
        let text = period.repeat(200_000 / period.len());
        let mut broken = text.clone();
        broken[90_000] = b'!';
        let history = [text, broken];
        let index = index_of(&history);
        for len in [2, 255, 256, 257, 1000, 65_536] {
            check(&history, &index, &history[0][1..][..len], false);
            check(&history, &index, &history[1][90_001 - len / 2..][..len], len == 1000);
        }
    }
}
