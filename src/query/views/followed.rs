//! Changes through renames, where a version's count is compared with its parents' under any key.
//!
//! A search costs the pattern's occurrences in a segment, however few documents it is about. So the
//! counts of all documents that renames join come from one search, and not from one for each.

use std::collections::{BTreeSet, VecDeque};
use std::sync::Arc;

use foldhash::{HashMap, HashSet};

use super::changes::{self, Compare};
use super::line_changes::LineComparer;
use super::selection;
use crate::log::Renames;
use crate::model::cancellation;
use crate::query::corpus::{Corpus, Lineage};
use crate::query::graph::{Ancestry, CountChange, VersionId, head_line, history};
use crate::query::plan::{Plan, Scope, bounds};
use crate::query::spec::{Change, Filter, Follow, Query};
use crate::query::walk::Walker;
use crate::timeline::{Detail, Timeline};
use crate::{Rename, Result, State, Version, VersionRange};

/// For up to so many keys, a search for each is quicker, as it opens only the segments that have it.
const FEW_KEYS: usize = 4;

type Keys = Arc<HashSet<Vec<u8>>>;

/// The rows of a query that follows renames.
pub(super) struct FollowedChanges<'a> {
    /// Those of the documents that renames join.
    renamed: VecDeque<Change>,
    /// `None` if the query is about one document, and after the last row of the others.
    others: Option<OtherDocuments<'a>>,
}

/// Gives the rows of the documents that no rename concerns.
struct OtherDocuments<'a> {
    walker: Walker<'a>,
    links: Renames<'a>,
    compare: Compare,
    renamed_keys: Keys,
    rows: VecDeque<Change>,
}

impl OtherDocuments<'_> {
    fn peek(&mut self) -> Result<Option<&Change>> {
        while self.rows.is_empty() && self.walker.advance()? {
            if !self.renamed_keys.contains(self.walker.document.key) {
                self.rows = changes::rows(&mut self.walker, &self.links, self.compare)?.into();
            }
        }
        Ok(self.rows.front())
    }
}

impl<'a> FollowedChanges<'a> {
    /// `plan` is that of `query`.
    pub fn new(
        corpus: &'a Corpus,
        query: &Query,
        plan: &Arc<Plan>,
        compare: Compare,
    ) -> Result<Self> {
        let links = Renames::open(corpus.view())?;
        let ancestry = corpus.ancestry(Follow::of(&plan.filters)).through(links.clone());
        let lines = (compare == Compare::Lines).then(|| LineComparer::new(corpus, plan));
        let mut comparer = Comparer { corpus, ancestry, lines, counts: HashMap::default() };
        if let Some(key) = bounds::only_key(&plan.filters) {
            let renamed = comparer.of_document(query, key)?.into();
            return Ok(FollowedChanges { renamed, others: None });
        }
        let mut renames = Vec::new();
        let mut renamed_keys = HashSet::default();
        for (key, of_document) in links.all()? {
            for (version, of_version) in of_document {
                cancellation::check()?;
                renames.extend(links.resolve(&key, version, &of_version)?);
                renamed_keys.extend(of_version.parents.merges.into_iter().map(|it| it.key));
            }
            renamed_keys.insert(key);
        }
        let renamed_keys = Arc::new(renamed_keys);
        comparer.count(query, &renamed_keys)?;
        let renamed = comparer.of_renamed_documents(&renames, &plan.filters)?.into();
        let walker =
            Walker::new(corpus, Arc::clone(plan), Detail::Counts, Scope::AllowedAndPredecessors)?;
        let others = OtherDocuments { walker, links, compare, renamed_keys, rows: VecDeque::new() };
        Ok(FollowedChanges { renamed, others: Some(others) })
    }

    pub fn next_row(&mut self) -> Result<Option<Change>> {
        let Some(others) = &mut self.others else { return Ok(self.renamed.pop_front()) };
        match others.peek()? {
            Some(other) if self.renamed.front().is_none_or(|renamed| other.key < renamed.key) => {
                Ok(others.rows.pop_front())
            }
            Some(_) => Ok(self.renamed.pop_front()),
            None => {
                self.others = None;
                Ok(self.renamed.pop_front())
            }
        }
    }
}

/// A row before its time is looked up, and before the filters have chosen.
struct Step {
    id: VersionId,
    before: u64,
    after: u64,
}

struct Comparer<'a> {
    corpus: &'a Corpus,
    ancestry: Ancestry<'a>,
    /// `None` if only counts are compared.
    lines: Option<LineComparer<'a>>,
    /// In all versions, for the documents that have a match.
    counts: HashMap<&'a [u8], Timeline<Version>>,
}

impl Comparer<'_> {
    /// The rows of the document that is now at `key`, from its oldest key on.
    fn of_document(&mut self, query: &Query, key: &[u8]) -> Result<Vec<Change>> {
        let versions = history(&mut self.ancestry, key)?;
        let line = HashSet::from_iter(head_line(&mut self.ancestry, key)?);
        let mut keys = HashSet::default();
        // The old halves of renames, which are no changes.
        let mut deletions = HashSet::default();
        for id in &versions {
            let parents = self.ancestry.known_parents(id)?;
            for key in parents.iter().chain([id]).map(|it| &it.key[..]) {
                if !keys.contains(key) {
                    keys.insert(key.to_vec());
                }
            }
            let document = self.ancestry.document(&id.key)?;
            if let Some(rename) = document.rename(id.version) {
                deletions.insert(VersionId::new(&rename.old_key, rename.deletion));
            }
            // Where a side branch has renamed it, the document has not lost its text.
            let has_moved =
                document.links.get(&id.version).is_some_and(|it| it.renamed_to.is_some());
            if has_moved && !line.contains(id) {
                deletions.insert(id.clone());
            }
        }
        self.count(query, &Arc::new(keys))?;

        let mut steps = Vec::new();
        for id in versions.into_iter().filter(|id| !deletions.contains(id)) {
            steps.extend(self.step(id)?);
        }
        // The history has chosen the keys, and the line of first parents through all of them.
        let is_applied = |it: &&Filter| it.is_on_keys() || matches!(it, Filter::FirstParent);
        let filters: Vec<Filter> =
            query.filters.iter().filter(|it| !is_applied(it)).cloned().collect();
        self.rows(steps, &filters)
    }

    /// The rows of both sides of these renames, by key and version.
    fn of_renamed_documents(
        &mut self,
        renames: &[Rename],
        filters: &[Filter],
    ) -> Result<Vec<Change>> {
        let deletion_of = |rename: &Rename| VersionId::new(&rename.old_key, rename.deletion);
        let deletions: HashSet<VersionId> = renames.iter().map(deletion_of).collect();
        let mut steps = Vec::new();
        for key in self.keys_that_may_change(renames) {
            let document = self.ancestry.document(&key)?;
            let last = VersionId::new(&key, self.corpus.view().known_document(&key)?.last);
            for version in VersionRange::new(Version::FIRST, last.version).iter() {
                let id = last.sibling(version);
                if deletions.contains(&id) {
                    continue;
                }
                let Some(mut step) = self.step(id)? else { continue };
                // Text that did not survive a rename was only ever under the old key.
                if let Some(rename) = document.rename(version).filter(|_| step.after == 0) {
                    step.id = deletion_of(rename);
                }
                steps.push(step);
            }
        }
        steps.sort_by(|a, b| a.id.cmp(&b.id));
        steps.dedup_by(|a, b| a.id == b.id);
        self.rows(steps, filters)
    }

    /// The documents with a match, and those that continue them.
    fn keys_that_may_change(&self, renames: &[Rename]) -> BTreeSet<Vec<u8>> {
        let mut successors = HashMap::<&[u8], Vec<&[u8]>>::default();
        for rename in renames {
            successors.entry(&rename.old_key).or_default().push(&rename.new_key);
        }
        let mut keys = BTreeSet::new();
        let mut waiting: Vec<&[u8]> = self.counts.keys().copied().collect();
        while let Some(key) = waiting.pop() {
            keys.insert(key.to_vec());
            waiting.extend(successors.remove(key).unwrap_or_default());
        }
        keys
    }

    /// Reads the counts of these documents, whatever the query's filters say.
    fn count(&mut self, query: &Query, keys: &Keys) -> Result<()> {
        let mut unfiltered = query.clone();
        unfiltered.filters.clear();
        let searches = if keys.len() <= FEW_KEYS {
            keys.iter().map(|key| unfiltered.clone().key(key)).collect()
        } else {
            let keys = Arc::clone(keys);
            vec![unfiltered.keys_where(move |key| keys.contains(key))]
        };
        for search in searches {
            let plan = Arc::new(Plan::new(&search)?);
            let mut walker = Walker::new(self.corpus, plan, Detail::Counts, Scope::Allowed)?;
            while walker.advance()? {
                let counts = walker.counts()?;
                if !counts.is_empty() && keys.contains(walker.document.key) {
                    self.counts.insert(walker.document.key, counts);
                }
            }
        }
        Ok(())
    }

    fn count_in(&self, id: &VersionId) -> u64 {
        self.counts.get(&id.key[..]).map_or(0, |counts| counts.count_at(id.version))
    }

    /// `None` unless the version differs from every parent.
    fn step(&mut self, id: VersionId) -> Result<Option<Step>> {
        let document = self.ancestry.document(&id.key)?;
        let state = document.shape.state(id.version);
        // A merge that takes the document in under another key deletes only this key.
        let has_moved = state == State::Deleted
            && document.foreign_merges(id.version, self.ancestry.follow).next().is_some();
        if has_moved || !state.is_known() {
            return Ok(None);
        }
        let first_parent = self.ancestry.known_first_parent(&id)?;
        let before = first_parent.map_or(0, |parent| self.count_in(&parent));
        let after = self.count_in(&id);
        // Without an occurrence there is no matching line to compare.
        if before == after && (after == 0 || self.lines.is_none()) {
            return Ok(None);
        }
        for parent in self.ancestry.known_parents(&id)? {
            if self.count_in(&parent) != after {
                continue;
            }
            let Some(lines) = self.lines.as_mut().filter(|_| after > 0) else { return Ok(None) };
            if !lines.differ(&parent, &id)? {
                return Ok(None);
            }
        }
        Ok(Some(Step { id, before, after }))
    }

    /// The rows of the steps that the filters allow, in the same order.
    fn rows(&mut self, steps: Vec<Step>, filters: &[Filter]) -> Result<Vec<Change>> {
        let allowed = selection::allowed(self.corpus, filters, steps.iter().map(|it| &it.id))?;
        let mut lineages = HashMap::default();
        let mut rows = Vec::new();
        for Step { id, before, after } in steps.into_iter().filter(|it| allowed.contains(&it.id)) {
            if !lineages.contains_key(&id.key) {
                lineages.insert(id.key.clone(), Lineage::of(self.corpus, &id.key)?);
            }
            let links = &self.ancestry.document(&id.key)?.links;
            let change = CountChange { version: id.version, before, after };
            rows.push(changes::row(&id.key, &lineages[&id.key], links, change)?);
        }
        Ok(rows)
    }
}
