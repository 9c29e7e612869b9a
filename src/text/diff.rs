//! Unified diffs, exact for any bytes.

use std::time::{Duration, Instant};

use similar::{Algorithm, ChangeTag, capture_diff_slices_deadline, group_diff_ops};

use crate::Version;
use crate::model::error::show_key;

const CONTEXT_LINES: usize = 3;
/// After this, the rest of the diff is still right but no longer the shortest.
const PATIENCE: Duration = Duration::from_secs(2);

pub(crate) fn unified(key: &[u8], old: (Version, &[u8]), new: (Version, &[u8])) -> Vec<u8> {
    // Only `\n` ends a line, as everywhere else in the store.
    let [old_lines, new_lines] =
        [old.1, new.1].map(|text| text.split_inclusive(|&byte| byte == b'\n').collect::<Vec<_>>());
    let edits = capture_diff_slices_deadline(
        Algorithm::Myers,
        &old_lines,
        &new_lines,
        Some(Instant::now() + PATIENCE),
    );
    let mut out = Vec::new();
    for hunk in group_diff_ops(edits, CONTEXT_LINES) {
        if out.is_empty() {
            let plain = str::from_utf8(key).ok().filter(|key| !key.contains(char::is_control));
            let name = plain.map_or_else(|| show_key(key), str::to_owned);
            out.extend(
                format!("--- {name}\tversion {}\n+++ {name}\tversion {}\n", old.0, new.0).bytes(),
            );
        }
        out.extend(format!("{}\n", similar::udiff::UnifiedHunkHeader::new(&hunk)).bytes());
        for change in hunk.iter().flat_map(|edit| edit.iter_changes(&old_lines, &new_lines)) {
            out.push(match change.tag() {
                ChangeTag::Equal => b' ',
                ChangeTag::Delete => b'-',
                ChangeTag::Insert => b'+',
            });
            out.extend(change.value());
            if !change.value().ends_with(b"\n") {
                out.extend(b"\n\\ No newline at end of file\n");
            }
        }
    }
    out
}
