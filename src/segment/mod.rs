//! Segments: immutable, mapped files that each index one tile of the log.
//!
//! A segment holds a catalog of its versions, their blocks or excerpts, and an index over the blocks.
//! It is derived from the log, so one that is damaged or outdated is simply rebuilt. A [`SegmentSet`]
//! is all segments of one manifest.

mod alphabet;
mod builder;
mod catalog;
mod excerpts;
mod extents;
mod files;
mod finder;
mod set;

use std::io::ErrorKind;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use memmap2::Mmap;

pub(crate) use builder::{BuiltSegment, NewVersion, NoRoom, SegmentBuilder};
pub(crate) use catalog::{Catalog, CatalogBuilder, Irregular};
pub(crate) use excerpts::{Excerpt, ExcerptId, Excerpts};
pub(crate) use extents::Extent;
pub(crate) use files::{SegmentFiles, is_segment_file};
pub(crate) use set::SegmentSet;

use crate::index::{self, Index, IndexOptions};
use crate::manifest::SegmentId;
use crate::model::cancellation;
use crate::succinct::{Checked, Damage, Pages, Source, ensure};
use crate::support::disk::open_regular;
use crate::text::blocks::{Blocks, Root};
use crate::timeline::Slot;
use crate::{Error, Result, Version};

/// The version of a segment's layout. Raise it in each release that changes that.
pub(crate) const LAYOUT: u64 = 3;

/// A tile's place in its manifest. If two tiles have the same version, the newer has the higher id.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct TileId(pub usize);

pub(crate) struct Segment {
    pub catalog: Catalog,
    pub excerpts: Excerpts,
    pub blocks: Blocks,
    pub index: Box<dyn Index>,
    alphabet: alphabet::Alphabet,
    pages: Arc<Pages>,
    path: PathBuf,
    damaged: AtomicBool,
}

fn damaged(path: &Path, damage: Damage) -> Error {
    let detail = match damage {
        Damage::Checksum => "a page fails its checksum",
        Damage::Shape => "it is cut off, or its parts do not fit together",
        Damage::Cancelled => {
            return cancellation::check().err().map_or(Error::Cancelled, Error::from);
        }
    };
    Error::DamagedSegment { path: path.to_owned(), detail: detail.to_owned() }
}

fn missing(path: &Path) -> Error {
    Error::DamagedSegment { path: path.to_owned(), detail: "it is missing".to_owned() }
}

fn warn_of_scan(error: &Error) {
    tracing::warn!(%error, "answers are exact but slower, as a segment's versions are scanned");
}

impl Segment {
    /// Maps the file that was written with this `id`. Costs the same at any size.
    pub fn open(path: &Path, id: SegmentId, options: &IndexOptions) -> Result<Segment> {
        let file = open_regular(path, false).map_err(|error| match error.kind() {
            ErrorKind::NotFound => missing(path),
            ErrorKind::InvalidInput => {
                Error::DamagedSegment { path: path.to_owned(), detail: error.to_string() }
            }
            _ => Error::io(path)(error),
        })?;
        // SAFETY: a segment's file is never changed or cut once it has its name, only unlinked,
        // which leaves the map intact. All reads are bounds-checked.
        let map = unsafe { Mmap::map(&file) }.map_err(Error::io(path))?;
        Segment::from_map(map, path, id, options).map_err(|damage| damaged(path, damage))
    }

    fn from_map(map: Mmap, path: &Path, id: SegmentId, options: &IndexOptions) -> Checked<Segment> {
        let pages = Pages::open(map, id.0)?;
        let mut source = Source::open(&pages)?;
        ensure(source.number()? == LAYOUT)?;
        let catalog = Catalog::open(&mut source)?;
        let excerpts = Excerpts::open(&mut source, catalog.slots())?;
        let blocks = Blocks::open(&mut source)?;
        ensure(catalog.slots() as usize + 2 * excerpts.len() == blocks.slots() as usize)?;
        let index = index::open(&mut source, &blocks, options)?;
        Ok(Segment {
            catalog,
            excerpts,
            blocks,
            index,
            alphabet: Default::default(),
            pages,
            path: path.to_owned(),
            damaged: AtomicBool::new(false),
        })
    }

    /// Names the file in the error, and remembers the damage so that the store stops using it.
    #[inline]
    pub fn check<T>(&self, outcome: Checked<T>) -> Result<T> {
        outcome.map_err(|damage| self.note_damage(damage))
    }

    #[cold]
    fn note_damage(&self, damage: Damage) -> Error {
        let error = damaged(&self.path, damage);
        if damage != Damage::Cancelled && !self.damaged.swap(true, Ordering::Relaxed) {
            warn_of_scan(&error);
        }
        error
    }

    pub fn is_damaged(&self) -> bool {
        self.damaged.load(Ordering::Relaxed)
    }

    /// Appends a range of the text that the blocks have in a slot, as far as it reaches.
    pub fn read(&self, slot: Slot, range: Range<usize>, out: &mut Vec<u8>) -> Checked<()> {
        let Root::Block(root) = self.blocks.root(slot)? else { return Ok(()) };
        out.reserve(range.end.min(self.blocks.size(root)?).saturating_sub(range.start));
        self.blocks.read(root, range, out)
    }

    /// The size of a version's text, or of its excerpt if it has one.
    pub fn indexed_size(&self, slot: Slot) -> Checked<usize> {
        let size = |slot| match self.blocks.root(slot)? {
            Root::Block(root) => self.blocks.size(root),
            Root::Nothing | Root::ScanOnly => Ok(0),
        };
        match self.excerpts.of(slot)? {
            Some((id, _)) => Ok(size(self.excerpts.added(id))? + size(self.excerpts.taken(id))?),
            None => size(slot),
        }
    }

    /// Whether it has a version, or a patch with that version as its base.
    pub fn has_text_of(&self, key: &[u8], version: Version) -> Checked<bool> {
        if self.catalog.slot_of(key, version)?.is_some() {
            return Ok(true);
        }
        let mut extents = Vec::new();
        self.catalog.find(key, None, |extent| extents.push(extent))?;
        for extent in extents {
            for id in self.excerpts.within(extent.slots)? {
                if matches!(self.excerpts.get(id)?, Excerpt::Patch { base, .. } if base == version)
                {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }

    /// The whole file, with no page checked.
    pub fn bytes(&self) -> &[u8] {
        self.pages.file()
    }

    /// Checks every page.
    pub fn verify(&self) -> Result<()> {
        self.pages.verify().map_err(|damage| damaged(&self.path, damage))
    }
}
