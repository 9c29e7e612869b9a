//! Input at a limit is taken, and one byte more is refused. `tests/import` has the importers' limits.

use annals::{Error, PutOptions, Query, limits};

use crate::new_store;

#[test]
fn each_limit_is_exact_and_a_refusal_spoils_nothing() {
    let (_folder, store) = new_store();
    let mut transaction = store.begin().unwrap();
    let with_meta = |bytes: usize| PutOptions::new().meta("n", "v".repeat(bytes - 1));
    let (key, pattern) = ("k".repeat(limits::KEY), "ab".repeat(limits::PATTERN / 2));
    transaction.put_with(&key, &pattern, &with_meta(limits::METADATA)).unwrap();
    let pending = transaction.pending_bytes();

    // Its pages are never touched, so it takes no memory unless the store reads it.
    let huge = vec![0; limits::VERSION + 1];
    for (refused, message) in [
        (transaction.put(format!("{key}k"), "").map(drop), "4 KiB"),
        (transaction.put_with("k", "", &with_meta(limits::METADATA + 1)).map(drop), "64 KiB"),
        (transaction.put("k", &huge).map(drop), "256 MiB"),
        (transaction.set_note("note", &huge), "256 MiB"),
        (transaction.search(&Query::literal(format!("{pattern}a"))).map(drop), "64 KiB"),
        (transaction.search(&Query::regex(format!("{pattern}a"))).map(drop), "64 KiB"),
    ] {
        let error = refused.unwrap_err();
        assert!(matches!(error, Error::TooLarge { .. }) && error.to_string().contains(message));
    }
    assert_eq!(transaction.pending_bytes(), pending);
    transaction.commit().unwrap();

    store.compact().unwrap();
    let counts = store.snapshot().unwrap().search(&Query::literal(&pattern)).unwrap().counts();
    assert_eq!((counts.unwrap().occurrences, store.stats().unwrap().versions), (1, 1));
}
