//! Reads [`Link`]s: the parents of versions that their records do not hold.

use super::view::View;
use crate::log::format::directory::{self, DirectoryKey, kind};
use crate::log::format::link::{Link, group_of};
use crate::{Result, Version};

/// Whether any document has links. Only the first call on a commit costs a look-up.
pub(crate) fn any(view: &View) -> Result<bool> {
    Ok(view.committed.has_links()? || view.writes().sets_any(kind::LINKS))
}

/// A document's links, by version.
pub(crate) fn of_document(view: &View, key: &[u8]) -> Result<Vec<Link>> {
    let mut links = Vec::new();
    if any(view)? {
        for entry in view.scan(directory::links_prefix(key))? {
            let (_, mut group) = entry?;
            links.append(&mut group);
        }
    }
    Ok(links)
}

/// The group that has a version's link, or would have it.
pub(in crate::log) fn group_around(view: &View, key: &[u8], version: Version) -> Result<Vec<Link>> {
    if !any(view)? {
        return Ok(Vec::new());
    }
    Ok(view.get(&DirectoryKey::Links(key, group_of(version)))?.unwrap_or_default())
}

/// Every group of links, with its document's key. A document's groups come together, in order.
pub(in crate::log) fn all_groups(
    view: &View,
) -> Result<impl Iterator<Item = Result<(Vec<u8>, Vec<Link>)>> + use<'_>> {
    Ok(view.scan(vec![kind::LINKS])?.map(|entry| {
        let (name, group) = entry?;
        let key = directory::document_in_links_name(&name)
            .ok_or_else(|| view.damaged("a group of links names no document"))?;
        Ok((key.to_vec(), group))
    }))
}
