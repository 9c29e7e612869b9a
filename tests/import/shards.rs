//! Splitting a source for several stores, and ending an import early.

use std::io::Cursor;

use annals::import::{Importer, Shard, Source};
use annals::{Cancellation, CommitId, Error, Purge, Store, export};

const SHARDS: u32 = 3;

fn stream(bytes: impl Into<Vec<u8>>) -> Source {
    Source::reader("source", Cursor::new(bytes.into()))
}

fn records() -> String {
    let record = |n| format!(r#"{{"key": "k{}", "time": "{}", "text": "t{n}"}}"#, n % 9, 2000 + n);
    Vec::from_iter((0..40).map(record)).join("\n")
}

fn parts(importer: &Importer, source: Source) -> [Vec<u8>; SHARDS as usize] {
    let mut parts: [Vec<u8>; SHARDS as usize] = Default::default();
    importer.split(source, &mut parts).unwrap();
    parts
}

fn contents(stores: &[Store]) -> Vec<String> {
    let mut lines = Vec::new();
    for snapshot in stores.iter().map(|it| it.snapshot().unwrap()) {
        for entry in snapshot.feed(CommitId::new(0)).unwrap().map(Result::unwrap) {
            let (key, it) = (&entry.key, &entry.info);
            let text = snapshot.get_version(key, it.version).unwrap();
            lines.push(format!("{key:?} {:?}", (it.version, it.parents(), it.time, text)));
        }
    }
    lines.sort();
    lines
}

#[test]
fn shards_hold_what_one_store_does_whether_they_read_parts_or_the_whole() {
    let folder = tempfile::tempdir().unwrap();
    let open = |name: String| Store::open(folder.path().join(name)).unwrap();
    let set = |name: &str| Vec::from_iter((0..SHARDS).map(|it| open(format!("{name}{it}"))));
    let (whole, by_part, by_filter) = ([open("whole".into())], set("part"), set("filter"));
    // Parts are not converted, whatever their source needed.
    let importer = Importer::new().encoding("latin1").unwrap();
    let follow = |source: &[u8]| {
        for (index, part) in parts(&importer, stream(source)).into_iter().enumerate() {
            let own = importer.clone().shard(Shard::new(index as u32, SHARDS).unwrap());
            own.run(&by_part[index], stream(part)).unwrap();
            own.run(&by_filter[index], stream(source)).unwrap();
        }
        assert_eq!(contents(&by_part), contents(&whole));
        assert_eq!(contents(&by_filter), contents(&whole));
    };
    importer.run(&whole[0], stream(records())).unwrap();
    follow(records().as_bytes());
    assert!(by_part.iter().all(|it| it.stats().unwrap().documents > 0));

    let (before, mut purges) = (whole[0].snapshot().unwrap().commit(), Vec::new());
    (1..5).for_each(|n| _ = whole[0].purge(&Purge::new().key(format!("k{n}"))).unwrap());
    export::json_lines(&whole[0].snapshot().unwrap(), before, &mut purges).unwrap();
    follow(&purges);
}

#[test]
fn a_keys_shard_never_changes() {
    let shards = ["", "home", "Talk:Walrus"].map(|key| Shard::of(key, 1000).unwrap().index());
    assert_eq!(shards, [138, 506, 493]);
    assert!(Shard::of("home", 0).is_err() && Shard::new(3, 3).is_err());
}

#[test]
fn a_damaged_or_foreign_part_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    let store = Store::open(folder.path()).unwrap();
    let [part, ..] = parts(&Importer::new(), stream(records()));
    for len in 12..part.len() {
        let error = Importer::new().run(&store, stream(&part[..len])).unwrap_err().to_string();
        assert!(error.contains("split its source again"), "{len}: {error}");
    }
    let other = Importer::new().shard(Shard::new(1, SHARDS).unwrap());
    assert!(other.run(&store, stream(part)).unwrap_err().to_string().contains("another shard"));
}

#[test]
fn a_cancelled_import_keeps_what_it_has_and_resumes() {
    let folder = tempfile::tempdir().unwrap();
    let store = Store::open(folder.path()).unwrap();
    let importer = Importer::new().cancel_on(&Cancellation::new().when(|| true));
    assert!(matches!(importer.run(&store, stream(records())), Err(Error::Cancelled)));
    let rest = Importer::new().run(&store, stream(records())).unwrap();
    assert_eq!((rest.imported, rest.total_skipped()), (39, 1));
}
