//! The segments that this process has mapped.

use std::io::ErrorKind;
use std::sync::Arc;

use foldhash::HashMap;
use parking_lot::Mutex;

use super::folder::Folder;
use crate::log::{Manifest, Span};
use crate::segment::Segment;
use crate::text::block_tree::Allowance;
use crate::{Error, ListingMethod, Result};

pub(super) struct OpenSegments {
    open: Mutex<HashMap<u64, Arc<Segment>>>,
    method: ListingMethod,
    allowance: Allowance,
}

impl OpenSegments {
    /// The segments may keep `cache_bytes` of their text decoded, all together.
    pub fn new(method: ListingMethod, cache_bytes: usize) -> OpenSegments {
        OpenSegments {
            open: Mutex::default(),
            method,
            allowance: Allowance::new(cache_bytes.into()),
        }
    }

    /// The segments of each span, up to the first span with a file that is damaged or missing. The
    /// log after that counts as backlog, so answers stay exact and a writer indexes it again.
    pub fn usable(&self, folder: &Folder, manifest: &Manifest) -> Result<Vec<Vec<Arc<Segment>>>> {
        let mut open = self.open.lock();
        open.retain(|id, _| manifest.lists(*id));
        let mut usable = Vec::with_capacity(manifest.spans.len());
        for span in &manifest.spans {
            match self.open_span(&mut open, folder, span) {
                Ok(segments) if segments.iter().all(|it| !it.is_damaged()) => usable.push(segments),
                Err(Error::Io { path, source }) if source.kind() != ErrorKind::NotFound => {
                    return Err(Error::Io { path, source });
                }
                _ => break,
            }
        }
        Ok(usable)
    }

    fn open_span(
        &self,
        open: &mut HashMap<u64, Arc<Segment>>,
        folder: &Folder,
        span: &Span,
    ) -> Result<Vec<Arc<Segment>>> {
        let mut segments = Vec::with_capacity(span.files.len());
        for file in &span.files {
            let segment = match open.get(&file.id) {
                Some(segment) => Arc::clone(segment),
                None => {
                    let mut segment = Segment::open(&folder.segment_path(file.id), file.id)?;
                    segment.index.list_by(self.method);
                    segment.blocks.cache_within(Arc::clone(&self.allowance));
                    Arc::new(segment)
                }
            };
            open.insert(file.id, Arc::clone(&segment));
            segments.push(segment);
        }
        Ok(segments)
    }
}
