//! The directory's entries for the manifest, which lists the segments.

use serde::{Deserialize, Serialize};

use super::codec;
use super::directory::DirectoryKey;
use super::totals::Mark;
use crate::manifest::Manifest;
use crate::support::random_id;

/// Identifies a manifest, so that a snapshot need not decode one that it has seen before.
///
/// A log of format 1 has no stamp. It gets the default, by which all of its records are backlog.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Stamp {
    id: u64,
    /// The end of the last commit that the manifest covers.
    pub backlog_start: Mark,
}

impl Stamp {
    pub(in crate::log) fn is_of_format_1(self) -> bool {
        self == Stamp::default()
    }
}

/// The keys and values that store a manifest. A value of `None` removes its entry.
pub(crate) fn entries(manifest: &Manifest, backlog_start: Mark) -> [(Vec<u8>, Option<Vec<u8>>); 3] {
    let stamp = Stamp { id: random_id(), backlog_start };
    [
        (DirectoryKey::Manifest.to_bytes(), Some(codec::encode(manifest))),
        (DirectoryKey::ManifestStamp.to_bytes(), Some(codec::encode(&stamp))),
        (DirectoryKey::Format1Manifest.to_bytes(), None),
    ]
}
