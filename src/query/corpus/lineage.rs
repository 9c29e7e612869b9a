//! One document's history across all parts: its shape, and where its versions and their times are.
//!
//! A *stretch* is a range of versions in one part, each of which has the one before as its parent
//! and is no older than that. Times can be found in it by binary search, so everything here costs
//! the stretches and not the versions.

use std::ops::{ControlFlow, Range, RangeInclusive};
use std::sync::Arc;

use super::Corpus;
use super::holdings::{Holding, Holdings};
use crate::log;
use crate::query::graph::{Shape, Tree};
use crate::succinct::partition_point;
use crate::timeline::{Slot, Timeline};
use crate::{Result, State, Timestamp, Version, VersionRange};

pub(crate) struct Lineage<'a> {
    corpus: &'a Corpus,
    /// Each version once, in order.
    pub holdings: Vec<Holding<'a>>,
    pub shape: Arc<Shape>,
}

impl<'a> Lineage<'a> {
    pub fn of(corpus: &'a Corpus, key: &[u8]) -> Result<Lineage<'a>> {
        Lineage::new(corpus, key, Holdings::of(corpus, key)?)
    }

    pub fn new(corpus: &'a Corpus, key: &[u8], holdings: Holdings<'a>) -> Result<Lineage<'a>> {
        let view = corpus.view();
        let read = || Ok(Shape::new(holdings.irregulars()?, &log::links::of_document(view, key)?));
        // Without links, a shape is too cheap to be worth caching.
        let shape =
            if log::links::any(view)? { corpus.shapes.get(key, read)? } else { Arc::new(read()?) };
        Ok(Lineage { corpus, holdings: holdings.0, shape })
    }

    /// Adds to some versions every version that may be a parent of one of them, and a few more.
    pub fn with_predecessors(&self, versions: &Timeline<Version>) -> Timeline<Version> {
        let before = |version: Version| Version::new(version.get() - 1).unwrap_or(version);
        let widened = versions.runs().iter().map(|run| before(run.start)..run.end);
        let first_parents = self.shape.irregulars.iter().filter_map(|irregular| irregular.parent);
        let merged_parents = self.shape.merges.iter().map(|&(_, parent)| parent);
        let parents = first_parents.chain(merged_parents).map(|parent| parent..parent.next());
        Timeline::union_of(&mut widened.chain(parents).collect::<Vec<_>>())
    }

    /// The number after the last version.
    pub fn end(&self) -> Version {
        self.holdings.last().map_or(Version::FIRST, |last| last.extent.versions().end)
    }

    /// The tree that first parents make of the versions.
    pub fn tree(&self) -> Tree {
        Tree::new(&self.shape, self.end())
    }

    /// Where a version is held. The log must have that version.
    pub fn holding_of(&self, version: Version) -> Result<&Holding<'a>> {
        let index = self.holdings.partition_point(|held| held.extent.versions().end <= version);
        self.holdings.get(index).ok_or_else(|| {
            self.corpus.damaged_index(format!("its index lacks version {version} of a document"))
        })
    }

    pub fn time(&self, version: Version) -> Result<Timestamp> {
        let Holding { part, extent } = self.holding_of(version)?;
        part.check(part.catalog.time(extent.slot(version)))
    }

    pub fn state(&self, version: Version) -> State {
        self.shape.state(version)
    }

    /// The first version of the longest stretch that ends at `version`.
    pub fn stretch_start(&self, version: Version) -> Result<Version> {
        let first = self.holding_of(version)?.extent.first;
        Ok(self.shape.last_irregular(version).map_or(first, |it| it.version.max(first)))
    }

    /// The first version of a stretch whose time is not early, or else the stretch's end.
    pub fn partition_by_time(
        &self,
        stretch: Range<Version>,
        is_early: impl Fn(Timestamp) -> bool,
    ) -> Result<Version> {
        let Holding { part, extent } = self.holding_of(stretch.start)?;
        let slots = extent.slot(stretch.start).index()..extent.slot(stretch.end).index();
        let slot =
            partition_point(slots, |slot| Ok(is_early(part.catalog.time(Slot(slot as u32))?)));
        Ok(extent.version(Slot(part.check(slot)? as u32)))
    }

    /// The nearest version on the way from `head` to the root whose time is at most `time`.
    pub fn as_of(&self, head: Version, time: Timestamp) -> Result<Option<Version>> {
        self.visit_line(head, |stretch| {
            let too_late = self.partition_by_time(stretch.clone(), |made| made <= time)?;
            Ok(if too_late > stretch.start {
                ControlFlow::Break(too_late.previous())
            } else {
                ControlFlow::Continue(())
            })
        })
    }

    /// Cuts a range of versions into stretches, and visits those from the last to the first.
    pub fn visit_stretches(
        &self,
        versions: Range<Version>,
        mut visit: impl FnMut(Range<Version>) -> Result<()>,
    ) -> Result<()> {
        let mut end = versions.end;
        while end > versions.start {
            let start = self.stretch_start(end.previous())?.max(versions.start);
            visit(start..end)?;
            end = start;
        }
        Ok(())
    }

    /// The earliest of some versions, by time and then by number.
    pub fn earliest(&self, among: &Timeline<Version>) -> Result<Option<(Timestamp, Version)>> {
        let mut earliest = None;
        for run in among.runs() {
            self.visit_stretches(run.start..run.end, |stretch| {
                let candidate = (self.time(stretch.start)?, stretch.start);
                if earliest.is_none_or(|known| candidate < known) {
                    earliest = Some(candidate);
                }
                Ok(())
            })?;
        }
        Ok(earliest)
    }

    /// The newest of some versions, by time and then by number.
    pub fn newest(&self, among: &[VersionRange]) -> Result<Option<Version>> {
        let is_one_stretch = self.shape.irregulars.is_empty() && self.holdings.len() == 1;
        if is_one_stretch {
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

    /// Visits the stretches on the way from `head` to the root by first parents, until `visit`
    /// breaks with a value.
    pub fn visit_line<T>(
        &self,
        head: Version,
        mut visit: impl FnMut(Range<Version>) -> Result<ControlFlow<T>>,
    ) -> Result<Option<T>> {
        let mut next = Some(head);
        // Without a cycle no stretch comes twice, so the bound only guards against a damaged log.
        for _ in 0..=self.shape.irregulars.len() + self.holdings.len() {
            let Some(last) = next else { break };
            let start = self.stretch_start(last)?;
            if let ControlFlow::Break(found) = visit(start..last.next())? {
                return Ok(Some(found));
            }
            next = self.shape.parent(start);
        }
        Ok(None)
    }

    /// The versions whose times lie in a span.
    pub fn made_in(&self, span: &RangeInclusive<Timestamp>) -> Result<Timeline<Version>> {
        let mut ranges = Vec::new();
        self.visit_stretches(Version::FIRST..self.end(), |stretch| {
            let start = self.partition_by_time(stretch.clone(), |made| made < *span.start())?;
            let end = self.partition_by_time(stretch, |made| made <= *span.end())?;
            ranges.push(start..end);
            Ok(())
        })?;
        Ok(Timeline::union_of(&mut ranges))
    }
}
