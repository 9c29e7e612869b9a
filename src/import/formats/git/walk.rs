//! The reading thread: turns commits into changes, and reads the blobs of those that are new.

use std::sync::Arc;

use encoding_rs::Encoding;
use foldhash::{HashMap, HashSet};
use gix::ObjectId;

use super::found::Found;
use super::graph::{Graph, Position};
use super::objects::commit::{Stamp, commit_of};
use super::objects::repository::Repository;
use super::objects::tree_diff::{FileChange, TreeDiff};
use super::sent::{Sent, SentBlobs};
use super::{renames, shallow};
use crate::import::core::encoding::to_utf8;
use crate::import::core::paths::PathFilter;
use crate::import::core::record::{Fault, Record};
use crate::import::core::report::Skip;
use crate::import::io::pipe::{Meter, Sender, Stop};
use crate::import::writer::known::KnownIds;
use crate::{Result, Snapshot, State, Version};

/// A longer text is not worth holding a second one in memory.
const LONGEST_AT_FORK: u32 = 4 << 20;

/// What one commit did to one path.
pub(super) struct Change {
    pub position: Position,
    pub found: Found,
    /// The text from which a branch starts on this path; see [`Walk::text_at_fork`].
    pub at_fork: Option<(Sent, Vec<u8>)>,
}

pub(super) struct Walk {
    pub repository: Repository,
    pub graph: Arc<Graph>,
    pub filter: PathFilter,
    pub encoding: Option<&'static Encoding>,
    /// The store as it was before this import, unless it was empty.
    pub stored: Option<Snapshot>,
    /// Whether the stored texts may have been read in another encoding.
    pub doubts_stored: bool,
    pub known: HashMap<Vec<u8>, KnownIds<ObjectId>>,
    /// The first boundary of a shallow clone at which each key had each blob.
    pub at_boundaries: HashMap<(Vec<u8>, Option<ObjectId>), Position>,
    pub sent: SentBlobs,
    /// The blobs that the current side branch has sent.
    pub on_branch: HashSet<ObjectId>,
    pub meter: Meter,
}

/// The commit that is being read.
struct Current {
    position: Position,
    stamp: Stamp,
    files: Vec<FileChange>,
    /// Whether a tree lists a path twice, as some old tools did. Then the commit and a path do not
    /// name one version.
    has_twins: bool,
    /// For each file, a merged parent that it is taken from unchanged. See [`Walk::taken_back`].
    taken_from: Vec<Option<Position>>,
    /// Looked for only once a new file needs them.
    renames: Option<HashMap<usize, usize>>,
}

impl Walk {
    pub fn run(mut self, sender: &Sender<Change>) -> Result<(), Stop> {
        let graph = Arc::clone(&self.graph);
        for (position, commit) in graph.commits().filter(|it| !graph.is_shared(it.0)) {
            if commit.chain_start == position {
                self.on_branch = HashSet::default();
            }
            let diff = self.diff(commit.parent, position)?;
            self.send_commit(position, diff, sender)?;
            self.meter.advance(1);
        }
        Ok(())
    }

    fn diff(&self, old: Option<Position>, new: Position) -> Result<TreeDiff, Fault> {
        let (old, new) = (old.map(|old| self.graph.commit(old).tree), self.graph.commit(new));
        TreeDiff::new(&self.repository, old, new.tree)
            .map_err(|fault| Fault::new(format!("commit {}: {fault}", new.id)))
    }

    /// A branch that merges the main line seems to change every file that the main line has changed
    /// meanwhile, and in many repositories that is most of all changes. Those files have their
    /// versions already, so the branch simply goes on from them.
    fn taken_back(
        &self,
        position: Position,
        files: &[FileChange],
    ) -> Result<Vec<Option<Position>>, Fault> {
        let mut taken_from = vec![None; files.len()];
        if self.graph.is_on_main_line(position) {
            return Ok(taken_from);
        }
        for &merged in self.graph.commit(position).merged.iter().filter(|&&it| it < position) {
            let differing = self.diff(Some(merged), position)?.files;
            for (file, source) in files.iter().zip(&mut taken_from) {
                let differs = differing.binary_search_by(|it| it.path.cmp(&file.path)).is_ok();
                *source = source.or((file.new.is_some() && !differs).then_some(merged));
            }
        }
        Ok(taken_from)
    }

    fn send_commit(
        &mut self,
        position: Position,
        diff: TreeDiff,
        sender: &Sender<Change>,
    ) -> Result<(), Stop> {
        let (mut files, excluded): (Vec<_>, Vec<_>) =
            diff.files.into_iter().partition(|file| self.filter.selects(&file.path));
        let is_ours = |file: &&FileChange| self.filter.is_ours(&file.path);
        excluded.iter().filter(is_ours).try_for_each(|_| sender.skip(Skip::Excluded))?;
        (0..diff.submodules).try_for_each(|_| sender.skip(Skip::Submodule))?;
        if !files.iter().any(|file| is_ours(&file)) {
            return Ok(());
        }
        let has_twins = files.windows(2).any(|pair| pair[0].path == pair[1].path);
        // Removals go last, so that a renamed file is stored as a delta on a head that has text.
        files.sort_by_key(|file| file.new.is_none());
        let stamp = self.repository.stamp(self.graph.commit(position).id)?;
        let taken_from = self.taken_back(position, &files)?;
        let mut current = Current { position, stamp, files, has_twins, taken_from, renames: None };
        for index in 0..current.files.len() {
            if !self.filter.is_ours(&current.files[index].path) {
                continue;
            }
            match self.find(&mut current, index)? {
                Ok(found) => {
                    let at_fork = self.text_at_fork(position, &found, &current.files[index]);
                    let weight = found.weight() + at_fork.as_ref().map_or(0, |it| it.1.len());
                    sender.item(Change { position, found, at_fork }, weight)?;
                }
                Err(fault) => sender.bad(fault)?,
            }
        }
        Ok(())
    }

    /// A side branch starts from an old version, which the writer would rebuild from many deltas while
    /// this thread waited for it. So a branch's first change to a file brings the text before it along.
    fn text_at_fork(
        &mut self,
        position: Position,
        found: &Found,
        file: &FileChange,
    ) -> Option<(Sent, Vec<u8>)> {
        if !matches!(found, Found::New(_)) || self.graph.is_on_main_line(position) {
            return None;
        }
        self.on_branch.insert(file.new?);
        let old = file.old.filter(|old| !self.on_branch.contains(old))?;
        let first = self.sent.first(SentBlobs::name(found.key(), old));
        let first = first.filter(|first| first.size <= LONGEST_AT_FORK)?;
        Some((first, to_utf8(self.repository.blob(old).ok()?, self.encoding)))
    }

    /// After the inner error the import can go on.
    fn find(&mut self, current: &mut Current, index: usize) -> Result<Result<Found, Fault>> {
        let (position, file) = (current.position, &current.files[index]);
        let (key, commit) = (self.filter.key(&file.path), self.graph.commit(position));
        let (id, is_boundary) = (commit.id, commit.is_boundary);
        if let Some(merged) = current.taken_from[index] {
            // What a shallow clone takes for a side branch may be HEAD's line, from beyond the cut.
            let is_kept = self.repository.is_shallow()
                && self.known(&key)?.is_some_and(|known| known.versions.contains_key(&id));
            if !is_kept {
                return Ok(Ok(Found::SameAs(key, merged)));
            }
        }
        let first_seen = match is_boundary {
            true => *self.at_boundaries.entry((key.clone(), file.new)).or_insert(position),
            false => position,
        };
        Ok(match (self.look_up(&key, id, &current.stamp)?, &self.stored) {
            (Some((Some(version), Skip::Known)), _) if self.doubts_stored => {
                self.record(key, current, index).map(|record| Found::Doubted(record, version))
            }
            (Some((version, why)), _) => Ok(Found::Stored { key, version, why }),
            (None, _) if first_seen != position => Ok(Found::SameAs(key, first_seen)),
            (None, Some(stored)) if is_boundary => match self.record(key, current, index) {
                Ok(record) => {
                    let time = current.stamp.time;
                    Ok(shallow::continue_history(stored, &self.graph, position, time, record)?)
                }
                Err(fault) => Err(fault),
            },
            (None, _) => self.new_version(key, current, index),
        })
    }

    fn new_version(
        &mut self,
        key: Vec<u8>,
        current: &mut Current,
        index: usize,
    ) -> Result<Found, Fault> {
        let blob = current.files[index].new.map(|id| SentBlobs::name(&key, id));
        if let Some(first) = blob.and_then(|blob| self.sent.first(blob)) {
            let record = Record::new(key, State::Present, Vec::new());
            return Ok(Found::Again(self.describe(record, current, index), first));
        }
        let record = self.record(key, current, index)?;
        if let Some(blob) = blob.filter(|_| !current.has_twins) {
            self.sent.note(blob, current.position, &record.text);
        }
        Ok(Found::New(record))
    }

    fn known(&mut self, key: &[u8]) -> Result<Option<&mut KnownIds<ObjectId>>> {
        let Some(stored) = &self.stored else { return Ok(None) };
        if !self.known.contains_key(key) {
            self.known.insert(key.to_vec(), KnownIds::load(stored, key, commit_of)?);
        }
        Ok(self.known.get_mut(key))
    }

    fn look_up(
        &mut self,
        key: &[u8],
        commit: ObjectId,
        stamp: &Stamp,
    ) -> Result<Option<(Option<Version>, Skip)>> {
        Ok(self.known(key)?.and_then(|known| match known.versions.get(&commit) {
            Some(&version) => Some((Some(version), Skip::Known)),
            None => known.purged.claim(stamp.time).map(|version| (version, Skip::Purged)),
        }))
    }

    fn record(&self, key: Vec<u8>, current: &mut Current, index: usize) -> Result<Record, Fault> {
        let Current { position, files, .. } = current;
        let (state, text) = match files[index].new.map(|id| self.repository.blob(id)) {
            None => (State::Deleted, Vec::new()),
            Some(Ok(bytes)) => (State::Present, to_utf8(bytes, self.encoding)),
            Some(Err(fault)) => {
                let commit = self.graph.commit(*position).id;
                return Err(Fault::at_key(&key, format!("in commit {commit}, {fault}")));
            }
        };
        Ok(self.describe(Record::new(key, state, text), current, index))
    }

    /// Gives a record its time and its metadata.
    fn describe(&self, record: Record, current: &mut Current, index: usize) -> Record {
        let Current { stamp, files, renames, .. } = current;
        let mut record = stamp.apply(record);
        if files[index].old.is_none() {
            let renames = renames.get_or_insert_with(|| renames::find(&self.repository, files));
            if let Some(&source) = renames.get(&index) {
                note_rename(&mut record, self.filter.key(&files[source].path));
            }
        }
        record
    }
}

fn note_rename(record: &mut Record, old_key: Vec<u8>) {
    // Metadata is text, so other bytes are escaped as messages show them.
    let shown =
        str::from_utf8(&old_key).map_or_else(|_| old_key.escape_ascii().to_string(), From::from);
    record.meta.insert("renamed_from".into(), shown);
    record.similar_to = Some(old_key);
}
