//! What the fuzz targets share.

use std::io::Cursor;

use annals::import::{Format, Importer, Source};
use annals::{Error, Store};
use tempfile::TempDir;

/// A new store that is indexed only on request, in a folder that goes with it.
pub fn new_store() -> (TempDir, Store) {
    let folder = tempfile::tempdir().unwrap();
    let store = Store::options().background_indexing(false).open(folder.path()).unwrap();
    (folder, store)
}

/// An import may refuse its source, but the store stays sound, holds what the report says, and
/// gains nothing from the same source again.
pub fn import_twice(importer: &Importer, source: impl Fn() -> Source) -> (TempDir, Store) {
    let (folder, store) = new_store();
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
    (folder, store)
}

pub fn import_bytes(format: Format, input: &[u8]) {
    let importer = Importer::new().format(format).skip_bad(input.len().is_multiple_of(2));
    import_twice(&importer, || Source::reader("input", Cursor::new(input.to_vec())));
}
