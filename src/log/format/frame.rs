//! zstd frames with a prefix dictionary, and how hard to compress each.

use zstd::zstd_safe::{CCtx, CParameter, compress_bound};

use super::zstd_contexts::{with_compressor, with_decompressor};

/// A frame's own bytes would outweigh what it saves on a shorter text.
pub(super) const MIN_COMPRESSED: usize = 24;

const QUICK_LEVEL: i32 = 3;

/// On a long unchanged stretch, level 3 may cut blocks of 8 KiB that each cost 13 bytes. This level
/// does not.
const LONG_BASE_LEVEL: i32 = 5;
/// Those 13 bytes matter only if the frame is less than one part in so many of its text.
const MOSTLY_UNCHANGED_DIVISOR: usize = 128;

/// Makes a frame a tenth smaller, in three times the time.
const THOROUGH_LEVEL: i32 = 6;
/// Larger frames are few and hold most of the log, so they are worth the thorough level.
const LARGE_FRAME: usize = 1 << 10;
/// The thorough level's time grows with the dictionary, and its gain only with the frame.
const MAX_DICTIONARY_PER_FRAME_BYTE: usize = 40;
/// Beyond this, the thorough level's tables no longer fit the processor's cache.
const MAX_THOROUGH: usize = 128 << 10;

/// Beyond this, level 3's tables forget most of the dictionary, and long-distance matching is needed.
const LONG_DISTANCE: usize = 512 << 10;

/// A frame of `text`, if zstd makes one that is shorter.
pub(super) fn compress(dictionary: &[u8], text: &[u8]) -> Option<Vec<u8>> {
    compress_at_best_level(dictionary, text).filter(|frame| frame.len() < text.len())
}

fn compress_at_best_level(dictionary: &[u8], text: &[u8]) -> Option<Vec<u8>> {
    // Without a dictionary the frame will be large, so the quick attempt is skipped. With one it
    // must be made, as only the quick level finds the matches in text of few letters, such as DNA.
    if dictionary.is_empty() && (2 * LARGE_FRAME..=LONG_DISTANCE).contains(&text.len()) {
        return compress_at(THOROUGH_LEVEL, dictionary, text);
    }
    let quick = compress_at(QUICK_LEVEL, dictionary, text)?;
    if dictionary.len() > LONG_DISTANCE && quick.len() < text.len() / MOSTLY_UNCHANGED_DIVISOR {
        return compress_at(LONG_BASE_LEVEL, dictionary, text);
    }
    let is_compressible = quick.len() < text.len() - text.len() / 4;
    let is_worth_more_effort = is_compressible
        && quick.len() > LARGE_FRAME
        && dictionary.len() <= quick.len() * MAX_DICTIONARY_PER_FRAME_BYTE
        && dictionary.len().max(text.len()) <= MAX_THOROUGH;
    if !is_worth_more_effort {
        return Some(quick);
    }
    let thorough = compress_at(THOROUGH_LEVEL, dictionary, text)?;
    Some(if thorough.len() <= quick.len() { thorough } else { quick })
}

fn compress_at(level: i32, dictionary: &[u8], text: &[u8]) -> Option<Vec<u8>> {
    with_compressor(|context| compress_in(context, level, dictionary, text))
}

fn compress_in<'a>(
    context: &mut CCtx<'a>,
    level: i32,
    dictionary: &'a [u8],
    text: &[u8],
) -> Option<Vec<u8>> {
    context.set_parameter(CParameter::CompressionLevel(level)).ok()?;
    // The record's header has the size.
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

/// Makes room for `len` bytes. The caller checks how many the frame held.
pub(super) fn decompress(dictionary: &[u8], frame: &[u8], len: usize) -> Option<Vec<u8>> {
    let mut text = Vec::new();
    text.try_reserve_exact(len).ok()?;
    with_decompressor(|context| {
        context.ref_prefix(dictionary).ok()?;
        context.decompress(&mut text, frame).ok()
    })?;
    Some(text)
}
