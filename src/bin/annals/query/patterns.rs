//! The options that say what a version must hold.

use annals::Query;

use crate::failure::{Failure, Result};
use crate::values::{self, Bytes};

#[derive(clap::Args)]
#[command(next_help_heading = "Patterns")]
pub struct PatternOptions {
    /// Ignore case, by Unicode's simple folding
    #[arg(short, long)]
    ignore_case: bool,
    /// Patterns are regular expressions, matched within lines
    #[arg(short = 'E', long)]
    regex: bool,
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
    pub fn check(&self) -> Result<()> {
        if self.hex && self.regex {
            return Err(Failure::error(
                r"--hex and --regex conflict; drop --hex, and write a byte in a regex as (?-u:\xff)",
            ));
        }
        let patterns = 1 + self.or.len() as u64;
        match self.at_least {
            Some(needed) if needed > patterns => Err(Failure::Error(format!(
                "--at-least {needed} can never be met by {patterns}; add patterns with --or, or lower it"
            ))),
            _ => Ok(()),
        }
    }

    pub fn query(&self, pattern: &[u8]) -> Result<Query> {
        let mut query = self.one(pattern)?;
        // Lists stay flat, however long, as the nesting of queries has a limit.
        if !self.or.is_empty() {
            let needed = self.at_least.unwrap_or(1) as usize;
            query = Query::at_least(needed, [vec![query], self.each(&self.or)?].concat());
        }
        query = self.min_count.into_iter().fold(query, Query::min_count);
        query = self.within.into_iter().fold(query, Query::within);
        if !self.and.is_empty() {
            query = query.and(Query::at_least(self.and.len(), self.each(&self.and)?));
        }
        if !self.not.is_empty() {
            query = query.and_not(Query::at_least(1, self.each(&self.not)?));
        }
        Ok(if self.ignore_case { query.ignore_case() } else { query })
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
