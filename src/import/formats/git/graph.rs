//! The commits of an import, in the order in which they are imported.
//!
//! First parents make the commits a tree, which is cut into *chains*: each runs from a tip back to a
//! commit of an earlier chain. HEAD's chain comes first, so its versions are numbered without gaps.
//! Then come the branches that it merged, in the order of their forks, and then those of other refs.

use std::collections::VecDeque;

use foldhash::HashMap;
use gix::ObjectId;

use super::objects::repository::Repository;
use crate::import::core::record::Fault;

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

/// Oldest first, each with its other parents.
type Merges = Vec<(Position, Vec<ObjectId>)>;

#[derive(Default)]
pub(super) struct Graph {
    commits: Vec<Commit>,
    positions: HashMap<ObjectId, Position>,
    /// `None` if HEAD has no commits yet.
    pub head: Option<Position>,
    /// The commits before this are those that HEAD reaches.
    reached_by_head: usize,
    /// In a graph [since](Graph::since) an earlier HEAD: the last commit that both lines have.
    pub fork: Option<Position>,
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

    /// What an import needs that follows one of `earlier`: the commits of HEAD's line that the earlier
    /// line lacks, and the branches that they merge. Of the shared line it has only as much as those need.
    /// Also returns the earlier line's own commits. `None` if the two lines share nothing.
    pub fn since(
        repository: &Repository,
        head: ObjectId,
        earlier: ObjectId,
    ) -> Result<Option<(Graph, Vec<ObjectId>)>, Fault> {
        let (mut graph, mut abandoned) = (Graph::default(), Vec::new());
        let mut merges = graph.add_chain(repository, head, Some(earlier))?;
        let has_new_merges = merges.iter().any(|merge| merge.0 > Position(0));
        if graph.position(earlier).is_some() && has_new_merges {
            // A branch may start anywhere on the line.
            graph = Graph::default();
            merges = graph.add_chain(repository, head, None)?;
        }
        let mut next = Some(earlier);
        while let Some(id) = next.filter(|&id| graph.position(id).is_none()) {
            // An earlier HEAD that was rewritten may have been pruned since.
            let Ok((_, parents)) = repository.links(id) else { return Ok(None) };
            abandoned.push(id);
            next = parents.first().copied();
        }
        let Some(fork) = next.and_then(|id| graph.position(id)) else { return Ok(None) };
        (graph.head, graph.fork) = (graph.position(head), Some(fork));
        merges.retain(|merge| merge.0 > fork);
        graph.add_merged(repository, merges)?;
        graph.reached_by_head = graph.commits.len();
        Ok(Some((graph, abandoned)))
    }

    /// Whether the store has all versions of this commit from an earlier import.
    pub fn is_shared(&self, position: Position) -> bool {
        Some(position) <= self.fork
    }

    fn add_ancestors(
        &mut self,
        repository: &Repository,
        tip: ObjectId,
        with_merged: bool,
    ) -> Result<(), Fault> {
        let merges = self.add_chain(repository, tip, None)?;
        if with_merged { self.add_merged(repository, merges) } else { Ok(()) }
    }

    fn add_merged(&mut self, repository: &Repository, merges: Merges) -> Result<(), Fault> {
        let (first, earlier_merges) =
            (Position(self.commits.len() as u32), Vec::from_iter(merges.iter().map(|it| it.0)));
        let mut merges = VecDeque::from(merges);
        while let Some((merge, parents)) = merges.pop_front() {
            for &parent in &parents {
                merges.extend(self.add_chain(repository, parent, None)?);
            }
            self.commits[merge.0 as usize].merged =
                parents.iter().filter_map(|&parent| self.position(parent)).collect();
        }
        self.sort_branches(first, &earlier_merges);
        Ok(())
    }

    /// Puts the chains from `first` on in the order of the commits at which they branch off. Versions
    /// with neighbouring numbers are then alike, and so are the objects that are read in a row. A chain
    /// passes none that it starts from or merges. Of the earlier commits, only `merges` lead to them.
    fn sort_branches(&mut self, first: Position, merges: &[Position]) {
        let (start, mut forks) = (first.0 as usize, Vec::new());
        for chain in self.commits[start..].chunk_by(|a, b| a.chain_start == b.chain_start) {
            let fork_of = |it: Position| forks.get(it.0.checked_sub(first.0)? as usize).copied();
            let own = chain[0].parent.map_or(first, |it| fork_of(it).unwrap_or(it));
            let merged = chain.iter().flat_map(|it| &it.merged).filter_map(|&it| fork_of(it));
            let fork = merged.fold(own, Position::max);
            forks.resize(forks.len() + chain.len(), fork);
        }
        let mut sorted =
            Vec::from_iter(forks.into_iter().zip(0..).zip(self.commits.drain(start..)));
        sorted.sort_unstable_by_key(|it| it.0);
        let mut moved_to = vec![first; sorted.len()];
        (first.0..).zip(&sorted).for_each(|(new, ((_, old), _))| moved_to[*old] = Position(new));
        let follow = |position: &mut Position| {
            *position =
                position.0.checked_sub(first.0).map_or(*position, |it| moved_to[it as usize]);
        };
        for merge in merges {
            self.commits[merge.0 as usize].merged.iter_mut().for_each(follow);
        }
        for (_, mut commit) in sorted {
            commit.parent.iter_mut().chain(&mut commit.merged).for_each(follow);
            follow(&mut commit.chain_start);
            self.positions.insert(commit.id, Position(self.commits.len() as u32));
            self.commits.push(commit);
        }
    }

    /// The chain goes back no further than `oldest`. Returns its merges.
    fn add_chain(
        &mut self,
        repository: &Repository,
        tip: ObjectId,
        oldest: Option<ObjectId>,
    ) -> Result<Merges, Fault> {
        let chain_start = Position(self.commits.len() as u32);
        let (mut chain, mut next) = (Vec::new(), Some(tip));
        while let Some(id) = next.filter(|id| !self.positions.contains_key(id)) {
            self.positions.insert(id, chain_start);
            let (tree, mut parents) = repository.links(id)?;
            next = (!parents.is_empty()).then(|| parents.remove(0)).filter(|_| Some(id) != oldest);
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

    /// The first commit of all.
    pub fn start(&self) -> Position {
        Position(0)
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
