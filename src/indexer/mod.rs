//! The indexer: keeps the segments in step with the log.
//!
//! All its work is one operation, [building an area](build) and publishing each segment as it is done.
//! *Sealing* does that to the backlog, *mending* to gaps, and *merging* to tiles that the [`policy`]
//! picks. So whatever stops the work loses one segment for each thread at most. Callers and
//! [`Workers`] run the same functions.

mod ahead;
mod budget;
mod build;
mod draft;
mod gather;
mod policy;
mod progress;
mod publish;
mod workers;

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use parking_lot::{Mutex, MutexGuard};

pub(crate) use budget::{Backlog, Budget, Pace};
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
use progress::Tally;

pub(crate) struct Indexer {
    log: Arc<Log>,
    publisher: Arc<Publisher>,
    budget: Budget,
    pace: Pace,
    pool: Pool,
    /// Every build runs under it, and under no cancellation of its caller.
    closing: Cancellation,
    /// Held by whoever has the budget's large share. Never wait for it while holding `sealing`, or
    /// puts would wait for a merge.
    merging: Mutex<()>,
    sealing: Mutex<()>,
    /// While a seal runs: the commit before its first. Its gap is not for anyone else to mend.
    sealing_after: Mutex<Option<CommitId>>,
    /// The last manifest in which no merge was due.
    at_rest: Mutex<Option<Stamp>>,
    sealed: Tally,
    merged: Tally,
}

/// While it lives, nothing is built and the indexer has no view of the log.
pub(crate) struct Pause<'a> {
    _locks: [MutexGuard<'a, ()>; 2],
}

/// Ends a seal's claim on its gap, also after a panic.
struct Claim<'a>(&'a Mutex<Option<CommitId>>);

impl Drop for Claim<'_> {
    fn drop(&mut self) {
        *self.0.lock() = None;
    }
}

impl Indexer {
    pub fn new(
        log: &Arc<Log>,
        publisher: &Arc<Publisher>,
        (budget, pace): (Budget, Pace),
        pool: Pool,
    ) -> Indexer {
        let (log, publisher) = (Arc::clone(log), Arc::clone(publisher));
        let (closing, merging, sealing, sealing_after, at_rest, sealed, merged) =
            Default::default();
        Indexer {
            log,
            publisher,
            budget,
            pace,
            pool,
            closing,
            merging,
            sealing,
            sealing_after,
            at_rest,
            sealed,
            merged,
        }
    }

    /// Makes all work end soon, for good.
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

    /// Waits for a seal in progress. That also keeps its view out of a compaction's or purge's way.
    pub fn backlog(&self) -> Result<Backlog> {
        let _sealing = self.sealing.lock();
        Backlog::of(&self.log.view()?)
    }

    pub fn progress(&self, view: &View) -> Result<IndexingProgress> {
        Ok(progress::of(&self.sealed, &self.merged, Backlog::of(view)?.versions))
    }

    /// Indexes every commit so far, and merges.
    pub fn catch_up(&self, effort: Effort) -> Result<()> {
        self.seal()?;
        self.merge(effort)
    }

    /// Catches up quickly if the backlog is due or there is a gap.
    pub fn maintain(&self) -> Result<()> {
        let has_gap = || Ok::<_, crate::Error>(self.publisher.current()?.has_gaps());
        if self.pace.is_due(self.backlog()?) || has_gap()? {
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
        let (area, backlog) = (Area::of(Commits::new(after, view.commit())), Backlog::of(&view)?);
        // An open view keeps the log from reusing its pages.
        drop(view);

        // Any version fits the small share, in slices if need be. The large one only makes fewer segments.
        let merging = self.budget.is_large(backlog).then(|| self.merging.try_lock()).flatten();
        let share = if merging.is_some() { Share::Large } else { Share::Small };
        *self.sealing_after.lock() = Some(after);
        let _claim = Claim(&self.sealing_after);
        self.sealed.total.store(backlog.versions, Relaxed);
        self.build(&Job { area, weight: None, sealed_to: Some(end) }, share)
    }

    /// The segments now, and the last commit that no seal is at work on.
    fn settled(&self) -> Result<(Arc<SegmentSet>, Stamp, CommitId)> {
        let sealing_after = self.sealing_after.lock();
        let view = self.log.view()?;
        let set = self.publisher.set_for(&view)?;
        let settled = sealing_after.unwrap_or(set.manifest().indexed());
        Ok((set, view.stamp()?, settled))
    }

    /// Gives up these segments. Their tiles become gaps.
    pub fn drop_segments(&self, _: &Pause, lost: &[SegmentId]) -> Result<()> {
        self.give_up(lost)
    }

    /// Gives up all segments, and makes the whole log one gap.
    pub fn drop_all(&self, _: &Pause) -> Result<()> {
        let (commit, end) = self.log.view().map(|view| (view.commit(), view.totals().end))?;
        self.publisher.change(None, Some(end), |manifest| {
            *manifest = Manifest::new(manifest.index());
            manifest.extend_to(commit);
            Ok(())
        })
    }

    fn give_up(&self, lost: &[SegmentId]) -> Result<()> {
        self.publisher.change(None, None, |manifest| {
            manifest.drop_segments(|id| lost.contains(&id));
            Ok(())
        })
    }

    /// Rebuilds what is damaged, missing, outdated or was left unfinished.
    pub fn mend(&self) -> Result<()> {
        let _merging = self.merging.lock();
        let (set, ..) = self.settled()?;
        let mut lost = Vec::new();
        for id in set.ids() {
            let is_lost = set.segment(id)?.is_none();
            lost.extend(set.tile(id).id().filter(|_| is_lost));
        }
        drop(set);
        if !lost.is_empty() {
            self.give_up(&lost)?;
        }
        let (set, _, settled) = self.settled()?;
        let tiles = set.manifest().tiles().iter();
        let gaps = tiles.filter(|it| it.segment.is_none() && it.commits.through() <= settled);
        let areas: Vec<Area> = gaps.flat_map(|gap| gap.areas()).collect();
        drop(set);
        let mut jobs = areas.into_iter().map(|area| Job { area, weight: None, sealed_to: None });
        jobs.try_for_each(|job| self.build(&job, Share::Large))
    }

    /// Mends, then merges until nothing more is called for.
    pub fn merge(&self, effort: Effort) -> Result<()> {
        self.mend()?;
        let (mut allowed, at_first) = (effort.weight_allowed(), self.settled()?.2);
        loop {
            let _merging = self.merging.lock();
            let (set, stamp, mut settled) = self.settled()?;
            if effort == Effort::Due && *self.at_rest.lock() == Some(stamp) {
                return Ok(());
            }
            // A compaction leaves out the commits that arrive meanwhile, or it might never end.
            let splits =
                |it: &Tile| it.commits.contains(at_first) && it.commits.through() > at_first;
            if effort == Effort::All && !set.manifest().tiles().iter().any(splits) {
                settled = at_first;
            }
            let survey = policy::Survey::new(&set, settled, self.budget.large_share());
            let Some((job, work)) = survey.next_merge(effort, allowed)? else {
                if effort == Effort::Due && settled == set.manifest().indexed() {
                    *self.at_rest.lock() = Some(stamp);
                }
                return Ok(());
            };
            drop(survey);
            drop(set);
            allowed = allowed.saturating_sub(work);
            self.build(&job, if effort == Effort::All { Share::Compacting } else { Share::Large })?;
        }
    }
}
