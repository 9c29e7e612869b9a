//! Stores that released formats wrote must go on opening. `tests/stores` has one for each format.
//!
//! For a new format, copy the store that this test leaves in `target/tmp/current-format`.

use std::fs;
use std::path::Path;

use annals::{CommitId, Content, Purge, PutOptions, Query, State, Store, Timestamp, Version};

fn version(number: u64) -> Version {
    Version::new(number).unwrap()
}

/// Long enough for zstd, a sketch and several levels of blocks.
fn page(revision: u64) -> String {
    let changed_in = |line| if line <= revision { line } else { 0 };
    (1..=40)
        .map(|line| format!("line {line} was last changed in revision {}\n", changed_in(line)))
        .collect()
}

/// Every kind of record and directory entry, with the last commit not indexed.
fn write(folder: &Path) {
    let store = Store::options().background_indexing(false).open(folder).unwrap();
    let at =
        |seconds: u64| PutOptions::new().time(Timestamp::from_seconds(seconds as i64).unwrap());
    let mut transaction = store.begin().unwrap();
    for revision in 1..=40 {
        transaction
            .put_with("page", &page(revision), &at(revision).meta("author", "someone"))
            .unwrap();
    }
    transaction.put_with("copy", &page(40), &at(41)).unwrap();
    transaction.put_with("erased", "a secret", &at(42)).unwrap();
    transaction.put_with(b"\xff", &(0..=255).collect::<Vec<u8>>(), &at(43)).unwrap();
    transaction.set_note("bookmark", "here").unwrap();
    transaction.commit().unwrap();
    store.purge(&Purge::new().key("erased")).unwrap();
    store.index_now().unwrap();

    let mut transaction = store.begin().unwrap();
    transaction.put_with("page", "a side branch", &at(7).parent(version(2))).unwrap();
    for content in [Content::Withheld, Content::Purged, Content::Text(b""), Content::Deleted] {
        transaction.put_with("copy", content, &at(50)).unwrap();
    }
    transaction.set_head("page", version(39)).unwrap();
    transaction.commit().unwrap();
    assert!(store.reclaim_space().unwrap());
}

fn check_reads(store: &Store) {
    let snapshot = store.snapshot().unwrap();
    assert_eq!(
        (snapshot.commit().get(), snapshot.feed(CommitId::new(0)).unwrap().count()),
        (3, 47)
    );
    for revision in 1..=40 {
        assert_eq!(
            snapshot.get_version("page", version(revision)).unwrap().unwrap(),
            page(revision).as_bytes()
        );
        let info = snapshot.version("page", version(revision)).unwrap().unwrap();
        assert_eq!(
            (info.time.as_micros(), &*info.meta["author"]),
            (revision as i64 * 1_000_000, "someone")
        );
    }
    assert_eq!(snapshot.get("page").unwrap().unwrap(), page(39).as_bytes());
    assert_eq!(snapshot.version("page", version(41)).unwrap().unwrap().parent, Some(version(2)));
    assert!(snapshot.get(b"\xff").unwrap().unwrap().into_iter().eq(0..=255));
    let states: Vec<State> =
        snapshot.history("copy").unwrap().map(|info| info.unwrap().state).collect();
    assert_eq!(
        states,
        [State::Present, State::Withheld, State::Purged, State::Present, State::Deleted]
    );
    assert_eq!(snapshot.note("bookmark").unwrap().unwrap(), b"here");
    assert_eq!(snapshot.erased_times("erased").unwrap(), [Timestamp::from_seconds(42).unwrap()]);
    let counts = snapshot.search(&Query::literal("revision 38\n")).unwrap().counts().unwrap();
    assert_eq!((counts.occurrences, counts.versions, counts.documents), (4, 4, 2));
    assert!(store.verify().unwrap().damage.is_empty());
}

/// `index` is how many segments are in use as they are, and how many versions are not in them.
fn check(folder: &Path, index: (u64, u64)) {
    let options = Store::options().create(false).background_indexing(false);
    let (before, reader) =
        (fs::read(folder.join("log")), options.clone().read_only(true).open(folder));
    let (reader, backup) = (reader.unwrap(), tempfile::tempdir().unwrap());
    check_reads(&reader);
    reader.backup(&backup).unwrap();
    check_reads(&options.open(&backup).unwrap());
    assert!(fs::read(folder.join("log")).unwrap() == before.unwrap());

    let store = options.open(folder).unwrap();
    check_reads(&store);
    let stats = store.stats().unwrap();
    assert_eq!((stats.segments, stats.unindexed_versions), index);
    store.index_now().unwrap();
    assert_eq!(store.stats().unwrap().unindexed_versions, 0);
    check_reads(&store);
    check_reads(&reader);
    let mut transaction = store.begin().unwrap();
    assert_eq!(transaction.put("page", page(41)).unwrap(), version(42));
    transaction.commit().unwrap();
    store.compact().unwrap();
    assert_eq!(store.snapshot().unwrap().get("page").unwrap().unwrap(), page(41).as_bytes());
}

/// Checks a copy, as opening for writing changes the files.
fn check_copy_of(original: &Path, index: (u64, u64)) {
    let copy = tempfile::tempdir().unwrap();
    for entry in fs::read_dir(original).unwrap().map(Result::unwrap) {
        fs::write(copy.path().join(entry.file_name()), fs::read(entry.path()).unwrap()).unwrap();
    }
    check(copy.path(), index);
}

/// Its segment is outdated, so its versions are scanned until a writer has indexed them again.
#[test]
fn a_store_of_format_1_opens_whole() {
    check_copy_of(&Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/stores/format-1"), (0, 47));
}

#[test]
fn a_store_of_the_current_format_opens_whole() {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("current-format");
    let _ = fs::remove_dir_all(&folder);
    write(&folder);
    check_copy_of(&folder, (1, 5));
}
