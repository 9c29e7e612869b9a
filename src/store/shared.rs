//! What a store's handles and its workers share.

use std::path::Path;
use std::sync::Arc;

use parking_lot::Mutex;

use super::Options;
use super::folder::Folder;
use super::options::Backlog;
use super::segments::OpenSegments;
use super::turn::Turn;
use crate::Result;
use crate::log::{Log, Manifest, Mark, View};
use crate::query::Corpus;
use crate::segment::Segment;
use crate::support::stop::Stop;

pub(super) struct Shared {
    pub options: Options,
    pub folder: Folder,
    pub log: Log,
    pub segments: OpenSegments,
    pub turn: Arc<Turn>,
    /// Held while the backlog is indexed, and while segments are merged. Take them in this order.
    pub sealing: Mutex<()>,
    pub merging: Mutex<()>,
    pub stop: Stop,
    /// The ids of segments whose files must go unless the log lists them.
    pub doubtful: Mutex<Vec<u64>>,
}

/// One commit, with the segments that can be used for it.
pub(super) struct State {
    pub view: View,
    /// Without the spans from the first damaged one on.
    pub manifest: Manifest,
    /// For each span.
    pub segments: Vec<Vec<Arc<Segment>>>,
    pub has_damage: bool,
}

impl Backlog {
    pub fn between(indexed: Mark, end: Mark) -> Backlog {
        Backlog {
            versions: end.versions.saturating_sub(indexed.versions),
            text_bytes: end.text_bytes.saturating_sub(indexed.text_bytes),
        }
    }
}

impl Shared {
    pub fn open(path: &Path, options: Options) -> Result<Shared> {
        let folder = Folder::new(path, &options)?;
        let log = folder.open_log(&options)?;
        let segments = OpenSegments::new(options.listing_method, options.memory_shares().0);
        let (turn, sealing, merging, stop, doubtful) = Default::default();
        let shared =
            Shared { options, folder, log, segments, turn, sealing, merging, stop, doubtful };
        if !shared.options.read_only {
            shared.folder.remove_strays(&shared.log.view()?.manifest()?)?;
            shared.options.index.map_or(Ok(()), |index| shared.set_index(index))?;
        }
        Ok(shared)
    }

    /// For writing and indexing.
    pub fn state(&self) -> Result<State> {
        self.state_by(Log::view)
    }

    /// For reading.
    pub fn lasting_state(&self) -> Result<State> {
        self.state_by(Log::snapshot)
    }

    fn state_by(&self, take_view: fn(&Log) -> Result<View>) -> Result<State> {
        let mut suspect = None;
        loop {
            let view = take_view(&self.log)?;
            let mut manifest = view.manifest()?;
            let segments = self.segments.usable(&self.folder, &manifest)?;
            let has_damage = segments.len() < manifest.spans.len();
            if has_damage {
                // A file may be gone only because a merge has replaced it since.
                if suspect.replace(manifest.clone()).as_ref() != Some(&manifest) {
                    continue;
                }
                tracing::warn!(
                    "a segment is damaged or missing; its versions are scanned until it is rebuilt"
                );
                manifest.spans.truncate(segments.len());
            }
            return Ok(State { view, manifest, segments, has_damage });
        }
    }

    pub fn corpus(&self, State { view, manifest, segments, .. }: State) -> Corpus {
        Corpus::new(view, segments.concat(), manifest.end(), self.options.memory_budget / 2)
    }

    /// Waits for a seal in progress. That also keeps its view out of a compaction's or purge's way.
    pub fn backlog(&self) -> Result<Backlog> {
        let _sealing = self.sealing.lock();
        let State { view, manifest, .. } = self.state()?;
        Ok(Backlog::between(manifest.end(), view.totals().end))
    }
}
