//! Which parts hold a document's versions.

use super::corpus::{Corpus, Part};
use crate::segment::{Extent, Irregular};
use crate::{Result, Version};

/// All versions of a document, each once and in order. A version whose text came late is in an
/// extent of the part that has the text.
#[derive(Default)]
pub(super) struct Holdings<'a> {
    pub extents: Vec<(Part<'a>, Extent)>,
    pub irregulars: Vec<Irregular>,
}

impl<'a> Holdings<'a> {
    pub fn of(corpus: &'a Corpus, key: &[u8]) -> Result<Holdings<'a>> {
        Holdings::gather(&corpus.parts()?, key, &[])
    }

    /// `known` saves the search for the key in some of the parts.
    pub fn gather(parts: &[Part<'a>], key: &[u8], known: &[(usize, Extent)]) -> Result<Self> {
        let (mut all, mut end) = (Holdings::default(), Version::FIRST);
        for (index, part) in parts.iter().enumerate() {
            let extent = match known.iter().find(|known| known.0 == index) {
                Some((_, extent)) => Some(extent.clone()),
                None => part.check(part.catalog.find(key))?,
            };
            let Some(extent) = extent else { continue };
            part.check(crate::succinct::ensure(extent.first == end))?;
            end = extent.versions().end;
            part.check(part.catalog.irregulars(&extent, &mut all.irregulars))?;
            all.extents.push((*part, extent));
        }
        Ok(all)
    }
}
