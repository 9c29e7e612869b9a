//! The parents that a record's header does not hold: merged ones, and all that were set later.
//!
//! Links are kept in the directory and not in segments, so one that arrives late rebuilds nothing.
//! They are stored in groups of neighbouring versions: a query reads a document's links in a few
//! look-ups, and a write replaces only one small group.

use serde::{Deserialize, Serialize};

use crate::{CommitId, Parents, Version};

const VERSIONS_PER_GROUP: u32 = 128;

/// A version's parents, in place of the one in its header.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Link {
    pub version: Version,
    pub parent: Option<Version>,
    pub merges: Vec<Version>,
    /// The commit that set them.
    pub commit: u64,
}

impl Link {
    pub(in crate::log) fn new(version: Version, parents: &Parents, commit: CommitId) -> Link {
        let merges = parents.merged().to_vec();
        Link { version, parent: parents.first(), merges, commit: commit.get() }
    }

    pub(in crate::log) fn parents(&self) -> Parents {
        Parents::new(self.parent, self.merges.iter().copied())
    }
}

/// The number of the group that holds a version's link.
pub(crate) fn group_of(version: Version) -> u32 {
    version.index() / VERSIONS_PER_GROUP
}

/// A version's link, among links that are in order of version.
pub(crate) fn find(links: &[Link], version: Version) -> Option<&Link> {
    let index = links.binary_search_by_key(&version, |link| link.version).ok()?;
    Some(&links[index])
}

/// Adds a link to its group, in place of any that its version has.
pub(crate) fn insert(group: &mut Vec<Link>, link: Link) {
    match group.binary_search_by_key(&link.version, |other| other.version) {
        Ok(index) => group[index] = link,
        Err(index) => group.insert(index, link),
    }
}
