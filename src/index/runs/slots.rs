//! Finds the slot of a position in the text. Locating does that for every occurrence, and slots
//! are few, so it is a plain table with a directory.

use std::ops::Range;

use crate::succinct::{Checked, PackedInts, Sink, Source, ensure, partition_point};
use crate::timeline::Slot;

pub(super) struct SlotMap {
    /// Where each slot starts, then the text's length.
    starts: PackedInts,
    /// The slot in which each bucket of positions starts. There are one or two buckets to a slot.
    bucket_slots: PackedInts,
    bucket_width: u32,
}

impl SlotMap {
    pub fn write(sink: &mut Sink, starts: &[u32]) {
        let len = starts.last().map_or(0, |&end| end as usize);
        let bucket_width = (len / starts.len()).max(1).ilog2();
        // A slot without text starts where the next one does, so the last that starts has it.
        let slot_of = |bucket: usize| {
            starts.partition_point(|&start| start as usize <= bucket << bucket_width) as u64 - 1
        };
        sink.number(bucket_width.into());
        PackedInts::write(sink, starts.iter().map(|&start| start.into()));
        PackedInts::write(sink, (0..(len >> bucket_width) + 2).map(slot_of));
    }

    pub fn open(source: &mut Source) -> Checked<SlotMap> {
        let bucket_width = source.count()? as u32;
        let (starts, bucket_slots) = (PackedInts::open(source)?, PackedInts::open(source)?);
        ensure(bucket_width < u32::BITS && starts.len() > 0)?;
        Ok(SlotMap { starts, bucket_slots, bucket_width })
    }

    pub fn slots(&self) -> u32 {
        self.starts.len() as u32 - 1
    }

    #[inline]
    pub fn slot_at(&self, position: u64) -> Checked<Slot> {
        let bucket = (position >> self.bucket_width) as usize;
        let first = self.bucket_slots.get(bucket)? as u32 as usize;
        let last = self.bucket_slots.get(bucket + 1)? as u32 as usize;
        let next = partition_point(first + 1..last + 1, |it| Ok(self.starts.get(it)? <= position))?;
        ensure(next < self.starts.len())?;
        Ok(Slot(next as u32 - 1))
    }

    /// The positions of a slot's text and of the boundary after it.
    pub fn positions(&self, slot: Slot) -> Checked<Range<u64>> {
        Ok(self.starts.get(slot.index())?..self.starts.get(slot.index() + 1)?)
    }
}
