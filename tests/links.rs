//! Merged parents, late links and late texts: what is refused, and what outlives a purge or a backup.

use annals::{
    CommitId, Content, Error, Parents, Purge, PutOptions, Query, Snapshot, State, Store, Version,
};

fn v(number: u64) -> Version {
    Version::new(number).unwrap()
}

/// A store whose document `a` has these versions, each the parent of the next.
fn with_versions(contents: &[Content]) -> (tempfile::TempDir, Store) {
    let folder = tempfile::tempdir().unwrap();
    let store = Store::options().background_indexing(false).open(folder.path().join("s")).unwrap();
    let mut transaction = store.begin().unwrap();
    for (index, &content) in contents.iter().enumerate() {
        let options = PutOptions::new().meta("note", format!("note-of-{}", index + 1));
        transaction.put_with("a", content, &options).unwrap();
    }
    transaction.commit().unwrap();
    (folder, store)
}

fn links(snapshot: &Snapshot) -> Vec<Parents> {
    snapshot.history("a").unwrap().map(|info| info.unwrap().parents()).collect()
}

fn changes(snapshot: &Snapshot, pattern: &str) -> Vec<(u64, u64, u64)> {
    let rows = snapshot.search(&Query::literal(pattern)).unwrap().changes().unwrap();
    rows.map(Result::unwrap).map(|row| (row.version.get(), row.before, row.after)).collect()
}

#[test]
fn a_link_that_cannot_be_is_refused_and_changes_nothing() {
    let (_folder, store) = with_versions(&["1".into(), "2".into(), "3".into()]);
    let mut transaction = store.begin().unwrap();
    let before = links(&transaction);

    assert!(matches!(transaction.add_parent("a", v(1), v(3)), Err(Error::Cycle { .. })));
    assert!(matches!(transaction.add_merge("a", v(2), v(3)), Err(Error::Cycle { .. })));
    let own = transaction.add_merge("a", v(2), v(2)).unwrap_err().to_string();
    assert_eq!(own, "that link would make version 2 of \"a\" its own ancestor");
    // The first of the two would be fine alone.
    let both = [(v(3), Parents::new(v(1), [])), (v(1), Parents::new(None, [v(3)]))];
    assert!(matches!(transaction.set_parents("a", both), Err(Error::Cycle { .. })));

    let second = transaction.add_parent("a", v(3), v(1)).unwrap_err().to_string();
    assert!(second.contains("has the parent 2 already"), "{second}");

    let is_missing =
        |outcome| matches!(outcome, Err(Error::NoSuchVersion { version, .. }) if version == v(4));
    assert!(is_missing(transaction.add_parent("a", v(1), v(4))));
    assert!(is_missing(transaction.add_merge("a", v(4), v(1))));
    assert!(is_missing(transaction.put_with("a", "4", &PutOptions::new().merge(v(4))).map(drop)));
    assert!(matches!(transaction.add_merge("b", v(2), v(1)), Err(Error::NoSuchDocument { .. })));
    assert!(matches!(transaction.set_parents("b", []), Err(Error::NoSuchDocument { .. })));
    assert!(matches!(transaction.clear_head("b"), Err(Error::NoSuchDocument { .. })));

    assert_eq!(links(&transaction), before);
    assert_eq!(transaction.commit().unwrap(), CommitId::new(1));
}

#[test]
fn only_a_withheld_version_takes_a_text_and_only_once() {
    let contents =
        ["1".into(), Content::Deleted, Content::Purged, Content::Withheld, Content::Withheld];
    let (_folder, store) = with_versions(&contents);
    store.purge(&Purge::new().key("a").versions(v(5))).unwrap();
    let mut transaction = store.begin().unwrap();
    transaction.supply_text("a", v(4), "late").unwrap();
    let states = [State::Present, State::Deleted, State::Purged, State::Present, State::Purged];
    for (number, expected) in (1..).zip(states) {
        let refused = transaction.supply_text("a", v(number), "other");
        assert!(matches!(refused, Err(Error::NotWithheld { state, .. }) if state == expected));
    }
    assert!(matches!(transaction.supply_text("a", v(6), ""), Err(Error::NoSuchVersion { .. })));
    assert!(matches!(transaction.supply_text("b", v(1), ""), Err(Error::NoSuchDocument { .. })));
    assert_eq!(transaction.get_version("a", v(4)).unwrap().unwrap(), b"late");
}

#[test]
fn a_history_can_be_turned_around_in_one_call() {
    let (_folder, store) = with_versions(&["new word".into(), "word".into(), "old".into()]);
    let mut transaction = store.begin().unwrap();
    let reversed = [(1, Some(v(2))), (2, Some(v(3))), (3, None)];
    transaction
        .set_parents("a", reversed.map(|(n, parent)| (v(n), Parents::new(parent, []))))
        .unwrap();
    transaction.set_head("a", v(1)).unwrap();
    assert_eq!(changes(&transaction, "word"), [(2, 0, 1)]);
    let matches = transaction.search(&Query::literal("word")).unwrap();
    let ends = [matches.first(), matches.last()].map(|rows| rows.unwrap().next().unwrap().unwrap());
    assert_eq!(ends.map(|row| row.ranges[0].first), [v(2), v(1)]);
}

#[test]
fn links_and_late_texts_outlive_a_backup_and_a_purge_erases_both_records() {
    let (folder, store) = with_versions(&["one".into(), Content::Withheld, Content::Withheld]);
    store.index_now().unwrap();
    let mut transaction = store.begin().unwrap();
    transaction.supply_text("a", v(2), "one hunter2").unwrap();
    transaction.supply_text("a", v(3), "one two").unwrap();
    let side = transaction.put_with("a", "two", &PutOptions::new().parent(v(1))).unwrap();
    transaction.add_merge("a", v(3), side).unwrap();
    transaction.commit().unwrap();
    let before = links(&store.snapshot().unwrap());

    let check = |store: &Store, secrets: &[(u64, u64, u64)]| {
        let found = store.verify().unwrap();
        assert_eq!((found.versions, found.damage.len()), (4, 0));
        let snapshot = store.snapshot().unwrap();
        assert_eq!(links(&snapshot), before);
        assert_eq!(changes(&snapshot, "two"), [(4, 0, 1)]);
        assert_eq!(changes(&snapshot, "hunter2"), secrets);
        assert_eq!(snapshot.version("a", v(3)).unwrap().unwrap().commit, CommitId::new(1));
        assert_eq!(snapshot.feed(CommitId::default()).unwrap().count(), 4);
        assert_eq!(snapshot.amendments(CommitId::new(1)).unwrap().count(), 2);
    };
    store.backup(folder.path().join("copy")).unwrap();
    check(&Store::open(folder.path().join("copy")).unwrap(), &[(2, 0, 1)]);

    let traces = |text: &str| {
        let files =
            store.path().read_dir().unwrap().map(|it| std::fs::read(it.unwrap().path()).unwrap());
        files.filter(|bytes| bytes.windows(text.len()).any(|it| it == text.as_bytes())).count()
    };
    assert!(traces("hunter2") > 0 && traces("note-of-2") > 0);
    assert_eq!(store.purge(&Purge::new().containing(Query::literal("hunter2"))).unwrap(), 1);
    assert_eq!((traces("hunter2"), traces("note-of-2")), (0, 0));
    check(&store, &[]);
    store.compact().unwrap();
    check(&store, &[]);

    assert_eq!(store.purge(&Purge::new().key("a")).unwrap(), 4);
    let mut transaction = store.begin().unwrap();
    assert_eq!(transaction.put("a", "anew").unwrap(), v(5));
    assert_eq!(links(&transaction), vec![Parents::default(); 5]);
}
