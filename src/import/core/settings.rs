//! The choices that an [`Importer`](crate::import::Importer) has collected, as the formats read them.

use encoding_rs::Encoding;

use super::format::Format;
use super::paths::PathRules;
use super::shard::Shard;
use crate::Cancellation;

#[derive(Clone, Debug, Default)]
pub(crate) struct Settings {
    pub format: Option<Format>,
    pub encoding: Option<&'static Encoding>,
    pub skip_bad: bool,
    pub again: bool,
    pub all_branches: bool,
    pub first_parent: bool,
    /// The import updates a [`Mirror`](crate::import::Mirror), whose store holds nothing else.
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
    /// A warning for each option that was given but will have no effect on `format`.
    pub fn warnings_for(&self, format: Format) -> Vec<String> {
        let has_paths = format.needs_folder();
        let has_fields = format == Format::JsonLines;
        let options = [
            (self.all_branches && format != Format::Git, "--all"),
            (self.first_parent && format != Format::Git, "--first-parent"),
            (!self.paths.is_default() && !has_paths, "--include, --exclude and --prefix"),
            (self.fields != FieldNames::default() && !has_fields, "the names of fields"),
            // A wiki's revisions are sorted in any case.
            (self.order == Order::Time && !has_fields && format != Format::MediaWiki, "--order"),
            (self.whole_header && format != Format::Fasta, "--whole-header"),
        ];
        let mut warnings = Vec::new();
        for (is_ignored, option) in options {
            if is_ignored {
                warnings.push(format!("the {format} format ignores {option}"));
            }
        }
        for line in &self.paths.doubtful_comments {
            warnings.push(format!(
                "the glob {line} is a comment, as in a .gitignore; write \\{line} to match a name"
            ));
        }
        warnings
    }
}
