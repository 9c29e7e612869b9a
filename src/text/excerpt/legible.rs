//! The stretches of text in bytes that do not compress.
//!
//! Random bytes seldom hold six bytes of text in a row. So the stretches of an image
//! or an archive are about 4% of its size, and a pattern of text can be nowhere else in it.

use std::ops::Range;

/// The shortest stretch that is kept.
pub(crate) const SHORTEST: usize = 6;
/// This byte is not text, so no pattern of text runs from one stretch into the next.
const SEPARATOR: u8 = 0;
/// Bytes that do not compress cost an index several times their size, so from this length on only
/// their stretches are indexed. It is this low so that a store of small random documents stays within
/// 2.5 times their size.
const SHORTEST_NOISE: usize = 32;
/// Below this length statistics mistake too much text for noise, so UTF-8 is always indexed.
const SHORT: usize = 256;

pub(crate) fn is_noise(text: &[u8]) -> bool {
    if text.len() < SHORTEST_NOISE || (text.len() < SHORT && str::from_utf8(text).is_ok()) {
        return false;
    }
    // Text in any language repeats some bytes far more than chance does, which a sample shows.
    let (mut counts, mut sampled) = ([0u32; 256], 0);
    for &byte in text.chunks(64).step_by(text.len() / 1024 + 1).flatten() {
        counts[usize::from(byte)] += 1;
        sampled += 1;
    }
    let equal_pairs: u32 = counts.iter().map(|&count| count * count.saturating_sub(1)).sum();
    if equal_pairs > sampled * sampled / 128 {
        return false;
    }
    // In parts, so that the test takes little memory.
    let mut buffer = Vec::with_capacity(zstd::zstd_safe::compress_bound(text.len().min(1 << 20)));
    let compressed = |part| zstd::zstd_safe::compress(&mut buffer, part, 1).unwrap_or(0);
    text.chunks(1 << 20).map(compressed).sum::<usize>() > text.len() - text.len() / 16
}

/// The length of the character that `bytes` start with, if it is printable ASCII, white space, or
/// valid UTF-8 beyond ASCII.
#[inline]
fn legible_len(bytes: &[u8]) -> Option<usize> {
    let len = match *bytes {
        [b' '..=b'~' | b'\t' | b'\n' | b'\r', ..] => return Some(1),
        [0xc2..=0xdf, 0x80..=0xbf, ..] => return Some(2),
        [0xe0..=0xef, 0x80..=0xbf, ..] => 3,
        [0xf0..=0xf4, 0x80..=0xbf, ..] => 4,
        _ => return None,
    };
    str::from_utf8(bytes.get(..len)?).ok().map(|_| len)
}

/// The longest stretches of whole legible characters, however short.
fn stretches(bytes: &[u8]) -> impl Iterator<Item = Range<usize>> {
    let mut start = 0;
    std::iter::from_fn(move || {
        let mut end = (start < bytes.len()).then_some(start)?;
        while let Some(len) = legible_len(&bytes[end..]) {
            end += len;
        }
        Some(std::mem::replace(&mut start, end + 1)..end)
    })
}

pub(crate) fn excerpt(noise: &[u8]) -> Vec<u8> {
    let mut excerpt = Vec::new();
    for stretch in stretches(noise).filter(|stretch| stretch.len() >= SHORTEST) {
        excerpt.extend_from_slice(&noise[stretch]);
        excerpt.push(SEPARATOR);
    }
    excerpt.pop();
    excerpt
}

/// The longest legible part of a pattern.
pub(crate) fn longest_part(pattern: &[u8]) -> &[u8] {
    // Nearly every pattern is legible as a whole, which takes far less to see.
    let is_control = |byte: u8| matches!(byte, 0..=0x08 | 0x0b | 0x0c | 0x0e..=0x1f | 0x7f);
    if !pattern.iter().fold(false, |any, &byte| any | is_control(byte))
        && (pattern.is_ascii() || str::from_utf8(pattern).is_ok())
    {
        return pattern;
    }
    &pattern[stretches(pattern).max_by_key(Range::len).unwrap_or_default()]
}
