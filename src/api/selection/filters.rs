//! The filters. To offer another in every face, give it a field here and a line in `apply`.

use super::{Globs, hints};
use crate::api::parameters::{Faces, Kind, Parameter, parameters};
use crate::api::text;
use crate::glob::KeyGlobs;
use crate::{Error, Query, Result, Snapshot, Timestamp, Version, VersionRange};

parameters! {
    /// Which documents and versions a question looks at. They must meet all filters that are given.
    pub struct Filters under "Filters" {
        /// Only this document
        key: Option<Vec<u8>> = Parameter::new(Kind::Key, "K"),
        /// Only keys that start with this
        prefix: Option<Vec<u8>> = Parameter::new(Kind::KeyPrefix, "P"),
        /// Only keys that match a glob, or with ! those that do not, as in ripgrep; may be repeated
        globs: Globs = Parameter::new(Kind::Text, "GLOB").short('g').long("glob"),
        /// Only keys that this glob matches whole, where * also matches / and ! is no negation
        glob: Option<String> = Parameter::new(Kind::Text, "GLOB").only_in(Faces::Programs),
        /// Only keys that sort after this one, for paging
        after_key: Option<Vec<u8>> = Parameter::new(Kind::Bytes, "K"),
        /// Only versions made by the git commit that starts with ID, or by the revision ID
        revision: Option<String> = Parameter::new(Kind::Revision, "ID").long("rev"),
        /// Only these versions, both ends included; either may be left out
        versions: Option<VersionRange> = Parameter::new(Kind::Versions, "A..B"),
        /// Only version N and its descendants
        subtree: Option<Version> = Parameter::new(Kind::Version, "N"),
        /// Only versions with this metadata; may be repeated
        meta: Vec<(String, String)> = Parameter::new(Kind::Item, "K=V"),
        /// Only versions made at this time or later: 2024, 2024-05-01, RFC 3339, '3 days ago'
        since: Option<Timestamp> = Parameter::new(Kind::Time, "TIME"),
        /// Only versions made up to this time; a year, month or day is taken in whole
        until: Option<Timestamp> = Parameter::new(Kind::EndTime, "TIME"),
        /// Only each document's version as of this time
        at: Option<Timestamp> = Parameter::new(Kind::Time, "TIME"),
        /// Only each document's head
        latest: bool = Parameter::flag(),
        /// Only the way from each head to its root, without side branches and merged parents
        first_parent: bool = Parameter::flag(),
    }
}

impl Filters {
    /// Narrows a query to what the filters allow.
    pub fn apply(&self, mut query: Query) -> Result<Query> {
        if let Some(globs) = self.globs.compiled()?.cloned() {
            query = query.keys_where(move |key| globs.selects(key));
        }
        if let Some(glob) = &self.glob {
            if glob.starts_with('!') {
                tracing::warn!(
                    "glob={glob:?} selects the keys that start with \"!\"; to leave keys out, \
                     write globs=[{glob:?}]"
                );
            }
            let glob = KeyGlobs::whole_key(glob)?;
            query = query.keys_where(move |key| glob.selects(key));
        }
        if let Some(key) = &self.key {
            query = query.key(key);
        }
        if let Some(prefix) = &self.prefix {
            query = query.prefix(prefix);
        }
        if let Some(key) = &self.after_key {
            query = query.after_key(key);
        }
        if let Some(range) = self.versions {
            query = query.versions(range);
        }
        if let Some(root) = self.subtree {
            query = query.subtree(root);
        }
        for (name, value) in &self.meta {
            query = query.meta(name, value);
        }
        if let Some(id) = &self.revision {
            query = query.revision(id);
        }
        if let Some(time) = self.since {
            query = query.since(time);
        }
        if let Some(time) = self.until {
            query = query.until(time);
        }
        if let Some(time) = self.at {
            query = query.at(time);
        }
        if self.first_parent {
            query = query.first_parent();
        }
        if self.latest {
            query = query.latest();
        }
        Ok(query)
    }

    /// Refuses bad globs, and filters that contradict each other.
    pub fn check(&self) -> Result<()> {
        self.globs.compiled()?;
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
        Err(Error::invalid(conflict))
    }

    /// Whether they leave each document one version at most.
    pub fn choose_one_version(&self) -> bool {
        self.latest || self.at.is_some()
    }

    /// A warning for each key or prefix that no document has, since the empty result would look like
    /// an answer. It is cheap enough to ask before every query.
    pub fn warnings(&self, snapshot: &Snapshot) -> Result<Vec<String>> {
        let mut warnings = Vec::new();
        if let Some(key) = &self.key
            && snapshot.document(key)?.is_none()
        {
            warnings.push(hints::unknown_key_in_filter(snapshot, key)?);
        }
        if let Some(prefix) = &self.prefix
            && snapshot.documents(prefix)?.next().is_none()
        {
            warnings.push(format!("no key starts with {}", text::quote(prefix)));
        }
        Ok(warnings)
    }

    /// The same for the other filters. It looks at every key or version, so ask only after a
    /// question has found nothing.
    pub fn warnings_if_empty(&self, snapshot: &Snapshot) -> Result<Vec<String>> {
        let mut warnings = Vec::new();
        if let Some(id) = &self.revision
            && snapshot.versions(&Query::any().revision(id))?.next().is_none()
        {
            warnings.push(format!(
                "no version is from {}; for a branch or a tag, write $(git rev-parse NAME^{{commit}})",
                text::quote(id.as_bytes())
            ));
        }
        for time in [self.at, self.until].into_iter().flatten() {
            warnings.extend(hints::warning_if_before_all(snapshot, time)?);
        }
        for (name, _) in &self.meta {
            warnings.extend(hints::warning_if_unknown_item(snapshot, name)?);
        }
        if let Some(globs) = self.globs.compiled()?
            && !selects_any_key(globs, snapshot)?
        {
            warnings.push("no key matches the globs; the files of a folder are 'name/**'".into());
        }
        Ok(warnings)
    }
}

fn selects_any_key(globs: &KeyGlobs, snapshot: &Snapshot) -> Result<bool> {
    for document in snapshot.documents("")? {
        if globs.selects(&document?.key) {
            return Ok(true);
        }
    }
    Ok(false)
}
