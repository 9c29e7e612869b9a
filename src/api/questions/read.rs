//! `get`, `diff` and `show`, which read single versions.

use std::ops::Range;

use super::Question;
use crate::api::parameters::{Kind, Parameter, parameters};
use crate::api::rows::{Field, Fields, Row, version_fields};
use crate::api::selection::{VersionChoice, existing_document, why_no_text};
use crate::{Error, Result, Rows, Snapshot, Version, VersionInfo};

parameters! {
    /// A version's exact bytes.
    pub struct Get {
        /// The document
        key: Vec<u8> = Parameter::document(),
        /// Only these bytes, counted from 0 and without END
        range: Option<Range<u64>> = Parameter::new(Kind::ByteRange, "START..END"),
        ..choice: VersionChoice,
    }
}

impl Get {
    /// The bytes, or [`Error::Missing`] with the reason why there are none.
    pub fn bytes(&self, snapshot: &Snapshot) -> Result<Vec<u8>> {
        let version = self.choice.resolve(snapshot, &self.key)?;
        let range = self.range.clone().unwrap_or(0..u64::MAX);
        let text = snapshot.get_range(&self.key, version, range)?;
        text.ok_or_else(|| why_no_text(snapshot, &self.key, version))
    }
}

parameters! {
    /// A unified diff between two versions, or of one from its parent.
    pub struct Diff {
        /// The document
        key: Vec<u8> = Parameter::document(),
        /// The old version, or the only one
        a: Option<Version> = Parameter::new(Kind::Version, "A").positional().required(),
        /// The new version
        b: Option<Version> = Parameter::new(Kind::Version, "B").positional(),
        /// Write it as git does, with a/ and b/, for `git apply`
        git: bool = Parameter::flag(),
    }
}

impl Diff {
    /// The diff, or [`Error::Missing`] with the reason why there is none.
    pub fn bytes(&self, snapshot: &Snapshot) -> Result<Vec<u8>> {
        let key = &self.key;
        let a = self.a.ok_or_else(|| Error::invalid("give the version to compare"))?;
        existing_document(snapshot, key)?;
        let diff = match self.b {
            Some(b) => snapshot.compare((key, a), (key, b))?,
            None => snapshot.compare_with_parent(key, a)?,
        };
        let Some(diff) = diff else {
            let is_a_known = snapshot.version(key, a)?.is_some_and(|info| info.state.is_known());
            let unknown = self.b.filter(|_| is_a_known).unwrap_or(a);
            return Err(why_no_text(snapshot, key, unknown));
        };
        Ok(if self.git { diff.git() } else { diff.unified() })
    }
}

parameters! {
    /// A version's metadata, and its diff from its parent.
    pub struct Show {
        /// The document
        key: Vec<u8> = Parameter::document(),
        ..choice: VersionChoice,
    }
}

/// The one row of [`Show`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ShowRow {
    /// The document.
    pub key: Vec<u8>,
    /// The version.
    pub info: VersionInfo,
    /// Its unified diff. `None` if its text is withheld or purged.
    pub patch: Option<Vec<u8>>,
}

impl Row for ShowRow {
    fn fields(&self) -> Fields<'_> {
        let mut fields = version_fields(Some(&self.key), &self.info);
        fields.push(("patch", self.patch.as_deref().map_or(Field::Absent, Field::Text)));
        fields
    }
}

impl Question for Show {
    type Row = ShowRow;

    fn check(&self) -> Result<()> {
        self.choice.check()
    }

    fn rows<'a>(&self, snapshot: &'a Snapshot) -> Result<Rows<'a, ShowRow>> {
        let key = &self.key;
        let version = self.choice.resolve(snapshot, key)?;
        let info = snapshot.version(key, version)?;
        let info = info.ok_or_else(|| why_no_text(snapshot, key, version))?;
        let patch = snapshot.compare_with_parent(key, version)?.map(|diff| diff.unified());
        Ok(Rows::new(std::iter::once(Ok(ShowRow { key: key.clone(), info, patch }))))
    }
}
