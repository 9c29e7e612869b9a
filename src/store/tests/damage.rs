//! Flipped bits, cut-off files and missing ones: the right answer or a clear error, and nothing else.

use fastrand::Rng;
use xxhash_rust::xxh3::xxh3_64;

use super::*;
use crate::fuzzing::{self, SegmentTarget};
use crate::log::Mark;
use crate::manifest::{Area, Commits, Manifest, Tile};
use crate::{CommitId, Error, Query, Result, Timestamp};

/// Where redb's header and its checksum lie in the log.
const HEADER: std::ops::Range<usize> = 512..840;

/// All that a store holds, and some answers from its index.
pub(super) fn contents(store: &Store) -> Result<String> {
    let snapshot = store.snapshot()?;
    let mut all = format!("{:?}", snapshot.documents("")?.collect::<Result<Vec<_>>>()?);
    for entry in snapshot.feed(CommitId::new(0))? {
        let entry = entry?;
        let text = snapshot.get_version(&entry.key, entry.info.version)?;
        all += &format!("{entry:?} {:?}", text.map(|text| xxh3_64(&text)));
    }
    for pattern in ["t", "the ", "\n\n", "яд"] {
        let matches = snapshot.search(&Query::literal(pattern))?;
        all += &format!("{:?}", matches.frequencies()?.collect::<Result<Vec<_>>>()?);
        all += &format!("{:?}", matches.changes()?.collect::<Result<Vec<_>>>()?);
        let offsets = matches.occurrences()?.map(|row| row.map(|it| it.offset));
        all += &format!("{}", offsets.sum::<Result<u64>>()?);
        all += &format!(
            "{}",
            matches.lines()?.map(|row| row.map(|it| it.line.len())).sum::<Result<usize>>()?
        );
    }
    Ok(all)
}

#[track_caller]
fn assert_names_file_and_remedy(error: &Error, file: &Path) {
    let remedy = match error {
        Error::DamagedLog { .. } => "restore the store from a backup",
        Error::DamagedSegment { .. } | Error::DamagedHeader { .. } => "verify --repair",
        other => panic!("{other:?}"),
    };
    let message = error.to_string();
    assert!(message.contains(file.to_str().unwrap()) && message.contains(remedy), "{message}");
}

struct Sample {
    files: Files,
    contents: String,
}

impl Sample {
    /// As a writer closed it, or as one left it that was killed.
    fn new(is_killed: bool) -> Sample {
        let (files, mut model) = sample_store(13);
        let folder = folder_with(&files);
        let store = options().open(&folder).unwrap();
        if is_killed {
            model.apply(&store, Step::Commit, &mut Rng::with_seed(13)).unwrap();
        }
        model.check(&store.snapshot().unwrap(), &mut Rng::with_seed(13), 5);
        let files = if is_killed { read_files(folder.path()) } else { files };
        Sample { files, contents: contents(&store).unwrap() }
    }

    fn segments(&self) -> Vec<&String> {
        self.files.keys().filter(|name| name.ends_with(".seg")).collect()
    }

    /// Returns whether `verify` found the damage. If not, nothing else may notice it either.
    fn damage(&self, name: &str, change: impl FnOnce(&mut Files)) -> bool {
        let mut files = self.files.clone();
        change(&mut files);
        let folder = folder_with(&files);
        let file = folder.path().join(name);
        let explained = |error: &Error| assert_names_file_and_remedy(error, &file);
        let read = |store: &Store| contents(store).map(|it| assert!(it == self.contents));

        let reader = options().read_only(true).open(&folder);
        let verified = reader.and_then(|store| {
            let outcome = read(&store).inspect_err(explained);
            let damage = store.verify()?.damage;
            damage.iter().for_each(explained);
            assert!(outcome.is_ok() || (!damage.is_empty() && name == "log"), "{outcome:?}");
            Ok(damage)
        });
        let damage = verified.inspect_err(explained).unwrap_or_else(|error| vec![error]);

        let repaired = options().open(&folder).and_then(|store| {
            let _ = store.repair()?;
            store.compact()?;
            read(&store).map(|()| assert_sound_and_tidy(&store))
        });
        let is_beyond_repair = damage.iter().any(|it| matches!(it, Error::DamagedLog { .. }));
        assert!(
            repaired.as_ref().inspect_err(|it| explained(it)).is_ok() || is_beyond_repair,
            "{repaired:?}"
        );
        !damage.is_empty()
    }

    fn flip(&self, name: &str, at: usize, mask: u8) -> bool {
        println!("{name}: byte {at} ^ {mask}");
        self.damage(name, |files| files.get_mut(name).unwrap()[at] ^= mask)
    }

    fn cut(&self, name: &str, len: usize) -> bool {
        println!("{name}: cut to {len}");
        self.damage(name, |files| files.get_mut(name).unwrap().truncate(len))
    }
}

/// Flips so many random bits of a store after these steps, one at a time. Returns how many of them
/// were in use.
pub(super) fn flip_anywhere(seed: u64, steps: &[Step], setup: IndexSetup, flips: usize) -> usize {
    let folder = new_folder();
    let mut model = Model::default();
    let mut rng = Rng::with_seed(seed);
    let store = setup.apply(options()).open(&folder).unwrap();
    steps.iter().for_each(|&step| model.apply(&store, step, &mut rng).unwrap());
    model.check(&store.snapshot().unwrap(), &mut rng, 5);
    let contents = contents(&store).unwrap();
    let as_if_killed = read_files(folder.path());
    drop(store);
    let files = if rng.bool() { as_if_killed } else { read_files(folder.path()) };
    let sample = Sample { files, contents };

    // Most of the log is padding.
    let log = &sample.files["log"];
    let used: Vec<usize> = (0..log.len()).filter(|&at| log[at] != 0).collect();
    let flip = |_: &usize| match rng.choice(sample.segments()).filter(|_| rng.bool()) {
        Some(name) => {
            assert!(sample.flip(name, rng.usize(..sample.files[name].len()), 1 << rng.u8(..8)));
            true
        }
        None => sample.flip("log", used[rng.usize(..used.len())], 1 << rng.u8(..8)),
    };
    (0..flips).filter(flip).count()
}

#[test]
fn flips_in_the_log_never_give_a_wrong_answer() {
    let mut rng = Rng::with_seed(14);
    for sample in [Sample::new(false), Sample::new(true)] {
        let log = &sample.files["log"];
        // Pages are mostly padding, and their structure is at the start.
        let used: Vec<usize> = (0..log.len()).filter(|&at| log[at] != 0).collect();
        let pages = (512..log.len()).step_by(4104).filter(|&at| log[at] != 0);
        let places = pages
            .flat_map(|page| [page, page + 2])
            .chain((0..250).map(|_| used[rng.usize(..used.len())]));
        let places: Vec<usize> = places.collect();
        let found = places.iter().filter(|&&at| sample.flip("log", at, 1 << rng.u8(..8))).count();
        println!("verify found {found} of {} flips; the others were in free pages", places.len());
        assert!(found > 50);
    }
}

#[test]
fn every_flip_in_the_logs_first_bytes_is_found() {
    let sample = Sample::new(false);
    let mut rng = Rng::with_seed(15);
    assert!((0..36).chain(HEADER).all(|at| sample.flip("log", at, 1 << rng.u8(..8))));
    // This byte chooses between the last two commits.
    let killed = Sample::new(true);
    for mask in 1..16 {
        assert!(sample.flip("log", HEADER.start + 9, mask));
        killed.flip("log", HEADER.start + 9, mask);
    }
}

#[test]
fn every_flip_in_a_segment_is_found_and_repaired() {
    let sample = Sample::new(false);
    let mut rng = Rng::with_seed(16);
    for name in sample.segments() {
        let len = sample.files[name].len();
        let places: Vec<usize> = (0..150).map(|_| rng.usize(..len)).chain(len - 24..len).collect();
        assert!(places.into_iter().all(|at| sample.flip(name, at, 1 << rng.u8(..8))));
    }
}

#[test]
fn cut_off_missing_and_swapped_files_are_found() {
    let sample = Sample::new(false);
    let mut rng = Rng::with_seed(17);
    let segments = sample.segments();
    for &name in &segments {
        let len = sample.files[name].len();
        assert!([0, 1, 8, len / 2, len - 8, len - 1].into_iter().all(|len| sample.cut(name, len)));
        assert!(sample.damage(name, |files| drop(files.remove(name))));
    }
    let other = sample.files[segments[1]].clone();
    assert!(sample.damage(segments[0], |files| drop(files.insert(segments[0].clone(), other))));

    // A killed writer's file may end in free pages, whose loss is no damage.
    for (sample, is_tight) in [(sample, true), (Sample::new(true), false)] {
        let len = sample.files["log"].len();
        let lens = (512..len)
            .step_by(4104)
            .chain([0, 5, 36, len - 1])
            .chain((0..20).map(|_| rng.usize(..len)));
        lens.for_each(|len| assert!(sample.cut("log", len) || !is_tight));
    }
}

#[test]
fn a_newer_format_is_refused_as_newer() {
    let mut log = [&b"annals\r\n"[..], &4u32.to_le_bytes()].concat();
    log.extend(xxh3_64(&log).to_le_bytes());
    let folder = folder_with(&[("log".to_owned(), log.clone())].into());
    for options in [options(), options().read_only(true)] {
        let opened = options.open(&folder);
        assert!(matches!(opened, Err(Error::NewerFormat { found: 4, .. })), "{opened:?}");
    }
    assert_eq!(read_files(folder.path())["log"], log);
}

#[test]
fn damage_does_not_spread_to_a_backup() {
    let sample = Sample::new(false);
    let mut files = sample.files.clone();
    sample.segments().into_iter().for_each(|name| files.get_mut(name).unwrap()[100] ^= 1);
    let source = folder_with(&files);
    let copy = new_folder();
    options().read_only(true).open(&source).unwrap().backup(&copy).unwrap();
    let copy = options().open(&copy).unwrap();
    assert_sound_and_tidy(&copy);
    assert!(contents(&copy).unwrap() == sample.contents);
}

#[test]
fn garbage_beneath_valid_checksums_causes_no_panic() {
    let target = SegmentTarget::new().unwrap();
    let mut rng = Rng::with_seed(18);
    assert!((0..=u8::MAX).all(|it| !target.run(&[it / 16, it / 16, it]).unwrap()));
    let mut noticed = 0;
    for _ in 0..3000 {
        let input: Vec<u8> = (0..rng.usize(7..200)).map(|_| rng.u8(..)).collect();
        fuzzing::delta(&input);
        noticed += usize::from(target.run(&input[..input.len().min(23)]).unwrap());
    }
    assert!(noticed > 0);
    // A version with text is marked as having none, which must not lead `blame` in a circle.
    target
        .run(&[149, 115, 239, 109, 245, 101, 0, 149, 115, 239, 109, 245, 101, 0, 0, 0, 99, 97, 116])
        .unwrap();
}

/// `verify` must notice what `spoil` does to the manifest and to the backlog's start, and `repair` undo it.
#[track_caller]
fn assert_left_out_until_repaired(store: &Store, spoil: impl FnOnce(&mut Manifest, &mut Mark)) {
    let before = contents(store).unwrap();
    let view = store.0.log.view().unwrap();
    let mut manifest = crate::log::manifest::read(&view).unwrap();
    let mut backlog = view.stamp().unwrap().backlog_start;
    drop(view);
    assert!(store.verify().unwrap().damage.is_empty());
    spoil(&mut manifest, &mut backlog);
    store.0.log.set_manifest(&manifest, backlog).unwrap();

    let damage = store.verify().unwrap().damage;
    assert!(damage.len() == 1 && damage[0].to_string().contains("lacks version"), "{damage:?}");
    assert_eq!(store.repair().unwrap().damage.len(), 1);
    assert!(store.verify().unwrap().damage.is_empty());
    assert_eq!(contents(store).unwrap(), before);
}

fn remove_tile(manifest: &mut Manifest, index: usize) {
    let area = manifest.tiles()[index].areas().next().unwrap();
    assert!(manifest.replace(&area, None, |_, _| false));
}

#[test]
fn versions_that_the_index_leaves_out_are_found_and_indexed_again() {
    let sample = || {
        let folder = folder_with(&sample_store(17).0);
        (options().open(&folder).unwrap(), folder)
    };
    assert_left_out_until_repaired(&sample().0, |manifest, _| remove_tile(manifest, 0));
    // The first segment claims the commits of the second.
    assert_left_out_until_repaired(&sample().0, |manifest, _| {
        let all = Area::of(Commits::up_to(manifest.indexed()));
        let tile = Tile::new(all.clone(), manifest.tiles()[0].segment.clone());
        assert!(manifest.replace(&all, Some(tile), |_, _| false));
    });
    let (store, _folder) = sample();
    let end = store.0.log.view().unwrap().totals().end;
    assert_left_out_until_repaired(&store, |_, backlog| *backlog = end);
}

#[test]
fn versions_that_the_index_leaves_out_in_part_are_found_too() {
    let folder = new_folder();
    let mut rng = Rng::with_seed(18);
    let store = options().memory_budget(300_000).open(&folder).unwrap();
    let mut transaction = store.begin().unwrap();
    let text = String::from_iter((0..3000).map(|_| format!("row {}\n", rng.u32(..))));
    transaction.put("table", text).unwrap();
    transaction.commit().unwrap();
    store.index_now().unwrap();
    for tile_among in [|_| 0, |slices| slices / 2, |slices| slices - 1] {
        assert_left_out_until_repaired(&store, |manifest, _| {
            assert!(manifest.tiles().len() >= 3);
            remove_tile(manifest, tile_among(manifest.tiles().len()));
        });
    }
}

#[test]
fn a_query_that_meets_a_version_the_index_leaves_out_reports_damage() {
    // The first, the middle or the last of a document's three segments is left out.
    for left_out in 0..3 {
        let folder = new_folder();
        let store = options().open(&folder).unwrap();
        for text in ["a walrus\n", "a walrus\na walrus\n", "a seal\na walrus\n"] {
            let mut transaction = store.begin().unwrap();
            transaction.put("zoo", text).unwrap();
            transaction.commit().unwrap();
            store.0.indexer.seal().unwrap();
        }
        let view = store.0.log.view().unwrap();
        let mut manifest = crate::log::manifest::read(&view).unwrap();
        let backlog = view.stamp().unwrap().backlog_start;
        drop(view);
        assert_eq!(manifest.tiles().len(), 3);
        remove_tile(&mut manifest, left_out);
        store.0.log.set_manifest(&manifest, backlog).unwrap();

        let snapshot = store.snapshot().unwrap();
        let as_of_now = snapshot.search(&Query::literal("walrus").at(Timestamp::MAX)).unwrap();
        let outcomes = [
            as_of_now.counts().map(drop),
            as_of_now.documents().and_then(|mut rows| rows.try_for_each(|row| row.map(drop))),
            snapshot.version_at("zoo", Timestamp::MAX).map(drop),
            snapshot.versions(&Query::any()).map(drop),
        ];
        for outcome in outcomes {
            let error = outcome.unwrap_err();
            assert!(matches!(error, Error::DamagedSegment { .. }), "{error:?}");
            assert_names_file_and_remedy(&error, folder.path());
        }
    }
}
