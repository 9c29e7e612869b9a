//! What the fuzz targets share.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::io::{self, Cursor};
use std::sync::Mutex;

use annals::import::{Format, Importer, Source};
use annals::{Error, Snapshot, Store};
use tempfile::TempDir;

/// Making a store takes longer than most inputs do, so one serves until it has so many versions.
const SHARED_UP_TO: u64 = 500;
/// Parsing is a hundred times as fast as committing, so only one stream in so many is committed.
const STREAMS_PER_IMPORT: u64 = 32;

static KEPT: Mutex<Option<(Store, TempDir)>> = Mutex::new(None);

fn hash(input: &[u8]) -> u64 {
    BuildHasherDefault::<DefaultHasher>::default().hash_one(input)
}

/// An import may refuse its source, but the store stays sound, holds what the report says, and
/// gains nothing from the same source again. The store may have up to `shared` versions of others.
fn import_twice(
    importer: &Importer,
    source: impl Fn() -> Source,
    shared: u64,
    check: impl Fn(&Snapshot),
) {
    let (store, folder) = KEPT.lock().unwrap().take().unwrap_or_else(|| {
        let folder = tempfile::tempdir().unwrap();
        (Store::options().background_indexing(false).open(&folder).unwrap(), folder)
    });
    let before = store.snapshot().unwrap().commit();
    let report = importer.run(&store, source());
    let (snapshot, mut versions) = (store.snapshot().unwrap(), 0);
    for entry in snapshot.feed(before).unwrap().map(Result::unwrap) {
        let text = snapshot.get_version(&entry.key, entry.info.version).unwrap();
        assert_eq!(text.unwrap_or_default().len() as u64, entry.info.size);
        versions += 1;
    }
    check(&snapshot);
    drop(snapshot);
    match report {
        Ok(report) => {
            assert_eq!(versions, report.imported);
            assert_eq!(importer.run(&store, source()).unwrap().imported, 0);
        }
        Err(error) => assert!(!matches!(error, Error::DamagedLog { .. }), "{error}"),
    }
    let is_untouched = store.snapshot().unwrap().commit().get() == 0;
    if is_untouched || store.stats().unwrap().versions < shared {
        *KEPT.lock().unwrap() = Some((store, folder));
    }
}

/// Imports a repository or a folder under a prefix of its own, which `check` is given.
pub fn import_paths(importer: Importer, folder: &std::path::Path, check: impl Fn(&Snapshot, &str)) {
    let prefix = format!("{:x}/", fastrand::u64(..));
    let importer = importer.prefix(&prefix);
    import_twice(&importer, || Source::path(folder), SHARED_UP_TO, |it| check(it, &prefix));
}

pub fn import_bytes(format: Format, input: &[u8]) {
    let importer = Importer::new().format(format).skip_bad(input.len().is_multiple_of(2));
    let source = || Source::reader("input", Cursor::new(input.to_vec()));
    match hash(input).is_multiple_of(STREAMS_PER_IMPORT) {
        true => import_twice(&importer, source, 0, |_| {}),
        false => drop(importer.split(source(), &mut [io::sink()])),
    }
}
