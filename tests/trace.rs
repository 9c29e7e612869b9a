//! Tracing periodic text, both strands and any case, against a search that tries every part.

use std::ops::Range;

use annals::{IndexKind, Store, Strand};
use fastrand::Rng;

/// The first `indexed` texts are in a segment, and the others in the backlog.
fn store_of(texts: &[Vec<u8>], kind: IndexKind, indexed: usize) -> (tempfile::TempDir, Store) {
    let folder = tempfile::tempdir().unwrap();
    let store = Store::options().background_indexing(false).index(kind).open(&folder).unwrap();
    for (number, text) in texts.iter().enumerate() {
        let mut transaction = store.begin().unwrap();
        transaction.put(number.to_string(), text).unwrap();
        transaction.commit().unwrap();
        if number + 1 == indexed {
            store.index_now().unwrap();
        }
    }
    (folder, store)
}

/// The longest part from each start that `is_held`, unless it lies in the one before.
fn maximal_parts(len: usize, is_held: impl Fn(Range<usize>) -> bool) -> Vec<Range<usize>> {
    let mut parts = Vec::new();
    let mut end = 0;
    for start in 0..len {
        let known = end.max(start);
        end = known;
        while end < len && is_held(start..end + 1) {
            end += 1;
        }
        if end > known {
            parts.push(start..end);
        }
    }
    parts
}

fn holders<T: PartialEq>(texts: &[Vec<T>], part: &[T]) -> u64 {
    texts.iter().filter(|text| text.windows(part.len()).any(|it| it == part)).count() as u64
}

/// Runs of a few short units, and single items between them.
fn periodic<T: Copy>(rng: &mut Rng, units: &[Vec<T>], alphabet: &[T], turns: usize) -> Vec<T> {
    let mut text = Vec::new();
    for _ in 0..rng.usize(1..5) {
        text.extend(rng.choice(units).unwrap().repeat(rng.usize(1..turns)));
        text.extend((0..rng.usize(..3)).map(|_| *rng.choice(alphabet).unwrap()));
    }
    text
}

/// Four short texts to store, and a longer one to trace.
fn random_case<T: Copy>(rng: &mut Rng, alphabet: &[T]) -> (Vec<Vec<T>>, Vec<T>) {
    let mut unit = |_| Vec::from_iter((0..rng.usize(1..5)).map(|_| *rng.choice(alphabet).unwrap()));
    let units = Vec::from_iter((0..3).map(&mut unit));
    let stored = (0..4).map(|_| periodic(rng, &units, alphabet, 10)).collect();
    (stored, periodic(rng, &units, alphabet, 30))
}

fn other_strand(bases: &[u8]) -> Vec<u8> {
    let complement = |base| b"TGCA"[b"ACGT".iter().position(|it| it == base).unwrap()];
    bases.iter().rev().map(complement).collect()
}

#[test]
fn periodic_text_has_the_stretches_of_a_plain_search_on_one_strand_or_both() {
    let mut rng = Rng::with_seed(230);
    let mut reverse_rows = 0;
    for &kind in IndexKind::ALL.iter().cycle().take(40) {
        let (mut stored, text) = random_case(&mut rng, b"ACGT");
        stored[1] = other_strand(&stored[1]);
        let (_folder, store) = store_of(&stored, kind, rng.usize(..5));
        let snapshot = store.snapshot().unwrap();
        let min_length = rng.usize(1..10);
        for strands in [&[None][..], &[Some(Strand::Forward), Some(Strand::Reverse)]] {
            let count = |part: &Range<usize>, strand| match strand {
                Some(Strand::Reverse) => holders(&stored, &other_strand(&text[part.clone()])),
                _ => holders(&stored, &text[part.clone()]),
            };
            let mut expected = Vec::new();
            for part in maximal_parts(text.len(), |it| strands.iter().any(|&on| count(&it, on) > 0))
            {
                let rows = strands.iter().map(|&on| (part.clone(), on, count(&part, on)));
                expected.extend(rows.filter(|row| row.2 > 0 && part.len() >= min_length));
            }

            let trace = snapshot.trace(&text).unwrap().min_length(min_length);
            let trace = if strands.len() > 1 { trace.both_strands() } else { trace };
            let found = trace.stretches().unwrap().map(Result::unwrap);
            let found =
                found.map(|it| (it.start as usize..it.end as usize, it.strand, it.documents));
            assert_eq!(Vec::from_iter(found), expected, "{}", text.escape_ascii());
            let mut spans =
                Vec::from_iter(expected.iter().map(|it| it.0.start as u64..it.0.end as u64));
            spans.dedup();
            assert_eq!(Vec::from_iter(trace.spans().unwrap().map(Result::unwrap)), spans);
            reverse_rows += expected.iter().filter(|row| row.1 == Some(Strand::Reverse)).count();
        }
    }
    assert!(reverse_rows > 100, "{reverse_rows}");
}

#[test]
fn ignoring_case_finds_whole_characters_in_any_case_and_length() {
    // The cases of each letter. Some differ in length, and the last is no UTF-8.
    let letters: [&[&[u8]]; 6] = [
        &[b"a", b"A"],
        &[b"k", b"K", "\u{212a}".as_bytes()],
        &["я".as_bytes(), "Я".as_bytes()],
        &["д".as_bytes(), "Д".as_bytes()],
        &["語".as_bytes()],
        &[b"\xff"],
    ];
    let mut rng = Rng::with_seed(231);
    let mut rows = 0;
    for &kind in IndexKind::ALL.iter().cycle().take(40) {
        let (stored, text) = random_case(&mut rng, &[0, 1, 2, 3, 4, 5]);
        let cases = rng.usize(2..=3);
        let mut spell = |text: &Vec<usize>| {
            Vec::from_iter(
                text.iter().map(|&it| letters[it][rng.usize(..cases) % letters[it].len()]),
            )
        };
        let spelled = spell(&text);
        let versions = Vec::from_iter(stored.iter().map(|it| spell(it).concat()));
        let (_folder, store) = store_of(&versions, kind, rng.usize(..5));
        let min_length = rng.usize(1..14);

        let offset = |letters: usize| spelled[..letters].concat().len();
        let parts = maximal_parts(text.len(), |part| holders(&stored, &text[part]) > 0).into_iter();
        let expected =
            parts.map(|it| (offset(it.start)..offset(it.end), holders(&stored, &text[it])));
        let expected = Vec::from_iter(expected.filter(|row| row.0.len() >= min_length));

        let snapshot = store.snapshot().unwrap();
        let bytes = spelled.concat();
        let trace = snapshot.trace(&bytes).unwrap().min_length(min_length).ignore_case();
        let found = trace.stretches().unwrap().map(Result::unwrap);
        let found = found.map(|it| (it.start as usize..it.end as usize, it.documents));
        assert_eq!(Vec::from_iter(found), expected, "{}", String::from_utf8_lossy(&bytes));
        rows += expected.len();
    }
    assert!(rows > 300, "{rows}");
}

#[test]
fn a_run_longer_than_the_stored_one_has_a_stretch_at_each_offset() {
    let (_folder, store) = store_of(&[vec![b'N'; 40_000]], IndexKind::default(), 1);
    let snapshot = store.snapshot().unwrap();
    let trace = snapshot.trace(&[b'N'; 80_000]).unwrap();
    let found = trace.stretches().unwrap().map(Result::unwrap);
    let expected = (0..=40_000).map(|start| (start, start + 40_000, 1));
    assert!(found.map(|it| (it.start, it.end, it.versions)).eq(expected));
}

#[test]
fn a_stretch_in_another_case_may_be_longer_than_any_pattern() {
    let mut rng = Rng::with_seed(232);
    let genome =
        Vec::from_iter((0..annals::limits::PATTERN + 5000).map(|_| b"ACGT"[rng.usize(..4)]));
    let (_folder, store) = store_of(std::slice::from_ref(&genome), IndexKind::default(), 1);
    let snapshot = store.snapshot().unwrap();
    let masked = other_strand(&genome).to_ascii_lowercase();
    let trace = snapshot.trace(&masked).unwrap().ignore_case().both_strands();
    let found =
        trace.stretches().unwrap().map(Result::unwrap).map(|it| (it.start, it.end, it.strand));
    assert_eq!(Vec::from_iter(found), [(0, genome.len() as u64, Some(Strand::Reverse))]);
}
