//! What listings say about versions and documents.

use super::{CommitId, Metadata, Parents, State, Timestamp, Version};

/// Everything about a version but its text.
#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct VersionInfo {
    /// Its number.
    pub version: Version,
    /// The version that it was made from: its first parent.
    pub parent: Option<Version>,
    /// Its other parents, if it is a merge.
    pub merges: Vec<Version>,
    /// The commit that added it, even if its text or its links came later.
    pub commit: CommitId,
    /// Its time, as given. Times may run backwards.
    pub time: Timestamp,
    /// The length of its text; 0 if it has none.
    pub size: u64,
    /// Whether it has text.
    pub state: State,
    /// Its metadata.
    pub meta: Metadata,
}

impl VersionInfo {
    /// Its [`parent`](Self::parent) and [`merges`](Self::merges) together.
    pub fn parents(&self) -> Parents {
        Parents::new(self.parent, self.merges.iter().copied())
    }
}

/// A document, as [`Snapshot::documents`](crate::Snapshot::documents) lists it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct DocumentInfo {
    /// Its key.
    #[cfg_attr(feature = "serde", serde(serialize_with = "crate::model::serialize::text"))]
    pub key: Vec<u8>,
    /// How many versions it has.
    pub versions: u64,
    /// Its head, unless it exists only on side branches.
    pub head: Option<Version>,
}

/// One version in the change feed.
#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct FeedEntry {
    /// The document's key.
    #[cfg_attr(feature = "serde", serde(serialize_with = "crate::model::serialize::text"))]
    pub key: Vec<u8>,
    /// The version.
    pub info: VersionInfo,
}
