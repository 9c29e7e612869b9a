//! `log` and `keys`.

use super::Question;
use crate::api::parameters::{Faces, Kind, Parameter, parameters};
use crate::api::rows::{Field, Fields, Row, version_fields};
use crate::api::selection::{Filters, existing_document, limited};
use crate::{DocumentInfo, Error, FeedEntry, Query, Result, Rows, Snapshot, Version, VersionInfo};

parameters! {
    /// A document's versions by number, or all versions, newest first.
    pub struct Log {
        /// The document
        document: Option<Vec<u8>> = Parameter::new(Kind::Key, "KEY").positional().only_in(Faces::Text),
        /// Start with the versions under the names that it had before it was renamed
        follow: bool = Parameter::flag(),
        /// Stop after N rows
        limit: Option<usize> = Parameter::limit(),
        ..filters: Filters,
    }
}

/// A row of [`Log`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct LogRow {
    /// The document.
    pub key: Vec<u8>,
    /// The version. With the filter `first_parent` it has no merged parents.
    pub info: VersionInfo,
    /// If the version is a [revert](crate::Reverts::reverts_to): the one whose text it restores.
    pub reverts_to: Option<Version>,
    /// Whether the answer can have several keys, so that its rows must name theirs.
    pub shows_key: bool,
}

impl Row for LogRow {
    fn fields(&self) -> Fields<'_> {
        let mut fields = version_fields(self.shows_key.then_some(&self.key), &self.info);
        fields.push(("reverts_to", self.reverts_to.map_or(Field::Absent, Field::from)));
        fields
    }
}

impl Log {
    /// Whether its rows can be of several keys.
    pub fn shows_key(&self) -> bool {
        self.follow || self.document.is_none()
    }

    /// The versions of one document, which need not exist.
    pub fn history<'a>(&self, key: &[u8], snapshot: &'a Snapshot) -> Result<Rows<'a, FeedEntry>> {
        let filters = self.filters.apply(Query::any())?;
        snapshot.history_with(key, &if self.follow { filters.follow_renames() } else { filters })
    }
}

impl Question for Log {
    type Row = LogRow;

    fn check(&self) -> Result<()> {
        if self.follow && self.document.is_none() {
            return Err(Error::invalid("--follow needs the KEY of a document"));
        }
        self.filters.check()
    }

    fn rows<'a>(&self, snapshot: &'a Snapshot) -> Result<Rows<'a, LogRow>> {
        let entries = match &self.document {
            Some(key) => {
                existing_document(snapshot, key)?;
                self.history(key, snapshot)?
            }
            None => snapshot.versions(&self.filters.apply(Query::any())?)?,
        };
        let shows_key = self.shows_key();
        let hides_merges = self.filters.first_parent;
        let mut reverts = snapshot.reverts();
        let rows = entries.map(move |entry| {
            let FeedEntry { key, mut info } = entry?;
            if hides_merges {
                info.merges.clear();
            }
            let reverts_to = reverts.reverts_to(&key, info.version)?;
            Ok(LogRow { key, info, reverts_to, shows_key })
        });
        Ok(limited(rows, self.limit))
    }
}

parameters! {
    /// The documents, deleted ones too.
    pub struct Keys {
        /// Only keys that start with this
        prefix: Option<Vec<u8>> = Parameter::new(Kind::KeyPrefix, "P"),
    }
}

impl Question for Keys {
    type Row = DocumentInfo;

    fn check(&self) -> Result<()> {
        Ok(())
    }

    fn rows<'a>(&self, snapshot: &'a Snapshot) -> Result<Rows<'a, DocumentInfo>> {
        snapshot.documents(self.prefix.clone().unwrap_or_default())
    }
}
