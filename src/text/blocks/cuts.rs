//! Where lines and lists of blocks are cut. Cuts depend only on what stands near them, so an edit
//! moves few of them, and every segment cuts the same text alike.

use super::{MAX_CHILDREN, MAX_PIECE};
use crate::text::rolling::GEAR;

/// How far to each side a group's end depends on its neighbours. Groups have about twice as many.
pub(super) const RADIUS: usize = 3;
/// A list of up to this many blocks is one group, whatever their hashes.
pub(super) const SHORT_LIST: usize = 3 * RADIUS;
/// Only the last piece of a long line is shorter.
pub(crate) const MIN_PIECE: usize = 32;
/// The rolling hash has forgotten a byte after so many more.
const WINDOW: usize = 16;

/// The length of the first piece of the rest of a long line: about 64 bytes.
pub(super) fn first_piece(rest: &[u8]) -> usize {
    let mut hash = 0u64;
    for (at, &byte) in rest.iter().enumerate().take(MAX_PIECE).skip(MIN_PIECE - WINDOW) {
        hash = (hash << 4).wrapping_add(GEAR[usize::from(byte)]);
        if at >= MIN_PIECE && hash >> 59 == 0 {
            return at + 1;
        }
    }
    rest.len().min(MAX_PIECE)
}

/// Where the group that starts at `start` ends, in a list of `len` blocks with these content hashes.
///
/// It ends after a block whose hash is the highest within `RADIUS`. That gives groups of nearly one
/// size. With cuts by chance most edits would land in the long groups, and cost more. As an end
/// depends only on its neighbours, the groups around an edit are taken over from the version before.
pub(super) fn group_end(start: usize, len: usize, hash: impl Fn(usize) -> u32) -> usize {
    let is_peak = |&at: &usize| {
        let own = hash(at);
        (at + 1..len.min(at + RADIUS + 1)).all(|other| hash(other) < own)
            && (at.saturating_sub(RADIUS)..at).all(|other| hash(other) <= own)
    };
    // Two blocks at least, so that every level shrinks.
    let end = len.min(start + MAX_CHILDREN);
    (start + 1..end).filter(|_| len > SHORT_LIST).find(is_peak).map_or(end, |peak| peak + 1)
}
