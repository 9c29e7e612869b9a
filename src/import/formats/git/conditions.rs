//! What a stored version depends on besides its commit's id: the encoding, and git's replacements.
//!
//! An import takes a version with a known commit for granted, and does not read its blob. So it notes
//! these conditions, and the next import compares the stored versions with git's if they have changed.

use super::objects::repository::Repository;
use crate::Result;
use crate::import::writer::Writer;

pub(super) struct Conditions {
    encoding: Condition,
    replacements: Condition,
}

struct Condition {
    note: Vec<u8>,
    /// Empty for the usual case, which needs no note.
    value: Vec<u8>,
    has_changed: bool,
}

impl Condition {
    fn load(writer: &Writer, name: &str, source: &[u8], value: Vec<u8>) -> Result<Condition> {
        let note = [format!("annals/import/git/{name}/").as_bytes(), source].concat();
        let last = writer.store().snapshot()?.note(&note)?.unwrap_or_default();
        Ok(Condition { note, has_changed: last != value, value })
    }

    fn save(&self, writer: &mut Writer) -> Result<()> {
        if self.has_changed { writer.set_note(&self.note, &self.value) } else { Ok(()) }
    }
}

impl Conditions {
    pub fn load(writer: &Writer, repository: &Repository, source: &[u8]) -> Result<Conditions> {
        let settings = writer.settings();
        let encoding = settings.encoding.map_or("", |encoding| encoding.name());
        let replacements = match repository.rewrites.replacements_hash() {
            0 => Vec::new(),
            hash => hash.to_le_bytes().to_vec(),
        };
        // A mirror is updated from each of the working trees, whose paths differ.
        let repository_id = if settings.is_mirror { &[] } else { source };
        Ok(Conditions {
            encoding: Condition::load(writer, "encoding", source, encoding.into())?,
            replacements: Condition::load(writer, "replacements", repository_id, replacements)?,
        })
    }

    pub fn have_changed(&self) -> bool {
        self.encoding.has_changed || self.replacements.has_changed
    }

    /// Whether git now shows other content for the same ids, and nothing else explains a difference.
    /// Another encoding may be the user's mistake, so it takes `--again` to replace versions for that.
    pub fn only_replacements_have_changed(&self) -> bool {
        self.replacements.has_changed && !self.encoding.has_changed
    }

    /// Call it once all versions are in the store. If some were left out, they stay to be compared.
    pub fn save(&self, writer: &mut Writer) -> Result<()> {
        if writer.has_skipped_differing_texts() {
            return Ok(());
        }
        self.encoding.save(writer)?;
        self.replacements.save(writer)
    }
}
