//! Indexing's steps: sealing the backlog into segments, merging segments, and publishing either.
//! Workers and callers run the same functions.

use std::time::Duration;

use super::build::SpanWriter;
use super::merge_policy::{self, Effort};
use super::shared::{Shared, State};
use crate::log::{Manifest, Record, SegmentFile, Span};
use crate::{Error, IndexKind, Result};

/// A backlog with less text than this share of the budget is indexed beside a merge.
const SMALL_BACKLOG_DIVISOR: u64 = 256;
/// A version of up to this share of a budget fits it, with any kind of index.
const LARGE_VERSION_DIVISOR: usize = 128;
/// Long enough for the snapshots of single queries to end.
const COMPACTION_PATIENCE: Duration = Duration::from_millis(100);

impl Shared {
    /// The one place where the list of segments changes. The `new` files are durable by now, so a
    /// crash leaves the old list or the new one, and at worst some strays.
    pub fn publish(&self, new: &[SegmentFile], change: impl FnOnce(&mut Manifest)) -> Result<()> {
        let mut files = new.to_vec();
        let published = self.log.update_manifest(|manifest| {
            files.extend(manifest.files());
            change(manifest);
        });
        self.doubtful.lock().extend(files.iter().map(|file| file.id));
        published.and(self.remove_unlisted())
    }

    /// After a failed write, only the reopened log can tell which list it has. Until then, all
    /// files stay.
    fn remove_unlisted(&self) -> Result<()> {
        let mut doubtful = self.doubtful.lock();
        if doubtful.is_empty() {
            return Ok(());
        }
        let manifest = self.log.view()?.manifest()?;
        for id in doubtful.drain(..).filter(|&id| !manifest.lists(id)) {
            self.folder.remove(&self.folder.segment_path(id));
        }
        // Unmaps them, unless a snapshot has them.
        self.segments.usable(&self.folder, &manifest).map(drop)
    }

    pub fn set_index(&self, index: IndexKind) -> Result<()> {
        let _sealing = self.sealing.lock();
        if self.log.view()?.manifest()?.index() != index {
            self.publish(&[], |manifest| manifest.set_index(index))?;
        }
        Ok(())
    }

    /// Indexes the backlog, and again whatever damaged segments held.
    pub fn seal(&self) -> Result<()> {
        let _sealing = self.sealing.lock();
        self.remove_unlisted()?;
        let (_, mut budget, merge_budget) = self.options.memory_shares();
        let (mut state, mut merging) = (self.state()?, None);
        if state.has_damage {
            // The list is about to be cut short, which no merge may see.
            drop(state);
            merging = Some(self.merging.lock());
            state = self.state()?;
        }
        let State { view, manifest, has_damage, .. } = state;
        let (start, end) = (manifest.end(), view.totals().end);
        if start == end && !has_damage {
            return Ok(());
        }
        let offsets = view.offsets_by_key(start.offset)?;
        let is_large = |it: Record| it.header.size as usize > budget / LARGE_VERSION_DIVISOR;
        let has_large = view.records(start.offset).flatten().any(is_large);
        // An open view keeps the log from reusing its pages.
        drop(view);
        if merging.is_none() && has_large {
            // A version that the small share leaves out would stay scan-only, so it is worth a wait.
            merging = Some(self.merging.lock());
        } else if end.text_bytes.saturating_sub(start.text_bytes)
            > budget as u64 / SMALL_BACKLOG_DIVISOR
        {
            merging = merging.or_else(|| self.merging.try_lock());
        }
        if merging.is_some() {
            budget = merge_budget;
        }

        let mut writer = SpanWriter::new(self, manifest.index(), budget);
        writer.add_log(&offsets)?;
        let files = writer.finish()?;
        self.publish(&files.clone(), |manifest| {
            manifest.cut_at(start.offset);
            manifest.spans.push(Span { end, files });
        })
    }

    /// Merges until nothing more is called for. Damage that it meets is mended from the log.
    pub fn merge(&self, effort: Effort) -> Result<()> {
        let mut has_mended = false;
        loop {
            match self.merge_once(effort) {
                // Once is enough for all of it, however fast new spans arrive.
                Ok(true) if effort != Effort::All => {}
                Err(Error::DamagedSegment { .. }) if !std::mem::replace(&mut has_mended, true) => {
                    self.seal()?
                }
                outcome => return outcome.map(drop),
            }
        }
    }

    fn merge_once(&self, effort: Effort) -> Result<bool> {
        let _merging = self.merging.lock();
        let State { manifest, segments, view, .. } = self.state()?;
        drop(view);
        let (index, sizes) =
            (manifest.index(), merge_policy::sizes(&manifest.spans, manifest.index()));
        let is_untidy = |span: &Vec<_>| {
            span.len() > 1
                || span
                    .iter()
                    .any(|it: &std::sync::Arc<crate::segment::Segment>| it.index.kind() != index)
        };
        let lone = (effort == Effort::All && segments.iter().any(is_untidy)).then_some(0);
        let Some(first) = merge_policy::first_to_merge(&sizes, index, effort).or(lone) else {
            return Ok(false);
        };

        let mut writer = SpanWriter::new(self, index, self.options.memory_shares().2);
        writer.add_segments(&segments[first..].concat())?;
        let merged = Span { end: manifest.end(), files: writer.finish()? };
        // Sealing only appends, so the inputs are still in their places.
        self.publish(&merged.files.clone(), |manifest| {
            drop(manifest.spans.splice(first..sizes.len(), [merged]))
        })?;
        Ok(true)
    }

    pub fn reclaim_space(&self) -> Result<bool> {
        // The workers' views would be in the way, too.
        let (_sealing, _merging) = (self.sealing.lock(), self.merging.lock());
        self.log
            .exclude_snapshots(COMPACTION_PATIENCE)?
            .map_or(Ok(false), |it| self.log.compact(&it))
    }
}
