//! Histories for the tests of everything that is built on blocks, and the blocks' own tests.

use super::*;
use crate::succinct::Sink;
use crate::timeline::Slot;

/// Versions that grow from each other by edits, with runs, periods, long lines and reverts.
pub fn random_history(rng: &mut fastrand::Rng, versions: usize) -> Vec<Vec<u8>> {
    let alphabets: [&[u8]; 4] = [b"ab\n", b"acgt", b"the quick\nTHE \0\xff", b"a"];
    let mut history = vec![Vec::new()];
    while history.len() < versions {
        let parent = if rng.u8(..5) == 0 { rng.usize(..history.len()) } else { history.len() - 1 };
        let mut text = history[parent].clone();
        for _ in 0..rng.usize(..4) {
            let alphabet = alphabets[rng.usize(..4)];
            let longest = 1 << rng.u32(1..10);
            let period: Vec<u8> =
                (0..rng.usize(..longest)).map(|_| alphabet[rng.usize(..alphabet.len())]).collect();
            let repeats = if period.len() < 9 { rng.usize(..200) } else { 1 };
            let at = rng.usize(..=text.len());
            text.splice(at..text.len().min(at + rng.usize(..60)), period.repeat(repeats));
        }
        history.push(text);
    }
    history
}

pub fn set_of(history: &[Vec<u8>]) -> BlockSet {
    let mut builder = BlockBuilder::default();
    for text in history {
        let root = builder.parse(text, |_| false);
        builder.push(root);
    }
    builder.finish()
}

pub fn stored(set: &BlockSet) -> Blocks {
    let mut sink = Sink::default();
    set.write(&mut sink).unwrap();
    Blocks::open(&mut sink.into_source()).unwrap()
}

fn read(blocks: &Blocks, slot: usize, range: std::ops::Range<usize>) -> Vec<u8> {
    let mut out = Vec::new();
    if let Root::Block(root) = blocks.root(Slot(slot as u32)).unwrap() {
        blocks.read(root, range, &mut out).unwrap();
    }
    out
}

#[test]
fn versions_read_back_also_after_a_copy() {
    let mut rng = fastrand::Rng::with_seed(10);
    for _ in 0..20 {
        let history = random_history(&mut rng, 40);
        let original = stored(&set_of(&history));
        let (mut builder, mut copier) = (BlockBuilder::default(), Copier::new(&original));
        for slot in 0..40 {
            let root = copier.root(Slot(slot), &mut builder).unwrap();
            builder.push(root);
        }
        let copy = stored(&builder.finish());
        assert_eq!(copy.len(), original.len());
        for (slot, text) in history.iter().enumerate() {
            assert_eq!(&read(&original, slot, 0..usize::MAX), text);
            let start = rng.usize(..=text.len());
            let range = start..rng.usize(start..=text.len());
            assert_eq!(read(&copy, slot, range.clone()), text[range]);
        }
    }
}

#[test]
fn each_distinct_line_has_its_own_timeline() {
    let mut rng = fastrand::Rng::with_seed(11);
    for _ in 0..10 {
        let history = random_history(&mut rng, 30);
        let blocks = stored(&set_of(&history));
        let starts = blocks.scan_lines(0..blocks.scan_parts(), |text, pick| {
            (0..text.len()).filter(|&at| at == 0 || text[at - 1] == b'\n').for_each(pick);
        });
        let with_text = |place: Place| {
            let mut line = Vec::new();
            blocks.read(place.block, place.offset as usize..usize::MAX, &mut line).unwrap();
            (place.block, line)
        };
        let lines: Vec<_> = starts.unwrap().into_iter().map(with_text).collect();
        for (slot, text) in (0..).zip(&history) {
            let mut expected: Vec<&[u8]> = text.split_inclusive(|&byte| byte == b'\n').collect();
            let mut found: Vec<&[u8]> = Vec::new();
            for (block, line) in &lines {
                let timeline = blocks.timelines().get(blocks.timeline_id(*block).unwrap()).unwrap();
                found
                    .extend(std::iter::repeat_n(&line[..], timeline.count_at(Slot(slot)) as usize));
            }
            expected.sort();
            found.sort();
            assert_eq!(found, expected);
        }
    }
}

#[test]
fn a_text_has_the_same_root_whatever_came_before() {
    let mut rng = fastrand::Rng::with_seed(14);
    let mut history = random_history(&mut rng, 75);
    // Many lines with edits far apart, between which whole groups are taken over.
    let mut lines: Vec<String> = (0..2000).map(|_| format!("line {}\n", rng.u16(..900))).collect();
    while history.len() < 150 {
        for _ in 0..rng.usize(..8) {
            let at = [0, lines.len(), rng.usize(..lines.len()), rng.usize(..lines.len())]
                [rng.usize(..4)];
            let added = Vec::from_iter(
                (0..rng.usize(..9))
                    .map(|_| format!("{}{}", rng.u8(..), ["\n", ""][rng.usize(..2)])),
            );
            lines.splice(at.saturating_sub(rng.usize(..9))..at, added);
        }
        history.push(lines.concat().into());
    }
    let alone = history.iter().flat_map(|text| [Vec::new(), text.clone()]);
    let roots = set_of(&history.iter().cloned().chain(alone).collect::<Vec<_>>()).roots;
    assert!(roots[..150].iter().eq(roots[151..].iter().step_by(2)));
}

#[test]
fn an_edit_adds_few_blocks() {
    let mut rng = fastrand::Rng::with_seed(12);
    for separator in ["\n", " "] {
        let words: Vec<String> = (0..20_000).map(|_| rng.u64(..).to_string()).collect();
        let text = words.join(separator).into_bytes();
        let mut edited = text.clone();
        edited.insert(text.len() / 3, b'x');
        let added = set_of(&[text.clone(), edited]).len() - set_of(&[text]).len();
        assert!((2..30).contains(&added), "{added} blocks");
    }
}
