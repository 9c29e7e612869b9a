//! Reads the manifest, which lists the segments.

use super::view::View;
use crate::log::format::directory::DirectoryKey;
use crate::manifest::Manifest;
use crate::{IndexKind, Result};

pub(crate) fn read(view: &View) -> Result<Manifest> {
    if let Some(manifest) = view.get(&DirectoryKey::Manifest)? {
        return Ok(manifest);
    }
    // The segments of format 1 are outdated. Only the kind of index, its first field, counts.
    let index: String = view
        .get(&DirectoryKey::Format1Manifest)?
        .ok_or_else(|| view.damaged("its list of segments is missing"))?;
    Ok(Manifest::new(index.parse().unwrap_or(IndexKind::Grammar)))
}

/// The manifest, extended by a gap over the backlog so that it covers every record.
///
/// A copy of the log needs this form. The backlog starts at an offset, which a purge moves, whereas
/// a gap is bounded by commits, which every copy keeps.
pub(crate) fn covering_backlog(view: &View) -> Result<Manifest> {
    let mut manifest = read(view)?;
    if view.stamp()?.backlog_start.offset != view.totals().end.offset {
        manifest.extend_to(view.commit());
    }
    Ok(manifest)
}
