//! The links that an import makes between versions under different keys.

use super::Writer;
use crate::Result;
use crate::log::{ForeignVersion, WriteBatch};

impl Writer<'_> {
    /// Makes `new` continue the document that `deletion` ended.
    #[cfg(any(feature = "dir", feature = "mediawiki"))]
    pub fn link_rename(&mut self, new: &ForeignVersion, deletion: ForeignVersion) -> Result<()> {
        self.link(|batch| batch.link_rename(new, deletion))
    }

    /// Replaces a version's parents under other keys.
    #[cfg(any(feature = "git", feature = "jsonl"))]
    pub fn set_foreign_parents(
        &mut self,
        child: &ForeignVersion,
        parents: crate::log::ForeignParents,
    ) -> Result<()> {
        self.link(|batch| batch.set_foreign_parents(child, parents))
    }

    /// Gives a link to each rename that so far has only the metadata `renamed_from`.
    #[cfg(feature = "git")]
    pub fn link_noted_renames(&mut self) -> Result<()> {
        self.link(WriteBatch::link_noted_renames)
    }

    /// `write` says whether it has changed anything. An import that changes nothing makes no commit.
    fn link(&mut self, write: impl FnOnce(&mut WriteBatch) -> Result<bool>) -> Result<()> {
        let batch = self.batch()?;
        batch.has_changes |= write(batch.transaction.batch())?;
        Ok(())
    }
}
