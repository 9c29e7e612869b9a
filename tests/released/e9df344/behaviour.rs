//! What the library does with the items that are new in this release, and that no command shows.

use std::io::{Cursor, Read, Seek, SeekFrom};
use std::time::{Duration, Instant};

use annals::import::{Importer, Mirror, Order, Shard, Source};
use annals::{
    Bm25Statistics, Cancellation, CommitId, Content, Error, IndexKind, Parents, Period, Purge,
    PutOptions, Query, Ranking, Result, Rows, State, Store, Timestamp, Version,
};

use crate::sandbox::Sandbox;

fn v(number: u64) -> Version {
    Version::new(number).unwrap()
}

fn all<T>(rows: Result<Rows<T>>) -> Vec<T> {
    rows.unwrap().map(Result::unwrap).collect()
}

fn sample(sandbox: &Sandbox) -> Result<Store> {
    let store = Store::options().threads(1).background_indexing(false).open(sandbox.path("s"))?;
    let mut tx = store.begin_within(Duration::ZERO)?;
    for (key, text, time) in [
        ("a", "walrus\n", "2024-01-01"),
        ("a", "walrus\nseal\n", "2024-02-01"),
        ("b", "a walrus\n", "2024-03-01"),
    ] {
        tx.put_with(key, text, &PutOptions::new().time(time.parse()?).meta("day", time))?;
    }
    tx.commit()?;
    Ok(store)
}

#[test]
fn values() -> Result<()> {
    let defaults = (IndexKind::default(), Period::default(), Order::default());
    assert_eq!(defaults, (IndexKind::Hybrid, Period::Month, Order::File));
    for name in ["year", "month", "week", "day"] {
        assert_eq!(name.parse::<Period>()?.as_str(), name);
    }
    let now: Timestamp = "2024-05-04".parse()?;
    assert_eq!(now.parse_relative("3 days ago"), Some("2024-05-01".parse()?));
    assert_eq!(Timestamp::from(std::time::SystemTime::from(now)), now);
    Ok(())
}

#[test]
fn links_and_late_texts() -> Result<()> {
    let sandbox = Sandbox::new();
    let store = sample(&sandbox)?;
    let mut tx = store.begin()?;
    tx.put_with("a", Content::Withheld, &PutOptions::new().parent(None))?;
    tx.commit()?;
    let mut tx = store.begin()?;
    tx.supply_text("a", v(3), "late")?;
    tx.add_parent("a", v(1), v(3))?;
    tx.add_merge("a", v(2), v(3))?;
    tx.clear_head("b")?;
    let cycle = tx.set_parents("a", [(v(3), Parents::new(v(2), []))]);
    assert!(matches!(cycle, Err(Error::Cycle { .. })));
    let again = tx.supply_text("a", v(1), "");
    assert!(matches!(again, Err(Error::NotWithheld { state: State::Present, .. })));
    tx.commit()?;

    let snapshot = store.wait_for_commit(CommitId::new(2), Duration::ZERO)?.unwrap();
    let parents = snapshot.version("a", v(2))?.unwrap().parents();
    assert_eq!((parents.first(), parents.merged()), (Some(v(1)), &[v(3)][..]));
    assert_eq!(snapshot.head("b")?, None);
    let amended = all(snapshot.amendments(CommitId::new(2)));
    assert!(amended.iter().any(|it| it.key == b"a" && it.info.version == v(3)));
    assert!(store.wait_for_commit(CommitId::new(3), Duration::ZERO)?.is_none());
    Ok(())
}

#[test]
fn reading_and_searching() -> Result<()> {
    let sandbox = Sandbox::new();
    let snapshot = sample(&sandbox)?.snapshot()?;
    let mut reader = snapshot.reader("a", v(2))?.unwrap();
    let mut rest = String::new();
    reader.seek(SeekFrom::End(-5)).unwrap();
    reader.read_to_string(&mut rest).unwrap();
    assert_eq!((reader.size(), &*rest), (12, "seal\n"));
    assert_eq!(snapshot.time_span()?, Some("2024-01-01".parse()?..="2024-03-01".parse()?));
    let newest_first = all(snapshot.versions(&Query::any()));
    assert_eq!(newest_first.iter().map(|it| it.info.size).collect::<Vec<_>>(), [9, 12, 7]);
    let diff = snapshot.compare(("a", v(1)), ("b", v(1)))?.unwrap();
    assert_eq!(diff.hunks().collect::<Vec<_>>(), [b"@@ -1 +1 @@\n-walrus\n+a walrus\n"]);
    // If no hunk touches a match, all are kept.
    assert_eq!(diff.touching(&snapshot.search(&Query::literal("seal"))?).hunks().len(), 1);

    let walrus = || Query::literal("walrus");
    for query in [walrus().after_key("a"), walrus().keys_where(|key| key == b"b")] {
        assert_eq!(snapshot.search(&query)?.version_count()?, 1);
    }
    let matches = snapshot.search(&walrus())?;
    let statistics = Bm25Statistics::new(3, 28, vec![3]);
    assert_eq!(matches.top(3, &Ranking::Bm25With(statistics))?, matches.top(3, &Ranking::Bm25)?);
    let years = matches.trend_between(Period::Year, "2023".parse()?..="2025".parse()?)?;
    assert_eq!(years.iter().map(|it| it.documents).collect::<Vec<_>>(), [0, 2, 2]);
    let trace = snapshot.trace(b"a walrus")?.min_length(4).among(&Query::any().key("a"))?;
    assert_eq!(all(trace.spans()).pop(), Some(2..8));
    let old = snapshot.versions_to_purge(&Purge::new().keep(1))?;
    assert_eq!((old.len(), &old[0].ranges[..]), (1, &[v(1).into()][..]));
    Ok(())
}

#[test]
fn cancelling() -> Result<()> {
    let sandbox = Sandbox::new();
    let store = sample(&sandbox)?;
    let snapshot = store.snapshot()?;
    let matches = snapshot.search(&Query::literal("walrus"))?;
    let cancellation = Cancellation::new();
    cancellation.check()?;
    cancellation.clone().cancel();
    assert!(matches!(matches.clone().cancel_on(&cancellation).counts(), Err(Error::Cancelled)));
    assert!(matches!(matches.deadline(Instant::now()).counts(), Err(Error::TimedOut)));
    assert!(matches!(Cancellation::after(Duration::ZERO).check(), Err(Error::TimedOut)));
    assert!(matches!(Cancellation::new().when(|| true).check(), Err(Error::Cancelled)));
    let source = Source::reader("records", &br#"{"key": "c", "text": ""}"#[..]);
    let import = Importer::new().cancel_on(&cancellation).run(&store, source);
    assert!(matches!(import, Err(Error::Cancelled)));
    Ok(())
}

/// Archives were dealt out by these numbers.
#[test]
fn keys_stay_in_their_shards() -> Result<()> {
    let shards = ["a", "b", "c", "home"].map(|key| Shard::of(key, 1000).unwrap().index());
    assert_eq!(shards, [719, 615, 11, 506]);
    let sandbox = Sandbox::new();
    let records: String =
        (0..8).map(|key| format!("{{\"key\": {key}, \"text\": \"\"}}\n")).collect();
    let mut parts = [Vec::new(), Vec::new()];
    let split =
        Importer::new().split(Source::reader("records", Cursor::new(records)), &mut parts)?;
    assert_eq!(split.records.iter().sum::<u64>(), 8);
    for (index, part) in (0..).zip(parts) {
        let shard = Shard::new(index, 2)?;
        let store = Store::open(sandbox.path(index.to_string()))?;
        let source = Source::reader("part", Cursor::new(part));
        let report = Importer::new().shard(shard).run(&store, source)?;
        assert_eq!(report.imported, split.records[index as usize]);
        assert!(all(store.snapshot()?.documents("")).iter().all(|it| shard.holds(&it.key)));
    }
    Ok(())
}

#[test]
fn a_mirror_follows_its_repository() -> Result<()> {
    let sandbox = Sandbox::new();
    sandbox.write("r/a", "walrus");
    for arguments in ["init r", "-C r add a", "-C r commit -m Start"] {
        crate::replay::git(&sandbox, arguments, 1);
    }
    let mirror = Mirror::find(sandbox.path("r"))?.unwrap();
    assert!(mirror.store_path().ends_with("r/.git/annals") && !mirror.is_shallow());
    let store = Store::open(mirror.store_path())?;
    assert!(!mirror.is_current(&store.snapshot()?)?);
    assert_eq!(mirror.update(&store, |_| {})?.imported, 1);
    let snapshot = store.snapshot()?;
    assert!(mirror.is_current(&snapshot)? && mirror.left_out(&snapshot)? == 0);
    Ok(())
}
