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
    /// The renames that gave it this name: one, and one more for each merge that carried it.
    pub renames: Vec<Rename>,
    versions: Versions,
}

enum Versions {
    /// Under its present name: all but those of whatever had that name before.
    AllBut(BTreeSet<Version>),
    /// Under a former name: the ancestors of the versions that were renamed.
    Only(BTreeSet<Version>),
}

impl Name {
    pub fn covers(&self, version: Version) -> bool {
        match &self.versions {
            Versions::AllBut(others) => !others.contains(&version),
            Versions::Only(own) => own.contains(&version),
        }
    }
}

/// The names of the document that is now at `key`, oldest first.
pub fn names(snapshot: &Snapshot, key: &[u8], first_parent: bool) -> Result<Vec<Name>> {
    let newest = snapshot.document(key)?.and_then(|d| d.head.or(Version::new(d.versions)));
    let (mut key, mut waiting) = (key.to_vec(), Vec::from_iter(newest));
    let (mut names, mut former) = (Vec::<Name>::new(), Vec::new());
    // Anyone can write metadata, so renames may form a loop.
    let mut visited = BTreeSet::new();
    loop {
        let (mut own, mut renames, mut before_renames) = (BTreeSet::new(), Vec::new(), Vec::new());
        while let Some(version) = waiting.pop() {
            let is_new = visited.insert((key.clone(), version));
            let Some(info) = snapshot.version(&key, version)?.filter(|_| is_new) else { continue };
            own.insert(version);
            waiting.extend(info.merges.iter().filter(|_| !first_parent));
            let Some(rename) = rename(snapshot, &key, &info)? else {
                waiting.extend(info.parent);
                continue;
            };
            before_renames.extend(info.parent);
            former.push((info.time, rename.old_key.clone(), rename.last));
            renames.push(rename);
        }
        let versions = match names.is_empty() {
            true => Versions::AllBut(ancestors(snapshot, &key, before_renames)?),
            false => Versions::Only(own),
        };
        names.push(Name { key, renames, versions });

        // Renames on several branches may lead to several names. The latest is followed first.
        let Some((_, old_key, _)) = former.iter().max().cloned() else { break };
        waiting.extend(former.extract_if(.., |it| it.1 == old_key).map(|it| it.2));
        key = old_key;
    }
    names.reverse();
    Ok(names)
}

/// These versions and all that they were made from.
fn ancestors(
    snapshot: &Snapshot,
    key: &[u8],
    mut waiting: Vec<Version>,
) -> Result<BTreeSet<Version>> {
    let mut found = BTreeSet::new();
    while let Some(version) = waiting.pop() {
        if found.insert(version)
            && let Some(info) = snapshot.version(key, version)?
        {
            waiting.extend(info.parents().iter());
        }
    }
    Ok(found)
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
pub fn rename(snapshot: &Snapshot, key: &[u8], info: &VersionInfo) -> Result<Option<Rename>> {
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
