//! Undoes one delta of a pack. gix does that only as a part of reading a whole chain.
//!
//! A delta is the sizes of its base and of its result as varints, and then instructions. One with the
//! high bit copies from the base, and its other bits say which bytes of an offset and of a length follow.
//! Any other is the number of new bytes that follow. See `gitformat-pack(5)`.

use crate::succinct::varint;

/// What a length of zero stands for.
const IMPLIED_LEN: usize = 1 << 16;

/// A little-endian number of which only the bytes with a bit in `present` are written.
fn take_sparse(delta: &mut &[u8], present: u8) -> Option<usize> {
    let mut number = 0;
    for place in 0..4 {
        if present & (1 << place) != 0 {
            number |= usize::from(*delta.split_off_first()?) << (8 * place);
        }
    }
    Some(number)
}

/// `None` if the delta is malformed, is for another base, or makes more than `max_len` bytes.
pub(super) fn apply(base: &[u8], mut delta: &[u8], max_len: usize) -> Option<Vec<u8>> {
    let mut size = || usize::try_from(varint::take(&mut delta).ok()?).ok();
    let base_len = size()?;
    let result_len = size()?;
    if base_len != base.len() || result_len > max_len {
        return None;
    }
    let mut result = Vec::with_capacity(result_len);
    while let Some(&instruction) = delta.split_off_first() {
        let bytes = match instruction {
            0 => return None,
            1..0x80 => delta.split_off(..usize::from(instruction))?,
            _ => {
                let offset = take_sparse(&mut delta, instruction & 0xf)?;
                let len = take_sparse(&mut delta, instruction >> 4 & 0x7)?;
                base.get(offset..)?.get(..if len == 0 { IMPLIED_LEN } else { len })?
            }
        };
        if bytes.len() > result_len - result.len() {
            return None;
        }
        result.extend_from_slice(bytes);
    }
    (result.len() == result_len).then_some(result)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn copies_and_new_bytes_make_the_result_and_no_changed_byte_panics() {
        let mut rng = fastrand::Rng::with_seed(141);
        let base = Vec::from_iter((0..70_000).map(|_| rng.u8(..)));
        let expected =
            [&base[0x100..][..IMPLIED_LEN], b"new", &base[0x01_0002..][..0x0304]].concat();
        let mut delta = Vec::new();
        [base.len(), expected.len()].iter().for_each(|&it| varint::push(&mut delta, it as u64));
        delta.extend([0b1000_0010, 1, 3, b'n', b'e', b'w', 0b1011_0101, 2, 1, 4, 3]);

        assert_eq!(apply(&base, &delta, expected.len()).as_ref(), Some(&expected));
        assert_eq!(apply(&base, &delta, expected.len() - 1), None);
        assert_eq!(apply(&base[1..], &delta, usize::MAX), None);
        for at in 0..delta.len() {
            assert_eq!(apply(&base, &delta[..at], 1 << 20), None);
            for change in 1..=u8::MAX {
                let mut garbled = delta.clone();
                garbled[at] ^= change;
                assert!(apply(&base, &garbled, 1 << 20).is_none_or(|it| it != expected));
            }
        }
    }
}
