//! What filters rule out before anything is searched.

use std::ops::Range;

use super::filter::Filter;
use crate::segment::Catalog;
use crate::succinct::Checked;
use crate::timeline::Slot;

/// The slots of the documents that the filters allow. Keys are sorted, so they are one range.
pub(super) fn slots_allowed(filters: &[Filter], catalog: &Catalog) -> Checked<Range<Slot>> {
    let mut allowed = Slot(0)..Slot(catalog.slots());
    for filter in filters {
        let slots = match filter {
            Filter::Key(key) => catalog.find(key)?.map_or(Slot(0)..Slot(0), |extent| extent.slots),
            Filter::Prefix(prefix) => catalog.slots_under(prefix)?,
            _ => continue,
        };
        allowed = allowed.start.max(slots.start)..allowed.end.min(slots.end);
    }
    Ok(allowed)
}
