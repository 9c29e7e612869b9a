//! The options that say which documents and versions a query looks at.

use std::cell::OnceCell;
use std::sync::Arc;

use annals::{Query, Snapshot, Timestamp, Version, VersionRange};
use ignore::overrides::{Override, OverrideBuilder};

use crate::failure::{Failure, Result};
use crate::hints;
use crate::output::{self, text};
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
    /// Only keys that match a glob, or with ! those that do not, as in ripgrep; may be repeated
    #[arg(short, long, value_name = "GLOB")]
    glob: Vec<String>,
    /// Only versions from the git commit that starts with ID, or from the revision ID
    #[arg(long, value_name = "ID", value_parser = values::revision)]
    rev: Option<String>,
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
    /// Compiled once for all queries of a batch.
    #[arg(skip)]
    globs: OnceCell<Arc<Override>>,
}

impl Filters {
    /// Must come before the filters are applied.
    pub fn check(&self) -> Result<()> {
        if !self.glob.is_empty() {
            let mut builder = OverrideBuilder::new("");
            let added = self.glob.iter().try_for_each(|glob| builder.add(glob).map(drop));
            let globs = added.and_then(|()| builder.build()).map_err(Failure::error)?;
            self.globs.get_or_init(|| Arc::new(globs));
        }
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

    pub fn has_at(&self) -> bool {
        self.at.is_some()
    }

    /// The filters on keys, in words, or nothing.
    pub fn scope(&self) -> String {
        let key = self.key.iter().map(|key| text::escape(key));
        let prefix = self.prefix.iter().map(|prefix| text::escape(prefix) + "…");
        let globs = self.glob.iter().map(|glob| text::escape(glob.as_bytes()));
        key.chain(prefix).chain(globs).collect::<Vec<_>>().join(", ")
    }

    /// Warns if a filter on keys lets no document through, which would look like an answer.
    pub fn warn_of_unknown_keys(&self, snapshot: &Snapshot) -> Result<()> {
        if let Some(key) = &self.key
            && snapshot.document(key)?.is_none()
        {
            output::warn(hints::unknown_key(snapshot, key, true)?);
        }
        if let Some(prefix) = &self.prefix
            && snapshot.documents(prefix)?.next().is_none()
        {
            output::warn(format_args!("no key starts with {}", text::quote(prefix)));
        }
        Ok(())
    }

    /// The same for the revision and the globs. It looks at every key or version, so it is for when
    /// nothing was found.
    pub fn warn_of_idle_filters(&self, snapshot: &Snapshot) -> Result<()> {
        if let Some(id) = &self.rev
            && snapshot.versions(&Query::any().revision(id))?.next().is_none()
        {
            output::warn(format_args!(
                "no version is from {}; for a branch or a tag, write $(git rev-parse NAME^{{commit}})",
                text::quote(id.as_bytes())
            ));
        }
        let Some(globs) = self.globs.get() else { return Ok(()) };
        for document in snapshot.documents("")? {
            if is_selected(globs, &document?.key) {
                return Ok(());
            }
        }
        output::warn("no key matches the globs; the files of a folder are 'name/**'");
        Ok(())
    }

    pub fn apply(&self, query: Query) -> Query {
        let globs = self.globs.get().cloned().into_iter();
        let query =
            globs.fold(query, |query, it| query.keys_where(move |key| is_selected(&it, key)));
        let query = self.key.iter().fold(query, Query::key);
        self.apply_to_versions(self.prefix.iter().fold(query, Query::prefix))
    }

    /// Applies all but the filters on keys.
    pub fn apply_to_versions(&self, mut query: Query) -> Query {
        query = self.versions.into_iter().fold(query, Query::versions);
        query = self.subtree.into_iter().fold(query, Query::subtree);
        query = self.meta.iter().fold(query, |query, (name, value)| query.meta(name, value));
        query = self.rev.iter().fold(query, Query::revision);
        query = self.since.into_iter().fold(query, Query::since);
        query = self.until.into_iter().fold(query, Query::until);
        query = self.at.into_iter().fold(query, Query::at);
        query = if self.first_parent { query.first_parent() } else { query };
        if self.latest { query.latest() } else { query }
    }
}

/// As ripgrep walks: a key is left out with any of its folders.
fn is_selected(globs: &Override, key: &[u8]) -> bool {
    let path = String::from_utf8_lossy(key);
    let path = path.trim_start_matches('/');
    let mut folders = path.match_indices('/').map(|(end, _)| &path[..end]);
    !globs.matched(path, false).is_ignore()
        && (globs.num_ignores() == 0 || !folders.any(|it| globs.matched(it, true).is_ignore()))
}
