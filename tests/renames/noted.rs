//! Renames that only the metadata `renamed_from` tells of.

use annals::{
    BlameOptions, Cancellation, Content, Error, PutOptions, Query, Store, Timestamp, Transaction,
};

use crate::support::*;

fn at(seconds: i64) -> PutOptions {
    PutOptions::new().time(Timestamp::from_seconds(seconds).unwrap())
}

fn rename(transaction: &mut Transaction, old: &str, new: &str, text: &str, seconds: i64) {
    transaction.put_with(new, text, &at(seconds).meta("renamed_from", old)).unwrap();
    transaction.put_with(old, Content::Deleted, &at(seconds)).unwrap();
}

/// `a` becomes `b`, `c` and `a` again. `b` was another document before, and `bb` is never renamed.
fn round_trip() -> (tempfile::TempDir, Store) {
    store_with(|it| {
        it.put_with("a", "one\n", &at(1)).unwrap();
        it.put_with("b", "one\nother word\n", &at(1)).unwrap();
        it.put_with("b", Content::Deleted, &at(2)).unwrap();
        it.put_with("a", "one\nword\n", &at(3)).unwrap();
        it.put_with("bb", "word\n", &at(3)).unwrap();
        rename(it, "a", "b", "one\nword\n", 4);
        rename(it, "b", "c", "one\nword\nword two\n", 5);
        rename(it, "c", "a", "one\nlast\n", 6);
    })
}

#[test]
fn a_rename_is_no_change() {
    scanned_and_indexed(&round_trip().1, |snapshot| {
        let all = "a2 0>1, b1 0>1, b2 1>0, bb1 0>1, c1 1>2, c2 2>0";
        assert_eq!(changes(snapshot, word()), all);
        assert_eq!(changes(snapshot, word().prefix("c")), "c1 1>2, c2 2>0");
        assert_eq!(changes(snapshot, word().key("a")), "a2 0>1, c1 1>2, a4 2>0");
        assert_eq!(changes(snapshot, word().key("a").prefix("a")), "a2 0>1, c1 1>2, a4 2>0");
        let late = Timestamp::from_seconds(5).unwrap();
        assert_eq!(changes(snapshot, word().key("a").since(late)), "c1 1>2, a4 2>0");
        assert_eq!(changes(snapshot, word().key("c")), "a2 0>1, c1 1>2, c2 2>0");
        assert_eq!(changes(snapshot, word().key("missing")), "");
        assert_eq!(changes(snapshot, Query::literal("word").key("a")), "a2 0>1, a3 1>0");
    });
}

#[test]
fn the_metadata_is_found_after_a_backup_and_tells_that_text_is_not_gone() {
    let (folder, store) = round_trip();
    store.backup(folder.path().join("copy")).unwrap();
    let snapshot = Store::open(folder.path().join("copy")).unwrap().snapshot().unwrap();
    assert_eq!(history(&snapshot, "a", followed()), "a1 a2 b3 c1 a4");
    assert_eq!(gone(&snapshot, Query::literal("one")), "");
    assert_eq!(gone(&snapshot, Query::literal("word")), "a b c");
}

#[test]
fn a_history_starts_under_the_oldest_key() {
    scanned_and_indexed(&round_trip().1, |snapshot| {
        assert_eq!(history(snapshot, "a", Query::any()), "a1 a2 a3 a4");
        assert_eq!(history(snapshot, "a", followed()), "a1 a2 b3 c1 a4");
        assert_eq!(history(snapshot, "a", followed().first_parent()), "a1 a2 b3 c1 a4");
        assert_eq!(history(snapshot, "b", followed()), "a1 a2 b3 b4");
        assert_eq!(history(snapshot, "a", followed().meta("renamed_from", "b")), "c1");
        assert_eq!(history(snapshot, "missing", followed()), "");
        assert!(snapshot.history_with("a", &word()).is_err());
    });
}

#[test]
fn a_history_by_first_parents_goes_along_the_line() {
    let (_folder, store) = store_with(|it| {
        it.put("a", "newer").unwrap();
        it.put_with("a", "older", &PutOptions::new().parent(None)).unwrap();
        it.put_with("a", "side", &PutOptions::new().parent(v(2))).unwrap();
        it.add_parent("a", v(1), v(2)).unwrap();
        it.add_merge("a", v(1), v(3)).unwrap();
    });
    let snapshot = store.snapshot().unwrap();
    assert_eq!(history(&snapshot, "a", Query::any()), "a1 a2 a3");
    assert_eq!(history(&snapshot, "a", Query::any().first_parent()), "a2 a1");
}

#[test]
fn blame_names_the_key_of_each_origin() {
    scanned_and_indexed(&round_trip().1, |snapshot| {
        assert_eq!(blame(snapshot, "a", BlameOptions::new()), "a4 a4");
        assert_eq!(blame(snapshot, "a", through_renames()), "a1 a4");
    });
}

#[test]
fn a_branch_from_before_a_round_trip_hides_no_version() {
    let (_folder, store) = store_with(|it| {
        it.put_with("a", "one\n", &at(1)).unwrap();
        rename(it, "a", "b", "one\n", 2);
        rename(it, "b", "a", "one\n", 3);
        it.put_with("a", "one\nword\n", &at(2).parent(v(1))).unwrap();
        it.put_with("a", "one\nword\n", &at(4).merge(v(4))).unwrap();
    });
    scanned_and_indexed(&store, |snapshot| {
        assert_eq!(history(snapshot, "a", followed()), "a1 b1 a3 a4 a5");
        assert_eq!(changes(snapshot, word().key("a")), "a4 0>1");
        assert_eq!(changes(snapshot, word().key("a").first_parent()), "a5 0>1");
        assert_eq!(blame(snapshot, "a", through_renames()), "a1 a4");
        assert_eq!(blame(snapshot, "a", through_renames().first_parent(true)), "a1 a5");
    });
}

#[test]
fn a_rename_needs_both_halves() {
    let (_folder, store) = store_with(|it| {
        it.put_with(b"a\xff", "text", &at(1)).unwrap();
        it.put_with(b"a\xff", Content::Deleted, &at(2).meta("commit", "c1")).unwrap();
        for (key, seconds, commit) in [("whole", 2, "c1"), ("later", 3, "c1"), ("other", 2, "c2")] {
            let options = at(seconds).meta("commit", commit).meta("renamed_from", r"a\xff");
            it.put_with(key, "text", &options).unwrap();
        }
    });
    let snapshot = store.snapshot().unwrap();
    let found = snapshot.renamed_from("whole", v(1)).unwrap().unwrap();
    assert_eq!(
        (&found.old_key[..], found.old_version, found.deletion),
        (&b"a\xff"[..], v(1), v(2))
    );
    for (key, version) in [("later", 1), ("other", 1), ("whole", 2), ("missing", 1)] {
        assert_eq!(snapshot.renamed_from(key, v(version)).unwrap(), None);
    }
}

#[test]
fn a_withheld_version_stands_for_its_parent_under_the_old_key() {
    let (_folder, store) = store_with(|it| {
        it.put_with("a", "word\n", &at(1)).unwrap();
        it.put_with("b", Content::Withheld, &at(2).meta("renamed_from", "a")).unwrap();
        it.put_with("a", Content::Deleted, &at(2)).unwrap();
        it.put_with("b", "word\nmore\n", &at(3)).unwrap();
    });
    scanned_and_indexed(&store, |snapshot| {
        assert_eq!(changes(snapshot, word()), "a1 0>1");
        assert_eq!(blame(snapshot, "b", through_renames()), "a1 b2");
    });
}

#[test]
fn a_loop_of_renames_ends() {
    let (_folder, store) = store_with(|it| {
        it.put_with("a", "word\n", &at(1).meta("renamed_from", "b")).unwrap();
        it.put_with("b", "word\n", &at(1).meta("renamed_from", "a")).unwrap();
        it.put_with("a", Content::Deleted, &at(1)).unwrap();
        it.put_with("b", Content::Deleted, &at(1)).unwrap();
        it.set_head("a", v(1)).unwrap();
    });
    scanned_and_indexed(&store, |snapshot| {
        assert_eq!(history(snapshot, "a", followed().first_parent()), "b1 a1");
        assert_eq!(history(snapshot, "a", followed()), "b1 a1 a2");
        assert_eq!(changes(snapshot, word()), "");
        assert!(["a1", "b1"].contains(&&*blame(snapshot, "a", through_renames())));
    });
}

#[test]
fn a_document_is_followed_through_many_keys() {
    let (_folder, store) = store_with(|it| {
        it.put_with("k0-", "word\n", &at(0)).unwrap();
        for step in 1..=20 {
            let text = if step < 10 { "word\n" } else { "word\nword two\n" };
            rename(it, &format!("k{}-", step - 1), &format!("k{step}-"), text, step);
        }
    });
    scanned_and_indexed(&store, |snapshot| {
        assert_eq!(changes(snapshot, word()), "k0-1 0>1, k10-1 1>2");
        assert_eq!(changes(snapshot, word().key("k20-")), "k0-1 0>1, k10-1 1>2");
        assert_eq!(blame(snapshot, "k20-", through_renames()), "k0-1 k10-1");
    });
}

#[test]
fn following_can_be_cancelled() {
    let (_folder, store) = round_trip();
    let snapshot = store.snapshot().unwrap();
    for query in [word(), word().key("a")] {
        let cancellation = Cancellation::new();
        let mut rows = snapshot.search(&query).unwrap().cancel_on(&cancellation).changes().unwrap();
        assert!(rows.next().unwrap().is_ok());
        cancellation.cancel();
        assert!(matches!(rows.next(), Some(Err(Error::Cancelled))));
    }
}

#[test]
fn a_damaged_segment_changes_no_answer() {
    let (_folder, store) = round_trip();
    store.index_now().unwrap();
    let path = store.path().to_owned();
    drop(store);
    let files = path.read_dir().unwrap().map(|entry| entry.unwrap().path());
    let segments = Vec::from_iter(files.filter(|it| it.extension().is_some_and(|it| it == "seg")));
    let intact = std::fs::read(&segments[0]).unwrap();
    for place in (0..intact.len()).step_by(intact.len() / 4) {
        let mut damaged = intact.clone();
        damaged[place] ^= 1;
        std::fs::write(&segments[0], damaged).unwrap();
        let fresh = || Store::options().read_only(true).open(&path).unwrap().snapshot().unwrap();
        assert_eq!(changes(&fresh(), word().key("a")), "a2 0>1, c1 1>2, a4 2>0");
        assert_eq!(changes(&fresh(), word().prefix("c")), "c1 1>2, c2 2>0");
        assert_eq!(history(&fresh(), "a", followed()), "a1 a2 b3 c1 a4");
        assert_eq!(blame(&fresh(), "a", through_renames()), "a1 a4");
    }
}
