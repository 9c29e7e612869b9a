//! The log's decoders, for a fuzz target.

use crate::log::format::record::Header;
use crate::log::{Manifest, format::delta, format::directory};

/// Takes the input as a record's header, as a delta on a base, and as two texts to encode.
///
/// # Panics
///
/// If a delta gives the wrong text or size.
pub fn fuzz_record(input: &[u8]) {
    drop((directory::decode::<Header>(input), directory::decode::<Manifest>(input)));
    let [split, size, rest @ ..] = input else { return };
    let (base, other) = rest.split_at(rest.len() * usize::from(*split) / 255);

    let (mut text, size) = (base.to_vec(), usize::from(*size));
    assert!(delta::apply(&mut text, other, size).is_none() || text.len() == size);

    let (mut encoded, mut text) = (delta::encode(base, other), base.to_vec());
    assert!(delta::apply(&mut text, &encoded, other.len()).is_some() && text == other);

    // Random bytes seldom pass for a zstd frame, and a real one with one byte changed does.
    let (at, mut text) = (size % encoded.len(), base.to_vec());
    encoded[at] ^= split | 1;
    assert!(delta::apply(&mut text, &encoded, other.len()).is_none() || text.len() == other.len());
}
