//! A store's sizes and backlog.

use std::fs;

use crate::index::IndexStats;
use crate::indexer::Backlog;
use crate::query::Corpus;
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
    /// The size of all segments written since the store was opened, also those replaced since.
    pub written_index_bytes: u64,
    /// The number of segments.
    pub segments: u64,
    /// The versions that queries scan until they are indexed: recent ones, and those of segments
    /// that are lost or outdated.
    pub unindexed_versions: u64,
    /// The versions that do not compress. Only their stretches of text are indexed, so a pattern
    /// without six bytes of text in a row has them scanned.
    pub scan_only_versions: u64,
    /// The kind of index that new segments get.
    pub index: IndexKind,
    /// The parts of the segments of the kind [`IndexKind::Runs`], if there are any.
    pub runs: Option<RunsStats>,
}

impl Stats {
    pub(super) fn gather(corpus: &Corpus, written_index_bytes: u64) -> Result<Stats> {
        let log = corpus.view().path();
        let totals = corpus.view().totals();
        let segments = corpus.segments();
        let mut stats = Stats {
            documents: totals.documents,
            versions: totals.end.versions,
            text_bytes: totals.end.text_bytes,
            log_bytes: fs::symlink_metadata(log).map_err(Error::io(log))?.len(),
            index_bytes: 0,
            written_index_bytes,
            segments: 0,
            unindexed_versions: Backlog::of(corpus.view())?.versions,
            scan_only_versions: 0,
            index: segments.manifest().index(),
            runs: None,
        };
        let mut of_kinds = IndexStats::default();
        for tile in segments.ids() {
            let Some(segment) = segments.segment(tile)? else {
                for versions in corpus.documents_in(tile) {
                    stats.unindexed_versions += versions?.len() as u64;
                }
                continue;
            };
            stats.segments += 1;
            stats.index_bytes += segment.bytes().len() as u64;
            stats.scan_only_versions += segment.check(segments.live_noise(tile, segment))?;
            segment.index.add_stats(&mut of_kinds);
        }
        stats.runs = of_kinds.runs;
        // A version that is cut into slices has been counted once for each slice that is in a gap.
        stats.unindexed_versions = stats.unindexed_versions.min(stats.versions);
        Ok(stats)
    }
}
