//! The reading thread: turns commits into changes, and reads the blobs of those that are new.

use encoding_rs::Encoding;
use foldhash::HashMap;

use super::chains::{Chain, Position};
use super::repository::{Commit, Repository};
use super::tree_diff::{FileChange, TreeDiff};
use super::{COMMIT, renames};
use crate::import::encoding::to_utf8;
use crate::import::known::KnownIds;
use crate::import::paths::PathFilter;
use crate::import::pipe::{Meter, Sender, Stop};
use crate::import::record::{Fault, Record};
use crate::import::report::Skip;
use crate::{Result, Snapshot, State, Version};

/// What one commit did to one path.
pub(super) struct Change {
    pub position: Position,
    pub version: Found,
}

pub(super) enum Found {
    New(Record),
    /// The version has no number if its whole document was erased.
    Stored {
        key: Vec<u8>,
        version: Option<Version>,
        why: Skip,
    },
}

pub(super) struct Walk {
    pub repository: Repository,
    pub filter: PathFilter,
    pub encoding: Option<&'static Encoding>,
    /// The store as it was before this import, unless it was empty.
    pub stored: Option<Snapshot>,
    pub known: HashMap<Vec<u8>, KnownIds>,
    pub meter: Meter,
}

impl Walk {
    pub fn run(mut self, chains: &[Chain], sender: &Sender<Change>) -> Result<(), Stop> {
        for (chain, Chain { fork, commits }) in chains.iter().enumerate() {
            let fork =
                fork.map(|fork| self.repository.commit(chains[fork.chain].commits[fork.index]));
            let mut tree = fork.transpose()?.map(|commit| commit.tree);
            for (index, &id) in commits.iter().enumerate() {
                let commit = self.repository.commit(id)?;
                let diff = TreeDiff::new(&self.repository, tree, commit.tree)
                    .map_err(|fault| Fault::new(format!("commit {id}: {fault}")))?;
                self.send_commit(&commit, Position { chain, index }, diff, sender)?;
                tree = Some(commit.tree);
                self.meter.advance(1);
            }
        }
        Ok(())
    }

    fn send_commit(
        &mut self,
        commit: &Commit,
        position: Position,
        diff: TreeDiff,
        sender: &Sender<Change>,
    ) -> Result<(), Stop> {
        let (mut files, excluded): (Vec<_>, Vec<_>) =
            diff.files.into_iter().partition(|file| self.filter.selects(&file.path));
        excluded.iter().try_for_each(|_| sender.skip(Skip::Excluded))?;
        (0..diff.submodules).try_for_each(|_| sender.skip(Skip::Submodule))?;
        // Removals go last, so that a renamed file is stored as a delta on a head that has text.
        files.sort_by_key(|file| file.new.is_none());
        let mut renames = None;
        for (index, file) in files.iter().enumerate() {
            let key = self.filter.key(&file.path);
            if let Some((version, why)) = self.look_up(&key, commit)? {
                let version = Found::Stored { key, version, why };
                sender.item(Change { position, version }, file.path.len())?;
                continue;
            }
            let mut record = match self.record(key, file, commit) {
                Ok(record) => record,
                Err(fault) => {
                    sender.bad(fault)?;
                    continue;
                }
            };
            if file.old.is_none() {
                let renames =
                    renames.get_or_insert_with(|| renames::find(&self.repository, &files));
                if let Some(&source) = renames.get(&index) {
                    note_rename(&mut record, self.filter.key(&files[source].path));
                }
            }
            let weight = record.weight();
            let version = match &self.stored {
                Some(stored) if commit.is_boundary => continue_history(stored, record, commit)?,
                _ => Found::New(record),
            };
            sender.item(Change { position, version }, weight)?;
        }
        Ok(())
    }

    fn look_up(&mut self, key: &[u8], commit: &Commit) -> Result<Option<(Option<Version>, Skip)>> {
        let Some(stored) = &self.stored else { return Ok(None) };
        if !self.known.contains_key(key) {
            let known = KnownIds::load(stored, key, |info| info.meta.remove(COMMIT))?;
            self.known.insert(key.to_vec(), known);
        }
        Ok(self.known.get_mut(key).and_then(|known| {
            match known.versions.get(&commit.id.to_string()) {
                Some(&version) => Some((Some(version), Skip::Known)),
                None => known.purged.claim(commit.time).map(|version| (version, Skip::Purged)),
            }
        }))
    }

    fn record(&self, key: Vec<u8>, file: &FileChange, commit: &Commit) -> Result<Record, Fault> {
        let (state, text) = match file.new.map(|id| self.repository.blob(id)) {
            None => (State::Deleted, Vec::new()),
            Some(Ok(bytes)) => (State::Present, to_utf8(bytes, self.encoding)),
            Some(Err(fault)) => {
                return Err(Fault::at_key(&key, format!("in commit {}, {fault}", commit.id)));
            }
        };
        Ok(commit.stamp(Record::new(key, state, text)))
    }
}

fn note_rename(record: &mut Record, old_key: Vec<u8>) {
    // Metadata is text, so other bytes are escaped as messages show them.
    let shown =
        str::from_utf8(&old_key).map_or_else(|_| old_key.escape_ascii().to_string(), From::from);
    record.meta.insert("renamed_from".into(), shown);
    record.similar_to = Some(old_key);
}

/// The oldest commit of a shallow clone seems to add every file. The store may well have them from
/// an earlier clone, under the ids of commits that this one lacks.
fn continue_history(stored: &Snapshot, mut record: Record, commit: &Commit) -> Result<Found> {
    let version = stored.version_at(&record.key, commit.time)?;
    let why = match version.map_or(Ok(None), |version| stored.version(&record.key, version))? {
        Some(info) if info.state == State::Purged => Some(Skip::Purged),
        Some(info) => record.has_content_of(stored, &info)?.then_some(Skip::Known),
        None => (!stored.erased_times(&record.key)?.is_empty()).then_some(Skip::Purged),
    };
    record.parent = Some(version);
    Ok(match why {
        Some(why) => Found::Stored { key: record.key, version, why },
        None => Found::New(record),
    })
}
