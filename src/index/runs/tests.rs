//! Every structure and every answer against brute force.

use fastrand::Rng;

use super::memory::Limits;
use super::sorting::{BOUNDARY, Parse, Row, SortedSuffixes, symbol_of};
use super::*;
use crate::index::Abandoned;
use crate::model::cancellation::{self, Cancelled};
use crate::succinct::{Pages, Sink};
use crate::text::blocks::Locator;
use crate::text::blocks::tests::{random_history, set_of, stored};

const METHODS: [ListingMethod; 4] =
    [ListingMethod::Auto, ListingMethod::Locate, ListingMethod::Ilcp, ListingMethod::Pdl];

fn shape(block_size: u32, beta: u32) -> PdlShape {
    PdlShape { block_size, beta }
}

fn written(history: &[Vec<u8>], shape: PdlShape) -> Sink {
    let mut sink = Sink::default();
    RunsIndex::write(&mut sink, &set_of(history), shape, usize::MAX).unwrap();
    sink
}

fn index_of(history: &[Vec<u8>], shape: PdlShape) -> (RunsIndex, Blocks) {
    let index =
        RunsIndex::open(&mut written(history, shape).into_source(), ListingMethod::Auto).unwrap();
    (index, stored(&set_of(history)))
}

fn shared(left: &[u8], right: &[u8]) -> u8 {
    left.iter().zip(right).take(255).take_while(|(a, b)| a == b).count() as u8
}

/// All rows by a plain sort, each with its suffix.
fn sorted_rows(history: &[Vec<u8>]) -> Vec<(&[u8], Row)> {
    let mut rows = Vec::new();
    for (slot, text) in (0..).zip(history).filter(|(_, text)| !text.is_empty()) {
        for at in 0..=text.len() {
            let before = if at == 0 { BOUNDARY } else { symbol_of(text[at - 1]) };
            let position = rows.len() as u32;
            rows.push((&text[at..], Row { position, slot: Slot(slot), before, shared: 0 }));
        }
    }
    rows.sort_by_key(|row| row.0);
    (1..rows.len()).for_each(|at| rows[at].1.shared = shared(rows[at - 1].0, rows[at].0));
    rows
}

/// Part of some version, or now and then something that may be in none.
fn random_pattern(rng: &mut Rng, history: &[Vec<u8>]) -> Vec<u8> {
    let text = &history[rng.usize(..history.len())];
    let (start, longest) = (rng.usize(..=text.len()), 1 << rng.u32(1..10));
    let mut pattern = text[start..text.len().min(start + rng.usize(1..longest))].to_vec();
    if pattern.is_empty() || rng.u8(..8) == 0 {
        pattern.insert(rng.usize(..=pattern.len()), b"ab\0\xffz"[rng.usize(..5)]);
    }
    pattern
}

fn assert_answers((index, blocks): &(RunsIndex, Blocks), history: &[Vec<u8>], needle: &Needle) {
    let (mut expected, mut offsets) = (Timeline::default(), vec![Vec::new(); history.len()]);
    for ((slot, text), offsets) in (0..).zip(history).zip(&mut offsets) {
        needle.find_all(text, |range| offsets.push(range.start as u32));
        expected.push(Slot(slot)..Slot(slot + 1), offsets.len() as u64);
    }
    assert_eq!(index.total(blocks, needle), Ok(expected.total()));
    match index.versions_without_listing(blocks, needle).unwrap() {
        Some(versions) => assert_eq!(versions, expected.presence().total()),
        None => assert!(needle.as_exact().is_none_or(|bytes| bytes.len() > 255)),
    }
    for method in METHODS {
        let timeline = |detail| index.timeline_by(blocks, needle, detail, method).unwrap();
        assert_eq!(timeline(Detail::Counts), expected, "{method:?}");
        assert_eq!(timeline(Detail::Presence).presence(), expected.presence(), "{method:?}");
    }

    let located = index.locate(&index.search(blocks, needle).unwrap()).unwrap();
    let ways = [places::descend(blocks, located), places::scan(blocks, needle)];
    let [mut descended, mut scanned] = ways.map(Result::unwrap);
    descended.sort();
    scanned.sort();
    assert_eq!(descended, scanned);
    let mut locator = Locator::new(blocks, index.places(blocks, needle).unwrap());
    for (slot, offsets) in (0..).zip(offsets) {
        assert_eq!(locator.offsets(Slot(slot), 0, usize::MAX), Ok(offsets));
    }
}

#[test]
fn rows_and_their_bwt_equal_a_plain_sort() {
    let mut rng = Rng::with_seed(33);
    for spacing in [1, 2, 5, 32, 1024].repeat(6) {
        let mut history = random_history(&mut rng, 14);
        history.push((0..=255).collect());
        let limits = Limits { memory: usize::MAX };
        let parse = Parse::new(&set_of(&history), spacing, &limits).unwrap();
        let suffixes = SortedSuffixes::new(parse).unwrap();
        let (mut rows, mut batch) = (suffixes.rows(), Vec::new());
        for expected in sorted_rows(&history).chunks(37).chain([&[][..]]) {
            rows.fill(&mut batch, 37);
            assert!(batch.iter().eq(expected.iter().map(|row| &row.1)));
        }
    }
}

#[test]
fn phi_and_the_runs_of_bwt_and_ilcp_equal_brute_force() {
    let mut rng = Rng::with_seed(34);
    for _ in 0..20 {
        let history = random_history(&mut rng, 12);
        let ((index, _), rows) = (index_of(&history, shape(4, 2)), sorted_rows(&history));
        for pair in rows.windows(2) {
            assert_eq!(index.bwt.above(pair[1].1.position.into()), Ok(pair[0].1.position.into()));
        }
        let runs = rows.chunk_by(|a, b| a.1.before == b.1.before && a.1.before != BOUNDARY);
        assert_eq!(index.bwt.runs(), runs.count());

        let mut previous: Vec<&[u8]> = vec![b""; history.len()];
        let interleaved = rows.iter().map(|(suffix, row)| {
            shared(suffix, std::mem::replace(&mut previous[row.slot.index()], suffix))
        });
        let interleaved: Vec<u8> = interleaved.collect();
        assert_eq!(index.ilcp.to_vec(), interleaved);
        assert_eq!(index.ilcp.runs(), interleaved.chunk_by(u8::eq).count());
    }
}

#[test]
fn every_method_answers_as_a_scan_does() {
    let mut rng = Rng::with_seed(35);
    for (block_size, beta) in [(1, 1), (1, 1000), (3, 2), (16, 4), (300, 16)].repeat(3) {
        let history = random_history(&mut rng, 25);
        let index = index_of(&history, shape(block_size, beta));
        for _ in 0..40 {
            let needle = Needle::new(&random_pattern(&mut rng, &history), rng.u8(..3) == 0);
            assert_answers(&index, &history, &needle);
        }
    }
}

#[test]
fn pdl_has_each_frequent_pattern_within_beta_times_its_answer() {
    let mut rng = Rng::with_seed(36);
    for beta in [1, 3, 16] {
        let history = random_history(&mut rng, 60);
        let (index, blocks) = index_of(&history, shape(8, beta));
        let mut covered = 0;
        for _ in 0..300 {
            let needle = Needle::new(&random_pattern(&mut rng, &history), false);
            let Some(found) = index.search(&blocks, &needle).unwrap().pop() else { continue };
            if found.len > 255 || found.interval.rows.len() <= 8 {
                continue;
            }
            let mut terms = Vec::new();
            assert_eq!(index.pdl.cover(&found.interval.rows, &mut terms), Ok(true));
            let cost = |timeline: Checked<Timeline>| timeline.unwrap().runs().len() + 1;
            let read: usize = terms.iter().map(|term| cost(index.pdl.timelines.get(term.0))).sum();
            let answer = index.timeline_by(&blocks, &needle, Detail::Counts, ListingMethod::Locate);
            assert!(read <= beta as usize * cost(answer));
            covered += 1;
        }
        assert!(covered > 50);
    }
}

#[test]
fn spellings_of_different_lengths_are_followed() {
    let texts = ["\u{212a}ſ ks KS", "", "kS \u{212a}s яд", "ЯД Яд kſ"];
    let history = texts.map(|text| text.as_bytes().to_vec());
    let index = index_of(&history, shape(1, 1));
    for (pattern, total) in [("ks", 6), ("яд", 3), ("s k", 3)] {
        let needle = Needle::new(pattern.as_bytes(), true);
        assert_eq!(index.0.total(&index.1, &needle), Ok(total));
        assert_answers(&index, &history, &needle);
    }
}

#[test]
fn no_text_long_runs_and_the_longest_needle() {
    let long = vec![b"a".repeat(300_000), b"ab".repeat(40_000), b"a".repeat(70_000)];
    for history in [vec![], vec![vec![]; 3], vec![vec![0]], long] {
        let index = index_of(&history, shape(64, 4));
        for pattern in [b"\0".to_vec(), b"a".repeat(255), b"a".repeat(256), b"ab".repeat(1 << 15)] {
            assert_answers(&index, &history, &Needle::new(&pattern, false));
        }
    }
}

#[test]
fn a_build_gives_up_when_cancelled_or_over_its_budget() {
    let set = set_of(&random_history(&mut Rng::with_seed(37), 30));
    let mut sink = Sink::default();
    let mut write = |memory| RunsIndex::write(&mut sink, &set, shape(4, 2), memory);
    assert_eq!(write(1000), Err(Abandoned::TooLarge));
    let closing = crate::Cancellation::new();
    closing.cancel();
    let outcome = cancellation::under(Some(&closing), || write(usize::MAX));
    assert_eq!(outcome, Err(Abandoned::Cancelled(Cancelled::OnRequest)));
    assert_eq!(sink.size(), 0);
}

#[test]
fn garbage_under_sound_checksums_is_refused_or_answered() {
    let mut rng = Rng::with_seed(38);
    let history = random_history(&mut rng, 12);
    let blocks = stored(&set_of(&history));
    let file = written(&history, shape(4, 2)).finish(0);
    let payload = &file[..u64::from_le_bytes(*file.last_chunk().unwrap()) as usize];
    let mut refusals = 0;
    for _ in 0..3000 {
        let mut payload = payload.to_vec();
        for _ in 0..1 << rng.u32(..6) {
            let at = rng.usize(..payload.len());
            payload[at] = [0, 0xff, rng.u8(..), payload[at] ^ 1 << rng.u32(..8)][rng.usize(..4)];
        }
        let sealed = Pages::seal(payload, 0);
        let mut map = memmap2::MmapMut::map_anon(sealed.len()).unwrap();
        map.copy_from_slice(&sealed);
        let pages = Pages::open(map.make_read_only().unwrap(), 0).unwrap();
        let Ok(index) =
            Source::open(&pages).and_then(|mut it| RunsIndex::open(&mut it, ListingMethod::Auto))
        else {
            continue;
        };
        for method in METHODS {
            let needle = Needle::new(&random_pattern(&mut rng, &history), rng.bool());
            let listed = index.timeline_by(&blocks, &needle, Detail::Presence, method);
            let runs = listed.iter().flat_map(Timeline::runs);
            assert!(runs.clone().all(|run| run.end.0 <= blocks.slots()));
            refusals += usize::from(listed.is_err())
                + usize::from(index.versions_without_listing(&blocks, &needle).is_err())
                + usize::from(index.places(&blocks, &needle).is_err());
        }
    }
    assert!(refusals > 100);
}
