//! How a replica tells that it has missed an export.
//!
//! An export of what has happened after some commit names the last change of each kind *up to* that
//! commit. A replica that has those has imported the exports that carried them, and each of those
//! was checked in the same way. Only the contents of the two stores are compared, and no commit
//! numbers. So this holds for a replica that began as a backup or follows several sources, and a
//! whole export stays the same for a store and for its replica.

use serde::{Deserialize, Serialize};

use super::view::View;
use super::{history, links, tombstones};
use crate::log::format::directory::{DirectoryKey, kind, number_in_name};
use crate::log::format::events::{Events, KeyHash};
use crate::log::format::record::{Offset, Record};
use crate::{CommitId, Result, State, Version};

/// An earlier change, which a replica must have before it imports an export.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) enum Prerequisite {
    Document {
        key: Vec<u8>,
        need: Need,
    },
    /// A document with so many versions was purged whole.
    Tombstone {
        key: KeyHash,
        versions: u64,
    },
}

/// What a document must have.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) enum Need {
    Version(Version),
    /// The version is no longer withheld.
    Text(Version),
    /// The version is purged.
    Purge(Version),
    Parents {
        version: Version,
        parent: Option<Version>,
        merges: Vec<Version>,
    },
    /// This head. A replica with more than so many versions is ahead, and may have another.
    Head {
        head: Option<Version>,
        versions: u64,
    },
}

impl Prerequisite {
    pub fn key_hash(&self) -> KeyHash {
        match self {
            Prerequisite::Document { key, .. } => KeyHash::of(key),
            Prerequisite::Tombstone { key, .. } => *key,
        }
    }

    pub fn is_met(&self, replica: &View) -> Result<bool> {
        let (key, need) = match self {
            Prerequisite::Document { key, need } => (key, need),
            Prerequisite::Tombstone { key, versions } => {
                return Ok(versions_purged_whole(replica, *key)? >= *versions);
            }
        };
        let info = |version| history::version_info(replica, key, version);
        let is_met = match *need {
            Need::Version(version) => replica.version(key, version)?.is_some(),
            Need::Text(version) => info(version)?.is_some_and(|it| it.state != State::Withheld),
            Need::Purge(version) => {
                info(version)?.is_some_and(|it| it.state == State::Purged && it.meta.is_empty())
            }
            Need::Parents { version, parent, ref merges } => {
                info(version)?.is_some_and(|it| it.parent == parent && it.merges == *merges)
            }
            Need::Head { head, versions } => {
                replica.document(key)?.is_some_and(|it| it.head == head || it.last.get() > versions)
            }
        };
        // A replica that is ahead may have purged the whole document since.
        let erased = || tombstones::erased_times(replica, KeyHash::of(key));
        Ok(is_met || erased()?.len() as u64 >= need.versions())
    }
}

impl Need {
    /// How many versions the document is known to have.
    fn versions(&self) -> u64 {
        match *self {
            Need::Version(version)
            | Need::Text(version)
            | Need::Purge(version)
            | Need::Parents { version, .. } => version.get(),
            Need::Head { versions, .. } => versions.max(1),
        }
    }
}

/// How many versions a key had when it was last purged whole, also if it has been put since.
fn versions_purged_whole(view: &View, key: KeyHash) -> Result<u64> {
    let versions = match view.get::<(u64, Vec<i64>)>(&DirectoryKey::Tombstone(key))? {
        Some((_commit, times)) => times.len(),
        // Format 1 kept only the times.
        None => tombstones::erased_times(view, key)?.len(),
    };
    Ok(versions as u64)
}

/// The last change of each kind up to `commit`, among those that no later commit has overruled.
pub(crate) fn up_to(view: &View, commit: CommitId) -> Result<Vec<Prerequisite>> {
    let record = last_record(view, commit)?.map(|record| {
        let version = record.header.version;
        let need = if record.is_late() { Need::Text(version) } else { Need::Version(version) };
        Prerequisite::Document { key: record.header.key, need }
    });
    let [purge, head] = last_events(view, commit)?;
    let all = [record, last_link(view, commit)?, purge, head, last_tombstone(view, commit)?];
    Ok(all.into_iter().flatten().collect())
}

/// The latest of some changes, up to a commit.
struct Latest {
    up_to: u64,
    /// The commit of `found`, or 0.
    commit: u64,
    found: Option<Prerequisite>,
}

impl Latest {
    fn up_to(commit: CommitId) -> Latest {
        Latest { up_to: commit.get(), commit: 0, found: None }
    }

    fn would_take(&self, commit: u64) -> bool {
        self.commit < commit && commit <= self.up_to
    }

    fn offer(&mut self, commit: u64, change: impl FnOnce() -> Prerequisite) {
        if self.would_take(commit) {
            self.commit = commit;
            self.found = Some(change());
        }
    }
}

fn last_record(view: &View, commit: CommitId) -> Result<Option<Record>> {
    // If the nearest of these offsets is the very end of the commit, the one before it serves.
    for start in view.committed.commit_ends_back_from(commit)?.chain([Ok(Offset(0))]) {
        let mut last = None;
        for record in view.records(start?) {
            let record = record?;
            if record.header.commit > commit.get() {
                break;
            }
            last = Some(record);
        }
        if last.is_some() {
            return Ok(last);
        }
    }
    Ok(None)
}

fn last_link(view: &View, commit: CommitId) -> Result<Option<Prerequisite>> {
    let mut latest = Latest::up_to(commit);
    for group in links::all_groups(view)? {
        let (key, links) = group?;
        for link in links {
            let need =
                Need::Parents { version: link.version, parent: link.parent, merges: link.merges };
            latest.offer(link.commit, || Prerequisite::Document { key: key.clone(), need });
        }
    }
    Ok(latest.found)
}

/// The last purge of a version, and the last move of a head.
fn last_events(view: &View, commit: CommitId) -> Result<[Option<Prerequisite>; 2]> {
    let mut purge = Latest::up_to(commit);
    let mut moved_head = Latest::up_to(commit);
    for entry in view.scan::<Events>(vec![kind::EVENTS])? {
        let (key, events) = entry?;
        let of_document = |need| Prerequisite::Document { key: key.clone(), need };
        if let Some((purged_in, version)) = events.last_purge_up_to(commit) {
            purge.offer(purged_in, || of_document(Need::Purge(version)));
        }
        if !moved_head.would_take(events.head_moved) {
            continue;
        }
        let document = view.known_document(&key)?;
        let head = document.head;
        let is_taken_by_later_put = match head {
            Some(head) => {
                history::version_info(view, &key, head)?.is_none_or(|it| it.commit > commit)
            }
            None => false,
        };
        if !is_taken_by_later_put {
            let need = Need::Head { head, versions: document.last.get() };
            moved_head.offer(events.head_moved, || of_document(need));
        }
    }
    Ok([purge.found, moved_head.found])
}

fn last_tombstone(view: &View, commit: CommitId) -> Result<Option<Prerequisite>> {
    let mut latest = Latest::up_to(commit);
    for entry in view.scan::<(u64, Vec<i64>)>(vec![kind::TOMBSTONE])? {
        let (name, (purged_in, times)) = entry?;
        let key = KeyHash(number_in_name(&name));
        latest.offer(purged_in, || Prerequisite::Tombstone { key, versions: times.len() as u64 });
    }
    Ok(latest.found)
}
