//! Checking every byte in use, and mending what can be mended.

use super::Store;
use crate::log::{self, HeaderState, Offset, Record};
use crate::manifest::{Manifest, SegmentId, touches};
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
        if let Some(at) = found.damage.iter().position(is_damage_to_log) {
            return Err(found.damage.swap_remove(at));
        }
        if !found.damage.is_empty() {
            // Either writes a new manifest, which also mends a damaged header of the log.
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
        let versions = view.totals().end.versions;
        let mut damage = Vec::new();
        match log::audit(&self.0.log) {
            Ok(HeaderState::Intact) => {}
            Ok(HeaderState::Damaged) => {
                damage.push(Error::DamagedHeader { path: view.path().to_owned() });
            }
            Err(error) if is_damage_to_log(&error) => damage.push(error),
            Err(error) => return Err(error),
        }
        drop(view);
        let is_log_sound = !damage.iter().any(is_damage_to_log);

        let manifest = log::manifest::read(&self.0.log.snapshot()?)?;
        let segments = manifest.segments().count() as u64;
        let suspects = self.damaged_segments(&manifest)?;
        // A file may be gone only because a merge has replaced it since.
        let newest = log::manifest::read(&self.0.log.snapshot()?)?;
        let mut damaged_ids = Vec::new();
        for (id, error) in suspects {
            if newest.segments().any(|segment| segment.id == id) {
                damaged_ids.push(id);
                damage.push(error);
            }
        }

        let remedy = if is_log_sound && let Some(record) = self.first_left_out(&damaged_ids)? {
            let version = record.header.version;
            let key = show_key(&record.header.key);
            let detail = format!("its index lacks version {version} of {key}");
            damage.push(Error::DamagedSegment { path: self.path().to_owned(), detail });
            Remedy::Everything
        } else {
            Remedy::Segments(damaged_ids)
        };
        Ok((Verification { versions, segments, damage }, remedy))
    }

    /// A version that queries would miss, though no file is damaged. Only a bug can cause that.
    fn first_left_out(&self, damaged: &[SegmentId]) -> Result<Option<Record>> {
        let view = self.0.log.snapshot()?;
        let segments = self.0.publisher.set_for(&view)?;
        let backlog_start = view.stamp()?.backlog_start.offset;
        for record in view.records(Offset(0)) {
            let record = record?;
            if record.offset >= backlog_start {
                break;
            }
            // A withheld record need not be indexed once a late one has replaced it.
            let is_replaced = record.state() != State::Present
                && view
                    .version(&record.header.key, record.header.version)?
                    .is_some_and(|current| current.offset != record.offset);
            if !is_replaced && !is_covered(&segments, &record, damaged)? {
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
            match self.0.publisher.files.open_unshared(id).and_then(|segment| segment.verify()) {
                Ok(()) => {}
                Err(error @ Error::DamagedSegment { .. }) => damaged.push((id, error)),
                Err(error) => return Err(error),
            }
        }
        Ok(damaged)
    }
}

fn is_damage_to_log(error: &Error) -> bool {
    matches!(error, Error::DamagedLog { .. })
}

/// Whether all bytes of a record lie in tiles, each of which is scanned or has it in its segment.
fn is_covered(segments: &SegmentSet, record: &Record, damaged: &[SegmentId]) -> Result<bool> {
    let header = &record.header;
    let (key, version) = (&header.key, header.version);
    // The ranges of the version's bytes that tiles answer for. The last ends at `u32::MAX`.
    let mut slices = Vec::new();
    for id in segments.with_version(key, version, Some(CommitId::new(header.commit))) {
        let tile = segments.tile(id);
        for range in tile.ranges.iter().filter(|range| touches(range, key, version)) {
            let start = range.start.inside(key, version).unwrap_or(0);
            slices.push(start..range.end.inside(key, version).unwrap_or(u32::MAX));
        }
        if tile.id().is_some_and(|segment| damaged.contains(&segment)) {
            continue;
        }
        let Some(Segment { catalog, .. }) = segments.segment(id)? else { continue };
        let Ok(Some(slot)) = catalog.slot_of(key, version) else { return Ok(false) };
        if catalog.size(slot) != Ok(header.size) {
            return Ok(false);
        }
    }
    slices.sort_unstable_by_key(|slice| slice.start);
    let mut covered_to = 0;
    for slice in slices {
        if slice.start > covered_to {
            return Ok(false);
        }
        covered_to = covered_to.max(slice.end);
    }
    Ok(covered_to == u32::MAX)
}
