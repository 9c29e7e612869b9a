//! What filters rule out before anything is searched: whole tiles, and ranges of slots.
//!
//! This only saves work. A filter that is not known here is still applied, as a mask.

use std::ops::Range;

use crate::manifest::{Tile, touches_key};
use crate::query::spec::Filter;
use crate::segment::{Catalog, SegmentSet, TileId};
use crate::succinct::Checked;
use crate::timeline::Slot;
use crate::{Timestamp, Version};

/// The slots of the documents whose keys the filters may allow. Keys are sorted, so they are one range.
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

/// The start that all allowed keys share, as far as one filter tells.
pub(crate) fn key_prefix(filters: &[Filter]) -> &[u8] {
    let prefix = filters.iter().find_map(|filter| match filter {
        Filter::Prefix(prefix) => Some(&prefix[..]),
        _ => None,
    });
    only_key(filters).or(prefix).unwrap_or_default()
}

/// Whether a tile may have a document whose key the filters allow.
pub(crate) fn allows_keys_of(filters: &[Filter], tile: &Tile) -> bool {
    filters.iter().all(|filter| match filter {
        Filter::Key(key) => tile.ranges.iter().any(|range| touches_key(range, key)),
        Filter::Prefix(prefix) => tile.ranges.iter().any(|Range { start, end }| {
            end.follows(prefix, Version::FIRST)
                && (start.key < *prefix || start.key.starts_with(prefix))
        }),
        Filter::AfterKey(last) => {
            let next_possible_key = [last, &[0][..]].concat();
            tile.end().follows(&next_possible_key, Version::FIRST)
        }
        _ => true,
    })
}

/// Whether a tile has versions from a time that the filters allow, or may have the bases of
/// patches from such a time.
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
