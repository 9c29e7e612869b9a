//! Follows documents through renames, by the `renamed_from` that the git importer notes.

use std::collections::BTreeSet;

use annals::{CommitId, Snapshot, State, Version, VersionInfo};

use crate::failure::Result;

/// A version of one key that continues another key's history.
pub struct Rename {
    pub new_key: Vec<u8>,
    pub first: Version,
    pub old_key: Vec<u8>,
    /// The old key's last version before the rename.
    pub last: Version,
    /// The version that deleted the old key.
    pub removal: Version,
}

/// A name that a document has had, and its versions under that name.
pub struct Name {
    pub key: Vec<u8>,
    /// The rename that gave it this name.
    pub renamed: Option<Rename>,
    /// For a former name, the ancestors of the version that was renamed.
    ancestors: Option<BTreeSet<Version>>,
}

impl Name {
    pub fn is_current(&self) -> bool {
        self.ancestors.is_none()
    }

    pub fn covers(&self, version: Version) -> bool {
        match &self.ancestors {
            Some(ancestors) => ancestors.contains(&version),
            None => self.renamed.as_ref().is_none_or(|rename| rename.first <= version),
        }
    }
}

/// The names of the document that is now at `key`, oldest first.
pub fn names(snapshot: &Snapshot, key: &[u8]) -> Result<Vec<Name>> {
    let newest = snapshot.document(key)?.and_then(|d| d.head.or(Version::new(d.versions)));
    let (mut key, mut next) = (key.to_vec(), newest);
    let mut names: Vec<Name> = Vec::new();
    // Anyone can write metadata, so renames may form a loop.
    let mut followed = BTreeSet::new();
    loop {
        let (mut ancestors, mut renamed) = (BTreeSet::new(), None);
        while let Some(info) = next.map_or(Ok(None), |version| snapshot.version(&key, version))? {
            ancestors.insert(info.version);
            renamed = rename(snapshot, &key, &info)?;
            next = info.parent.filter(|_| renamed.is_none());
        }
        let former = renamed.as_ref().map(|rename| (rename.old_key.clone(), rename.last));
        names.push(Name { key, renamed, ancestors: (!names.is_empty()).then_some(ancestors) });
        match former.filter(|former| followed.insert(former.clone())) {
            Some((old_key, last)) => (key, next) = (old_key, Some(last)),
            None => break,
        }
    }
    names.reverse();
    Ok(names)
}

pub fn all_renames(snapshot: &Snapshot) -> Result<Vec<Rename>> {
    let mut renames = Vec::new();
    for entry in snapshot.feed(CommitId::default())? {
        let entry = entry?;
        renames.extend(rename(snapshot, &entry.key, &entry.info)?);
    }
    Ok(renames)
}

/// The rename that `info` notes, if the store has its other half: a deletion in the same git commit.
fn rename(snapshot: &Snapshot, key: &[u8], info: &VersionInfo) -> Result<Option<Rename>> {
    let Some(noted) = info.meta.get("renamed_from") else { return Ok(None) };
    let is_literal = snapshot.document(noted)?.is_some();
    let old_key = if is_literal { noted.clone().into_bytes() } else { unescape(noted) };
    for old in snapshot.history(&old_key)? {
        let old = old?;
        let is_other_half = old.state == State::Deleted
            && old.time == info.time
            && old.meta.get("commit") == info.meta.get("commit");
        if let (true, Some(last)) = (is_other_half, old.parent) {
            let (new_key, first, removal) = (key.to_vec(), info.version, old.version);
            return Ok(Some(Rename { new_key, first, old_key: old_key.clone(), last, removal }));
        }
    }
    Ok(None)
}

/// Undoes `escape_ascii`, with which a path that is not UTF-8 is noted.
fn unescape(noted: &str) -> Vec<u8> {
    let (mut path, mut rest) = (Vec::new(), noted.as_bytes());
    while let [first, ..] = *rest {
        let escape = |byte: u8| {
            let spelling = byte.escape_ascii();
            let len = spelling.len();
            rest.get(..len)?.iter().copied().eq(spelling).then_some((byte, len))
        };
        let (byte, len) = (0..=u8::MAX).find_map(escape).unwrap_or((first, 1));
        path.push(byte);
        rest = &rest[len..];
    }
    path
}
