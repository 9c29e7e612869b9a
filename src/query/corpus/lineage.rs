//! One document's history across all parts: its shape, and where its versions and their times are.

use std::ops::{Range, RangeInclusive};
use std::sync::Arc;

use super::Corpus;
use super::holdings::{Holdings, missing_version};
use super::part::Part;
use crate::log;
use crate::query::graph::Shape;
use crate::segment::Extent;
use crate::succinct::partition_point;
use crate::timeline::{Slot, Timeline};
use crate::{Result, State, Timestamp, Version, VersionRange};

pub(crate) struct Lineage<'a> {
    pub(crate) extents: Vec<(Part<'a>, Extent)>,
    pub(crate) shape: Arc<Shape>,
}

impl<'a> Lineage<'a> {
    pub fn of(corpus: &'a Corpus, key: &[u8]) -> Result<Lineage<'a>> {
        Lineage::new(corpus, key, Holdings::of(corpus, key)?)
    }

    pub(crate) fn new(corpus: &'a Corpus, key: &[u8], holdings: Holdings<'a>) -> Result<Self> {
        let view = corpus.view();
        let read = || Ok(Shape::new(holdings.irregulars()?, &log::links::of_document(view, key)?));
        let shape =
            if log::links::any(view)? { corpus.shapes.get(key, read)? } else { Arc::new(read()?) };
        Ok(Lineage { extents: holdings.extents, shape })
    }

    /// These versions, and at least all those whose counts `changes` compares theirs with.
    pub(crate) fn with_predecessors(&self, versions: &Timeline<Version>) -> Timeline<Version> {
        let before = |version: Version| Version::new(version.get() - 1).unwrap_or(version);
        let runs = versions.runs().iter().map(|run| before(run.start)..run.end);
        let parents = self.shape.irregulars.iter().filter_map(|it| it.parent);
        let parents = parents.chain(self.shape.merges.iter().map(|it| it.1));
        Timeline::union_of(&mut runs.chain(parents.map(|it| it..it.next())).collect::<Vec<_>>())
    }

    /// The number after the last version.
    pub(crate) fn end(&self) -> Version {
        self.extents.last().map_or(Version::FIRST, |(_, extent)| extent.versions().end)
    }

    pub(crate) fn extent_of(&self, version: Version) -> Result<&(Part<'a>, Extent)> {
        let found = self.extents.partition_point(|(_, extent)| extent.versions().end <= version);
        self.extents.get(found).ok_or_else(missing_version)
    }

    pub(crate) fn time(&self, version: Version) -> Result<Timestamp> {
        let (part, extent) = self.extent_of(version)?;
        part.check(part.catalog.time(extent.slot(version)))
    }

    pub(crate) fn state(&self, version: Version) -> State {
        self.shape.state(version)
    }

    /// The first version of the stretch that ends at `version`, in which each follows the one before
    /// in parent and in time, within one part.
    pub(crate) fn stretch_start(&self, version: Version) -> Result<Version> {
        let first = self.extent_of(version)?.1.first;
        Ok(self.shape.last_irregular(version).map_or(first, |it| it.version.max(first)))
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
        let mut found = None;
        self.visit_line(head, |stretch| {
            let too_late = self.first_not(stretch.clone(), |made| made <= time)?;
            found = (too_late > stretch.start).then(|| too_late.previous());
            Ok(found.is_none())
        })?;
        Ok(found)
    }

    /// Visits the parts of some versions within which times never fall, the last first.
    fn visit_stretches(
        &self,
        versions: Range<Version>,
        mut visit: impl FnMut(Range<Version>) -> Result<()>,
    ) -> Result<()> {
        let mut end = versions.end;
        while end > versions.start {
            let start = self.stretch_start(end.previous())?.max(versions.start);
            visit(start..std::mem::replace(&mut end, start))?;
        }
        Ok(())
    }

    /// The earliest of some versions, by time and then by number.
    pub(crate) fn earliest(
        &self,
        among: &Timeline<Version>,
    ) -> Result<Option<(Timestamp, Version)>> {
        let mut earliest = None::<(Timestamp, Version)>;
        for run in among.runs() {
            self.visit_stretches(run.start..run.end, |stretch| {
                let own = (self.time(stretch.start)?, stretch.start);
                earliest = Some(earliest.map_or(own, |known| known.min(own)));
                Ok(())
            })?;
        }
        Ok(earliest)
    }

    /// The newest of some versions, by time and then by number.
    pub(crate) fn newest(&self, among: &[VersionRange]) -> Result<Option<Version>> {
        if self.shape.irregulars.is_empty() && self.extents.len() == 1 {
            return Ok(among.last().map(|range| range.last));
        }
        let mut newest = None;
        for range in among {
            self.visit_stretches(range.first..range.last.next(), |stretch| {
                let last = stretch.end.previous();
                newest = newest.max(Some((self.time(last)?, last)));
                Ok(())
            })?;
        }
        Ok(newest.map(|(_, version)| version))
    }

    /// Visits the stretches on the way from `head` to the root, for as long as `visit` asks for more.
    pub(crate) fn visit_line(
        &self,
        head: Version,
        mut visit: impl FnMut(Range<Version>) -> Result<bool>,
    ) -> Result<()> {
        let mut next = Some(head);
        // Without a cycle no stretch comes twice, so the bound only guards against a damaged log.
        for _ in 0..=self.shape.irregulars.len() + self.extents.len() {
            let Some(last) = next else { break };
            let start = self.stretch_start(last)?;
            next = if visit(start..last.next())? { self.shape.parent(start) } else { None };
        }
        Ok(())
    }

    pub(crate) fn made_in(&self, span: &RangeInclusive<Timestamp>) -> Result<Timeline<Version>> {
        let mut ranges = Vec::new();
        self.visit_stretches(Version::FIRST..self.end(), |stretch| {
            let from = self.first_not(stretch.clone(), |made| made < *span.start())?;
            ranges.push(from..self.first_not(stretch, |made| made <= *span.end())?);
            Ok(())
        })?;
        Ok(Timeline::union_of(&mut ranges))
    }
}
