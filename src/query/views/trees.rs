//! Listings on the tree of a document's versions (Navarro, "Indexing highly repetitive string
//! collections", §7.3). They cost its branches, not its versions.

use crate::log;
use crate::query::corpus::Lineage;
use crate::query::graph::{Branch, Follow, Tree};
use crate::query::spec::filter;
use crate::query::walk::Walker;
use crate::timeline::Timeline;
use crate::{Result, Version};

/// The roots of the maximal subtrees in which every version matches.
pub(crate) fn full_subtrees(
    walker: &mut Walker,
    matching: &Timeline<Version>,
) -> Result<Vec<Version>> {
    let kept = match filter::follow(&walker.plan.filters) {
        Follow::FirstParent => walker.main_line()?,
        Follow::AllParents => Timeline::over(Version::FIRST..walker.lineage()?.end()),
    };
    let lineage = walker.lineage()?;
    let tree = Tree::new(lineage);
    let missing = kept.combine(matching, |_, count| u64::from(count == 0));
    let last_spoilt = tree.last_above_a_mark(&missing);
    let is_spoilt = |version| last_spoilt[tree.branch_of(version)] >= Some(version);
    let root = |(branch, last_spoilt): (&Branch, &Option<Version>)| match last_spoilt {
        Some(last) => Some(last.next()).filter(|next| *next < branch.versions.end),
        None => branch.parent.is_none_or(is_spoilt).then_some(branch.versions.start),
    };
    let roots = tree.branches.iter().zip(&last_spoilt).filter_map(root);
    Ok(roots.filter(|&root| kept.count_at(root) > 0).collect())
}

/// The versions at a depth that have a match at or below them.
pub(crate) fn at_depth(
    lineage: &Lineage,
    matching: &Timeline<Version>,
    depth: u64,
) -> Vec<Version> {
    let tree = Tree::new(lineage);
    let facts = tree.start_depths().into_iter().zip(tree.last_above_a_mark(matching));
    let root = |(branch, (start_depth, last)): (&Branch, (u64, Option<Version>))| {
        let number = depth.checked_sub(start_depth)?.checked_add(branch.versions.start.get())?;
        Version::new(number).filter(|&version| Some(version) <= last)
    };
    tree.branches.iter().zip(facts).filter_map(root).collect()
}

/// The first and the last matching version: by number, unless numbers are out of order.
pub(crate) fn ends(
    walker: &mut Walker,
    matching: &Timeline<Version>,
) -> Result<Option<[Version; 2]>> {
    if !log::links::any(walker.corpus.view())? || walker.lineage()?.shape.is_numbered_in_order {
        let ends = matching.runs().first().zip(matching.runs().last());
        return Ok(ends.map(|(first, last)| [first.start, last.end.previous()]));
    }
    let (main_line, tree) = (walker.main_line()?, Tree::new(walker.lineage()?));
    let depths = tree.start_depths();
    let rank = |&it: &Version| (main_line.count_at(it) == 0, tree.depth(it, &depths), it);
    // Within a branch ranks rise with numbers, so only the ends of its runs can win.
    let runs = tree.branches.iter().flat_map(|branch| matching.runs_in(branch.versions.clone()));
    let candidates: Vec<Version> = runs.flat_map(|run| [run.start, run.end.previous()]).collect();
    let (first, last) =
        (candidates.iter().copied().min_by_key(rank), candidates.iter().copied().max_by_key(rank));
    Ok(first.zip(last).map(<[Version; 2]>::from))
}
