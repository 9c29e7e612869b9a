//! Several patterns in one flat description, for faces that cannot nest queries.

use super::Matching;
use crate::api::parameters::{Faces, Kind, Parameter, parameters, parse};
use crate::{Error, Query, Result};

parameters! {
    /// What a version must hold.
    pub struct Patterns under "Patterns" {
        /// The text to find
        pattern: Option<Vec<u8>> = Parameter::new(Kind::Bytes, "PATTERN").positional(),
        /// Instead of PATTERN: one that may start with a dash; if repeated, any of them
        regexp: Vec<Vec<u8>> = Parameter::pattern().short('e'),
        /// Instead of PATTERN: any line of this text. As in ripgrep, an empty line matches everywhere.
        pattern_lines: Option<Vec<u8>> = Parameter::new(Kind::Bytes, "TEXT").only_in(Faces::Programs),
        /// The version must also hold P; may be repeated
        and: Vec<Vec<u8>> = Parameter::pattern(),
        /// P counts as PATTERN does; may be repeated
        or: Vec<Vec<u8>> = Parameter::pattern(),
        /// The version must not hold P; may be repeated
        not: Vec<Vec<u8>> = Parameter::pattern(),
        /// The version must hold N of PATTERN and the --or patterns
        at_least: Option<usize> = Parameter::new(Kind::Positive, "N"),
        ..matching: Matching,
    }
}

/// A regex that matches in every line.
const EMPTY_REGEX: &str = "(?:)";

impl Patterns {
    /// Refuses a description without a pattern, or one that contradicts itself.
    pub fn check(&self) -> Result<()> {
        self.matching.check()?;
        let has_others = !self.regexp.is_empty() || self.pattern_lines.is_some();
        if self.pattern.is_none() && !has_others {
            return Err(Error::invalid("give a PATTERN to search for"));
        }
        if self.pattern.is_some() && has_others {
            let option = if self.regexp.is_empty() { "-f" } else { "-e" };
            return Err(Error::invalid(format!(
                "{option} takes the place of PATTERN; give each with -e, and choose keys with \
                 --prefix or -g"
            )));
        }
        let given = self.alternatives().count();
        match self.at_least {
            Some(needed) if needed > given => Err(Error::invalid(format!(
                "--at-least {needed} can never be met by {given}; add patterns with --or, or lower it"
            ))),
            _ => Ok(()),
        }
    }

    /// The query, without any filters.
    pub fn query(&self) -> Result<Query> {
        // The lists stay flat, however long they are, as queries may nest only so deep.
        let mut alternatives = self.read_alternatives()?;
        let mut query = match alternatives.len() {
            // As in ripgrep, an empty list of patterns matches nothing.
            0 => Query::literal("\0\0").keys_where(|_| false),
            1 => alternatives.remove(0),
            _ => Query::at_least(self.at_least.unwrap_or(1), alternatives),
        };
        if !self.and.is_empty() {
            query = query.and(Query::at_least(self.and.len(), self.read_each(&self.and)?));
        }
        if !self.not.is_empty() {
            query = query.and_not(Query::at_least(1, self.read_each(&self.not)?));
        }
        Ok(self.matching.apply(query, self.all()))
    }

    /// The same with another pattern in place of the main ones.
    pub fn with_pattern(&self, pattern: &[u8]) -> Patterns {
        Patterns {
            pattern: Some(pattern.to_vec()),
            regexp: Vec::new(),
            pattern_lines: None,
            ..self.clone()
        }
    }

    /// The patterns of `pattern`, `regexp` and `pattern_lines`.
    pub fn main(&self) -> impl Iterator<Item = &[u8]> {
        self.pattern.iter().chain(&self.regexp).map(Vec::as_slice).chain(self.listed())
    }

    /// Whether a pattern is read as a literal only by default, and has what only a regex is likely
    /// to have. That is worth a hint when nothing was found.
    pub fn may_be_meant_as_regex(&self) -> bool {
        !self.matching.regex && !self.matching.fixed_strings && self.main().any(looks_like_a_regex)
    }

    /// A query whose occurrences in a line are those that ripgrep would print. Several regexes become
    /// one, since a match of one decides where the search for the others goes on.
    pub(in crate::api) fn query_for_parts(&self) -> Result<Query> {
        if !self.matching.is_regex() || self.alternatives().count() < 2 {
            return self.query();
        }
        let groups: Vec<_> = self.alternatives().map(|it| [b"(?:", it, b")"].concat()).collect();
        Ok(self.matching.apply(self.matching.read(&groups.join(&b'|'))?, self.all()))
    }

    /// Whether an occurrence can reach into the next line.
    pub(in crate::api) fn may_cross_lines(&self) -> bool {
        let has_line_break = |pattern: &[u8]| {
            if self.matching.hex {
                parse::hex(pattern).is_ok_and(|bytes| bytes.contains(&b'\n'))
            } else {
                pattern.contains(&b'\n')
            }
        };
        !self.matching.is_regex() && self.alternatives().any(has_line_break)
    }

    fn listed(&self) -> impl Iterator<Item = &[u8]> {
        let lines =
            self.pattern_lines.iter().flat_map(|text| text.split_inclusive(|&byte| byte == b'\n'));
        lines.map(|line| line.strip_suffix(b"\n").unwrap_or(line))
    }

    /// The patterns whose occurrences are the query's.
    fn alternatives(&self) -> impl Iterator<Item = &[u8]> {
        self.main().chain(self.or.iter().map(Vec::as_slice))
    }

    fn all(&self) -> impl Iterator<Item = &[u8]> {
        self.alternatives().chain(self.and.iter().chain(&self.not).map(Vec::as_slice))
    }

    fn read_alternatives(&self) -> Result<Vec<Query>> {
        let mut queries = self.read_each(self.pattern.as_slice())?;
        queries.extend(self.read_each(&self.regexp)?);
        for line in self.listed() {
            queries.push(match line {
                [] => Query::regex(EMPTY_REGEX),
                _ => self.matching.read(line)?,
            });
        }
        queries.extend(self.read_each(&self.or)?);
        Ok(queries)
    }

    fn read_each(&self, patterns: &[Vec<u8>]) -> Result<Vec<Query>> {
        patterns.iter().map(|pattern| self.matching.read(pattern)).collect()
    }
}

fn looks_like_a_regex(pattern: &[u8]) -> bool {
    const SIGNS: [&str; 15] = [
        ".*", ".+", "\\w", "\\d", "\\s", "\\b", "\\.", "\\(", "]+", "]*", "]{", ")?", "|", "a-z",
        "0-9",
    ];
    let Ok(pattern) = str::from_utf8(pattern) else { return false };
    let has_sign = pattern.starts_with('^')
        || pattern.ends_with('$')
        || SIGNS.iter().any(|sign| pattern.contains(sign));
    has_sign && regex_syntax::parse(pattern).is_ok()
}
