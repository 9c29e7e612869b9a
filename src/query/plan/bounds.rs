//! What filters rule out before anything is searched: whole tiles, and ranges of slots.

use std::ops::Range;

use crate::manifest::{Tile, touches_key};
use crate::query::spec::Filter;
use crate::segment::{Catalog, SegmentSet, TileId};
use crate::succinct::Checked;
use crate::timeline::Slot;
use crate::{Timestamp, Version};

/// The slots of the documents that the filters allow. Keys are sorted, so they are one range.
pub(crate) fn slots_allowed(filters: &[Filter], catalog: &Catalog) -> Checked<Range<Slot>> {
    let mut allowed = Slot(0)..Slot(catalog.slots());
    for filter in filters {
        let slots = match filter {
            Filter::Key(only) => catalog.slots_from(only, |key| key == only)?,
            Filter::Prefix(prefix) => catalog.slots_from(prefix, |key| key.starts_with(prefix))?,
            Filter::AfterKey(last) => catalog.slots_from(last, |key| key == last)?.end..allowed.end,
            _ => continue,
        };
        allowed = allowed.start.max(slots.start)..allowed.end.min(slots.end);
    }
    Ok(allowed)
}

/// The one document that the filters allow, if they name it.
pub(crate) fn only_key(filters: &[Filter]) -> Option<&[u8]> {
    filters.iter().find_map(|it| if let Filter::Key(key) = it { Some(&key[..]) } else { None })
}

pub(crate) fn allows_keys_of(filters: &[Filter], tile: &Tile) -> bool {
    filters.iter().all(|filter| match filter {
        Filter::Key(key) => tile.ranges.iter().any(|range| touches_key(range, key)),
        Filter::Prefix(prefix) => tile.ranges.iter().any(|Range { start, end }| {
            end.follows(prefix, Version::FIRST)
                && (start.key < *prefix || start.key.starts_with(prefix))
        }),
        Filter::AfterKey(last) => tile.end().follows(&[last, &[0][..]].concat(), Version::FIRST),
        _ => true,
    })
}

/// Whether a tile has versions from a time that the filters allow, or may have their bases.
pub(crate) fn allows_times_of(filters: &[Filter], segments: &SegmentSet, tile: TileId) -> bool {
    let allows = |tile: TileId| {
        let Some(summary) = &segments.tile(tile).segment else { return true };
        filters.iter().all(|filter| match filter {
            Filter::Made(span) => summary.has_time_in(span),
            Filter::AsOf(time) => summary.has_time_in(&(Timestamp::MIN..=*time)),
            _ => true,
        })
    };
    allows(tile) || segments.patches_over(tile).any(allows)
}
