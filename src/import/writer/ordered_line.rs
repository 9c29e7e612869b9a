//! Keeps a document's versions on one line, in an order that need not be that of their arrival.

use std::collections::BTreeMap;

use super::Writer;
use crate::import::core::record::Record;
use crate::{Result, Version};

/// The versions of one document in the order of their places, each the first parent of the next.
pub(crate) struct OrderedLine<Place> {
    key: Vec<u8>,
    versions: BTreeMap<Place, Version>,
}

impl<Place: Ord + Copy> OrderedLine<Place> {
    /// Links stored versions into a line. `follows(version, before)` says whether a link is there already.
    pub fn new(
        writer: &mut Writer,
        key: &[u8],
        versions: BTreeMap<Place, Version>,
        follows: impl Fn(Version, Option<Version>) -> bool,
    ) -> Result<Self> {
        let mut before = None;
        for &version in versions.values() {
            if !follows(version, before) {
                writer.defer_parent(key, version, before)?;
            }
            before = Some(version);
        }
        Ok(OrderedLine { key: key.to_vec(), versions })
    }

    /// Puts a record in its place. A version that had that place becomes its child, off the line.
    /// A record after all others follows the head; with any other, the head stays at the end of the line.
    pub fn put(
        &mut self,
        writer: &mut Writer,
        mut record: Record,
        place: Place,
    ) -> Result<Option<Version>> {
        if self.versions.range(place..).next().is_some() {
            let replaced = self.versions.get(&place).copied();
            record.parent = Some(self.before(place));
            record.head = Some(replaced.is_some() && replaced == writer.view()?.head(&self.key)?);
        }
        let Some(version) = writer.put(&record)? else { return Ok(None) };
        self.insert(writer, place, version)?;
        Ok(Some(version))
    }

    /// Takes in a version that the store has, and that is not on the line.
    pub fn adopt(&mut self, writer: &mut Writer, place: Place, version: Version) -> Result<()> {
        writer.defer_parent(&self.key, version, self.before(place))?;
        self.insert(writer, place, version)
    }

    fn before(&self, place: Place) -> Option<Version> {
        self.versions.range(..place).next_back().map(|(_, &version)| version)
    }

    fn insert(&mut self, writer: &mut Writer, place: Place, version: Version) -> Result<()> {
        let replaced = self.versions.insert(place, version);
        let next = self.versions.range(place..).nth(1).map(|(_, &next)| next);
        let mut children = replaced.into_iter().chain(next);
        children.try_for_each(|child| writer.defer_parent(&self.key, child, Some(version)))
    }
}
