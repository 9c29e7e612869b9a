//! The links that a record's header does not hold: merged parents, and all that were set later.
//!
//! They stand in the directory, in groups of neighbouring versions. A query reads a document's links
//! in a few look-ups, and a write replaces only one small group.

use std::collections::BTreeMap;

use foldhash::HashMap;
use serde::{Deserialize, Serialize};

use crate::log::View;
use crate::log::format::directory::{Document, Entry};
use crate::model::error::show_key;
use crate::{Error, Parents, Result, Version};

const VERSIONS_PER_GROUP: u32 = 128;

/// A version's parents, in place of the one in its header.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Link {
    pub version: Version,
    pub parent: Option<Version>,
    pub merges: Vec<Version>,
    /// The commit that set them.
    pub commit: u64,
}

impl Link {
    fn parents(&self) -> Parents {
        Parents::new(self.parent, self.merges.iter().copied())
    }
}

fn group_of(version: Version) -> u32 {
    version.index() / VERSIONS_PER_GROUP
}

/// What the keys of all entries with links start with.
fn any_document() -> Vec<u8> {
    vec![Entry::Links(&[], 0).kind()]
}

impl View {
    /// Whether any document has links. Only the first call costs a look-up.
    pub fn has_links(&self) -> Result<bool> {
        if let Some(&known) = self.has_links.get() {
            return Ok(known);
        }
        let found = self.entries(any_document())?.next().transpose()?.is_some();
        Ok(*self.has_links.get_or_init(|| found))
    }

    /// A document's links, by version.
    pub fn links(&self, key: &[u8]) -> Result<Vec<Link>> {
        let mut links = Vec::new();
        if self.has_links()? {
            let mut prefix = Entry::Links(key, 0).key();
            prefix.truncate(prefix.len() - size_of::<u32>());
            for entry in self.entries(prefix)? {
                links.append(&mut self.decode(&entry?.1)?);
            }
        }
        Ok(links)
    }

    /// Every group of links, with its document's key. A document's groups come together.
    pub(in crate::log) fn link_groups(
        &self,
    ) -> Result<impl Iterator<Item = Result<(Vec<u8>, Vec<Link>)>> + use<'_>> {
        Ok(self.entries(any_document())?.map(|entry| {
            let (name, value) = entry?;
            let key = name.get(size_of::<u16>()..name.len().saturating_sub(size_of::<u32>()));
            Ok((key.unwrap_or_default().to_vec(), self.decode(&value)?))
        }))
    }

    /// The links of a version and of its neighbours.
    pub(in crate::log) fn group_around(&self, key: &[u8], version: Version) -> Result<Vec<Link>> {
        if !self.has_links()? {
            return Ok(Vec::new());
        }
        Ok(self.entry(&Entry::Links(key, group_of(version)))?.unwrap_or_default())
    }

    pub(in crate::log) fn set_group(&mut self, key: &[u8], group: &[Link]) {
        if let Some(first) = group.first() {
            self.set(&Entry::Links(key, group_of(first.version)), &group);
            self.has_links = true.into();
        }
    }

    /// Gives a version of the group these parents, as of the commit that is being written.
    pub(in crate::log) fn link_in(
        &self,
        group: &mut Vec<Link>,
        version: Version,
        parents: &Parents,
    ) {
        let (parent, merges) = (parents.first(), parents.merged().to_vec());
        let link = Link { version, parent, merges, commit: self.writes.commit.get() };
        match group.binary_search_by_key(&version, |it| it.version) {
            Ok(index) => group[index] = link,
            Err(index) => group.insert(index, link),
        }
    }

    /// Replaces the parents of some versions of a document, all or none.
    pub fn set_parents(&mut self, key: &[u8], wanted: BTreeMap<Version, Parents>) -> Result<()> {
        let document = self.named_document(key)?;
        let named = wanted.iter().flat_map(|(&version, parents)| parents.iter().chain([version]));
        if let Some(version) = named.max().filter(|&highest| highest > document.last) {
            return Err(Error::NoSuchVersion { key: key.to_vec(), version });
        }

        let mut graph = Graph::new(self, key, document);
        let mut changed = Vec::new();
        for (version, parents) in wanted {
            if graph.parents(version)? != parents {
                graph.known.insert(version, parents.clone());
                changed.push((version, parents));
            }
        }
        if let Some(version) = graph.cycle_from(changed.iter().map(|it| it.0))? {
            return Err(Error::Cycle { key: key.to_vec(), version });
        }

        let mut groups = Vec::new();
        for neighbours in changed.chunk_by(|a, b| group_of(a.0) == group_of(b.0)) {
            let mut group = self.group_around(key, neighbours[0].0)?;
            neighbours.iter().for_each(|(version, it)| self.link_in(&mut group, *version, it));
            groups.push(group);
        }
        groups.iter().for_each(|group| self.set_group(key, group));
        Ok(())
    }

    /// Checks that every link joins versions that exist, and that none closes a cycle.
    pub(in crate::log) fn audit_links(&self) -> Result<()> {
        let mut groups = self.link_groups()?.peekable();
        while let Some((key, mut links)) = groups.next().transpose()? {
            while let Some(more) = groups.next_if(|it| it.as_ref().is_ok_and(|it| it.0 == key)) {
                links.extend(more?.1);
            }
            let mut graph = Graph::new(self, &key, self.known_document(&key)?);
            let exists = |version: Version| version <= graph.document.last;
            let is_sound = links.is_sorted_by(|a, b| a.version < b.version)
                && links.iter().all(|it| exists(it.version) && it.parents().iter().all(exists));
            if !is_sound || graph.cycle_from(links.iter().map(|it| it.version))?.is_some() {
                return Err(self.path.damaged(format!("a link of {} is astray", show_key(&key))));
            }
        }
        Ok(())
    }
}

/// A document's versions and their parents, read as they are needed.
struct Graph<'a> {
    view: &'a View,
    key: &'a [u8],
    document: Document,
    groups: HashMap<u32, Vec<Link>>,
    /// The parents that were read from a record, and those that are not written yet.
    known: HashMap<Version, Parents>,
}

/// A step of a walk in depth.
enum Visit {
    Enter(Version),
    Leave(Version),
}

impl<'a> Graph<'a> {
    fn new(view: &'a View, key: &'a [u8], document: Document) -> Graph<'a> {
        Graph { view, key, document, groups: HashMap::default(), known: HashMap::default() }
    }

    fn parents(&mut self, version: Version) -> Result<Parents> {
        if let Some(parents) = self.known.get(&version) {
            return Ok(parents.clone());
        }
        let group = match self.groups.entry(group_of(version)) {
            std::collections::hash_map::Entry::Occupied(read) => read.into_mut(),
            unread => unread.or_insert(self.view.group_around(self.key, version)?),
        };
        Ok(match group.binary_search_by_key(&version, |it| it.version) {
            Ok(index) => group[index].parents(),
            Err(_) => {
                let parent = self.view.version_of(&self.document, version)?.header.parent;
                self.known.entry(version).or_insert(Parents::new(parent, [])).clone()
            }
        })
    }

    /// A version that is its own ancestor, among these and their ancestors. Each is read once.
    fn cycle_from(&mut self, starts: impl Iterator<Item = Version>) -> Result<Option<Version>> {
        let mut is_on_path = HashMap::<Version, bool>::default();
        let mut visits: Vec<Visit> = starts.map(Visit::Enter).collect();
        while let Some(visit) = visits.pop() {
            match visit {
                Visit::Leave(version) => drop(is_on_path.insert(version, false)),
                Visit::Enter(version) => match is_on_path.get(&version) {
                    Some(true) => return Ok(Some(version)),
                    Some(false) => {}
                    None => {
                        is_on_path.insert(version, true);
                        visits.push(Visit::Leave(version));
                        visits.extend(self.parents(version)?.iter().map(Visit::Enter));
                    }
                },
            }
        }
        Ok(None)
    }
}
