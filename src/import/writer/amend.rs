//! What an import does to versions that the store has already: it gives them texts and links, and
//! notices when the source now says something else.

use super::Writer;
use crate::import::core::record::{Fault, Record};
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
            _ if record.is_suspect => self.skip(Skip::Differs),
            _ => {
                self.other_texts.add(|| format!("version {version} of {}", show_key(&record.key)));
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

    /// Commits what there is first, as a purge is a commit of its own.
    #[cfg(feature = "jsonl")]
    pub fn purge(&mut self, listed: crate::store::ListedVersions) -> Result<()> {
        if !listed.is_empty() {
            self.commit()?;
            self.report.purged += self.store.purge(&crate::Purge::listed(listed))?;
        }
        Ok(())
    }

    #[cfg(feature = "jsonl")]
    pub fn bury(&mut self, tombstone: &crate::log::Tombstone) -> Result<()> {
        self.change().map(|transaction| transaction.add_tombstone(tombstone))
    }

    /// Commits, and from then on takes all that the store has for the work of earlier imports.
    pub fn start_anew(&mut self) -> Result<()> {
        self.commit()?;
        (self.start, self.has_started_anew) = (self.store.snapshot()?.commit(), true);
        Ok(())
    }

    /// Whether a record was left out although the store has another text for it.
    pub fn has_kept_other_texts(&self) -> bool {
        self.report.skipped.contains_key(&Skip::Differs)
    }

    pub(super) fn warn_of_other_texts(&mut self) {
        let Some((count, first)) = std::mem::take(&mut self.other_texts).summary() else { return };
        self.warn(match self.settings.again {
            true => format!(
                "{count} record(s) took the place of a version with another text, such as {first}; \
                 those stay on side branches, and searches find them until `annals purge` erases them"
            ),
            false => format!(
                "{count} record(s) are in the store with another text, such as {first}, and were \
                 left out; if this source is the right one, import it with --again, or into a new store"
            ),
        });
    }

    /// Gives a version another first parent, as the last thing in this batch. So no kill parts it from
    /// the put that caused it, and a document's moves are checked for cycles together.
    pub fn move_below(
        &mut self,
        key: &[u8],
        version: Version,
        parent: Option<Version>,
    ) -> Result<()> {
        self.batch()?.moves.entry(key.to_vec()).or_default().insert(version, parent);
        Ok(())
    }

    pub fn make_moves(&mut self) -> Result<()> {
        let moves = self.batch.as_mut().map(|batch| std::mem::take(&mut batch.moves));
        for (key, moves) in moves.into_iter().flatten() {
            let mut links = Vec::new();
            for (version, parent) in moves {
                let stored = self.view()?.version(&key, version)?.filter(|it| it.parent != parent);
                links.extend(stored.map(|stored| (version, Parents::new(parent, stored.merges))));
            }
            self.set_parents(&key, links)?;
        }
        Ok(())
    }

    /// Gives versions of a document other parents. Links that cannot be are a bad record.
    pub fn set_parents(&mut self, key: &[u8], parents: Vec<(Version, Parents)>) -> Result<()> {
        self.try_set_parents(key, parents)?.or_else(|fault| self.reject(fault))
    }

    /// After the inner error the document is as it was.
    pub fn try_set_parents(
        &mut self,
        key: &[u8],
        parents: Vec<(Version, Parents)>,
    ) -> Result<Result<(), Fault>> {
        if parents.is_empty() {
            return Ok(Ok(()));
        }
        let mut amended = 0;
        let has_old_versions = !self.store_was_empty();
        for (version, parents) in parents.iter().filter(|_| has_old_versions) {
            let stored = self.view()?.version(key, *version)?;
            amended += u64::from(
                stored.is_some_and(|it| self.predates_import(&it) && it.parents() != *parents),
            );
        }
        match self.change()?.set_parents(key, parents) {
            Ok(()) => self.report.amended += amended,
            Err(error @ Error::Cycle { .. }) => return Ok(Err(Fault::new(error))),
            Err(error) => return Err(error),
        }
        Ok(Ok(()))
    }
}
