//! One commit as redb has it. All views of that commit may share it.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use redb::{ReadOnlyTable, ReadTransaction, ReadableTable};
use serde::de::DeserializeOwned;

use super::text_cache::TextCache;
use super::writes::RawEntry;
use crate::log::file::health::Health;
use crate::log::file::pins::Pin;
use crate::log::format::directory::{self, DirectoryKey, kind};
use crate::log::format::manifest::Stamp;
use crate::log::format::record::Offset;
use crate::log::format::rename::LinksByKey;
use crate::log::format::totals::Totals;
use crate::log::format::{codec, stream};
use crate::support::once;
use crate::{CommitId, Result};

pub(crate) struct Committed {
    stream: ReadOnlyTable<u64, &'static [u8]>,
    directory: ReadOnlyTable<&'static [u8], &'static [u8]>,
    pub(super) health: Arc<Health>,
    pub(super) text_cache: Arc<TextCache>,
    pub(super) totals: Totals,
    // Nearly every query asks for these, so each is read only once.
    stamp: OnceLock<Stamp>,
    has_links: OnceLock<bool>,
    has_foreign_links: OnceLock<bool>,
    /// The renames that only metadata notes.
    pub(super) noted_renames: OnceLock<Arc<LinksByKey>>,
    /// Dropped last, so that whoever waits for the pin finds redb's transaction ended.
    _pin: Option<Pin>,
}

impl Committed {
    pub fn open(
        transaction: &ReadTransaction,
        health: &Arc<Health>,
        text_cache: &Arc<TextCache>,
        pin: Option<Pin>,
    ) -> Result<Committed> {
        let stream = health.check(transaction.open_table(stream::TABLE))?;
        let directory = health.check(transaction.open_table(directory::TABLE))?;
        let totals = health
            .check(directory.get(&*DirectoryKey::Totals.to_bytes()))?
            .and_then(|stored| codec::decode(stored.value()))
            .ok_or_else(|| health.damaged("its totals are missing"))?;
        Ok(Committed {
            stream,
            directory,
            health: Arc::clone(health),
            text_cache: Arc::clone(text_cache),
            totals,
            stamp: OnceLock::new(),
            has_links: OnceLock::new(),
            has_foreign_links: OnceLock::new(),
            noted_renames: OnceLock::new(),
            _pin: pin,
        })
    }

    /// Appends a range of the stream to `out`.
    pub(super) fn read_stream(&self, range: Range<u64>, out: &mut Vec<u8>) -> Result<()> {
        self.health.check(stream::read(&self.stream, range, out))
    }

    /// Lends the value of an entry to `read`, without copying it.
    pub(super) fn with_value<T>(
        &self,
        key: &[u8],
        read: impl FnOnce(&[u8]) -> T,
    ) -> Result<Option<T>> {
        Ok(self.health.check(self.directory.get(key))?.map(|stored| read(stored.value())))
    }

    pub(super) fn decode<T: DeserializeOwned>(&self, value: &[u8]) -> Result<T> {
        codec::decode(value)
            .ok_or_else(|| self.health.damaged("an entry of its directory is unreadable"))
    }

    /// All entries from the key `first` on, in order.
    pub(super) fn entries_from(
        &self,
        first: &[u8],
    ) -> Result<impl Iterator<Item = Result<RawEntry>> + use<'_>> {
        let entries = self.health.check(self.directory.range(first..))?;
        Ok(entries.map(|entry| {
            let (key, value) = self.health.check(entry)?;
            Ok((key.value().to_vec(), value.value().to_vec()))
        }))
    }

    /// Where some of the commits up to `commit` end, latest first. The first lies at most about
    /// 64 KiB before the end of `commit` itself.
    pub(super) fn commit_ends_back_from(
        &self,
        commit: CommitId,
    ) -> Result<impl Iterator<Item = Result<Offset>> + use<'_>> {
        let lowest = DirectoryKey::CommitEnd(CommitId::new(0)).to_bytes();
        let highest = DirectoryKey::CommitEnd(commit).to_bytes();
        let entries = self.health.check(self.directory.range(&*lowest..=&*highest))?;
        Ok(entries.rev().map(|entry| {
            let (_, offset) = self.health.check(entry)?;
            self.decode(offset.value())
        }))
    }

    pub(super) fn stamp(&self) -> Result<Stamp> {
        let read = || {
            let key = DirectoryKey::ManifestStamp.to_bytes();
            self.with_value(&key, |value| self.decode(value))?.unwrap_or(Ok(Stamp::default()))
        };
        once(&self.stamp, read).copied()
    }

    pub(super) fn has_links(&self) -> Result<bool> {
        once(&self.has_links, || self.has_any(kind::LINKS)).copied()
    }

    pub(super) fn has_foreign_links(&self) -> Result<bool> {
        once(&self.has_foreign_links, || self.has_any(kind::FOREIGN_LINKS)).copied()
    }

    fn has_any(&self, kind: u8) -> Result<bool> {
        let first = self.entries_from(&[kind])?.next().transpose()?;
        Ok(first.is_some_and(|(key, _)| key.starts_with(&[kind])))
    }
}
