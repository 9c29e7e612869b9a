//! Checks all of the log, reading from the file and not from any cache.

use std::sync::Arc;

use redb::{BackendError, Builder, DatabaseError, StorageBackend};

use crate::log::file::checked::CheckedFile;
use crate::log::file::lock::WriterLock;
use crate::log::file::open::LogFile;
use crate::log::format::directory::Document;
use crate::log::format::link::Link;
use crate::log::format::record::{Offset, Record};
use crate::log::format::totals::Totals;
use crate::log::handle::log::Log;
use crate::log::handle::reader::{CheckOnOpen, Reader};
use crate::log::handle::writer::Writer;
use crate::log::read::graph::VersionGraph;
use crate::log::read::text_cache::TextCache;
use crate::log::read::texts::TextCursor;
use crate::log::read::view::View;
use crate::log::read::{history, links, renames};
use crate::model::error::show_key;
use crate::support::disk::Access;
use crate::{Result, State, Version, VersionRange};

/// What an audit found of redb's header.
#[derive(Debug, PartialEq)]
pub(crate) enum HeaderState {
    Intact,
    /// Every read makes up for the damage, and any write mends it.
    Damaged,
}

/// Checks every page in use, and that every version decodes to its text. Damage to anything but the
/// header is an error. The caller holds a snapshot, so that no purge replaces the file meanwhile.
pub(crate) fn audit(log: &Log) -> Result<HeaderState> {
    let has_checked_pages = check_pages_without_writer(&log.file)?;
    let check = if has_checked_pages { CheckOnOpen::NeededPages } else { CheckOnOpen::AllPages };
    let reader = log.open_recovered(|| Reader::open(&log.file, check))?;
    let empty_cache = Arc::new(TextCache::new(log.text_cache.capacity()));
    let view = reader.open_view(&empty_cache, None)?;
    check_records(&view)?;
    check_links(&view)?;
    check_foreign_links(&view)?;
    Ok(if reader.health().has_damaged_header() {
        HeaderState::Damaged
    } else {
        HeaderState::Intact
    })
}

/// Checks all pages, also those that list redb's free pages. Those hold still only while there is
/// no writer, so this returns `false` if there is one.
fn check_pages_without_writer(location: &LogFile) -> Result<bool> {
    let Ok(Some(_lock)) = WriterLock::keep_writers_out(location.folder()) else {
        return Ok(false);
    };
    let file = location.open(Access::Read)?;
    let health = Arc::clone(&file.health);
    let mut builder = Builder::new();
    builder.set_cache_size(location.cache_bytes).set_check_integrity_on_open(true);
    match builder.open_read_only_with_backend(Unlocked(file)) {
        // A writer has crashed since we opened the log, or the file is not as long as it was.
        Err(DatabaseError::RepairAborted) => Writer::recover(location).map(|_| false),
        opened => health.check(opened).map(|_| true),
    }
}

/// Every version must lead to its record, and every record must belong to a version: both ways of
/// counting them must give the totals. Neither keeps a list, so any store takes the same memory.
fn check_records(view: &View) -> Result<()> {
    let zero = Totals { commit: view.commit().get(), ..Totals::default() };
    let mut by_document = zero;
    let mut cursor = TextCursor::default();
    for entry in view.documents(b"")? {
        let (key, document) = entry?;
        for version in VersionRange::new(Version::FIRST, document.last).iter() {
            let record = view.version_of(&document, version)?;
            let mut is_sound = is_record_of(&record, &key, &document, version);
            if record.is_late() {
                let withheld = history::withheld_record(view, &record)?;
                is_sound &= can_replace(&record, &withheld);
                by_document.add(&withheld);
            }
            if !is_sound {
                let key = show_key(&key);
                return Err(view.damaged(format!("version {version} of {key} has a wrong record")));
            }
            if record.state() == State::Present {
                cursor.text(view, &record)?;
            }
            by_document.add(&record);
        }
    }
    let mut by_stream = zero;
    for record in view.records(Offset(0)) {
        by_stream.add(&record?);
    }
    if by_document != *view.totals() || by_stream != *view.totals() {
        return Err(view.damaged("its records do not add up to its totals"));
    }
    Ok(())
}

fn is_record_of(record: &Record, key: &[u8], document: &Document, version: Version) -> bool {
    let header = &record.header;
    header.key == key
        && header.version == version
        && header.parent.is_none_or(|parent| parent < version)
        && document.head.is_none_or(|head| head <= document.last)
}

/// A late record repeats all that the withheld one said.
fn can_replace(late: &Record, withheld: &Record) -> bool {
    let (new, old) = (&late.header, &withheld.header);
    withheld.state() == State::Withheld
        && !withheld.is_late()
        && withheld.offset < late.offset
        && new.key == old.key
        && new.version == old.version
        && new.parent == old.parent
        && new.micros == old.micros
        && new.meta == old.meta
}

/// Every link must join versions that exist, and none may close a cycle.
fn check_links(view: &View) -> Result<()> {
    let mut groups = links::all_groups(view)?.peekable();
    while let Some((key, mut links)) = groups.next().transpose()? {
        while let Some(next) = groups.next_if(|next| matches!(next, Ok((it, _)) if *it == key)) {
            let (_, group) = next?;
            links.extend(group);
        }
        if !are_links_sound(view, &key, &links)? {
            let key = show_key(&key);
            return Err(view.damaged(format!("a link of {key} leads nowhere or in a circle")));
        }
    }
    Ok(())
}

fn are_links_sound(view: &View, key: &[u8], links: &[Link]) -> Result<bool> {
    let document = view.known_document(key)?;
    let exists = |version: Version| version <= document.last;
    if !links.is_sorted_by(|a, b| a.version < b.version)
        || !links.iter().all(|link| exists(link.version) && link.parents().iter().all(exists))
    {
        return Ok(false);
    }
    let versions = links.iter().map(|link| link.version);
    Ok(VersionGraph::new(view, key, document).find_cycle(versions)?.is_none())
}

/// Every link between keys must join versions that exist, and a deletion must name a new version
/// that names it in turn.
fn check_foreign_links(view: &View) -> Result<()> {
    for entry in renames::all_stored(view)? {
        let (at, links) = entry?;
        let mut is_sound = true;
        for end in links.parents.iter().chain(&links.renamed_to).chain([&at]) {
            is_sound &= view.version(&end.key, end.version)?.is_some();
        }
        if let Some(new) = &links.renamed_to {
            let its_links = renames::stored(view, &new.key, new.version)?;
            is_sound &= its_links.parents.rename.as_ref() == Some(&at);
        }
        if !is_sound {
            let key = show_key(&at.key);
            return Err(view.damaged(format!("a link from {key} to another key leads nowhere")));
        }
    }
    Ok(())
}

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
