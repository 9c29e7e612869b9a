//! The shape of one document's history: parents, states and times, across all parts.
//!
//! Most versions simply follow the one before. Only the others are listed, so every walk here costs
//! the branches and not the versions.

use std::ops::{Range, RangeInclusive};

use super::corpus::Corpus;
use super::holdings::Holdings;
use super::part::Part;
use crate::segment::{Extent, Irregular};
use crate::succinct::partition_point;
use crate::timeline::{Slot, Timeline};
use crate::{Error, Result, State, Timestamp, Version};

pub(crate) struct Lineage<'a> {
    pub(super) extents: Vec<(Part<'a>, Extent)>,
    pub(super) irregulars: Vec<Irregular>,
}

/// Consecutive versions, each the parent of the next.
pub(super) struct Branch {
    pub versions: Range<Version>,
    pub parent: Option<Version>,
}

impl<'a> Lineage<'a> {
    pub fn of(corpus: &'a Corpus, key: &[u8]) -> Result<Lineage<'a>> {
        Lineage::new(corpus, key, Holdings::of(corpus, key)?)
    }

    pub(super) fn new(_: &'a Corpus, _key: &[u8], holdings: Holdings<'a>) -> Result<Lineage<'a>> {
        let Holdings { extents, irregulars } = holdings;
        Ok(Lineage { extents, irregulars })
    }

    /// These versions, and at least all those whose counts `changes` compares theirs with.
    pub(super) fn with_predecessors(&self, versions: &Timeline<Version>) -> Timeline<Version> {
        let before = |version: Version| Version::new(version.get() - 1).unwrap_or(version);
        let runs = versions.runs().iter().map(|run| before(run.start)..run.end);
        let parents = self.irregulars.iter().filter_map(|it| it.parent);
        Timeline::union_of(&mut runs.chain(parents.map(|it| it..it.next())).collect::<Vec<_>>())
    }

    /// The number after the last version.
    pub(super) fn end(&self) -> Version {
        self.extents.last().map_or(Version::FIRST, |(_, extent)| extent.versions().end)
    }

    pub(super) fn extent_of(&self, version: Version) -> Result<&(Part<'a>, Extent)> {
        let found = self.extents.iter().find(|(_, extent)| version < extent.versions().end);
        found.ok_or_else(|| {
            Error::invalid("the segments lack a version that the log has; run `annals verify`")
        })
    }

    pub(super) fn time(&self, version: Version) -> Result<Timestamp> {
        let (part, extent) = self.extent_of(version)?;
        part.check(part.catalog.time(extent.slot(version)))
    }

    fn irregular(&self, version: Version) -> Option<&Irregular> {
        let found = self.irregulars.binary_search_by_key(&version, |it| it.version);
        found.ok().map(|index| &self.irregulars[index])
    }

    pub(super) fn state(&self, version: Version) -> State {
        self.irregular(version).map_or(State::Present, |it| it.state)
    }

    pub(super) fn parent(&self, version: Version) -> Option<Version> {
        self.irregular(version).map_or_else(|| Version::new(version.get() - 1), |it| it.parent)
    }

    /// The first version of the stretch that ends at `version`, in which each follows the one before
    /// in parent and in time, within one part.
    pub(super) fn stretch_start(&self, version: Version) -> Result<Version> {
        let earlier =
            &self.irregulars[..self.irregulars.partition_point(|it| it.version <= version)];
        let first = self.extent_of(version)?.1.first;
        Ok(earlier.last().map_or(first, |it| it.version.max(first)))
    }

    /// The first version of a stretch whose time fails `is_early`.
    fn first_not(
        &self,
        stretch: Range<Version>,
        is_early: impl Fn(Timestamp) -> bool,
    ) -> Result<Version> {
        let (part, extent) = self.extent_of(stretch.start)?;
        let slots = extent.slot(stretch.start).index()..extent.slot(stretch.end).index();
        let slot =
            partition_point(slots, |slot| Ok(is_early(part.catalog.time(Slot(slot as u32))?)));
        Ok(extent.version(Slot(part.check(slot)? as u32)))
    }

    /// The nearest version on the way from `head` to the root whose time is at most `time`.
    pub fn as_of(&self, head: Version, time: Timestamp) -> Result<Option<Version>> {
        let mut next = Some(head);
        while let Some(last) = next {
            let start = self.stretch_start(last)?;
            let too_late = self.first_not(start..last.next(), |made| made <= time)?;
            if too_late > start {
                return Ok(Some(too_late.previous()));
            }
            next = self.parent(start);
        }
        Ok(None)
    }

    pub(super) fn made_in(&self, span: &RangeInclusive<Timestamp>) -> Result<Timeline<Version>> {
        let (mut ranges, mut end) = (Vec::new(), self.end());
        while end > Version::FIRST {
            let start = self.stretch_start(end.previous())?;
            let from = self.first_not(start..end, |made| made < *span.start())?;
            ranges.push(from..self.first_not(start..end, |made| made <= *span.end())?);
            end = start;
        }
        Ok(Timeline::union_of(&mut ranges))
    }

    /// All versions in order, cut wherever one's parent is not the one before.
    pub(super) fn branches(&self) -> Vec<Branch> {
        let mut branches = vec![Branch { versions: Version::FIRST..self.end(), parent: None }];
        for &Irregular { version, parent, .. } in &self.irregulars {
            if parent.map_or(Version::FIRST, Version::next) != version {
                branches.last_mut().into_iter().for_each(|last| last.versions.end = version);
                branches.push(Branch { versions: version..self.end(), parent });
            }
        }
        branches
    }

    /// A version and its descendants.
    pub(super) fn subtree(&self, root: Version) -> Timeline<Version> {
        let mut subtree = Timeline::default();
        for Branch { versions, parent } in self.branches() {
            if versions.contains(&root) {
                subtree.push(root..versions.end, 1);
            } else if parent.is_some_and(|parent| subtree.count_at(parent) > 0) {
                subtree.push(versions, 1);
            }
        }
        subtree
    }
}
