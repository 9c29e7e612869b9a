//! The commits of an import, in the order in which they are imported.
//!
//! First parents make the commits a tree, which is cut into *chains*: each runs from a tip back to a
//! commit of an earlier chain. HEAD's chain comes first, so its versions are numbered without gaps.
//! Then come the branches that it merged, in the order of their forks, and then those of other refs.

use std::collections::VecDeque;

use foldhash::HashMap;
use gix::ObjectId;

use super::objects::commit::CommitLinks;
use super::objects::repository::Repository;
use crate::import::core::fault::Fault;

/// A commit's place in that order. A first parent comes before its child; a merged one may not.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Position(u32);

impl Position {
    fn index(self) -> usize {
        self.0 as usize
    }
}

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

/// A merge whose merged parents may not be in the graph yet.
struct Merge {
    position: Position,
    merged: Vec<ObjectId>,
}

/// The result of [`Graph::since`].
pub(super) struct GraphSince {
    pub graph: Graph,
    /// The commits of the earlier line that HEAD's line lacks.
    pub abandoned: Vec<ObjectId>,
}

#[derive(Default)]
pub(super) struct Graph {
    commits: Vec<Commit>,
    positions: HashMap<ObjectId, Position>,
    /// `None` if HEAD has no commits yet.
    pub head: Option<Position>,
    /// How many commits HEAD reaches. They come first.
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
            graph.head = graph.position(head);
            graph.reached_by_head = graph.commits.len();
        }
        other_tips.iter().try_for_each(|&tip| graph.add_ancestors(repository, tip, with_merged))?;
        Ok(graph)
    }

    /// The graph for an update, when the last import was of the commit `earlier`: the commits of HEAD's
    /// line that the earlier line lacks, and the branches that they merge. Of the shared line it has only
    /// as much as those need. `None` if the two lines share nothing.
    pub fn since(
        repository: &Repository,
        head: ObjectId,
        earlier: ObjectId,
    ) -> Result<Option<GraphSince>, Fault> {
        let mut graph = Graph::default();
        let mut merges = graph.add_chain(repository, head, Some(earlier))?;
        let has_new_merges = merges.iter().any(|merge| merge.position > Position(0));
        if graph.position(earlier).is_some() && has_new_merges {
            // A branch may start anywhere on the line.
            graph = Graph::default();
            merges = graph.add_chain(repository, head, None)?;
        }
        let mut abandoned = Vec::new();
        let mut next = Some(earlier);
        while let Some(id) = next.filter(|&id| graph.position(id).is_none()) {
            // An earlier HEAD that was rewritten may have been pruned since.
            let Ok(links) = repository.links(id) else { return Ok(None) };
            abandoned.push(id);
            next = links.parents.first().copied();
        }
        let Some(fork) = next.and_then(|id| graph.position(id)) else { return Ok(None) };
        graph.head = graph.position(head);
        graph.fork = Some(fork);
        merges.retain(|merge| merge.position > fork);
        graph.add_merged(repository, merges)?;
        graph.reached_by_head = graph.commits.len();
        Ok(Some(GraphSince { graph, abandoned }))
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

    /// Adds the branches that these merges bring in, and those that the branches merge in turn.
    fn add_merged(&mut self, repository: &Repository, merges: Vec<Merge>) -> Result<(), Fault> {
        let first = self.end();
        let earlier_merges = Vec::from_iter(merges.iter().map(|merge| merge.position));
        let mut pending = VecDeque::from(merges);
        while let Some(merge) = pending.pop_front() {
            for &parent in &merge.merged {
                pending.extend(self.add_chain(repository, parent, None)?);
            }
            self.commits[merge.position.index()].merged =
                merge.merged.iter().filter_map(|&parent| self.position(parent)).collect();
        }
        self.sort_branches(first, &earlier_merges);
        Ok(())
    }

    /// Puts the chains from `first` on in the order of their forks, and not of their merges. Versions
    /// with neighbouring numbers are then alike, which takes 6% off the index of git's own history, and so
    /// are the objects that are read in a row. Of the commits before `first`, only `merges` lead to them.
    fn sort_branches(&mut self, first: Position, merges: &[Position]) {
        let forks = self.forks_from(first);
        let mut sorted = Vec::from_iter(self.commits.drain(first.index()..).enumerate());
        sorted.sort_unstable_by_key(|&(offset, _)| (forks[offset], offset));
        let mut new_positions = vec![first; sorted.len()];
        for (new, &(old_offset, _)) in (first.0..).zip(&sorted) {
            new_positions[old_offset] = Position(new);
        }
        let renumber = |position: &mut Position| {
            if *position >= first {
                *position = new_positions[position.index() - first.index()];
            }
        };
        for merge in merges {
            self.commits[merge.index()].merged.iter_mut().for_each(renumber);
        }
        for (_, mut commit) in sorted {
            commit.parent.iter_mut().chain(&mut commit.merged).for_each(renumber);
            renumber(&mut commit.chain_start);
            self.positions.insert(commit.id, self.end());
            self.commits.push(commit);
        }
    }

    /// For each commit from `first` on, the earlier commit at which its chain branches off. A chain takes
    /// the latest fork of the chains before it that it starts from or merges, so that it stays after them.
    fn forks_from(&self, first: Position) -> Vec<Position> {
        let mut forks = Vec::new();
        for chain in self.commits[first.index()..].chunk_by(|a, b| a.chain_start == b.chain_start) {
            let fork_of =
                |commit: Position| forks.get(commit.index().checked_sub(first.index())?).copied();
            let own = chain[0].parent.map_or(first, |parent| fork_of(parent).unwrap_or(parent));
            let merged = chain.iter().flat_map(|commit| &commit.merged);
            let fork = merged.filter_map(|&commit| fork_of(commit)).fold(own, Position::max);
            forks.resize(forks.len() + chain.len(), fork);
        }
        forks
    }

    /// Adds `tip` and its first parents, back to a known commit or to `oldest`. Returns the merges among
    /// them, oldest first.
    fn add_chain(
        &mut self,
        repository: &Repository,
        tip: ObjectId,
        oldest: Option<ObjectId>,
    ) -> Result<Vec<Merge>, Fault> {
        let chain_start = self.end();
        let mut newest_first = Vec::new();
        let mut next = Some(tip);
        while let Some(id) = next.filter(|id| !self.positions.contains_key(id)) {
            // Its real position is not known yet. This one stops the loop if the chain is a circle.
            self.positions.insert(id, chain_start);
            let CommitLinks { tree, mut parents } = repository.links(id)?;
            let first_parent = if parents.is_empty() { None } else { Some(parents.remove(0)) };
            next = first_parent.filter(|_| Some(id) != oldest);
            newest_first.push((id, tree, parents));
        }
        let mut parent = next.and_then(|id| self.position(id));
        if parent == Some(chain_start) {
            return Err(Fault::new(
                "a commit is its own ancestor; check `git replace -l` and the file info/grafts",
            ));
        }
        let mut merges = Vec::new();
        for (id, tree, merged) in newest_first.into_iter().rev() {
            let position = self.end();
            self.commits.push(Commit {
                id,
                tree,
                parent,
                merged: Box::default(),
                chain_start,
                is_boundary: repository.rewrites.is_boundary(id),
            });
            self.positions.insert(id, position);
            if !merged.is_empty() {
                merges.push(Merge { position, merged });
            }
            parent = Some(position);
        }
        Ok(merges)
    }

    /// The position that the next commit will get.
    fn end(&self) -> Position {
        Position(self.commits.len() as u32)
    }

    pub fn commits(&self) -> impl ExactSizeIterator<Item = (Position, &Commit)> {
        self.commits.iter().enumerate().map(|(index, commit)| (Position(index as u32), commit))
    }

    pub fn commit(&self, position: Position) -> &Commit {
        &self.commits[position.index()]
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
        self.position(id).is_some_and(|position| position.index() < self.reached_by_head)
    }

    /// The commit at which a shallow clone cuts off HEAD's line.
    pub fn main_boundary(&self) -> Option<&Commit> {
        self.head.and(self.commits.first()).filter(|oldest| oldest.is_boundary)
    }
}
