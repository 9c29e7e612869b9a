//! Keeps each document's head at the version that HEAD has.

use std::path::Path;

use gix::ObjectId;

use super::graph::Graph;
use super::objects::commit::{CommitInfo, commit_of};
use super::objects::repository::Repository;
use crate::import::core::fault::Fault;
use crate::import::core::record::Record;
use crate::import::writer::Writer;
use crate::{Result, Snapshot, State, Timestamp, Version, VersionInfo};

pub(super) struct Heads<'a> {
    graph: &'a Graph,
    head_commit: CommitInfo,
    /// The time at which a shallow clone cuts off HEAD's line.
    cut_off: Option<Timestamp>,
    /// The repository's path, if `graph` has only first parents and `whole_graph` is not read yet.
    first_parents_of: Option<&'a Path>,
    /// All that HEAD reaches. It is read only if a head needs it.
    whole_graph: Option<Graph>,
    /// How many heads have left a commit that HEAD does not reach.
    abandoned_heads: u64,
}

/// Where a document's head belongs, as HEAD has it.
pub(super) enum HeadTarget {
    /// A version that an earlier import brought, or an older one than it did.
    Known(Version),
    /// A version that HEAD has gained since.
    Fresh(Version),
    /// Only commits that are not on HEAD's line have the file.
    OnSideBranches,
    /// No commit has the file.
    Nothing,
}

impl<'a> Heads<'a> {
    /// `None` if HEAD has no commits.
    pub fn new(
        repository: &Repository,
        graph: &'a Graph,
        first_parents_of: Option<&'a Path>,
    ) -> Result<Option<Heads<'a>>, Fault> {
        let Some(head) = graph.head else { return Ok(None) };
        let boundary = graph.main_boundary().map(|it| repository.commit_info(it.id)).transpose()?;
        Ok(Some(Heads {
            graph,
            head_commit: repository.commit_info(graph.commit(head).id)?,
            cut_off: boundary.map(|commit| commit.time),
            first_parents_of,
            whole_graph: None,
            abandoned_heads: 0,
        }))
    }

    /// Moves one document's head. A file of this repository that HEAD's history never had is deleted.
    pub fn follow(
        &mut self,
        writer: &mut Writer,
        snapshot: &Snapshot,
        key: Vec<u8>,
        current: Option<&VersionInfo>,
        target: HeadTarget,
    ) -> Result<()> {
        let commit = current.and_then(commit_of);
        // What was put on top by other means stays, until git changes that file again.
        let is_from_elsewhere =
            commit.is_none() && current.is_some_and(|it| it.state != State::Purged);
        match (target, current) {
            (HeadTarget::Known(version) | HeadTarget::Fresh(version), Some(it))
                if it.version == version =>
            {
                return Ok(());
            }
            (HeadTarget::Fresh(version), _) => writer.set_head(&key, Some(version))?,
            _ if is_from_elsewhere => return Ok(()),
            (HeadTarget::Known(version), _) => writer.set_head(&key, Some(version))?,
            (_, None) => return Ok(()),
            // A mirror holds nothing that git does not, so no deletion is made up for it.
            _ if writer.settings().is_mirror => writer.set_head(&key, None)?,
            // A shallow clone cannot tell a file that its line never had from one that it removed.
            (HeadTarget::OnSideBranches, Some(current))
                if self.cut_off.is_none()
                    && (commit.is_some_and(|id| self.graph.position(id).is_some())
                        || writer.made_commit(snapshot, current.commit)?) =>
            {
                writer.set_head(&key, None)?;
            }
            // The head came from another source.
            (_, Some(current)) if !writer.made_commit(snapshot, current.commit)? => return Ok(()),
            _ if self.is_merged_but_left_out(writer, commit)? => writer.set_head(&key, None)?,
            // HEAD has gone back to before the file, so nothing has removed it.
            (_, Some(current)) if current.time > self.head_commit.time => {
                writer.set_head(&key, None)?
            }
            (_, Some(current)) if current.state == State::Deleted => return Ok(()),
            (_, Some(_)) => {
                writer.put(&self.head_commit.apply(Record::new(
                    key,
                    State::Deleted,
                    Vec::new(),
                )))?;
            }
        }
        let is_beyond_the_cut = self.cut_off.zip(current).is_some_and(|(cut, it)| it.time < cut);
        if let Some(id) = commit.filter(|_| !is_beyond_the_cut) {
            self.abandoned_heads += u64::from(!self.is_reached(writer, id)?);
        }
        Ok(())
    }

    /// Whether HEAD reaches a commit that an import of first parents no longer sees.
    fn is_merged_but_left_out(
        &mut self,
        writer: &Writer,
        commit: Option<ObjectId>,
    ) -> Result<bool> {
        match commit {
            Some(id) if self.graph.position(id).is_none() => self.is_reached(writer, id),
            _ => Ok(false),
        }
    }

    /// Whether HEAD reaches a commit by any parents. After a pull, it may reach its own earlier commits
    /// only through a merged one.
    fn is_reached(&mut self, writer: &Writer, id: ObjectId) -> Result<bool> {
        if self.graph.is_reached_by_head(id) {
            return Ok(true);
        }
        if let Some(path) = self.first_parents_of.take() {
            let repository = Repository::open(path, writer.store().memory_budget());
            let whole_graph = repository.and_then(|repository| Graph::read(&repository, &[], true));
            self.whole_graph = Some(whole_graph.map_err(|fault| fault.in_source(writer.name()))?);
        }
        Ok(self.whole_graph.as_ref().is_some_and(|whole_graph| whole_graph.is_reached_by_head(id)))
    }

    pub fn warn(self, writer: &mut Writer) {
        if let moved @ 1.. = self.abandoned_heads {
            writer.warn(format!(
                "HEAD was reset, rewritten or switched since the last import; {moved} head(s) \
                 followed it, and every earlier version is kept"
            ));
        }
    }
}
