//! Checks all of the log, reading from the file and not from any cache.

use std::sync::Arc;

use redb::{BackendError, Builder, DatabaseError, StorageBackend};

use crate::log::file::checked::CheckedFile;
use crate::log::format::directory::Totals;
use crate::log::handle::reader::Reader;
use crate::log::handle::writer::Writer;
use crate::log::read::text_cache::TextCache;
use crate::log::{Log, Offset, Record, TextCursor, View, WriterLock};
use crate::model::error::show_key;
use crate::support::disk::Access;
use crate::{Result, State, Version, VersionRange};

/// Takes no locks, so that redb can treat the file as its own without disturbing readers.
#[derive(Debug)]
struct Unlocked(CheckedFile);

impl StorageBackend for Unlocked {
    fn len(&self) -> Result<u64, BackendError> {
        self.0.len()
    }

    fn read(&self, offset: u64, out: &mut [u8]) -> Result<(), BackendError> {
        self.0.read(offset, out)
    }

    fn set_len(&self, _: u64) -> Result<(), BackendError> {
        Err(BackendError::Unsupported)
    }

    fn sync_data(&self) -> Result<(), BackendError> {
        Err(BackendError::Unsupported)
    }

    fn write(&self, _: u64, _: &[u8]) -> Result<(), BackendError> {
        Err(BackendError::Unsupported)
    }
}

impl Log {
    /// Checks every page in use, and that every version decodes to its text. Returns whether redb's
    /// header is intact, too; if not, any write mends it. The caller holds a snapshot.
    pub fn audit(&self) -> Result<bool> {
        let has_read_pages = self.audit_pages_at_rest()?;
        let reader = self.recovering(|| Reader::open(&self.file, !has_read_pages))?;
        reader.unpinned_view(&Arc::new(TextCache::new(self.texts.capacity())))?.audit()?;
        Ok(!reader.path.health.has_damaged_header())
    }

    /// This covers redb's record of its free pages, which holds still only while there is no writer.
    fn audit_pages_at_rest(&self) -> Result<bool> {
        let Ok(Some(_lock)) = WriterLock::keep_writers_out(self.file.folder()) else {
            return Ok(false);
        };
        let ((file, path), mut builder) = (self.file.open(Access::Read)?, Builder::new());
        builder.set_cache_size(self.file.cache_bytes).set_check_integrity_on_open(true);
        match builder.open_read_only_with_backend(Unlocked(file)) {
            // A writer has crashed since we opened the log, or the file is not as long as it was.
            Err(DatabaseError::RepairAborted) => Writer::recover(&self.file).map(|_| false),
            opened => path.check(opened).map(|_| true),
        }
    }
}

impl View {
    /// Every version must lead to its record, and every record must be counted. Neither pass keeps
    /// anything, so a store of any size is checked in the same memory.
    fn audit(&self) -> Result<()> {
        let nothing = Totals { commit: self.totals.commit, ..Totals::default() };
        let (mut by_document, mut by_stream) = (nothing, nothing);
        let mut cursor = TextCursor::default();
        for entry in self.documents(b"")? {
            let (key, document) = entry?;
            for version in VersionRange::new(Version::FIRST, document.last).iter() {
                let record = self.version_of(&document, version)?;
                let header = &record.header;
                let replaced = record.is_late().then(|| self.replaced_by(&record)).transpose()?;
                if (&header.key, header.version) != (&key, version)
                    || header.parent >= Some(version)
                    || document.head > Some(document.last)
                    || replaced.as_ref().is_some_and(|first| !can_replace(&record, first))
                {
                    let key = show_key(&key);
                    return Err(self.path.damaged(format!("version {version} of {key} is astray")));
                }
                if record.state() == State::Present {
                    cursor.text(self, &record)?;
                }
                replaced.iter().chain([&record]).for_each(|record| by_document.count(record));
            }
        }
        self.records(Offset(0)).try_for_each(|record| record.map(|it| by_stream.count(&it)))?;
        if by_document != self.totals || by_stream != self.totals {
            return Err(self.path.damaged("its records do not add up to its totals"));
        }
        self.audit_links()
    }
}

/// A late record repeats all that the withheld one said.
fn can_replace(late: &Record, first: &Record) -> bool {
    let (new, old) = (&late.header, &first.header);
    (first.state(), first.is_late()) == (State::Withheld, false)
        && first.offset < late.offset
        && (&new.key, new.version, new.parent) == (&old.key, old.version, old.parent)
        && (new.micros, &new.meta) == (old.micros, &old.meta)
}
