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
    latest: Mutex<Option<(Stamp, Arc<SegmentSet>)>>,
    /// The segments whose files must go unless the log lists them. Held while the manifest changes.
    doubtful: Mutex<Vec<SegmentId>>,
}

impl Publisher {
    pub fn new(log: &Arc<Log>, files: SegmentFiles) -> Publisher {
        let (latest, doubtful) = Default::default();
        Publisher { log: Arc::clone(log), files: Arc::new(files), latest, doubtful }
    }

    /// The segments of a view's manifest. That is read only if it is not the last one seen.
    pub fn set_for(&self, view: &View) -> Result<Arc<SegmentSet>> {
        let (stamp, mut latest) = (view.stamp()?, self.latest.lock());
        if let Some((_, set)) = latest.as_ref().filter(|it| it.0 == stamp) {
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

    /// Changes the manifest, and removes the files that it no longer lists. The `new` file is durable
    /// by now, so a crash leaves the old manifest or the new one, and at worst a stray.
    pub(super) fn change(
        &self,
        new: Option<SegmentId>,
        backlog_start: Option<Mark>,
        change: impl FnOnce(&mut Manifest) -> Result<()>,
    ) -> Result<()> {
        let mut doubtful = self.doubtful.lock();
        doubtful.extend(new);
        let write = || {
            let view = self.log.view()?;
            let mut manifest = self.set_for(&view)?.manifest().clone();
            let backlog_start = backlog_start.unwrap_or(view.stamp()?.backlog_start);
            drop(view);
            doubtful.extend(manifest.segments().map(|it| it.id));
            change(&mut manifest)?;
            self.log.set_manifest(&manifest, backlog_start)
        };
        let written = { write }();
        drop(doubtful);
        written.and(self.remove_unlisted())
    }

    /// After a failed write, only the reopened log can tell which manifest it has. Until then, all
    /// files stay.
    pub(super) fn remove_unlisted(&self) -> Result<()> {
        let mut doubtful = self.doubtful.lock();
        if !doubtful.is_empty() {
            let set = self.current()?;
            let listed: HashSet<SegmentId> = set.manifest().segments().map(|it| it.id).collect();
            doubtful
                .drain(..)
                .filter(|id| !listed.contains(id))
                .for_each(|id| self.files.remove(id));
        }
        Ok(())
    }
}
