//! Renames that are links: what they answer, what is refused, and what outlives a copy or a purge.

use annals::{CommitId, Error, Purge, PutOptions, Query, Snapshot, Store};

use crate::support::*;

/// `first-name` becomes `b`, which becomes `c`.
fn twice_renamed() -> (tempfile::TempDir, Store) {
    store_with(|it| {
        it.put("first-name", "one\nword\n").unwrap();
        it.rename("first-name", "b").unwrap();
        it.put("b", "one\nword\ntwo\n").unwrap();
        it.rename("b", "c").unwrap();
        assert_eq!(history(it, "c", followed()), "first-name1 b1 b2 c1");
    })
}

fn check_twice_renamed(snapshot: &Snapshot) {
    assert_eq!(changes(snapshot, word()), "first-name1 0>1");
    assert_eq!(history(snapshot, "c", followed()), "first-name1 b1 b2 c1");
    assert_eq!(blame(snapshot, "c", through_renames()), "first-name1 first-name1 b2");
    assert_eq!(gone(snapshot, Query::literal("word")), "");
}

#[test]
fn a_rename_is_followed_without_any_metadata() {
    let (folder, store) = twice_renamed();
    scanned_and_indexed(&store, check_twice_renamed);
    let snapshot = store.snapshot().unwrap();
    assert!(snapshot.feed(CommitId::default()).unwrap().all(|it| it.unwrap().info.meta.is_empty()));
    assert_eq!(snapshot.get("b").unwrap(), None);

    store.backup(folder.path().join("copy")).unwrap();
    let copy = Store::open(folder.path().join("copy")).unwrap();
    check_twice_renamed(&copy.snapshot().unwrap());
    assert!(copy.verify().unwrap().damage.is_empty());
}

#[test]
fn both_rows_of_a_rename_name_the_other_key() {
    let (_folder, store) = twice_renamed();
    let snapshot = store.snapshot().unwrap();
    let rows = snapshot.search(&Query::literal("two")).unwrap().changes().unwrap();
    let rows = rows.map(Result::unwrap).map(|it| (it.key, it.renamed_from, it.renamed_to));
    let (b, c) = (b"b".to_vec(), b"c".to_vec());
    let expected =
        [(b.clone(), None, None), (b.clone(), None, Some(c.clone())), (c, Some(b), None)];
    assert_eq!(Vec::from_iter(rows), expected);
}

#[cfg(feature = "diff")]
#[test]
fn a_renamed_version_is_compared_with_the_one_under_the_old_key() {
    let (_folder, store) = twice_renamed();
    let diff = store.snapshot().unwrap().compare_with_parent("c", v(1)).unwrap().unwrap();
    assert_eq!(diff.git(), b"diff --git a/b b/c\nrename from b\nrename to c\n");
}

#[test]
fn text_is_gone_only_once_it_has_left_the_renamed_document() {
    let (_folder, store) = twice_renamed();
    let gone_after = |key: &str, text: &str| {
        let mut transaction = store.begin().unwrap();
        transaction.put(key, text).unwrap();
        transaction.commit().unwrap();
        gone(&store.snapshot().unwrap(), Query::literal("word"))
    };
    assert_eq!(gone_after("b", "another document"), "");
    assert_eq!(gone(&store.snapshot().unwrap(), Query::literal("word").key("first-name")), "");
    assert_eq!(gone_after("b", "with a word of its own"), "");
    assert_eq!(gone_after("b", "without it"), "b");
    assert_eq!(gone_after("c", "one\n"), "b c first-name");
}

#[test]
fn a_rename_that_cannot_be_is_refused_and_changes_nothing() {
    let (_folder, store) = twice_renamed();
    let mut transaction = store.begin().unwrap();
    assert!(matches!(transaction.rename("missing", "d"), Err(Error::NoSuchDocument { .. })));
    for (old, new, reason) in [("b", "d", "has no text"), ("c", "c", "delete it first")] {
        let error = transaction.rename(old, new).unwrap_err().to_string();
        assert!(error.contains(reason), "{error}");
    }
    assert!(transaction.rename("c", "").is_err());
    let stale = PutOptions::new().expect_head(v(2));
    assert!(matches!(transaction.rename_with("c", "d", &stale), Err(Error::Conflict { .. })));
    assert_eq!(transaction.commit().unwrap(), CommitId::new(1));
}

#[test]
fn a_purged_version_keeps_its_links_and_a_purged_key_leaves_no_trace() {
    let (_folder, store) = twice_renamed();
    store.purge(&Purge::new().key("b").versions(v(1))).unwrap();
    check_twice_renamed(&store.snapshot().unwrap());

    let has_trace = || {
        let mut files = store.path().read_dir().unwrap().map(|it| it.unwrap().path());
        files.any(|it| std::fs::read(it).unwrap().windows(10).any(|it| it == b"first-name"))
    };
    assert!(has_trace());
    store.purge(&Purge::new().key("first-name")).unwrap();
    assert!(!has_trace());
    assert!(store.verify().unwrap().damage.is_empty());
    assert_eq!(history(&store.snapshot().unwrap(), "c", followed()), "b1 b2 c1");

    store.purge(&Purge::new().key("c")).unwrap();
    assert!(store.verify().unwrap().damage.is_empty());
    assert_eq!(gone(&store.snapshot().unwrap(), Query::literal("word")), "b");
}
