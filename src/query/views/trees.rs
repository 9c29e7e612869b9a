//! Listings on the tree of a document's versions (Navarro, "Indexing highly repetitive string
//! collections", §7.3). They cost its branches, not its versions.

use crate::log;
use crate::query::corpus::Lineage;
use crate::query::spec::Follow;
use crate::query::walk::{Document, Walker};
use crate::timeline::Timeline;
use crate::{Result, Version};

/// The roots of the maximal subtrees in which every version matches.
pub(super) fn full_subtrees(walker: &Walker, matching: &Timeline<Version>) -> Result<Vec<Version>> {
    let lineage = walker.document.lineage()?;
    let visible = match Follow::of(&walker.plan().filters) {
        Follow::FirstParent => walker.document.main_line()?,
        Follow::AllParents => Timeline::over(Version::FIRST..lineage.end()),
    };
    let tree = lineage.tree();
    // A version's subtree is incomplete if the version or a descendant does not match.
    let not_matching = visible.combine(matching, |_, count| u64::from(count == 0));
    let last_incomplete = tree.last_ancestors_of(&not_matching);
    let is_incomplete = |version| last_incomplete[tree.branch_of(version)] >= Some(version);

    let mut roots = Vec::new();
    for (branch, last) in tree.branches.iter().zip(&last_incomplete) {
        let root = match last {
            Some(last) => last.next(),
            None if branch.parent.is_none_or(is_incomplete) => branch.versions.start,
            // The whole branch lies in its parent's subtree.
            None => continue,
        };
        if root < branch.versions.end && visible.count_at(root) > 0 {
            roots.push(root);
        }
    }
    Ok(roots)
}

/// The versions at a depth that have a match at or below them.
pub(super) fn at_depth(
    lineage: &Lineage,
    matching: &Timeline<Version>,
    depth: u64,
) -> Vec<Version> {
    let tree = lineage.tree();
    let start_depths = tree.start_depths();
    let last_above_a_match = tree.last_ancestors_of(matching);
    let in_branch = |index: usize| {
        let steps = depth.checked_sub(start_depths[index])?;
        let version = Version::new(tree.branches[index].versions.start.get().checked_add(steps)?)?;
        (version <= last_above_a_match[index]?).then_some(version)
    };
    (0..tree.branches.len()).filter_map(in_branch).collect()
}

/// A document's first and last matching version.
pub(super) struct Ends {
    pub first: Version,
    pub last: Version,
}

/// Versions go by number, unless numbers are out of order. Then the head's line comes before side
/// branches, and within each they go by depth.
pub(super) fn ends(document: &Document, matching: &Timeline<Version>) -> Result<Option<Ends>> {
    if !log::links::any(document.corpus.view())? || document.lineage()?.shape.is_numbered_in_order {
        let runs = matching.runs().first().zip(matching.runs().last());
        return Ok(runs.map(|(first, last)| Ends { first: first.start, last: last.end.previous() }));
    }
    let main_line = document.main_line()?;
    let tree = document.lineage()?.tree();
    let depths = tree.start_depths();
    let rank = |&version: &Version| {
        let is_on_a_side_branch = main_line.count_at(version) == 0;
        (is_on_a_side_branch, tree.depth(version, &depths), version)
    };
    // Within a branch ranks rise with numbers, so only the ends of its runs can win.
    let runs = tree.branches.iter().flat_map(|branch| matching.runs_in(branch.versions.clone()));
    let candidates: Vec<Version> = runs.flat_map(|run| [run.start, run.end.previous()]).collect();
    let first = candidates.iter().copied().min_by_key(rank);
    let last = candidates.iter().copied().max_by_key(rank);
    Ok(first.zip(last).map(|(first, last)| Ends { first, last }))
}
