//! Finds the versions that return to an earlier text.
//!
//! Only versions of the same size can have the same text, and the catalogs have the sizes. Within a
//! segment equal texts are one block, so even those are read only if they lie in several segments.

use std::fmt;
use std::ops::ControlFlow;
use std::sync::Arc;

use foldhash::HashMap;
use xxhash_rust::xxh3::xxh3_64;

use crate::model::cancellation;
use crate::query::corpus::{Corpus, Holding, Lineage, PartId, despite_damage};
use crate::query::spec::Follow;
use crate::text::blocks::{Block, Root};
use crate::{Result, State, Version, VersionRange};

/// Tells which versions are reverts; see [`Snapshot::reverts`](crate::Snapshot::reverts). It keeps
/// what it has learnt about each document, so ask one about many versions.
pub struct Reverts<'a> {
    corpus: &'a Corpus,
    documents: HashMap<Vec<u8>, EqualTexts<'a>>,
}

impl<'a> Reverts<'a> {
    pub(crate) fn new(corpus: &'a Corpus) -> Reverts<'a> {
        Reverts { corpus, documents: HashMap::default() }
    }

    /// The nearest ancestor by first parents that has the same text as a version. `None` if there is
    /// none, if a parent has that text too, or if the version does not exist or has no text.
    ///
    /// The first call for a document costs its number of versions. Texts are read only for versions
    /// of the same size, once each.
    pub fn reverts_to(
        &mut self,
        key: impl AsRef<[u8]>,
        version: Version,
    ) -> Result<Option<Version>> {
        let key = key.as_ref();
        despite_damage(|| {
            if !self.documents.contains_key(key) && self.corpus.view().document(key)?.is_some() {
                self.documents.insert(key.to_vec(), EqualTexts::new(self.corpus, key)?);
            }
            let Some(document) = self.documents.get_mut(key) else { return Ok(None) };
            let found = document.reverts_to(version);
            if found.is_err() {
                // It may refer to a damaged segment, which the next attempt must do without.
                self.documents.remove(key);
            }
            found
        })
    }
}

impl fmt::Debug for Reverts<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Reverts").finish_non_exhaustive()
    }
}

/// The versions of one document that have the same text, worked out one size at a time.
struct EqualTexts<'a> {
    corpus: &'a Corpus,
    key: Vec<u8>,
    lineage: Lineage<'a>,
    /// The versions with text that have not been compared yet, by size.
    by_size: HashMap<usize, Vec<Version>>,
    /// For each version that shares its text, all that have it, in order.
    equals: HashMap<Version, Arc<[Version]>>,
}

impl<'a> EqualTexts<'a> {
    fn new(corpus: &'a Corpus, key: &[u8]) -> Result<EqualTexts<'a>> {
        let lineage = Lineage::of(corpus, key)?;
        let mut by_size: HashMap<usize, Vec<Version>> = HashMap::default();
        for holding in &lineage.holdings {
            cancellation::check()?;
            let held = holding.extent.versions();
            for version in VersionRange::new(held.start, held.end.previous()).iter() {
                if lineage.state(version) == State::Present {
                    by_size.entry(holding.size(version)?).or_default().push(version);
                }
            }
        }
        by_size.retain(|_, versions| versions.len() > 1);
        Ok(EqualTexts { corpus, key: key.to_vec(), lineage, by_size, equals: HashMap::default() })
    }

    fn reverts_to(&mut self, version: Version) -> Result<Option<Version>> {
        if version >= self.lineage.end() {
            return Ok(None);
        }
        let size = self.lineage.holding_of(version)?.size(version)?;
        if let Some(same_size) = self.by_size.remove(&size) {
            for mut group in self.group_by_text(same_size)? {
                if group.len() > 1 {
                    group.sort_unstable();
                    let group: Arc<[Version]> = group.into();
                    self.equals.extend(group.iter().map(|&member| (member, Arc::clone(&group))));
                }
            }
        }
        let Some(equals) = self.equals.get(&version) else { return Ok(None) };

        let shape = &self.lineage.shape;
        let Some(first_parent) = shape.parent(version) else { return Ok(None) };
        let mut parents = shape.merged_into(version, Follow::AllParents).chain([first_parent]);
        if parents.any(|parent| equals.binary_search(&parent).is_ok()) {
            return Ok(None);
        }
        self.lineage.visit_line(first_parent, |stretch| {
            Ok(match equals[..equals.partition_point(|&equal| equal < stretch.end)].last() {
                Some(&nearest) if nearest >= stretch.start => ControlFlow::Break(nearest),
                _ => ControlFlow::Continue(()),
            })
        })
    }

    fn group_by_text(&self, versions: Vec<Version>) -> Result<Vec<Vec<Version>>> {
        let mut by_block: HashMap<(usize, Block), Vec<Version>> = HashMap::default();
        let mut groups = Vec::new();
        for version in versions {
            match self.block_of(version)? {
                Some((part, block)) => by_block.entry((part.0, block)).or_default().push(version),
                None => groups.push(vec![version]),
            }
        }
        let some_part = by_block.keys().next().map(|&(part, _)| part);
        let is_one_segment =
            groups.is_empty() && by_block.keys().all(|&(part, _)| Some(part) == some_part);
        groups.extend(by_block.into_values());
        if is_one_segment { Ok(groups) } else { self.join_equal_groups(groups) }
    }

    /// The block that is a version's whole text, if a segment has one.
    fn block_of(&self, version: Version) -> Result<Option<(PartId, Block)>> {
        let Holding { part, extent } = self.lineage.holding_of(version)?;
        let slot = extent.slot(version);
        if let Some(segment) = part.segment()
            && part.is_whole(slot)?
            && let Root::Block(block) = segment.check(segment.blocks.root(slot))?
        {
            return Ok(Some((part.id, block)));
        }
        Ok(None)
    }

    /// Reads one text of each group, and joins the groups whose texts are equal.
    fn join_equal_groups(&self, groups: Vec<Vec<Version>>) -> Result<Vec<Vec<Version>>> {
        let text_of =
            |group: &[Version]| self.corpus.read_match(&self.key, group[0], 0..usize::MAX);
        let mut by_hash: HashMap<u64, Vec<Vec<Version>>> = HashMap::default();
        'groups: for group in groups {
            cancellation::check()?;
            let text = text_of(&group)?;
            let same_hash = by_hash.entry(xxh3_64(&text)).or_default();
            for known in same_hash.iter_mut() {
                if text_of(known)? == text {
                    known.extend(group);
                    continue 'groups;
                }
            }
            same_hash.push(group);
        }
        Ok(by_hash.into_values().flatten().collect())
    }
}
