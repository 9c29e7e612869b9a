//! What the feature `serde` writes. Rows may gain fields.

use annals::{CommitId, Period, PutOptions, Query, Ranking, Result, Rows, Store, Version};
use serde::Serialize;
use serde_json::{Value, json};

use crate::json::keeps_fields;

#[track_caller]
fn check(row: impl Serialize, released: Value) {
    let now = serde_json::to_value(row).unwrap();
    assert!(keeps_fields(&now, &released), "{now} is not {released}");
}

fn first<T>(rows: Result<Rows<T>>) -> T {
    rows.unwrap().next().unwrap().unwrap()
}

#[test]
fn rows_keep_their_fields() -> Result<()> {
    let folder = tempfile::tempdir().unwrap();
    let store = Store::options().background_indexing(false).open(&folder)?;
    let time = "2024-01-01T00:00:00Z";
    let mut tx = store.begin()?;
    tx.put_with(
        "a",
        "one\nwalrus\ntwo\n",
        &PutOptions::new().time(time.parse()?).meta("by", "ann"),
    )?;
    tx.put_with(b"\xff", "", &PutOptions::new().time(time.parse()?))?;
    tx.commit()?;
    store.index_now()?;
    let snapshot = store.snapshot()?;

    let info = json!({
        "version": 1, "parent": null, "merges": [], "commit": 1, "time": time, "size": 15,
        "state": "present", "meta": {"by": "ann"},
    });
    check(first(snapshot.feed(CommitId::new(0))), json!({"key": "a", "info": info}));
    check(snapshot.document("a")?, json!({"key": "a", "versions": 1, "head": 1}));
    check(snapshot.document(b"\xff")?, json!({"key": [255]}));
    let blame = snapshot.blame("a", Version::FIRST)?.unwrap();
    check(&blame[0], json!({"number": 1, "line": "one", "since": 1}));
    let idle = json!({"waiting": 0, "total": 0, "read": 0, "indexed": 0, "merging": 0});
    check(store.indexing_progress()?, idle);

    let matches = snapshot.search(&Query::literal("walrus"))?;
    let document = json!({"key": "a", "ranges": [[1, 1]]});
    check(first(matches.documents()), document.clone());
    check(first(matches.frequencies()), json!({"key": "a", "runs": [[[1, 1], 1]]}));
    check(first(matches.subtrees()), json!({"key": "a", "roots": [1]}));
    check(matches.counts()?, json!({"occurrences": 1, "versions": 1, "documents": 1}));
    let change = json!({"key": "a", "version": 1, "time": time, "before": 0, "after": 1});
    check(first(matches.changes()), change);
    check(first(matches.occurrences()), json!({"key": "a", "version": 1, "offset": 4}));
    check(first(matches.lines()), json!({"key": "a", "line": "walrus", "ranges": [[1, 1]]}));
    let line = json!({
        "key": "a", "line": "walrus", "ranges": [[1, 1]], "version": 1, "number": 2,
        "before": ["one"], "after": ["two"],
    });
    check(first(matches.lines_in_context(1, 1)), line);
    let snippet = json!({
        "key": "a", "version": 1, "offset": 4, "text": "walrus",
        "highlights": [{"start": 0, "end": 6}],
    });
    check(first(matches.snippets(6)), snippet);
    let best = json!([{"key": "a", "version": 1, "count": 1, "score": 1.0}]);
    check(matches.top(1, &Ranking::Count)?, best);
    check(matches.bm25_statistics()?, json!({"versions": 2, "text_bytes": 15, "holders": [1]}));
    check(matches.trend(Period::Year)?, json!([{"time": time, "documents": 1, "occurrences": 1}]));
    let stretch = json!({
        "start": 1, "end": 7, "versions": 1, "documents": 1,
        "first": {"key": "a", "version": 1, "time": time}, "sources": [document],
    });
    check(first(snapshot.trace(b"-walrus-")?.min_length(4).with_sources().stretches()), stretch);
    Ok(())
}
