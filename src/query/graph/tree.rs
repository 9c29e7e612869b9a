//! The tree that first parents make of a document's versions, kept branch by branch.

use std::ops::Range;

use super::shape::Shape;
use crate::Version;
use crate::segment::Irregular;
use crate::timeline::Timeline;

/// Consecutive versions, each the parent of the next.
pub(crate) struct Branch {
    pub versions: Range<Version>,
    pub parent: Option<Version>,
}

pub(crate) struct Tree {
    /// All versions in order, cut wherever one's parent is not the one before.
    pub branches: Vec<Branch>,
    /// The branches' indexes, each after that of its parent's branch.
    top_down: Vec<usize>,
}

impl Tree {
    /// `end` is the number after the document's last version.
    pub fn new(shape: &Shape, end: Version) -> Tree {
        let root = Branch { versions: Version::FIRST..end, parent: None };
        let mut tree = Tree { branches: vec![root], top_down: Vec::new() };
        for &Irregular { version, parent, .. } in &shape.irregulars {
            if parent.map_or(Version::FIRST, Version::next) != version {
                if let Some(last) = tree.branches.last_mut() {
                    last.versions.end = version;
                }
                tree.branches.push(Branch { versions: version..end, parent });
            }
        }
        tree.branches.retain(|branch| !branch.versions.is_empty());

        // From each branch, climb to the first that is placed, and place the way back down.
        let mut is_placed = vec![false; tree.branches.len()];
        for index in 0..tree.branches.len() {
            let start = tree.top_down.len();
            let mut next = Some(index);
            while let Some(index) = next.filter(|&index| !is_placed[index]) {
                is_placed[index] = true;
                tree.top_down.push(index);
                next = tree.branches[index].parent.map(|parent| tree.branch_of(parent));
            }
            tree.top_down[start..].reverse();
        }
        tree
    }

    /// The index of the branch that holds a version.
    pub fn branch_of(&self, version: Version) -> usize {
        self.branches.partition_point(|branch| branch.versions.start <= version).saturating_sub(1)
    }

    /// For each branch, its last version that is marked or has a marked descendant. All versions
    /// before it in the branch have a marked descendant too.
    pub fn last_ancestors_of(&self, marked: &Timeline<Version>) -> Vec<Option<Version>> {
        let mut last = vec![None; self.branches.len()];
        for &index in self.top_down.iter().rev() {
            let Branch { versions, parent } = &self.branches[index];
            let own = marked.runs_in(versions.clone()).last().map(|run| run.end.previous());
            last[index] = last[index].max(own);
            if let (Some(_), Some(parent)) = (last[index], *parent) {
                let above = &mut last[self.branch_of(parent)];
                *above = (*above).max(Some(parent));
            }
        }
        last
    }

    /// For each branch, how far its first version is from its root.
    pub fn start_depths(&self) -> Vec<u64> {
        let mut depths = vec![0; self.branches.len()];
        for &index in &self.top_down {
            if let Some(parent) = self.branches[index].parent {
                depths[index] = self.depth(parent, &depths) + 1;
            }
        }
        depths
    }

    /// How far a version is from its root, given the [`start_depths`](Self::start_depths).
    pub fn depth(&self, version: Version, start_depths: &[u64]) -> u64 {
        let index = self.branch_of(version);
        start_depths[index] + (version.get() - self.branches[index].versions.start.get())
    }

    /// A version and its descendants.
    pub fn subtree(&self, root: Version) -> Timeline<Version> {
        // For each branch, its first version in the subtree.
        let mut from = vec![None; self.branches.len()];
        for &index in &self.top_down {
            let Branch { versions, parent } = &self.branches[index];
            let is_inside = |version| from[self.branch_of(version)].is_some_and(|it| it <= version);
            from[index] = if versions.contains(&root) {
                Some(root)
            } else {
                parent.is_some_and(is_inside).then_some(versions.start)
            };
        }
        let mut subtree = Timeline::default();
        for (branch, from) in self.branches.iter().zip(from) {
            if let Some(from) = from {
                subtree.push(from..branch.versions.end, 1);
            }
        }
        subtree
    }
}
