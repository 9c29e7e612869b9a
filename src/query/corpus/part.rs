//! A *part* is a catalog of versions that a query goes through: a segment's, or one made in memory
//! for records that have no index.

use std::ops::Range;
use std::path::{Path, PathBuf};

use crate::log::{Offset, Versions, View};
use crate::model::{Facts, cancellation};
use crate::segment::{Catalog, CatalogBuilder, Segment};
use crate::succinct::{Checked, Sink};
use crate::timeline::Slot;
use crate::{Error, Result, State};

/// Of two parts with the same version, the one with the later record has the higher id.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct PartId(pub usize);

#[derive(Clone, Copy)]
pub(crate) struct Part<'a> {
    pub id: PartId,
    pub catalog: &'a Catalog,
    source: Source<'a>,
}

#[derive(Clone, Copy)]
enum Source<'a> {
    Segment(&'a Segment),
    Log(&'a Unindexed),
}

/// Records without an index: those of a gap, or of the backlog.
pub(crate) struct Unindexed {
    pub catalog: Catalog,
    /// In order of slot.
    texts: Vec<UnindexedText>,
    /// The log's file, to name in errors.
    log: PathBuf,
}

/// A version that has text and no index, so that it has to be scanned.
#[derive(Clone, Copy)]
pub(crate) struct UnindexedText {
    pub slot: Slot,
    pub record: Offset,
}

impl Unindexed {
    /// Catalogs the records of the documents that `next_document` gives, in order of key.
    pub fn list(
        view: &View,
        mut next_document: impl FnMut() -> Result<Option<Versions>>,
    ) -> Result<Unindexed> {
        let mut builder = CatalogBuilder::default();
        let mut texts = Vec::new();
        while let Some(versions) = next_document()? {
            cancellation::check()?;
            for (_, offset) in versions {
                let record = view.record(offset)?;
                if record.state() == State::Present {
                    texts
                        .push(UnindexedText { slot: Slot(builder.slots() as u32), record: offset });
                }
                builder.push(&record.header.key, Facts::from(&record));
            }
        }
        let mut sink = Sink::default();
        builder.write(&mut sink);
        let mut source = sink.read_back().map_err(Error::io("memory for the backlog".as_ref()))?;
        let catalog = Catalog::open(&mut source).map_err(|_| contradiction(view.path()))?;
        Ok(Unindexed { catalog, texts, log: view.path().to_owned() })
    }
}

/// A catalog in memory is made from the log alone, so a fault in it is the log's.
#[cold]
fn contradiction(log: &Path) -> Error {
    let detail = "its unindexed records contradict each other".to_owned();
    Error::DamagedLog { path: log.to_owned(), detail }
}

impl<'a> Part<'a> {
    pub fn indexed(id: PartId, segment: &'a Segment) -> Part<'a> {
        Part { id, catalog: &segment.catalog, source: Source::Segment(segment) }
    }

    pub fn unindexed(id: PartId, records: &'a Unindexed) -> Part<'a> {
        Part { id, catalog: &records.catalog, source: Source::Log(records) }
    }

    /// `None` for records without an index.
    #[inline]
    pub fn segment(&self) -> Option<&'a Segment> {
        match self.source {
            Source::Segment(segment) => Some(segment),
            Source::Log(_) => None,
        }
    }

    /// Turns damage that a read of this part has met into an error that names the file.
    #[inline]
    pub fn check<T>(&self, outcome: Checked<T>) -> Result<T> {
        match self.source {
            Source::Segment(segment) => segment.check(outcome),
            Source::Log(records) => outcome.map_err(|_| contradiction(&records.log)),
        }
    }

    /// The versions in a range of slots that have text and no index. A segment has none.
    #[inline]
    pub fn unindexed_in(&self, slots: Range<Slot>) -> &'a [UnindexedText] {
        let Source::Log(Unindexed { texts, .. }) = self.source else { return &[] };
        let rest = &texts[texts.partition_point(|text| text.slot < slots.start)..];
        &rest[..rest.partition_point(|text| text.slot < slots.end)]
    }

    /// Whether the blocks hold all of a slot's text, so that their timelines are exact for it.
    pub fn is_whole(&self, slot: Slot) -> Result<bool> {
        match self.segment() {
            Some(segment) => Ok(segment.check(segment.excerpts.of(slot))?.is_none()),
            None => Ok(self.unindexed_in(slot..Slot(slot.0 + 1)).is_empty()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::succinct::Damage;

    #[test]
    fn a_fault_in_unindexed_records_is_damage_to_the_log() {
        let mut sink = Sink::default();
        CatalogBuilder::default().write(&mut sink);
        let catalog = Catalog::open(&mut sink.into_source()).unwrap();
        let records = Unindexed { catalog, texts: Vec::new(), log: "store/log".into() };
        let outcome = Part::unindexed(PartId(0), &records).check::<()>(Err(Damage::Shape));
        assert!(matches!(outcome, Err(Error::DamagedLog { path, .. }) if path == records.log));
    }
}
