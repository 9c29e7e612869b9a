//! Goes through the documents that may match, in key order, with each pattern's timeline in them.

use std::ops::Range;
use std::sync::Arc;

use super::derive::Derived;
use super::frontier::{CursorId, Frontier, Tiles};
use crate::log::{Offset, Text, TextCursor};
use crate::model::cancellation;
use crate::query::corpus::{Corpus, Holdings, Lineage, for_tiles_of};
use crate::query::plan::{Plan, bounds};
use crate::segment::Extent;
use crate::timeline::{Detail, Run, Slot, Timeline};
use crate::{Result, Version};

/// Which versions' counts a view needs. The others are not scanned, and may count as 0.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Scope {
    /// Those that the filters allow.
    Allowed,
    AllowedAndHead,
    AllowedAndPredecessors,
    /// Also those of the documents that the filters rule out by key.
    Unfiltered,
}

pub(crate) struct Walker<'a> {
    pub corpus: &'a Corpus,
    pub plan: Arc<Plan>,
    pub detail: Detail,
    pub scope: Scope,
    pub cursors: Frontier<'a>,
    texts: TextCursor,
    pub document: Current<'a>,
}

/// The document that the walker is at.
#[derive(Default)]
pub(crate) struct Current<'a> {
    pub key: &'a [u8],
    /// Its versions in the parts where it may match, by first version. Extents overlap where a
    /// version is sliced, or its text came late.
    pub extents: Vec<(CursorId, Extent)>,
    /// The versions that no index has the counts of, in order.
    pub derived: Vec<Derived>,
    /// For each pattern.
    pub timelines: Vec<Timeline<Version>>,
    /// For some patterns, all offsets in the patched version that was located last.
    pub located: Vec<(usize, Version, Vec<u32>)>,
    lineage: Option<Lineage<'a>>,
}

impl Current<'_> {
    pub fn has_overlaps(&self) -> bool {
        self.extents.windows(2).any(|pair| pair[1].1.first < pair[0].1.versions().end)
    }

    pub fn derived(&self, version: Version) -> Option<Derived> {
        let found = self.derived.binary_search_by_key(&version, |it| it.version);
        found.ok().map(|at| self.derived[at])
    }
}

/// The runs that lie in an extent, over its version numbers.
#[inline]
pub(crate) fn runs_in<'t>(
    runs: &'t [Run<Slot>],
    extent: &'t Extent,
) -> impl Iterator<Item = (Range<Version>, u64)> + 't {
    let Range { start, end } = extent.slots;
    let inside =
        runs.iter().skip_while(move |run| run.end <= start).take_while(move |run| run.start < end);
    inside.map(move |run| {
        (extent.version(run.start.max(start))..extent.version(run.end.min(end)), run.count)
    })
}

impl<'a> Walker<'a> {
    #[inline(always)]
    pub fn new(
        corpus: &'a Corpus,
        plan: Arc<Plan>,
        detail: Detail,
        scope: Scope,
    ) -> Result<Walker<'a>> {
        let segments = corpus.segments();
        let mut tiles = Tiles::Listed(segments.by_first_key());
        if scope != Scope::Unfiltered && !plan.filters.is_empty() {
            if let Some(key) = bounds::only_key(&plan.filters) {
                let mut own = Vec::new();
                for_tiles_of(corpus, key, |tile| {
                    own.push(tile);
                    Ok(())
                })?;
                own.sort_by_key(|&tile| segments.tile(tile).start());
                tiles = Tiles::Chosen(Box::new(own.into_iter()));
            }
            let plan = Arc::clone(&plan);
            tiles = Tiles::Chosen(Box::new(tiles.filter(move |&tile| {
                bounds::allows_keys_of(&plan.filters, segments.tile(tile))
                    && (scope != Scope::Allowed
                        || bounds::allows_times_of(&plan.filters, segments, tile))
            })));
        }
        Walker::over(corpus, tiles, plan, detail, scope)
    }

    /// Walks the backlog and only these tiles.
    #[inline(always)]
    pub fn over(
        corpus: &'a Corpus,
        tiles: Tiles<'a>,
        plan: Arc<Plan>,
        detail: Detail,
        scope: Scope,
    ) -> Result<Walker<'a>> {
        let filters = if scope == Scope::Unfiltered { &[] } else { &plan.filters[..] };
        let cursors = Frontier::new(corpus, tiles, (&plan, filters), detail)?;
        let (texts, document) = Default::default();
        Ok(Walker { corpus, plan, detail, scope, cursors, texts, document })
    }

    /// Moves to the next document that may match; `false` at the end.
    pub fn advance(&mut self) -> Result<bool> {
        cancellation::check()?;
        let Walker { plan, document, cursors, .. } = self;
        let filters = if self.scope == Scope::Unfiltered { &[] } else { &plan.filters[..] };
        document.extents.clear();
        let next =
            cursors.advance((plan, filters), |id, extent| document.extents.push((id, extent)))?;
        let Some(key) = next else { return Ok(false) };
        (document.key, document.lineage) = (key, None);
        if document.timelines.is_empty() {
            document.timelines.resize_with(plan.leaves.len(), Timeline::default);
        }
        document.derived.clear();
        document.located.clear();
        document.extents.sort_unstable_by_key(|(_, extent)| extent.first);

        if document.has_overlaps()
            || !document.extents.iter().all(|(id, it)| cursors[*id].is_plain(it))
        {
            return self.derive_timelines().map(|()| true);
        }
        for (leaf, timeline) in document.timelines.iter_mut().enumerate() {
            timeline.clear();
            for (id, extent) in &document.extents {
                runs_in(cursors[*id].searches[leaf].runs_ahead(), extent)
                    .for_each(|(versions, count)| timeline.push(versions, count));
            }
        }
        Ok(true)
    }

    /// Makes a document the current one, whether or not it matches, so that filters can be asked about it.
    pub fn look_at(&mut self, key: &[u8]) -> Result<()> {
        cancellation::check()?;
        let lineage = Lineage::of(self.corpus, key)?;
        let (part, extent) = lineage.extent_of(Version::FIRST)?;
        self.document.key = part.check(part.catalog.key(extent.index))?;
        self.document.lineage = Some(lineage);
        Ok(())
    }

    /// The text of a version of the current document that has one.
    pub fn scan(&mut self, version: Version, record: Option<Offset>) -> Result<Text> {
        self.corpus.scan(self.document.key, version, record, &mut self.texts)
    }

    /// The shape of the current document's whole history.
    pub fn lineage(&mut self) -> Result<&Lineage<'a>> {
        let Current { key, extents, lineage, .. } = &mut self.document;
        Ok(match lineage {
            Some(known) => known,
            unknown => {
                let held = extents.iter().map(|(id, extent)| (self.cursors[*id].part, extent));
                let known = |part| held.clone().find(|it| it.0.id == part);
                let holdings = Holdings::gather(self.corpus, key, known)?;
                unknown.insert(Lineage::new(self.corpus, key, holdings)?)
            }
        })
    }

    /// The current document's head.
    pub fn head(&self) -> Result<Option<Version>> {
        Ok(self.corpus.view().known_document(self.document.key)?.head)
    }
}
