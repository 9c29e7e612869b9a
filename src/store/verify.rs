//! Checking every byte in use, and mending what can be mended.

use std::io::ErrorKind;

use super::Store;
use super::shared::Shared;
use crate::log::{Manifest, SegmentFile};
use crate::segment::Segment;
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
        Ok(self.shared().verify()?.0)
    }

    /// [Verifies](Store::verify) the store, rebuilds damaged and missing segments from the log, and
    /// returns what was wrong. Damage to the log's data cannot be mended, and is an error.
    pub fn repair(&self) -> Result<Verification> {
        let shared = self.writable()?;
        let (mut found, damaged_ids) = shared.verify()?;
        if let Some(at) = found.damage.iter().position(|it| matches!(it, Error::DamagedLog { .. }))
        {
            return Err(found.damage.swap_remove(at));
        }
        if !found.damage.is_empty() {
            let locks = (shared.sealing.lock(), shared.merging.lock());
            // This writes the log's header, too.
            shared.publish(&[], |manifest| {
                let is_sound = |file: &SegmentFile| !damaged_ids.contains(&file.id);
                let sound = manifest.spans.iter().take_while(|it| it.files.iter().all(is_sound));
                manifest.spans.truncate(sound.count());
            })?;
            drop(locks);
            shared.seal()?;
        }
        Ok(found)
    }
}

impl Shared {
    /// Also returns the ids of the damaged segments.
    fn verify(&self) -> Result<(Verification, Vec<u64>)> {
        let view = self.log.snapshot()?;
        let (versions, mut damage) = (view.totals().end.versions, Vec::new());
        match self.log.audit() {
            Ok(true) => {}
            Ok(false) => damage.push(Error::DamagedHeader { path: self.folder.log_path() }),
            Err(error @ Error::DamagedLog { .. }) => damage.push(error),
            Err(error) => return Err(error),
        }
        drop(view);

        let manifest = self.log.snapshot()?.manifest()?;
        let mut damaged = self.damaged_segments(&manifest)?;
        // A file may be gone only because a merge has replaced it since.
        let newest = self.log.snapshot()?.manifest()?;
        damaged.retain(|(id, _)| newest.lists(*id));
        let ids = damaged.iter().map(|it| it.0).collect();
        damage.extend(damaged.into_iter().map(|it| it.1));
        Ok((Verification { versions, segments: manifest.files().count() as u64, damage }, ids))
    }

    fn damaged_segments(&self, manifest: &Manifest) -> Result<Vec<(u64, Error)>> {
        let mut damaged = Vec::new();
        for SegmentFile { id, .. } in manifest.files() {
            // Mapped afresh, as an old map would not show that its file is gone.
            let path = self.folder.segment_path(id);
            match Segment::open(&path, id).and_then(|segment| segment.verify()) {
                Ok(()) => {}
                Err(Error::Io { source, .. }) if source.kind() == ErrorKind::NotFound => {
                    let detail = "it is missing".to_owned();
                    damaged.push((id, Error::DamagedSegment { path, detail }));
                }
                Err(error @ Error::DamagedSegment { .. }) => damaged.push((id, error)),
                Err(error) => return Err(error),
            }
        }
        Ok(damaged)
    }
}
