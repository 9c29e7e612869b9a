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

/// The cache of the latest snapshot, which the next one takes over if nothing has changed. A shape
/// depends on the commit, and on where the segments divide its document.
#[derive(Default)]
pub(crate) struct LatestShapes(Mutex<Latest>);

#[derive(Default)]
struct Latest {
    commit: CommitId,
    segments: Weak<SegmentSet>,
    cache: Arc<ShapeCache>,
}

impl LatestShapes {
    pub fn of(&self, commit: CommitId, segments: &Arc<SegmentSet>) -> Arc<ShapeCache> {
        let mut latest = self.0.lock();
        if latest.commit != commit || latest.segments.as_ptr() != Arc::as_ptr(segments) {
            *latest = Latest { commit, segments: Arc::downgrade(segments), cache: Arc::default() };
        }
        Arc::clone(&latest.cache)
    }
}

/// The shapes of one commit, by key.
#[derive(Default)]
pub(crate) struct ShapeCache(RwLock<Kept>);

#[derive(Default)]
struct Kept {
    by_key: HashMap<Box<[u8]>, Arc<Shape>>,
    bytes: usize,
}

impl ShapeCache {
    /// Leaves an empty cache that nobody shares. A transaction needs that before each write, which
    /// may change any shape and which snapshots must not see.
    pub fn forget(self: &mut Arc<ShapeCache>) {
        if Arc::get_mut(self).is_none_or(|own| own.0.get_mut().bytes > 0) {
            *self = Arc::default();
        }
    }

    /// A document's shape, from the cache or else from `read`.
    ///
    /// A full cache evicts nothing. Queries go through the keys in order, so one that dropped its
    /// oldest entry would never have a hit.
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
