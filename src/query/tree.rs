//! Listings on the tree of a document's versions (Navarro, "Indexing highly repetitive string
//! collections", §7.3), computed branch by branch.

use super::lineage::{Branch, Lineage};
use crate::Version;
use crate::timeline::Timeline;

fn branch_of(branches: &[Branch], version: Version) -> usize {
    branches.partition_point(|branch| branch.versions.end <= version)
}

/// For each branch, its last version that is marked or has a marked descendant. Those before it in
/// the branch then have one too.
fn last_above_a_mark(branches: &[Branch], marked: &Timeline<Version>) -> Vec<Option<Version>> {
    let mut last = vec![None; branches.len()];
    // A branch comes after its parent's, so going backwards settles it before it is passed up.
    for (index, Branch { versions, parent }) in branches.iter().enumerate().rev() {
        let own = marked.cut(versions.clone()).runs().last().map(|run| run.end.previous());
        last[index] = last[index].max(own);
        if let (Some(_), Some(parent)) = (last[index], *parent) {
            let above = &mut last[branch_of(branches, parent)];
            *above = (*above).max(Some(parent));
        }
    }
    last
}

/// The roots of the maximal subtrees in which every version matches.
pub(super) fn full_subtrees(lineage: &Lineage, matching: &Timeline<Version>) -> Vec<Version> {
    let branches = lineage.branches();
    let missing = Timeline::over(Version::FIRST..lineage.end())
        .combine(matching, |_, count| u64::from(count == 0));
    let last_spoilt = last_above_a_mark(&branches, &missing);
    let is_spoilt = |version| last_spoilt[branch_of(&branches, version)] >= Some(version);
    let root = |(branch, last_spoilt): (&Branch, &Option<Version>)| match last_spoilt {
        Some(last) => Some(last.next()).filter(|next| *next < branch.versions.end),
        None => branch.parent.is_none_or(is_spoilt).then_some(branch.versions.start),
    };
    branches.iter().zip(&last_spoilt).filter_map(root).collect()
}

/// The versions at a depth that have a match at or below them.
pub(super) fn at_depth(
    lineage: &Lineage,
    matching: &Timeline<Version>,
    depth: u64,
) -> Vec<Version> {
    let branches = lineage.branches();
    let (mut start_depths, mut roots) = (Vec::<u64>::with_capacity(branches.len()), Vec::new());
    for (branch, last) in branches.iter().zip(last_above_a_mark(&branches, matching)) {
        let start_depth = branch.parent.map_or(0, |parent| {
            let above = branch_of(&branches, parent);
            start_depths[above] + (parent.get() - branches[above].versions.start.get()) + 1
        });
        start_depths.push(start_depth);
        let number = depth
            .checked_sub(start_depth)
            .and_then(|below| below.checked_add(branch.versions.start.get()));
        roots.extend(number.and_then(Version::new).filter(|&version| Some(version) <= last));
    }
    roots
}
