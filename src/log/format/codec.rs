//! Record headers and the directory's values are in postcard's encoding.

use serde::Serialize;
use serde::de::DeserializeOwned;

pub(crate) fn encode(value: &impl Serialize) -> Vec<u8> {
    // Only a sequence of unknown length can fail, and we store none.
    postcard::to_allocvec(value).unwrap_or_default()
}

/// Decodes the value at the start of `bytes`, and ignores any that follow it.
pub(crate) fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Option<T> {
    postcard::from_bytes(bytes).ok()
}
