//! The lines of a `.gitignore`, matched as git matches them.
//!
//! Three spellings mean more here than in git: `{a,b}` is a choice, a leading `./` stands for `/`, and
//! a trailing `//` for `/`. A line that git would silently never match, such as `[a`, is an error.
//!
//! The rules are compiled to one automaton, so a path is read once however many there are. The crates
//! for this job each differ from git: globset and `ignore` in braces, escapes and classes, and gix-glob
//! in classes that hold a backslash or `[:`.

mod syntax;
mod translate;

use regex_automata::meta::Regex;
use regex_automata::{Anchored, Input};
use regex_syntax::hir::Hir;

use crate::{Error, Result};

/// One line of a `.gitignore`.
#[derive(Clone, Debug)]
pub(crate) struct Rule {
    /// Matches a whole path, which has no slash at either end.
    pattern: Hir,
    is_negated: bool,
    only_folders: bool,
}

impl Rule {
    /// `None` for a blank line or a comment.
    pub fn parse(line: &str) -> Result<Option<Rule>> {
        if line.starts_with('#') {
            return Ok(None);
        }
        let trimmed = trim_end(line);
        let negated = trimmed.strip_prefix('!');
        let glob = negated.unwrap_or(trimmed).trim_end_matches('/');
        if glob.is_empty() {
            return Ok(None);
        }
        let is_anchored = glob.contains('/');
        let glob = glob.strip_prefix("./").or_else(|| glob.strip_prefix('/')).unwrap_or(glob);
        let choices = syntax::parse(glob.as_bytes())
            .map_err(|reason| Error::invalid(format!("{line:?} is not a glob: {reason}")))?;
        Ok(Some(Rule {
            pattern: translate::to_regex(&choices, is_anchored),
            is_negated: negated.is_some(),
            only_folders: trimmed.ends_with('/'),
        }))
    }

    /// Whether it starts with `!`, and so takes back what earlier rules matched.
    pub fn is_negated(&self) -> bool {
        self.is_negated
    }
}

/// Drops the CR of a CRLF, and then the spaces at the end that no backslash escapes.
fn trim_end(line: &str) -> &str {
    let line = line.strip_suffix('\r').unwrap_or(line);
    let trimmed = line.trim_end_matches(' ');
    let backslashes = trimmed.len() - trimmed.trim_end_matches('\\').len();
    let escaped_spaces = backslashes % 2;
    &line[..line.len().min(trimmed.len() + escaped_spaces)]
}

/// What the last rule that matches a path says of it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Verdict {
    Matched,
    /// The rule starts with `!`.
    TakenBack,
}

/// The rules of one `.gitignore`, compiled.
#[derive(Clone)]
pub(crate) struct RuleSet {
    for_files: Matcher,
    for_folders: Matcher,
}

impl RuleSet {
    pub fn new(rules: &[Rule]) -> Result<RuleSet> {
        Ok(RuleSet {
            for_files: Matcher::new(rules.iter().filter(|rule| !rule.only_folders))?,
            for_folders: Matcher::new(rules.iter())?,
        })
    }

    /// Whether git would ignore a file. Nothing comes back out of an ignored folder.
    pub fn ignores(&self, file: &[u8]) -> bool {
        self.verdicts(file).any(|verdict| verdict == Verdict::Matched)
    }

    /// The same for a folder, if the folders that hold it are not ignored.
    pub fn ignores_folder(&self, folder: &[u8]) -> bool {
        self.for_folders.verdict(folder) == Some(Verdict::Matched)
    }

    /// The verdicts on a file and then on its folders, from the innermost out.
    pub fn verdicts(&self, file: &[u8]) -> impl Iterator<Item = Verdict> {
        let folders = memchr::memrchr_iter(b'/', file).map(|end| &file[..end]);
        let on_folders = folders.filter_map(|folder| self.for_folders.verdict(folder));
        self.for_files.verdict(file).into_iter().chain(on_folders)
    }
}

#[derive(Clone)]
struct Matcher {
    /// A pattern for each rule, the last rule first, as a regex prefers its earlier patterns.
    /// `None` without rules.
    regex: Option<Regex>,
    verdicts: Vec<Verdict>,
}

impl Matcher {
    fn new<'a>(rules: impl DoubleEndedIterator<Item = &'a Rule>) -> Result<Matcher> {
        let mut patterns = Vec::new();
        let mut verdicts = Vec::new();
        for rule in rules.rev() {
            patterns.push(&rule.pattern);
            verdicts.push(if rule.is_negated { Verdict::TakenBack } else { Verdict::Matched });
        }
        if patterns.is_empty() {
            return Ok(Matcher { regex: None, verdicts });
        }
        let regex = Regex::builder()
            .configure(Regex::config().utf8_empty(false).nfa_size_limit(None))
            .build_many_from_hir(&patterns)
            .map_err(|error| Error::invalid(format!("the globs cannot be compiled: {error}")))?;
        Ok(Matcher { regex: Some(regex), verdicts })
    }

    fn verdict(&self, path: &[u8]) -> Option<Verdict> {
        let found = self.regex.as_ref()?.search_half(&Input::new(path).anchored(Anchored::Yes))?;
        Some(self.verdicts[found.pattern()])
    }
}

#[cfg(test)]
mod tests;
