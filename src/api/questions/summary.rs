//! `-l` and `-c`, which `search` and `grep` share.

use crate::api::parameters::{Parameter, parameters};
use crate::api::rows::{Field, Fields, Row};

parameters! {
    /// Asks for one row for each document, in place of the matches themselves.
    pub struct Summary {
        /// Print only the keys
        files_with_matches: bool = Parameter::flag().short('l').overrides(&["count"]),
        /// Print each key with its number of matching versions, or for grep lines
        count: bool = Parameter::flag().short('c'),
    }
}

impl Summary {
    pub(super) fn is_wanted(&self) -> bool {
        self.files_with_matches || self.count
    }
}

/// A document with matches.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct KeyRow {
    /// The document.
    pub key: Vec<u8>,
    /// How much of it matches, if that was asked for.
    pub count: Option<u64>,
}

impl Row for KeyRow {
    fn fields(&self) -> Fields<'_> {
        let mut fields = vec![("key", Field::Text(&self.key))];
        fields.extend(self.count.map(|count| ("count", Field::Number(count))));
        fields
    }
}
