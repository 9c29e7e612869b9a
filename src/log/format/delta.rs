//! A text as its difference from a base.
//!
//! A delta is three numbers and a body. The first two are the lengths of the prefix and the suffix
//! that both texts share; trimming them keeps a small edit's cost independent of the text's size.
//! The third is 0 if the body is the new middle as it is. Otherwise the body is a zstd frame whose
//! prefix dictionary is the old middle, with that number less one more bytes on each side.
//!
//! zstd must index all of that middle, however little of it has changed. So where a few edits lie far
//! apart, the body is *sparse*: it lists them, and compresses only their bytes against what is near them.

use std::ops::Range;

use zstd::zstd_safe::{CCtx, CParameter, compress_bound};

use crate::log::format::contexts;
use crate::succinct::varint;
use crate::text::align::{Shared, shared_stretches};
use crate::text::rolling::common_ends;

const LEVEL: i32 = 3;
/// On a long unchanged stretch, level 3 may cut blocks of 8 KiB that each cost 13 bytes.
const LEVEL_ON_A_LONG_BASE: i32 = 5;
/// That is a good part of a frame only if the frame is below this share of its text.
const MOSTLY_UNCHANGED_DIVISOR: usize = 128;
/// For frames above `WORTH_MORE_EFFORT` bytes, which are few and hold most of the log. It takes a
/// tenth off them in three times the time, too long for a large text.
const THOROUGH_LEVEL: i32 = 6;
const WORTH_MORE_EFFORT: usize = 1 << 10;
/// That level's time follows the dictionary, and its gain the frame.
const MOST_INDEXED_PER_FRAME_BYTE: usize = 40;
/// Beyond this its tables no longer fit the processor's cache.
const LONGEST_THOROUGH: usize = 128 << 10;
/// zstd's frame would outweigh what it saves on a shorter middle.
const MIN_COMPRESSED: usize = 24;
/// New text mostly repeats words from nearby, so the dictionary grows with the edit.
const MARGIN_PER_BYTE: usize = 32;
/// Beyond this, level 3's tables forget most of the dictionary, and long-distance matching is needed.
const LONG_DISTANCE: usize = 512 << 10;

/// Starts a sparse body, and no zstd frame.
const SPARSE: u8 = 0;
/// A shorter middle is indexed quickly enough.
const MIN_SPARSE: usize = 8 << 10;
/// The dictionary of a sparse body reaches so far around each edit, and so much more for each new byte.
const SPARSE_MARGIN: usize = 256;
const SPARSE_MARGIN_PER_BYTE: usize = 8;

/// The old bytes that are replaced, and how many new ones take their place.
type Edit = (Range<usize>, usize);

/// The parts of the base around the edits, in order and apart.
fn surroundings(edits: &[Edit], base_len: usize) -> Vec<Range<usize>> {
    let mut parts = Vec::<Range<usize>>::new();
    for (old, new_len) in edits {
        let margin = SPARSE_MARGIN + new_len.saturating_sub(old.len()) * SPARSE_MARGIN_PER_BYTE;
        let mut part = old.start.saturating_sub(margin)..base_len.min(old.end + margin);
        while let Some(last) = parts.pop_if(|last| part.start <= last.end) {
            part = part.start.min(last.start)..part.end.max(last.end);
        }
        parts.push(part);
    }
    parts
}

fn gathered(text: &[u8], parts: impl IntoIterator<Item = Range<usize>>) -> Vec<u8> {
    parts.into_iter().map(|part| &text[part]).collect::<Vec<_>>().concat()
}

/// `None` if the edits are not few, or text has moved, which only a search of the whole base finds.
fn sparse_body(base: &[u8], text: &[u8], middle: usize) -> Option<Vec<u8>> {
    let stretches = shared_stretches(base, text);
    let edit = |pair: &[Shared]| {
        (pair[0].in_base + pair[0].len..pair[1].in_base, pair[1].at - pair[0].end())
    };
    let edits: Vec<Edit> = stretches.windows(2).map(edit).collect();
    let parts = surroundings(&edits, base.len());
    if parts.iter().map(Range::len).sum::<usize>() > middle / 2 {
        return None;
    }
    let mut body = vec![SPARSE];
    varint::push(&mut body, edits.len() as u64);
    for (index, (old, new_len)) in edits.iter().enumerate() {
        // The last stretch is the suffix.
        let kept = if index + 1 < edits.len() { stretches[index + 1].len } else { 0 };
        for number in [old.len(), *new_len, kept] {
            varint::push(&mut body, number as u64);
        }
    }
    let new = gathered(text, stretches.windows(2).map(|pair| pair[0].end()..pair[1].at));
    let frame = (new.len() >= MIN_COMPRESSED).then(|| compress(&gathered(base, parts), &new));
    body.extend(frame.flatten().filter(|frame| frame.len() < new.len()).unwrap_or(new));
    Some(body)
}

/// The new middle of a sparse body, which has `len` bytes.
fn sparse_middle(base: &[u8], old: &Range<usize>, mut body: &[u8], len: usize) -> Option<Vec<u8>> {
    let mut number = || usize::try_from(varint::take(&mut body).ok()?).ok();
    let (mut edits, mut at, mut added) = (Vec::<Edit>::new(), old.start, 0usize);
    for _ in 0..number()? {
        let (end, new_len) = (at.checked_add(number()?)?, number()?);
        added = added.checked_add(new_len).filter(|&added| added <= len)?;
        edits.push((at..end, new_len));
        at = end.checked_add(number()?).filter(|&at| at <= old.end)?;
    }
    // A frame is used only if it is shorter.
    let new = match body.len() < added {
        true => &decompress(&gathered(base, surroundings(&edits, base.len())), body, added)?,
        false => body,
    };
    let (mut middle, mut new, mut done) =
        (Vec::new(), (new.len() == added).then_some(new)?, old.start);
    middle.try_reserve_exact(len).ok()?;
    for (replaced, new_len) in edits {
        middle.extend_from_slice(&base[std::mem::replace(&mut done, replaced.end)..replaced.start]);
        middle.extend_from_slice(new.split_off(..new_len)?);
    }
    middle.extend_from_slice(&base[done..old.end]);
    Some(middle)
}

fn dictionary<'a>(base: &'a [u8], middle: &Range<usize>, margin: usize) -> &'a [u8] {
    &base[middle.start.saturating_sub(margin)..base.len().min(middle.end.saturating_add(margin))]
}

/// The delta of a text that is the first `len` bytes of its base.
pub(in crate::log) fn start_of_base(len: u32) -> Vec<u8> {
    let mut delta = Vec::new();
    varint::push(&mut delta, len.into());
    delta.extend([0, 0]);
    delta
}

pub(in crate::log) fn encode(base: &[u8], text: &[u8]) -> Vec<u8> {
    let (prefix, suffix) = common_ends(base, text);
    let (old, new) = (prefix..base.len() - suffix, &text[prefix..text.len() - suffix]);
    let margin =
        (new.len().saturating_sub(old.len()).max(32) * MARGIN_PER_BYTE).min(prefix.max(suffix));
    let sparse =
        (old.len().min(new.len()) >= MIN_SPARSE).then(|| sparse_body(base, text, old.len()));
    let (frame, margin) = match sparse.flatten() {
        Some(body) => (Some(body), 0),
        None if new.len() < MIN_COMPRESSED => (None, 0),
        None => (compress(dictionary(base, &old, margin), new), margin),
    };
    let frame = frame.filter(|frame| frame.len() < new.len());

    let mut delta = Vec::new();
    for number in [prefix, suffix, if frame.is_some() { margin + 1 } else { 0 }] {
        varint::push(&mut delta, number as u64);
    }
    delta.extend_from_slice(frame.as_deref().unwrap_or(new));
    delta
}

fn compress(dictionary: &[u8], text: &[u8]) -> Option<Vec<u8>> {
    // A first version's frame is large anyway. With a base the quick attempt must stay, as only its
    // match finder copes with text of few letters.
    if dictionary.is_empty() && (2 * WORTH_MORE_EFFORT..=LONG_DISTANCE).contains(&text.len()) {
        return compress_at(THOROUGH_LEVEL, dictionary, text);
    }
    let quick = compress_at(LEVEL, dictionary, text)?;
    if dictionary.len() > LONG_DISTANCE && quick.len() < text.len() / MOSTLY_UNCHANGED_DIVISOR {
        return compress_at(LEVEL_ON_A_LONG_BASE, dictionary, text);
    }
    let compresses = quick.len() < text.len() - text.len() / 4;
    if quick.len() <= WORTH_MORE_EFFORT
        || !compresses
        || dictionary.len() > quick.len() * MOST_INDEXED_PER_FRAME_BYTE
        || dictionary.len().max(text.len()) > LONGEST_THOROUGH
    {
        return Some(quick);
    }
    [compress_at(THOROUGH_LEVEL, dictionary, text)?, quick].into_iter().min_by_key(Vec::len)
}

fn compress_at(level: i32, dictionary: &[u8], text: &[u8]) -> Option<Vec<u8>> {
    contexts::with_compressor(|context| compress_in(context, level, dictionary, text))
}

fn compress_in<'a>(
    context: &mut CCtx<'a>,
    level: i32,
    dictionary: &'a [u8],
    text: &[u8],
) -> Option<Vec<u8>> {
    context.set_parameter(CParameter::CompressionLevel(level)).ok()?;
    context.set_parameter(CParameter::ContentSizeFlag(false)).ok()?;
    if dictionary.len().max(text.len()) > LONG_DISTANCE {
        let window_log = (dictionary.len() + text.len()).next_power_of_two().ilog2();
        context.set_parameter(CParameter::EnableLongDistanceMatching(true)).ok()?;
        context.set_parameter(CParameter::WindowLog(window_log)).ok()?;
    }
    context.ref_prefix(dictionary).ok()?;
    let mut frame = Vec::with_capacity(compress_bound(text.len()));
    context.compress2(&mut frame, text).ok()?;
    Some(frame)
}

fn decompress(dictionary: &[u8], frame: &[u8], len: usize) -> Option<Vec<u8>> {
    let mut text = Vec::new();
    text.try_reserve_exact(len).ok()?;
    contexts::with_decompressor(|context| {
        context.ref_prefix(dictionary).ok()?;
        context.decompress(&mut text, frame).ok()
    })?;
    Some(text)
}

/// Turns the base in `text` into the new text, which has `size` bytes. `None` if the delta does not
/// fit them.
pub(in crate::log) fn apply(text: &mut Vec<u8>, mut delta: &[u8], size: usize) -> Option<()> {
    let mut number = || usize::try_from(varint::take(&mut delta).ok()?).ok();
    let (prefix, suffix, coding) = (number()?, number()?, number()?);
    let shared = prefix.checked_add(suffix).filter(|&shared| shared <= text.len())?;
    let (old, new_len) = (prefix..text.len() - suffix, size.checked_sub(shared)?);

    let decoded = match (coding.checked_sub(1), delta) {
        (None, _) => Vec::new(),
        (_, [SPARSE, body @ ..]) => sparse_middle(text, &old, body, new_len)?,
        (Some(margin), frame) => decompress(dictionary(text, &old, margin), frame, new_len)?,
    };
    let middle = if coding == 0 { delta } else { &decoded };
    (middle.len() == new_len).then_some(())?;
    text.resize(size.max(text.len()), 0);
    text.copy_within(old.end..old.end + suffix, prefix + new_len);
    text[prefix..prefix + new_len].copy_from_slice(middle);
    text.truncate(size);
    Some(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::text::blocks::tests::random_history;

    #[test]
    fn a_delta_rebuilds_its_text_and_refuses_another_size() {
        let history = random_history(&mut fastrand::Rng::with_seed(30), 200);
        for pair in history.windows(2) {
            let (delta, mut text) = (encode(&pair[0], &pair[1]), pair[0].clone());
            assert_eq!(apply(&mut text.clone(), &delta, pair[1].len() + 1), None);
            assert_eq!(apply(&mut text, &delta, pair[1].len()), Some(()));
            assert_eq!(text, pair[1]);
        }
    }

    #[test]
    fn edits_far_apart_are_listed_and_no_changed_byte_of_the_list_panics() {
        let mut rng = fastrand::Rng::with_seed(32);
        let base =
            String::from_iter((0..5000).map(|_| format!("row {}\n", rng.u32(..)))).into_bytes();
        for added in ["", "x", "a longer text, which is worth a frame of zstd, which is worth it"] {
            let mut new = base.clone();
            for at in [base.len() - 3, 40_000, 20_000, 0] {
                new.splice(at..at + 3, added.bytes());
            }
            let (delta, mut text) = (encode(&base, &new), base.clone());
            assert!(delta.len() < 150 && delta[2..4] == [1, SPARSE], "{delta:?}");
            assert!(apply(&mut text, &delta, new.len()).is_some() && text == new);
            for (at, change) in (0..delta.len()).flat_map(|at| [(at, 1), (at, 0x80)]) {
                let (mut garbled, mut text) = (delta.clone(), base.clone());
                garbled[at] ^= change;
                assert!(apply(&mut text, &garbled, new.len()).is_none() || text.len() == new.len());
            }
        }
    }
}
