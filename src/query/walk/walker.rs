//! Goes through the documents that may match, in key order, and gives the query's counts in each.

use std::sync::Arc;

use super::document::Document;
use super::frontier::{Frontier, Tiles};
use super::offsets::OffsetFinder;
use super::shares::Shares;
use super::{derive, evaluate, mask};
use crate::model::cancellation;
use crate::query::corpus::Corpus;
use crate::query::plan::{Node, Plan, Request, Scope};
use crate::timeline::{Detail, Timeline};
use crate::{Result, Version};

/// After each [`advance`](Walker::advance), a view takes the document's counts with one call of
/// [`counts`](Walker::counts), [`allowed_counts`](Walker::allowed_counts),
/// [`with_allowed_counts`](Walker::with_allowed_counts) or [`shares`](Walker::shares). They move the
/// timelines out of the document, so a second call would find none.
pub(crate) struct Walker<'a> {
    pub request: Request,
    pub cursors: Frontier<'a>,
    pub document: Document<'a>,
}

impl<'a> Walker<'a> {
    #[inline(always)]
    pub fn new(
        corpus: &'a Corpus,
        plan: Arc<Plan>,
        detail: Detail,
        scope: Scope,
    ) -> Result<Walker<'a>> {
        let request = Request { plan, detail, scope };
        let tiles = Tiles::needed_for(corpus, &request)?;
        Walker::over(corpus, tiles, request)
    }

    /// Walks the backlog and only these tiles.
    #[inline(always)]
    pub fn over(corpus: &'a Corpus, tiles: Tiles<'a>, request: Request) -> Result<Walker<'a>> {
        let cursors = Frontier::new(corpus, tiles, &request)?;
        Ok(Walker { request, cursors, document: Document::empty(corpus) })
    }

    #[inline]
    pub fn plan(&self) -> &Plan {
        &self.request.plan
    }

    /// Moves to the next document that may match; `false` at the end.
    pub fn advance(&mut self) -> Result<bool> {
        cancellation::check()?;
        let Walker { request, cursors, document } = self;
        document.holdings.clear();
        let next = cursors.advance(request, |id, holding| document.holdings.push((id, holding)))?;
        let Some(key) = next else { return Ok(false) };
        document.start(key, request.plan.leaves.len());
        derive::timelines(document, cursors, request)?;
        Ok(true)
    }

    /// The document's counts, before the outermost filters.
    #[inline(always)]
    pub fn counts(&mut self) -> Result<Timeline<Version>> {
        if let Node::Leaf(only) = self.plan().root {
            return Ok(std::mem::take(&mut self.document.timelines[only]));
        }
        Ok(self.unfiltered_shares()?.total().into_owned())
    }

    /// The document's counts in the versions that the filters allow.
    #[inline(always)]
    pub fn allowed_counts(&mut self) -> Result<Timeline<Version>> {
        let counts = self.counts()?;
        self.allowed(counts)
    }

    /// Lends the [allowed counts](Self::allowed_counts), and keeps their memory for the next
    /// document. For one pattern without filters, the walk then allocates nothing for a document.
    #[inline]
    pub fn with_allowed_counts<T>(
        &mut self,
        work: impl FnOnce(&Self, &Timeline<Version>) -> Result<T>,
    ) -> Result<T> {
        let counts = self.allowed_counts()?;
        let outcome = work(self, &counts);
        self.document.timelines[0] = counts;
        outcome
    }

    /// The allowed counts, split by pattern.
    pub fn shares(&mut self) -> Result<Shares> {
        let shares = self.unfiltered_shares()?;
        evaluate::filtered(shares, self.request.masks(), &self.document)
    }

    fn unfiltered_shares(&mut self) -> Result<Shares> {
        let plan = &self.request.plan;
        evaluate::shares(&plan.root, plan, &mut self.document, &mut self.cursors)
    }

    /// The part of a timeline of the document that the outermost filters allow.
    #[inline]
    pub fn allowed(&self, timeline: Timeline<Version>) -> Result<Timeline<Version>> {
        mask::apply(self.request.masks(), &self.document, timeline)
    }

    /// Locates the occurrences in the document's versions.
    pub fn offsets(&mut self) -> OffsetFinder<'_, 'a> {
        let Walker { request, cursors, document } = self;
        OffsetFinder { plan: &request.plan, document, cursors }
    }
}
