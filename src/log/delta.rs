//! A text as its difference from a base.
//!
//! A delta is three numbers and a body. The first two are the lengths of the prefix and the suffix
//! that both texts share; trimming them keeps a small edit's cost independent of the text's size.
//! The third is 0 if the body is the new middle as it is. Otherwise the body is a zstd frame whose
//! prefix dictionary is the old middle, with that number less one more bytes on each side.

use std::ops::Range;

use zstd::zstd_safe::{CCtx, CParameter, compress_bound};

use super::contexts;
use crate::succinct::varint;
use crate::text::rolling::common_ends;

const LEVEL: i32 = 3;
/// On a long unchanged stretch, level 3 may cut blocks of 8 KiB that each cost 13 bytes.
const LEVEL_ON_A_LONG_BASE: i32 = 5;
/// For frames above `WORTH_MORE_EFFORT` bytes, which are few and hold most of the log. It takes a
/// tenth off them in three times the time, too long for a large text.
const THOROUGH_LEVEL: i32 = 6;
const WORTH_MORE_EFFORT: usize = 1 << 10;
/// zstd's frame would outweigh what it saves on a shorter middle.
const MIN_COMPRESSED: usize = 24;
/// New text mostly repeats words from nearby, so the dictionary grows with the edit.
const MARGIN_PER_BYTE: usize = 32;
/// Beyond this, level 3's tables forget most of the dictionary, and long-distance matching is needed.
const LONG_DISTANCE: usize = 512 << 10;

fn dictionary<'a>(base: &'a [u8], middle: &Range<usize>, margin: usize) -> &'a [u8] {
    &base[middle.start.saturating_sub(margin)..base.len().min(middle.end.saturating_add(margin))]
}

pub(super) fn encode(base: &[u8], text: &[u8]) -> Vec<u8> {
    let (prefix, suffix) = common_ends(base, text);
    let (old, new) = (prefix..base.len() - suffix, &text[prefix..text.len() - suffix]);
    let margin =
        (new.len().saturating_sub(old.len()).max(32) * MARGIN_PER_BYTE).min(prefix.max(suffix));
    let frame =
        (new.len() >= MIN_COMPRESSED).then(|| compress(dictionary(base, &old, margin), new));
    let frame = frame.flatten().filter(|frame| frame.len() < new.len());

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
    let level = if dictionary.len() > LONG_DISTANCE { LEVEL_ON_A_LONG_BASE } else { LEVEL };
    let quick = compress_at(level, dictionary, text)?;
    let compresses = quick.len() < text.len() - text.len() / 4;
    if quick.len() <= WORTH_MORE_EFFORT
        || !compresses
        || dictionary.len().max(text.len()) > LONG_DISTANCE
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

/// Turns the base in `text` into the new text, which has `size` bytes. `None` if the delta does not
/// fit them.
pub(super) fn apply(text: &mut Vec<u8>, mut delta: &[u8], size: usize) -> Option<()> {
    let mut number = || usize::try_from(varint::take(&mut delta).ok()?).ok();
    let (prefix, suffix, coding) = (number()?, number()?, number()?);
    let shared = prefix.checked_add(suffix).filter(|&shared| shared <= text.len())?;
    let (old, new_len) = (prefix..text.len() - suffix, size.checked_sub(shared)?);

    let mut decoded = Vec::new();
    if let Some(margin) = coding.checked_sub(1) {
        decoded.try_reserve_exact(new_len).ok()?;
        let dictionary = dictionary(text, &old, margin);
        contexts::with_decompressor(|context| {
            context.ref_prefix(dictionary).ok()?;
            context.decompress(&mut decoded, delta).ok()
        })?;
    }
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
}
