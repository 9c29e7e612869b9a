//! What an application needs around its queries: cancelling, paging, waiting, progress and streams.

use std::io::{Read, Seek, SeekFrom};
use std::sync::mpsc;
use std::thread;
use std::time::{Duration, Instant, SystemTime};

use annals::{Cancellation, CommitId, Error, IndexKind, Query, Store, Timestamp, Version};

fn pages(kind: IndexKind) -> (tempfile::TempDir, Store) {
    let folder = tempfile::tempdir().unwrap();
    let store = Store::options().background_indexing(false).index(kind).open(&folder).unwrap();
    let mut transaction = store.begin().unwrap();
    for page in 0..10 {
        let lines = (0..30).map(|line| format!("line {line} of page {page}, with a café\n"));
        transaction.put(format!("page-{page}"), String::from_iter(lines)).unwrap();
    }
    transaction.commit().unwrap();
    (folder, store)
}

#[test]
fn a_cancelled_query_ends_with_an_error_and_harms_no_segment() {
    for &kind in IndexKind::ALL {
        let (_folder, store) = pages(kind);
        store.index_now().unwrap();
        let snapshot = store.snapshot().unwrap();
        let cancellation = Cancellation::new();
        let matches = snapshot.search(&Query::literal("of page")).unwrap();
        let mut rows = matches.clone().cancel_on(&cancellation).occurrences().unwrap();
        assert!(rows.next().unwrap().is_ok());
        cancellation.cancel();
        assert!(matches!(rows.collect::<Vec<_>>()[..], [Err(Error::Cancelled)]));
        assert!(matches!(matches.clone().deadline(Instant::now()).counts(), Err(Error::TimedOut)));
        let trace = snapshot.trace(b"some text").unwrap().cancel_on(&cancellation);
        assert!(matches!(trace.stretches(), Err(Error::Cancelled)));

        // A filter runs in the middle of a query, so the index meets this one in the next document.
        let cancellation = Cancellation::new();
        let trigger = cancellation.clone();
        let query = Query::regex(r"\d, w").keys_where(move |_| {
            trigger.cancel();
            true
        });
        let mut rows = snapshot.search(&query).unwrap().cancel_on(&cancellation).lines().unwrap();
        assert!(matches!(rows.next(), Some(Err(Error::Cancelled))));
        assert_eq!(
            (store.stats().unwrap().segments, matches.counts().unwrap().occurrences),
            (1, 300)
        );
    }
}

#[test]
fn pages_of_rows_go_on_after_a_key() {
    let (_folder, store) = pages(IndexKind::default());
    store.index_now().unwrap();
    let (snapshot, mut pages) = (store.snapshot().unwrap(), Vec::<Vec<Vec<u8>>>::new());
    while pages.last().is_none_or(|page| !page.is_empty()) {
        let query = pages
            .last()
            .and_then(|it| it.last())
            .into_iter()
            .fold(Query::literal("line"), Query::after_key);
        let rows = snapshot.search(&query).unwrap().documents().unwrap();
        pages.push(rows.take(4).map(|row| row.unwrap().key).collect());
    }
    assert_eq!(Vec::from_iter(pages.iter().map(Vec::len)), [4, 4, 2, 0]);
    assert!(pages.concat().is_sorted_by(|a, b| a < b));
}

#[test]
fn a_begin_gives_up_and_a_wait_ends_with_the_commit() {
    let (folder, store) = pages(IndexKind::default());
    let reader = Store::options().read_only(true).open(&folder).unwrap();
    let (mut open, soon) = (store.begin().unwrap(), Duration::from_millis(5));
    assert!(matches!(store.begin_within(soon), Err(Error::Busy { .. })));
    assert!(store.wait_for_commit(CommitId::new(1), soon).unwrap().is_none());
    thread::scope(|scope| {
        let (started, have_started) = mpsc::channel();
        let waits = [&store, &reader].map(|store| {
            let started = started.clone();
            scope.spawn(move || {
                started.send(()).unwrap();
                let snapshot =
                    store.wait_for_commit(CommitId::new(1), Duration::MAX).unwrap().unwrap();
                snapshot.feed(CommitId::new(1)).unwrap().count()
            })
        });
        assert_eq!(have_started.iter().take(2).count(), 2);
        open.put("news", "at last").unwrap();
        open.commit().unwrap();
        assert_eq!(waits.map(|it| it.join().unwrap()), [1, 1]);
    });
    assert!(store.begin_within(Duration::ZERO).is_ok());
}

#[test]
fn progress_goes_from_waiting_to_done() {
    let (_folder, store) = pages(IndexKind::default());
    let before = store.indexing_progress().unwrap();
    assert_eq!((before.waiting, before.fraction()), (10, 0.0));
    store.index_now().unwrap();
    let after = store.indexing_progress().unwrap();
    assert_eq!((after.waiting, after.total, after.merging, after.fraction()), (0, 0, 0, 1.0));
}

#[test]
fn a_stream_reads_and_seeks_across_its_parts() {
    let (_folder, store) = pages(IndexKind::default());
    let text = String::from_iter((0..60_000).map(|line| format!("row {}\n", line % 977)));
    let mut transaction = store.begin().unwrap();
    transaction.put("table", &text).unwrap();
    transaction.commit().unwrap();
    for _ in 0..2 {
        let snapshot = store.snapshot().unwrap();
        let (mut reader, mut read) =
            (snapshot.reader("table", Version::FIRST).unwrap().unwrap(), String::new());
        reader.read_to_string(&mut read).unwrap();
        reader.seek(SeekFrom::End(-300_000)).unwrap();
        reader.read_to_string(&mut read).unwrap();
        assert!(read == text.clone() + &text[text.len() - 300_000..]);
        assert!(reader.seek(SeekFrom::Current(-1_000_000)).is_err());
        store.index_now().unwrap();
    }
}

#[test]
fn a_snippet_has_whole_characters_and_its_highlights() {
    let (_folder, store) = pages(IndexKind::default());
    let snapshot = store.snapshot().unwrap();
    let matches = snapshot.search(&Query::literal("with").or(Query::literal("caf"))).unwrap();
    let snippet = matches.snippets(16).unwrap().next().unwrap().unwrap();
    assert_eq!(
        (&snippet.text[..], &snippet.highlights[..]),
        (&b"e 0, with a caf"[..], &[5..9, 12..15][..])
    );
}

#[test]
fn times_convert_both_ways() {
    for time in ["1969-12-31T23:59:59.5Z", "2024-05-01T12:00:00.000001Z"] {
        let time: Timestamp = time.parse().unwrap();
        assert_eq!(Timestamp::from(SystemTime::from(time)), time);
    }
}

#[cfg(feature = "serde")]
#[test]
fn rows_serialize_as_the_command_line_prints_them() {
    let (_folder, store) = pages(IndexKind::default());
    let snapshot = store.snapshot().unwrap();
    let mut rows = snapshot.search(&Query::literal("line 7 of page 3")).unwrap().lines().unwrap();
    let expected = r#"{"key":"page-3","line":"line 7 of page 3, with a café","ranges":[[1,1]]}"#;
    assert_eq!(serde_json::to_string(&rows.next().unwrap().unwrap()).unwrap(), expected);
}

#[test]
fn a_pattern_that_an_operator_rules_out_numbers_no_line() {
    let folder = tempfile::tempdir().unwrap();
    let store = Store::open(folder.path()).unwrap();
    let mut transaction = store.begin().unwrap();
    transaction.put("a", "same\nother\nsame\nnext\n").unwrap();
    let ruled_out = Query::literal("same").and(Query::literal("absent"));
    let query = Query::literal("same\nnext").or(ruled_out);
    for query in [query.clone(), query.latest()] {
        let rows = transaction.search(&query).unwrap().lines_in_context(0, 0).unwrap();
        assert_eq!(Vec::from_iter(rows.map(|row| row.unwrap().number)), [3]);
    }
}
