//! A *part* is a catalog of versions that a query goes through: a segment's, or one made in memory
//! for records that have no index.

use std::ops::Range;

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
    /// `None` for records without an index.
    pub segment: Option<&'a Segment>,
    /// The slots of those that have text, with their records.
    unindexed: &'a [(Slot, Offset)],
}

/// Records without an index: those of a gap, or of the backlog.
pub(crate) struct Unindexed {
    pub catalog: Catalog,
    texts: Vec<(Slot, Offset)>,
}

impl Unindexed {
    pub fn list(
        view: &View,
        mut next: impl FnMut() -> Result<Option<Versions>>,
    ) -> Result<Unindexed> {
        let (mut catalog, mut texts) = (CatalogBuilder::default(), Vec::new());
        while let Some(versions) = next()? {
            cancellation::check()?;
            for (_, offset) in versions {
                let record = view.record(offset)?;
                if record.state() == State::Present {
                    texts.push((Slot(catalog.slots() as u32), offset));
                }
                catalog.push(&record.header.key, Facts::from(&record));
            }
        }
        let mut sink = Sink::default();
        catalog.write(&mut sink);
        let mut source = sink.read_back().map_err(Error::io("memory for the backlog".as_ref()))?;
        Ok(Unindexed { catalog: Catalog::open(&mut source).map_err(|_| contradiction())?, texts })
    }
}

fn contradiction() -> Error {
    Error::invalid("the log's unindexed records contradict each other; run `annals verify`")
}

impl<'a> Part<'a> {
    pub fn indexed(id: PartId, segment: &'a Segment) -> Part<'a> {
        Part { id, catalog: &segment.catalog, segment: Some(segment), unindexed: &[] }
    }

    pub fn unindexed(id: PartId, records: &'a Unindexed) -> Part<'a> {
        Part { id, catalog: &records.catalog, segment: None, unindexed: &records.texts }
    }

    #[inline]
    pub fn check<T>(&self, outcome: Checked<T>) -> Result<T> {
        match self.segment {
            Some(segment) => segment.check(outcome),
            None => outcome.map_err(|_| contradiction()),
        }
    }

    /// The slots in a range that have text and no index, with their records.
    #[inline]
    pub fn unindexed_in(&self, slots: Range<Slot>) -> &'a [(Slot, Offset)] {
        let rest = &self.unindexed[self.unindexed.partition_point(|it| it.0 < slots.start)..];
        &rest[..rest.partition_point(|it| it.0 < slots.end)]
    }

    /// Whether the blocks have all of a slot's text, so that their timelines speak for it.
    pub fn is_whole(&self, slot: Slot) -> Result<bool> {
        match self.segment {
            Some(segment) => Ok(segment.check(segment.excerpts.of(slot))?.is_none()),
            None => Ok(self.unindexed_in(slot..Slot(slot.0 + 1)).is_empty()),
        }
    }
}
