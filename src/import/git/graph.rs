//! The commits of an import, in the order in which they are imported.
//!
//! First parents make the commits a tree, which is cut into *chains*: each runs from a tip back to a
//! commit of an earlier chain. HEAD's chain comes first, so its versions are numbered without gaps.
//! Then come the branches that it merged, and those of other refs.

use std::collections::VecDeque;

use foldhash::HashMap;
use gix::ObjectId;

use super::repository::Repository;
use crate::import::record::Fault;

/// A commit's place in that order. A first parent comes before its child; a merged one may not.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Position(u32);

pub(super) struct Commit {
    pub id: ObjectId,
    pub tree: ObjectId,
    pub parent: Option<Position>,
    pub merged: Box<[Position]>,
    /// The oldest commit of its chain.
    pub chain_start: Position,
    /// It has parents, but this clone does not.
    pub is_boundary: bool,
}

#[derive(Default)]
pub(super) struct Graph {
    commits: Vec<Commit>,
    positions: HashMap<ObjectId, Position>,
    /// `None` if HEAD has no commits yet.
    pub head: Option<Position>,
    /// The commits before this are those that HEAD reaches.
    reached_by_head: usize,
}

impl Graph {
    /// The commits that HEAD and the other tips reach, by all parents or only by first ones.
    pub fn read(
        repository: &Repository,
        other_tips: &[ObjectId],
        with_merged: bool,
    ) -> Result<Graph, Fault> {
        let mut graph = Graph::default();
        if let Some(head) = repository.head()? {
            graph.add_ancestors(repository, head, with_merged)?;
            (graph.head, graph.reached_by_head) = (graph.position(head), graph.commits.len());
        }
        other_tips.iter().try_for_each(|&tip| graph.add_ancestors(repository, tip, with_merged))?;
        Ok(graph)
    }

    fn add_ancestors(
        &mut self,
        repository: &Repository,
        tip: ObjectId,
        with_merged: bool,
    ) -> Result<(), Fault> {
        let mut merges = VecDeque::from(self.add_chain(repository, tip)?);
        while let Some((merge, parents)) = merges.pop_front().filter(|_| with_merged) {
            for &parent in &parents {
                merges.extend(self.add_chain(repository, parent)?);
            }
            self.commits[merge.0 as usize].merged =
                parents.iter().filter_map(|&parent| self.position(parent)).collect();
        }
        Ok(())
    }

    /// Returns the chain's merges, oldest first, with their other parents.
    fn add_chain(
        &mut self,
        repository: &Repository,
        tip: ObjectId,
    ) -> Result<Vec<(Position, Vec<ObjectId>)>, Fault> {
        let chain_start = Position(self.commits.len() as u32);
        let (mut chain, mut next) = (Vec::new(), Some(tip));
        while let Some(id) = next.filter(|id| !self.positions.contains_key(id)) {
            self.positions.insert(id, chain_start);
            let (tree, mut parents) = repository.links(id)?;
            next = (!parents.is_empty()).then(|| parents.remove(0));
            chain.push((id, tree, parents));
        }
        let mut parent = next.and_then(|id| self.position(id));
        if parent == Some(chain_start) {
            return Err(Fault::new("a commit is its own ancestor; check `git replace -l`"));
        }
        let mut merges = Vec::new();
        for (id, tree, others) in chain.into_iter().rev() {
            let position = Position(self.commits.len() as u32);
            let (merged, is_boundary) = (Box::default(), repository.is_boundary(id));
            self.commits.push(Commit { id, tree, parent, merged, chain_start, is_boundary });
            self.positions.insert(id, position);
            merges.extend((!others.is_empty()).then_some((position, others)));
            parent = Some(position);
        }
        Ok(merges)
    }

    pub fn commits(&self) -> impl ExactSizeIterator<Item = (Position, &Commit)> {
        self.commits.iter().enumerate().map(|(index, commit)| (Position(index as u32), commit))
    }

    pub fn commit(&self, position: Position) -> &Commit {
        &self.commits[position.0 as usize]
    }

    pub fn position(&self, id: ObjectId) -> Option<Position> {
        self.positions.get(&id).copied()
    }

    /// Whether a commit is on HEAD's line of first parents.
    pub fn is_on_main_line(&self, position: Position) -> bool {
        Some(position) <= self.head
    }

    pub fn is_reached_by_head(&self, id: ObjectId) -> bool {
        self.position(id).is_some_and(|position| (position.0 as usize) < self.reached_by_head)
    }

    /// The commit at which a shallow clone cuts off HEAD's line.
    pub fn main_boundary(&self) -> Option<&Commit> {
        self.head.and(self.commits.first()).filter(|oldest| oldest.is_boundary)
    }
}
