//! Warns of versions that are stored as they came, but may not be what the user expects.

use foldhash::HashMap;

use super::Writer;
use crate::import::core::encoding::{is_legacy_text, sniff_utf16};
use crate::import::core::record::Record;
use crate::import::core::report::CaseCount;
use crate::model::error::show_key;
use crate::{Result, State, Timestamp, Version};

/// How the small file starts that Git LFS commits in place of a large one.
const LFS_POINTER_START: &[u8] = b"version https://git-lfs.github.com/spec/v1\n";
const MAX_LFS_POINTER_BYTES: usize = 1024;

/// Whether the writer counts a text for a warning.
#[cfg(feature = "git")]
pub(crate) fn is_warned_of(text: &[u8]) -> bool {
    sniff_utf16(text).is_some() || is_legacy_text(text) || is_lfs_pointer(text)
}

fn is_lfs_pointer(text: &[u8]) -> bool {
    text.len() < MAX_LFS_POINTER_BYTES && text.starts_with(LFS_POINTER_START)
}

#[derive(Default)]
pub(super) struct WarningCounts {
    lfs_pointers: CaseCount,
    utf16: CaseCount,
    legacy_text: CaseCount,
    maybe_purged: CaseCount,
    /// For the keys that the store had before: the latest time of a purged version.
    last_purged: HashMap<Vec<u8>, Option<Timestamp>>,
}

impl Writer<'_> {
    /// Whether a new record may bring back a text that was purged. Ask before the put.
    ///
    /// A purge leaves only a version's time. That does not identify its record if several records have
    /// that time, if they have none, or if the purged version was a shallow clone's copy of an older one.
    pub(super) fn may_be_purged(&mut self, record: &Record) -> Result<bool> {
        // An export has been through the purges of its source.
        let is_exported = self.has_restarted || record.links.adds.is_some();
        if self.store_was_empty() || is_exported || record.state != State::Present {
            return Ok(false);
        }
        if !self.warning_counts.last_purged.contains_key(&record.key) {
            let start = self.start;
            let view = self.view()?;
            let mut last = view.erased_times(&record.key)?.into_iter().max();
            let first = view.version(&record.key, Version::FIRST)?;
            if last.is_none() && first.is_none_or(|first| first.commit > start) {
                return Ok(false);
            }
            for info in view.history(&record.key)? {
                let info = info?;
                if info.state == State::Purged {
                    last = last.max(Some(info.time));
                }
            }
            self.warning_counts.last_purged.insert(record.key.clone(), last);
        }
        let last = self.warning_counts.last_purged[&record.key];
        Ok(last.is_some_and(|last| record.time.is_none_or(|time| time <= last)))
    }

    pub(super) fn count_for_warnings(&mut self, record: &Record, may_be_purged: bool) {
        let key = || show_key(&record.key);
        if sniff_utf16(&record.text).is_some() {
            self.warning_counts.utf16.add(key);
        } else if self.settings.encoding.is_none() && is_legacy_text(&record.text) {
            self.warning_counts.legacy_text.add(key);
        }
        if is_lfs_pointer(&record.text) {
            self.warning_counts.lfs_pointers.add(key);
        }
        if may_be_purged {
            self.warning_counts.maybe_purged.add(key);
        }
    }

    pub(super) fn warn_of_counts(&mut self) {
        let WarningCounts { lfs_pointers, utf16, legacy_text, maybe_purged, .. } =
            std::mem::take(&mut self.warning_counts);
        if let Some((count, key)) = lfs_pointers.summary() {
            self.warn(format!(
                "{count} version(s), such as one of {key}, are Git LFS pointers, so searches do not \
                 see the files that they stand for; `git lfs migrate export` in a copy of the \
                 repository puts those into its history"
            ));
        }
        if let Some((count, key)) = utf16.summary() {
            self.warn(format!(
                "UTF-8 patterns will not find the text of {count} UTF-16 version(s), such as {key}; \
                 --encoding utf-16 converts them on import"
            ));
        }
        if let Some((count, key)) = legacy_text.summary() {
            self.warn(format!(
                "{count} version(s), such as one of {key}, are neither UTF-8 nor binary, so UTF-8 \
                 patterns find only their ASCII; --encoding converts them on import"
            ));
        }
        if let Some((count, key)) = maybe_purged.summary() {
            self.warn(format!(
                "{count} new version(s), such as one of {key}, are no newer than a purged one, or have \
                 no time; if they hold what was purged, purge again"
            ));
        }
    }
}
