//! The single rows with which the commands that write or check a store report what they did.

use super::Field::{self, Number, Real, Text};
use super::{Fields, Row};
use crate::{CommitId, DocumentMatch, Measures, Result, Stats, Store, Verification, Version};

/// What `put` and `delete` added.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct WriteRow {
    /// The document.
    pub key: Vec<u8>,
    /// Its new version.
    pub version: Version,
    /// The transaction that added it.
    pub commit: CommitId,
}

impl WriteRow {
    /// The row for a version that is committed.
    pub fn new(key: &[u8], version: Version, commit: CommitId) -> WriteRow {
        WriteRow { key: key.to_vec(), version, commit }
    }
}

impl Row for WriteRow {
    fn fields(&self) -> Fields<'_> {
        vec![
            ("key", Text(&self.key)),
            ("version", self.version.into()),
            ("commit", Number(self.commit.get())),
        ]
    }
}

/// A store's sizes, with its last transaction.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct StatsRow {
    /// The sizes and the backlog.
    pub stats: Stats,
    /// The last transaction.
    pub commit: CommitId,
}

impl StatsRow {
    /// The row for a store as it is now.
    pub fn of(store: &Store) -> Result<StatsRow> {
        Ok(StatsRow { stats: store.stats()?, commit: store.snapshot()?.commit() })
    }
}

impl Row for StatsRow {
    fn fields(&self) -> Fields<'_> {
        let stats = &self.stats;
        let mut fields = vec![
            ("documents", Number(stats.documents)),
            ("versions", Number(stats.versions)),
            ("text_bytes", Number(stats.text_bytes)),
            ("log_bytes", Number(stats.log_bytes)),
            ("index_bytes", Number(stats.index_bytes)),
            ("segments", Number(stats.segments)),
            ("unindexed_versions", Number(stats.unindexed_versions)),
            ("scan_only_versions", Number(stats.scan_only_versions)),
            ("commit", Number(self.commit.get())),
        ];
        if let Some(runs) = &stats.runs {
            fields.extend([
                ("bwt_runs", Number(runs.bwt_runs)),
                ("r_index_bytes", Number(runs.r_index_bytes)),
                ("ilcp_bytes", Number(runs.ilcp_bytes)),
                ("pdl_bytes", Number(runs.pdl_bytes)),
            ]);
        }
        fields.push(("index", Text(stats.index.as_str().as_bytes())));
        fields
    }
}

/// What `verify` found.
#[derive(Debug)]
#[non_exhaustive]
pub struct VerifyRow {
    /// What was checked, and the damage.
    pub found: Verification,
    /// Whether the damage has been repaired.
    pub is_repaired: bool,
}

impl VerifyRow {
    /// Verifies a store, or repairs it.
    pub fn of(store: &Store, repair: bool) -> Result<VerifyRow> {
        let found = if repair { store.repair()? } else { store.verify()? };
        Ok(VerifyRow { found, is_repaired: repair })
    }
}

impl Row for VerifyRow {
    fn fields(&self) -> Fields<'_> {
        let damaged = self.found.damage.len() as u64;
        vec![
            ("versions", Number(self.found.versions)),
            ("segments", Number(self.found.segments)),
            ("damaged", Number(damaged)),
            ("repaired", Number(if self.is_repaired { damaged } else { 0 })),
        ]
    }
}

/// The last transaction that a backup holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct BackupRow(pub CommitId);

impl Row for BackupRow {
    fn fields(&self) -> Fields<'_> {
        vec![("commit", Number(self.0.get()))]
    }
}

/// What `checkout` wrote.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct CheckoutRow {
    /// The files.
    pub written: u64,
    /// The documents that have no file, as their versions are purged or withheld.
    pub left_out: u64,
}

impl CheckoutRow {
    /// The row with these numbers.
    pub fn new(written: u64, left_out: u64) -> CheckoutRow {
        CheckoutRow { written, left_out }
    }
}

impl Row for CheckoutRow {
    fn fields(&self) -> Fields<'_> {
        vec![("written", Number(self.written)), ("left_out", Field::nonzero(self.left_out))]
    }
}

/// What `purge` erased, or would erase.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum PurgeRow {
    /// The number of versions that are gone.
    Purged(u64),
    /// The versions that a dry run found.
    WouldPurge(Vec<DocumentMatch>),
}

impl PurgeRow {
    /// The number of versions.
    pub fn count(&self) -> u64 {
        match self {
            PurgeRow::Purged(count) => *count,
            PurgeRow::WouldPurge(documents) => {
                documents.iter().flat_map(|it| &it.ranges).map(|range| range.count()).sum()
            }
        }
    }
}

impl Row for PurgeRow {
    fn fields(&self) -> Fields<'_> {
        match self {
            PurgeRow::Purged(count) => vec![("purged", Number(*count))],
            PurgeRow::WouldPurge(documents) => vec![
                ("would_purge", Number(self.count())),
                ("documents", Field::Rows(documents.iter().map(Row::fields).collect())),
            ],
        }
    }
}

impl Row for crate::import::Report {
    fn fields(&self) -> Fields<'_> {
        vec![
            ("imported", Number(self.imported)),
            ("skipped", Number(self.total_skipped())),
            ("amended", Field::nonzero(self.amended)),
            ("purged", Field::nonzero(self.purged)),
        ]
    }
}

impl Row for Measures {
    fn fields(&self) -> Fields<'_> {
        vec![
            ("n", Number(self.length)),
            ("sigma", Number(self.alphabet)),
            ("delta", Real(self.substring_complexity)),
            ("z", Number(self.lempel_ziv_phrases)),
            ("v", Number(self.lexicographic_phrases)),
            ("r", Number(self.bwt_runs)),
            ("g", Number(self.grammar_size)),
        ]
    }
}
