//! Where lines and lists of blocks are cut. Cuts depend only on what stands near them, so an edit
//! moves few of them, and every segment cuts the same text alike.

use super::{MAX_CHILDREN, MAX_PIECE};
use crate::rolling::GEAR;

const MIN_PIECE: usize = 32;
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

/// The length of the first group of a list, given its blocks' content hashes: about 8, and at least
/// 2 so that every level shrinks. A cut depends on two neighbours, because one very common block,
/// such as the empty line, would otherwise decide the size of most groups.
pub(super) fn first_group(mut hashes: impl Iterator<Item = u32>) -> usize {
    let Some(mut previous) = hashes.next() else { return 0 };
    let mut len = 1;
    for hash in hashes.take(MAX_CHILDREN - 1) {
        len += 1;
        if (previous.rotate_left(11) ^ hash) < u32::MAX / 7 && previous != hash {
            break;
        }
        previous = hash;
    }
    len
}
