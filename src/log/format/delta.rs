//! A text as its difference from a base.
//!
//! A delta is three numbers and a body. The first two are the lengths of the prefix and the suffix
//! that both texts share; trimming them keeps a small edit's cost independent of the text's size.
//! What lies between them is the *middle*. The third number says how the body holds the new middle:
//!
//! - 0: as it is.
//! - `margin + 1`: as a zstd frame, whose dictionary is the old middle and `margin` more bytes on
//!   each side.
//! - 1, and the body starts with a zero byte: as a [list of edits](super::sparse).

use std::ops::Range;

use super::frame::{self, MIN_COMPRESSED};
use super::sparse;
use crate::succinct::varint;
use crate::text::rolling::common_ends;

/// The third number of a delta whose body is the new middle as it is.
const UNCOMPRESSED: usize = 0;
/// New text mostly repeats words from nearby, so the margin grows by this much for each byte that
/// the edit adds.
const MARGIN_PER_BYTE: usize = 32;
const MIN_MARGIN: usize = 1024;
/// zstd indexes a shorter middle so quickly that a sparse body would gain nothing.
const MIN_SPARSE: usize = 8 << 10;

/// The most bytes that [`start_of_base`] returns: a size as a varint, and two zeros.
pub(crate) const MAX_START_OF_BASE: u32 = 7;

fn dictionary<'a>(base: &'a [u8], middle: &Range<usize>, margin: usize) -> &'a [u8] {
    &base[middle.start.saturating_sub(margin)..base.len().min(middle.end.saturating_add(margin))]
}

fn assemble(prefix: usize, suffix: usize, coding: usize, body: &[u8]) -> Vec<u8> {
    let mut delta = Vec::new();
    for number in [prefix, suffix, coding] {
        varint::push(&mut delta, number as u64);
    }
    delta.extend_from_slice(body);
    delta
}

/// The delta of a text that is the first `len` bytes of its base.
pub(crate) fn start_of_base(len: u32) -> Vec<u8> {
    assemble(len as usize, 0, UNCOMPRESSED, &[])
}

pub(crate) fn encode(base: &[u8], text: &[u8]) -> Vec<u8> {
    let (prefix, suffix) = common_ends(base, text);
    let old = prefix..base.len() - suffix;
    let new = &text[prefix..text.len() - suffix];
    let uncompressed = || assemble(prefix, suffix, UNCOMPRESSED, new);
    if new.len() < MIN_COMPRESSED {
        return uncompressed();
    }
    if old.len().min(new.len()) >= MIN_SPARSE
        && let Some(body) = sparse::encode(base, text, old.len())
    {
        let is_shorter = body.len() < new.len();
        return if is_shorter { assemble(prefix, suffix, 1, &body) } else { uncompressed() };
    }
    let growth = new.len().saturating_sub(old.len());
    let margin = (growth * MARGIN_PER_BYTE).max(MIN_MARGIN).min(prefix.max(suffix));
    match frame::compress(dictionary(base, &old, margin), new) {
        Some(frame) => assemble(prefix, suffix, margin + 1, &frame),
        None => uncompressed(),
    }
}

/// Turns the base in `text` into the new text, which has `size` bytes. `None` if the delta does not
/// fit them.
pub(crate) fn apply(text: &mut Vec<u8>, mut delta: &[u8], size: usize) -> Option<()> {
    let mut number = || usize::try_from(varint::take(&mut delta).ok()?).ok();
    let prefix = number()?;
    let suffix = number()?;
    let coding = number()?;
    let shared = prefix.checked_add(suffix).filter(|&shared| shared <= text.len())?;
    let old = prefix..text.len() - suffix;
    let new_len = size.checked_sub(shared)?;

    let new: &[u8] = match delta {
        body if coding == UNCOMPRESSED => body,
        [sparse::MARKER, body @ ..] => &sparse::decode(text, &old, body, new_len)?,
        frame => &frame::decompress(dictionary(text, &old, coding - 1), frame, new_len)?,
    };
    if new.len() != new_len {
        return None;
    }
    text.resize(size.max(text.len()), 0);
    text.copy_within(old.end..old.end + suffix, prefix + new_len);
    text[prefix..prefix + new_len].copy_from_slice(new);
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
            assert!(delta.len() < 150 && delta[2..4] == [1, sparse::MARKER], "{delta:?}");
            assert!(apply(&mut text, &delta, new.len()).is_some() && text == new);
            for (at, change) in (0..delta.len()).flat_map(|at| [(at, 1), (at, 0x80)]) {
                let (mut garbled, mut text) = (delta.clone(), base.clone());
                garbled[at] ^= change;
                assert!(apply(&mut text, &garbled, new.len()).is_none() || text.len() == new.len());
            }
        }
    }
}
