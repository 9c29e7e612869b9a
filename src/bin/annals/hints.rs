//! Says why an answer may be empty for another reason than the one that it seems to be.

use annals::Snapshot;

use crate::failure::Result;
use crate::output::text;

/// So few edits away, a key is likely the one that was meant.
const NEAR: usize = 3;
/// Keys are looked through for a hint only for about a tenth of a second.
const MOST_KEYS: usize = 200_000;

/// What to say of a key that names no document. `option` says whether it was given with `--key`.
pub fn unknown_key(snapshot: &Snapshot, key: &[u8], is_option: bool) -> Result<String> {
    let (missing, shown) =
        (format!("there is no document {}", text::quote(key)), text::escape(key));
    if is_option && key.iter().any(|byte| b"*?[{".contains(byte)) {
        return Ok(format!("{missing}; for a glob, write -g '{shown}'"));
    }
    let folder = [key.strip_suffix(b"/").unwrap_or(key), b"/"].concat();
    if is_option && snapshot.documents(&folder)?.next().is_some() {
        return Ok(format!("{missing}; for a folder, write --prefix '{}'", text::escape(&folder)));
    }
    let wanted = key.strip_prefix(b"./").unwrap_or(key).to_ascii_lowercase();
    let (ending, mut nearest) = ([b"/", &wanted[..]].concat(), None);
    for document in snapshot.documents("")?.take(MOST_KEYS) {
        let other = document?.key;
        let lower = other.to_ascii_lowercase();
        let distance = match lower.ends_with(&ending) {
            true => 1,
            false if lower.len().abs_diff(wanted.len()) > NEAR => continue,
            false => strsim::generic_levenshtein(&lower, &wanted),
        };
        if distance <= NEAR.min(wanted.len() / 3 + 1)
            && nearest.as_ref().is_none_or(|it: &(_, _)| distance < it.0)
        {
            nearest = Some((distance, other));
        }
    }
    Ok(nearest.map_or(missing.clone(), |(_, it)| {
        format!("{missing}; did you mean {}?", text::quote(&it))
    }))
}

/// Whether a literal has something that only a regex is likely to have.
pub fn looks_like_a_regex(pattern: &[u8]) -> bool {
    let Ok(pattern) = str::from_utf8(pattern) else { return false };
    let signs = [
        ".*", ".+", "\\w", "\\d", "\\s", "\\b", "\\.", "\\(", "]+", "]*", "]{", ")?", "|", "a-z",
        "0-9",
    ];
    let has_sign = pattern.starts_with('^')
        || pattern.ends_with('$')
        || signs.iter().any(|it| pattern.contains(it));
    has_sign && regex_syntax::parse(pattern).is_ok()
}
