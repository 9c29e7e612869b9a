//! The index against a scan of every version.

use fastrand::Rng;

use super::*;
use crate::index::testing::{check_places, sample_pattern};
use crate::succinct::cpu::on_both_paths;
use crate::succinct::{Pages, Sink};
use crate::text::blocks::tests::{random_history, set_of, stored};
use crate::timeline::Slot;

struct Indexed {
    history: Vec<Vec<u8>>,
    blocks: Blocks,
    index: Hybrid,
}

fn written(history: &[Vec<u8>]) -> (Blocks, Sink) {
    let (set, mut sink) = (set_of(history), Sink::default());
    Hybrid::write(&mut sink, &set, |_| Ok(())).unwrap();
    (stored(&set), sink)
}

impl Indexed {
    fn new(history: Vec<Vec<u8>>) -> Indexed {
        let (blocks, sink) = written(&history);
        let index = Hybrid::open(&mut sink.into_source(), &blocks).unwrap();
        Indexed { history, blocks, index }
    }

    fn check(&self, pattern: &[u8], ignore_case: bool) {
        let Indexed { history, blocks, index } = self;
        let (needle, shown) = (Needle::new(pattern, ignore_case), pattern.escape_ascii());
        let places = index.places(blocks, &needle).unwrap();
        let expected = check_places(history, blocks, &needle, pattern, places);
        let timeline = |detail| index.timeline(blocks, &needle, detail).unwrap();
        assert_eq!(timeline(Detail::Counts), expected, "{shown}");
        assert_eq!(timeline(Detail::Presence).presence(), expected.presence(), "{shown}");
        assert_eq!(index.total(blocks, &needle).unwrap(), expected.total(), "{shown}");
    }

    fn check_sampled(&self, rng: &mut Rng, patterns: usize) {
        for _ in 0..patterns {
            let pattern = sample_pattern(rng, &self.history);
            self.check(&pattern, rng.u8(..3) == 0);
        }
    }

    /// How many rows of a pattern no ready answer covers, and how many it has.
    fn left_to_locate(&self, pattern: &[u8], ready: &ReadyAnswers) -> (usize, usize) {
        let inside = Inside::search(&self.index.bwt, &Needle::new(pattern, false)).unwrap();
        let (_, rest) = ready.split(inside.ranges()).unwrap();
        (rest.iter().map(Rows::len).sum(), inside.ranges()[0].len())
    }
}

/// Versions of so many random words, each the one before without a stretch.
fn shrinking(rng: &mut Rng, words: &[&str], count: usize) -> Vec<Vec<u8>> {
    let mut text: Vec<u8> = (0..count).flat_map(|_| rng.choice(words).unwrap().bytes()).collect();
    let edited = |_| {
        let at = rng.usize(..text.len() - 500);
        text.drain(at..at + rng.usize(..500));
        text.clone()
    };
    (0..4).map(edited).collect()
}

#[test]
fn answers_equal_a_scan_on_awkward_text() {
    let mut rng = Rng::with_seed(70);
    on_both_paths(|| {
        for versions in [1, 2, 3, 5, 10, 20, 40, 60] {
            Indexed::new(random_history(&mut rng, versions)).check_sampled(&mut rng, 100);
        }
    });
}

#[test]
fn answers_equal_a_scan_on_prose_of_several_pages() {
    let mut rng = Rng::with_seed(71);
    let words = "the |The |of |international|internationally |ЯД|яд |\u{212a}|k|\n|a|b|c|d";
    let words: Vec<&str> = words.split('|').collect();
    let indexed = Indexed::new(shrinking(&mut rng, &words, 50_000));
    assert!(indexed.index.bwt.all().len() > 2 * bwt::PAGE_ROWS);
    indexed.check_sampled(&mut rng, 250);
    for ready in [&indexed.index.presence, &indexed.index.counts] {
        let (left, rows) = indexed.left_to_locate(b"internationally ", ready);
        assert!(left * 8 < rows, "{left} of {rows}");
    }
}

#[test]
fn answers_equal_a_scan_without_lines() {
    let mut rng = Rng::with_seed(72);
    for words in [&["a", "c", "g", "t"][..], &["ſ", "S", "s", "\u{212a}", "k", "Ω", "ω", "語"]]
    {
        Indexed::new(shrinking(&mut rng, words, 20_000)).check_sampled(&mut rng, 200);
    }
}

#[test]
fn every_byte_is_found_also_beside_the_ends_of_pieces() {
    let mut rng = Rng::with_seed(73);
    let edges = [&b"\n"[..], b"\0", b"\x01", b"\n\0", b"\n\x01\n", b"\0\n\n\x01", b"a", b"a\n"];
    let mut history = edges.map(<[u8]>::to_vec).to_vec();
    history.push((0..20_000).map(|_| rng.u8(..)).collect());
    let indexed = Indexed::new(history);
    for byte in 0..=u8::MAX {
        for pattern in [&[byte][..], &[byte, b'\n'], &[b'\n', byte]] {
            indexed.check(pattern, false);
        }
    }
    indexed.check_sampled(&mut rng, 100);
}

#[test]
fn stored_pairs_are_the_rows_that_two_steps_find() {
    let mut rng = Rng::with_seed(78);
    // Bytes on both sides of the line break, whose rows lie between theirs.
    let letters = b"\0\x01\t\n\x0ba\xff";
    let text = (0..3 * bwt::PAGE_ROWS).map(|_| letters[rng.usize(..letters.len())]);
    let indexed = Indexed::new(vec![text.collect()]);
    let bwt = &indexed.index.bwt;
    for pair in letters.iter().flat_map(|&first| letters.map(|second| [first, second])) {
        let stepped = bwt.prepend(pair[0], bwt.prepend(pair[1], bwt.all()).unwrap()).unwrap();
        assert_eq!(bwt.rows_of_pair(pair).unwrap(), (!pair.contains(&b'\n')).then_some(stepped));
        indexed.check(&[b'a', pair[0], pair[1]], false);
    }
}

#[test]
fn rows_may_end_with_a_page() {
    for rows in [bwt::PAGE_ROWS - 8, bwt::PAGE_ROWS, bwt::PAGE_ROWS + 8] {
        let lines = (0..rows / 8).flat_map(|line| format!("{line:07}\n").into_bytes());
        let indexed = Indexed::new(vec![lines.collect()]);
        assert_eq!(indexed.index.bwt.all().len(), rows);
        for pattern in ["9", "99", "8190\n", "1\n0", "0008"] {
            indexed.check(pattern.as_bytes(), false);
        }
    }
}

#[test]
fn nested_frequent_strings_have_ready_answers() {
    let mut rng = Rng::with_seed(74);
    let mut line = |_| format!("{}{}\n", "=".repeat(rng.usize(..200)), rng.u8(..)).into_bytes();
    let history = (0..30).map(|_| (0..40).flat_map(&mut line).collect()).collect();
    let indexed = Indexed::new(history);
    for len in (1..210).step_by(7) {
        indexed.check("=".repeat(len).as_bytes(), false);
    }
    let (left, rows) = indexed.left_to_locate(&[b'='; 100], &indexed.index.presence);
    assert!(left * 8 < rows, "{left} of {rows}");
}

#[test]
fn the_commonest_short_strings_have_answers_however_many_others_are_common() {
    let mut rng = Rng::with_seed(77);
    let word = |_| (0..12).map(|_| rng.alphanumeric()).collect::<String>() + " ";
    let words: Vec<String> = (0..500).map(word).collect();
    let mut line = |_| [0; 4].map(|_| &*words[rng.usize(..words.len())]).concat() + "the last\n";
    let Indexed { index, .. } =
        Indexed::new(vec![(0..15_000).map(&mut line).collect::<String>().into()]);
    let ready = index.groups.ready_timeline(&Needle::new(b"the last", false), Detail::Presence);
    assert_eq!(ready, Ok(Some(Timeline::over(Slot(0)..Slot(1)))));
}

#[test]
fn long_patterns_are_found_in_runs_and_periods() {
    for period in [&b"a"[..], b"ab", b"line\n", b"0123456789abcdefghijklmnopqrstuvwxyz"] {
        let text = period.repeat(200_000 / period.len());
        let mut broken = text.clone();
        broken[90_000] = b'!';
        let indexed = Indexed::new(vec![text.clone(), broken.clone()]);
        for len in [2, 255, 256, 257, 1000, 65_536] {
            indexed.check(&text[1..][..len], false);
            indexed.check(&broken[90_001 - len / 2..][..len], len == 1000);
        }
    }
}

#[test]
fn few_cuts_go_to_the_grid() {
    let mut rng = Rng::with_seed(75);
    let text: Vec<u8> = (0..100_000).map(|_| rng.alphabetic() as u8).collect();
    let Indexed { index, .. } = Indexed::new(vec![text.clone()]);
    let cuts = |pattern: &[u8]| index.seams.cuts(&Needle::new(pattern, false), 64).unwrap().len();
    // A piece has about 64 bytes, so each of these passes about one seam.
    let present: usize = text.chunks(64).take(200).map(cuts).sum();
    assert!((150..300).contains(&present), "{present}");
    let absent: usize = text.to_ascii_uppercase().chunks(64).take(200).map(cuts).sum();
    assert!(absent < 60, "{absent}");
}

#[test]
fn a_garbled_index_gives_errors_and_never_panics() {
    let mut rng = Rng::with_seed(76);
    let history = shrinking(&mut rng, &["the cat ", "The ", "caterpillars ", "\n", "a", "b"], 3000);
    let (blocks, sink) = written(&history);
    let mut file = sink.finish(0);
    file.truncate(u64::from_le_bytes(*file.last_chunk().unwrap()) as usize);
    let patterns = [("cat The", false), ("caterpillars ", false), ("a\nb", false), ("BAT", true)];
    let mut errors = 0;
    for round in 0..1500 {
        let mut payload = file.clone();
        for _ in 0..1 << (round % 6) {
            // Often in the directory, at the end.
            let reach = if rng.u8(..8) == 0 { 400 } else { payload.len() };
            payload[file.len() - 1 - rng.usize(..reach)] = rng.u8(..);
        }
        let sealed = Pages::seal(payload, 0);
        let mut map = memmap2::MmapMut::map_anon(sealed.len()).unwrap();
        map.copy_from_slice(&sealed);
        let pages = Pages::open(map.make_read_only().unwrap(), 0).unwrap();
        let Ok(index) = Source::open(&pages).and_then(|mut it| Hybrid::open(&mut it, &blocks))
        else {
            continue;
        };
        for needle in patterns.map(|it| Needle::new(it.0.as_bytes(), it.1)) {
            errors += usize::from(index.timeline(&blocks, &needle, Detail::Presence).is_err())
                + usize::from(index.timeline(&blocks, &needle, Detail::Counts).is_err())
                + usize::from(index.total(&blocks, &needle).is_err())
                + usize::from(index.places(&blocks, &needle).is_err());
        }
    }
    assert!(errors > 100, "{errors}");
}
