//! A segment: an immutable, mapped file that indexes some of the log's versions.
//!
//! It holds a catalog of which versions those are, their blocks, and an index over the blocks.
//! It is derived from the log, so one that is damaged or of another format is simply rebuilt.

mod builder;
mod catalog;

use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use memmap2::Mmap;

pub(crate) use builder::SegmentBuilder;
pub(crate) use catalog::{Catalog, CatalogBuilder, Extent, Facts, Irregular};

use crate::index::Index;
use crate::succinct::{Checked, Damage, Pages, Source, ensure};
use crate::text::blocks::Blocks;
use crate::{Error, Result};

/// Raise it with any change to the layout.
const FORMAT: u64 = 1;

pub(crate) struct Segment {
    pub catalog: Catalog,
    pub blocks: Blocks,
    pub index: Index,
    pages: Arc<Pages>,
    path: PathBuf,
    damaged: AtomicBool,
}

fn damaged(path: &Path, damage: Damage) -> Error {
    let detail = match damage {
        Damage::Checksum => "a page fails its checksum",
        Damage::Shape => "it is cut off, or its parts do not fit together",
    };
    Error::DamagedSegment { path: path.to_owned(), detail: detail.to_owned() }
}

impl Segment {
    /// Maps the file that was written with this `id`. Costs the same at any size.
    pub fn open(path: &Path, id: u64) -> Result<Segment> {
        let file = File::open(path).map_err(Error::io(path))?;
        // SAFETY: a segment's file is never changed or cut once it has its name, only unlinked,
        // which leaves the map intact. All reads are bounds-checked.
        let map = unsafe { Mmap::map(&file) }.map_err(Error::io(path))?;
        Segment::from_map(map, path, id).map_err(|damage| damaged(path, damage))
    }

    pub fn from_map(map: Mmap, path: &Path, id: u64) -> Checked<Segment> {
        let pages = Pages::open(map, id)?;
        let mut source = Source::open(&pages)?;
        ensure(source.number()? == FORMAT)?;
        let (catalog, blocks) = (Catalog::open(&mut source)?, Blocks::open(&mut source)?);
        ensure(catalog.slots() == blocks.slots())?;
        let index = Index::open(&mut source, &blocks)?;
        Ok(Segment {
            catalog,
            blocks,
            index,
            pages,
            path: path.to_owned(),
            damaged: AtomicBool::new(false),
        })
    }

    /// Names the file in the error, and remembers the damage so that the store stops using it.
    #[inline]
    pub fn check<T>(&self, outcome: Checked<T>) -> Result<T> {
        outcome.map_err(|damage| {
            self.damaged.store(true, Ordering::Relaxed);
            damaged(&self.path, damage)
        })
    }

    pub fn is_damaged(&self) -> bool {
        self.damaged.load(Ordering::Relaxed)
    }

    /// The whole file, unchecked.
    pub fn bytes(&self) -> &[u8] {
        self.pages.file()
    }

    /// Checks every page.
    pub fn verify(&self) -> Result<()> {
        self.check(self.pages.verify())
    }
}
