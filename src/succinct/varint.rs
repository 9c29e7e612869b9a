//! LEB128 numbers, for lists that are read from their start.

use super::{Checked, Damage};

/// The bytes of the largest number.
pub(crate) const MAX_LEN: usize = 10;

#[inline]
pub(crate) fn push(out: &mut Vec<u8>, mut value: u64) {
    while value >= 0x80 {
        out.push(value as u8 | 0x80);
        value >>= 7;
    }
    out.push(value as u8);
}

/// Takes one number off the front of `bytes`.
#[inline]
pub(crate) fn take(bytes: &mut &[u8]) -> Checked<u64> {
    let (mut value, mut shift) = (0, 0);
    while let (Some((&byte, rest)), ..64) = (bytes.split_first(), shift) {
        *bytes = rest;
        value |= u64::from(byte & 0x7f) << shift;
        if byte < 0x80 {
            return Ok(value);
        }
        shift += 7;
    }
    Err(Damage::Shape)
}

/// Maps small numbers of either sign to small unsigned ones.
pub(crate) fn zigzag(value: i64) -> u64 {
    (value << 1 ^ value >> 63) as u64
}

#[inline]
pub(crate) fn unzigzag(value: u64) -> i64 {
    (value >> 1) as i64 ^ -((value & 1) as i64)
}
