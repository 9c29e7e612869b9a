//! What has happened since a commit: the versions that were added, and the older ones that changed.

use std::collections::{BTreeMap, BTreeSet};

use super::history::describe;
use super::view::View;
use super::{links, renames};
use crate::log::format::directory::kind;
use crate::log::format::events::Events;
use crate::log::format::record::Record;
use crate::{CommitId, FeedEntry, Result, Rows, State, Version};

/// The versions that the commits after `after` added, in the order of their puts and as they are now.
pub(crate) fn added(view: &View, after: CommitId) -> Result<Rows<'_, FeedEntry>> {
    let puts = view.records_after(after)?.filter(|it| !it.as_ref().is_ok_and(Record::is_late));
    Ok(Rows::new(puts.map(|record| {
        let mut record = record?;
        // Its text may have come since.
        if record.state() == State::Withheld {
            let document = view.known_document(&record.header.key)?;
            record = view.version_of(&document, record.header.version)?;
        }
        describe(view, record)
    })))
}

/// The versions that commit `after` had and a later commit changed, each once, by key and number.
/// A head that was cleared counts as a change of the first version.
pub(crate) fn amended(view: &View, after: CommitId) -> Result<Rows<'_, FeedEntry>> {
    let entries = changed_versions(view, after)?.into_iter().flat_map(move |(key, versions)| {
        versions.into_iter().map(move |version| {
            let document = view.known_document(&key)?;
            describe(view, view.version_of(&document, version)?)
        })
    });
    let was_added_since = move |entry: &FeedEntry| entry.info.commit > after;
    Ok(Rows::new(entries.filter(move |entry| !entry.as_ref().is_ok_and(was_added_since))))
}

/// The versions that got their text, got other parents, were purged or became the head.
fn changed_versions(view: &View, after: CommitId) -> Result<BTreeMap<Vec<u8>, BTreeSet<Version>>> {
    let mut changed = BTreeMap::<Vec<u8>, BTreeSet<Version>>::new();
    let mut add = |key: Vec<u8>, versions: &[Version]| {
        if !versions.is_empty() {
            changed.entry(key).or_default().extend(versions);
        }
    };
    for record in view.records_after(after)? {
        let record = record?;
        if record.is_late() {
            add(record.header.key, &[record.header.version]);
        }
    }
    for group in links::all_groups(view)? {
        let (key, links) = group?;
        let newer = links.iter().filter(|link| link.commit > after.get());
        add(key, &newer.map(|link| link.version).collect::<Vec<_>>());
    }
    for entry in renames::all_stored(view)? {
        let (child, links) = entry?;
        if links.commit > after.get() {
            add(child.key, &[child.version]);
        }
    }
    for entry in view.scan::<Events>(vec![kind::EVENTS])? {
        let (key, events) = entry?;
        let mut versions: Vec<Version> = events.purged_after(after).collect();
        if events.head_moved > after.get() {
            versions.push(view.known_document(&key)?.head.unwrap_or(Version::FIRST));
        }
        add(key, &versions);
    }
    Ok(changed)
}
