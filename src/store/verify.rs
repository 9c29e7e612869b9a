//! Checking every byte in use, and mending what can be mended.

use super::Store;
use super::folder::log_path;
use crate::log::{Offset, Record};
use crate::manifest::{Manifest, Position, SegmentId, touches};
use crate::model::error::show_key;
use crate::segment::{LAYOUT, Segment, SegmentSet};
use crate::{CommitId, Error, Result, State};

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

/// What a repair has to build again.
enum Remedy {
    Segments(Vec<SegmentId>),
    Everything,
}

impl Store {
    /// Reads every byte in use from the files, rebuilds every version to compare it with its checksum,
    /// and checks that the index leaves none out. It works on a read-only store, and beside a writer.
    ///
    /// An error means that the check could not be made. That includes a log too damaged to read.
    pub fn verify(&self) -> Result<Verification> {
        Ok(self.find_damage()?.0)
    }

    /// [Verifies](Store::verify) the store, rebuilds damaged and missing segments from the log, and
    /// returns what was wrong. If the index has left a version out, all segments are rebuilt. Damage to
    /// the log's data cannot be mended, and is an error.
    pub fn repair(&self) -> Result<Verification> {
        let indexer = self.indexer()?;
        let (mut found, remedy) = self.find_damage()?;
        if let Some(at) = found.damage.iter().position(|it| matches!(it, Error::DamagedLog { .. }))
        {
            return Err(found.damage.swap_remove(at));
        }
        if !found.damage.is_empty() {
            // This writes the log's header, too.
            match remedy {
                Remedy::Segments(ids) => indexer.drop_segments(&indexer.pause(), &ids)?,
                Remedy::Everything => indexer.drop_all(&indexer.pause())?,
            }
            indexer.mend()?;
        }
        Ok(found)
    }

    fn find_damage(&self) -> Result<(Verification, Remedy)> {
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
        let ids: Vec<SegmentId> = damaged.iter().map(|it| it.0).collect();
        let is_log_sound = !damage.iter().any(|it| matches!(it, Error::DamagedLog { .. }));
        let left_out = if is_log_sound { self.first_left_out(&ids)? } else { None };
        let remedy = if left_out.is_some() { Remedy::Everything } else { Remedy::Segments(ids) };
        damage.extend(damaged.into_iter().map(|it| it.1));
        damage.extend(left_out.map(|Record { header, .. }| Error::DamagedSegment {
            path: self.0.folder.path().to_owned(),
            detail: format!(
                "its index lacks version {} of {}",
                header.version,
                show_key(&header.key)
            ),
        }));
        Ok((
            Verification { versions, segments: manifest.segments().count() as u64, damage },
            remedy,
        ))
    }

    /// A version that queries would miss, though no file is damaged. Only a fault of ours can cause that.
    fn first_left_out(&self, damaged: &[SegmentId]) -> Result<Option<Record>> {
        let view = self.0.log.snapshot()?;
        let (set, backlog) = (self.0.publisher.set_for(&view)?, view.stamp()?.backlog_start);
        for record in view.records(Offset(0)) {
            let record = record?;
            let header = &record.header;
            if record.offset >= backlog.offset {
                break;
            }
            let is_replaced = record.state() != State::Present
                && view
                    .version(&header.key, header.version)?
                    .is_some_and(|it| it.offset != record.offset);
            if !is_replaced && !answers_for(&set, &record, damaged)? {
                return Ok(Some(record));
            }
        }
        Ok(None)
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

/// Whether all bytes of a record lie in tiles, each of which is scanned or has it in its segment.
fn answers_for(set: &SegmentSet, record: &Record, damaged: &[SegmentId]) -> Result<bool> {
    let (header, mut slices) = (&record.header, Vec::new());
    let byte_at = |bound: &Position| bound.inside(&header.key, header.version);
    for tile in set.with_version(&header.key, header.version, Some(CommitId::new(header.commit))) {
        let own =
            set.tile(tile).ranges.iter().filter(|it| touches(it, &header.key, header.version));
        slices.extend(
            own.map(|it| (byte_at(&it.start).unwrap_or(0), byte_at(&it.end).unwrap_or(u32::MAX))),
        );
        if set.tile(tile).id().is_some_and(|id| damaged.contains(&id)) {
            continue;
        }
        let Some(Segment { catalog, .. }) = set.segment(tile)? else { continue };
        let slot = catalog.slot_of(&header.key, header.version).ok().flatten();
        if slot.is_none_or(|slot| catalog.size(slot) != Ok(header.size)) {
            return Ok(false);
        }
    }
    slices.sort_unstable();
    let follow = |reached: u32, (start, end)| (start <= reached).then_some(reached.max(end));
    Ok(slices.into_iter().try_fold(0, follow) == Some(u32::MAX))
}
