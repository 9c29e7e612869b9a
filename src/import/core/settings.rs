//! The choices that an [`Importer`](super::Importer) has collected, as the formats read them.

use encoding_rs::Encoding;

use super::paths::PathRules;
use super::shard::Shard;
use super::source::Format;
use crate::Cancellation;

#[derive(Clone, Debug, Default)]
pub(crate) struct Settings {
    pub format: Option<Format>,
    pub encoding: Option<&'static Encoding>,
    pub skip_bad: bool,
    pub again: bool,
    pub all_branches: bool,
    pub first_parent: bool,
    /// The store holds one repository and nothing else.
    pub is_mirror: bool,
    pub order: Order,
    pub whole_header: bool,
    pub fields: FieldNames,
    pub paths: PathRules,
    pub shard: Shard,
    pub cancellation: Cancellation,
}

/// The order in which a key's JSON records become its versions.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Order {
    /// As they stand in the source.
    #[default]
    File,
    /// Oldest first. Records with equal times keep their order, and those without one come last.
    Time,
}

/// What a JSON record calls its parts.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct FieldNames {
    pub key: String,
    pub text: String,
    pub time: String,
}

impl Default for FieldNames {
    fn default() -> FieldNames {
        FieldNames { key: "key".into(), text: "text".into(), time: "time".into() }
    }
}

impl Settings {
    /// One for each option that was given but means nothing to `format`.
    pub fn warnings_for(&self, format: Format) -> impl Iterator<Item = String> {
        let has_paths = matches!(format, Format::Git | Format::Dir);
        let has_fields = format == Format::JsonLines;
        [
            (self.all_branches && format != Format::Git, "--all"),
            (self.first_parent && format != Format::Git, "--first-parent"),
            (!self.paths.is_default() && !has_paths, "--include, --exclude and --prefix"),
            (self.fields != FieldNames::default() && !has_fields, "the names of fields"),
            // A wiki's revisions are sorted in any case.
            (self.order == Order::Time && !has_fields && format != Format::MediaWiki, "--order"),
            (self.whole_header && format != Format::Fasta, "--whole-header"),
        ]
        .into_iter()
        .filter(|(is_unused, _)| *is_unused)
        .map(move |(_, option)| format!("the {format} format ignores {option}"))
    }
}
