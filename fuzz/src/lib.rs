//! What the fuzz targets share.

use std::fs;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::io::{self, Cursor};
use std::path::Path;
use std::sync::{LazyLock, Mutex};

use annals::import::{Format, Importer, Source};
use annals::{Error, IndexKind, Snapshot, Store};
use tempfile::TempDir;

/// Making a store takes longer than most inputs do, so one serves until it has so many commits.
const SHARED_UP_TO: u64 = 100;
/// Parsing is a hundred times as fast as committing, so only one stream in so many is committed.
const STREAMS_PER_IMPORT: u64 = 32;
/// And only one repository or folder in so many is imported a second time.
const SOURCES_PER_REPEAT: u64 = 8;

static KEPT: Mutex<Option<(Store, TempDir)>> = Mutex::new(None);

fn hash(input: &[u8]) -> u64 {
    BuildHasherDefault::<DefaultHasher>::default().hash_one(input)
}

/// A folder with a store that has no commit. Copying its log is faster than creating one.
pub fn empty_store(index: IndexKind) -> TempDir {
    static LOGS: LazyLock<Vec<(IndexKind, Vec<u8>)>> = LazyLock::new(|| {
        let log_of = |&index: &IndexKind| {
            let folder = tempfile::tempdir().unwrap();
            let store = Store::options().index(index).background_indexing(false).open(&folder);
            store.and_then(|store| store.reclaim_space()).unwrap();
            (index, fs::read(folder.path().join("log")).unwrap())
        };
        IndexKind::ALL.iter().map(log_of).collect()
    });
    let (folder, log) = (tempfile::tempdir().unwrap(), LOGS.iter().find(|it| it.0 == index));
    fs::write(folder.path().join("log"), &log.unwrap().1).unwrap();
    folder
}

/// An import may refuse its source, but the store stays sound, holds what the report says, and
/// gains nothing from the same source `again`. The store may have up to `shared` commits of others.
fn import(
    importer: &Importer,
    source: impl Fn() -> Source,
    (shared, again): (u64, bool),
    check: impl Fn(&Snapshot),
) {
    let (store, folder) = KEPT.lock().unwrap().take().unwrap_or_else(|| {
        let folder = empty_store(IndexKind::default());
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
            assert!(!again || importer.run(&store, source()).unwrap().imported == 0);
        }
        Err(error) => assert!(!matches!(error, Error::DamagedLog { .. }), "{error}"),
    }
    if store.snapshot().unwrap().commit().get() <= shared {
        *KEPT.lock().unwrap() = Some((store, folder));
    }
}

/// Imports a repository or a folder under a prefix of its own, which `check` is given.
pub fn import_paths(
    importer: Importer,
    (folder, input): (&Path, &[u8]),
    check: impl Fn(&Snapshot, &str),
) {
    let prefix = format!("{:x}/", fastrand::u64(..));
    let importer = importer.prefix(&prefix);
    let again = hash(input).is_multiple_of(SOURCES_PER_REPEAT);
    import(&importer, || Source::path(folder), (SHARED_UP_TO, again), |it| check(it, &prefix));
}

pub fn import_bytes(format: Format, input: &[u8]) {
    let importer = Importer::new().format(format).skip_bad(input.len().is_multiple_of(2));
    let source = || Source::reader("input", Cursor::new(input.to_vec()));
    match hash(input).is_multiple_of(STREAMS_PER_IMPORT) {
        true => import(&importer, source, (0, true), |_| {}),
        false => drop(importer.split(source(), &mut [io::sink()])),
    }
}
