//! Builds the segments of an area, side by side, and publishes each as it is done.
//!
//! Only gathering versions says where a segment ends. So the threads take turns at that, from left
//! to right, and each then builds the index of what it gathered, which is most of the work.

use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;

use super::Indexer;
use super::gather::{Draft, Gatherer, Step};
use super::progress::{Running, Tally};
use crate::log::Mark;
use crate::manifest::{Area, Position, SegmentId, Summary, Tile};
use crate::model::cancellation;
use crate::segment::{BuiltSegment, LAYOUT};
use crate::support::random_id;
use crate::{Error, IndexKind, Result};

/// A segment with this share of the large share is frozen, even if it is not full.
const FROZEN_DIVISOR: usize = 4;

pub(super) struct Job {
    pub area: Area,
    /// The weight of the segments that it replaces.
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
    tally: &'a Tally,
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
        let Running(tally) =
            &Running(if job.sealed_to.is_some() { &self.sealed } else { &self.merged });
        let build = Build { indexer: self, job, share, kind, tally };
        let (memory, lanes) = match share {
            Share::Small => (self.budget.small_share(), 1),
            Share::Large => (self.budget.large_share(), self.budget.lanes(self.pool.size())),
            Share::Compacting => (self.budget.large_share(), self.pool.size().min(2)),
        };
        let mut gatherer = Gatherer::new(self, job.area.clone(), kind, tally)?;
        let (lane, weight) = (memory / lanes, job.weight.unwrap_or(0) as usize);
        // What fits one segment should be one, so the first has all the memory.
        if weight <= memory {
            let draft = self.pool.install(|| build.gather(&mut gatherer, memory))?;
            let Some(draft) = draft else { return Ok(()) };
            self.pool.install(|| build.finish(draft, memory, false))?;
        }
        // Even parts, so that the last is no sliver.
        let even = weight.checked_div(weight.div_ceil(lane.max(1))).filter(|_| weight > memory);
        let room = even.map_or(lane, |even| lane.min(even + even / 8));
        if gatherer.is_done() {
            return Ok(());
        }
        // A gatherer that has failed has lost versions, whose range its next draft would claim. So it
        // matters that no lane takes a turn after an error.
        let gather = |gatherer: &mut Gatherer| build.gather(gatherer, room);
        self.pool.take_turns(lanes, gatherer, gather, |draft| build.finish(draft, lane, false))
    }
}

impl Build<'_> {
    fn gather(&self, gatherer: &mut Gatherer, room: usize) -> Result<Option<Draft>> {
        loop {
            match gatherer.next(room)? {
                Step::Done => return Ok(None),
                Step::Draft(draft) => return Ok(Some(*draft)),
                Step::Slicing(version) => {
                    // A segment cannot answer for half a version. So those that have this one give
                    // it up whole, and it is scanned until its last slice is there.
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

    /// `memory` is what the draft could have had.
    fn finish(&self, draft: Draft, memory: usize, is_second_try: bool) -> Result<()> {
        let Indexer { publisher, budget, .. } = self.indexer;
        let Draft { builder, covered, contents, is_full } = draft;
        let Some(contents) = contents else { return self.publish(covered, None) };
        let (id, weight, room) = (SegmentId(random_id()), builder.weight(), builder.room());
        let BuiltSegment { bytes, kind } = builder.finish(id, &publisher.files.index_options)?;
        publisher.files.write(id, &bytes)?;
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
            full_at: if is_full || is_second_try { memory as u64 } else { 0 },
            is_frozen: (self.share != Share::Small && (is_full || is_second_try))
                || weight >= budget.large_share() / FROZEN_DIVISOR,
        };
        drop(bytes);
        let has_one_document = contents.positions.start.key == contents.positions.end.key;
        self.publish(
            covered,
            Some(Tile::new(self.area(contents.positions.clone()), Some(summary))),
        )?;
        self.tally.indexed.fetch_add(contents.versions, Relaxed);

        // Only building them shows how much memory the runs need. If it was too much, the segment has
        // a grammar in their place, and its documents get one more try in smaller ones.
        let path = publisher.files.path(id);
        if kind == self.kind {
            return Ok(());
        } else if is_second_try || has_one_document {
            tracing::warn!(
                ?path,
                "the runs exceed the memory budget, so this segment has a grammar"
            );
            return Ok(());
        }
        let job = Job {
            area: self.area(contents.positions),
            weight: Some(weight as u64),
            sealed_to: None,
        };
        let again_tally = Tally::default();
        let again = Build { job: &job, tally: &again_tally, ..*self };
        let mut gatherer =
            Gatherer::new(self.indexer, job.area.clone(), self.kind, &again_tally)?.wary();
        while let Some(draft) = again.gather(&mut gatherer, room)? {
            again.finish(draft, memory, true)?;
        }
        Ok(())
    }

    /// Takes a range from the tiles that had it, and gives it to the new one.
    fn publish(&self, covered: Range<Position>, new: Option<Tile>) -> Result<()> {
        let (publisher, area) = (&self.indexer.publisher, self.area(covered));
        publisher.change(new.as_ref().and_then(Tile::id), self.job.sealed_to, |manifest| {
            let set = publisher.current()?;
            let is_vacant = |id, range: &Range<Position>| match set.segment_by_id(id) {
                Ok(Some(segment)) => segment.catalog.slots_in(range).is_ok_and(|it| it.is_empty()),
                _ => false,
            };
            manifest.extend_to(area.commits.through());
            let is_done = manifest.replace(&area, new, is_vacant);
            is_done.then_some(()).ok_or_else(|| Error::Indexing {
                reason: "a merge's segments changed beneath it".to_owned(),
            })
        })
    }
}
