//! Keys as someone gives them who stands in a folder of a working tree.

use std::path::{Path, PathBuf};

use crate::api::parameters::{Kind, Parameters, Value};
use crate::api::text;
use crate::{Error, Result, Snapshot};

/// The folder of a working tree that was given as the store. Keys are paths from the top of the tree,
/// while people write paths from where they are, as they do for git.
#[derive(Clone, Debug)]
pub struct WorkingFolder {
    top: PathBuf,
    /// The folder's path from the top with a slash after it, or nothing at the top.
    prefix: Vec<u8>,
}

impl WorkingFolder {
    /// Both paths must be canonical.
    pub(super) fn new(top: &Path, folder: &Path) -> WorkingFolder {
        let mut prefix = folder.strip_prefix(top).map(as_key).unwrap_or_default();
        if !prefix.is_empty() {
            prefix.push(b'/');
        }
        WorkingFolder { top: top.to_owned(), prefix }
    }

    /// Turns a question's keys and prefixes into whole ones, and returns the warnings about them.
    ///
    /// A path that is absolute or starts with `./` or `../` is resolved against this folder. Any other
    /// is a whole key if the store has that, and otherwise a path from this folder.
    pub fn resolve<P: Parameters>(
        &self,
        question: &mut P,
        snapshot: &Snapshot,
    ) -> Result<Vec<String>> {
        let mut warnings = Vec::new();
        for (parameter, given) in question.keys_mut() {
            let exists = |key: &[u8]| -> Result<bool> {
                Ok(match parameter.kind {
                    Kind::KeyPrefix => snapshot.documents(key)?.next().transpose()?.is_some(),
                    _ => snapshot.document(key)?.is_some(),
                })
            };
            if is_explicit_path(given) {
                *given = self.key_of_path(given)?;
                continue;
            }
            let in_folder = [&self.prefix[..], given].concat();
            if self.prefix.is_empty() || !exists(&in_folder)? {
                continue;
            }
            if exists(given)? {
                let shown = text::escape(given);
                warnings.push(format!(
                    "{} is taken from the top of the repository; write ./{shown} for {}",
                    text::quote(given),
                    text::quote(&in_folder)
                ));
            } else {
                *given = in_folder;
            }
        }
        Ok(warnings)
    }

    /// Limits a question to the keys below this folder, and takes each of its keys as a path from here.
    pub fn confine<P: Parameters>(&self, question: &mut P) -> Result<()> {
        let mut has_prefix = false;
        for (parameter, given) in question.keys_mut() {
            has_prefix |= parameter.kind == Kind::KeyPrefix;
            let key = self.key_of_path(given)?;
            if !key.starts_with(&self.prefix) {
                let shown = text::quote(given);
                return Err(Error::invalid(format!("{shown} is outside this folder; drop --here")));
            }
            *given = key;
        }
        // With a key, the prefix would only hide the names that the document had in other folders.
        let has_key = question.keys_mut().iter().any(|(parameter, _)| parameter.kind == Kind::Key);
        if !has_prefix && !has_key && P::parameter("prefix").is_some() {
            question.set("prefix", Value::Bytes(self.prefix.clone()))?;
        }
        Ok(())
    }

    /// The key of a path from this folder. Like git, it does not ask whether the file is still there.
    fn key_of_path(&self, path: &[u8]) -> Result<Vec<u8>> {
        let outside = || {
            let (path, top) = (text::quote(path), self.top.display());
            Error::invalid(format!("{path} is outside the repository at {top}"))
        };
        let from_top = if path.starts_with(b"/") {
            self.absolute_from_top(path).ok_or_else(outside)?
        } else {
            [&self.prefix[..], path].concat()
        };
        let mut parts = Vec::new();
        for part in from_top.split(|&byte| byte == b'/') {
            match part {
                b"" | b"." => {}
                b".." => drop(parts.pop().ok_or_else(outside)?),
                _ => parts.push(part),
            }
        }
        let last = path.rsplit(|&byte| byte == b'/').next().unwrap_or_default();
        if matches!(last, b"" | b"." | b"..") {
            // A folder keeps its slash, so that as a prefix it selects no longer name.
            parts.push(b"");
        }
        Ok(parts.join(&b'/'))
    }

    /// What follows the top of the tree in an absolute path, which may lead there through links.
    fn absolute_from_top(&self, path: &[u8]) -> Option<Vec<u8>> {
        let ends = memchr::memchr_iter(b'/', path).chain([path.len()]);
        let is_top = |&end: &usize| {
            let folder = gix::path::from_byte_slice(&path[..end.max(1)]).ok();
            folder.and_then(|it| it.canonicalize().ok()).is_some_and(|it| it == self.top)
        };
        ends.into_iter().find(is_top).map(|end| path[end..].to_vec())
    }
}

/// No key from git starts like this.
fn is_explicit_path(given: &[u8]) -> bool {
    matches!(given.split(|&byte| byte == b'/').next(), Some(b"." | b".."))
        || given.starts_with(b"/")
}

fn as_key(path: &Path) -> Vec<u8> {
    path.iter().map(|part| part.as_encoded_bytes()).collect::<Vec<_>>().join(&b'/')
}
