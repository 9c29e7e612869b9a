//! What a document's next version takes from its parent and from the version before it.

use crate::log::format::directory::Document;
use crate::log::format::record::{Header, Offset};
use crate::log::read::view::View;
use crate::{Metadata, Result, Version};

#[derive(Default)]
pub(crate) struct Neighbours {
    /// The text that the new one most likely resembles: the parent's, or for a root the last version's.
    pub likely_base: Option<Offset>,
    /// The header of the document's last version.
    previous: Option<Header>,
}

impl Neighbours {
    pub fn read(
        view: &View,
        document: Option<Document>,
        parent: Option<Version>,
    ) -> Result<Neighbours> {
        let Some(document) = document else { return Ok(Neighbours::default()) };
        let previous = view.version_of(&document, document.last)?;
        let likely_base = match parent {
            Some(parent) if parent != document.last => {
                view.version_of(&document, parent)?.nearest_text()
            }
            _ => previous.nearest_text(),
        };
        Ok(Neighbours { likely_base, previous: Some(previous.header) })
    }

    /// The header's field of that name, for the next `version` if it has this metadata.
    pub fn same_meta_since(&self, meta: &Metadata, version: Version) -> Version {
        match &self.previous {
            Some(previous) if previous.meta == *meta => previous.same_meta_since,
            _ => version,
        }
    }
}
