//! A pack of blobs, followed by its index. Whatever our reader and gix both read must be the same.
//!
//! The seeds are whole packs that git wrote without compression. zlib's checksums are repaired before
//! each run, so that a changed byte reaches the decoder of deltas.

#![no_main]

use std::fs;
use std::sync::LazyLock;

use annals::import::probes::read_packed_blobs;
use gix::odb::pack::{Bundle, cache};
use tempfile::TempDir;

const INDEX_MAGIC: &[u8] = b"\xfftOc";
/// The start of a zlib stream that is one stored block.
const STORED_STREAM: &[u8] = b"\x78\x01\x01";
const MAX_OBJECT_BYTES: usize = 1 << 20;

static OBJECTS: LazyLock<TempDir> = LazyLock::new(|| {
    let folder = tempfile::tempdir().unwrap();
    fs::create_dir(folder.path().join("pack")).unwrap();
    folder
});

/// A stored block is its length, the complement of that, its bytes, and their Adler-32.
fn repair_stored_block(block: &mut [u8]) -> Option<()> {
    let (header, rest) = block.split_first_chunk_mut::<4>()?;
    let len = u16::from_le_bytes([header[0], header[1]]);
    header[2..].copy_from_slice(&(!len).to_le_bytes());
    let (bytes, rest) = rest.split_at_mut_checked(len.into())?;
    *rest.first_chunk_mut()? = adler2::adler32_slice(bytes).to_be_bytes();
    Some(())
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some(index_start) = memchr::memmem::rfind(input, INDEX_MAGIC) else { return };
    let (original, index) = input.split_at(index_start);
    let mut pack = original.to_vec();
    for start in memchr::memmem::find_iter(original, STORED_STREAM) {
        repair_stored_block(&mut pack[start + STORED_STREAM.len()..]);
    }
    let index_path = OBJECTS.path().join("pack/a.idx");
    fs::write(&index_path, index).unwrap();
    fs::write(index_path.with_extension("pack"), pack).unwrap();

    let Ok(mut bundle) = Bundle::at(&index_path, gix::hash::Kind::Sha1) else { return };
    bundle.pack = bundle.pack.with_alloc_limit_bytes(Some(MAX_OBJECT_BYTES));
    let ids = Vec::from_iter(bundle.index.iter().map(|entry| entry.oid));
    let [uncached, evicting, cached] = [0, 2000, 1 << 20]
        .map(|cache_bytes| read_packed_blobs(OBJECTS.path(), &ids, MAX_OBJECT_BYTES, cache_bytes));
    assert!(uncached == evicting && uncached == cached);

    let mut inflate = gix::zlib::Inflate::default();
    for (id, ours) in ids.iter().zip(cached) {
        let mut buffer = Vec::new();
        if let Some(ours) = ours
            && let Ok(Some((theirs, _))) =
                bundle.find(id, &mut buffer, &mut inflate, &mut cache::Never)
        {
            assert_eq!(ours, theirs.data);
        }
    }
});
