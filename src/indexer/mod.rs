//! The indexer: keeps the segments in step with the log.
//!
//! All its work is one operation, [building an area](build) and publishing each segment as it is done.
//! *Sealing* does that to the backlog, *mending* to gaps, and *merging* to tiles that the [`policy`]
//! picks. So an interruption loses one segment for each thread at most. The store's methods and the
//! background [`Workers`] call the same functions.

mod budget;
mod build;
mod draft;
mod gather;
mod policy;
mod progress;
mod publish;
mod read_ahead;
mod workers;

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use parking_lot::{Mutex, MutexGuard};

pub(crate) use budget::{Backlog, Budget, SealThreshold};
pub(crate) use policy::Effort;
pub use progress::IndexingProgress;
pub(crate) use publish::Publisher;
pub(crate) use workers::Workers;

use crate::log::{Log, Stamp, View};
use crate::manifest::{Area, Commits, Manifest, SegmentId, Tile};
use crate::segment::SegmentSet;
use crate::support::parallel::Pool;
use crate::{Cancellation, CommitId, IndexKind, Result};
use build::{Job, Share};
use policy::{Merge, MergePlanner};
use progress::Counters;

pub(crate) struct Indexer {
    log: Arc<Log>,
    publisher: Arc<Publisher>,
    budget: Budget,
    seal_threshold: SealThreshold,
    pool: Pool,
    /// Every build runs under this, in place of any cancellation that its caller has.
    closing: Cancellation,
    /// Held by whoever uses the budget's large share. Never wait for it while holding `sealing`, or
    /// puts would wait for a merge.
    merging: Mutex<()>,
    /// Held by whoever seals, and so uses the small share.
    sealing: Mutex<()>,
    /// While a seal runs: the last commit before those that it seals. The part that it has not built
    /// yet looks like a gap, which no other thread may mend.
    sealing_after: Mutex<Option<CommitId>>,
    /// The last manifest in which no merge was due. It saves planning again when nothing has changed.
    fully_merged: Mutex<Option<Stamp>>,
    seal_counters: Counters,
    merge_counters: Counters,
}

/// The segments at one moment, for mending and merging.
struct Published {
    set: Arc<SegmentSet>,
    stamp: Stamp,
    /// The last commit that no seal is working on.
    settled: CommitId,
}

/// While it lives, nothing is built and the indexer has no view of the log.
pub(crate) struct Pause<'a> {
    _locks: [MutexGuard<'a, ()>; 2],
}

/// Clears [`Indexer::sealing_after`] when a seal ends, also after a panic.
struct SealGuard<'a>(&'a Mutex<Option<CommitId>>);

impl Drop for SealGuard<'_> {
    fn drop(&mut self) {
        *self.0.lock() = None;
    }
}

impl Indexer {
    pub fn new(
        log: &Arc<Log>,
        publisher: &Arc<Publisher>,
        budget: Budget,
        seal_threshold: SealThreshold,
        pool: Pool,
    ) -> Indexer {
        Indexer {
            log: Arc::clone(log),
            publisher: Arc::clone(publisher),
            budget,
            seal_threshold,
            pool,
            closing: Cancellation::new(),
            merging: Mutex::default(),
            sealing: Mutex::default(),
            sealing_after: Mutex::default(),
            fully_merged: Mutex::default(),
            seal_counters: Counters::default(),
            merge_counters: Counters::default(),
        }
    }

    /// Makes the running builds fail soon, and all later ones at once.
    pub fn stop(&self) {
        self.closing.cancel();
    }

    fn is_stopped(&self) -> bool {
        self.closing.check().is_err()
    }

    pub fn pause(&self) -> Pause<'_> {
        Pause { _locks: [self.merging.lock(), self.sealing.lock()] }
    }

    #[cfg(test)]
    pub fn locks(&self) -> (&Mutex<()>, &Mutex<()>) {
        (&self.merging, &self.sealing)
    }

    pub fn set_index(&self, index: IndexKind) -> Result<()> {
        if self.publisher.current()?.manifest().index() == index {
            return Ok(());
        }
        self.publisher.change(None, None, |manifest| {
            manifest.set_index(index);
            Ok(())
        })
    }

    /// The size of the backlog, after any seal in progress. Taking that lock also means that no view
    /// is opened during a [`Pause`], where it would obstruct a compaction or a purge.
    pub fn backlog(&self) -> Result<Backlog> {
        let _sealing = self.sealing.lock();
        Backlog::of(&self.log.view()?)
    }

    pub fn progress(&self, view: &View) -> Result<IndexingProgress> {
        let backlog = Backlog::of(view)?.versions;
        Ok(IndexingProgress::new(&self.seal_counters, &self.merge_counters, backlog))
    }

    /// Indexes every commit so far, and merges.
    pub fn catch_up(&self, effort: Effort) -> Result<()> {
        self.seal()?;
        self.merge(effort)
    }

    /// If the backlog is due or there is a gap: indexes all, and does the merges that are quick.
    pub fn maintain(&self) -> Result<()> {
        if self.seal_threshold.is_due(self.backlog()?) || self.publisher.current()?.has_gaps() {
            self.catch_up(Effort::Quick)
        } else {
            Ok(())
        }
    }

    /// Indexes the backlog.
    pub fn seal(&self) -> Result<()> {
        let _sealing = self.sealing.lock();
        self.publisher.remove_unlisted()?;
        let view = self.log.view()?;
        let end = view.totals().end;
        if view.stamp()?.backlog_start.offset == end.offset {
            return Ok(());
        }
        let after = self.publisher.set_for(&view)?.manifest().indexed();
        let area = Area::of(Commits::new(after, view.commit()));
        let backlog = Backlog::of(&view)?;
        // An open view keeps the log from reusing its pages.
        drop(view);

        // Any version fits the small share, in slices if need be, so a seal never waits for a merge.
        // The large share only yields fewer segments, and is taken if it happens to be free.
        let merging = self.budget.is_large(backlog).then(|| self.merging.try_lock()).flatten();
        let share = if merging.is_some() { Share::Large } else { Share::Small };
        *self.sealing_after.lock() = Some(after);
        let _guard = SealGuard(&self.sealing_after);
        self.seal_counters.total.store(backlog.versions, Relaxed);
        self.build(&Job { area, weight: None, sealed_to: Some(end) }, share)
    }

    fn published(&self) -> Result<Published> {
        let sealing_after = self.sealing_after.lock();
        let view = self.log.view()?;
        let set = self.publisher.set_for(&view)?;
        let settled = sealing_after.unwrap_or(set.manifest().indexed());
        Ok(Published { set, stamp: view.stamp()?, settled })
    }

    /// Removes these segments. Their tiles become gaps.
    pub fn drop_segments(&self, _: &Pause, lost: &[SegmentId]) -> Result<()> {
        self.turn_into_gaps(lost)
    }

    /// Removes all segments, and makes the whole log one gap.
    pub fn drop_all(&self, _: &Pause) -> Result<()> {
        let view = self.log.view()?;
        let commit = view.commit();
        let end = view.totals().end;
        drop(view);
        self.publisher.change(None, Some(end), |manifest| {
            *manifest = Manifest::new(manifest.index());
            manifest.extend_to(commit);
            Ok(())
        })
    }

    fn turn_into_gaps(&self, lost: &[SegmentId]) -> Result<()> {
        self.publisher.change(None, None, |manifest| {
            manifest.drop_segments(|id| lost.contains(&id));
            Ok(())
        })
    }

    /// Rebuilds what is damaged, missing, outdated or was left unfinished.
    pub fn mend(&self) -> Result<()> {
        let _merging = self.merging.lock();
        let lost = self.unusable_segments()?;
        if !lost.is_empty() {
            self.turn_into_gaps(&lost)?;
        }
        for area in self.settled_gaps()? {
            self.build(&Job { area, weight: None, sealed_to: None }, Share::Large)?;
        }
        Ok(())
    }

    /// The listed segments that are damaged, missing or outdated.
    fn unusable_segments(&self) -> Result<Vec<SegmentId>> {
        let set = self.publisher.current()?;
        let mut unusable = Vec::new();
        for tile in set.ids() {
            if set.segment(tile)?.is_none() {
                unusable.extend(set.tile(tile).id());
            }
        }
        Ok(unusable)
    }

    fn settled_gaps(&self) -> Result<Vec<Area>> {
        let Published { set, settled, .. } = self.published()?;
        let tiles = set.manifest().tiles().iter();
        let gaps = tiles.filter(|tile| tile.segment.is_none() && tile.commits.through() <= settled);
        Ok(gaps.flat_map(Tile::areas).collect())
    }

    /// Mends, then merges until the policy calls for nothing more.
    pub fn merge(&self, effort: Effort) -> Result<()> {
        self.mend()?;
        let settled_at_start = self.published()?.settled;
        let share = if effort == Effort::All { Share::Compacting } else { Share::Large };
        let mut work_left = effort.work_allowed();
        loop {
            let _merging = self.merging.lock();
            let Some(merge) = self.next_merge(effort, work_left, settled_at_start)? else {
                return Ok(());
            };
            work_left = work_left.saturating_sub(merge.work);
            self.build(&merge.job, share)?;
        }
    }

    fn next_merge(
        &self,
        effort: Effort,
        work_left: u64,
        settled_at_start: CommitId,
    ) -> Result<Option<Merge>> {
        let Published { set, stamp, mut settled } = self.published()?;
        if effort == Effort::Due && *self.fully_merged.lock() == Some(stamp) {
            return Ok(None);
        }
        // A compaction leaves out the commits that arrive meanwhile, or it might never end. It cannot
        // if a tile has commits from both before and after its start.
        let spans_start = |tile: &Tile| {
            tile.commits.contains(settled_at_start) && tile.commits.through() > settled_at_start
        };
        if effort == Effort::All && !set.manifest().tiles().iter().any(spans_start) {
            settled = settled_at_start;
        }
        let planner = MergePlanner::new(&set, settled, self.budget.large_share());
        let merge = planner.next_merge(effort, work_left)?;
        if merge.is_none() && effort == Effort::Due && settled == set.manifest().indexed() {
            *self.fully_merged.lock() = Some(stamp);
        }
        Ok(merge)
    }
}
