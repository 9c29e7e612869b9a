//! The one place where the manifest changes, and where its segments are looked up.

use std::sync::Arc;

use foldhash::HashSet;
use parking_lot::Mutex;

use crate::Result;
use crate::log::{self, Log, Mark, Stamp, View};
use crate::manifest::{Manifest, SegmentId};
use crate::segment::{SegmentFiles, SegmentSet};

pub(crate) struct Publisher {
    log: Arc<Log>,
    pub files: Arc<SegmentFiles>,
    /// The segments of the last manifest that was read.
    latest: Mutex<Option<(Stamp, Arc<SegmentSet>)>>,
    /// The segments whose files must be removed unless the manifest lists them. Its lock is held
    /// while the manifest changes.
    maybe_unlisted: Mutex<Vec<SegmentId>>,
}

impl Publisher {
    pub fn new(log: &Arc<Log>, files: SegmentFiles) -> Publisher {
        Publisher {
            log: Arc::clone(log),
            files: Arc::new(files),
            latest: Mutex::default(),
            maybe_unlisted: Mutex::default(),
        }
    }

    /// The segments of a view's manifest. The manifest is decoded only if it differs from the last.
    pub fn set_for(&self, view: &View) -> Result<Arc<SegmentSet>> {
        let stamp = view.stamp()?;
        let mut latest = self.latest.lock();
        if let Some((latest_stamp, set)) = &*latest
            && *latest_stamp == stamp
        {
            return Ok(Arc::clone(set));
        }
        let set = Arc::new(SegmentSet::new(log::manifest::read(view)?, &self.files));
        *latest = Some((stamp, Arc::clone(&set)));
        Ok(set)
    }

    /// Closes the segments that no snapshot has, so that the next opens their files anew.
    #[cfg(any(test, feature = "fuzzing"))]
    pub fn forget_segments(&self) {
        *self.latest.lock() = None;
    }

    pub(super) fn current(&self) -> Result<Arc<SegmentSet>> {
        self.set_for(&self.log.view()?)
    }

    /// Changes the manifest, and removes the files that it no longer lists. The `new` segment's file
    /// must be durable already. A crash then leaves the old manifest or the new one, and at worst a
    /// file that is not listed.
    pub(super) fn change(
        &self,
        new: Option<SegmentId>,
        backlog_start: Option<Mark>,
        change: impl FnOnce(&mut Manifest) -> Result<()>,
    ) -> Result<()> {
        let mut maybe_unlisted = self.maybe_unlisted.lock();
        maybe_unlisted.extend(new);
        let written = self.write_changed(&mut maybe_unlisted, backlog_start, change);
        drop(maybe_unlisted);
        let removed = self.remove_unlisted();
        written.and(removed)
    }

    fn write_changed(
        &self,
        maybe_unlisted: &mut Vec<SegmentId>,
        backlog_start: Option<Mark>,
        change: impl FnOnce(&mut Manifest) -> Result<()>,
    ) -> Result<()> {
        let view = self.log.view()?;
        let mut manifest = self.set_for(&view)?.manifest().clone();
        let backlog_start = backlog_start.unwrap_or(view.stamp()?.backlog_start);
        drop(view);
        maybe_unlisted.extend(manifest.segments().map(|summary| summary.id));
        change(&mut manifest)?;
        self.log.set_manifest(&manifest, backlog_start)
    }

    /// Removes the files of replaced segments, and of new ones that did not get listed. After a failed
    /// write, only the reopened log can tell which manifest it has. Until that works, all files stay.
    pub(super) fn remove_unlisted(&self) -> Result<()> {
        let mut maybe_unlisted = self.maybe_unlisted.lock();
        if maybe_unlisted.is_empty() {
            return Ok(());
        }
        let set = self.current()?;
        let listed: HashSet<SegmentId> = set.manifest().segments().map(|it| it.id).collect();
        for id in maybe_unlisted.drain(..).filter(|id| !listed.contains(id)) {
            self.files.remove(id);
        }
        Ok(())
    }
}
