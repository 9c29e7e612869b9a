//! A store's sizes and backlog.

use std::fs;

use super::shared::{Shared, State};
use crate::index::Index;
use crate::{Error, IndexKind, Result, RunsStats};

/// What [`Store::stats`](crate::Store::stats) returns.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stats {
    /// The keys with at least one version.
    pub documents: u64,
    /// The versions of all documents, in every state.
    pub versions: u64,
    /// The bytes of all versions' texts.
    pub text_bytes: u64,
    /// The size of the log's file, free space included.
    pub log_bytes: u64,
    /// The size of all segments.
    pub index_bytes: u64,
    /// The number of segments.
    pub segments: u64,
    /// The backlog: versions that queries scan until they are indexed.
    pub unindexed_versions: u64,
    /// Versions that queries always scan, because they do not compress or exceed the memory budget.
    pub scan_only_versions: u64,
    /// The kind of index that new segments get.
    pub index: IndexKind,
    /// The parts of the segments of the kind [`IndexKind::Runs`], if there are any.
    pub runs: Option<RunsStats>,
}

impl Stats {
    pub(super) fn gather(shared: &Shared) -> Result<Stats> {
        let State { view, manifest, segments, .. } = shared.lasting_state()?;
        let (totals, log) = (view.totals(), shared.folder.log_path());
        let mut runs = None;
        for segment in segments.iter().flatten() {
            if let Index::Runs(index, _) = &segment.index {
                index.add_to(runs.get_or_insert_default());
            }
        }
        Ok(Stats {
            documents: totals.documents,
            versions: totals.end.versions,
            text_bytes: totals.end.text_bytes,
            log_bytes: fs::metadata(&log).map_err(Error::io(&log))?.len(),
            index_bytes: manifest.files().map(|file| file.bytes).sum(),
            segments: manifest.files().count() as u64,
            unindexed_versions: totals.end.versions.saturating_sub(manifest.end().versions),
            scan_only_versions: segments
                .iter()
                .flatten()
                .map(|it| it.blocks.scan_only().len() as u64)
                .sum(),
            index: manifest.index(),
            runs,
        })
    }
}
