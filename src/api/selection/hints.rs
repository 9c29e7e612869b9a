//! Says why a key, a time or an item of metadata selects nothing, and guesses what was meant.

use std::collections::BTreeSet;

use crate::api::text;
use crate::{CommitId, Result, Snapshot, Timestamp};

/// A key that is at most this many edits away is likely the one that was meant.
const NEAR: usize = 3;
/// Looking through this many keys takes about a tenth of a second.
const MOST_KEYS: usize = 200_000;
/// A warning lists this many names of metadata at most.
const MOST_NAMES: usize = 8;

/// The message for an unknown key, with the nearest known one.
pub(super) fn unknown_key(snapshot: &Snapshot, key: &[u8]) -> Result<String> {
    let message = no_such_document(key);
    Ok(match nearest_key(snapshot, key)? {
        Some(nearest) => format!("{message}; did you mean {}?", text::quote(&nearest)),
        None => message,
    })
}

/// The same for the filter `key`, where a glob or a folder may have been meant.
pub(super) fn unknown_key_in_filter(snapshot: &Snapshot, key: &[u8]) -> Result<String> {
    let message = no_such_document(key);
    if key.iter().any(|byte| b"*?[{".contains(byte)) {
        return Ok(format!("{message}; for a glob, write -g '{}'", text::escape(key)));
    }
    let folder = [key.strip_suffix(b"/").unwrap_or(key), b"/"].concat();
    if snapshot.documents(&folder)?.next().is_some() {
        return Ok(format!("{message}; for a folder, write --prefix '{}'", text::escape(&folder)));
    }
    unknown_key(snapshot, key)
}

/// A warning if a time is before all versions. It shows how the time was read, since a day alone
/// stands for its first moment.
pub fn warning_if_before_all(snapshot: &Snapshot, time: Timestamp) -> Result<Option<String>> {
    let earliest = snapshot.time_span()?.map(|span| *span.start());
    Ok(earliest.filter(|&earliest| time < earliest).map(|earliest| {
        format!("the time was read as {time}, which is before the earliest version, of {earliest}")
    }))
}

/// A warning if no version has an item of this name.
pub(super) fn warning_if_unknown_item(snapshot: &Snapshot, name: &str) -> Result<Option<String>> {
    let mut others = BTreeSet::new();
    for entry in snapshot.feed(CommitId::default())? {
        let meta = entry?.info.meta;
        if meta.contains_key(name) {
            return Ok(None);
        }
        others.extend(meta.into_keys().take(MOST_NAMES.saturating_sub(others.len())));
    }
    let mut warning = format!("no version has metadata called {}", text::quote(name.as_bytes()));
    if !others.is_empty() {
        let others: Vec<_> = others.iter().map(|other| text::escape(other.as_bytes())).collect();
        warning += &format!("; some have {}", others.join(", "));
    }
    Ok(Some(warning))
}

fn no_such_document(key: &[u8]) -> String {
    format!("there is no document {}", text::quote(key))
}

/// A key with few edits, or the same file in another folder.
fn nearest_key(snapshot: &Snapshot, key: &[u8]) -> Result<Option<Vec<u8>>> {
    let wanted = key.strip_prefix(b"./").unwrap_or(key).to_ascii_lowercase();
    let in_a_folder = [b"/", &wanted[..]].concat();
    let mut least_distance = NEAR.min(wanted.len() / 3 + 1) + 1;
    let mut nearest = None;
    for document in snapshot.documents("")?.take(MOST_KEYS) {
        let other = document?.key;
        let lower = other.to_ascii_lowercase();
        let distance = if lower.ends_with(&in_a_folder) {
            1
        } else if lower.len().abs_diff(wanted.len()) <= NEAR {
            strsim::generic_levenshtein(&lower, &wanted)
        } else {
            continue;
        };
        if distance < least_distance {
            least_distance = distance;
            nearest = Some(other);
        }
    }
    Ok(nearest)
}
