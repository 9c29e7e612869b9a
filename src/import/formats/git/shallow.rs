//! Joins a shallow clone to the history that the store has.
//!
//! A commit at the clone's boundary seems to add every file. The store may well have those files from
//! an earlier clone, under the ids of commits that this one lacks.

use std::cmp::Reverse;

use super::change::Action;
use super::graph::{Graph, Position};
use super::objects::commit::commit_of;
use crate::import::core::record::Record;
use crate::import::core::report::Skip;
use crate::import::writer::known::first_parent_line;
use crate::{Result, Snapshot, State, Timestamp, VersionInfo};

/// Finds the stored version that a file has at a boundary, or else the one that it follows.
pub(super) fn continue_history(
    stored: &Snapshot,
    graph: &Graph,
    boundary: Position,
    time: Timestamp,
    mut record: Record,
) -> Result<Action> {
    let history = stored.history(&record.key)?.collect::<Result<Vec<_>>>()?;
    let position = |info: &VersionInfo| graph.position(commit_of(info)?);
    // Whether this clone lacks the commit of a version.
    let is_unseen = |info: &&VersionInfo| position(info).is_none();
    // A side branch may reach commits of HEAD's line from beyond the cut, and those count as unseen.
    let is_before_cut =
        |info: &&VersionInfo| position(info).is_none_or(|it| !graph.is_on_main_line(it));
    let mut line_before =
        first_parent_line(&history, stored.head(&record.key)?).filter(is_before_cut).peekable();
    // Clocks can be wrong, so the newest of these may come before the boundary whatever its time.
    let newest = line_before.peek().copied();
    let as_of = line_before.find(|info| info.time <= time);

    // An old text that has come back on HEAD's line is a change. A side branch may simply be old.
    let is_main = graph.is_on_main_line(boundary);
    let is_candidate = |info: &&VersionInfo| {
        if is_main {
            is_unseen(info) && info.time <= time && as_of.is_none_or(|it| it.time < info.time)
        } else {
            is_unseen(info) || info.time < time
        }
    };
    let mut others: Vec<_> = history.iter().filter(is_candidate).collect();
    others.sort_by_key(|info| (info.time > time, Reverse(info.time)));
    for info in as_of.into_iter().chain(newest).chain(others) {
        if record.has_content_of(stored, info)? {
            return Ok(Action::Skip {
                key: record.key,
                version: Some(info.version),
                why: Skip::Known,
            });
        }
    }

    let version = as_of.map(|info| info.version);
    let was_purged = match as_of {
        Some(info) => info.state == State::Purged,
        None => !stored.erased_times(&record.key)?.is_empty(),
    };
    if was_purged {
        return Ok(Action::Skip { key: record.key, version, why: Skip::Purged });
    }
    record.parent = Some(version);
    Ok(Action::Put(record))
}
