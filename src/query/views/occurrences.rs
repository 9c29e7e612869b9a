//! Every occurrence, by document, version and offset.

use std::vec;

use crate::query::spec::Occurrence;
use crate::query::walk::{Batches, Shares, Walker};
use crate::timeline::Timeline;
use crate::{Result, Version};

pub(super) struct Occurrences<'a> {
    walker: Walker<'a>,
    /// The current document's counts, by pattern and in all.
    shares: Shares,
    total: Timeline<Version>,
    /// The version that is being located. `None` before a document's first.
    batches: Option<Batches>,
    /// The rest of its current batch.
    offsets: vec::IntoIter<u32>,
}

impl<'a> Occurrences<'a> {
    pub fn new(walker: Walker<'a>) -> Occurrences<'a> {
        Occurrences {
            walker,
            shares: Shares::default(),
            total: Timeline::default(),
            batches: None,
            offsets: vec::IntoIter::default(),
        }
    }

    #[inline]
    pub fn next_row(&mut self) -> Result<Option<Occurrence>> {
        loop {
            let mut from = Version::FIRST;
            if let Some(batches) = &mut self.batches {
                if let Some(offset) = self.offsets.next() {
                    let key = self.walker.document.key.to_vec();
                    return Ok(Some(Occurrence {
                        key,
                        version: batches.version,
                        offset: offset.into(),
                        strand: None,
                    }));
                }
                if !batches.is_done() {
                    self.offsets =
                        self.walker.offsets().next_batch(&self.shares, batches)?.into_iter();
                    continue;
                }
                from = batches.version.next();
            }
            let next_match = self.total.runs_in(from..Version::MAX.next()).next();
            self.batches = next_match.map(|run| Batches::of(run.start));
            if self.batches.is_none() {
                self.total.clear();
                if !self.walker.advance()? {
                    return Ok(None);
                }
                self.shares = self.walker.shares()?;
                self.total = self.shares.total().presence();
            }
        }
    }
}
