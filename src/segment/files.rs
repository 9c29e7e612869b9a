//! The segments' files in a store's folder, and those of them that this process has mapped.

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, OnceLock, Weak};

use foldhash::{HashMap, HashSet};
use parking_lot::Mutex;

use super::{Segment, warn_of_scan};
use crate::index::IndexOptions;
use crate::manifest::{Manifest, SegmentId};
use crate::support::folder::{Folder, UNFINISHED};
use crate::support::once;
use crate::text::block_tree::Allowance;
use crate::{Error, Result};

const EXTENSION: &str = "seg";
/// The fixed part of the tables that an open segment has on the heap.
const HEAP_PER_SEGMENT: usize = 16 << 10;
/// The rest of them grows with the segment's file.
const FILE_BYTES_PER_HEAP_BYTE: usize = 256;

pub(crate) struct SegmentFiles {
    folder: Folder,
    pub index_options: IndexOptions,
    allowance: Allowance,
    /// The handles that any [`SegmentSet`](super::SegmentSet) has. A new set shares them, so a segment
    /// stays open when the manifest changes.
    in_use: Mutex<HashMap<SegmentId, Weak<LazySegment>>>,
    written: AtomicU64,
}

/// A segment that is opened when it is first needed.
pub(super) struct LazySegment {
    id: SegmentId,
    /// `None` if its file turned out to be missing or damaged.
    opened: OnceLock<Option<Box<Opened>>>,
}

struct Opened {
    segment: Segment,
    allowance: Allowance,
    /// What its tables took from the allowance, which they give back when it is closed.
    charged: usize,
}

impl Drop for Opened {
    fn drop(&mut self) {
        self.allowance.fetch_add(self.charged, Relaxed);
    }
}

impl SegmentFiles {
    /// Open segments may take `heap_bytes` together, for their tables and for decoded text.
    pub fn new(folder: Folder, index_options: IndexOptions, heap_bytes: usize) -> SegmentFiles {
        let allowance = Allowance::new(heap_bytes.into());
        SegmentFiles {
            folder,
            index_options,
            allowance,
            in_use: Mutex::default(),
            written: 0.into(),
        }
    }

    /// The bytes of all segments that it has written.
    pub fn written(&self) -> u64 {
        self.written.load(Relaxed)
    }

    pub fn path(&self, id: SegmentId) -> PathBuf {
        self.folder.path().join(format!("{id}.{EXTENSION}"))
    }

    /// Makes a file durable under its name, or leaves nothing. Only then may a manifest list it.
    pub fn write(&self, id: SegmentId, bytes: &[u8]) -> Result<()> {
        self.written.fetch_add(bytes.len() as u64, Relaxed);
        let path = self.path(id);
        let permissions = self.folder.file_permissions()?;
        let write = |to: &Path| {
            self.folder.disk.write_synced(to, bytes, permissions).map_err(Error::io(to))
        };
        self.folder.add(&path, write).inspect_err(|_| self.folder.remove(&path))
    }

    /// Removes a segment's file. If an older snapshot of this process lists the segment, it is opened
    /// first, and stays mapped for that. One in another process scans its versions instead, unless it
    /// has opened the segment already.
    pub fn remove(&self, id: SegmentId) {
        let wanted = self.in_use.lock().get(&id).and_then(Weak::upgrade);
        if let Some(segment) = wanted {
            // If this fails, that snapshot scans too.
            let _ = self.open(&segment);
        }
        self.folder.remove(&self.path(id));
    }

    /// The files that are unfinished or not listed.
    pub fn strays(&self, manifest: &Manifest) -> Result<Vec<PathBuf>> {
        let listed: HashSet<SegmentId> = manifest.segments().map(|it| it.id).collect();
        let is_stray = |file: &PathBuf| {
            let (Some(id), Some(extension)) = (id_in_name(file), file.extension()) else {
                return false;
            };
            extension == UNFINISHED || (extension == EXTENSION && !listed.contains(&id))
        };
        Ok(self.folder.files()?.into_iter().filter(is_stray).collect())
    }

    /// A handle for each id that is `Some`. It is shared with all earlier sets that have the segment.
    pub(super) fn handles(
        &self,
        ids: impl Iterator<Item = Option<SegmentId>>,
    ) -> Vec<Option<Arc<LazySegment>>> {
        let mut in_use = self.in_use.lock();
        in_use.retain(|_, segment| segment.strong_count() > 0);
        let mut handle = |id| {
            in_use.get(&id).and_then(Weak::upgrade).unwrap_or_else(|| {
                let new = Arc::new(LazySegment { id, opened: OnceLock::new() });
                in_use.insert(id, Arc::downgrade(&new));
                new
            })
        };
        ids.map(|id| id.map(&mut handle)).collect()
    }

    /// `None` if the segment is missing or damaged.
    #[inline]
    pub(super) fn open<'a>(&self, lazy: &'a LazySegment) -> Result<Option<&'a Segment>> {
        let opened = once(&lazy.opened, || self.map(lazy.id))?;
        Ok(opened.as_ref().map(|it| &it.segment).filter(|it| !it.is_damaged()))
    }

    /// Maps a file anew, whether or not the segment is open already.
    pub fn open_unshared(&self, id: SegmentId) -> Result<Segment> {
        Segment::open(&self.path(id), id, &self.index_options)
    }

    fn map(&self, id: SegmentId) -> Result<Option<Box<Opened>>> {
        let mut segment = match self.open_unshared(id) {
            Ok(segment) => segment,
            Err(error @ Error::DamagedSegment { .. }) => {
                warn_of_scan(&error);
                return Ok(None);
            }
            Err(error) => return Err(error),
        };
        segment.blocks.cache_within(Arc::clone(&self.allowance));
        // The tables are needed even if the allowance is spent. They take what is left of it, which
        // leaves less for decoded text.
        let heap = HEAP_PER_SEGMENT + segment.bytes().len() / FILE_BYTES_PER_HEAP_BYTE;
        let allowance = Arc::clone(&self.allowance);
        let before = allowance.fetch_update(Relaxed, Relaxed, |it| Some(it.saturating_sub(heap)));
        let charged = heap.min(before.unwrap_or(0));
        Ok(Some(Box::new(Opened { segment, allowance, charged })))
    }
}

/// The id that a file is named after, whatever its extension.
fn id_in_name(file: &Path) -> Option<SegmentId> {
    let stem = file.file_stem()?.to_str().filter(|stem| stem.len() == 16)?;
    u64::from_str_radix(stem, 16).ok().map(SegmentId)
}

/// Whether a file is named like a finished segment.
pub(crate) fn is_segment_file(file: &Path) -> bool {
    id_in_name(file).is_some() && file.extension().is_some_and(|it| it == EXTENSION)
}

impl LazySegment {
    pub fn is_open(&self) -> bool {
        self.opened.get().is_some()
    }
}
