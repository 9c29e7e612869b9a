//! How patterns are read, and how often they must occur.

use regex_syntax::ast::{self, Ast, ClassSetItem};

use crate::api::parameters::{Faces, Kind, Parameter, parameters, parse};
use crate::{Error, Query, Result};

parameters! {
    /// How patterns are read, and how often they must occur.
    pub struct Matching under "Patterns" {
        /// Ignore case, by Unicode's simple folding
        ignore_case: bool = Parameter::flag().short('i').overrides(&["smart_case", "case_sensitive"]),
        /// Ignore case unless a pattern has an upper-case letter
        smart_case: bool = Parameter::flag().short('S').overrides(&["case_sensitive"]),
        /// Take back an earlier -i or -S
        case_sensitive: bool = Parameter::flag().short('s').only_in(Faces::Text),
        /// Ignore accents, composed or decomposed: cafe finds café
        ignore_accents: bool = Parameter::flag(),
        /// Match only whole words
        whole_words: bool = Parameter::flag().short('w').long("word-regexp"),
        /// Allow up to K inserted, removed or replaced characters, within a line
        errors: Option<usize> = Parameter::new(Kind::Number, "K"),
        /// Patterns are regular expressions, matched within lines
        regex: bool = Parameter::flag().short('E').overrides(&["fixed_strings"]),
        /// Patterns are literal, as they are by default
        fixed_strings: bool = Parameter::flag().short('F').only_in(Faces::Text),
        /// In a regular expression, $ also matches before \r\n
        crlf: bool = Parameter::flag(),
        /// Patterns are bytes in hexadecimal
        hex: bool = Parameter::flag().only_in(Faces::Text),
        /// The version must hold N occurrences
        min_count: Option<u64> = Parameter::new(Kind::Positive, "N"),
        /// Two occurrences must start at most this far apart
        within: Option<u64> = Parameter::new(Kind::Number, "BYTES"),
    }
}

impl Matching {
    /// The query for a single pattern.
    pub fn query(&self, pattern: &[u8]) -> Result<Query> {
        Ok(self.apply(self.read(pattern)?, [pattern]))
    }

    /// Applies the options to a combination of queries. Smart case goes by the `patterns` in it.
    pub fn apply<'a>(
        &self,
        mut query: Query,
        patterns: impl IntoIterator<Item = &'a [u8]>,
    ) -> Query {
        if let Some(count) = self.min_count {
            query = query.min_count(count);
        }
        if let Some(bytes) = self.within {
            query = query.within(bytes);
        }
        let ignores_case = self.ignore_case || (self.smart_case && self.is_lower_case(patterns));
        if ignores_case && !self.case_sensitive {
            query = query.ignore_case();
        }
        if self.ignore_accents {
            query = query.ignore_accents();
        }
        if self.whole_words {
            query = query.whole_words();
        }
        if self.crlf {
            query = query.crlf();
        }
        if let Some(errors) = self.errors {
            query = query.errors(errors);
        }
        query
    }

    pub(super) fn check(&self) -> Result<()> {
        if self.hex && self.is_regex() {
            return Err(Error::invalid(
                r"--hex and --regex conflict; drop --hex, and write a byte in a regex as (?-u:\xff)",
            ));
        }
        Ok(())
    }

    pub(super) fn is_regex(&self) -> bool {
        self.regex && !self.fixed_strings
    }

    /// A pattern as a literal, as hexadecimal bytes or as a regex.
    pub(super) fn read(&self, pattern: &[u8]) -> Result<Query> {
        if self.hex {
            return Ok(Query::literal(parse::hex(pattern)?));
        }
        if !self.is_regex() {
            return Ok(Query::literal(pattern));
        }
        let regex = str::from_utf8(pattern).map_err(|_| {
            Error::invalid(r"a regex must be UTF-8; write any other byte as (?-u:\xff)")
        })?;
        Ok(Query::regex(regex))
    }

    /// As in ripgrep: the patterns spell out some character, and none in upper case. `\W` spells none.
    fn is_lower_case<'a>(&self, patterns: impl IntoIterator<Item = &'a [u8]>) -> bool {
        if self.hex {
            return false;
        }
        let mut spelled = Vec::new();
        for pattern in patterns.into_iter().map(String::from_utf8_lossy) {
            if self.is_regex()
                && let Ok(parsed) = ast::parse::Parser::new().parse(&pattern)
            {
                let Ok(()) = ast::visit(&parsed, SpelledCharacters(&mut spelled));
            } else {
                spelled.extend(pattern.chars());
            }
        }
        !spelled.is_empty() && !spelled.into_iter().any(char::is_uppercase)
    }
}

/// Collects the characters that a regex spells out.
struct SpelledCharacters<'a>(&'a mut Vec<char>);

impl ast::Visitor for SpelledCharacters<'_> {
    type Output = ();
    type Err = std::convert::Infallible;

    fn finish(self) -> Result<(), Self::Err> {
        Ok(())
    }

    fn visit_pre(&mut self, ast: &Ast) -> Result<(), Self::Err> {
        if let Ast::Literal(literal) = ast {
            self.0.push(literal.c);
        }
        Ok(())
    }

    fn visit_class_set_item_pre(&mut self, item: &ClassSetItem) -> Result<(), Self::Err> {
        match item {
            ClassSetItem::Literal(literal) => self.0.push(literal.c),
            ClassSetItem::Range(range) => self.0.extend([range.start.c, range.end.c]),
            _ => {}
        }
        Ok(())
    }
}
