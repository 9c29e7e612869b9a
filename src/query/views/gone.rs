//! The documents that once matched and no longer do. One that was renamed is not gone for as long
//! as it matches under its new key.

use std::sync::{Arc, OnceLock};

use foldhash::{HashMap, HashSet};

use crate::log::Renames;
use crate::query::graph::VersionId;
use crate::query::plan::Scope;
use crate::query::spec::{DocumentMatch, Follow};
use crate::query::walk::Walker;
use crate::support::once;
use crate::timeline::{Detail, Timeline};
use crate::{Result, Version};

/// By key, the deletions that are only the old half of a rename to a document that still matches.
type Moves = HashMap<Vec<u8>, Vec<Version>>;

#[derive(Clone)]
pub(super) struct Gone<'a> {
    renames: Renames<'a>,
    /// Worked out when the walk first comes to a document that was renamed.
    moves: Arc<OnceLock<Moves>>,
}

impl<'a> Gone<'a> {
    pub fn new(renames: Renames<'a>) -> Gone<'a> {
        Gone { renames, moves: Arc::default() }
    }

    /// The row of the walker's current document.
    pub fn row(&self, walker: &mut Walker<'a>) -> Result<Option<DocumentMatch>> {
        let counts = walker.counts()?;
        let Some(head) = walker.document.head()?.filter(|&head| counts.count_at(head) == 0) else {
            return Ok(None);
        };
        let matching = walker.allowed(counts)?;
        let is_gone = !matching.is_empty()
            && walker.document.lineage()?.state(head).is_known()
            && !self.has_moved(walker, &matching)?;
        let key = walker.document.key;
        Ok(is_gone.then(|| DocumentMatch { key: key.to_vec(), ranges: matching.ranges() }))
    }

    /// Whether the document lives on under another key, and nothing that had its key since has matched.
    fn has_moved(&self, walker: &Walker<'a>, matching: &Timeline<Version>) -> Result<bool> {
        let links = self.renames.of_document(walker.document.key)?;
        if links.values().all(|it| it.renamed_to.is_none()) {
            return Ok(false);
        }
        let moves = once(&self.moves, || self.find_moves(walker))?;
        let Some(deletions) = moves.get(walker.document.key) else { return Ok(false) };
        let tree = walker.document.lineage()?.tree();
        let last_above_a_match = tree.last_ancestors_of(matching);
        Ok(deletions.iter().any(|&it| last_above_a_match[tree.branch_of(it)] < Some(it)))
    }

    /// Walks back from every head that matches, whatever the filters say, and notes each rename on the way.
    fn find_moves(&self, of: &Walker<'a>) -> Result<Moves> {
        let corpus = of.document.corpus;
        let plan = Arc::clone(&of.request.plan);
        let mut ancestry = corpus.ancestry(Follow::AllParents).through(self.renames.clone());
        let mut walker = Walker::new(corpus, plan, Detail::Presence, Scope::Unfiltered)?;
        let mut waiting = Vec::new();
        while walker.advance()? {
            let counts = walker.counts()?;
            if !counts.is_empty()
                && !self.renames.of_document(walker.document.key)?.is_empty()
                && let Some(head) = walker.document.head()?
                && counts.count_at(head) > 0
            {
                waiting.push(VersionId::new(walker.document.key, head));
            }
        }

        let mut moves = Moves::default();
        let mut seen = HashSet::default();
        while let Some(id) = waiting.pop() {
            if !seen.insert(id.clone()) {
                continue;
            }
            if let Some(rename) = ancestry.document(&id.key)?.rename(id.version) {
                moves.entry(rename.old_key.clone()).or_default().push(rename.deletion);
            }
            waiting.extend(ancestry.parents(&id)?);
        }
        Ok(moves)
    }
}
