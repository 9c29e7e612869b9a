//! Which paths of a repository or a folder are imported, and under which keys.

use std::path::Path;

use super::shard::Shard;
use crate::Result;
use crate::glob::gitignore::{Rule, RuleSet, Verdict};

/// The options `--include`, `--exclude` and `--prefix`, as they were given.
#[derive(Clone, Debug, Default)]
pub(crate) struct PathRules {
    include: Vec<Rule>,
    exclude: Vec<Rule>,
    /// The comments that look as if they were meant as globs, such as `#*#`.
    pub doubtful_comments: Vec<String>,
    pub prefix: Vec<u8>,
}

impl PathRules {
    pub fn include(&mut self, line: &str) -> Result<()> {
        let rule = self.parse(line)?;
        self.include.extend(rule);
        Ok(())
    }

    pub fn exclude(&mut self, line: &str) -> Result<()> {
        let rule = self.parse(line)?;
        self.exclude.extend(rule);
        Ok(())
    }

    fn parse(&mut self, line: &str) -> Result<Option<Rule>> {
        if line.starts_with('#') && line.contains(|it| it != '#') && !line.contains(' ') {
            self.doubtful_comments.push(line.to_owned());
        }
        Rule::parse(line)
    }

    pub fn is_default(&self) -> bool {
        self.include.is_empty() && self.exclude.is_empty() && self.prefix.is_empty()
    }

    pub fn compile(&self, shard: Shard) -> Result<PathFilter> {
        Ok(PathFilter {
            include: RuleSet::new(&self.include)?,
            includes_by_default: self.include.iter().all(Rule::is_negated),
            exclude: RuleSet::new(&self.exclude)?,
            shard,
            prefix: self.prefix.clone(),
        })
    }
}

#[derive(Clone)]
pub(crate) struct PathFilter {
    include: RuleSet,
    /// Whether a path that no rule of `include` matches is included.
    includes_by_default: bool,
    exclude: RuleSet,
    shard: Shard,
    prefix: Vec<u8>,
}

impl PathFilter {
    /// Whether the globs let a file through. Of the inclusions, the one nearest to the file decides.
    pub fn selects(&self, path: &[u8]) -> bool {
        let is_included = match self.include.verdicts(path).next() {
            Some(verdict) => verdict == Verdict::Matched,
            None => self.includes_by_default,
        };
        is_included && !self.exclude.ignores(path)
    }

    /// Whether a path belongs to this store's shard. That is a test apart from
    /// [`selects`](Self::selects), because a file may be renamed from a path of another shard.
    pub fn is_ours(&self, path: &[u8]) -> bool {
        self.shard == Shard::default() || self.shard.holds(self.key(path))
    }

    /// Whether a whole folder is excluded, given that the folders above it are not.
    pub fn excludes_folder(&self, path: &[u8]) -> bool {
        self.exclude.ignores_folder(path)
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
