//! Checking every byte in use, and mending what can be mended.

use super::Store;
use super::folder::log_path;
use crate::manifest::{Manifest, SegmentId};
use crate::segment::{LAYOUT, Segment};
use crate::{Error, Result};

/// What [`Store::verify`] found.
#[derive(Debug)]
#[non_exhaustive]
#[must_use = "damage is reported here, not as an error"]
pub struct Verification {
    /// The number of versions in the store.
    pub versions: u64,
    /// The number of segments.
    pub segments: u64,
    /// An error for each damaged file, which names it and the remedy. None if the store is sound.
    pub damage: Vec<Error>,
}

impl Store {
    /// Reads every byte in use from the files, and rebuilds every version to compare it with its
    /// checksum. It works on a read-only store, and beside a writer.
    ///
    /// An error means that the check could not be made. That includes a log too damaged to read.
    pub fn verify(&self) -> Result<Verification> {
        Ok(self.find_damage()?.0)
    }

    /// [Verifies](Store::verify) the store, rebuilds damaged and missing segments from the log, and
    /// returns what was wrong. Damage to the log's data cannot be mended, and is an error.
    pub fn repair(&self) -> Result<Verification> {
        let indexer = self.indexer()?;
        let (mut found, damaged_ids) = self.find_damage()?;
        if let Some(at) = found.damage.iter().position(|it| matches!(it, Error::DamagedLog { .. }))
        {
            return Err(found.damage.swap_remove(at));
        }
        if !found.damage.is_empty() {
            // This writes the log's header, too.
            indexer.drop_segments(&indexer.pause(), &damaged_ids)?;
            indexer.mend()?;
        }
        Ok(found)
    }

    /// Also returns the ids of the damaged segments.
    fn find_damage(&self) -> Result<(Verification, Vec<SegmentId>)> {
        let view = self.0.log.snapshot()?;
        let (versions, mut damage) = (view.totals().end.versions, Vec::new());
        match self.0.log.audit() {
            Ok(true) => {}
            Ok(false) => damage.push(Error::DamagedHeader { path: log_path(&self.0.folder) }),
            Err(error @ Error::DamagedLog { .. }) => damage.push(error),
            Err(error) => return Err(error),
        }
        drop(view);

        let manifest = self.0.log.snapshot()?.manifest()?;
        let mut damaged = self.damaged_segments(&manifest)?;
        // A file may be gone only because a merge has replaced it since.
        let newest = self.0.log.snapshot()?.manifest()?;
        damaged.retain(|(id, _)| newest.segments().any(|it| it.id == *id));
        let ids = damaged.iter().map(|it| it.0).collect();
        damage.extend(damaged.into_iter().map(|it| it.1));
        Ok((Verification { versions, segments: manifest.segments().count() as u64, damage }, ids))
    }

    fn damaged_segments(&self, manifest: &Manifest) -> Result<Vec<(SegmentId, Error)>> {
        let mut damaged = Vec::new();
        // A segment of another release is outdated, not damaged.
        for id in manifest.segments().filter(|it| it.layout == LAYOUT).map(|it| it.id) {
            // Mapped afresh, as an old map would not show that its file is gone.
            let path = self.0.publisher.files.path(id);
            match Segment::open(&path, id).and_then(|segment| segment.verify()) {
                Ok(()) => {}
                Err(error @ Error::DamagedSegment { .. }) => damaged.push((id, error)),
                Err(error) => return Err(error),
            }
        }
        Ok(damaged)
    }
}
