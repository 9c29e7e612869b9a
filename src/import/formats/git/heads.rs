//! Keeps each document's head at the version that HEAD has.

use std::path::Path;

use gix::ObjectId;

use super::graph::Graph;
use super::objects::commit::{Stamp, commit_of};
use super::objects::repository::Repository;
use crate::import::core::record::{Fault, Record};
use crate::import::writer::Writer;
use crate::{Result, Snapshot, State, Timestamp, Version, VersionInfo};

pub(super) struct Heads<'a> {
    graph: &'a Graph,
    /// Of HEAD's commit.
    stamp: Stamp,
    /// The time at which a shallow clone cuts off HEAD's line.
    cut_off: Option<Timestamp>,
    /// Where the repository is, if the graph lacks the merged commits.
    first_parents_of: Option<&'a Path>,
    /// All that HEAD reaches, read from there only if a head needs it.
    whole: Option<Graph>,
    /// How many heads have left a commit that HEAD does not reach.
    abandoned: u64,
}

/// What HEAD has of a document.
pub(super) enum Wanted {
    /// A version that an earlier import brought, or an older one than it did.
    Known(Version),
    /// A version that HEAD has gained since.
    Fresh(Version),
    /// Only other commits have it.
    OnSideBranches,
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
        let boundary = graph.main_boundary().map(|it| repository.stamp(it.id)).transpose()?;
        let (stamp, cut_off) =
            (repository.stamp(graph.commit(head).id)?, boundary.map(|it| it.time));
        Ok(Some(Heads { graph, stamp, cut_off, first_parents_of, whole: None, abandoned: 0 }))
    }

    /// Moves one document's head. A file of this repository that HEAD's history never had is deleted.
    pub fn follow(
        &mut self,
        writer: &mut Writer,
        snapshot: &Snapshot,
        key: Vec<u8>,
        current: Option<&VersionInfo>,
        wanted: Wanted,
    ) -> Result<()> {
        let commit = current.and_then(commit_of);
        // What was put on top by other means stays, until git changes that file again.
        let is_by_hand = commit.is_none() && current.is_some_and(|it| it.state != State::Purged);
        match (wanted, current) {
            (Wanted::Known(version) | Wanted::Fresh(version), Some(it))
                if it.version == version =>
            {
                return Ok(());
            }
            (Wanted::Fresh(version), _) => writer.set_head(&key, Some(version))?,
            _ if is_by_hand => return Ok(()),
            (Wanted::Known(version), _) => writer.set_head(&key, Some(version))?,
            (_, None) => return Ok(()),
            // A mirror holds nothing that git does not, so it gets no deletion of our making.
            _ if writer.settings().is_mirror => writer.set_head(&key, None)?,
            // A shallow clone cannot tell a file that its line never had from one that it removed.
            (Wanted::OnSideBranches, Some(current))
                if self.cut_off.is_none()
                    && (commit.is_some_and(|id| self.graph.position(id).is_some())
                        || writer.has_signed(snapshot, current.commit)?) =>
            {
                writer.set_head(&key, None)?;
            }
            (_, Some(current)) if !writer.has_signed(snapshot, current.commit)? => return Ok(()),
            _ if self.is_merged_but_left_out(writer, commit)? => writer.set_head(&key, None)?,
            // HEAD has gone back to before the file, so nothing has removed it.
            (_, Some(current)) if current.time > self.stamp.time => writer.set_head(&key, None)?,
            (_, Some(current)) if current.state == State::Deleted => return Ok(()),
            (_, Some(_)) => {
                writer.put(&self.stamp.apply(Record::new(key, State::Deleted, Vec::new())))?;
            }
        }
        let is_beyond_the_cut = self.cut_off.zip(current).is_some_and(|(cut, it)| it.time < cut);
        if let Some(id) = commit.filter(|_| !is_beyond_the_cut) {
            self.abandoned += u64::from(!self.is_reached(writer, id)?);
        }
        Ok(())
    }

    /// Whether HEAD reaches a commit that an import of first parents no longer sees.
    fn is_merged_but_left_out(
        &mut self,
        writer: &Writer,
        commit: Option<ObjectId>,
    ) -> Result<bool> {
        let left_out = commit.filter(|&id| self.graph.position(id).is_none());
        left_out.map_or(Ok(false), |id| self.is_reached(writer, id))
    }

    /// After a pull, HEAD may reach its own earlier commits only through a merged parent.
    fn is_reached(&mut self, writer: &Writer, id: ObjectId) -> Result<bool> {
        if self.graph.is_reached_by_head(id) {
            return Ok(true);
        }
        if let Some(path) = self.first_parents_of.take() {
            let repository = Repository::open(path, writer.store().memory_budget());
            let whole = repository.and_then(|repository| Graph::read(&repository, &[], true));
            self.whole = Some(whole.map_err(|fault| fault.in_source(writer.name()))?);
        }
        Ok(self.whole.as_ref().is_some_and(|whole| whole.is_reached_by_head(id)))
    }

    pub fn warn(self, writer: &mut Writer) {
        if let moved @ 1.. = self.abandoned {
            writer.warn(format!(
                "HEAD was reset, rewritten or switched since the last import; {moved} head(s) \
                 followed it, and every earlier version is kept"
            ));
        }
    }
}
