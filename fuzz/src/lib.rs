//! What the fuzz targets share.

use std::io::Cursor;
use std::sync::Mutex;

use annals::import::{Format, Importer, Source};
use annals::{Error, Snapshot, Store};
use tempfile::TempDir;

/// Most inputs leave their store empty, and making one takes longer than they do.
static EMPTY: Mutex<Option<(Store, TempDir)>> = Mutex::new(None);

fn empty_store() -> (Store, TempDir) {
    EMPTY.lock().unwrap().take().unwrap_or_else(|| {
        let folder = tempfile::tempdir().unwrap();
        (Store::options().background_indexing(false).open(&folder).unwrap(), folder)
    })
}

/// An import may refuse its source, but the store stays sound, holds what the report says, and
/// gains nothing from the same source again.
pub fn import_twice(importer: &Importer, source: impl Fn() -> Source, check: impl Fn(&Snapshot)) {
    let (store, folder) = empty_store();
    match importer.run(&store, source()) {
        Ok(report) => {
            assert_eq!(store.stats().unwrap().versions, report.imported);
            assert_eq!(importer.run(&store, source()).unwrap().imported, 0);
        }
        Err(error) => assert!(!matches!(error, Error::DamagedLog { .. }), "{error}"),
    }
    let snapshot = store.snapshot().unwrap();
    for entry in snapshot.feed(Default::default()).unwrap().map(Result::unwrap) {
        let text = snapshot.get_version(&entry.key, entry.info.version).unwrap();
        assert_eq!(text.unwrap_or_default().len() as u64, entry.info.size);
    }
    check(&snapshot);
    if snapshot.commit().get() == 0 {
        *EMPTY.lock().unwrap() = Some((store, folder));
    }
}

pub fn import_bytes(format: Format, input: &[u8]) {
    let importer = Importer::new().format(format).skip_bad(input.len().is_multiple_of(2));
    import_twice(&importer, || Source::reader("input", Cursor::new(input.to_vec())), |_| {});
}
