//! The reader of packs by itself, for its benchmark and its fuzz target. No part of the API.

use std::path::Path;

use foldhash::HashSet;
use gix::ObjectId;
use gix::objs::Kind;

use super::graph::Graph;
use super::objects::packs::Packs;
use super::objects::repository::Repository;
use super::objects::tree_diff::TreeDiff;
use super::sent::BlobAtKey;
use crate::Result;
use crate::import::core::fault::Fault;

/// Who undoes the deltas of packs.
#[derive(Clone, Copy)]
pub enum DeltaDecoder {
    /// Our own reader, with gix for all that it refuses.
    Annals,
    /// gix alone, with as large a cache.
    Gix,
}

/// Reads the commits, trees and blobs of HEAD's history in the order of an import, and gives each blob
/// to `on_blob`. As in an import, a blob that its path has had before is not read again.
pub fn read_history(
    path: &Path,
    decoder: DeltaDecoder,
    memory_budget: usize,
    mut on_blob: impl FnMut(&[u8]),
) -> Result<()> {
    let mut read = || -> Result<(), Fault> {
        let mut repository = Repository::open(path, memory_budget)?;
        if let DeltaDecoder::Gix = decoder {
            repository.bypass_pack_reader();
        }
        let graph = Graph::read(&repository, &[], true)?;
        let mut seen = HashSet::default();
        for (_, commit) in graph.commits() {
            let old_tree = commit.parent.map(|parent| graph.commit(parent).tree);
            for file in TreeDiff::new(&repository, old_tree, commit.tree)?.files {
                if let Some(blob) = file.new
                    && seen.insert(BlobAtKey::new(&file.path, blob))
                {
                    on_blob(&repository.blob(blob)?);
                }
            }
        }
        Ok(())
    };
    read().map_err(|fault| fault.in_source(&path.display().to_string()))
}

/// What our reader makes of each blob in the packs of a folder of objects.
pub fn read_packed_blobs(
    objects: &Path,
    ids: &[ObjectId],
    max_object_bytes: usize,
    cache_bytes: usize,
) -> Vec<Option<Vec<u8>>> {
    let hash = gix::hash::Kind::Sha1;
    let mut packs = Packs::open(&[objects.to_owned()], hash, max_object_bytes, cache_bytes);
    ids.iter().map(|&id| packs.read(id, Kind::Blob).map(|blob| blob.to_vec())).collect()
}
