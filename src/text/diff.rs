//! Unified diffs, exact for any bytes.

use std::ops::Range;
use std::time::{Duration, Instant};

use similar::{
    Algorithm, ChangeTag, DiffOp, DiffTag, capture_diff_slices_deadline, group_diff_ops,
};

const CONTEXT_LINES: usize = 3;
/// After this, the rest of the diff is still right but no longer the shortest.
const PATIENCE: Duration = Duration::from_secs(2);

/// Some edits that lie near each other.
#[derive(Clone)]
pub(crate) struct Hunk {
    /// From its `@@` on.
    pub text: Vec<u8>,
    /// The bytes that each edit replaces in the old text, and those that it puts in the new one.
    pub edits: Vec<[Range<usize>; 2]>,
}

pub(crate) fn hunks(old: &[u8], new: &[u8]) -> Vec<Hunk> {
    // Only `\n` ends a line, as everywhere else in the store.
    let lines = [old, new].map(|text| text.split_inclusive(|&it| it == b'\n').collect::<Vec<_>>());
    let starts = lines.each_ref().map(|lines| {
        let ends = lines.iter().scan(0, |end, line| {
            *end += line.len();
            Some(*end)
        });
        [0].into_iter().chain(ends).collect::<Vec<usize>>()
    });
    let deadline = Some(Instant::now() + PATIENCE);
    let edits = capture_diff_slices_deadline(Algorithm::Myers, &lines[0], &lines[1], deadline);
    let hunk = |edits: Vec<DiffOp>| {
        let mut text = format!("{}\n", similar::udiff::UnifiedHunkHeader::new(&edits)).into_bytes();
        for change in edits.iter().flat_map(|edit| edit.iter_changes(&lines[0], &lines[1])) {
            text.push(match change.tag() {
                ChangeTag::Equal => b' ',
                ChangeTag::Delete => b'-',
                ChangeTag::Insert => b'+',
            });
            text.extend(change.value());
            if !change.value().ends_with(b"\n") {
                text.extend(b"\n\\ No newline at end of file\n");
            }
        }
        let bytes =
            |side: usize, lines: Range<usize>| starts[side][lines.start]..starts[side][lines.end];
        let changed = edits.iter().filter(|edit| edit.tag() != DiffTag::Equal);
        Hunk {
            text,
            edits: changed.map(|it| [bytes(0, it.old_range()), bytes(1, it.new_range())]).collect(),
        }
    };
    group_diff_ops(edits, CONTEXT_LINES).into_iter().map(hunk).collect()
}

/// A file's name as git writes it: in quotes, with octal for odd bytes, if it has any that `patch`
/// would misread.
pub(crate) fn file_name(prefix: &str, key: &[u8]) -> String {
    let is_odd = |character: char| character.is_control() || matches!(character, '"' | '\\');
    if let Some(plain) =
        str::from_utf8(key).ok().filter(|it| !it.contains(is_odd) && it.trim() == *it)
    {
        return format!("{prefix}{plain}");
    }
    let spelled = key.iter().map(|&byte| match byte {
        b'"' | b'\\' | b'\t' | b'\n' | b'\r' => byte.escape_ascii().to_string(),
        b' '..=b'~' => char::from(byte).to_string(),
        _ => format!("\\{byte:03o}"),
    });
    format!("\"{prefix}{}\"", String::from_iter(spelled))
}
