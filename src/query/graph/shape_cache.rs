//! Keeps the shapes that queries have worked out. In a history with many merges, reading a document's
//! shape costs more than the search that led to it.

use std::sync::{Arc, Weak};

use foldhash::HashMap;
use parking_lot::{Mutex, RwLock};

use super::shape::Shape;
use crate::segment::SegmentSet;
use crate::{CommitId, Result};

/// How much memory the shapes of one commit may take.
const KEPT_BYTES: usize = 16 << 20;

/// Lets snapshots share their shapes while nothing changes. A shape follows from the commit, and
/// from where the segments divide its document.
#[derive(Default)]
pub(crate) struct LatestShapes(Mutex<(CommitId, Weak<SegmentSet>, Arc<Shapes>)>);

impl LatestShapes {
    pub(crate) fn of(&self, commit: CommitId, segments: &Arc<SegmentSet>) -> Arc<Shapes> {
        let mut latest = self.0.lock();
        if latest.0 != commit || latest.1.as_ptr() != Arc::as_ptr(segments) {
            *latest = (commit, Arc::downgrade(segments), Arc::default());
        }
        Arc::clone(&latest.2)
    }
}

#[derive(Default)]
pub(crate) struct Shapes(RwLock<Kept>);

#[derive(Default)]
struct Kept {
    by_key: HashMap<Box<[u8]>, Arc<Shape>>,
    bytes: usize,
}

impl Shapes {
    /// Before a write, which others must not see, and which may change any shape.
    pub fn forget(self: &mut Arc<Shapes>) {
        if Arc::get_mut(self).is_none_or(|own| own.0.get_mut().bytes > 0) {
            *self = Arc::default();
        }
    }

    /// Once it is full it keeps what it has: queries go through keys in order, so a cache that
    /// dropped its oldest would never hit.
    pub fn get(&self, key: &[u8], read: impl FnOnce() -> Result<Shape>) -> Result<Arc<Shape>> {
        if let Some(shape) = self.0.read().by_key.get(key) {
            return Ok(Arc::clone(shape));
        }
        let shape = Arc::new(read()?);
        let mut kept = self.0.write();
        let bytes = kept.bytes + key.len() + shape.memory();
        if bytes <= KEPT_BYTES {
            kept.bytes = bytes;
            kept.by_key.insert(key.into(), Arc::clone(&shape));
        }
        Ok(shape)
    }
}
