//! Reads an export's `replica_needs`, and refuses the export if this store has missed an earlier one.

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use serde::Deserialize;

use crate::import::core::fault::Fault;
use crate::import::writer::Writer;
use crate::log::{KeyHash, Need, Prerequisite};
use crate::model::error::show_key;
use crate::{Result, Version};

/// One item of the list. Its kind says which fields it has.
#[derive(Deserialize)]
struct JsonPrerequisite {
    kind: String,
    key: Option<String>,
    key_base64: Option<String>,
    key_hash: Option<String>,
    version: Option<Version>,
    versions: Option<u64>,
    parent: Option<Version>,
    merges: Option<Vec<Version>>,
    head: Option<Version>,
}

/// `None` if the value is not such a list, and so is the source's own metadata. Items that this
/// release does not understand are left out.
pub(super) fn parse(json: &str) -> Option<Vec<Prerequisite>> {
    let items: Vec<JsonPrerequisite> = serde_json::from_str(json).ok()?;
    let known: Vec<Prerequisite> = items.into_iter().filter_map(JsonPrerequisite::read).collect();
    (!known.is_empty()).then_some(known)
}

impl JsonPrerequisite {
    fn read(self) -> Option<Prerequisite> {
        let need = match self.kind.as_str() {
            "tombstone" => {
                let key = KeyHash(u64::from_str_radix(&self.key_hash?, 16).ok()?);
                return Some(Prerequisite::Tombstone { key, versions: self.versions? });
            }
            "version" => Need::Version(self.version?),
            "text" => Need::Text(self.version?),
            "purge" => Need::Purge(self.version?),
            "parents" => {
                let merges = self.merges.unwrap_or_default();
                Need::Parents { version: self.version?, parent: self.parent, merges }
            }
            "head" => Need::Head { head: self.head, versions: self.versions? },
            _ => return None,
        };
        let key = match self.key {
            Some(key) => key.into_bytes(),
            None => BASE64_STANDARD.decode(self.key_base64?).ok()?,
        };
        Some(Prerequisite::Document { key, need })
    }
}

pub(super) fn check(writer: &mut Writer, prerequisite: &Prerequisite) -> Result<()> {
    if prerequisite.is_met(writer.view()?.log())? {
        return Ok(());
    }
    writer.reject(Fault::new(format!(
        "the store has missed an export, as it lacks {}; import the earlier exports first, or \
         export again with a lower --after-commit",
        describe(prerequisite)
    )))
}

fn describe(prerequisite: &Prerequisite) -> String {
    let Prerequisite::Document { key, need } = prerequisite else {
        return "the purge of a whole document".to_owned();
    };
    let key = show_key(key);
    match need {
        Need::Version(version) => format!("version {version} of {key}"),
        Need::Text(version) => format!("the text of version {version} of {key}"),
        Need::Purge(version) => format!("the purge of version {version} of {key}"),
        Need::Parents { version, .. } => format!("the parents of version {version} of {key}"),
        Need::Head { .. } => format!("the last move of the head of {key}"),
    }
}
