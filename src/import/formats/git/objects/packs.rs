//! Reads packed objects from the oldest to the newest, without undoing their deltas over and over.
//!
//! git stores the newest version whole, and each older one as a delta on a newer. So an import asks first
//! for the far end of a chain, and then for the objects on the way there. The cache keeps the object half
//! way down, the one three quarters down, and so on: a chain of `n` deltas then costs `n log n` steps
//! instead of `n²`, as long as all fits. It also keeps the deltas between those, as inflating one costs more
//! than undoing it.

use std::fs;
use std::path::PathBuf;
use std::sync::Arc;

use foldhash::HashSet;
use gix::ObjectId;
use gix::objs::Kind;
use gix::odb::pack::Bundle;
use gix::odb::pack::data::Entry;
use gix::odb::pack::data::entry::Header;
use gix::zlib::Inflate;

use super::delta;
use crate::support::cache::ByteCache;

/// git's own limit. A longer chain is a circle.
const MAX_DEPTH: usize = 4095;
/// Fewer deltas are undone in about the time of storing an object and fetching it again.
const SHORTEST_LEG: usize = 2;
/// Stages of larger objects than this share of the cache would only push each other out. Their deltas
/// are not kept either, as undoing those costs far more than inflating them.
const LARGE_DIVISOR: usize = 16;

pub(super) struct Packs {
    /// The largest first, as it most likely has an object.
    bundles: Vec<Bundle>,
    /// The objects for which `git replace` has named others.
    replaced: HashSet<ObjectId>,
    cache: ByteCache<Place, (Form, Bytes)>,
    inflate: Inflate,
    /// The most bytes that one object may have.
    allocation: usize,
}

impl Packs {
    /// The packs of these folders of objects, as far as they open.
    pub fn open(
        folders: &[PathBuf],
        hash: gix::hash::Kind,
        replaced: HashSet<ObjectId>,
        allocation: usize,
        cache_bytes: usize,
    ) -> Packs {
        let listings = folders.iter().flat_map(|folder| fs::read_dir(folder.join("pack")));
        let paths = listings.flatten().flatten().map(|file| file.path());
        let indexes = paths.filter(|path| path.extension().is_some_and(|it| it == "idx"));
        let mut bundles = Vec::new();
        for (id, mut bundle) in (0..).zip(indexes.flat_map(|it| Bundle::at(it, hash))) {
            bundle.pack.id = id;
            bundles.push(bundle);
        }
        bundles.sort_by_key(|bundle| std::cmp::Reverse(bundle.index.num_objects()));
        let cache = ByteCache::new(cache_bytes);
        Packs { bundles, replaced, cache, inflate: Inflate::default(), allocation }
    }

    /// `None` if no pack yields such an object. gix then looks elsewhere, or says what is wrong.
    pub fn read(&mut self, id: ObjectId, kind: Kind) -> Option<Bytes> {
        let Packs { bundles, replaced, cache, inflate, allocation } = self;
        if replaced.contains(&id) {
            return None;
        }
        let (bundle, mut entry) = bundles.iter().find_map(|it| Some((it, entry_of(it, id)?)))?;
        let place = |entry: &Entry| (bundle.pack.id, entry.data_offset);
        let mut inflated = |entry: &Entry| {
            let size = usize::try_from(entry.decompressed_size).ok().filter(|it| it <= allocation);
            let mut bytes = vec![0; size?];
            bundle.pack.decompress_entry(entry, inflate, &mut bytes).ok().map(|_| Arc::new(bytes))
        };
        // From the wanted object to the last delta before one that is whole or cached.
        let mut chain = Vec::new();
        let (found, mut object) = loop {
            let delta = match (cache.get(&place(&entry)), entry.header.as_kind()) {
                (Some((Form::Object(kind), object)), _) => break (*kind, Arc::clone(object)),
                (Some((Form::Delta, delta)), _) => Some(Arc::clone(delta)),
                (None, None) => None,
                (None, Some(kind)) => {
                    let object = inflated(&entry)?;
                    if !chain.is_empty() {
                        keep(cache, place(&entry), Form::Object(kind), &object);
                    }
                    break (kind, object);
                }
            };
            let base = base_of(bundle, &entry).filter(|_| chain.len() < MAX_DEPTH)?;
            chain.push((std::mem::replace(&mut entry, base), delta));
        };
        let mut next_stage = chain.len();
        while let Some((entry, cached)) = chain.pop() {
            let is_large = object.len() > cache.capacity() / LARGE_DIVISOR;
            if next_stage > chain.len() {
                let is_last = is_large || next_stage < 2 * SHORTEST_LEG;
                next_stage = if is_last { 0 } else { next_stage / 2 };
            }
            let delta = cached.clone().or_else(|| inflated(&entry))?;
            object = Arc::new(delta::apply(&object, &delta, *allocation)?);
            if chain.len() == next_stage {
                keep(cache, place(&entry), Form::Object(found), &object);
            } else if cached.is_none() && !is_large {
                keep(cache, place(&entry), Form::Delta, &delta);
            }
        }
        (found == kind).then_some(object)
    }
}

fn entry_of(bundle: &Bundle, id: ObjectId) -> Option<Entry> {
    bundle.pack.entry(bundle.index.pack_offset_at_index(bundle.index.lookup(id)?)).ok()
}

fn base_of(bundle: &Bundle, entry: &Entry) -> Option<Entry> {
    match entry.header {
        Header::OfsDelta { base_distance } => {
            bundle.pack.entry(entry.checked_base_pack_offset(base_distance)?).ok()
        }
        Header::RefDelta { base_id } => entry_of(bundle, base_id),
        _ => None,
    }
}

pub(super) type Bytes = Arc<Vec<u8>>;
/// A pack, and the offset of an entry's data in it.
type Place = (u32, u64);

/// How far an entry has been decoded.
enum Form {
    Delta,
    Object(Kind),
}

fn keep(cache: &mut ByteCache<Place, (Form, Bytes)>, place: Place, form: Form, bytes: &Bytes) {
    cache.insert(place, (form, Arc::clone(bytes)), bytes.len());
}

#[cfg(test)]
mod tests {
    use std::io::Write;
    use std::process::{Command, Stdio};

    use super::*;

    #[test]
    fn the_far_end_of_a_chain_leaves_stages_for_the_objects_before_it() {
        let folder = tempfile::tempdir().unwrap();
        let git = |line: &str| {
            let mut git = Command::new("git");
            git.env_clear().env("PATH", std::env::var_os("PATH").unwrap()).current_dir(&folder);
            git.args(line.split(' ')).stdin(Stdio::piped()).spawn().unwrap()
        };
        assert!(git("init --quiet --bare").wait().unwrap().success());
        // It stores each blob as a delta on the one before.
        let mut import = git("-c fastimport.unpackLimit=0 fast-import --quiet");
        let texts = Vec::from_iter((0..40).map(|it| format!("{}{it}\n", "a line\n".repeat(99))));
        for text in &texts {
            write!(import.stdin.as_ref().unwrap(), "blob\ndata {}\n{text}", text.len()).unwrap();
        }
        assert!(import.wait().unwrap().success());

        let hash = gix::hash::Kind::Sha1;
        for (capacity, stages) in [(1 << 20, 6), (5000, 2), (0, 0)] {
            let objects = [folder.path().join("objects")];
            let mut packs = Packs::open(&objects, hash, HashSet::default(), 1 << 20, capacity);
            for (index, text) in texts.iter().rev().enumerate() {
                let id = gix::objs::compute_hash(hash, Kind::Blob, text.as_bytes()).unwrap();
                assert_eq!(*packs.read(id, Kind::Blob).unwrap(), text.as_bytes());
                assert_eq!(packs.read(id, Kind::Tree), None);
                let is_object = |(form, _): &&(Form, _)| matches!(form, Form::Object(_));
                let objects = packs.cache.values().filter(is_object).count();
                assert!(index > 0 || objects == stages, "{objects}");
                assert!(
                    packs.cache.values().map(|(_, bytes)| bytes.len()).sum::<usize>() <= capacity
                );
            }
        }
    }
}
