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
/// An open segment has tables on the heap: of about so many bytes, and one more for so many of its
/// file's.
const HEAP_PER_SEGMENT: usize = 16 << 10;
const FILE_BYTES_PER_HEAP_BYTE: usize = 256;

pub(crate) struct SegmentFiles {
    folder: Folder,
    pub index_options: IndexOptions,
    allowance: Allowance,
    /// So that one manifest's segments stay open for the next.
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
        let write = |to: &Path| self.folder.disk.write_synced(to, bytes).map_err(Error::io(to));
        self.folder.add(&path, write).inspect_err(|_| self.folder.remove(&path))
    }

    /// Snapshots of this process that may still need the segment keep it mapped. Those of another
    /// process scan its versions, if they had not opened it yet.
    pub fn remove(&self, id: SegmentId) {
        let wanted = self.in_use.lock().get(&id).and_then(Weak::upgrade);
        drop(wanted.map(|segment| self.open(&segment).map(drop)));
        self.folder.remove(&self.path(id));
    }

    /// The files that are unfinished or not listed.
    pub fn strays(&self, manifest: &Manifest) -> Result<Vec<PathBuf>> {
        let listed: HashSet<SegmentId> = manifest.segments().map(|it| it.id).collect();
        let is_stray = |file: &Path| {
            let stem = file.file_stem()?.to_str().filter(|stem| stem.len() == 16)?;
            let (id, extension) =
                (SegmentId(u64::from_str_radix(stem, 16).ok()?), file.extension()?);
            Some(extension == UNFINISHED || (extension == EXTENSION && !listed.contains(&id)))
        };
        Ok(self.folder.files()?.into_iter().filter(|file| is_stray(file) == Some(true)).collect())
    }

    /// One handle for each id, or none. It is shared with all earlier sets that have the segment.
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
        // The tables are needed in any case, so they come out of the room for decoded text.
        let heap = HEAP_PER_SEGMENT + segment.bytes().len() / FILE_BYTES_PER_HEAP_BYTE;
        let left =
            self.allowance.fetch_update(Relaxed, Relaxed, |it| Some(it.saturating_sub(heap)));
        let (allowance, charged) = (Arc::clone(&self.allowance), heap.min(left.unwrap_or(0)));
        Ok(Some(Box::new(Opened { segment, allowance, charged })))
    }
}

impl LazySegment {
    pub fn is_open(&self) -> bool {
        self.opened.get().is_some()
    }
}
