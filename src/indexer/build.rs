//! Builds the segments of an area, side by side, and publishes each as it is done.
//!
//! Where a segment ends is known only once its versions are gathered: cutting the area in advance
//! would leave segments half full. So the threads, or *lanes*, take turns at gathering, from left to
//! right, and each then builds the index of what it gathered, which is most of the work.

use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;

use super::Indexer;
use super::gather::{Draft, Gatherer, Step};
use super::progress::{Counters, ResetOnDrop};
use crate::log::Mark;
use crate::manifest::{Area, Position, SegmentId, Summary, Tile};
use crate::model::cancellation;
use crate::segment::{BuiltSegment, LAYOUT};
use crate::support::random_id;
use crate::{Error, IndexKind, Result};

/// A segment that weighs the large share divided by this is frozen, even if it is not full.
const FROZEN_DIVISOR: usize = 4;

pub(super) struct Job {
    pub area: Area,
    /// If it replaces segments: their weight.
    pub weight: Option<u64>,
    /// If it seals the backlog: where that ends.
    pub sealed_to: Option<Mark>,
}

/// The part of the budget that a job has.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Share {
    Small,
    Large,
    /// The large share in two lanes at most, so that no two of its full segments would fit into one.
    Compacting,
}

/// A job under way.
struct Build<'a> {
    indexer: &'a Indexer,
    job: &'a Job,
    share: Share,
    kind: IndexKind,
    counters: &'a Counters,
    /// Whether the area is being rebuilt in smaller segments, as its index did not fit the first time.
    is_retry: bool,
}

impl Indexer {
    pub(super) fn build(&self, job: &Job, share: Share) -> Result<()> {
        match cancellation::under(Some(&self.closing), || self.build_in_lanes(job, share)) {
            Err(Error::Cancelled) => Err(Error::closing()),
            outcome => outcome,
        }
    }

    fn build_in_lanes(&self, job: &Job, share: Share) -> Result<()> {
        let kind = self.publisher.current()?.manifest().index();
        let counters =
            if job.sealed_to.is_some() { &self.seal_counters } else { &self.merge_counters };
        let _reset = ResetOnDrop(counters);
        let build = Build { indexer: self, job, share, kind, counters, is_retry: false };
        let (memory, lanes) = match share {
            Share::Small => (self.budget.small_share(), 1),
            Share::Large => (self.budget.large_share(), self.budget.lanes(self.pool.size())),
            Share::Compacting => (self.budget.large_share(), self.pool.size().min(2)),
        };
        let mut gatherer = Gatherer::new(self, job.area.clone(), kind, counters)?;
        let weight = job.weight.unwrap_or(0) as usize;
        // An area that fits one segment should become one, so the first draft gets all the memory.
        if weight <= memory {
            let draft = self.pool.install(|| build.gather(&mut gatherer, memory))?;
            let Some(draft) = draft else { return Ok(()) };
            self.pool.install(|| build.finish(draft, memory))?;
        }
        if gatherer.is_done() {
            return Ok(());
        }
        let lane_memory = memory / lanes;
        let room = if weight > memory { even_room(weight, lane_memory) } else { lane_memory };
        // After an error the gatherer has skipped versions, and its next draft would claim to cover
        // them. This relies on `take_turns`, which lets no lane continue then.
        let gather = |gatherer: &mut Gatherer| build.gather(gatherer, room);
        self.pool.take_turns(lanes, gatherer, gather, |draft| build.finish(draft, lane_memory))
    }
}

/// The room for drafts that divide `weight` about evenly, so that the last segment is not tiny.
fn even_room(weight: usize, lane_memory: usize) -> usize {
    let segments = weight.div_ceil(lane_memory.max(1));
    let each = weight / segments;
    lane_memory.min(each + each / 8)
}

impl Build<'_> {
    fn gather(&self, gatherer: &mut Gatherer, room: usize) -> Result<Option<Draft>> {
        loop {
            match gatherer.next(room)? {
                Step::Done => return Ok(None),
                Step::Draft(draft) => return Ok(Some(*draft)),
                Step::Slicing(version) => {
                    // An old segment cannot answer for the rest of a version whose first slice is
                    // published. So the whole version becomes a gap first, and is scanned until
                    // its last slice is there.
                    if self.job.weight.is_some() {
                        let gap = Tile::new(self.area(version.clone()), None);
                        self.publish(version, Some(gap))?;
                    }
                }
            }
        }
    }

    fn area(&self, positions: Range<Position>) -> Area {
        Area { positions, commits: self.job.area.commits }
    }

    /// Builds a draft's segment, and publishes it. `memory` is the most room that it could have had.
    fn finish(&self, draft: Draft, memory: usize) -> Result<()> {
        let files = &self.indexer.publisher.files;
        let Draft { builder, covered, contents, is_full } = draft;
        let Some(contents) = contents else { return self.publish(covered, None) };
        let id = SegmentId(random_id());
        let weight = builder.weight();
        let room = builder.room();
        let BuiltSegment { bytes, kind: built_kind } = builder.finish(id, &files.index_options)?;
        files.write(id, &bytes)?;

        // The segments of a retry count as full, so that no merge joins them again.
        let is_full = is_full || self.is_retry;
        let summary = Summary {
            id,
            bytes: bytes.len() as u64,
            layout: LAYOUT,
            index: self.kind.to_string(),
            times: contents.times.start().as_micros()..=contents.times.end().as_micros(),
            has_patches: contents.has_patches,
            text_bytes: contents.text_bytes,
            weight: weight as u64,
            repeated: contents.repeated as u64,
            full_at: if is_full { memory as u64 } else { 0 },
            is_frozen: (is_full && self.share != Share::Small)
                || weight >= self.indexer.budget.large_share() / FROZEN_DIVISOR,
        };
        drop(bytes);
        let area = self.area(contents.positions);
        self.publish(covered, Some(Tile::new(area.clone(), Some(summary))))?;
        self.counters.indexed.fetch_add(contents.versions, Relaxed);

        if built_kind == self.kind {
            return Ok(());
        }
        let has_one_document = area.positions.start.key == area.positions.end.key;
        if self.is_retry || has_one_document {
            tracing::warn!(
                path = ?files.path(id),
                "a `{}` index exceeds the memory budget, so this segment has a `{built_kind}` index",
                self.kind
            );
            return Ok(());
        }
        self.retry(&Job { area, weight: Some(weight as u64), sealed_to: None }, room, memory)
    }

    /// Rebuilds a segment that got its kind's fallback, as several smaller ones.
    fn retry(&self, job: &Job, room: usize, memory: usize) -> Result<()> {
        // Its versions have been counted once already.
        let counters = Counters::default();
        let retry = Build { job, counters: &counters, is_retry: true, ..*self };
        let mut gatherer = Gatherer::new(self.indexer, job.area.clone(), self.kind, &counters)?;
        gatherer.reserve_half();
        while let Some(draft) = retry.gather(&mut gatherer, room)? {
            retry.finish(draft, memory)?;
        }
        Ok(())
    }

    /// Takes a range from the tiles that had it, and gives it to the new one.
    fn publish(&self, covered: Range<Position>, new: Option<Tile>) -> Result<()> {
        let publisher = &self.indexer.publisher;
        let area = self.area(covered);
        publisher.change(new.as_ref().and_then(Tile::id), self.job.sealed_to, |manifest| {
            let set = publisher.current()?;
            let is_vacant = |id, range: &Range<Position>| match set.segment_by_id(id) {
                Ok(Some(segment)) => segment.catalog.slots_in(range).is_ok_and(|it| it.is_empty()),
                _ => false,
            };
            manifest.extend_to(area.commits.through());
            if !manifest.replace(&area, new, is_vacant) {
                let reason = "a merge's segments changed beneath it".to_owned();
                return Err(Error::Indexing { reason });
            }
            Ok(())
        })
    }
}
