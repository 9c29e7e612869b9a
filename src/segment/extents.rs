//! A catalog's documents: their keys, and the slots that each has.
//!
//! They are plain records, and not compressed: every row of an answer reads them, and decoding would
//! be a third of its cost.

use std::ops::Range;

use crate::Version;
use crate::succinct::{Checked, Damage, Region, Sink, Source, ensure, partition_point};
use crate::timeline::Slot;

/// The extent of every 16th slot is stored as a hint, so finding any slot's searches 16 extents at most.
const SLOTS_PER_HINT: u32 = 16;
/// The first slot, the start of the key and the first version, in 32 bits each.
const RECORD: usize = 12;

/// Consecutive versions of one document. A segment has several extents of a document only if some
/// of their texts came late.
#[derive(Clone, Debug)]
pub(crate) struct Extent {
    /// Its place in the catalog.
    pub index: usize,
    pub slots: Range<Slot>,
    pub first: Version,
}

impl Extent {
    /// Also takes the slot just past the end.
    #[inline]
    pub fn version(&self, slot: Slot) -> Version {
        Version::from_index(self.first.index() + (slot.0 - self.slots.start.0))
    }

    #[inline]
    pub fn slot(&self, version: Version) -> Slot {
        Slot(self.slots.start.0 + (version.index() - self.first.index()))
    }

    pub fn versions(&self) -> Range<Version> {
        self.first..self.version(self.slots.end)
    }

    /// The part with these versions, which must be among its own.
    pub fn narrowed(&self, versions: Range<Version>) -> Extent {
        let slots = self.slot(versions.start)..self.slot(versions.end);
        Extent { index: self.index, slots, first: versions.start }
    }
}

#[derive(Default)]
pub(super) struct ExtentsBuilder {
    keys: Vec<u8>,
    records: Vec<[u32; 3]>,
}

impl ExtentsBuilder {
    pub fn memory(&self) -> usize {
        self.keys.len() + self.records.len() * 2 * RECORD
    }

    pub fn last_key(&self) -> Option<&[u8]> {
        self.records.last().map(|&[_, start, _]| &self.keys[start as usize..])
    }

    /// Starts an extent, which ends where the next starts.
    pub fn push(&mut self, key: &[u8], slot: Slot, first: Version) {
        // Past 4 GiB of keys the offset saturates. The reader then refuses the segment, where a wrapped
        // offset would give it the wrong key.
        let key_start = u32::try_from(self.keys.len()).unwrap_or(u32::MAX);
        self.records.push([slot.0, key_start, first.get() as u32]);
        self.keys.extend_from_slice(key);
    }

    pub fn write(mut self, sink: &mut Sink, slots: u32) {
        let extent_of = |slot: u32| self.records.partition_point(|it| it[0] <= slot) as u32 - 1;
        let hinted = (0..slots).step_by(SLOTS_PER_HINT as usize).chain(slots.checked_sub(1));
        sink.bytes(hinted.flat_map(|slot| extent_of(slot).to_le_bytes()).collect());
        self.push(&[], Slot(slots), Version::FIRST);
        sink.bytes(self.records.as_flattened().iter().flat_map(|it| it.to_le_bytes()).collect());
        sink.bytes(self.keys);
    }
}

pub(super) struct Extents {
    /// The extent of each hinted slot, and of the last slot.
    hints: Region,
    /// One more than there are extents, so that each ends where the next starts.
    records: Region,
    keys: Region,
    slots: u32,
}

/// The `index`th number of 32 bits.
#[inline(always)]
fn field(bytes: &[u8], index: usize) -> u32 {
    u32::from_le_bytes(bytes.as_chunks().0[index])
}

impl Extents {
    pub fn open(source: &mut Source, slots: u32) -> Checked<Extents> {
        let (hints, records, keys) = (source.region()?, source.region()?, source.region()?);
        ensure(records.len() >= RECORD && keys.len() < u32::MAX as usize)?;
        Ok(Extents { hints, records, keys, slots })
    }

    pub fn len(&self) -> usize {
        self.records.len() / RECORD - 1
    }

    /// An extent's record, and the next one.
    #[inline(always)]
    fn pair(&self, index: usize) -> Checked<&[u8; 2 * RECORD]> {
        self.records.array(index.saturating_mul(RECORD))
    }

    /// Also takes the index past the last extent, whose slots start at the end.
    #[inline(always)]
    pub fn first_slot(&self, index: usize) -> Checked<Slot> {
        Ok(Slot(u32::from_le_bytes(*self.records.array(index.saturating_mul(RECORD))?)))
    }

    #[inline(always)]
    pub fn key(&self, index: usize) -> Checked<&[u8]> {
        let pair = self.pair(index)?;
        self.keys.bytes(field(pair, 1) as usize..field(pair, 4) as usize)
    }

    #[inline(always)]
    pub fn get(&self, index: usize) -> Checked<Extent> {
        let pair = self.pair(index)?;
        let (start, end) = (field(pair, 0), field(pair, 3));
        let first = u64::from(field(pair, 2));
        ensure(start < end && end <= self.slots)?;
        ensure(first + u64::from(end - start - 1) <= Version::MAX.get())?;
        let first = Version::new(first).ok_or(Damage::Shape)?;
        Ok(Extent { index, slots: Slot(start)..Slot(end), first })
    }

    /// The extent that holds a slot.
    #[inline(always)]
    pub fn of(&self, slot: Slot) -> Checked<Extent> {
        let hints = self.hints.array::<8>((slot.0 / SLOTS_PER_HINT) as usize * 4)?;
        let later = field(hints, 0) as usize + 1..field(hints, 1) as usize + 1;
        let next = partition_point(later, |index| Ok(self.first_slot(index)? <= slot))?;
        let extent = self.get(next - 1)?;
        ensure(extent.slots.contains(&slot))?;
        Ok(extent)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_slot_finds_its_extent_and_key() {
        let mut rng = fastrand::Rng::with_seed(130);
        for (count, longest) in [(0, 1), (1, 1), (16, 1), (17, 1), (100, 3), (30, 70)] {
            let (mut builder, mut owners) = (ExtentsBuilder::default(), Vec::new());
            for index in 0..count {
                let (start, first) = (Slot(owners.len() as u32), Version::from_index(index));
                builder.push(index.to_string().as_bytes(), start, first);
                let len = rng.u32(1..=longest);
                owners.extend((0..len).map(|it| (index, Version::from_index(index + it))));
            }
            let (mut sink, slots) = (Sink::default(), owners.len() as u32);
            builder.write(&mut sink, slots);
            let extents = Extents::open(&mut sink.into_source(), slots).unwrap();
            for (slot, (index, version)) in (0..).map(Slot).zip(owners) {
                let extent = extents.of(slot).unwrap();
                assert_eq!(extents.key(extent.index).unwrap(), index.to_string().as_bytes());
                assert_eq!(extent.version(slot), version);
            }
            assert_eq!(extents.len(), count as usize);
            assert!(extents.of(Slot(slots)).is_err() && extents.get(extents.len()).is_err());
        }
    }
}
