//! The link from a version to the one that it continues under another key.

use super::Version;

/// A document's move to another key: the old key gets a deletion, and the new key a version that
/// continues the old one's history.
#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Rename {
    /// The key that the document had.
    #[cfg_attr(feature = "serde", serde(serialize_with = "crate::model::serialize::text"))]
    pub old_key: Vec<u8>,
    /// Its last version under that key.
    pub old_version: Version,
    /// The version that deleted the old key.
    pub deletion: Version,
    /// The key that it got.
    #[cfg_attr(feature = "serde", serde(serialize_with = "crate::model::serialize::text"))]
    pub new_key: Vec<u8>,
    /// Its first version under that key.
    pub new_version: Version,
}
