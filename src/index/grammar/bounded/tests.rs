//! The bounds on time and space, in steps and bytes.

use super::{LEVELS_PER_SAMPLE, Lister};
use crate::index::Index;
use crate::index::grammar::all_cuts;
use crate::index::grammar::search::Search;
use crate::index::grammar::tests::index_with_size;
use crate::index::grammar::{Grammar, Listing};
use crate::text::blocks::Blocks;
use crate::text::needle::Needle;
use crate::timeline::Detail;
use crate::timeline::tests::from_counts;

struct Listed {
    steps: usize,
    primary_occurrences: usize,
    versions: usize,
}

/// Lists a pattern without the table of frequent strings, and checks the answer and the bound.
fn list(history: &[Vec<u8>], (blocks, grammar): &(Blocks, Grammar), pattern: &[u8]) -> Listed {
    let needle = Needle::new(pattern, false);
    let mut lister = Lister::new(grammar, grammar.bounded.as_ref().unwrap(), blocks);
    Search::new(grammar, blocks, &needle, &all_cuts(&needle)).list(&mut lister).unwrap();
    let (steps, holds) =
        (lister.steps, history.iter().map(|text| needle.is_in(text).into()).collect::<Vec<u64>>());
    assert_eq!(lister.finish().unwrap(), from_counts(&holds));
    assert_eq!(grammar.timeline(blocks, &needle, Detail::Presence).unwrap(), from_counts(&holds));

    // For each cut: the stretches of its rectangle, and the uncertain symbols and points around it.
    let stretches =
        (2 << LEVELS_PER_SAMPLE) * grammar.grid.height().div_ceil(LEVELS_PER_SAMPLE) + 128;
    let versions = holds.iter().sum::<u64>() as usize;
    assert!(
        steps <= (pattern.len() - 1) * stretches * (6 * versions + 3),
        "{steps} steps for {versions} versions"
    );
    Listed {
        steps,
        primary_occurrences: Search::new(grammar, blocks, &needle, &all_cuts(&needle))
            .hits()
            .unwrap()
            .len(),
        versions,
    }
}

fn random_text(rng: &mut fastrand::Rng, len: usize) -> Vec<u8> {
    (0..len).map(|_| b"acgt"[rng.usize(..4)]).collect()
}

/// The paper's model: copies of one text, with single edits that each hold for a range of copies.
fn copies(len: usize, copies: usize, edits: usize) -> Vec<Vec<u8>> {
    let mut rng = fastrand::Rng::with_seed(40);
    let mut history = vec![random_text(&mut rng, len); copies];
    for _ in 0..edits {
        let (at, letter, first) = (rng.usize(..len), b"acgtn"[rng.usize(..5)], rng.usize(..copies));
        history[first..rng.usize(first..=copies)].iter_mut().for_each(|text| text[at] = letter);
    }
    history
}

/// Checks the bound on a small history and on one with a hundred times the primary occurrences,
/// where it must also be well below a visit to each of them.
fn check_growth(small: &[Vec<u8>], large: &[Vec<u8>]) {
    let [few, many] = [small, large].map(|history| {
        let index = index_with_size(history, Listing::Bounded).0;
        let listed = [&b"ac"[..], b"gat", b"tcag", b"an"].map(|it| list(history, &index, it));
        let sum = |part: fn(&Listed) -> usize| listed.iter().map(part).sum::<usize>();
        (sum(|it| it.primary_occurrences), sum(|it| it.steps), sum(|it| it.versions))
    });
    println!("primary occurrences, steps and listed versions: {few:?}, then {many:?}");
    assert!(many.0 >= 100 * few.0 && many.1 * 8 <= many.0);
}

#[test]
fn steps_stay_bounded_on_copies_with_edits() {
    check_growth(&copies(1000, 20, 20), &copies(700_000, 20, 20));
}

#[test]
fn steps_stay_bounded_in_a_few_large_documents() {
    let mut rng = fastrand::Rng::with_seed(41);
    let [small, large] = [400, 250_000].map(|len| [(); 4].map(|()| random_text(&mut rng, len)));
    check_growth(&small, &large);
}

#[test]
fn space_follows_the_text_plus_the_edits() {
    let size =
        |len, count, edits| index_with_size(&copies(len, count, edits), Listing::Bounded).1 as f64;
    let (base, longer) = (size(20_000, 40, 50), size(160_000, 40, 50));
    let for_edits = [(20_000, base), (160_000, longer)].map(|(len, few)| size(len, 40, 400) - few);
    let more_copies = size(20_000, 640, 50);
    println!(
        "{base} bytes; {longer} for 8 times the text; {more_copies} for 16 times the copies; {for_edits:?} for 350 edits"
    );
    assert!(longer < 12.0 * base && more_copies < 1.5 * base);
    // A product would make the same edits cost 8 times as much in the longer text.
    assert!(for_edits[1] < 3.0 * for_edits[0]);
}
