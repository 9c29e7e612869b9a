//! Which version each slot holds, and the facts that queries need about it without the log.

use std::ops::Range;

use super::extents::{Extent, Extents, ExtentsBuilder};
use crate::manifest::Position;
use crate::model::Facts;
use crate::succinct::{Checked, LinearInts, Sink, Source, ensure, gallop, narrow, partition_point};
use crate::timeline::Slot;
use crate::{State, Timestamp, Version};

/// Each of the `size_minima` covers this many entries of the level below.
const FAN_OUT: usize = 32;

/// A version that does not simply follow the one before it: it has no text, another parent or an
/// earlier time. Only these are listed, so a straight history costs nothing to follow.
#[derive(Clone, Copy)]
pub(crate) struct Irregular {
    pub version: Version,
    pub parent: Option<Version>,
    pub state: State,
}

#[derive(Default)]
pub(crate) struct CatalogBuilder {
    extents: ExtentsBuilder,
    times: Vec<u64>,
    sizes: Vec<u32>,
    irregular_slots: Vec<u64>,
    /// For each of those: `parent << 2 | state`, where no parent is 0.
    irregular_facts: Vec<u64>,
    last_version: Option<Version>,
    has_split_documents: bool,
}

impl CatalogBuilder {
    pub fn slots(&self) -> usize {
        self.sizes.len()
    }

    pub fn memory(&self) -> usize {
        2 * (self.extents.memory() + self.slots() * 32)
    }

    /// Whether `key` is that of the last slot.
    pub fn continues(&self, key: &[u8]) -> bool {
        self.extents.last_key() == Some(key)
    }

    /// Adds the next slot, in order of key and version.
    pub fn push(&mut self, key: &[u8], facts: Facts) {
        let previous = self.last_version.replace(facts.version);
        let continues = self.continues(key) && previous.map(Version::next) == Some(facts.version);
        let slot = self.slots() as u64;
        if !continues {
            self.has_split_documents |= self.continues(key);
            self.extents.push(key, Slot(slot as u32), facts.version);
        }
        let time = facts.time.as_micros().abs_diff(Timestamp::MIN.as_micros());
        let parent = facts.parent.map_or(0, Version::get);
        let is_earlier = continues && self.times.last().is_some_and(|&last| time < last);
        if is_earlier || facts.state != State::Present || parent + 1 != facts.version.get() {
            self.irregular_slots.push(slot);
            self.irregular_facts.push(parent << 2 | u64::from(facts.state.code()));
        }
        self.times.push(time);
        self.sizes.push(facts.size);
    }

    pub fn write(self, sink: &mut Sink) {
        let slots = self.slots() as u32;
        sink.number(self.sizes.iter().map(|&size| u64::from(size)).sum());
        sink.number(self.has_split_documents.into());
        LinearInts::write(sink, self.sizes.iter().map(|&size| size.into()));
        self.extents.write(sink, slots);
        for values in [self.times, self.irregular_slots, self.irregular_facts] {
            LinearInts::write(sink, values);
        }
        let mut level: Vec<u64> =
            (0..).zip(self.sizes).map(|(slot, size)| u64::from(size) << 32 | slot).collect();
        while level.len() > FAN_OUT {
            level = level.chunks(FAN_OUT).filter_map(|chunk| chunk.iter().copied().min()).collect();
            LinearInts::write(sink, level.iter().copied());
        }
    }
}

pub(crate) struct Catalog {
    text_bytes: u64,
    /// Whether any document has more than one extent.
    has_split_documents: bool,
    extents: Extents,
    times: LinearInts,
    irregular_slots: LinearInts,
    irregular_facts: LinearInts,
    sizes: LinearInts,
    /// The least `size << 32 | slot` of ever larger groups of slots.
    size_minima: Vec<LinearInts>,
}

impl Catalog {
    pub fn open(source: &mut Source) -> Checked<Catalog> {
        let text_bytes = source.number()?;
        let has_split_documents = source.number()? != 0;
        let sizes = LinearInts::open(source)?;
        let mut catalog = Catalog {
            text_bytes,
            has_split_documents,
            extents: Extents::open(source, sizes.len() as u32)?,
            times: LinearInts::open(source)?,
            irregular_slots: LinearInts::open(source)?,
            irregular_facts: LinearInts::open(source)?,
            sizes,
            size_minima: Vec::new(),
        };
        let mut len = catalog.sizes.len();
        while len > FAN_OUT {
            catalog.size_minima.push(LinearInts::open(source)?);
            len = len.div_ceil(FAN_OUT);
        }
        Ok(catalog)
    }

    pub fn slots(&self) -> u32 {
        self.sizes.len() as u32
    }

    /// The size of all versions together.
    pub fn text_bytes(&self) -> u64 {
        self.text_bytes
    }

    pub fn extents(&self) -> usize {
        self.extents.len()
    }

    #[inline(always)]
    pub fn key(&self, extent: usize) -> Checked<&[u8]> {
        self.extents.key(extent)
    }

    #[inline]
    pub fn extent(&self, index: usize) -> Checked<Extent> {
        self.extents.get(index)
    }

    /// The extent that holds a slot.
    #[inline(always)]
    pub fn extent_of(&self, slot: Slot) -> Checked<Extent> {
        self.extents.of(slot)
    }

    /// Whether a document may have more than one extent.
    pub fn has_split_documents(&self) -> bool {
        self.has_split_documents
    }

    /// The first extent whose key fails `is_earlier`.
    fn first_not(&self, is_earlier: impl Fn(&[u8]) -> bool) -> Checked<usize> {
        partition_point(0..self.extents(), |index| Ok(is_earlier(self.key(index)?)))
    }

    /// The first extent from `from` on whose key is `key` or later. The cost is the logarithm of its
    /// distance from `from`.
    #[inline]
    pub fn seek(&self, key: &[u8], from: usize) -> Checked<usize> {
        gallop(from..self.extents(), |index| Ok(self.key(index)? < key))
    }

    /// Visits the extents of a document. Knowing one of them saves the search.
    #[inline]
    pub fn find(
        &self,
        key: &[u8],
        known: Option<&Extent>,
        mut visit: impl FnMut(Extent),
    ) -> Checked<()> {
        let mut index = match known {
            Some(only) if !self.has_split_documents => return self.extent(only.index).map(visit),
            _ => self.first_not(|other| other < key)?,
        };
        while index < self.extents() && self.key(index)? == key {
            visit(self.extent(index)?);
            index += 1;
        }
        Ok(())
    }

    /// The first extent that does not end before a version, and whether it has that version.
    fn extent_from(&self, key: &[u8], version: Version) -> Checked<Option<(Extent, bool)>> {
        let is_earlier = |index| {
            let order = self.key(index)?.cmp(key);
            Ok(order.is_lt() || (order.is_eq() && self.extent(index)?.versions().end <= version))
        };
        let index = partition_point(0..self.extents(), is_earlier)?;
        if index == self.extents() {
            return Ok(None);
        }
        let extent = self.extent(index)?;
        let has_it = self.key(index)? == key && extent.versions().contains(&version);
        Ok(Some((extent, has_it)))
    }

    pub fn slot_of(&self, key: &[u8], version: Version) -> Checked<Option<Slot>> {
        Ok(match self.extent_from(key, version)? {
            Some((extent, true)) => Some(extent.slot(version)),
            _ => None,
        })
    }

    /// The slots of the versions that lie in a range, whole or in part.
    pub fn slots_in(&self, range: &Range<Position>) -> Checked<Range<Slot>> {
        let first_from = |at: &Position, version: Version| {
            Ok(match self.extent_from(&at.key, version)?.filter(|_| !at.is_end()) {
                Some((extent, true)) => extent.slot(version),
                Some((extent, false)) => extent.slots.start,
                None => Slot(self.slots()),
            })
        };
        let Range { start, end } = range;
        let past = if end.byte > 0 { end.version.next() } else { end.version };
        Ok(first_from(start, start.version)?..first_from(end, past)?)
    }

    /// The slots of the documents whose keys pass `is_wanted`. It must hold for one range of keys that
    /// starts at `first`, as for a prefix.
    pub fn slots_from(
        &self,
        first: &[u8],
        is_wanted: impl Fn(&[u8]) -> bool,
    ) -> Checked<Range<Slot>> {
        let start = self.first_not(|key| key < first)?;
        let end = self.first_not(|key| key < first || is_wanted(key))?;
        Ok(self.extents.first_slot(start)?..self.extents.first_slot(end)?)
    }

    #[inline]
    pub fn time(&self, slot: Slot) -> Checked<Timestamp> {
        Ok(Timestamp::clamped(
            i128::from(self.times.get(slot.index())?) + i128::from(Timestamp::MIN.as_micros()),
        ))
    }

    pub fn size(&self, slot: Slot) -> Checked<u32> {
        narrow(self.sizes.get(slot.index())?)
    }

    /// The first of the shortest versions in a range of slots, which is not empty, and its size.
    pub fn shortest(&self, slots: Range<Slot>) -> Checked<(Slot, u32)> {
        let mut range = slots.start.index()..slots.end.index();
        let mut least = u64::MAX;
        // Each level reads the entries at the range's ends, and leaves the middle to the level above.
        for level in 0..=self.size_minima.len() {
            let above = range.start.div_ceil(FAN_OUT)..range.end / FAN_OUT;
            let goes_up = !above.is_empty() && level < self.size_minima.len();
            let covered = if goes_up {
                above.start * FAN_OUT..above.end * FAN_OUT
            } else {
                range.end..range.end
            };
            for index in (range.start..covered.start).chain(covered.end..range.end) {
                least = least.min(match level.checked_sub(1) {
                    None => self.sizes.get(index)? << 32 | index as u64,
                    Some(level) => self.size_minima[level].get(index)?,
                });
            }
            if !goes_up {
                break;
            }
            range = above;
        }
        let slot = Slot(least as u32);
        ensure(slots.contains(&slot))?;
        Ok((slot, (least >> 32) as u32))
    }

    /// Appends the irregular versions of an extent, in order.
    pub fn irregulars(&self, extent: &Extent, out: &mut Vec<Irregular>) -> Checked<()> {
        let all = 0..self.irregular_slots.len();
        let first = partition_point(all.clone(), |at| {
            Ok(self.irregular_slots.get(at)? < extent.slots.start.0.into())
        })?;
        let mut lowest = extent.slots.start;
        for at in first..all.end {
            let slot = Slot(narrow(self.irregular_slots.get(at)?)?);
            if slot >= extent.slots.end {
                break;
            }
            ensure(slot >= lowest)?;
            lowest = Slot(slot.0 + 1);
            let version = extent.version(slot);
            let facts = self.irregular_facts.get(at)?;
            ensure(facts >> 2 < version.get())?;
            out.push(Irregular {
                version,
                parent: Version::new(facts >> 2),
                state: State::from_code(facts as u8),
            });
        }
        Ok(())
    }
}
