//! What an import does to versions that the store has already: it gives them texts and links, and
//! notices when the source now says something else.

use super::Writer;
use crate::import::core::fault::Fault;
use crate::import::core::record::Record;
use crate::import::core::report::Skip;
use crate::import::writer::known::Recognised;
use crate::model::error::show_key;
use crate::{Error, Parents, Result, State, Version};

impl Writer<'_> {
    /// Compares a record with the stored version that has its id, and supplies a text that is missing.
    pub fn recognise(&mut self, record: &Record, version: Version) -> Result<Recognised> {
        let missing = || Error::NoSuchVersion { key: record.key.clone(), version };
        let stored = self.view()?.version(&record.key, version)?.ok_or_else(missing)?;
        match (stored.state, record.state) {
            (State::Withheld, State::Present) => {
                self.change()?.supply_text(&record.key, version, &record.text)?;
                self.batch()?.text_bytes += record.text.len();
                self.report.amended += 1;
            }
            (State::Purged, State::Present) => self.skip(Skip::Purged),
            // A side that does not know the text cannot contradict the other.
            (old, new) if !old.is_known() || !new.is_known() => self.skip(Skip::Known),
            _ if record.has_content_of(self.view()?, &stored)? => self.skip(Skip::Known),
            _ if record.fails_checksum => self.skip(Skip::Differs),
            _ => {
                self.differing_texts
                    .add(|| format!("version {version} of {}", show_key(&record.key)));
                if self.settings.again {
                    return Ok(Recognised::Replaces);
                }
                self.skip(Skip::Differs);
            }
        }
        Ok(Recognised::Kept)
    }

    pub fn amend_head(&mut self, key: &[u8], head: Option<Version>) -> Result<()> {
        self.report.amended += 1;
        self.set_head(key, head)
    }

    /// Purges versions. That is a commit of its own, so the open batch is committed first.
    #[cfg(feature = "jsonl")]
    pub fn purge(&mut self, listed: crate::store::ListedVersions) -> Result<()> {
        if !listed.is_empty() {
            self.commit()?;
            self.report.purged += self.store.purge(&crate::Purge::listed(listed))?;
        }
        Ok(())
    }

    /// Keeps a tombstone, so that no later import brings its document back.
    #[cfg(feature = "jsonl")]
    pub fn bury(&mut self, tombstone: &crate::log::Tombstone) -> Result<()> {
        self.change()?.add_tombstone(tombstone);
        Ok(())
    }

    /// Commits, and from then on treats all that the store has as the work of earlier imports.
    pub fn restart(&mut self) -> Result<()> {
        self.commit()?;
        self.start = self.store.snapshot()?.commit();
        self.has_restarted = true;
        Ok(())
    }

    /// Whether a record was left out because the store has it with another text.
    pub fn has_skipped_differing_texts(&self) -> bool {
        self.report.skipped.contains_key(&Skip::Differs)
    }

    pub(super) fn warn_of_differing_texts(&mut self) {
        let Some((count, first)) = std::mem::take(&mut self.differing_texts).summary() else {
            return;
        };
        if self.settings.again {
            self.warn(format!(
                "{count} record(s) took the place of a version with another text, such as {first}; \
                 those stay on side branches, and searches find them until `annals purge` erases them"
            ));
        } else {
            self.warn(format!(
                "{count} record(s) are in the store with another text, such as {first}, and were \
                 left out; if this source is the right one, import it with --again, or into a new store"
            ));
        }
    }

    /// Gives a version another first parent when this batch ends. A crash then cannot keep the new link
    /// without the put that caused it, and a document's new links are checked for cycles together.
    pub fn defer_parent(
        &mut self,
        key: &[u8],
        version: Version,
        parent: Option<Version>,
    ) -> Result<()> {
        self.batch()?.deferred_parents.entry(key.to_vec()).or_default().insert(version, parent);
        Ok(())
    }

    pub fn apply_deferred_parents(&mut self) -> Result<()> {
        let Some(batch) = &mut self.batch else { return Ok(()) };
        for (key, parents) in std::mem::take(&mut batch.deferred_parents) {
            let mut links = Vec::new();
            for (version, parent) in parents {
                if let Some(stored) = self.view()?.version(&key, version)?
                    && stored.parent != parent
                {
                    links.push((version, Parents::new(parent, stored.merges)));
                }
            }
            self.set_parents(&key, links)?;
        }
        Ok(())
    }

    /// Gives versions of a document other parents. Links that form a cycle count as a bad record.
    pub fn set_parents(&mut self, key: &[u8], parents: Vec<(Version, Parents)>) -> Result<()> {
        self.try_set_parents(key, parents)?.or_else(|fault| self.reject(fault))
    }

    /// The inner error is a cycle, after which the document is as it was.
    pub fn try_set_parents(
        &mut self,
        key: &[u8],
        parents: Vec<(Version, Parents)>,
    ) -> Result<Result<(), Fault>> {
        if parents.is_empty() {
            return Ok(Ok(()));
        }
        let amended = self.count_amended(key, &parents)?;
        match self.change()?.set_parents(key, parents) {
            Ok(()) => self.report.amended += amended,
            Err(error @ Error::Cycle { .. }) => return Ok(Err(Fault::new(error))),
            Err(error) => return Err(error),
        }
        Ok(Ok(()))
    }

    /// How many versions from earlier imports these links would change.
    fn count_amended(&mut self, key: &[u8], links: &[(Version, Parents)]) -> Result<u64> {
        if self.store_was_empty() {
            return Ok(0);
        }
        let mut amended = 0;
        for (version, parents) in links {
            if let Some(stored) = self.view()?.version(key, *version)?
                && self.predates_import(&stored)
                && stored.parents() != *parents
            {
                amended += 1;
            }
        }
        Ok(amended)
    }
}
