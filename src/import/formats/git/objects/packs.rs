//! Reads packed objects from the oldest to the newest, without undoing their deltas over and over.
//!
//! git stores the newest version whole, and each older one as a delta on a newer. So an import asks first
//! for the far end of a chain, and then for the objects on the way there. The cache keeps the object half
//! way down, the one three quarters down, and so on: a chain of `n` deltas then costs `n log n` steps
//! instead of `n²`, as long as all fits. It also keeps the deltas between those, as inflating one costs more
//! than undoing it.
//!
//! gix caches neither a chain's base nor its deltas, and copies whatever it does cache. The benchmark's
//! section `packs` compares the two. All that this reader refuses still goes to gix.

use std::cmp::Reverse;
use std::fs;
use std::path::PathBuf;
use std::sync::Arc;

use gix::ObjectId;
use gix::objs::Kind;
use gix::odb::pack::Bundle;
use gix::odb::pack::data::Entry as PackEntry;
use gix::odb::pack::data::entry::Header;
use gix::zlib::Inflate;

use super::delta;
use crate::support::cache::ByteCache;

/// git's own limit. A longer chain is a circle.
const MAX_DEPTH: usize = 4095;
/// The least number of deltas between two checkpoints. Fewer are undone in about the time of caching
/// an object and fetching it again.
const MIN_CHECKPOINT_GAP: usize = 2;
/// An object that takes more than this share of the cache gets no checkpoints, as they would only evict
/// each other. Its deltas are not kept either: undoing those costs far more than inflating them.
const LARGE_OBJECT_DIVISOR: usize = 16;

pub(crate) type Bytes = Arc<Vec<u8>>;

pub(crate) struct Packs {
    /// The largest first, as it most likely has an object.
    bundles: Vec<Bundle>,
    decoder: Decoder,
}

struct Decoder {
    /// By the pack, and the offset of an entry's data in it.
    cache: ByteCache<(u32, u64), Decoded>,
    inflate: Inflate,
    max_object_bytes: usize,
}

/// How far an entry has been decoded.
enum Decoded {
    /// Inflated, but not applied.
    Delta(Bytes),
    Object(Kind, Bytes),
}

/// An object, as a base and the deltas that lead from there to it.
struct Chain {
    kind: Kind,
    base: Bytes,
    /// The wanted object's first. Each comes with its inflated bytes, if those are cached.
    deltas: Vec<(PackEntry, Option<Bytes>)>,
}

impl Packs {
    /// The packs in these folders of objects. Those that do not open are left to gix.
    pub fn open(
        folders: &[PathBuf],
        hash: gix::hash::Kind,
        max_object_bytes: usize,
        cache_bytes: usize,
    ) -> Packs {
        let listings = folders.iter().flat_map(|folder| fs::read_dir(folder.join("pack")));
        let paths = listings.flatten().flatten().map(|file| file.path());
        let indexes = paths.filter(|path| path.extension().is_some_and(|it| it == "idx"));
        let mut bundles = Vec::new();
        for (id, mut bundle) in (0..).zip(indexes.flat_map(|index| Bundle::at(index, hash))) {
            bundle.pack.id = id;
            bundles.push(bundle);
        }
        bundles.sort_by_key(|bundle| Reverse(bundle.index.num_objects()));
        let cache = ByteCache::new(cache_bytes);
        Packs { bundles, decoder: Decoder { cache, inflate: Inflate::default(), max_object_bytes } }
    }

    /// `None` if no pack yields such an object. gix then looks elsewhere, or says what is wrong.
    pub fn read(&mut self, id: ObjectId, kind: Kind) -> Option<Bytes> {
        let (bundle, entry) =
            self.bundles.iter().find_map(|bundle| Some((bundle, entry_of(bundle, id)?)))?;
        let chain = self.decoder.chain_of(bundle, entry).filter(|chain| chain.kind == kind)?;
        self.decoder.apply_deltas(bundle, chain)
    }
}

impl Decoder {
    /// Follows an entry's deltas back to an object that is cached, or stored whole.
    fn chain_of(&mut self, bundle: &Bundle, mut entry: PackEntry) -> Option<Chain> {
        let mut deltas = Vec::new();
        while deltas.len() <= MAX_DEPTH {
            let cached = match (self.cache.get(&cache_key(bundle, &entry)), entry.header.as_kind())
            {
                (Some(Decoded::Object(kind, base)), _) => {
                    return Some(Chain { kind: *kind, base: Arc::clone(base), deltas });
                }
                (Some(Decoded::Delta(delta)), _) => Some(Arc::clone(delta)),
                (None, None) => None,
                (None, Some(kind)) => {
                    let base = self.inflate(bundle, &entry)?;
                    if !deltas.is_empty() {
                        self.keep(bundle, &entry, Decoded::Object(kind, Arc::clone(&base)));
                    }
                    return Some(Chain { kind, base, deltas });
                }
            };
            let base = base_of(bundle, &entry)?;
            deltas.push((entry, cached));
            entry = base;
        }
        None
    }

    /// Caches checkpoints on the way, each half as far from the wanted object as the one before.
    fn apply_deltas(&mut self, bundle: &Bundle, chain: Chain) -> Option<Bytes> {
        let Chain { kind, base: mut object, mut deltas } = chain;
        // How many deltas are left at the next checkpoint.
        let mut checkpoint = deltas.len();
        while let Some((entry, cached)) = deltas.pop() {
            let is_large = object.len() > self.cache.capacity() / LARGE_OBJECT_DIVISOR;
            if checkpoint > deltas.len() {
                let is_last = is_large || checkpoint < 2 * MIN_CHECKPOINT_GAP;
                checkpoint = if is_last { 0 } else { checkpoint / 2 };
            }
            let was_cached = cached.is_some();
            let delta = cached.or_else(|| self.inflate(bundle, &entry))?;
            object = Arc::new(delta::apply(&object, &delta, self.max_object_bytes)?);
            if deltas.len() == checkpoint {
                self.keep(bundle, &entry, Decoded::Object(kind, Arc::clone(&object)));
            } else if !was_cached && !is_large {
                self.keep(bundle, &entry, Decoded::Delta(delta));
            }
        }
        Some(object)
    }

    fn inflate(&mut self, bundle: &Bundle, entry: &PackEntry) -> Option<Bytes> {
        let size = usize::try_from(entry.decompressed_size).ok()?;
        if size > self.max_object_bytes {
            return None;
        }
        let mut bytes = vec![0; size];
        bundle.pack.decompress_entry(entry, &mut self.inflate, &mut bytes).ok()?;
        Some(Arc::new(bytes))
    }

    fn keep(&mut self, bundle: &Bundle, entry: &PackEntry, decoded: Decoded) {
        let (Decoded::Delta(bytes) | Decoded::Object(_, bytes)) = &decoded;
        let len = bytes.len();
        self.cache.insert(cache_key(bundle, entry), decoded, len);
    }
}

fn cache_key(bundle: &Bundle, entry: &PackEntry) -> (u32, u64) {
    (bundle.pack.id, entry.data_offset)
}

fn entry_of(bundle: &Bundle, id: ObjectId) -> Option<PackEntry> {
    bundle.pack.entry(bundle.index.pack_offset_at_index(bundle.index.lookup(id)?)).ok()
}

fn base_of(bundle: &Bundle, entry: &PackEntry) -> Option<PackEntry> {
    match entry.header {
        Header::OfsDelta { base_distance } => {
            bundle.pack.entry(entry.checked_base_pack_offset(base_distance)?).ok()
        }
        Header::RefDelta { base_id } => entry_of(bundle, base_id),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use std::io::Write;
    use std::process::{Command, Stdio};

    use super::*;

    #[test]
    fn the_far_end_of_a_chain_leaves_checkpoints_for_the_objects_before_it() {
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
        for (capacity, checkpoints) in [(1 << 20, 6), (5000, 2), (0, 0)] {
            let objects = [folder.path().join("objects")];
            let mut packs = Packs::open(&objects, hash, 1 << 20, capacity);
            for (index, text) in texts.iter().rev().enumerate() {
                let id = gix::objs::compute_hash(hash, Kind::Blob, text.as_bytes()).unwrap();
                assert_eq!(*packs.read(id, Kind::Blob).unwrap(), text.as_bytes());
                assert_eq!(packs.read(id, Kind::Tree), None);
                let cached = packs.decoder.cache.values();
                let objects = cached.filter(|it| matches!(it, Decoded::Object(..))).count();
                assert!(index > 0 || objects == checkpoints, "{objects}");
            }
        }
    }
}
