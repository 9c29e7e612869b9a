//! The links that lead to another key: renames, and merged parents that had another key.
//!
//! A rename is stored at both its halves. The new version names the old key's deletion, and not the
//! version before that, so the link stays right when the deletion gets another parent.

use std::collections::BTreeMap;

use foldhash::HashMap;
use serde::{Deserialize, Serialize};

use crate::Version;

/// The item of metadata that notes a renamed version's old key.
pub(crate) const RENAMED_FROM: &str = "renamed_from";

/// A version of another document.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct ForeignVersion {
    pub key: Vec<u8>,
    pub version: Version,
}

/// What a version was made from, under other keys.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct ForeignParents {
    /// If the version is a rename: the deletion of the old key, whose first parent it continues.
    pub rename: Option<ForeignVersion>,
    pub merges: Vec<ForeignVersion>,
}

impl ForeignParents {
    pub fn iter(&self) -> impl Iterator<Item = &ForeignVersion> {
        self.rename.iter().chain(&self.merges)
    }

    pub fn is_empty(&self) -> bool {
        self.rename.is_none() && self.merges.is_empty()
    }

    /// Drops every parent under a key that `is_erased`.
    pub fn forget(&mut self, is_erased: impl Fn(&[u8]) -> bool) {
        self.rename.take_if(|it| is_erased(&it.key));
        self.merges.retain(|it| !is_erased(&it.key));
    }
}

/// One version's links to other keys.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct ForeignLinks {
    pub parents: ForeignParents,
    /// The commit that last changed its parents.
    pub commit: u64,
    /// If the version is the deletion of a rename: the first version under the new key.
    pub renamed_to: Option<ForeignVersion>,
}

impl ForeignLinks {
    /// Drops every link to a key that `is_erased`.
    pub(in crate::log) fn forget(&mut self, is_erased: impl Fn(&[u8]) -> bool) {
        self.parents.forget(&is_erased);
        self.renamed_to.take_if(|it| is_erased(&it.key));
    }
}

/// Those versions of one document that have any such links.
pub(crate) type DocumentLinks = BTreeMap<Version, ForeignLinks>;

pub(in crate::log) type LinksByKey = HashMap<Vec<u8>, DocumentLinks>;
