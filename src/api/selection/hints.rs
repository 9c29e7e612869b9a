//! Guesses what was meant by a key that names no document.

use crate::api::text;
use crate::{Result, Snapshot};

/// A key that is at most this many edits away is likely the one that was meant.
const NEAR: usize = 3;
/// Looking through this many keys takes about a tenth of a second.
const MOST_KEYS: usize = 200_000;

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
