use fastrand::Rng;

use super::patch::{self, Origin, Patch};
use super::slice::Slice;
use super::*;

fn starts(text: &[u8], pattern: &[u8]) -> Vec<u32> {
    (0..).zip(text.windows(pattern.len())).filter(|it| it.1 == pattern).map(|it| it.0).collect()
}

/// Rows that repeat and resemble each other, with lines that are short, long or absent.
fn random_text(rng: &mut Rng, len: usize) -> Vec<u8> {
    let line = [8, 60, 9000, usize::MAX][rng.usize(..4)];
    let mut text = Vec::new();
    while text.len() < len {
        match rng.u8(..8) {
            0 if text.len() > 200 => text.extend_from_within(text.len() - rng.usize(1..200)..),
            _ => text.extend((0..40).map(|_| match rng.usize(..line) {
                0 => b'\n',
                _ => b"ab"[rng.usize(..2)],
            })),
        }
    }
    text
}

fn edited(rng: &mut Rng, base: &[u8]) -> Vec<u8> {
    let mut text = base.to_vec();
    for _ in 0..rng.usize(..5) {
        let at =
            [0, text.len(), rng.usize(..=text.len()), rng.usize(..=text.len())][rng.usize(..4)];
        let longest = [2, 30, 2000][rng.usize(..3)];
        let (removed, added) = (rng.usize(..longest).min(text.len() - at), rng.usize(..longest));
        text.splice(at..at + removed, random_text(rng, added).into_iter().take(added));
    }
    text
}

fn pattern_from<'a>(rng: &mut Rng, text: &'a [u8], longest: usize) -> &'a [u8] {
    let (at, len) = (rng.usize(..text.len()), rng.usize(1..=longest));
    &text[at..text.len().min(at + len)]
}

#[test]
fn a_patch_gives_the_counts_offsets_and_bytes_of_its_version() {
    let (mut rng, mut kept) = (Rng::with_seed(51), 0);
    for _ in 0..150 {
        let base = random_text(&mut rng, 20_000);
        let text = edited(&mut rng, &base);
        let Patch { omitted, new, old, has_whole_lines } =
            Patch::new(&base, &text, usize::MAX).unwrap();
        kept += new.len();
        for round in 0..12 {
            let source =
                [&base, &new, &old].into_iter().filter(|it| !it.is_empty()).cycle().nth(round);
            let pattern = pattern_from(&mut rng, source.unwrap(), CONTEXT + 1);
            let [whole, in_base, in_new, in_old] =
                [&text, &base, &new, &old].map(|it| starts(it, pattern));
            assert_eq!(whole.len() + in_old.len(), in_base.len() + in_new.len());
            assert_eq!(patch::offsets(&omitted, text.len(), &in_base, &in_new), whole);
        }
        let start = rng.usize(..text.len());
        let range = start..rng.usize(start..=text.len());
        let bytes = patch::origins(&omitted, range.clone()).into_iter().flat_map(|it| match it {
            Origin::Patch(range) => &new[range],
            Origin::Base(range) => &base[range],
        });
        assert!(bytes.eq(&text[range]));
        if has_whole_lines {
            let lines = |texts: [&[u8]; 2]| {
                let each = texts.map(|it| it.split_inclusive(|&byte| byte == b'\n'));
                let mut lines: Vec<_> = each.into_iter().flatten().map(<[u8]>::to_vec).collect();
                lines.sort_unstable();
                lines
            };
            assert_eq!(lines([&text, &old]), lines([&base, &new]));
        }
    }
    assert!(kept < 150 * 20_000 / 4, "{kept}");
}

#[test]
fn a_patch_keeps_little_of_scattered_edits_and_gives_up_on_a_rewrite() {
    let row =
        |id: usize, price: usize| format!("{id},item {},{price},in stock\n", id * 7919 % 1000);
    let base: String = (0..50_000).map(|id| row(id, 5)).collect();
    let is_kept = |id: &usize| !(20_000..20_100).contains(id);
    let text: String =
        (0..50_000).filter(is_kept).map(|id| row(id, 5 + usize::from(id % 5000 == 9))).collect();
    let patch = Patch::new(base.as_bytes(), text.as_bytes(), 20_000).unwrap();
    assert!(patch.new.len() < 4000 && patch.has_whole_lines, "{}", patch.new.len());
    assert!(Patch::new(base.as_bytes(), text.to_uppercase().as_bytes(), 20_000).is_none());
}

#[test]
fn slices_count_each_occurrence_once() {
    let mut rng = Rng::with_seed(52);
    for _ in 0..200 {
        let text = random_text(&mut rng, 12_000);
        let pattern = pattern_from(&mut rng, &text, CONTEXT + 1);
        let (mut start, mut count) = (0, 0);
        while start < text.len() {
            let slice = Slice::from(&text, start, rng.usize(..3000));
            count +=
                starts(slice.with_overlap, pattern).len() - starts(slice.overlap, pattern).len();
            start = slice.range.end;
        }
        assert_eq!(count, starts(&text, pattern).len());
    }
}

#[test]
fn the_legible_stretches_hold_every_occurrence_of_text() {
    let mut rng = Rng::with_seed(53);
    let mut noise: Vec<u8> = (0..200_000).map(|_| rng.u8(..)).collect();
    for word in ["walrus", "моржи", "a\tb\r\nc", "海象"].repeat(20) {
        let at = rng.usize(..noise.len());
        noise.splice(at..at, word.bytes());
    }
    let excerpt = legible::excerpt(&noise);
    assert!(legible::is_noise(&noise) && excerpt.len() < noise.len() / 20, "{}", excerpt.len());
    let windows = noise.windows(legible::SHORTEST);
    let patterns: Vec<_> = windows.filter(|it| legible::longest_part(it) == *it).collect();
    assert!(patterns.len() > 500);
    for pattern in patterns {
        let count = |text| memchr::memmem::find_iter(text, pattern).count();
        assert_eq!(count(&excerpt), count(&noise));
    }
}

#[test]
fn any_context_of_a_long_pattern_holds_a_probe() {
    let mut rng = Rng::with_seed(54);
    for _ in 0..50 {
        let letters =
            (0..rng.usize(65..150)).map(|_| rng.choice(['k', 's', 'a', 'я', '海']).unwrap());
        let pattern: String = letters.collect();
        let longest = pattern.replace('k', "\u{212a}").replace('s', "ſ");
        for (spelling, ignore_case) in [(&pattern, false), (&pattern, true), (&longest, true)] {
            let needle = |probe| crate::text::needle::Needle::new(probe, ignore_case);
            let probes: Vec<_> =
                probes(pattern.as_bytes(), ignore_case).into_iter().map(needle).collect();
            let mut contexts = spelling.as_bytes().windows(CONTEXT);
            assert!(contexts.all(|context| probes.iter().any(|probe| probe.is_in(context))));
        }
    }
}
