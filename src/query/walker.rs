//! Goes through the documents that may match, in key order, with each pattern's timeline in them.
//!
//! The indexes answer for whole segments at the start. Unindexed versions are scanned only when
//! their document comes up, so a caller that stops early saves the rest.

use std::ops::Range;
use std::sync::Arc;

use super::bounds;
use super::corpus::{Corpus, Part};
use super::lineage::Lineage;
use super::occurrences::Locators;
use super::plan::Plan;
use crate::log::TextCursor;
use crate::segment::Extent;
use crate::timeline::{Detail, Run, Slot, Timeline};
use crate::{Result, Version};

pub(super) struct Walker<'a> {
    pub corpus: &'a Corpus,
    pub plan: Arc<Plan>,
    pub parts: Vec<Part<'a>>,
    detail: Detail,
    cursors: Vec<Cursor<'a>>,
    pub texts: TextCursor,
    pub locators: Locators<'a>,
    pub document: Current<'a>,
}

/// The document that the walker is at.
#[derive(Default)]
pub(super) struct Current<'a> {
    pub key: &'a [u8],
    /// Its versions in the parts where it may match, by the part's index.
    pub extents: Vec<(usize, Extent)>,
    /// For each pattern.
    pub timelines: Vec<Timeline<Version>>,
    lineage: Option<Lineage<'a>>,
}

/// How far the walk has come in one part.
struct Cursor<'a> {
    /// For each pattern: its timeline, and the first run that is not behind us.
    timelines: Vec<(Timeline, usize)>,
    rest: Range<Slot>,
    next: Option<(&'a [u8], Extent)>,
}

impl<'a> Cursor<'a> {
    /// Moves to the first document from `from` on with an occurrence or a slot to scan.
    #[inline]
    fn advance(&mut self, part: &Part<'a>, plan: &Plan, from: usize) -> Result<()> {
        let mut slot = part.scanned(self.rest.clone()).first().map_or(self.rest.end, |it| it.slot);
        for ((timeline, at), leaf) in self.timelines.iter_mut().zip(&plan.leaves) {
            let runs = timeline.runs();
            while runs.get(*at).is_some_and(|run| run.end <= self.rest.start) {
                *at += 1;
            }
            if let Some(run) = runs.get(*at).filter(|_| leaf.contributes) {
                slot = slot.min(run.start.max(self.rest.start));
            }
        }
        self.next = None;
        if slot < self.rest.end {
            let extent = part.check(part.catalog.extent_of(slot, from))?;
            self.rest.start = extent.slots.end;
            self.next = Some((part.check(part.catalog.key(extent.index))?, extent));
        }
        Ok(())
    }
}

/// The runs that lie in an extent, over its version numbers.
#[inline]
fn runs_in<'t>(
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
    pub fn new(corpus: &'a Corpus, plan: Arc<Plan>, detail: Detail) -> Result<Walker<'a>> {
        Walker::start(corpus, plan, detail, true)
    }

    /// Also visits the documents that the filters rule out by key.
    pub fn unfiltered(corpus: &'a Corpus, plan: Arc<Plan>, detail: Detail) -> Result<Walker<'a>> {
        Walker::start(corpus, plan, detail, false)
    }

    fn start(
        corpus: &'a Corpus,
        plan: Arc<Plan>,
        detail: Detail,
        is_filtered: bool,
    ) -> Result<Walker<'a>> {
        let filters = if is_filtered { &plan.filters[..] } else { &[] };
        let parts = corpus.parts()?;
        let mut cursors = Vec::with_capacity(parts.len());
        for part in &parts {
            let rest = part.check(bounds::slots_allowed(filters, part.catalog))?;
            let mut timelines = Vec::with_capacity(plan.leaves.len());
            for leaf in &plan.leaves {
                let detail = if leaf.needs_counts {
                    Detail::Counts
                } else if leaf.contributes {
                    detail
                } else {
                    Detail::Presence
                };
                let segment = part.segment.filter(|_| !rest.is_empty());
                let timeline =
                    segment.map(|it| it.check(leaf.pattern.timeline(it, detail))).transpose()?;
                timelines.push((timeline.unwrap_or_default(), 0));
            }
            let mut cursor = Cursor { timelines, rest, next: None };
            cursor.advance(part, &plan, 0)?;
            cursors.push(cursor);
        }
        let document = Current {
            timelines: vec![Timeline::default(); plan.leaves.len()],
            ..Current::default()
        };
        Ok(Walker {
            corpus,
            plan,
            parts,
            detail,
            cursors,
            texts: TextCursor::default(),
            locators: Locators::default(),
            document,
        })
    }

    /// Moves to the next document that may match; `false` at the end.
    pub fn advance(&mut self) -> Result<bool> {
        let Some(key) = self.cursors.iter().filter_map(|it| Some(it.next.as_ref()?.0)).min() else {
            return Ok(false);
        };
        let document = &mut self.document;
        (document.key, document.lineage) = (key, None);
        document.extents.clear();
        document.timelines.iter_mut().for_each(Timeline::clear);
        for (index, (cursor, part)) in self.cursors.iter_mut().zip(&self.parts).enumerate() {
            let Some((_, extent)) = cursor.next.take_if(|next| next.0 == key) else { continue };
            let scanned = part.scanned(extent.slots.clone());
            let mut counts = vec![
                Timeline::default();
                if scanned.is_empty() { 0 } else { self.plan.leaves.len() }
            ];
            for slot in scanned {
                let text = self.corpus.scan(key, &extent, slot, &mut self.texts)?;
                for (leaf, counts) in self.plan.leaves.iter().zip(&mut counts) {
                    let detail = if leaf.needs_counts { Detail::Counts } else { self.detail };
                    counts
                        .push(slot.slot..Slot(slot.slot.0 + 1), leaf.pattern.count(&text, detail));
                }
            }
            for (leaf, (indexed, at)) in cursor.timelines.iter().enumerate() {
                let both = counts
                    .get(leaf)
                    .map(|counts| counts.combine(&indexed.cut(extent.slots.clone()), u64::max));
                let runs = both.as_ref().map_or(&indexed.runs()[*at..], Timeline::runs);
                runs_in(runs, &extent)
                    .for_each(|(versions, count)| document.timelines[leaf].push(versions, count));
            }
            cursor.advance(part, &self.plan, extent.index)?;
            document.extents.push((index, extent));
        }
        Ok(true)
    }

    /// The shape of the current document's whole history.
    pub fn lineage(&mut self) -> Result<&Lineage<'a>> {
        let Current { key, extents, lineage, .. } = &mut self.document;
        Ok(match lineage {
            Some(known) => known,
            unknown => {
                let holdings = super::holdings::Holdings::gather(&self.parts, key, extents)?;
                unknown.insert(Lineage::new(self.corpus, key, holdings)?)
            }
        })
    }

    /// The current document's head.
    pub fn head(&self) -> Result<Option<Version>> {
        Ok(self.corpus.view().known_document(self.document.key)?.head)
    }
}
