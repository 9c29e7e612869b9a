//! Reads the links between keys. A rename that only metadata notes is shown as if it had a link.

use std::sync::Arc;

use super::view::View;
use super::{history, noted_renames};
use crate::log::format::directory::{self, DirectoryKey, kind};
use crate::log::format::rename::{DocumentLinks, ForeignLinks, ForeignVersion, LinksByKey};
use crate::model::cancellation;
use crate::support::once;
use crate::{Rename, Result, State, Version};

/// All links between keys in one view. It is cheap to clone.
#[derive(Clone)]
pub(crate) struct Renames<'a> {
    view: &'a View,
    has_stored: bool,
    noted: Arc<LinksByKey>,
}

impl<'a> Renames<'a> {
    /// The first call on a commit matches up the renames that have no link.
    pub fn open(view: &'a View) -> Result<Renames<'a>> {
        let noted = match view.writes {
            Some(_) => read_noted(view)?,
            None => Arc::clone(once(&view.committed.noted_renames, || read_noted(view))?),
        };
        Ok(Renames { view, has_stored: any_stored(view)?, noted })
    }

    #[inline]
    pub fn of_document(&self, key: &[u8]) -> Result<DocumentLinks> {
        if !self.has_stored && self.noted.is_empty() {
            return Ok(DocumentLinks::new());
        }
        let mut links = stored_of_document(self.view, key)?;
        if let Some(noted) = self.noted.get(key) {
            add_noted(&mut links, noted);
        }
        Ok(links)
    }

    /// The links of every document that has any.
    pub fn all(&self) -> Result<impl Iterator<Item = (Vec<u8>, DocumentLinks)> + use<>> {
        let mut all = LinksByKey::default();
        for entry in all_stored(self.view)? {
            cancellation::check()?;
            let (ForeignVersion { key, version }, links) = entry?;
            all.entry(key).or_default().insert(version, links);
        }
        for (key, noted) in self.noted.iter() {
            add_noted(all.entry(key.clone()).or_default(), noted);
        }
        Ok(all.into_iter())
    }

    /// The rename that made a version.
    pub fn of_version(&self, key: &[u8], version: Version) -> Result<Option<Rename>> {
        let links = stored(self.view, key, version)?;
        match self.noted.get(key).and_then(|noted| noted.get(&version)) {
            Some(noted) if links.parents.rename.is_none() => self.resolve(key, version, noted),
            _ => self.resolve(key, version, &links),
        }
    }

    /// The rename among a version's `links`.
    pub fn resolve(
        &self,
        key: &[u8],
        version: Version,
        links: &ForeignLinks,
    ) -> Result<Option<Rename>> {
        let Some(deletion) = &links.parents.rename else { return Ok(None) };
        let Some(old_version) = self.first_parent(&deletion.key, deletion.version)? else {
            return Ok(None);
        };
        // An importer hangs a stand-in below the real version, which is then the one that was renamed.
        if self.repeats_its_parent(key, version)? {
            return Ok(None);
        }
        Ok(Some(Rename {
            old_key: deletion.key.clone(),
            old_version,
            deletion: deletion.version,
            new_key: key.to_vec(),
            new_version: version,
        }))
    }

    fn first_parent(&self, key: &[u8], version: Version) -> Result<Option<Version>> {
        Ok(history::version_info(self.view, key, version)?.and_then(|info| info.parent))
    }

    fn repeats_its_parent(&self, key: &[u8], version: Version) -> Result<bool> {
        let Some(parent) = self.first_parent(key, version)? else { return Ok(false) };
        let document = self.view.known_document(key)?;
        let parent = self.view.version_of(&document, parent)?;
        Ok(parent.state() == State::Present
            && parent.header.digest == self.view.version_of(&document, version)?.header.digest)
    }
}

fn read_noted(view: &View) -> Result<Arc<LinksByKey>> {
    fn links_of<'l>(all: &'l mut LinksByKey, at: &ForeignVersion) -> &'l mut ForeignLinks {
        all.entry(at.key.clone()).or_default().entry(at.version).or_default()
    }
    let mut all = LinksByKey::default();
    for rename in noted_renames::all(view)? {
        if let Some(deletion) = rename.deletion {
            links_of(&mut all, &deletion).renamed_to = Some(rename.new.clone());
            links_of(&mut all, &rename.new).parents.rename = Some(deletion);
        }
    }
    Ok(Arc::new(all))
}

/// A stored link outranks metadata.
fn add_noted(stored: &mut DocumentLinks, noted: &DocumentLinks) {
    for (&version, noted) in noted {
        let links = stored.entry(version).or_default();
        if links.parents.rename.is_none() {
            links.parents.rename.clone_from(&noted.parents.rename);
        }
        if links.renamed_to.is_none() {
            links.renamed_to.clone_from(&noted.renamed_to);
        }
    }
}

fn any_stored(view: &View) -> Result<bool> {
    Ok(view.committed.has_foreign_links()? || view.writes().sets_any(kind::FOREIGN_LINKS))
}

/// A version's links as the directory has them, without what metadata notes.
pub(crate) fn stored(view: &View, key: &[u8], version: Version) -> Result<ForeignLinks> {
    if !any_stored(view)? {
        return Ok(ForeignLinks::default());
    }
    Ok(view.get(&DirectoryKey::ForeignLinks(key, version))?.unwrap_or_default())
}

/// The same for all versions of a document.
pub(crate) fn stored_of_document(view: &View, key: &[u8]) -> Result<DocumentLinks> {
    let mut all = DocumentLinks::new();
    if any_stored(view)? {
        for entry in view.scan(directory::foreign_links_prefix(key))? {
            let (name, links) = entry?;
            all.insert(version_in(view, &name)?.1, links);
        }
    }
    Ok(all)
}

/// The same for all documents.
pub(in crate::log) fn all_stored(
    view: &View,
) -> Result<impl Iterator<Item = Result<(ForeignVersion, ForeignLinks)>> + use<'_>> {
    Ok(view.scan(vec![kind::FOREIGN_LINKS])?.map(|entry| {
        let (name, links) = entry?;
        let (key, version) = version_in(view, &name)?;
        Ok((ForeignVersion { key: key.to_vec(), version }, links))
    }))
}

fn version_in<'n>(view: &View, name: &'n [u8]) -> Result<(&'n [u8], Version)> {
    directory::version_in_name(name).ok_or_else(|| view.damaged("a rename names no version"))
}
