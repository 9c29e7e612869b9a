//! The reading thread: turns commits into changes, and reads the blobs of those that are new.

use std::sync::Arc;

use encoding_rs::Encoding;
use foldhash::{HashMap, HashSet};
use gix::ObjectId;

use super::change::{Action, ForkText, PathChange};
use super::graph::{Commit, Graph, Position};
use super::objects::commit::{CommitInfo, commit_of};
use super::objects::repository::Repository;
use super::objects::tree_diff::{FileChange, TreeDiff};
use super::sent::{BlobAtKey, SentBlobs};
use super::{renames, shallow};
use crate::import::core::encoding::to_utf8;
use crate::import::core::fault::Fault;
use crate::import::core::pairing::Pairing;
use crate::import::core::paths::PathFilter;
use crate::import::core::record::Record;
use crate::import::core::report::Skip;
use crate::import::io::meter::ProgressMeter;
use crate::import::io::pipe::{ReadError, Sender};
use crate::import::writer::Writer;
use crate::import::writer::known::KnownIds;
use crate::{Result, Snapshot, State, Timestamp, Version};

/// A longer text is not worth holding a second one in memory.
const MAX_FORK_TEXT: u32 = 4 << 20;

pub(super) struct Walk {
    repository: Repository,
    graph: Arc<Graph>,
    filter: PathFilter,
    encoding: Option<&'static Encoding>,
    /// The store as it was before this import, unless it was empty.
    stored: Option<Snapshot>,
    /// Whether stored versions are compared with their blobs, as their `Conditions` have changed.
    compares_stored: bool,
    /// The stored versions of each key so far, by their commits.
    known: HashMap<Vec<u8>, KnownIds<ObjectId>>,
    /// The first boundary of a shallow clone at which each key had each blob.
    at_boundaries: HashMap<(Vec<u8>, Option<ObjectId>), Position>,
    sent: SentBlobs,
    /// The blobs that the current side branch has sent.
    sent_on_branch: HashSet<ObjectId>,
    meter: ProgressMeter,
}

/// The commit that is being read.
struct CurrentCommit {
    position: Position,
    commit_info: CommitInfo,
    files: Vec<FileChange>,
    /// Whether a tree lists a path twice, as some old tools did. Then the commit and a path do not
    /// name one version.
    has_duplicate_paths: bool,
    /// For each file, a merged parent that it is taken from unchanged. See [`Walk::taken_from_merged`].
    taken_from: Vec<Option<Position>>,
    /// For each added file's index, that of the file it was renamed from. Found when first needed.
    renames: Option<Pairing>,
}

impl Walk {
    pub fn new(
        writer: &Writer,
        repository: Repository,
        graph: Arc<Graph>,
        filter: PathFilter,
        compares_stored: bool,
    ) -> Result<Walk> {
        let store = writer.store();
        Ok(Walk {
            repository,
            graph,
            filter,
            encoding: writer.settings().encoding,
            stored: if writer.store_was_empty() { None } else { Some(store.snapshot()?) },
            compares_stored,
            known: HashMap::default(),
            at_boundaries: HashMap::default(),
            sent: SentBlobs::new(store.memory_budget() / 16),
            sent_on_branch: HashSet::default(),
            meter: writer.meter(),
        })
    }

    pub fn run(mut self, sender: &Sender<PathChange>) -> Result<(), ReadError> {
        let graph = Arc::clone(&self.graph);
        for (position, commit) in
            graph.commits().filter(|&(position, _)| !graph.is_shared(position))
        {
            if commit.chain_start == position {
                self.sent_on_branch = HashSet::default();
            }
            let diff = self.diff(commit.parent, position)?;
            self.send_commit(position, diff, sender)?;
            self.meter.advance(1);
        }
        Ok(())
    }

    fn diff(&self, old: Option<Position>, new: Position) -> Result<TreeDiff, Fault> {
        let old_tree = old.map(|old| self.graph.commit(old).tree);
        let new = self.graph.commit(new);
        TreeDiff::new(&self.repository, old_tree, new.tree)
            .map_err(|fault| Fault::new(format!("commit {}: {fault}", new.id)))
    }

    /// For each file, the merged parent that a side branch takes it from unchanged, if there is one.
    ///
    /// A branch that merges the main line seems to change every file that the main line has changed
    /// meanwhile, and in many repositories that is most of all changes. Those files have their
    /// versions already, so the branch simply goes on from them.
    fn taken_from_merged(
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
                if file.new.is_some() && !differs {
                    source.get_or_insert(merged);
                }
            }
        }
        Ok(taken_from)
    }

    fn send_commit(
        &mut self,
        position: Position,
        diff: TreeDiff,
        sender: &Sender<PathChange>,
    ) -> Result<(), ReadError> {
        let (mut files, excluded): (Vec<_>, Vec<_>) =
            diff.files.into_iter().partition(|file| self.filter.selects(&file.path));
        let is_ours = |file: &&FileChange| self.filter.is_ours(&file.path);
        excluded.iter().filter(is_ours).try_for_each(|_| sender.skip(Skip::Excluded))?;
        (0..diff.submodules).try_for_each(|_| sender.skip(Skip::Submodule))?;
        if !files.iter().any(|file| is_ours(&file)) {
            return Ok(());
        }
        let has_duplicate_paths = files.windows(2).any(|pair| pair[0].path == pair[1].path);
        // Removals go last, so that a renamed file is stored as a delta on a head that has text.
        files.sort_by_key(|file| file.new.is_none());
        let commit_info = self.repository.commit_info(self.graph.commit(position).id)?;
        let taken_from = self.taken_from_merged(position, &files)?;
        let mut current = CurrentCommit {
            position,
            commit_info,
            files,
            has_duplicate_paths,
            taken_from,
            renames: None,
        };
        for index in 0..current.files.len() {
            if !self.filter.is_ours(&current.files[index].path) {
                continue;
            }
            match self.action_for(&mut current, index)? {
                Ok(action) => {
                    let fork_text = self.fork_text(position, &action, &current.files[index]);
                    let change = PathChange { position, action, fork_text };
                    let weight = change.weight();
                    sender.item(change, weight)?;
                }
                Err(fault) => sender.bad(fault)?,
            }
        }
        if let Some(warning) = current.renames.as_ref().and_then(Pairing::warning) {
            sender.warn(format!("commit {}: {warning}", self.graph.commit(position).id))?;
        }
        Ok(())
    }

    /// The text before a side branch's first change to a file. The writer would otherwise rebuild that
    /// old version from about eight deltas, and on side branches it is the slower of the two threads.
    fn fork_text(
        &mut self,
        position: Position,
        action: &Action,
        file: &FileChange,
    ) -> Option<ForkText> {
        if !matches!(action, Action::Put(_)) || self.graph.is_on_main_line(position) {
            return None;
        }
        self.sent_on_branch.insert(file.new?);
        let old = file.old.filter(|old| !self.sent_on_branch.contains(old))?;
        let blob = self.sent.first(BlobAtKey::new(action.key(), old))?;
        if blob.size > MAX_FORK_TEXT {
            return None;
        }
        Some(ForkText { blob, text: to_utf8(self.repository.blob(old).ok()?, self.encoding) })
    }

    /// What to do about the file at `index`. After the inner error the import can go on.
    fn action_for(
        &mut self,
        current: &mut CurrentCommit,
        index: usize,
    ) -> Result<Result<Action, Fault>> {
        let position = current.position;
        let file = &current.files[index];
        let key = self.filter.key(&file.path);
        let &Commit { id, is_boundary, .. } = self.graph.commit(position);
        if let Some(merged) = current.taken_from[index] {
            // What a shallow clone takes for a side branch may be HEAD's line, from beyond the cut.
            let has_own_version = self.repository.is_shallow()
                && self.known(&key)?.is_some_and(|known| known.versions.contains_key(&id));
            if !has_own_version {
                return Ok(Ok(Action::Share(key, merged)));
            }
        }
        let first_seen = if is_boundary {
            *self.at_boundaries.entry((key.clone(), file.new)).or_insert(position)
        } else {
            position
        };
        let time = current.commit_info.time;
        match self.look_up(&key, id, time)? {
            Some((Some(version), Skip::Known)) if self.compares_stored => {
                let record = self.record(key, current, index);
                Ok(record.map(|record| Action::Compare(record, version)))
            }
            Some((version, why)) => Ok(Ok(Action::Skip { key, version, why })),
            None if first_seen != position => Ok(Ok(Action::Share(key, first_seen))),
            None if is_boundary && let Some(stored) = &self.stored => {
                match self.record(key, current, index) {
                    Ok(record) => {
                        shallow::continue_history(stored, &self.graph, position, time, record)
                            .map(Ok)
                    }
                    Err(fault) => Ok(Err(fault)),
                }
            }
            None => Ok(self.new_version(key, current, index)),
        }
    }

    fn new_version(
        &mut self,
        key: Vec<u8>,
        current: &mut CurrentCommit,
        index: usize,
    ) -> Result<Action, Fault> {
        let blob = current.files[index].new.map(|id| BlobAtKey::new(&key, id));
        if let Some(first) = blob.and_then(|blob| self.sent.first(blob)) {
            let record = Record::new(key, State::Present, Vec::new());
            return Ok(Action::PutRepeat(self.describe(record, current, index), first));
        }
        let record = self.record(key, current, index)?;
        if let Some(blob) = blob.filter(|_| !current.has_duplicate_paths) {
            self.sent.insert(blob, current.position, &record.text);
        }
        Ok(Action::Put(record))
    }

    fn known(&mut self, key: &[u8]) -> Result<Option<&mut KnownIds<ObjectId>>> {
        let Some(stored) = &self.stored else { return Ok(None) };
        if !self.known.contains_key(key) {
            self.known.insert(key.to_vec(), KnownIds::load(stored, key, commit_of)?);
        }
        Ok(self.known.get_mut(key))
    }

    /// The stored version of a commit, found by its id or, if it was purged, by its time.
    fn look_up(
        &mut self,
        key: &[u8],
        commit: ObjectId,
        time: Timestamp,
    ) -> Result<Option<(Option<Version>, Skip)>> {
        Ok(self.known(key)?.and_then(|known| match known.versions.get(&commit) {
            Some(&version) => Some((Some(version), Skip::Known)),
            None => known.purged.claim(time).map(|version| (version, Skip::Purged)),
        }))
    }

    fn record(
        &self,
        key: Vec<u8>,
        current: &mut CurrentCommit,
        index: usize,
    ) -> Result<Record, Fault> {
        let CurrentCommit { position, files, .. } = current;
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
    fn describe(&self, record: Record, current: &mut CurrentCommit, index: usize) -> Record {
        let CurrentCommit { commit_info, files, renames, .. } = current;
        let mut record = commit_info.apply(record);
        if files[index].old.is_none() {
            let renames = renames.get_or_insert_with(|| renames::find(&self.repository, files));
            if let Some(&source) = renames.sources.get(&index) {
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
