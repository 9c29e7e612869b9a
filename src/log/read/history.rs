//! What is known about a version today: its record, with the links and the text that came later.

use super::view::View;
use super::{links, texts};
use crate::log::format::directory::DirectoryKey;
use crate::log::format::link::{self, Link};
use crate::log::format::record::{Offset, Record};
use crate::{CommitId, FeedEntry, Result, Rows, Version, VersionInfo, VersionRange};

/// Everything about a version but its text.
pub(crate) fn version_info(
    view: &View,
    key: &[u8],
    version: Version,
) -> Result<Option<VersionInfo>> {
    let Some(record) = view.version(key, version)? else { return Ok(None) };
    Ok(Some(describe(view, record)?.info))
}

/// All versions of a document, by number.
pub(crate) fn of_document<'a>(view: &'a View, key: &[u8]) -> Result<Rows<'a, VersionInfo>> {
    let Some(document) = view.document(key)? else { return Ok(Rows::new(std::iter::empty())) };
    let links = links::of_document(view, key)?;
    let versions = VersionRange::new(Version::FIRST, document.last).iter();
    Ok(Rows::new(versions.map(move |version| {
        let record = view.version_of(&document, version)?;
        Ok(describe_with(view, record, &links)?.info)
    })))
}

/// The record with which a version was put as withheld, given the `late` one that has replaced it.
pub(in crate::log) fn withheld_record(view: &View, late: &Record) -> Result<Record> {
    let document = view.known_document(&late.header.key)?;
    let (_late, withheld): (Offset, Offset) = view
        .get(&DirectoryKey::Version(document.first, late.header.version))?
        .ok_or_else(|| texts::undecodable(view, late))?;
    view.record(withheld)
}

pub(super) fn describe(view: &View, record: Record) -> Result<FeedEntry> {
    let links = links::group_around(view, &record.header.key, record.header.version)?;
    describe_with(view, record, &links)
}

/// `links` are in order, and hold the version's link if it has one.
fn describe_with(view: &View, record: Record, links: &[Link]) -> Result<FeedEntry> {
    // A version belongs to the commit that put it, also if its text came later.
    let commit = if record.is_late() {
        withheld_record(view, &record)?.header.commit
    } else {
        record.header.commit
    };
    let (parent, merges) = match link::find(links, record.header.version) {
        Some(link) => (link.parent, link.merges.clone()),
        None => (record.header.parent, Vec::new()),
    };
    let info = VersionInfo {
        version: record.header.version,
        parent,
        merges,
        commit: CommitId::new(commit),
        time: record.time(),
        size: record.header.size.into(),
        state: record.state(),
        meta: record.header.meta,
    };
    Ok(FeedEntry { key: record.header.key, info })
}
