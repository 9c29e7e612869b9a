//! Finds the renames that have no link, and that only the metadata `renamed_from` tells of.
//!
//! The metadata names the old key. The other half of the rename is that key's deletion with the
//! same time and the same metadata `commit`, which may be put earlier or later.

use foldhash::HashMap;

use super::view::View;
use crate::log::format::directory::{self, DirectoryKey, kind};
use crate::log::format::record::{Offset, Record};
use crate::log::format::rename::{ForeignVersion, RENAMED_FROM};
use crate::model::cancellation;
use crate::{Result, State, Version, VersionRange};

pub(in crate::log) struct NotedRename {
    pub new: ForeignVersion,
    /// `None` if the store lacks that half.
    pub deletion: Option<ForeignVersion>,
}

/// What both halves of a rename have in common.
#[derive(PartialEq, Eq, Hash)]
struct Moment {
    micros: i64,
    commit: Option<String>,
}

impl Moment {
    fn of(record: &Record) -> Moment {
        Moment { micros: record.header.micros, commit: record.header.meta.get("commit").cloned() }
    }
}

/// Whether the directory lists the versions with such metadata, as it does from format 3 on.
pub(in crate::log) fn are_listed(view: &View) -> Result<bool> {
    Ok(view.get::<()>(&DirectoryKey::NotedRenamesAreListed)?.is_some())
}

/// Reads the history of each old key once, however often a document has had it.
pub(in crate::log) fn all(view: &View) -> Result<Vec<NotedRename>> {
    let mut deletions_by_key = HashMap::<Vec<u8>, HashMap<Moment, Version>>::default();
    let mut renames = Vec::new();
    for record in candidates(view)? {
        cancellation::check()?;
        let record = record?;
        let Some(noted) = record.header.meta.get(RENAMED_FROM) else { continue };
        let is_literal = view.document(noted.as_bytes())?.is_some();
        let old_key = if is_literal { noted.clone().into_bytes() } else { unescape(noted) };
        if !deletions_by_key.contains_key(&old_key) {
            deletions_by_key.insert(old_key.clone(), deletions(view, &old_key)?);
        }
        let deletion = match deletions_by_key[&old_key].get(&Moment::of(&record)) {
            Some(&version) if old_key != record.header.key => {
                Some(ForeignVersion { key: old_key, version })
            }
            _ => None,
        };
        let new = ForeignVersion { key: record.header.key, version: record.header.version };
        renames.push(NotedRename { new, deletion });
    }
    Ok(renames)
}

/// The records that may note a rename: the listed ones, or in an older format all.
fn candidates(view: &View) -> Result<Box<dyn Iterator<Item = Result<Record>> + '_>> {
    if !are_listed(view)? {
        return Ok(Box::new(view.records(Offset(0))));
    }
    Ok(Box::new(view.scan::<()>(vec![kind::NOTED_RENAME])?.map(|entry| {
        let (name, ()) = entry?;
        let (key, version) = directory::version_in_name(&name)
            .ok_or_else(|| view.damaged("a noted rename names no version"))?;
        view.version_of(&view.known_document(key)?, version)
    })))
}

fn deletions(view: &View, key: &[u8]) -> Result<HashMap<Moment, Version>> {
    let mut deletions = HashMap::default();
    let Some(document) = view.document(key)? else { return Ok(deletions) };
    for version in VersionRange::new(Version::FIRST, document.last).iter() {
        cancellation::check()?;
        let record = view.version_of(&document, version)?;
        if record.state() == State::Deleted {
            deletions.entry(Moment::of(&record)).or_insert(version);
        }
    }
    Ok(deletions)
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
