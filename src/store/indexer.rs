//! Indexing's steps: sealing the backlog into segments, merging segments, and publishing either.
//! Workers and callers run the same functions.

use super::build::SpanWriter;
use super::merge_policy::{self, Effort};
use super::shared::{Shared, State};
use crate::log::{Manifest, Span};
use crate::{Error, IndexKind, Result};

/// A backlog with less text than this share of the budget is indexed beside a merge.
const SMALL_BACKLOG_DIVISOR: u64 = 256;

impl Shared {
    /// The one place where the list of segments changes. New files are durable by now, so a crash
    /// leaves the old list or the new one, and at worst some strays. If the commit fails, we cannot
    /// know which list is on disk, so no file is removed.
    fn publish(&self, change: impl FnOnce(&mut Manifest)) -> Result<()> {
        let (before, after) = self.log.update_manifest(change)?;
        for replaced in before.files().filter(|file| after.files().all(|kept| kept.id != file.id)) {
            self.folder.remove(&self.folder.segment_path(replaced.id));
        }
        // Unmaps the replaced ones, unless a snapshot has them.
        self.segments.usable(&self.folder, &after).map(drop)
    }

    pub fn set_index(&self, index: IndexKind) -> Result<()> {
        if self.log.view()?.manifest()?.index() != index {
            self.publish(|manifest| manifest.set_index(index))?;
        }
        Ok(())
    }

    /// Indexes the backlog, and again whatever damaged segments held.
    pub fn seal(&self) -> Result<()> {
        let _sealing = self.sealing.lock();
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
        if end.text_bytes.saturating_sub(start.text_bytes) > budget as u64 / SMALL_BACKLOG_DIVISOR {
            merging = merging.or_else(|| self.merging.try_lock());
        }
        budget += if merging.is_some() { merge_budget } else { 0 };

        let mut writer = SpanWriter::new(self, manifest.index(), budget);
        writer.add_log(&view, start.offset)?;
        // An open view keeps the log from reusing its pages.
        drop(view);
        let files = writer.finish()?;
        self.publish(|manifest| {
            manifest.spans.retain(|span| span.end.offset <= start.offset);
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
        self.publish(|manifest| drop(manifest.spans.splice(first..sizes.len(), [merged])))?;
        Ok(true)
    }

    pub fn reclaim_space(&self) -> Result<bool> {
        // The workers' views would be in the way, too.
        let (_sealing, _merging) = (self.sealing.lock(), self.merging.lock());
        self.log.compact()
    }
}
