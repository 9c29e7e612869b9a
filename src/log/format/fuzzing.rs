//! The log's decoders, for a fuzz target.

use super::record::Header;
use super::{codec, delta};
use crate::manifest::Manifest;

/// Takes the input as a record's header, as a delta on a base, and as two texts to encode.
///
/// # Panics
///
/// If a delta gives the wrong text or size.
pub fn fuzz_record(input: &[u8]) {
    codec::decode::<Header>(input);
    codec::decode::<Manifest>(input);
    let [split, size, rest @ ..] = input else { return };
    let (base, other) = rest.split_at(rest.len() * usize::from(*split) / 255);
    let size = usize::from(*size);
    let applied = |delta: &[u8], size: usize| {
        let mut text = base.to_vec();
        delta::apply(&mut text, delta, size).map(|()| text)
    };

    assert!(applied(other, size).is_none_or(|text| text.len() == size));

    let mut encoded = delta::encode(base, other);
    assert_eq!(applied(&encoded, other.len()).as_deref(), Some(other));

    // Random bytes seldom pass for a zstd frame, and a real one with one byte changed does.
    let at = size % encoded.len();
    encoded[at] ^= split | 1;
    assert!(applied(&encoded, other.len()).is_none_or(|text| text.len() == other.len()));
}
