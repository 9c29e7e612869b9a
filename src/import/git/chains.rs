//! Following only first parents makes a history a tree. This cuts that tree into chains.

use foldhash::HashMap;
use gix::ObjectId;

use super::repository::Repository;
use crate::import::record::Fault;

/// A commit's place. Commits are imported in this order.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Position {
    /// HEAD's chain is 0.
    pub chain: usize,
    pub index: usize,
}

/// The commits of one branch that no earlier chain has, oldest first.
pub(super) struct Chain {
    /// The parent of the first commit.
    pub fork: Option<Position>,
    pub commits: Vec<ObjectId>,
}

/// HEAD's chain, which is there even if it is empty, then those of the other branches if wanted.
pub(super) fn find(repository: &Repository, all_branches: bool) -> Result<Vec<Chain>, Fault> {
    let others = if all_branches { repository.branches()? } else { Vec::new() };
    let mut places = HashMap::<ObjectId, Position>::default();
    let mut chains = Vec::new();
    for tip in [repository.head()?].into_iter().chain(others.into_iter().map(Some)) {
        let (chain, mut commits, mut next) = (chains.len(), Vec::new(), tip);
        while let Some(id) = next.filter(|id| !places.contains_key(id)) {
            places.insert(id, Position { chain, index: 0 });
            commits.push(id);
            next = repository.first_parent(id)?;
        }
        let fork = next.and_then(|id| places.get(&id).copied());
        if fork.is_some_and(|fork| fork.chain == chain) {
            return Err(Fault::new("a commit is its own ancestor; check `git replace -l`"));
        }
        commits.reverse();
        places.extend(commits.iter().zip(0..).map(|(&id, index)| (id, Position { chain, index })));
        chains.push(Chain { fork, commits });
    }
    Ok(chains)
}
