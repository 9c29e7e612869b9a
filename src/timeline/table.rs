//! Stored timelines. Equal ones are stored once, as lines that came and went together share one.
//!
//! A run is the gap before it, then `(length - 1) << 1 | has_count`, then its count unless that is 1.

use std::hash::BuildHasher;

use foldhash::fast::RandomState;
use hashbrown::HashTable;

use super::sum::AddRun;
use super::{Gathered, Run, Slot, Timeline};
use crate::succinct::cpu::with_bit_instructions;
use crate::succinct::{
    Checked, Damage, LinearInts, Region, Sink, Source, check_cancelled, ensure, varint,
};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct TimelineId(pub u32);

impl TimelineId {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

#[inline(always)]
fn decode(mut bytes: &[u8], slots: u32, mut visit: impl FnMut(Run<Slot>)) -> Checked<()> {
    let mut end = 0u64;
    while !bytes.is_empty() {
        let start = end.saturating_add(varint::take(&mut bytes)?);
        let shape = varint::take(&mut bytes)?;
        let count = if shape & 1 == 1 { varint::take(&mut bytes)? } else { 1 };
        end = start.saturating_add((shape >> 1) + 1);
        ensure(end <= u64::from(slots))?;
        visit(Run { start: Slot(start as u32), end: Slot(end as u32), count });
    }
    Ok(())
}

/// Appends a run that comes after one with this `end`, and returns its own.
#[inline]
fn encode_run(end: u32, run: Run<Slot>, out: &mut Vec<u8>) -> u32 {
    varint::push(out, (run.start.0 - end).into());
    varint::push(out, u64::from(run.end.0 - run.start.0 - 1) << 1 | u64::from(run.count != 1));
    if run.count != 1 {
        varint::push(out, run.count);
    }
    run.end.0
}

/// A timeline that grows in its stored form, which is a fraction of the size.
#[derive(Clone, Default)]
pub(crate) struct CodedTimeline {
    bytes: Vec<u8>,
    end: u32,
    total: u64,
}

impl CodedTimeline {
    /// Adds a run that lies past all so far.
    #[inline]
    pub fn push(&mut self, run: Run<Slot>) {
        self.end = encode_run(self.end, run, &mut self.bytes);
        self.total = self.total.wrapping_add(run.total());
    }

    /// In bytes.
    pub fn size(&self) -> usize {
        self.bytes.len()
    }
}

pub(crate) struct TimelineTableBuilder {
    bytes: Vec<u8>,
    offsets: Vec<usize>,
    totals: Vec<u64>,
    known: HashTable<TimelineId>,
    hasher: RandomState,
}

impl Default for TimelineTableBuilder {
    fn default() -> Self {
        TimelineTableBuilder {
            bytes: Vec::new(),
            offsets: vec![0],
            totals: Vec::new(),
            known: Default::default(),
            hasher: Default::default(),
        }
    }
}

impl TimelineTableBuilder {
    /// The bytes that `timeline` would take.
    pub fn size_of(timeline: &Timeline) -> usize {
        let (mut end, len) = (0, |number: u64| (number | 1).ilog2() as usize / 7 + 1);
        let size = |run: &Run<Slot>| {
            let gap = run.start.0 - std::mem::replace(&mut end, run.end.0);
            let count = if run.count == 1 { 0 } else { len(run.count) };
            len(gap.into()) + len(u64::from(run.end.0 - run.start.0 - 1) << 1) + count
        };
        timeline.runs().iter().map(size).sum()
    }

    pub fn intern(&mut self, timeline: &Timeline) -> TimelineId {
        let start = self.bytes.len();
        timeline.runs().iter().fold(0, |end, &run| encode_run(end, run, &mut self.bytes));
        debug_assert_eq!(self.bytes.len() - start, Self::size_of(timeline));
        self.intern_last(start, timeline.total())
    }

    pub fn intern_coded(&mut self, timeline: &CodedTimeline) -> TimelineId {
        let start = self.bytes.len();
        self.bytes.extend(&timeline.bytes);
        self.intern_last(start, timeline.total)
    }

    /// Keeps the timeline whose bytes were added from `start` on, unless it is known.
    fn intern_last(&mut self, start: usize, total: u64) -> TimelineId {
        let Self { bytes, offsets, hasher, .. } = &*self;
        let hash = hasher.hash_one(&bytes[start..]);
        let same =
            |id: &TimelineId| bytes[offsets[id.index()]..offsets[id.index() + 1]] == bytes[start..];
        if let Some(&id) = self.known.find(hash, same) {
            self.bytes.truncate(start);
            return id;
        }
        let id = TimelineId(self.totals.len() as u32);
        self.offsets.push(self.bytes.len());
        self.totals.push(total);
        let Self { bytes, offsets, hasher, known, .. } = self;
        let rehash =
            |id: &TimelineId| hasher.hash_one(&bytes[offsets[id.index()]..offsets[id.index() + 1]]);
        known.insert_unique(hash, id, rehash);
        id
    }

    pub fn len(&self) -> usize {
        self.totals.len()
    }

    /// The sum of a timeline over all slots.
    pub fn total(&self, id: TimelineId) -> u64 {
        self.totals[id.index()]
    }

    #[inline]
    pub fn for_each_run(&self, id: TimelineId, visit: impl FnMut(Run<Slot>)) {
        let bytes = &self.bytes[self.offsets[id.index()]..self.offsets[id.index() + 1]];
        let decoded = decode(bytes, u32::MAX, visit);
        debug_assert!(decoded.is_ok());
    }

    pub fn write(&self, sink: &mut Sink, slots: u32) {
        sink.number(slots.into());
        LinearInts::write(sink, self.offsets.iter().map(|&offset| offset as u64));
        LinearInts::write(sink, self.totals.iter().copied());
        sink.bytes(self.bytes.clone());
    }
}

pub(crate) struct TimelineTable {
    slots: u32,
    offsets: LinearInts,
    totals: LinearInts,
    bytes: Region,
}

impl TimelineTable {
    /// Opens a table, which must be over this many `slots`.
    pub fn open(source: &mut Source, slots: u32) -> Checked<TimelineTable> {
        ensure(source.number()? == u64::from(slots))?;
        let (offsets, totals) = (LinearInts::open(source)?, LinearInts::open(source)?);
        Ok(TimelineTable { slots, offsets, totals, bytes: source.region()? })
    }

    /// The sum of a timeline over all slots.
    #[inline]
    pub fn total(&self, id: TimelineId) -> Checked<u64> {
        self.totals.get(id.index())
    }

    #[inline]
    pub fn for_each_run(&self, id: TimelineId, visit: impl FnMut(Run<Slot>)) -> Checked<()> {
        check_cancelled()?;
        decode(self.bytes.bytes(self.offsets.span(id.index())?)?, self.slots, visit)
    }

    pub fn get(&self, id: TimelineId) -> Checked<Timeline> {
        let mut timeline = Timeline::default();
        self.for_each_run(id, |run| timeline.push(run.start..run.end, run.count))?;
        Ok(timeline)
    }

    /// Adds each timeline to `sum` as often as it is listed, and decodes each only once.
    pub fn add_each(&self, mut ids: Vec<TimelineId>, sum: &mut Gathered) -> Checked<()> {
        if ids.len() > self.totals.len() / 16 + 64 {
            // So many are counted faster than they are sorted.
            let mut times = vec![0u32; self.totals.len()];
            for id in ids {
                *times.get_mut(id.index()).ok_or(Damage::Shape)? += 1;
            }
            let mut listed = (0..).map(TimelineId).zip(times).filter(|it| it.1 > 0);
            return listed.try_for_each(|(id, times)| {
                self.for_each_run(id, |run| sum.add(run, times.into()))
            });
        }
        ids.sort_unstable();
        self.add_sorted(ids.chunk_by(|a, b| a == b).map(|same| (same[0], same.len() as u64)), sum)
    }

    /// Decoding branches unpredictably, so the cache misses of a batch are taken before, where they
    /// overlap.
    #[inline(always)]
    fn add_sorted(
        &self,
        mut terms: impl Iterator<Item = (TimelineId, u64)>,
        sum: &mut impl AddRun,
    ) -> Checked<()> {
        const BATCH: usize = 16;
        let mut batch = [(&[][..], 0); BATCH];
        with_bit_instructions(
            #[inline(always)]
            || loop {
                let mut len = 0;
                while len < BATCH
                    && let Some((id, times)) = terms.next()
                {
                    let span = self.offsets.span(id.index())?;
                    self.bytes.prefetch(span.start);
                    (batch[len], len) = ((self.bytes.bytes(span)?, times), len + 1);
                }
                check_cancelled()?;
                for &(bytes, times) in &batch[..len] {
                    decode(
                        bytes,
                        self.slots,
                        #[inline(always)]
                        |run| sum.add_run(run, times),
                    )?;
                }
                if len < BATCH {
                    return Ok(());
                }
            },
        )
    }

    /// Adds so many copies of each timeline to `sum`, and decodes each only once.
    pub fn add_all(&self, terms: &mut [(TimelineId, u64)], sum: &mut impl AddRun) -> Checked<()> {
        if terms.is_empty() {
            return Ok(());
        }
        terms.sort_unstable_by_key(|term| term.0);
        let add_up = |same: &[(TimelineId, u64)]| {
            (same[0].0, same.iter().fold(0u64, |times, term| times.wrapping_add(term.1)))
        };
        self.add_sorted(terms.chunk_by(|a, b| a.0 == b.0).map(add_up), sum)
    }
}
