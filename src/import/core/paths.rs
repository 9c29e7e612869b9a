//! Which paths of a repository or a folder are imported, and under which keys.

use std::path::Path;

use globset::{Candidate, Glob, GlobBuilder, GlobSet};

use super::shard::Shard;
use crate::{Error, Result};

#[derive(Clone, Debug, Default)]
pub(crate) struct PathRules {
    pub include: Vec<Rule>,
    pub exclude: Vec<Rule>,
    pub prefix: Vec<u8>,
}

impl PathRules {
    pub fn is_default(&self) -> bool {
        self.include.is_empty() && self.exclude.is_empty() && self.prefix.is_empty()
    }

    pub fn compile(&self, shard: Shard) -> Result<PathFilter> {
        Ok(PathFilter {
            shard,
            include: RuleSet::new(&self.include)?,
            exclude: RuleSet::new(&self.exclude)?,
            prefix: self.prefix.clone(),
        })
    }
}

/// One line of a `.gitignore`.
#[derive(Clone, Debug)]
pub(crate) struct Rule {
    glob: Glob,
    is_negated: bool,
    only_folders: bool,
}

impl Rule {
    pub fn parse(pattern: &str) -> Result<Rule> {
        let mut line = pattern;
        while let Some(shorter) = line.strip_suffix([' ', '\r']).filter(|it| !it.ends_with('\\')) {
            line = shorter;
        }
        let negated = line.strip_prefix('!');
        let name = negated.unwrap_or(line).trim_end_matches('/');
        let anchored = match name.strip_prefix("./").or_else(|| name.strip_prefix('/')) {
            Some(from_root) => from_root.to_owned(),
            None if name.contains('/') => name.to_owned(),
            None => format!("**/{name}"),
        };
        let spelt_out =
            POSIX_CLASSES.iter().fold(anchored, |glob, (name, ranges)| glob.replace(name, ranges));
        let glob =
            GlobBuilder::new(&spelt_out).literal_separator(true).build().map_err(|error| {
                Error::invalid(format!("{pattern:?} is not a glob: {}", error.kind()))
            })?;
        Ok(Rule { glob, is_negated: negated.is_some(), only_folders: line.ends_with('/') })
    }
}

/// git knows these inside brackets, where globset would take their letters one by one.
const POSIX_CLASSES: [(&str, &str); 12] = [
    ("[:alnum:]", "0-9A-Za-z"),
    ("[:alpha:]", "A-Za-z"),
    ("[:blank:]", " \t"),
    ("[:cntrl:]", "\x01-\x1f\x7f"),
    ("[:digit:]", "0-9"),
    ("[:graph:]", "0-~!-."),
    ("[:lower:]", "a-z"),
    ("[:print:]", " -.0-~"),
    ("[:punct:]", ":-@!-.[-`{-~"),
    ("[:space:]", " \t-\r"),
    ("[:upper:]", "A-Z"),
    ("[:xdigit:]", "0-9A-Fa-f"),
];

#[derive(Clone)]
struct RuleSet {
    rules: Vec<Rule>,
    globs: GlobSet,
}

impl RuleSet {
    fn new(rules: &[Rule]) -> Result<RuleSet> {
        let globs = GlobSet::new(rules.iter().map(|rule| &rule.glob));
        let globs = globs.map_err(|error| Error::invalid(error.to_string()))?;
        Ok(RuleSet { rules: rules.to_vec(), globs })
    }

    /// Whether the last rule that matches the path names it (`true`) or takes it back (`false`).
    fn verdict(&self, path: &[u8], is_folder: bool) -> Option<bool> {
        if self.rules.is_empty() {
            return None;
        }
        let matching = self.globs.matches_candidate(&Candidate::from_bytes(path)).into_iter();
        let last = matching.filter(|&index| is_folder || !self.rules[index].only_folders).max()?;
        Some(!self.rules[last].is_negated)
    }

    /// The verdicts on a file and then on its folders, from the innermost out.
    fn verdicts(&self, file: &[u8]) -> impl Iterator<Item = bool> {
        let folders = memchr::memrchr_iter(b'/', file).map(|end| self.verdict(&file[..end], true));
        [self.verdict(file, false)].into_iter().chain(folders).flatten()
    }
}

#[derive(Clone)]
pub(crate) struct PathFilter {
    include: RuleSet,
    exclude: RuleSet,
    shard: Shard,
    prefix: Vec<u8>,
}

impl PathFilter {
    pub fn selects(&self, path: &[u8]) -> bool {
        let includes_all = || self.include.rules.iter().all(|rule| rule.is_negated);
        // As in git, nothing comes back out of an excluded folder.
        self.include.verdicts(path).next().unwrap_or_else(includes_all)
            && !self.exclude.verdicts(path).any(|is_excluded| is_excluded)
    }

    /// Whether the store's shard is that of a path. Renames are looked for among the others' too.
    pub fn is_ours(&self, path: &[u8]) -> bool {
        self.shard == Shard::default() || self.shard.holds(self.key(path))
    }

    /// For a folder whose own folders are not excluded.
    pub fn excludes_folder(&self, path: &[u8]) -> bool {
        self.exclude.verdict(path, true) == Some(true)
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
            && self.shard.holds(key)
    }
}

/// Stands for a source in the store's notes. It is a hash, so that a copy of the store does not
/// tell where its sources were.
pub(crate) fn source_id(path: &Path, prefix: &[u8]) -> Vec<u8> {
    let mut hasher = blake3::Hasher::new();
    hasher.update(path.as_os_str().as_encoded_bytes()).update(&[0]).update(prefix);
    hasher.finalize().as_bytes()[..16].to_vec()
}
