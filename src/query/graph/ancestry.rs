//! The graph of versions across documents, where a rename joins two documents' shapes.
//!
//! A renamed version's first parent is the last version under the old key. That takes the place of
//! its first parent under its own key, which belongs to whatever had that key before. A merged
//! parent can have another key too, where the two sides of a merge had different names for a document.

use std::rc::Rc;
use std::sync::Arc;

use foldhash::{HashMap, HashSet};
use smallvec::SmallVec;

use super::shape::Shape;
use crate::log::{DocumentLinks, Renames, View};
use crate::model::cancellation;
use crate::query::spec::Follow;
use crate::{Rename, Result, State, Version};

/// A version of any document.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct VersionId {
    pub key: Rc<[u8]>,
    pub version: Version,
}

impl VersionId {
    pub fn new(key: &[u8], version: Version) -> VersionId {
        VersionId { key: key.into(), version }
    }

    /// Another version of the same document.
    pub fn sibling(&self, version: Version) -> VersionId {
        VersionId { key: Rc::clone(&self.key), version }
    }
}

type VersionIds = SmallVec<[VersionId; 2]>;

/// One document's part of the graph.
pub(crate) struct DocumentGraph {
    pub shape: Arc<Shape>,
    /// The renames to this key, by version.
    pub renames: Vec<Rename>,
    /// Empty unless renames are followed.
    pub links: DocumentLinks,
}

impl DocumentGraph {
    /// The last rename to this key up to a version.
    pub fn last_rename(&self, version: Version) -> Option<&Rename> {
        self.renames[..self.renames.partition_point(|it| it.new_version <= version)].last()
    }

    /// The rename that made this very version.
    pub fn rename(&self, version: Version) -> Option<&Rename> {
        self.last_rename(version).filter(|rename| rename.new_version == version)
    }

    /// Whether a version has merged parents that `follow` leads into.
    pub fn is_merge(&self, version: Version, follow: Follow) -> bool {
        self.shape.merged_into(version, follow).len() > 0
            || self.foreign_merges(version, follow).next().is_some()
    }

    /// A version's merged parents under other keys, if `follow` leads into them.
    pub fn foreign_merges(
        &self,
        version: Version,
        follow: Follow,
    ) -> impl Iterator<Item = VersionId> {
        let links = self.links.get(&version).filter(|_| follow == Follow::AllParents);
        let merges = links.into_iter().flat_map(|links| &links.parents.merges);
        merges.map(|merged| VersionId::new(&merged.key, merged.version))
    }
}

/// Gives the shape of a document that exists.
type ReadShape<'a> = Box<dyn Fn(&[u8]) -> Result<Arc<Shape>> + 'a>;

/// Reads each document's part of the graph once, when a walk first comes to it.
///
/// Renames may form a loop, since anyone can write metadata. Every walk must guard against that.
pub(crate) struct Ancestry<'a> {
    pub view: &'a View,
    pub follow: Follow,
    read_shape: ReadShape<'a>,
    /// `None` if walks stay within their document.
    renames: Option<Renames<'a>>,
    documents: HashMap<Vec<u8>, Rc<DocumentGraph>>,
}

impl<'a> Ancestry<'a> {
    /// One that stays within each document, until [`Self::follow_renames`] says otherwise.
    pub fn new(view: &'a View, follow: Follow, read_shape: ReadShape<'a>) -> Ancestry<'a> {
        Ancestry { view, follow, read_shape, renames: None, documents: HashMap::default() }
    }

    pub fn follow_renames(self, follows: bool) -> Result<Ancestry<'a>> {
        let view = self.view;
        Ok(if follows { self.through(Renames::open(view)?) } else { self })
    }

    /// Follows renames that the caller has opened already.
    pub fn through(self, renames: Renames<'a>) -> Ancestry<'a> {
        Ancestry { renames: Some(renames), ..self }
    }

    /// The document must exist.
    pub fn document(&mut self, key: &[u8]) -> Result<Rc<DocumentGraph>> {
        cancellation::check()?;
        if let Some(known) = self.documents.get(key) {
            return Ok(Rc::clone(known));
        }
        let shape = (self.read_shape)(key)?;
        let mut document =
            DocumentGraph { shape, renames: Vec::new(), links: DocumentLinks::new() };
        if let Some(renames) = &self.renames {
            document.links = renames.of_document(key)?;
            for (&version, links) in &document.links {
                cancellation::check()?;
                document.renames.extend(renames.resolve(key, version, links)?);
            }
        }
        let document = Rc::new(document);
        self.documents.insert(key.to_vec(), Rc::clone(&document));
        Ok(document)
    }

    /// Whether we know what the version held: some text, or nothing.
    pub fn is_known(&mut self, id: &VersionId) -> Result<bool> {
        Ok(self.document(&id.key)?.shape.state(id.version).is_known())
    }

    pub fn first_parent(&mut self, id: &VersionId) -> Result<Option<VersionId>> {
        let document = self.document(&id.key)?;
        Ok(match document.rename(id.version) {
            Some(rename) => Some(VersionId::new(&rename.old_key, rename.old_version)),
            None => document.shape.parent(id.version).map(|parent| id.sibling(parent)),
        })
    }

    /// The merged parents that walks follow.
    pub fn merged_parents(&mut self, id: &VersionId) -> Result<VersionIds> {
        let document = self.document(&id.key)?;
        let foreign: VersionIds = document.foreign_merges(id.version, self.follow).collect();
        // Where the merged side had the document under another key, its deletion here is beside the point.
        let own = (document.shape.merged_into(id.version, self.follow))
            .filter(|&merged| foreign.is_empty() || document.shape.state(merged) != State::Deleted);
        Ok(own.map(|merged| id.sibling(merged)).chain(foreign.iter().cloned()).collect())
    }

    /// The first parent, then the merged ones.
    pub fn parents(&mut self, id: &VersionId) -> Result<VersionIds> {
        Ok(self.first_parent(id)?.into_iter().chain(self.merged_parents(id)?).collect())
    }

    /// Like [`Self::parents`], but one that is withheld or purged stands for its own parents.
    pub fn known_parents(&mut self, id: &VersionId) -> Result<VersionIds> {
        let mut known = VersionIds::new();
        let mut passed = HashSet::default();
        let mut waiting = self.parents(id)?;
        waiting.reverse();
        while let Some(ancestor) = waiting.pop() {
            if self.is_known(&ancestor)? {
                known.push(ancestor);
            } else if passed.insert(ancestor.clone()) {
                waiting.extend(self.parents(&ancestor)?.into_iter().rev());
            }
        }
        Ok(known)
    }

    /// The nearest ancestor by first parents that is neither withheld nor purged.
    pub fn known_first_parent(&mut self, id: &VersionId) -> Result<Option<VersionId>> {
        let mut passed = HashSet::default();
        let mut next = self.first_parent(id)?;
        while let Some(ancestor) = next {
            if self.is_known(&ancestor)? {
                return Ok(Some(ancestor));
            }
            next = self.first_parent(&ancestor)?.filter(|_| passed.insert(ancestor));
        }
        Ok(None)
    }
}
