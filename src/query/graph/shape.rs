//! The graph of one document's versions: their parents and states.
//!
//! Most versions have text and simply follow the one before. Only the others, the *irregular*
//! versions, are listed. So every walk here costs the branches and not the versions.

use std::ops::ControlFlow;
use std::sync::OnceLock;

use foldhash::HashSet;

use super::comparisons::Comparisons;
use crate::log::Link;
use crate::query::spec::Follow;
use crate::segment::Irregular;
use crate::timeline::Timeline;
use crate::{State, Version};

pub(crate) struct Shape {
    /// In order of version. A parent may have a higher number than its child.
    pub irregulars: Vec<Irregular>,
    /// A pair of the merge and the parent for each merged parent, in order of the merge.
    pub merges: Vec<(Version, Version)>,
    /// Whether every first parent is lower than its version, so that numbers tell what came first.
    pub is_numbered_in_order: bool,
    comparisons: OnceLock<Comparisons>,
}

impl Shape {
    /// Combines the catalogs' irregular versions with the log's links, which take precedence.
    ///
    /// Links are kept in the log and not in segments, so that one that arrives late rebuilds nothing.
    pub fn new(mut irregulars: Vec<Irregular>, links: &[Link]) -> Shape {
        let listed = irregulars.len();
        let mut merges = Vec::new();
        for link in links {
            let Link { version, parent, .. } = *link;
            merges.extend(link.merges.iter().map(|&merged| (version, merged)));
            match irregulars[..listed].binary_search_by_key(&version, |it| it.version) {
                Ok(index) => irregulars[index].parent = parent,
                Err(_) if parent == version_before(version) => {}
                Err(_) => irregulars.push(Irregular { version, parent, state: State::Present }),
            }
        }
        if irregulars.len() > listed {
            irregulars.sort_by_key(|it| it.version);
        }
        let is_numbered_in_order = links.iter().all(|link| link.parent < Some(link.version));
        Shape { irregulars, merges, is_numbered_in_order, comparisons: OnceLock::new() }
    }

    /// The bytes that it takes, including its comparisons, which are about twice the size of the
    /// irregular versions.
    pub fn memory(&self) -> usize {
        size_of::<Shape>() + 3 * size_of_val(&self.irregulars[..]) + size_of_val(&self.merges[..])
    }

    pub fn comparisons(&self) -> &Comparisons {
        self.comparisons.get_or_init(|| Comparisons::new(&self.irregulars))
    }

    fn irregular(&self, version: Version) -> Option<&Irregular> {
        let found = self.irregulars.binary_search_by_key(&version, |it| it.version);
        found.ok().map(|index| &self.irregulars[index])
    }

    /// The last irregular version up to this one.
    pub fn last_irregular(&self, version: Version) -> Option<&Irregular> {
        self.irregulars[..self.irregulars.partition_point(|it| it.version <= version)].last()
    }

    pub fn state(&self, version: Version) -> State {
        self.irregular(version).map_or(State::Present, |it| it.state)
    }

    /// The first parent.
    pub fn parent(&self, version: Version) -> Option<Version> {
        self.irregular(version).map_or_else(|| version_before(version), |it| it.parent)
    }

    /// The parents that were merged into a version. There are none if only first parents are followed.
    pub fn merged_into(
        &self,
        version: Version,
        follow: Follow,
    ) -> impl DoubleEndedIterator<Item = Version> + ExactSizeIterator {
        let all = if follow == Follow::AllParents { &self.merges[..] } else { &[] };
        let rest = &all[all.partition_point(|it| it.0 < version)..];
        rest[..rest.iter().take_while(|it| it.0 == version).count()].iter().map(|it| it.1)
    }

    /// Visits a version's parents in order. A withheld or purged parent is replaced by its own
    /// parents.
    pub fn visit_known_parents<B>(
        &self,
        version: Version,
        follow: Follow,
        mut visit: impl FnMut(Version) -> ControlFlow<B>,
    ) -> ControlFlow<B> {
        let parents = |of| self.parent(of).into_iter().chain(self.merged_into(of, follow));
        let mut passed = HashSet::default();
        for parent in parents(version) {
            // `next` is the top of the stack, so a parent with known text needs no allocation.
            let mut waiting = Vec::new();
            let mut next = Some(parent);
            while let Some(ancestor) = next {
                if self.state(ancestor).is_known() {
                    visit(ancestor)?;
                } else if passed.insert(ancestor) {
                    waiting.extend(parents(ancestor).rev());
                }
                next = waiting.pop();
            }
        }
        ControlFlow::Continue(())
    }

    /// A version and its ancestors by first parents.
    pub fn line_to(&self, version: Version) -> Timeline<Version> {
        let mut stretches = Vec::new();
        let mut next = Some(version);
        // Without a cycle no stretch comes twice, so the bound only guards against a damaged log.
        for _ in 0..=self.irregulars.len() {
            let Some(last) = next else { break };
            let start = self.last_irregular(last);
            stretches.push(start.map_or(Version::FIRST, |it| it.version)..last.next());
            next = start.and_then(|it| it.parent);
        }
        Timeline::union_of(&mut stretches)
    }
}

fn version_before(version: Version) -> Option<Version> {
    Version::new(version.get() - 1)
}
