//! One document's versions and their parents, read as far as a check for cycles needs them.

use std::collections::hash_map::Entry;

use foldhash::HashMap;

use super::links;
use super::view::View;
use crate::log::format::directory::Document;
use crate::log::format::link::{self, Link};
use crate::{Parents, Result, Version};

pub(crate) struct VersionGraph<'a> {
    view: &'a View,
    key: &'a [u8],
    document: Document,
    /// The groups of links that were read, by number.
    groups: HashMap<u32, Vec<Link>>,
    /// The parents that were read from a record, and those that were [assumed](Self::assume).
    known: HashMap<Version, Parents>,
}

/// A step of a depth-first search.
enum Visit {
    Enter(Version),
    Leave(Version),
}

/// How far the search is with a version.
enum Progress {
    /// It is on the path from the start to the current version.
    OnPath,
    /// Its ancestors have no cycle.
    Done,
}

impl<'a> VersionGraph<'a> {
    pub fn new(view: &'a View, key: &'a [u8], document: Document) -> VersionGraph<'a> {
        VersionGraph { view, key, document, groups: HashMap::default(), known: HashMap::default() }
    }

    /// Gives a version other parents in this graph only, to check them before they are written.
    pub fn assume(&mut self, version: Version, parents: Parents) {
        self.known.insert(version, parents);
    }

    pub fn parents(&mut self, version: Version) -> Result<Parents> {
        if let Some(parents) = self.known.get(&version) {
            return Ok(parents.clone());
        }
        let group = match self.groups.entry(link::group_of(version)) {
            Entry::Occupied(read) => read.into_mut(),
            Entry::Vacant(unread) => {
                unread.insert(links::group_around(self.view, self.key, version)?)
            }
        };
        if let Some(link) = link::find(group, version) {
            return Ok(link.parents());
        }
        let record = self.view.version_of(&self.document, version)?;
        let parents = Parents::new(record.header.parent, []);
        self.known.insert(version, parents.clone());
        Ok(parents)
    }

    /// A version that is its own ancestor, among `starts` and their ancestors. Each is read once.
    pub fn find_cycle(&mut self, starts: impl Iterator<Item = Version>) -> Result<Option<Version>> {
        let mut progress = HashMap::<Version, Progress>::default();
        let mut visits: Vec<Visit> = starts.map(Visit::Enter).collect();
        while let Some(visit) = visits.pop() {
            match visit {
                Visit::Leave(version) => {
                    progress.insert(version, Progress::Done);
                }
                Visit::Enter(version) => match progress.get(&version) {
                    Some(Progress::OnPath) => return Ok(Some(version)),
                    Some(Progress::Done) => {}
                    None => {
                        progress.insert(version, Progress::OnPath);
                        visits.push(Visit::Leave(version));
                        visits.extend(self.parents(version)?.iter().map(Visit::Enter));
                    }
                },
            }
        }
        Ok(None)
    }
}
