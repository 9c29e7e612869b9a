//! Large zeroed arrays that are read all over.
//!
//! Sorting suffixes misses the processor's table of pages on nearly every access, unless the pages
//! are huge. A mapping of its own can ask for those, and goes back to the system when it is dropped.

use std::ops::{Deref, DerefMut};

use bytemuck::Pod;
use memmap2::MmapMut;

/// A smaller array would leave too much of its last huge page unused.
const MIN_MAPPED: usize = 4 << 20;

pub(super) enum HugeArray<T> {
    Mapped(MmapMut),
    Plain(Vec<T>),
}

impl<T: Pod> HugeArray<T> {
    pub fn zeroed(len: usize) -> HugeArray<T> {
        let bytes = len * size_of::<T>();
        let Some(Ok(map)) = (bytes >= MIN_MAPPED).then(|| MmapMut::map_anon(bytes)) else {
            return HugeArray::Plain(vec![T::zeroed(); len]);
        };
        // Where the system refuses, ordinary pages do as well, only more slowly.
        #[cfg(target_os = "linux")]
        let _ = map.advise(memmap2::Advice::HugePage);
        HugeArray::Mapped(map)
    }
}

impl<T: Pod> Deref for HugeArray<T> {
    type Target = [T];

    #[inline]
    fn deref(&self) -> &[T] {
        match self {
            HugeArray::Mapped(map) => bytemuck::cast_slice(map),
            HugeArray::Plain(items) => items,
        }
    }
}

impl<T: Pod> DerefMut for HugeArray<T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut [T] {
        match self {
            HugeArray::Mapped(map) => bytemuck::cast_slice_mut(map),
            HugeArray::Plain(items) => items,
        }
    }
}
