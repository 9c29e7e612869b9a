//! Builds a block tree, one level at a time.
//!
//! A rolling hash finds the leftmost occurrence of every block in one pass. Going from right to
//! left, a block that occurs earlier becomes a pointer unless another pointer needs it. That gives
//! the tree of the paper after its pruning pass.

use std::borrow::Cow;

use super::BlockTree;
use super::leaves::Leaves;
use super::leftmost::{NOWHERE, leftmost_by_hash};
use crate::model::cancellation::{self, Cancelled};
use crate::succinct::{PackedInts, RankBits, Sink};

/// Block sizes, as powers of two. A pointer in place of 16 coded bytes would save almost nothing.
const SHIFTS: [usize; 3] = [9, 7, 5];
/// A level slows every read, so it must take this share off the text.
const MIN_SAVING_DIVISOR: usize = 64;
const FINEST: usize = SHIFTS[SHIFTS.len() - 1];

/// Where the smallest blocks of a text repeat. Finding that is half of building a tree, and takes
/// little memory, so a caller with a thread to spare may do it early.
pub(crate) struct RepeatedBlocks(Vec<u32>);

impl RepeatedBlocks {
    pub fn of(text: &[u8]) -> RepeatedBlocks {
        RepeatedBlocks(choose_pointers(text, FINEST))
    }

    /// The most bytes that finding them in so much text takes.
    pub fn memory(len: usize) -> usize {
        len + len / 8
    }
}

impl BlockTree {
    pub fn write(
        sink: &mut Sink,
        text: &[u8],
        RepeatedBlocks(small): RepeatedBlocks,
    ) -> Result<(), Cancelled> {
        sink.count(text.len());
        let (mut text, mut levels, mut height) = (Cow::Borrowed(text), Sink::default(), 0);
        // A large block repeats only if its small ones do, so one pass rules most levels out.
        let saves_enough = |len: usize, sources: &[u32], together: usize, shift: usize| {
            let repeats = sources.chunks_exact(together).filter(|it| !it.contains(&NOWHERE));
            repeats.count() << shift > len / MIN_SAVING_DIVISOR
        };
        let len = text.len();
        for shift in
            SHIFTS.into_iter().filter(|&it| saves_enough(len, &small, 1 << (it - FINEST), it))
        {
            cancellation::check()?;
            let is_known = shift == FINEST && height == 0;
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
        Leaves::write(sink, &text)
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
