//! Finds objects by their ids: in packs or loose, in the repository or in its alternates.

use std::cell::RefCell;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use gix::ObjectId;
use gix::objs::Kind;
use gix::odb::pack::Find;
use gix::odb::pack::cache::lru::MemoryCappedHashmap;
use gix::odb::{Handle, Header};

use super::alternates::object_folders;
use super::errors::fault;
use super::packs::{Bytes, Packs};
use crate::import::core::fault::{Fault, past_limit};
use crate::limits;

/// What may be allocated for one object, so that a small pack cannot claim all memory.
const USUAL_ALLOCATION: usize = limits::VERSION + (1 << 20);
/// To undo deltas gix needs room for them all, and twice for the largest object on their chain.
const LARGEST_ALLOCATION: usize = limits::VERSION.saturating_mul(8);

/// The shares of the memory budget for our own cache of the packs, and for gix's.
const PACK_CACHE_DIVISOR: usize = 16;
const GIX_CACHE_DIVISOR: usize = 256;

pub(super) struct Database {
    folders: Vec<PathBuf>,
    hash: gix::hash::Kind,
    /// gix's view of each of the `folders`.
    handles: Vec<Handle>,
    /// gix reads into this. It is kept, as it has room for a whole chain of deltas.
    buffer: RefCell<Vec<u8>>,
    /// Opened for the first tree or blob.
    packs: RefCell<Option<Packs>>,
    pack_cache_bytes: usize,
}

pub(super) struct Object {
    pub kind: Kind,
    pub bytes: Bytes,
}

impl Database {
    pub fn open(
        objects: &Path,
        hash: gix::hash::Kind,
        memory_budget: usize,
    ) -> Result<Database, Fault> {
        let folders = object_folders(objects);
        let mut database = Database {
            handles: open_handles(&folders, hash, USUAL_ALLOCATION)?,
            folders,
            hash,
            buffer: RefCell::default(),
            packs: RefCell::default(),
            pack_cache_bytes: memory_budget / PACK_CACHE_DIVISOR,
        };
        // Without a cache each commit replays its whole chain of deltas.
        database.set_gix_cache(memory_budget / GIX_CACHE_DIVISOR + 1);
        Ok(database)
    }

    fn set_gix_cache(&mut self, bytes: usize) {
        let share = bytes.div_ceil(self.handles.len().max(1));
        for handle in &mut self.handles {
            handle.set_pack_cache(move || Box::new(MemoryCappedHashmap::new(share)));
        }
    }

    /// Leaves all objects to gix, and gives that the memory of our own cache.
    #[cfg(feature = "fuzzing")]
    pub fn bypass_pack_reader(&mut self) {
        self.set_gix_cache(self.pack_cache_bytes);
        self.packs.replace(Some(Packs::open(&[], self.hash, 0, 0)));
    }

    /// A tree or a blob from our own reader of packs, which leaves all that is unusual to
    /// [`find`](Self::find).
    pub fn find_packed(&self, id: ObjectId, kind: Kind) -> Option<Bytes> {
        let open =
            || Packs::open(&self.folders, self.hash, USUAL_ALLOCATION, self.pack_cache_bytes);
        self.packs.borrow_mut().get_or_insert_with(open).read(id, kind)
    }

    /// Any object, through gix. `None` if it is missing.
    pub fn find(&self, id: ObjectId, what: &str) -> Result<Option<Object>, Fault> {
        let error = match find_in(&self.handles, id, &mut self.buffer.borrow_mut()) {
            Ok(found) => return Ok(found),
            Err(error) => error,
        };
        let unreadable = format!("cannot read the {what} {id}");
        match self.handles.iter().find_map(|handle| handle.try_header(&id).ok()?) {
            Some(header) if header.size() > limits::VERSION as u64 => {
                let reason = past_limit("version", limits::VERSION);
                Err(Fault::new(format!("{unreadable}: {reason}")))
            }
            // It is within our limit, so it may be only its deltas that need more room. Handles and a
            // buffer of its own give that memory back afterwards.
            Some(_) => {
                let roomy = open_handles(&self.folders, self.hash, LARGEST_ALLOCATION)?;
                find_in(&roomy, id, &mut Vec::new()).map_err(fault(&unreadable))
            }
            None => Err(fault(&unreadable)(error)),
        }
    }
}

fn open_handles(
    folders: &[PathBuf],
    hash: gix::hash::Kind,
    allocation: usize,
) -> Result<Vec<Handle>, Fault> {
    let open = |folder: &PathBuf| {
        let options = gix::odb::store::init::Options {
            alloc_limit_bytes: Some(allocation),
            current_dir: Some(folder.clone()),
            ..Default::default()
        };
        gix::odb::at_opts(folder, hash, [], options)
            .map_err(|error| Fault::new(format!("cannot open {}: {error}", folder.display())))
    };
    folders.iter().map(open).collect()
}

/// The first sound copy of an object, or else the first error.
fn find_in(
    handles: &[Handle],
    id: ObjectId,
    buffer: &mut Vec<u8>,
) -> Result<Option<Object>, gix::Error> {
    // git knows the empty tree without storing it.
    if id.is_empty_tree() {
        return Ok(Some(Object { kind: Kind::Tree, bytes: Bytes::default() }));
    }
    let mut first_error = None;
    for handle in handles {
        match find_checked(handle, id, buffer) {
            Ok(None) => {}
            Ok(found) => return Ok(found),
            Err(error) => first_error = first_error.or(Some(error)),
        }
    }
    first_error.map_or(Ok(None), Err)
}

fn find_checked(
    handle: &Handle,
    id: ObjectId,
    buffer: &mut Vec<u8>,
) -> Result<Option<Object>, gix::Error> {
    let Some((object, place_in_pack)) = handle.try_find(&id, buffer)? else { return Ok(None) };
    // In a pack, gix checks zlib's checksum as git does. Of a loose object it reads only as many bytes
    // as the header promises, and may never come to the checksum.
    if place_in_pack.is_none() {
        object.verify_checksum(&id)?;
    }
    Ok(Some(Object { kind: object.kind, bytes: Arc::new(object.data.to_vec()) }))
}
