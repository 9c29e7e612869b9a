//! Renaming a document, and linking versions to those under other keys.
//!
//! These links are not checked for cycles. Metadata can form one anyway, so every reader is ready for it.

use super::batch::WriteBatch;
use crate::log::format::directory::DirectoryKey;
use crate::log::format::rename::{ForeignLinks, ForeignParents, ForeignVersion};
use crate::log::read::view::View;
use crate::log::read::{noted_renames, renames, texts};
use crate::model::error::show_key;
use crate::{Content, Error, PutOptions, Result, State, Timestamp, Version, limits};

impl WriteBatch {
    /// Puts the text of the head of `old` under `new`, deletes `old`, and links the two.
    pub fn rename(&mut self, old: &[u8], new: &[u8], options: &PutOptions) -> Result<Version> {
        limits::check_key(old)?;
        limits::check_key(new)?;
        let view = self.view();
        let document =
            view.document(old)?.ok_or_else(|| Error::NoSuchDocument { key: old.to_vec() })?;
        if let Some(expected) = options.expected_head
            && expected != document.head
        {
            return Err(Error::Conflict { key: old.to_vec(), expected, actual: document.head });
        }
        let head = document.head.map(|head| view.version_of(&document, head)).transpose()?;
        let refusal = |reason: &str| {
            let (old, new) = (show_key(old), show_key(new));
            Error::invalid(format!("{old} cannot be renamed to {new}: {reason}"))
        };
        let Some(head) = head.filter(|head| head.state() == State::Present) else {
            return Err(refusal("its head has no text"));
        };
        if is_taken(view, new)? {
            return Err(refusal("a document has that key; delete it first"));
        }
        // The deletion comes second, and must not be refused once the put is made.
        if document.last == Version::MAX {
            return Err(refusal("it has as many versions as a document can"));
        }
        let text = texts::read(view, &head)?;

        let time = options.time.unwrap_or_else(Timestamp::now);
        let options = PutOptions::new().time(time).metadata(options.meta.clone());
        let version = self.put(new, Content::Text(&text), &options.clone().similar_to(old))?;
        let deletion = ForeignVersion { key: old.to_vec(), version: self.delete(old, &options)? };
        self.link_rename(&ForeignVersion { key: new.to_vec(), version }, deletion)?;
        Ok(version)
    }

    /// Makes `new` continue what `deletion` ended. Its merged parents stay.
    pub fn link_rename(&mut self, new: &ForeignVersion, deletion: ForeignVersion) -> Result<bool> {
        let stored = renames::stored(self.view(), &new.key, new.version)?.parents;
        self.set_foreign_parents(new, ForeignParents { rename: Some(deletion), ..stored })
    }

    /// Replaces a version's parents under other keys. Returns whether it had others.
    pub fn set_foreign_parents(
        &mut self,
        child: &ForeignVersion,
        parents: ForeignParents,
    ) -> Result<bool> {
        let view = self.view();
        let mut links = renames::stored(view, &child.key, child.version)?;
        if links.parents == parents {
            return Ok(false);
        }
        check_link_ends(view, child, &parents)?;
        let mut deletions = Vec::new();
        if let Some(former) = links.parents.rename.take() {
            let mut its_links = renames::stored(view, &former.key, former.version)?;
            its_links.renamed_to.take_if(|new| new == child);
            deletions.push((former, its_links));
        }
        if let Some(deletion) = parents.rename.clone() {
            let its_links = renames::stored(view, &deletion.key, deletion.version)?;
            let renamed_to = Some(child.clone());
            deletions.push((deletion, ForeignLinks { renamed_to, ..its_links }));
        }

        for (deletion, its_links) in deletions {
            self.set_foreign_links(&deletion, &its_links);
        }
        let commit = self.commit().get();
        self.set_foreign_links(child, &ForeignLinks { parents, commit, ..links });
        Ok(true)
    }

    /// Gives a link to each rename that only metadata notes, if the store has both its halves. Returns
    /// whether there were any.
    pub fn link_noted_renames(&mut self) -> Result<bool> {
        let mut has_linked = false;
        for rename in noted_renames::all(self.view())? {
            if let Some(deletion) = rename.deletion {
                has_linked |= self.link_rename(&rename.new, deletion)?;
            }
        }
        Ok(has_linked)
    }

    /// Lists the noted renames of a log whose format did not.
    pub(in crate::log) fn list_noted_renames(&mut self) -> Result<()> {
        for rename in noted_renames::all(self.view())? {
            self.set(&DirectoryKey::NotedRename(&rename.new.key, rename.new.version), &());
        }
        self.set(&DirectoryKey::NotedRenamesAreListed, &());
        Ok(())
    }

    /// Writes one entry. A rename that has a link is no longer listed as only noted.
    pub(in crate::log) fn set_foreign_links(&mut self, at: &ForeignVersion, links: &ForeignLinks) {
        self.set(&DirectoryKey::ForeignLinks(&at.key, at.version), links);
        if links.parents.rename.is_some() {
            self.set_raw(DirectoryKey::NotedRename(&at.key, at.version).to_bytes(), None);
        }
    }
}

/// Whether a key has a head that is no deletion.
fn is_taken(view: &View, key: &[u8]) -> Result<bool> {
    let Some(document) = view.document(key)? else { return Ok(false) };
    let Some(head) = document.head else { return Ok(false) };
    Ok(view.version_of(&document, head)?.state() != State::Deleted)
}

fn check_link_ends(view: &View, child: &ForeignVersion, parents: &ForeignParents) -> Result<()> {
    let state_of = |end: &ForeignVersion| match view.version(&end.key, end.version)? {
        Some(record) => Ok(record.state()),
        None => Err(Error::NoSuchVersion { key: end.key.clone(), version: end.version }),
    };
    state_of(child)?;
    for parent in parents.iter() {
        state_of(parent)?;
        if parent.key == child.key {
            return Err(Error::invalid("a link to another key names the version's own"));
        }
    }
    if let Some(deletion) = &parents.rename
        && !matches!(state_of(deletion)?, State::Deleted | State::Purged)
    {
        let (key, version) = (show_key(&deletion.key), deletion.version);
        return Err(Error::invalid(format!(
            "a rename must name a deletion, and version {version} of {key} is none"
        )));
    }
    Ok(())
}
