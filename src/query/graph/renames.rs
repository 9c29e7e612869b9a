//! Finds renames by the metadata `renamed_from`, which the git importer gives a renamed file.
//!
//! The metadata names only the old key. The other half of the rename is that key's deletion with the
//! same time and the same metadata `commit`.

use foldhash::HashMap;

use crate::log::{View, feed, history};
use crate::model::cancellation;
use crate::{CommitId, Rename, Result, State, Timestamp, Version, VersionInfo};

/// What both halves of a rename have in common.
#[derive(PartialEq, Eq, Hash)]
struct Moment {
    time: Timestamp,
    commit: Option<String>,
}

impl Moment {
    fn of(info: &VersionInfo) -> Moment {
        Moment { time: info.time, commit: info.meta.get("commit").cloned() }
    }
}

#[derive(Clone, Copy)]
struct Deletion {
    version: Version,
    parent: Version,
}

/// Reads the history of each old key once, however often a document has had it.
pub(crate) struct RenameFinder<'a> {
    view: &'a View,
    deletions: HashMap<Vec<u8>, HashMap<Moment, Deletion>>,
}

impl<'a> RenameFinder<'a> {
    pub fn new(view: &'a View) -> RenameFinder<'a> {
        RenameFinder { view, deletions: HashMap::default() }
    }

    /// The rename that gave a version its key.
    pub fn of_version(&mut self, key: &[u8], version: Version) -> Result<Option<Rename>> {
        match history::version_info(self.view, key, version)? {
            Some(info) => self.resolve(key, &info),
            None => Ok(None),
        }
    }

    /// The renames to a key, by version.
    pub fn of_document(&mut self, key: &[u8]) -> Result<Vec<Rename>> {
        let mut renames = Vec::new();
        for info in history::of_document(self.view, key)? {
            renames.extend(self.resolve(key, &info?)?);
        }
        Ok(renames)
    }

    /// All renames in the store.
    pub fn all(&mut self) -> Result<Vec<Rename>> {
        let mut renames = Vec::new();
        for entry in feed::added(self.view, CommitId::default())? {
            let entry = entry?;
            renames.extend(self.resolve(&entry.key, &entry.info)?);
        }
        Ok(renames)
    }

    fn resolve(&mut self, key: &[u8], info: &VersionInfo) -> Result<Option<Rename>> {
        cancellation::check()?;
        let Some(noted) = info.meta.get("renamed_from") else { return Ok(None) };
        let is_literal = self.view.document(noted.as_bytes())?.is_some();
        let old_key = if is_literal { noted.clone().into_bytes() } else { unescape(noted) };
        if old_key == key {
            return Ok(None);
        }
        if !self.deletions.contains_key(&old_key) {
            let deletions = self.read_deletions(&old_key)?;
            self.deletions.insert(old_key.clone(), deletions);
        }
        let deletion = self.deletions[&old_key].get(&Moment::of(info)).copied();
        Ok(deletion.map(|deletion| Rename {
            old_key,
            old_version: deletion.parent,
            deletion: deletion.version,
            new_key: key.to_vec(),
            new_version: info.version,
        }))
    }

    fn read_deletions(&self, key: &[u8]) -> Result<HashMap<Moment, Deletion>> {
        let mut deletions = HashMap::default();
        for info in history::of_document(self.view, key)? {
            cancellation::check()?;
            let info = info?;
            if let (State::Deleted, Some(parent)) = (info.state, info.parent) {
                let deletion = Deletion { version: info.version, parent };
                deletions.entry(Moment::of(&info)).or_insert(deletion);
            }
        }
        Ok(deletions)
    }
}

/// Undoes `escape_ascii`, with which a key that is not UTF-8 is noted.
fn unescape(noted: &str) -> Vec<u8> {
    let mut key = Vec::new();
    let mut rest = noted.as_bytes();
    while let [first, ..] = *rest {
        let if_spelled_here = |byte: u8| {
            let spelling = byte.escape_ascii();
            let len = spelling.len();
            rest.get(..len)?.iter().copied().eq(spelling).then_some((byte, len))
        };
        let escaped = (first == b'\\').then(|| (0..=u8::MAX).find_map(if_spelled_here));
        let (byte, len) = escaped.flatten().unwrap_or((first, 1));
        key.push(byte);
        rest = &rest[len..];
    }
    key
}
