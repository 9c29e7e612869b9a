//! The options that say which documents and versions a query looks at.

use annals::{Query, Timestamp, Version, VersionRange};

use crate::failure::{Failure, Result};
use crate::values::{self, Bytes};

#[derive(clap::Args)]
#[command(next_help_heading = "Filters")]
pub struct Filters {
    /// Only this document
    #[arg(long, value_name = "K")]
    pub key: Option<Bytes>,
    /// Only keys that start with this
    #[arg(long, value_name = "P")]
    prefix: Option<Bytes>,
    /// Only these versions, both ends included; either may be left out
    #[arg(long, value_name = "A..B", value_parser = values::versions)]
    versions: Option<VersionRange>,
    /// Only version N and its descendants
    #[arg(long, value_name = "N", value_parser = values::version)]
    subtree: Option<Version>,
    /// Only versions with this metadata; may be repeated
    #[arg(long, value_name = "K=V", value_parser = values::meta)]
    meta: Vec<(String, String)>,
    /// Only versions made at this time or later: 2024, 2024-05-01, RFC 3339, '3 days ago'
    #[arg(long, value_name = "TIME", allow_negative_numbers = true)]
    #[arg(value_parser = values::time)]
    since: Option<Timestamp>,
    /// Only versions made up to this time; a year, month or day is taken in whole
    #[arg(long, value_name = "TIME", allow_negative_numbers = true)]
    #[arg(value_parser = values::end_time)]
    until: Option<Timestamp>,
    /// Only each document's version as of this time
    #[arg(long, value_name = "TIME", allow_negative_numbers = true)]
    #[arg(value_parser = values::time)]
    at: Option<Timestamp>,
    /// Only each document's head
    #[arg(long)]
    pub latest: bool,
    /// Only the way from each head to its root, without side branches and merged parents
    #[arg(long)]
    pub first_parent: bool,
}

impl Filters {
    pub fn check(&self) -> Result<()> {
        let conflict = if self.latest && self.at.is_some() {
            "--latest and --at each choose one version of a document; give only one of them"
        } else if self.since.zip(self.until).is_some_and(|(since, until)| since > until) {
            "--since is later than --until, so nothing can match; swap them"
        } else if let (Some(key), Some(prefix)) = (&self.key, &self.prefix)
            && !key.starts_with(prefix)
        {
            "--key does not start with --prefix, so nothing can match; give only one of them"
        } else {
            return Ok(());
        };
        Err(Failure::error(conflict))
    }

    pub fn apply(&self, query: Query) -> Query {
        let query = self.key.iter().fold(query, Query::key);
        self.apply_to_versions(self.prefix.iter().fold(query, Query::prefix))
    }

    /// Applies all but the filters on keys.
    pub fn apply_to_versions(&self, mut query: Query) -> Query {
        query = self.versions.into_iter().fold(query, Query::versions);
        query = self.subtree.into_iter().fold(query, Query::subtree);
        query = self.meta.iter().fold(query, |query, (name, value)| query.meta(name, value));
        query = self.since.into_iter().fold(query, Query::since);
        query = self.until.into_iter().fold(query, Query::until);
        query = self.at.into_iter().fold(query, Query::at);
        query = if self.first_parent { query.first_parent() } else { query };
        if self.latest { query.latest() } else { query }
    }
}
