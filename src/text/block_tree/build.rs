//! Builds a block tree, one level at a time.
//!
//! A rolling hash finds the leftmost occurrence of every block in one pass. Going from right to
//! left, a block that occurs earlier becomes a pointer unless another pointer needs it. That gives
//! the tree of the paper after its pruning pass.

use std::borrow::Cow;

use foldhash::HashMap;

use super::BlockTree;
use super::leaves::Leaves;
use crate::succinct::{PackedInts, RankBits, Sink};
use crate::support::stop::{Stop, Stopped};

/// Block sizes, as powers of two. A pointer in place of 16 coded bytes would save almost nothing.
const SHIFTS: [usize; 3] = [9, 7, 5];
/// A level slows every read, so it must take this share off the text.
const MIN_SAVING_DIVISOR: usize = 64;
const MULTIPLIER: u64 = 0x9e37_79b9_7f4a_7c15;
/// The windows that are hashed before any is looked up.
const BATCH: usize = 4096;
const NOWHERE: u32 = u32::MAX;

impl BlockTree {
    pub fn write(sink: &mut Sink, text: &[u8], stop: &Stop) -> Result<(), Stopped> {
        sink.count(text.len());
        let (mut text, mut levels, mut height) = (Cow::Borrowed(text), Sink::default(), 0);
        // A large block repeats only if its small ones do, so one pass rules most levels out.
        let finest = SHIFTS[SHIFTS.len() - 1];
        let small = choose_pointers(&text, finest);
        let saves_enough = |len: usize, sources: &[u32], together: usize, shift: usize| {
            let repeats = sources.chunks_exact(together).filter(|it| !it.contains(&NOWHERE));
            repeats.count() << shift > len / MIN_SAVING_DIVISOR
        };
        let len = text.len();
        for shift in
            SHIFTS.into_iter().filter(|&it| saves_enough(len, &small, 1 << (it - finest), it))
        {
            stop.check()?;
            let is_known = shift == finest && height == 0;
            let sources = if is_known {
                Cow::Borrowed(&small)
            } else {
                Cow::Owned(choose_pointers(&text, shift))
            };
            if saves_enough(text.len(), &sources, 1, shift) {
                text = Cow::Owned(write_level(&mut levels, &text, shift, &sources));
                height += 1;
            }
        }
        sink.count(height);
        sink.append(levels);
        Leaves::write(sink, &text, stop)
    }
}

/// Writes a level and returns the text of the next.
fn write_level(sink: &mut Sink, text: &[u8], shift: usize, sources: &[u32]) -> Vec<u8> {
    let (mut kept, mut targets) = (Vec::with_capacity(text.len()), Vec::new());
    let mut moved_to = Vec::with_capacity(sources.len());
    for (block, &source) in text.chunks(1 << shift).zip(sources) {
        moved_to.push(kept.len() as u32);
        if source == NOWHERE {
            kept.extend_from_slice(block);
        } else {
            targets.push(moved_to[source as usize >> shift] + source % (1 << shift));
        }
    }
    sink.count(shift);
    RankBits::write(sink, sources.iter().map(|&source| source != NOWHERE));
    PackedInts::write(sink, targets.iter().map(|&target| target.into()));
    kept
}

/// For each block, where its pointer leads, or `NOWHERE` if it is kept.
fn choose_pointers(text: &[u8], shift: usize) -> Vec<u32> {
    let size = 1 << shift;
    let mut sources = leftmost_by_hash(text, size);
    let mut needed = vec![false; sources.len()];
    for block in (0..sources.len()).rev() {
        let (start, source) = (block * size, sources[block] as usize);
        // The bytes are compared, so a collision costs space and never correctness.
        if !needed[block]
            && source + size <= start
            && text[source..][..size] == text[start..][..size]
        {
            needed[source >> shift] = true;
            needed[(source + size - 1) >> shift] = true;
        } else {
            sources[block] = NOWHERE;
        }
    }
    sources.resize(text.len().div_ceil(size), NOWHERE);
    sources
}

/// For each whole block, the first position whose window has the block's hash.
fn leftmost_by_hash(text: &[u8], size: usize) -> Vec<u32> {
    let roll = |hash: u64, byte: u8| hash.wrapping_add(byte.into()).wrapping_mul(MULTIPLIER);
    let hashes: Vec<u64> =
        text.chunks_exact(size).map(|it| it.iter().copied().fold(0, roll)).collect();
    let Some(&first) = hashes.first() else { return Vec::new() };
    let mut leftmost: HashMap<u64, u32> = hashes.iter().map(|&hash| (hash, NOWHERE)).collect();

    // Most windows are no block. Two bits in one word of a filter say so without a look in the map.
    let filter_shift = u64::BITS - (hashes.len() / 4 + 2).next_power_of_two().ilog2();
    let mut filter = vec![0u64; 1 << (u64::BITS - filter_shift)];
    let bits = |hash: u64| 1u64 << (hash >> 26 & 63) | 1 << (hash >> 32 & 63);
    hashes.iter().for_each(|&hash| filter[(hash >> filter_shift) as usize] |= bits(hash));

    let leaving = MULTIPLIER.wrapping_pow(size as u32);
    let mut hash = first;
    leftmost.insert(first, 0);
    // First the windows that pass the filter are listed, without a branch, so that misses overlap.
    let mut passed = vec![(0, 0); BATCH.min(text.len()) + 1];
    for (batch, entering) in text[size..].chunks(BATCH).enumerate() {
        let (first, mut len) = (batch * BATCH, 0);
        for (start, (&out, &new)) in (first as u32 + 1..).zip(text[first..].iter().zip(entering)) {
            hash = roll(hash.wrapping_sub(leaving.wrapping_mul(out.into())), new);
            passed[len] = (hash, start);
            len += usize::from(filter[(hash >> filter_shift) as usize] & bits(hash) == bits(hash));
        }
        for (hash, start) in &passed[..len] {
            if let Some(place) = leftmost.get_mut(hash) {
                *place = (*start).min(*place);
            }
        }
    }
    hashes.iter().map(|hash| leftmost[hash]).collect()
}
