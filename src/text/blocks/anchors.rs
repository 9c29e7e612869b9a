//! Codes where a run of a group's children starts, as a jump from the nearer of two anchors.
//!
//! An edited group alternates between old children, which lie together, and new ones, which lie
//! just before the group itself. So one anchor follows each: a jump moves the anchor that it starts
//! from if it is short, and otherwise replaces the one that has been idle for longer.

use std::ops::Range;

use super::Block;
use crate::succinct::varint::{unzigzag, zigzag};

const SHORT_JUMP: u64 = 1 << 12;

/// The most recently used first.
pub(super) struct Anchors([i64; 2]);

impl Anchors {
    pub fn new(group: Block) -> Anchors {
        Anchors([group.0.into(), 0])
    }

    pub fn encode(&mut self, run: Range<u32>) -> u64 {
        let code =
            |anchor: usize| zigzag(i64::from(run.start) - self.0[anchor]) << 1 | anchor as u64;
        let code = code(0).min(code(1));
        self.decode(code, run.len() as u8);
        code
    }

    /// The start of a run of this length.
    #[inline]
    pub fn decode(&mut self, code: u64, len: u8) -> i64 {
        let start = self.0[code as usize & 1].wrapping_add(unzigzag(code >> 1));
        let kept = self.0[usize::from(code & 1 == 0 && code < SHORT_JUMP)];
        self.0 = [start.wrapping_add(len.into()), kept];
        start
    }
}
