//! The options that say what a version must hold.

use annals::Query;
use regex_syntax::ast::{self, Ast, ClassSetItem};

use crate::failure::{Failure, Result};
use crate::values::{self, Bytes};

#[derive(clap::Args)]
#[command(next_help_heading = "Patterns")]
pub struct PatternOptions {
    /// Ignore case, by Unicode's simple folding
    #[arg(short, long, overrides_with_all = ["smart_case", "case_sensitive"])]
    ignore_case: bool,
    /// Ignore case unless a pattern has an upper-case letter
    #[arg(short = 'S', long, overrides_with = "case_sensitive")]
    smart_case: bool,
    /// Take back an earlier -i or -S
    #[arg(short = 's', long)]
    case_sensitive: bool,
    /// Ignore accents, composed or decomposed: cafe finds café
    #[arg(long)]
    ignore_accents: bool,
    /// Match only whole words
    #[arg(short, long)]
    word_regexp: bool,
    /// Allow up to K inserted, removed or replaced characters, within a line
    #[arg(long, value_name = "K", default_value_t = 0, hide_default_value = true)]
    errors: usize,
    /// Patterns are regular expressions, matched within lines
    #[arg(short = 'E', long, overrides_with = "fixed_strings")]
    pub regex: bool,
    /// Patterns are literal, as they are by default
    #[arg(short = 'F', long)]
    pub fixed_strings: bool,
    /// In a regular expression, $ also matches before \r\n
    #[arg(long)]
    crlf: bool,
    /// Patterns are bytes in hexadecimal
    #[arg(long)]
    hex: bool,
    /// The version must also hold P; may be repeated
    #[arg(long, value_name = "P", allow_hyphen_values = true)]
    and: Vec<Bytes>,
    /// P counts as PATTERN does; may be repeated
    #[arg(long, value_name = "P", allow_hyphen_values = true)]
    or: Vec<Bytes>,
    /// The version must not hold P; may be repeated
    #[arg(long, value_name = "P", allow_hyphen_values = true)]
    not: Vec<Bytes>,
    /// The version must hold N of PATTERN and the --or patterns
    #[arg(long, value_name = "N", value_parser = values::at_least_one)]
    at_least: Option<u64>,
    /// The version must hold N occurrences
    #[arg(long, value_name = "N", value_parser = values::at_least_one)]
    min_count: Option<u64>,
    /// Two occurrences must start at most this far apart
    #[arg(long, value_name = "BYTES")]
    within: Option<u64>,
}

impl PatternOptions {
    /// `main` is the number of patterns beside those of `--or`.
    pub fn check(&self, main: usize) -> Result<()> {
        if self.hex && self.regex {
            return Err(Failure::error(
                r"--hex and --regex conflict; drop --hex, and write a byte in a regex as (?-u:\xff)",
            ));
        }
        let patterns = (main + self.or.len()) as u64;
        match self.at_least {
            Some(needed) if needed > patterns => Err(Failure::Error(format!(
                "--at-least {needed} can never be met by {patterns}; add patterns with --or, or lower it"
            ))),
            _ => Ok(()),
        }
    }

    /// Any of the `main` patterns will do.
    pub fn query(&self, main: &[Bytes]) -> Result<Query> {
        // Lists stay flat, however long, as the nesting of queries has a limit.
        let mut query =
            match <[Query; 1]>::try_from([self.each(main)?, self.each(&self.or)?].concat()) {
                Ok([only]) => only,
                Err(all) => Query::at_least(self.at_least.unwrap_or(1) as usize, all),
            };
        query = self.min_count.into_iter().fold(query, Query::min_count);
        query = self.within.into_iter().fold(query, Query::within);
        if !self.and.is_empty() {
            query = query.and(Query::at_least(self.and.len(), self.each(&self.and)?));
        }
        if !self.not.is_empty() {
            query = query.and_not(Query::at_least(1, self.each(&self.not)?));
        }
        let all = [main, &self.or, &self.and, &self.not].into_iter().flatten();
        let ignore_case = self.ignore_case || (self.smart_case && self.is_lower_case(all));
        query = if ignore_case { query.ignore_case() } else { query };
        query = if self.ignore_accents { query.ignore_accents() } else { query };
        query = if self.word_regexp { query.whole_words() } else { query };
        query = if self.crlf { query.crlf() } else { query };
        Ok(query.errors(self.errors))
    }

    /// As in ripgrep: the patterns spell out some character, and none in upper case. `\W` spells none.
    fn is_lower_case<'a>(&self, patterns: impl Iterator<Item = &'a Bytes>) -> bool {
        let mut spelled = Vec::new();
        for pattern in patterns.filter(|_| !self.hex).map(|it| String::from_utf8_lossy(it)) {
            match self.regex.then(|| ast::parse::Parser::new().parse(&pattern).ok()).flatten() {
                None => spelled.extend(pattern.chars()),
                Some(parsed) => drop(ast::visit(&parsed, Spelled(&mut spelled))),
            }
        }
        !spelled.is_empty() && !spelled.into_iter().any(char::is_uppercase)
    }

    fn each(&self, patterns: &[Bytes]) -> Result<Vec<Query>> {
        patterns.iter().map(|pattern| self.one(pattern)).collect()
    }

    fn one(&self, pattern: &[u8]) -> Result<Query> {
        if self.hex {
            return Ok(Query::literal(values::hex(pattern).map_err(Failure::Error)?));
        }
        match (self.regex, str::from_utf8(pattern)) {
            (false, _) => Ok(Query::literal(pattern)),
            (true, Ok(regex)) => Ok(Query::regex(regex)),
            (true, Err(_)) => {
                Err(Failure::error(r"a regex must be UTF-8; write any other byte as (?-u:\xff)"))
            }
        }
    }
}

/// Collects the characters that a regex spells out.
struct Spelled<'a>(&'a mut Vec<char>);

impl ast::Visitor for Spelled<'_> {
    type Output = ();
    type Err = ();

    fn finish(self) -> std::result::Result<(), ()> {
        Ok(())
    }

    fn visit_pre(&mut self, ast: &Ast) -> std::result::Result<(), ()> {
        if let Ast::Literal(literal) = ast {
            self.0.push(literal.c);
        }
        Ok(())
    }

    fn visit_class_set_item_pre(&mut self, item: &ClassSetItem) -> std::result::Result<(), ()> {
        match item {
            ClassSetItem::Literal(literal) => self.0.push(literal.c),
            ClassSetItem::Range(range) => self.0.extend([range.start.c, range.end.c]),
            _ => {}
        }
        Ok(())
    }
}
