//! Each measure against its definition.

use std::cmp::Reverse;
use std::collections::{BTreeSet, HashSet};

use super::*;

const BUDGET: u64 = 1 << 30;

fn shared(left: &[u32], right: &[u32]) -> u64 {
    left.iter().zip(right).take_while(|(a, b)| a == b).count() as u64
}

/// The phrases of the greedy parse that copies from the positions that `may_copy` allows.
fn phrases(text: &[u32], may_copy: impl Fn(usize, usize) -> bool) -> u64 {
    let (mut at, mut phrases) = (0, 0);
    while at < text.len() {
        let sources = (0..text.len()).filter(|&source| may_copy(source, at));
        at += sources.map(|source| shared(&text[source..], &text[at..])).fold(1, u64::max) as usize;
        phrases += 1;
    }
    phrases
}

fn re_pair(text: &[u32]) -> u64 {
    let replaced = |mut text: &[u32], pair: &[u32], symbol| {
        let mut out = Vec::new();
        while let Some(&first) = text.first() {
            let is_pair = text.starts_with(pair);
            out.push(if is_pair { symbol } else { first });
            text = &text[1 + usize::from(is_pair)..];
        }
        out
    };
    let (mut text, mut rules) = (text.to_vec(), 0);
    loop {
        let pairs: BTreeSet<&[u32]> = text.windows(2).collect();
        let results = pairs.into_iter().map(|pair| replaced(&text, pair, 1000 + rules));
        match results.rev().max_by_key(|result| Reverse(result.len())) {
            Some(shorter) if shorter.len() + 2 <= text.len() => {
                (text, rules) = (shorter, rules + 1)
            }
            _ => return text.len() as u64 + 2 * u64::from(rules),
        }
    }
}

fn by_definition(bytes: &[u8]) -> Measures {
    let text: Vec<u32> = bytes.iter().map(|&byte| u32::from(byte) + 1).chain([0]).collect();
    let distinct = |len| text.windows(len).collect::<HashSet<_>>().len();
    let complexities = (1..=text.len()).map(|len| distinct(len) as f64 / len as f64);
    let mut order: Vec<usize> = (0..text.len()).collect();
    order.sort_by_key(|&at| &text[at..]);
    let bwt: Vec<u32> = order.iter().map(|at| text[(at + text.len() - 1) % text.len()]).collect();
    Measures {
        length: text.len() as u64,
        alphabet: distinct(1) as u64,
        substring_complexity: complexities.fold(0.0, f64::max),
        lempel_ziv_phrases: phrases(&text, |source, at| source < at),
        lexicographic_phrases: phrases(&text, |source, at| text[source..] < text[at..]),
        bwt_runs: bwt.chunk_by(u32::eq).count() as u64,
        grammar_size: re_pair(&text),
    }
}

#[test]
fn the_example_of_the_survey() {
    let found = measure(b"alabaralalabarda", BUDGET).unwrap();
    assert_eq!((found.length, found.alphabet, found.substring_complexity), (17, 6, 6.0));
    assert_eq!((found.lempel_ziv_phrases, found.lexicographic_phrases), (11, 11));
    assert_eq!(found.bwt_runs, 10);
}

#[test]
fn measures_equal_their_definitions() {
    let mut rng = fastrand::Rng::with_seed(39);
    for round in 0..400 {
        let alphabet: &[u8] = [&b"a"[..], b"aab", b"\0\xff", b"acgt", b"repetitive"][round % 5];
        let mut text = Vec::new();
        while text.len() < round / 4 {
            match rng.usize(..text.len() * 4 + 1) {
                from if from < text.len() => {
                    text.extend_from_within(from..text.len().min(from + 20))
                }
                _ => text.push(alphabet[rng.usize(..alphabet.len())]),
            }
        }
        assert_eq!(measure(&text, BUDGET).unwrap(), by_definition(&text), "{text:?}");
    }
}

#[test]
fn a_file_past_the_budget_is_refused_with_the_memory_that_it_needs() {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, b"ab".repeat(1 << 16)).unwrap();
    let error = measure_file(&file, 5 << 20).unwrap_err();
    assert!(error.to_string().contains("at least 7 MiB"), "{error}");
    let Error::OverBudget { needed, .. } = error else { panic!("{error}") };
    assert_eq!(measure_file(&file, needed).unwrap().lempel_ziv_phrases, 4);
}
