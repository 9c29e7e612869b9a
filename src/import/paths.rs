//! Which paths of a repository or a folder are imported, and under which keys.

use std::path::Path;

use globset::{Candidate, Glob, GlobBuilder, GlobSet};

use crate::{Error, Result};

#[derive(Clone, Debug, Default)]
pub(super) struct PathRules {
    pub include: Vec<Glob>,
    pub exclude: Vec<Glob>,
    pub prefix: Vec<u8>,
}

impl PathRules {
    pub fn is_default(&self) -> bool {
        self.include.is_empty() && self.exclude.is_empty() && self.prefix.is_empty()
    }

    pub fn compile(&self) -> Result<PathFilter> {
        let set = |globs| GlobSet::new(globs).map_err(|error| Error::invalid(error.to_string()));
        Ok(PathFilter {
            include: set(&self.include)?,
            exclude: set(&self.exclude)?,
            prefix: self.prefix.clone(),
        })
    }
}

/// The globs for what a user's pattern names, and for everything below that.
pub(super) fn globs(pattern: &str) -> Result<[Glob; 2]> {
    let name = pattern.trim_end_matches('/');
    let anchored = match name.strip_prefix("./").or_else(|| name.strip_prefix('/')) {
        Some(from_root) => from_root.to_owned(),
        None if name.contains('/') => name.to_owned(),
        None => format!("**/{name}"),
    };
    let build = |glob: &str| {
        let built = GlobBuilder::new(glob).literal_separator(true).build();
        built
            .map_err(|error| Error::invalid(format!("{pattern:?} is not a glob: {}", error.kind())))
    };
    Ok([build(&anchored)?, build(&format!("{anchored}/**"))?])
}

#[derive(Clone)]
pub(super) struct PathFilter {
    include: GlobSet,
    exclude: GlobSet,
    prefix: Vec<u8>,
}

impl PathFilter {
    pub fn selects(&self, path: &[u8]) -> bool {
        let candidate = Candidate::from_bytes(path);
        (self.include.is_empty() || self.include.is_match_candidate(&candidate))
            && !self.exclude.is_match_candidate(&candidate)
    }

    pub fn excludes_folder(&self, path: &[u8]) -> bool {
        self.exclude.is_match_candidate(&Candidate::from_bytes(path))
    }

    pub fn prefix(&self) -> &[u8] {
        &self.prefix
    }

    pub fn key(&self, path: &[u8]) -> Vec<u8> {
        [&self.prefix, path].concat()
    }

    /// Whether an import with this filter would bring `key`, were it in the source.
    pub fn covers(&self, key: &[u8]) -> bool {
        key.strip_prefix(&self.prefix[..]).is_some_and(|path| self.selects(path))
    }
}

/// Stands for a source in the store's notes. It is a hash, so that a copy of the store does not
/// tell where its sources were.
pub(super) fn source_id(path: &Path, prefix: &[u8]) -> Vec<u8> {
    let mut hasher = blake3::Hasher::new();
    hasher.update(path.as_os_str().as_encoded_bytes()).update(&[0]).update(prefix);
    hasher.finalize().as_bytes()[..16].to_vec()
}
