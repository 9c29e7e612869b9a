//! Uses every public item of the release c6dc3c3.

use std::collections::BTreeMap;
use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::iter::FusedIterator;
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::time::{Duration, UNIX_EPOCH};

use annals::export::{Checkout, json_lines};
use annals::import::{Format, Importer, Progress, Report, Skip, Source};
use annals::{
    BlameLine, Change, CommitId, Content, Counts, DocumentInfo, DocumentMatch, Error, FeedEntry,
    Frequencies, IndexKind, LineMatch, ListingMethod, Matches, Measures, Metadata, Occurrence,
    Options, Purge, PutOptions, Query, Ranked, Ranking, Result, RootsMatch, Rows, RunsStats,
    Snapshot, State, Stats, Store, Timestamp, Transaction, Verification, Version, VersionInfo,
    VersionRange, limits, measure, measure_file,
};

implement!(Version, VersionRange, CommitId, Timestamp, Skip => Copy + Ord + Hash + Debug + Send + Sync);
implement!(State, IndexKind, ListingMethod, Format => Copy + Eq + Hash + Debug + Send + Sync);
implement!(Content, Counts, RunsStats, Progress => Copy + Eq + Debug + Send + Sync);
implement!(VersionInfo, DocumentInfo, FeedEntry, Stats, Report, Ranking => Clone + Eq + Debug + Send + Sync);
implement!(DocumentMatch, Frequencies, RootsMatch, Change, Occurrence, LineMatch, BlameLine => Clone + Eq + Debug + Send + Sync);
implement!(Ranked, Measures => Clone + PartialEq + Debug + Send + Sync);
implement!(Measures => Copy);
implement!(Store, Options, Query, Matches, Purge, PutOptions, Importer, Checkout => Clone + Debug + Send + Sync);
implement!(Snapshot, Transaction, Verification => Debug + Send + Sync);
implement!(CommitId, IndexKind, ListingMethod, Ranking, Counts, RunsStats, Report => Default);
implement!(Options, Purge, PutOptions, Importer, Checkout => Default);
implement!(Version, CommitId, Timestamp, State, IndexKind, Format, Skip => Display);
implement!(Timestamp, IndexKind, Format => FromStr<Err = Error>);
implement!(Version => serde::Serialize + serde::de::DeserializeOwned);
implement!(Error => std::error::Error + Send + Sync + 'static);
implement!(Rows<u8> => FusedIterator<Item = Result<u8>> + Debug + Send);
implement!(Source => Debug + Send);

fn v(number: u64) -> Version {
    Version::new(number).unwrap()
}

fn at(seconds: i64) -> Timestamp {
    Timestamp::from_seconds(seconds).unwrap()
}

fn all<T>(rows: Result<Rows<T>>) -> Vec<T> {
    rows.unwrap().map(Result::unwrap).collect()
}

fn sample(folder: &Path) -> Result<Store> {
    let options: Options =
        Store::options().create(true).read_only(false).background_indexing(false);
    let options = options.index(IndexKind::Grammar).memory_budget(64 << 20).index_after(1, 1);
    let options = options.pdl_block_size(8).pdl_beta(2).listing_method(ListingMethod::Auto);
    let store = options.lock_timeout(Duration::ZERO).open(folder)?;
    let mut tx: Transaction = store.begin()?;
    let first = PutOptions::new().time(at(1)).expect_head(None).similar_to("b").meta("score", "2");
    tx.put_with("a", "walrus\n", &first)?;
    let meta: Metadata = BTreeMap::from([("score".to_owned(), "5".to_owned())]);
    tx.put_with(
        "a",
        Content::Text(b"walrus\nWalrus, walrus\n"),
        &PutOptions::new().time(at(2)).metadata(meta),
    )?;
    tx.put_with("a", b"seal\n", &PutOptions::new().time(at(3)).parent(v(1)).head(false))?;
    tx.set_head("a", v(3))?;
    tx.put("b", "otter")?;
    tx.delete("b")?;
    tx.set_note("kept", "yes")?;
    tx.set_note("lost", "no")?;
    tx.remove_note("lost")?;
    assert!(tx.pending_bytes() > 0 && tx.get("b")?.is_none());
    assert_eq!(tx.commit()?, CommitId::new(1));
    store.maintain()?;
    Ok(store)
}

#[test]
fn values() -> Result<()> {
    let range = VersionRange { first: Version::FIRST, last: v(3) };
    assert!(range == VersionRange::new(v(1), v(3)) && range.contains(v(2)) && range.count() == 3);
    assert_eq!((range.iter().next_back(), VersionRange::from(v(2)).last.get()), (Some(v(3)), 2));
    assert_eq!((Version::new(Version::MAX.get() + 1), const { CommitId::new(4).get() }), (None, 4));
    assert!(Timestamp::MIN < Timestamp::now() && Timestamp::now() < Timestamp::MAX);
    assert_eq!(Timestamp::from(UNIX_EPOCH), Timestamp::from_micros(0).unwrap());
    assert_eq!(Timestamp::parse_end("1970-01-01")?.as_micros(), 86_399_999_999);
    assert_eq!("1970-01-02".parse::<Timestamp>()?.to_string(), "1970-01-02T00:00:00Z");

    // These two are matched without a wildcard, so they cannot gain a variant.
    for content in [Content::from("text"), Content::Deleted, Content::Withheld, Content::Purged] {
        let name = match content {
            Content::Text(_) => "present",
            Content::Deleted => "deleted",
            Content::Withheld => "withheld",
            Content::Purged => "purged",
        };
        let (State::Present | State::Deleted | State::Withheld | State::Purged) = content.state();
        assert_eq!(content.state().as_str(), name);
    }
    for (kind, name) in [
        (IndexKind::Grammar, "grammar"),
        (IndexKind::Bounded, "bounded"),
        (IndexKind::Runs, "runs"),
    ] {
        assert!(
            IndexKind::ALL.contains(&kind)
                && kind.as_str() == name
                && name.parse::<IndexKind>()? == kind
        );
    }
    assert_ne!(ListingMethod::Locate, ListingMethod::Ilcp);
    assert_ne!(ListingMethod::Pdl, ListingMethod::default());
    let limits = [
        limits::KEY,
        limits::METADATA,
        limits::PATTERN,
        limits::VERSION,
        limits::IMPORT_RECORD,
        limits::NESTING,
    ];
    let released: [usize; 6] = [4 << 10, 64 << 10, 64 << 10, 256 << 20, 512 << 20, 128];
    assert!(limits.iter().zip(released).all(|(&now, then)| now >= then));
    Ok(())
}

#[test]
fn reading() -> Result<()> {
    let folder = tempfile::tempdir().unwrap();
    let snapshot: Snapshot = sample(folder.path())?.snapshot()?;
    assert_eq!((snapshot.commit().get(), snapshot.head("a")?), (1, Some(v(3))));
    assert_eq!(snapshot.get("a")?.unwrap(), b"seal\n");
    assert_eq!(snapshot.get_version("a", v(1))?, snapshot.get_at("a", at(2))?);
    assert_eq!(snapshot.get_range("a", v(2), 7..13)?.unwrap(), b"Walrus");
    assert_eq!(snapshot.version_at("a", at(3))?, Some(v(3)));
    let DocumentInfo { key, versions, head, .. } = snapshot.document("b")?.unwrap();
    assert_eq!((key, versions, head), (b"b".to_vec(), 2, Some(v(2))));
    assert_eq!((all(snapshot.documents("")).len(), all(snapshot.history("a")).len()), (2, 3));
    let FeedEntry { key, info, .. } = all(snapshot.feed(CommitId::default())).remove(1);
    assert_eq!(snapshot.version(key, v(2))?.as_ref(), Some(&info));
    let VersionInfo { version, parent, commit, time, size, state, meta, .. } = info;
    assert_eq!((version, parent, commit.get(), time), (v(2), Some(v(1)), 1, at(2)));
    assert_eq!((size, state, &*meta["score"]), (22u64, State::Present, "5"));
    let BlameLine { number, line, since, .. } = snapshot.blame("a", v(2))?.unwrap().remove(0);
    assert_eq!((number, line, since), (1u64, b"walrus".to_vec(), v(1)));
    assert!(snapshot.diff("a", v(1), v(3))?.unwrap().ends_with(b"-walrus\n+seal\n"));
    assert_eq!(all(snapshot.notes("")), [(b"kept".to_vec(), snapshot.note("kept")?.unwrap())]);
    assert_eq!(snapshot.erased_times("a")?, []);
    Ok(())
}

#[test]
fn searching() -> Result<()> {
    let folder = tempfile::tempdir().unwrap();
    let (snapshot, walrus) = (sample(folder.path())?.snapshot()?, || Query::literal("walrus"));
    let matches: Matches = snapshot.search(&walrus())?;
    let DocumentMatch { key, ranges, .. } = all(matches.documents()).remove(0);
    assert_eq!((key, ranges), (b"a".to_vec(), vec![VersionRange::new(v(1), v(2))]));
    assert_eq!(all(matches.first())[0].ranges, [v(1).into()]);
    assert_eq!(all(matches.last())[0].ranges, [v(2).into()]);
    assert_eq!(all(matches.gone()), all(matches.documents()));
    assert_eq!(all(matches.subtrees()), all(matches.at_depth(1)));
    let RootsMatch { key, roots, .. } = all(matches.subtrees()).remove(0);
    assert_eq!((key, roots), (b"a".to_vec(), vec![v(2)]));
    let Frequencies { key, runs, .. } = all(matches.frequencies()).remove(0);
    assert_eq!((key, runs), (b"a".to_vec(), vec![(v(1).into(), 1u64), (v(2).into(), 2)]));
    let Counts { occurrences, versions, documents, .. } = matches.counts()?;
    assert_eq!(
        (occurrences, versions, documents),
        (matches.occurrence_count()?, matches.version_count()?, 1)
    );
    let Change { key, version, time, before, after, .. } = all(matches.changes()).remove(2);
    assert_eq!((key, version, time, before, after), (b"a".to_vec(), v(3), at(3), 1u64, 0u64));
    let Occurrence { key, version, offset, .. } = all(matches.occurrences()).remove(2);
    assert_eq!((key, version, offset), (b"a".to_vec(), v(2), 15u64));
    let LineMatch { key, line, ranges, .. } = all(matches.lines()).remove(1);
    assert_eq!((key, ranges), (b"a".to_vec(), vec![v(2).into()]));
    assert_eq!(matches.highlights(&line).pop(), Some(8..14));
    let Ranked { key, version, count, score, .. } =
        matches.top(1, &Ranking::Meta("score".into()))?.remove(0);
    assert_eq!((key, version, count, score), (b"a".to_vec(), v(2), 2u64, 5f64));
    assert_eq!(
        (
            matches.top(9, &Ranking::Count)?.len(),
            matches.top_per_document(9, &Ranking::Bm25)?.len()
        ),
        (2, 1)
    );

    for (query, occurrences) in [
        (Query::regex("w.l").ignore_case(), 4),
        (Query::at_least(2, [walrus(), Query::literal(",")]), 3),
        (walrus().or(Query::literal("seal")), 4),
        (walrus().and(Query::literal(",")), 2),
        (walrus().and_not(Query::literal(",")), 1),
        (walrus().min_count(2).within(15), 2),
        (walrus().key("a").prefix("a").versions(v(1)), 1),
        (walrus().subtree(v(2)).meta("score", "5").since(at(2)).until(at(2)), 2),
        (walrus().at(at(2)), 1),
        (walrus().latest(), 0),
    ] {
        assert_eq!(snapshot.search(&query)?.occurrence_count()?, occurrences, "{query:?}");
    }
    Ok(())
}

#[test]
fn upkeep() -> Result<()> {
    let (folder, copy) = (tempfile::tempdir().unwrap(), tempfile::tempdir().unwrap());
    let store = sample(folder.path())?;
    assert_eq!((store.path(), store.memory_budget()), (folder.path(), 64 << 20));
    store.index_now()?;
    store.compact_as(IndexKind::Runs)?;
    store.compact()?;
    assert!(store.reclaim_space()? && store.indexing_error().is_none());
    let Stats { documents, versions, text_bytes, log_bytes, index_bytes, .. } = store.stats()?;
    assert!((documents, versions, text_bytes) == (2, 5, 39) && log_bytes.min(index_bytes) > 0);
    let Stats { segments, unindexed_versions, scan_only_versions, index, runs, .. } =
        store.stats()?;
    assert_eq!(
        (segments, unindexed_versions, scan_only_versions, index),
        (1, 0, 0, IndexKind::Runs)
    );
    let RunsStats { bwt_runs, r_index_bytes, ilcp_runs, ilcp_bytes, pdl_bytes, .. } = runs.unwrap();
    assert!([bwt_runs, r_index_bytes, ilcp_runs, ilcp_bytes, pdl_bytes].iter().all(|&it| it > 0));
    for Verification { versions, segments, damage, .. } in [store.verify()?, store.repair()?] {
        assert_eq!((versions, segments, damage.len()), (5, 1, 0));
    }
    assert_eq!(store.backup(&copy)?.get(), 1);
    let purge =
        Purge::new().key("a").versions(v(1)).before(at(9)).containing(Query::literal("walrus"));
    assert_eq!(store.snapshot()?.would_purge(&purge)?, 1);
    assert_eq!(store.purge(&purge)?, 1);
    store.close()?;
    assert!(Store::open(&copy)?.snapshot()?.get_version("a", v(1))?.is_some());

    let Measures { length, alphabet, substring_complexity, bwt_runs, .. } =
        measure(b"abab", 1 << 30)?;
    assert!(length >= 4 && alphabet >= 2 && substring_complexity >= 2.0 && bwt_runs >= 2);
    let of_a_file = measure_file(folder.path().join("lock"), 1 << 30)?;
    let Measures { lempel_ziv_phrases, lexicographic_phrases, grammar_size, .. } = of_a_file;
    assert!(lempel_ziv_phrases.min(lexicographic_phrases).min(grammar_size) > 0);
    Ok(())
}

#[test]
fn importing_and_exporting() -> Result<()> {
    let folder = tempfile::tempdir().unwrap();
    let (store, files) = (Store::open(folder.path().join("store"))?, folder.path().join("files"));
    let importer =
        Importer::new().format(Format::JsonLines).encoding("utf-8")?.skip_bad(true).again(false);
    let importer = importer.key_field("k").text_field("x").time_field("t").all_branches(false);
    let importer = importer.include("*")?.exclude("*.log")?.prefix("in/");
    let records = &b"{\"k\": \"a\", \"x\": \"walrus\", \"t\": 5}\nbad\n"[..];
    let (source, mut last) = (Source::reader("records", records), None);
    assert_eq!(source.name(), "records");
    let report = importer.run_with_progress(&store, source, |progress| last = Some(progress))?;
    let Progress { done, total, imported, committed, .. } = last.unwrap();
    assert!(done > 0 && total.is_none() && committed <= imported);
    assert_eq!(report.total_skipped(), 1);
    let Report { imported, skipped, warnings, .. } = report;
    assert_eq!((imported, skipped), (1, BTreeMap::from([(Skip::Bad, 1)])));
    assert!(!warnings.concat().is_empty());
    assert!(
        [Skip::Known, Skip::Purged, Skip::Excluded, Skip::Submodule, Skip::SpecialFile].is_sorted()
    );
    for format in [Format::JsonLines, Format::Git, Format::MediaWiki, Format::Fasta, Format::Dir] {
        assert_eq!(format.to_string().parse::<Format>()?, format);
    }

    let (snapshot, mut lines) = (store.snapshot()?, Vec::new());
    assert_eq!(json_lines(&snapshot, CommitId::new(0), &mut lines)?, 1);
    assert_eq!(Checkout::new().at(at(5)).prefix("a").run(&snapshot, &files)?, 1);
    assert_eq!(Importer::new().prefix("out/").run(&store, Source::path(files))?.imported, 1);
    Ok(())
}

/// Names every variant and field.
fn describe(error: &Error) -> String {
    let file = |path: &PathBuf, more: &dyn Display| format!("{} {more}", path.display());
    match error {
        Error::Io { path, source, .. } => file(path, source),
        Error::NotAStore { path, reason, .. } => file(path, reason),
        Error::NewerFormat { path, found, supported, .. } => file(path, &(found - supported)),
        Error::DamagedLog { path, detail, .. } | Error::DamagedSegment { path, detail, .. } => {
            file(path, detail)
        }
        Error::DamagedHeader { path, .. } => file(path, &"header"),
        Error::Locked { path, holder, .. } => file(path, holder),
        Error::Busy { reason, .. } | Error::Indexing { reason, .. } => reason.clone(),
        Error::Invalid { reason, .. } => format!("invalid {}", reason.is_empty()),
        Error::ReadOnly => "read-only".to_owned(),
        Error::Conflict { key, expected, actual, .. } => {
            format!("{key:?} {expected:?} {}", actual.unwrap())
        }
        Error::NoSuchDocument { key, .. } => format!("{key:?}"),
        Error::NoSuchVersion { key, version, .. } => format!("{key:?} {version}"),
        Error::TooLarge { what, size, limit, .. } => format!("{what} {}", size - limit),
        Error::OverBudget { work, needed, budget, .. } => {
            format!("{} {}", work.is_empty(), needed > budget)
        }
        _ => "new".to_owned(),
    }
}

#[test]
fn errors() -> Result<()> {
    let folder = tempfile::tempdir().unwrap();
    let (store, reader) = (sample(folder.path())?, Store::options().read_only(true).open(&folder)?);
    let mut tx = store.begin()?;
    let errors = [
        reader.begin().err(),
        tx.put_with("a", "", &PutOptions::new().expect_head(None)).err(),
        tx.delete("c").err(),
        tx.set_head("a", v(9)).err(),
        tx.put(vec![0; limits::KEY + 1], "").err(),
        tx.put("", "").err(),
        measure(b"abab", 1).err(),
    ];
    let expected =
        ["read-only", "[97] None 3", "[99]", "[97] 9", "key 1", "invalid false", "false true"];
    assert_eq!(errors.map(|it| describe(&it.unwrap())), expected);
    assert!(matches!(Store::open(&folder), Err(Error::Locked { .. })));
    Ok(())
}
