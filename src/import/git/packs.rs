//! Reads packed objects from the oldest to the newest, without undoing their deltas over and over.
//!
//! git stores the newest version whole, and each older one as a delta on a newer. gix remembers only
//! the objects that it was asked for, which lie further down the chain than all that an import asks
//! for next. So it is also asked for the object half way down, then three quarters down, and so on:
//! a chain of `n` deltas then costs `n log n` steps instead of `n²`.

use std::fs;
use std::path::PathBuf;

use foldhash::HashSet;
use gix::ObjectId;
use gix::objs::Kind;
use gix::odb::pack::Bundle;
use gix::odb::pack::cache::DecodeEntry;
use gix::odb::pack::data::Entry;
use gix::odb::pack::data::decode::entry::ResolvedBase;
use gix::odb::pack::data::entry::Header;
use gix::zlib::Inflate;
use lru::LruCache;

/// git's own limit. A longer chain is a circle.
const MAX_DEPTH: usize = 4095;
/// Fewer deltas are undone in about the time of storing an object and fetching it again.
const SHORTEST_LEG: usize = 2;
/// Stages of larger objects than this share of the cache would only push each other out.
const LARGE_DIVISOR: usize = 16;
/// The bookkeeping for one cached object.
const OVERHEAD: usize = 128;

pub(super) struct Packs {
    /// The largest first, as it most likely has an object.
    bundles: Vec<Bundle>,
    /// The objects for which `git replace` has named others.
    replaced: HashSet<ObjectId>,
    cache: Cache,
    inflate: Inflate,
    buffer: Vec<u8>,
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
        for (id, Bundle { index, pack }) in (0..).zip(indexes.flat_map(|it| Bundle::at(it, hash))) {
            let mut pack = pack.with_alloc_limit_bytes(Some(allocation));
            pack.id = id;
            bundles.push(Bundle { index, pack });
        }
        bundles.sort_by_key(|bundle| std::cmp::Reverse(bundle.index.num_objects()));
        let cache = Cache { objects: LruCache::unbounded(), bytes: 0, capacity: cache_bytes };
        Packs { bundles, replaced, cache, inflate: Inflate::default(), buffer: Vec::new() }
    }

    /// `None` if no pack yields such an object. gix then looks elsewhere, or says what is wrong.
    pub fn read(&mut self, id: ObjectId, kind: Kind) -> Option<Vec<u8>> {
        let Packs { bundles, replaced, cache, inflate, buffer } = self;
        if replaced.contains(&id) {
            return None;
        }
        let (bundle, wanted) = bundles.iter().find_map(|it| Some((it, entry_of(it, id)?)))?;
        // From the wanted object to the last delta before one that is whole or cached.
        let (mut chain, mut next) = (Vec::new(), wanted);
        while let Some(base) = base_of(bundle, &next).filter(|_| !cache.has(bundle, &next)) {
            if chain.len() == MAX_DEPTH {
                return None;
            }
            chain.push(std::mem::replace(&mut next, base));
        }
        // gix looks for no whole object in the cache, so the first delta saves inflating that again.
        let mut left = chain.len().saturating_sub(1);
        if next.header.is_delta() {
            left /= 2;
        }
        let resolve = |id: &gix::oid, _: &mut _| {
            Ok(entry_of(bundle, id.to_owned()).map(ResolvedBase::InPack))
        };
        loop {
            let entry = chain.get(left).unwrap_or(&next).clone();
            let found = bundle.pack.decode_entry(entry, buffer, inflate, &resolve, cache).ok()?;
            if left == 0 {
                return (found.kind == kind).then(|| buffer.clone());
            }
            let is_large = buffer.len() > cache.capacity / LARGE_DIVISOR;
            left = if is_large || left < 2 * SHORTEST_LEG { 0 } else { left / 2 };
        }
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

/// Like gix's own, but it can tell whether it has an object without copying it.
struct Cache {
    /// By pack, and the offset of the entry's data.
    objects: LruCache<(u32, u64), (Kind, Vec<u8>)>,
    bytes: usize,
    capacity: usize,
}

impl Cache {
    fn has(&self, bundle: &Bundle, entry: &Entry) -> bool {
        self.objects.contains(&(bundle.pack.id, entry.data_offset))
    }
}

impl DecodeEntry for Cache {
    fn put(&mut self, pack: u32, offset: u64, data: &[u8], kind: Kind, _packed_len: usize) {
        if data.len() + OVERHEAD > self.capacity {
            return;
        }
        self.bytes += data.len() + OVERHEAD;
        let mut evicted = self.objects.put((pack, offset), (kind, data.to_vec()));
        loop {
            self.bytes -= evicted.map_or(0, |(_, data)| data.len() + OVERHEAD);
            if self.bytes <= self.capacity {
                return;
            }
            evicted = self.objects.pop_lru().map(|entry| entry.1);
        }
    }

    fn get(&mut self, pack: u32, offset: u64, out: &mut Vec<u8>) -> Option<(Kind, usize)> {
        let (kind, data) = self.objects.get(&(pack, offset))?;
        out.clone_from(data);
        Some((*kind, 0))
    }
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
                assert_eq!(packs.read(id, Kind::Blob).unwrap(), text.as_bytes());
                assert_eq!(packs.read(id, Kind::Tree), None);
                assert!(index > 0 || packs.cache.objects.len() == stages);
                assert!(packs.cache.bytes <= capacity);
            }
        }
    }
}
