//! [`Matches`]: one method for each view of a query's answer.

use std::fmt;
use std::ops::{Range, RangeInclusive};
use std::sync::Arc;
use std::time::Instant;

use super::changes::{self, Compare};
use super::context::{self, Around};
use super::followed::FollowedChanges;
use super::gone::Gone;
use super::ranking::{self, Keep};
use super::trees::{self, Ends};
use super::{counting, lines, occurrences, snippet, trend};
use crate::index::Index;
use crate::log::Renames;
use crate::query::corpus::{Corpus, resume};
use crate::query::plan::{Plan, Scope};
#[cfg(feature = "diff")]
use crate::query::read::Diff;
use crate::query::spec::{
    Bm25Statistics, Change, Counts, DocumentMatch, Frequencies, LineInContext, LineMatch,
    Occurrence, Query, Ranked, Ranking, RootsMatch, Snippet, TrendPoint,
};
use crate::query::walk::Walker;
use crate::timeline::{Detail, Timeline};
use crate::{Cancellation, Period, Result, Rows, Timestamp, Version};

/// A checked query on one snapshot. Each method answers it in one way, and does only the work that
/// this needs. Rows come in order of key, then version, then offset.
///
/// Costs are for indexed versions; the others are scanned. Every method first pays for the search,
/// which follows the pattern's length and its occurrences in the *distinct* text.
#[derive(Clone)]
pub struct Matches<'a> {
    corpus: &'a Corpus,
    plan: Arc<Plan>,
    /// The query, if it follows renames. That takes further searches, with other filters.
    followed: Option<Arc<Query>>,
    cancellation: Option<Cancellation>,
}

impl<'a> Matches<'a> {
    pub(crate) fn new(corpus: &'a Corpus, query: &Query) -> Result<Matches<'a>> {
        let followed = query.follows_renames().then(|| Arc::new(query.clone()));
        Ok(Matches { corpus, plan: Arc::new(Plan::new(query)?), followed, cancellation: None })
    }

    /// Makes every view end with an error once the cancellation is cancelled or past its deadline.
    /// The indexes check it every few microseconds. A version that has to be scanned is scanned to its end.
    #[must_use]
    pub fn cancel_on(self, cancellation: &Cancellation) -> Matches<'a> {
        Matches { cancellation: Some(cancellation.clone()), ..self }
    }

    /// Makes every view end with [`Error::TimedOut`](crate::Error::TimedOut) at this moment.
    #[must_use]
    pub fn deadline(self, deadline: Instant) -> Matches<'a> {
        Matches {
            cancellation: Some(self.cancellation.unwrap_or_default().deadline(deadline)),
            ..self
        }
    }

    /// A view that is worked out all at once.
    fn all_at_once<T>(&self, attempt: impl FnMut() -> Result<T>) -> Result<T> {
        resume::answer(self.cancellation.as_ref(), attempt)
    }

    fn renames(&self) -> Result<Renames<'a>> {
        resume::answer(self.cancellation.as_ref(), || Renames::open(self.corpus.view()))
    }

    #[inline(always)]
    fn walker(&self, detail: Detail, scope: Scope) -> Result<Walker<'a>> {
        Walker::new(self.corpus, Arc::clone(&self.plan), detail, scope)
    }

    /// The rows that `rows_of` makes of each document that may match.
    fn per_document<T: 'a, I>(
        &self,
        detail: Detail,
        scope: Scope,
        rows_of: impl Fn(&mut Walker<'a>) -> Result<I> + Clone + Send + 'a,
    ) -> Result<Rows<'a, T>>
    where
        I: IntoIterator<Item = T, IntoIter: Send + 'a>,
    {
        let matches = self.clone();
        resume::rows(
            self.cancellation.clone(),
            #[inline(always)]
            move || {
                let mut walker = matches.walker(detail, scope)?;
                let mut rows: Option<I::IntoIter> = None;
                let rows_of = rows_of.clone();
                Ok(move || {
                    loop {
                        if let Some(row) = rows.as_mut().and_then(Iterator::next) {
                            return Ok(Some(row));
                        }
                        if !walker.advance()? {
                            return Ok(None);
                        }
                        rows = Some(rows_of(&mut walker)?.into_iter());
                    }
                })
            },
        )
    }

    /// At most one row for each document with a match, from its filtered timeline.
    fn per_match<T: Send + 'a>(
        &self,
        detail: Detail,
        row_of: impl Fn(&Walker<'a>, &Timeline<Version>) -> Result<Option<T>> + Copy + Send + 'a,
    ) -> Result<Rows<'a, T>> {
        self.per_document(detail, Scope::Allowed, move |walker| {
            walker.with_allowed_counts(|walker, counts| {
                if counts.is_empty() { Ok(None) } else { row_of(walker, counts) }
            })
        })
    }

    /// For each document with a match, its first or its last matching version.
    fn one_end(&self, choose: fn(Ends) -> Version) -> Result<Rows<'a, DocumentMatch>> {
        self.per_match(Detail::Presence, move |walker, counts| {
            let Some(ends) = trees::ends(&walker.document, counts)? else { return Ok(None) };
            let ranges = vec![choose(ends).into()];
            Ok(Some(DocumentMatch { key: walker.document.key.to_vec(), ranges }))
        })
    }

    /// For each document with a match, the versions that `choose` picks, if it picks any.
    fn roots(
        &self,
        choose: impl Fn(&Walker<'a>, &Timeline<Version>) -> Result<Vec<Version>> + Copy + Send + 'a,
    ) -> Result<Rows<'a, RootsMatch>> {
        self.per_match(Detail::Presence, move |walker, counts| {
            let roots = choose(walker, counts)?;
            Ok((!roots.is_empty()).then(|| RootsMatch { key: walker.document.key.to_vec(), roots }))
        })
    }

    /// The matching versions of each document, as ranges. Costs the ranges, not the versions.
    pub fn documents(&self) -> Result<Rows<'a, DocumentMatch>> {
        self.per_match(Detail::Presence, |walker, counts| {
            Ok(Some(DocumentMatch { key: walker.document.key.to_vec(), ranges: counts.ranges() }))
        })
    }

    /// Each document's matching version with the lowest number.
    ///
    /// Where a first parent has a higher number than its child, numbers do not tell what came first.
    /// There the head's line comes before side branches, and versions go by their depth.
    pub fn first(&self) -> Result<Rows<'a, DocumentMatch>> {
        self.one_end(|ends| ends.first)
    }

    /// Each document's last matching version, in the order of [`first`](Self::first).
    pub fn last(&self) -> Result<Rows<'a, DocumentMatch>> {
        self.one_end(|ends| ends.last)
    }

    /// Like [`documents`](Self::documents), for those whose head is deleted, or has text and does
    /// not match. Filters choose the earlier matches, and do not hide the head.
    ///
    /// A document that was renamed is not gone while its head under the new key matches.
    pub fn gone(&self) -> Result<Rows<'a, DocumentMatch>> {
        let gone = Gone::new(self.renames()?);
        self.per_document(Detail::Presence, Scope::AllowedAndHead, move |walker| gone.row(walker))
    }

    /// The roots of the maximal subtrees of versions that match throughout. Costs the ranges and
    /// the document's branches.
    pub fn subtrees(&self) -> Result<Rows<'a, RootsMatch>> {
        self.roots(trees::full_subtrees)
    }

    /// The versions at this depth, where a root's is 0, that have a match at or below them.
    pub fn at_depth(&self, depth: u64) -> Result<Rows<'a, RootsMatch>> {
        self.roots(move |walker, counts| {
            Ok(trees::at_depth(walker.document.lineage()?, counts, depth))
        })
    }

    /// The matching versions of each document with their counts. Costs the changes of the count.
    pub fn frequencies(&self) -> Result<Rows<'a, Frequencies>> {
        self.per_match(Detail::Counts, |walker, counts| {
            let runs = counts.runs().iter().map(|run| (run.versions(), run.count)).collect();
            Ok(Some(Frequencies { key: walker.document.key.to_vec(), runs }))
        })
    }

    /// How many occurrences, versions and documents match. Costs the changes of the count.
    pub fn counts(&self) -> Result<Counts> {
        self.all_at_once(|| counting::counts(self.walker(Detail::Counts, Scope::Allowed)?))
    }

    /// How many occurrences there are. For one literal without filters this lists nothing in the
    /// segments that no recent edit refers to, and its cost there does not grow with the answer.
    pub fn occurrence_count(&self) -> Result<u64> {
        self.all_at_once(|| {
            counting::total(self.corpus, &self.plan, <dyn Index>::total, |all| all.occurrences)
        })
    }

    /// How many versions match. For one literal without filters, an index of the kind
    /// [`Runs`](crate::IndexKind::Runs) counts them without listing them.
    pub fn version_count(&self) -> Result<u64> {
        self.all_at_once(|| {
            counting::total(self.corpus, &self.plan, <dyn Index>::versions, |all| all.versions)
        })
    }

    /// The versions whose count differs from that of every parent, like `git log -S`. Filters choose
    /// the rows and do not change `before`. Costs the rows and the document's branches.
    ///
    /// [Following renames](Query::follow_renames) also costs the versions of the renamed documents.
    pub fn changes(&self) -> Result<Rows<'a, Change>> {
        self.changes_by(Compare::Counts)
    }

    /// Like [`changes`](Self::changes), and also the versions in which a matching line was edited or
    /// moved while the count stayed, like `git log -G`. Costs a read of every matching version.
    pub fn line_changes(&self) -> Result<Rows<'a, Change>> {
        self.changes_by(Compare::Lines)
    }

    fn changes_by(&self, compare: Compare) -> Result<Rows<'a, Change>> {
        let Some(query) = self.followed.clone() else {
            let renames = self.renames()?;
            return self.per_document(
                Detail::Counts,
                Scope::AllowedAndPredecessors,
                move |walker| changes::rows(walker, &renames, compare),
            );
        };
        let matches = self.clone();
        resume::rows(self.cancellation.clone(), move || {
            let mut rows = FollowedChanges::new(matches.corpus, &query, &matches.plan, compare)?;
            Ok(move || rows.next_row())
        })
    }

    /// Every occurrence. Costs the rows, one pass over the blocks of each document's first matching
    /// version, and the edits after it.
    pub fn occurrences(&self) -> Result<Rows<'a, Occurrence>> {
        let matches = self.clone();
        resume::rows(self.cancellation.clone(), move || {
            let mut all =
                occurrences::Occurrences::new(matches.walker(Detail::Presence, Scope::Allowed)?);
            Ok(move || all.next_row())
        })
    }

    /// The distinct lines in which occurrences start. Within a document they come by first version,
    /// and lines with the same first version in no fixed order. Costs one read for each row.
    pub fn lines(&self) -> Result<Rows<'a, LineMatch>> {
        self.per_document(Detail::Presence, Scope::Allowed, |walker| {
            Ok(lines::find(walker)?.into_iter().map(|found| found.row))
        })
    }

    /// Like [`lines`](Self::lines), each with its number and with so many lines before and after it,
    /// in the newest version that has it. Lines with the same first version go by that newest version
    /// and their number. Costs a pass over that version's groups of lines, up to the line.
    ///
    /// With [`Query::latest`] or [`Query::at`] there is one version to a document, and each of its
    /// matching lines has a row, equal ones too, as with `grep -n`.
    pub fn lines_in_context(&self, before: usize, after: usize) -> Result<Rows<'a, LineInContext>> {
        self.per_document(Detail::Presence, Scope::Allowed, move |walker| {
            context::lines(walker, Around { before, after })
        })
    }

    /// For each document, up to `width` bytes of the line around an occurrence, with highlights: what
    /// a list of search results shows. Costs one pass over a version's blocks for each row.
    pub fn snippets(&self, width: usize) -> Result<Rows<'a, Snippet>> {
        self.per_document(Detail::Presence, Scope::Allowed, move |walker| {
            snippet::row(walker, width)
        })
    }

    /// For each period from the store's earliest version to its latest, how much matches
    /// [as of](Query::at) its last moment. Costs the changes of the count, and the periods.
    ///
    /// [`since`](Query::since) and [`until`](Query::until) only choose the periods, and change no
    /// count. A version that is dated before its ancestors counts from their time on.
    pub fn trend(&self, period: Period) -> Result<Vec<TrendPoint>> {
        match self.all_at_once(|| self.corpus.time_span())? {
            Some(span) => self.trend_between(period, span),
            None => Ok(Vec::new()),
        }
    }

    /// The same for the periods that overlap a span of time, so that several stores' points add up.
    pub fn trend_between(
        &self,
        period: Period,
        span: RangeInclusive<Timestamp>,
    ) -> Result<Vec<TrendPoint>> {
        let walker = || self.walker(Detail::Counts, Scope::AllowedAtAnyTime);
        self.all_at_once(|| trend::points(walker()?, period, span.clone()))
    }

    /// What [`Ranking::Bm25`] takes from this store. Costs a listing without the filters.
    pub fn bm25_statistics(&self) -> Result<Bm25Statistics> {
        self.all_at_once(|| ranking::statistics(self.corpus, &self.plan))
    }

    /// The `k` best versions, best first. Ties go by key, then version. Costs the changes of the
    /// count.
    pub fn top(&self, k: usize, ranking: &Ranking) -> Result<Vec<Ranked>> {
        self.all_at_once(|| ranking::top(self.corpus, &self.plan, k, ranking, Keep::AnyVersions))
    }

    /// Like [`top`](Self::top), with only the best version of each document.
    pub fn top_per_document(&self, k: usize, ranking: &Ranking) -> Result<Vec<Ranked>> {
        self.all_at_once(|| {
            ranking::top(self.corpus, &self.plan, k, ranking, Keep::BestOfEachDocument)
        })
    }

    /// Where the query's patterns occur in a text such as a line, for showing it. The ranges are in
    /// order, and those that touch are joined.
    pub fn highlights(&self, text: &[u8]) -> Vec<Range<usize>> {
        self.plan.highlights(text)
    }

    /// The parts of a line that ripgrep's `-o` would print: each occurrence on its own, from left to
    /// right, without those that overlap an earlier one.
    pub fn matching_parts(&self, line: &[u8]) -> Vec<Range<usize>> {
        self.plan.matching_parts(line)
    }
}

#[cfg(feature = "diff")]
impl Diff {
    /// Keeps only the hunks in which an edit touches an occurrence of the query's patterns, before or
    /// after. If none does, as with a pattern that matches no bytes, all are kept.
    #[must_use]
    pub fn touching(mut self, matches: &Matches) -> Diff {
        self.keep_hunks_touching(|text| matches.highlights(text));
        self
    }
}

impl fmt::Debug for Matches<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Matches").finish_non_exhaustive()
    }
}
