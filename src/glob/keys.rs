//! The globs that choose the keys of a query.

use std::sync::Arc;

use globset::{Glob, GlobMatcher};
use ignore::overrides::{Override, OverrideBuilder};

use crate::{Error, Result};

/// A test on keys, made from globs. Its clones share the compiled globs.
///
/// ```
/// use annals::glob::KeyGlobs;
///
/// let globs = KeyGlobs::new(&["*.md".into(), "!drafts/".into()])?;
/// assert!(globs.selects(b"docs/index.md"));
/// assert!(!globs.selects(b"drafts/index.md"));
///
/// let query = annals::Query::literal("walrus").keys_where(move |key| globs.selects(key));
/// # Ok::<(), annals::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct KeyGlobs(Arc<Matcher>);

#[derive(Debug)]
enum Matcher {
    Ripgrep(Override),
    WholeKey(GlobMatcher),
}

impl KeyGlobs {
    /// Reads keys as paths, and the globs as ripgrep reads `-g`: one without a slash matches at any
    /// depth, `*` stops at a slash, `!` leaves out what matches, and the last glob that matches decides.
    /// Without globs, every key is selected.
    pub fn new(globs: &[String]) -> Result<KeyGlobs> {
        let mut builder = OverrideBuilder::new("");
        for glob in globs {
            builder.add(glob).map_err(invalid)?;
        }
        Ok(KeyGlobs(Arc::new(Matcher::Ripgrep(builder.build().map_err(invalid)?))))
    }

    /// One glob that must match the whole key. `*` matches `/` too, and a leading `!` is no negation.
    pub fn whole_key(glob: &str) -> Result<KeyGlobs> {
        let glob = Glob::new(glob).map_err(invalid)?;
        Ok(KeyGlobs(Arc::new(Matcher::WholeKey(glob.compile_matcher()))))
    }

    /// Whether the globs let a key through. Bytes that are not UTF-8 are read as U+FFFD.
    pub fn selects(&self, key: &[u8]) -> bool {
        let key = String::from_utf8_lossy(key);
        match &*self.0 {
            Matcher::Ripgrep(globs) => ripgrep_visits(globs, key.trim_start_matches('/')),
            Matcher::WholeKey(glob) => glob.is_match(&*key),
        }
    }
}

/// ripgrep does not enter a folder that a glob leaves out, so the folders on the way count too.
fn ripgrep_visits(globs: &Override, path: &str) -> bool {
    if globs.matched(path, false).is_ignore() {
        return false;
    }
    let mut folders = path.match_indices('/').map(|(end, _)| &path[..end]);
    globs.num_ignores() == 0 || !folders.any(|folder| globs.matched(folder, true).is_ignore())
}

fn invalid(error: impl ToString) -> Error {
    Error::invalid(error.to_string())
}

#[cfg(test)]
mod tests {
    use super::*;

    const KEYS: [&str; 5] = ["a.md", "hr/a.md", "hr/pay/b.txt", "/root.md", "!hr/x"];

    fn selected(globs: Result<KeyGlobs>) -> Vec<&'static str> {
        let globs = globs.unwrap();
        KEYS.into_iter().filter(|key| globs.selects(key.as_bytes())).collect()
    }

    #[test]
    fn ripgreps_globs_read_keys_as_paths() {
        let ripgrep = |globs: &str| {
            selected(KeyGlobs::new(&Vec::from_iter(globs.split_whitespace().map(String::from))))
        };
        assert_eq!(ripgrep(""), KEYS);
        assert_eq!(ripgrep("*.md"), ["a.md", "hr/a.md", "/root.md"]);
        assert_eq!(ripgrep("hr/*"), ["hr/a.md"]);
        assert_eq!(ripgrep("!hr/*"), ["a.md", "/root.md", "!hr/x"]);
        assert_eq!(ripgrep("*.{md,txt} !pay/"), ["a.md", "hr/a.md", "/root.md"]);
    }

    #[test]
    fn a_glob_on_the_whole_key_crosses_folders_and_knows_no_negation() {
        assert_eq!(selected(KeyGlobs::whole_key("hr/*")), ["hr/a.md", "hr/pay/b.txt"]);
        assert_eq!(selected(KeyGlobs::whole_key("a.md")), ["a.md"]);
        assert_eq!(selected(KeyGlobs::whole_key("!hr/*")), ["!hr/x"]);
    }

    #[test]
    fn a_malformed_glob_is_named() {
        for globs in [KeyGlobs::new(&["[a".into()]), KeyGlobs::whole_key("[a")] {
            assert!(globs.unwrap_err().to_string().contains("'[a'"));
        }
    }
}
