//! Stores that released formats wrote must go on opening. `tests/stores` has one for each format.
//!
//! For a new format or layout, copy the store that this test leaves in `target/tmp/current-format`.

use std::fs;
use std::path::Path;

use annals::{
    CommitId, Content, Purge, PutOptions, Query, Snapshot, State, Store, Timestamp, Version,
};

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

/// Its edits lie far apart, and bring a few bytes or enough to compress.
fn table(edits: usize) -> String {
    let note = |row| if row % 700 == 1 { "edited ".repeat(edits * edits) } else { String::new() };
    (0..1500).map(|row| format!("{row},{},{}\n", row * row, note(row))).collect()
}

/// What format 2 adds: links, a late text and sparse deltas, over a segment with patches.
fn write_links(folder: &Path) {
    let store = Store::options().background_indexing(false).open(folder).unwrap();
    let mut transaction = store.begin().unwrap();
    transaction.put_with("linked", Content::Withheld, &PutOptions::new()).unwrap();
    transaction.put_with("linked", &page(3), &PutOptions::new().parent(None)).unwrap();
    transaction.commit().unwrap();
    store.index_now().unwrap();
    let mut transaction = store.begin().unwrap();
    transaction.add_parent("linked", version(1), version(2)).unwrap();
    transaction.supply_text("linked", version(1), "came late").unwrap();
    let merge = PutOptions::new().merge(version(2));
    transaction.put_with("linked", &(page(3) + "merged"), &merge).unwrap();
    for edits in [0, 1, 4] {
        transaction.put("table", table(edits)).unwrap();
    }
    transaction.commit().unwrap();
    store.index_now().unwrap();
    assert!(store.reclaim_space().unwrap());
}

fn check_links(snapshot: &Snapshot) {
    let parents =
        snapshot.history("linked").unwrap().map(Result::unwrap).map(|it| (it.parent, it.merges));
    let expected =
        [(Some(version(2)), vec![]), (None, vec![]), (Some(version(1)), vec![version(2)])];
    assert_eq!(parents.collect::<Vec<_>>(), expected);
    assert_eq!(snapshot.get_version("linked", version(1)).unwrap().unwrap(), b"came late");
    for (number, edits) in (1..).zip([0, 1, 4]) {
        let text = snapshot.get_version("table", version(number)).unwrap();
        assert_eq!(text.unwrap(), table(edits).as_bytes());
    }
    let query = Query::literal("came late").or(Query::literal("0\nmerged"));
    assert_eq!(snapshot.search(&query).unwrap().counts().unwrap().versions, 2);
}

/// What format 3 adds: a rename that only its metadata tells of, and one with a link.
fn write_renames(folder: &Path) {
    let store = Store::options().background_indexing(false).open(folder).unwrap();
    let at = PutOptions::new().time(Timestamp::from_seconds(60).unwrap());
    let mut transaction = store.begin().unwrap();
    transaction.put_with("first name", "moving", &at).unwrap();
    transaction
        .put_with("second name", "moving", &at.clone().meta("renamed_from", "first name"))
        .unwrap();
    transaction.delete_with("first name", &at).unwrap();
    transaction.rename_with("second name", "third name", &at).unwrap();
    transaction.commit().unwrap();
    store.index_now().unwrap();
    assert!(store.reclaim_space().unwrap());
}

fn check_renames(snapshot: &Snapshot) {
    let history = snapshot.history_with("third name", &Query::any().follow_renames()).unwrap();
    let keys = history.map(|entry| String::from_utf8(entry.unwrap().key).unwrap());
    assert_eq!(keys.collect::<Vec<_>>(), ["first name", "second name", "third name"]);
}

fn check_reads(store: &Store, format: u32) {
    let snapshot = store.snapshot().unwrap();
    assert_eq!(
        (snapshot.commit().get(), snapshot.feed(CommitId::new(0)).unwrap().count()),
        [(3, 47), (5, 53), (6, 58)][format as usize - 1]
    );
    if format > 1 {
        check_links(&snapshot);
    }
    if format > 2 {
        check_renames(&snapshot);
    }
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

fn check(folder: &Path, format: u32, outdated: u64) {
    let options = Store::options().create(false).background_indexing(false);
    let (before, reader) =
        (fs::read(folder.join("log")), options.clone().read_only(true).open(folder));
    let (reader, backup) = (reader.unwrap(), tempfile::tempdir().unwrap());
    check_reads(&reader, format);
    reader.backup(&backup).unwrap();
    check_reads(&options.open(&backup).unwrap(), format);
    assert!(fs::read(folder.join("log")).unwrap() == before.unwrap());

    let store = options.open(folder).unwrap();
    check_reads(&store, format);
    let stats = store.stats().unwrap();
    // Segments of the current layout are in use as they are, and the others are built anew.
    assert_eq!(stats.unindexed_versions, outdated);
    store.index_now().unwrap();
    assert_eq!(store.stats().unwrap().unindexed_versions, 0);
    check_reads(&store, format);
    check_reads(&reader, format);
    let mut transaction = store.begin().unwrap();
    assert_eq!(transaction.put("page", page(41)).unwrap(), version(42));
    transaction.commit().unwrap();
    store.compact().unwrap();
    assert_eq!(store.snapshot().unwrap().get("page").unwrap().unwrap(), page(41).as_bytes());
}

/// Opening for writing changes the files, so the tests work on copies.
fn copy_of(original: &Path) -> tempfile::TempDir {
    let copy = tempfile::tempdir().unwrap();
    for entry in fs::read_dir(original).unwrap().map(Result::unwrap) {
        fs::write(copy.path().join(entry.file_name()), fs::read(entry.path()).unwrap()).unwrap();
    }
    copy
}

/// So many versions have `outdated` segments.
fn check_copy_of(original: &Path, format: u32, outdated: u64) {
    check(copy_of(original).path(), format, outdated);
}

#[test]
fn a_store_of_format_1_opens_whole() {
    check_copy_of(&Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/stores/format-1"), 1, 47);
}

#[test]
fn a_store_of_format_2_opens_whole() {
    check_copy_of(&Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/stores/format-2"), 2, 53);
}

#[test]
fn a_store_of_format_2_opens_whole_with_segments_of_layout_3() {
    let stores = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/stores");
    check_copy_of(&stores.join("format-2-layout-3"), 2, 0);
}

/// The release e9df344 imported this repository, so only metadata tells of its rename.
#[test]
fn the_renames_of_format_2_are_followed_before_and_after_the_upgrade() {
    let stores = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/stores");
    let copy = copy_of(&stores.join("e9df344/repository"));
    for read_only in [true, false, true] {
        let store = Store::options().read_only(read_only).open(&copy).unwrap();
        let snapshot = store.snapshot().unwrap();
        let feed = snapshot.feed(CommitId::default()).unwrap().map(Result::unwrap);
        let noted: Vec<_> = feed.filter(|it| it.info.meta.contains_key("renamed_from")).collect();
        assert!(!noted.is_empty());
        for entry in noted {
            let rename = snapshot.renamed_from(&entry.key, entry.info.version).unwrap().unwrap();
            assert_eq!(rename.old_key, entry.info.meta["renamed_from"].as_bytes());
        }
        assert_eq!(snapshot.amendments(snapshot.commit()).unwrap().count(), 0);
        assert!(store.verify().unwrap().damage.is_empty());
    }
}

/// This fails if the layout of segments changes and its number does not.
#[test]
fn segments_of_the_current_layout_are_used_as_they_are() {
    let stores = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/stores");
    check_copy_of(&stores.join("format-3"), 3, 0);
}

#[test]
fn a_store_of_the_release_e9df344_opens_whole() {
    let stores = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/stores");
    check_copy_of(&stores.join("e9df344/library"), 2, 0);
}

#[test]
fn a_store_of_the_current_format_opens_whole() {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("current-format");
    let _ = fs::remove_dir_all(&folder);
    write(&folder);
    write_links(&folder);
    write_renames(&folder);
    check_copy_of(&folder, 3, 0);
}
