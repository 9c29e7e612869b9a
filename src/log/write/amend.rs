//! Changing versions that exist: giving one its text or other parents, or making it the head.

use std::collections::BTreeMap;

use super::bases;
use super::batch::WriteBatch;
use crate::log::format::directory::{DirectoryKey, Document};
use crate::log::format::events::Events;
use crate::log::format::link::{self, Link, group_of};
use crate::log::read::graph::VersionGraph;
use crate::log::read::view::View;
use crate::log::read::{history, links};
use crate::model::error::show_key;
use crate::{Error, Parents, Result, State, Version, VersionInfo, limits};

/// A document that the caller names, so that its absence is the caller's mistake.
fn named_document(view: &View, key: &[u8]) -> Result<Document> {
    view.document(key)?.ok_or_else(|| Error::NoSuchDocument { key: key.to_vec() })
}

fn named_version(view: &View, key: &[u8], version: Version) -> Result<VersionInfo> {
    named_document(view, key)?;
    history::version_info(view, key, version)?
        .ok_or_else(|| Error::NoSuchVersion { key: key.to_vec(), version })
}

impl WriteBatch {
    /// Gives a withheld version its text, in a late record.
    pub fn supply_text(&mut self, key: &[u8], version: Version, text: &[u8]) -> Result<()> {
        limits::check("version", text.len(), limits::VERSION)?;
        let view = self.view();
        let document = named_document(view, key)?;
        let info = named_version(view, key, version)?;
        if info.state != State::Withheld {
            return Err(Error::NotWithheld { key: key.to_vec(), version, state: info.state });
        }
        let withheld = view.version_of(&document, version)?;
        let mut base = match info.parent {
            Some(parent) => view.version_of(&document, parent)?.nearest_text(),
            None => None,
        };
        // Where texts arrive newest first, the parent has none yet, but the next version has.
        if base.is_none() {
            base = view.version_of(&document, version.next().min(document.last))?.nearest_text();
        }
        let encoded = bases::encode(view, text, base, None)?;

        let header = withheld.header.with_late_text(self.commit(), text);
        let record = self.append_late(header, encoded, &document, withheld.offset);
        self.view().text_cache().insert_successor(&record, text, base);
        Ok(())
    }

    pub fn set_head(&mut self, key: &[u8], head: Option<Version>) -> Result<()> {
        let document = named_document(self.view(), key)?;
        if let Some(version) = head
            && version > document.last
        {
            return Err(Error::NoSuchVersion { key: key.to_vec(), version });
        }
        let mut events: Events = self.view().get(&DirectoryKey::Events(key))?.unwrap_or_default();

        self.set(&DirectoryKey::Document(key), &Document { head, ..document });
        if head != document.head {
            events.head_moved = self.commit().get();
            self.set(&DirectoryKey::Events(key), &events);
        }
        Ok(())
    }

    /// Gives a first parent to a version that has none.
    pub fn add_parent(&mut self, key: &[u8], version: Version, parent: Version) -> Result<()> {
        let info = named_version(self.view(), key, version)?;
        if let Some(other) = info.parent
            && other != parent
        {
            return Err(Error::invalid(format!(
                "version {version} of {} has the parent {other} already; add a merged parent, or \
                 set all its parents anew",
                show_key(key)
            )));
        }
        self.set_parents(key, [(version, Parents::new(parent, info.merges))].into())
    }

    pub fn add_merge(&mut self, key: &[u8], version: Version, merged: Version) -> Result<()> {
        let info = named_version(self.view(), key, version)?;
        let parents = Parents::new(info.parent, info.merges.into_iter().chain([merged]));
        self.set_parents(key, [(version, parents)].into())
    }

    /// Replaces the parents of some versions of a document, all or none.
    pub fn set_parents(&mut self, key: &[u8], wanted: BTreeMap<Version, Parents>) -> Result<()> {
        let view = self.view();
        let document = named_document(view, key)?;
        let named = wanted.iter().flat_map(|(&version, parents)| parents.iter().chain([version]));
        if let Some(highest) = named.max()
            && highest > document.last
        {
            return Err(Error::NoSuchVersion { key: key.to_vec(), version: highest });
        }

        let mut graph = VersionGraph::new(view, key, document);
        let mut changed = Vec::new();
        for (version, parents) in wanted {
            if graph.parents(version)? != parents {
                changed.push(Link::new(version, &parents, self.commit()));
                graph.assume(version, parents);
            }
        }
        if let Some(version) = graph.find_cycle(changed.iter().map(|link| link.version))? {
            return Err(Error::Cycle { key: key.to_vec(), version });
        }
        let mut groups = Vec::new();
        for new_links in changed.chunk_by(|a, b| group_of(a.version) == group_of(b.version)) {
            let mut group = links::group_around(view, key, new_links[0].version)?;
            for link in new_links {
                link::insert(&mut group, link.clone());
            }
            groups.push(group);
        }

        for group in groups {
            self.set_links(key, &group);
        }
        Ok(())
    }
}
