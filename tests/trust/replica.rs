//! A copy that follows a store through its exports stays equal to it.

use std::io::Cursor;

use annals::import::{Importer, Source};
use annals::{CommitId, Content, Purge, PutOptions, Snapshot, Store, Transaction, Version, export};
use fastrand::Rng;
use serde_json::json;

use crate::sandbox::Sandbox;
use crate::steps::{Model, Step};

/// All but the numbers of commits.
fn contents(snapshot: &Snapshot) -> Vec<String> {
    let mut lines = Vec::new();
    for document in snapshot.documents("").unwrap().map(Result::unwrap) {
        lines.push(format!("{document:?}"));
        for it in snapshot.history(&document.key).unwrap().map(Result::unwrap) {
            let text = snapshot.get_version(&document.key, it.version).unwrap();
            lines.push(format!("{:?}", (it.parents(), it.time, it.state, it.meta, text)));
        }
    }
    lines.extend(crate::edits::KEYS.map(|key| format!("{:?}", snapshot.erased_times(key))));
    lines
}

fn exported(store: &Store, after: CommitId) -> Vec<u8> {
    let mut lines = Vec::new();
    export::json_lines(&store.snapshot().unwrap(), after, &mut lines).unwrap();
    lines
}

fn try_import(store: &Store, lines: &[u8]) -> annals::Result<()> {
    if !lines.is_empty() {
        Importer::new().run(store, Source::reader("export", Cursor::new(lines.to_vec())))?;
    }
    Ok(())
}

fn import(store: &Store, lines: &[u8]) {
    try_import(store, lines).unwrap();
}

fn last_commit(store: &Store) -> CommitId {
    store.snapshot().unwrap().commit()
}

fn commit(store: &Store, write: impl FnOnce(&mut Transaction) -> annals::Result<()>) {
    let mut transaction = store.begin().unwrap();
    write(&mut transaction).unwrap();
    transaction.commit().unwrap();
}

#[test]
fn a_missed_export_is_noticed_whatever_it_held() {
    const KEY: &[u8] = b"not UTF-8: \xff";
    let [one, two, three] = [1, 2, 3].map(|number| Version::new(number).unwrap());
    let large = crate::noise(&mut Rng::with_seed(1), 100_000);
    type Change<'a> = &'a dyn Fn(&Store);
    let changes: [(Change, &str); 8] = [
        (&|store| _ = crate::put(store, "new", "text"), "lacks version 1 of \"new\""),
        (&|store| _ = crate::put(store, "new", &large), "lacks version 1 of \"new\""),
        (&|store| commit(store, |it| it.supply_text(KEY, two, "late")), "the text of version 2"),
        (&|store| commit(store, |it| it.add_merge(KEY, three, one)), "the parents of version 3"),
        (&|store| commit(store, |it| it.set_head(KEY, one)), "move of the head"),
        (&|store| commit(store, |it| it.clear_head(KEY)), "move of the head"),
        (
            &|store| _ = store.purge(&Purge::new().key(KEY).versions(one)).unwrap(),
            "purge of version 1",
        ),
        (&|store| _ = store.purge(&Purge::new().key(KEY)).unwrap(), "purge of a whole document"),
    ];
    for (change, lacked) in changes {
        let (folder, source) = crate::new_store();
        commit(&source, |it| {
            it.put(KEY, "first")?;
            it.put_with(KEY, Content::Withheld, &PutOptions::new())?;
            it.put(KEY, "third").map(drop)
        });
        let (_first, from_export) = crate::new_store();
        import(&from_export, &exported(&source, CommitId::new(0)));
        source.backup(folder.path().join("backup")).unwrap();
        let from_backup = crate::by_hand().open(folder.path().join("backup")).unwrap();

        let start = last_commit(&source);
        change(&source);
        let missed = exported(&source, start);
        let middle = last_commit(&source);
        crate::put(&source, "other", "text");
        let next = exported(&source, middle);

        // One catches up by the two exports joined, and one by a new export that overlaps both.
        let joined = [&missed[..], &next].concat();
        for (replica, remedy) in [(from_export, joined), (from_backup, exported(&source, start))] {
            let before = last_commit(&replica);
            let error = try_import(&replica, &next).unwrap_err().to_string();
            assert!(error.contains("has missed an export") && error.contains(lacked), "{error}");
            assert_eq!(last_commit(&replica), before);
            import(&replica, &remedy);
            import(&replica, &next);
            assert_eq!(
                contents(&replica.snapshot().unwrap()),
                contents(&source.snapshot().unwrap())
            );
        }
    }
}

#[test]
fn a_replica_that_misses_random_exports_is_refused_or_ends_up_equal() {
    let mut refusals = 0;
    for seed in 0..8 {
        let ((_first, source), (_second, replica)) = (crate::new_store(), crate::new_store());
        let mut rng = Rng::with_seed(seed);
        let mut model = Model::default();
        let mut imported = CommitId::new(0);
        for round in 0..12 {
            let start = last_commit(&source);
            let step = if round > 0 && rng.bool() { Step::Purge } else { Step::Commit };
            model.apply(&source, step, &mut rng).unwrap();
            let lines = exported(&source, start);
            if lines.is_empty() || rng.u8(..3) == 0 {
                continue;
            }
            if let Err(error) = try_import(&replica, &lines) {
                assert!(
                    imported < start && error.to_string().contains("earlier exports"),
                    "{error}"
                );
                refusals += 1;
                import(&replica, &exported(&source, imported));
            }
            imported = last_commit(&source);
            let expected = contents(&source.snapshot().unwrap());
            assert_eq!(contents(&replica.snapshot().unwrap()), expected, "{seed} {round}");
        }
    }
    assert!(refusals >= 8, "{refusals}");
}

#[test]
fn a_replica_and_its_own_replica_follow_commits_purges_and_heads() {
    for seed in 0..12 {
        let (folder, mut rng, mut model) =
            (tempfile::tempdir().unwrap(), Rng::with_seed(seed), Model::default());
        let open = |name: &str| {
            Store::options().background_indexing(false).open(folder.path().join(name)).unwrap()
        };
        let (stores, mut seen) = (["source", "first", "second"].map(open), [CommitId::new(0); 2]);
        for round in 0..10 {
            for _ in 0..rng.usize(1..4) {
                let step = if round > 0 && rng.u8(..3) == 0 { Step::Purge } else { Step::Commit };
                model.apply(&stores[0], step, &mut rng).unwrap();
            }
            let expected = contents(&stores[0].snapshot().unwrap());
            for (pair, seen) in stores.windows(2).zip(&mut seen) {
                let lines = exported(&pair[0], *seen);
                *seen = pair[0].snapshot().unwrap().commit();
                // Whoever is unsure whether an import went through repeats it.
                for _ in 0..rng.usize(1..3) {
                    import(&pair[1], &lines);
                    assert_eq!(contents(&pair[1].snapshot().unwrap()), expected, "{seed} {round}");
                }
            }
        }
        let fresh = open("fresh");
        import(&fresh, &exported(&stores[0], CommitId::new(0)));
        assert_eq!(contents(&fresh.snapshot().unwrap()), contents(&stores[0].snapshot().unwrap()));
    }
}

const RECORDS: &str = r#"{"key": "diary", "time": "2024-01-01", "text": "hunter2"}
{"key": "notes", "time": "2024-01-02", "text": "a password", "subject": "set hunter2"}
{"key": "notes", "time": "2024-01-03", "text": "it is hunter2"}
{"key": "notes", "time": "2024-01-04", "text": "clean"}"#;

#[test]
fn a_document_that_was_purged_whole_stays_away_after_an_export() {
    let sandbox = Sandbox::with_records(RECORDS);
    sandbox.run("purge s diary --yes").ok();
    let export = sandbox.text("export s");
    assert!(!export.contains("diary") && export.lines().count() == 3);
    sandbox.pipe("import copy -", export).ok();
    sandbox.pipe("import copy -", RECORDS).ok();
    assert_eq!(sandbox.select("keys copy", "key"), json!([["notes"]]));
}

#[test]
fn a_tombstone_spares_another_document_with_the_same_key() {
    let sandbox = Sandbox::with_records(RECORDS);
    sandbox.run("purge s diary --yes").ok();
    sandbox.pipe("put other diary", "mine").ok();
    sandbox.pipe("import other -", sandbox.text("export s")).fails("has other versions here");
    assert_eq!(sandbox.text("get other diary"), "mine");
}

#[test]
fn a_purge_says_where_else_the_secret_is() {
    let sandbox = Sandbox::with_records(RECORDS);
    let listed = sandbox.run("purge s --containing hunter2 --dry-run --json");
    let listed = listed.exits(0, "metadata of 1 more version, where only --with-meta").rows();
    let documents =
        json!([{"key": "diary", "ranges": [[1, 1]]}, {"key": "notes", "ranges": [[2, 2]]}]);
    assert_eq!(listed, [json!({"would_purge": 2, "documents": documents})]);
    sandbox.run("purge s --containing diar --dry-run").exits(0, "stays in keys such as \"diary\"");

    assert_eq!(sandbox.run("purge s --containing hunter2 --with-meta --yes").ok().stderr, "");
    assert!(!sandbox.text("export s").contains("hunter2"));
    assert_eq!(sandbox.text("get s notes"), "clean");
}

#[test]
fn a_checkout_names_what_it_cannot_write() {
    let sandbox = Sandbox::with_records(RECORDS);
    sandbox.run("purge s diary --versions 1 --yes").ok();
    let run =
        sandbox.run("checkout s out --json").exits(0, "purged or withheld, such as \"diary\"");
    assert_eq!(run.rows(), [json!({"written": 1, "left_out": 1})]);
}

#[test]
fn keeping_goes_by_time_and_spares_the_head() {
    let sandbox = Sandbox::with_records(RECORDS);
    sandbox.pipe("put s notes --time 2020-01-01", "the head, with an early time").ok();
    assert_eq!(sandbox.text("purge s --keep 1 -n"), "notes  1..2\nwould purge 2 versions\n");
    assert_eq!(sandbox.text("purge s notes --keep 2 --yes"), "purged 1 version\n");
    assert_eq!(sandbox.text("purge s --keep 0 --yes"), "purged 2 versions\n");
    assert_eq!(sandbox.text("get s diary"), "hunter2");
}
