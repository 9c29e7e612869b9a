//! Cuts the power before every sync, and after every operation has returned.

use fastrand::Rng;

use super::journal::Unsynced;
use super::*;
use crate::Error;

const ALL_UNSYNCED: [Unsynced; 4] =
    [Unsynced::Lost, Unsynced::Kept, Unsynced::Shuffled, Unsynced::Torn];

/// The store must be one of the `models`, for a reader that comes first and for a writer.
fn check_recovery(files: &Files, models: &[&Model], rng: &mut Rng) {
    let folder = folder_with(files);
    let reader = (files.contains_key("log") && rng.bool()).then(|| options().read_only(true));
    let reader = reader.map(|options| options.open(&folder).unwrap().snapshot().unwrap());
    let store = options().open(&folder).unwrap();
    let snapshot = reader.unwrap_or_else(|| store.snapshot().unwrap());
    let model = models.iter().find(|model| model.is_at(&snapshot)).expect("a commit is lost");
    model.check(&snapshot, rng, 1);
    assert_sound_and_tidy(&store);
    Model::clone(model).apply(&store, Step::Commit, rng).unwrap();
}

/// Returns the number of crashes.
pub(super) fn crash_everywhere(seed: u64, steps: &[Step], setup: IndexSetup) -> usize {
    let parent = new_folder();
    let disk = SimulatedDisk::new();
    let mut rng = Rng::with_seed(seed);
    let folder = parent.path().join("store");
    let options = setup.apply(options_on(&disk));
    // Each model, with the length of the journal when it was acknowledged.
    let mut model = Model::default();
    let mut acknowledged = vec![(0, Model::default())];
    for steps in steps.chunks(steps.len().div_ceil(2)) {
        let store = options.open(&folder).unwrap();
        for &step in steps {
            model.apply(&store, step, &mut rng).unwrap();
            acknowledged.push((disk.journal().0.len(), model.clone()));
        }
    }

    let journal = disk.journal();
    let mut crashes = 0;
    for cut in journal.sync_points().into_iter().chain(acknowledged.iter().map(|it| it.0)) {
        let last = acknowledged.iter().rposition(|it| it.0 <= cut).unwrap();
        let under_way = usize::from(acknowledged[last].0 < cut);
        let models: Vec<_> =
            acknowledged[last..].iter().take(1 + under_way).map(|it| &it.1).collect();
        for unsynced in ALL_UNSYNCED {
            println!("seed {seed}, {unsynced:?} at {cut}, after {last} steps");
            check_recovery(&journal.crash(cut, &folder, unsynced, &mut rng), &models, &mut rng);
            crashes += 1;
        }
    }
    crashes
}

#[test]
fn commits_seals_and_merges_survive() {
    let steps = [Step::Commit, Step::Commit, Step::Index].repeat(5);
    let crashes = crash_everywhere(1, &steps, IndexSetup::default())
        + crash_everywhere(2, &steps, IndexSetup { budget: 60_000, ..IndexSetup::default() });
    println!("{crashes} crashes");
    assert!(crashes >= 600);
}

#[test]
fn compactions_and_purges_survive() {
    use Step::{Commit, Compact, Index, Purge};
    let steps = [Commit, Commit, Index, Commit, Purge, Commit, Compact, Commit, Purge, Commit];
    let crashes: usize =
        (3..5).map(|seed| crash_everywhere(seed, &steps, IndexSetup::default())).sum();
    println!("{crashes} crashes");
    assert!(crashes >= 600);
}

/// No new segment follows it, whose own syncs could make up for a missing one.
#[test]
fn a_purge_of_unindexed_versions_survives() {
    use Step::{Commit, Purge};
    let crashes =
        crash_everywhere(7, &[Commit, Commit, Purge, Commit, Purge, Commit], IndexSetup::default());
    println!("{crashes} crashes");
}

#[test]
fn a_recovery_survives_a_second_power_loss() {
    let (files, before) = sample_store(5);
    let mut rng = Rng::with_seed(5);
    let first = folder_with(&files);
    let mut after = before.clone();
    let mut crashes = 0;
    let disk = SimulatedDisk::holding(first.path());
    let start = disk.journal().0.len();
    after.apply(&options_on(&disk).open(&first).unwrap(), Step::Commit, &mut rng).unwrap();

    let journal = disk.journal();
    for cut in journal.sync_points().into_iter().filter(|&cut| cut >= start) {
        let second = folder_with(&journal.crash(cut, first.path(), Unsynced::Torn, &mut rng));
        let disk = SimulatedDisk::holding(second.path());
        let start = disk.journal().0.len();
        drop(options_on(&disk).open(&second).unwrap());
        let journal = disk.journal();
        for cut in journal.sync_points().into_iter().filter(|&cut| cut >= start) {
            let files = journal.crash(cut, second.path(), Unsynced::Torn, &mut rng);
            check_recovery(&files, &[&before, &after], &mut rng);
            crashes += 1;
        }
    }
    println!("{crashes} crashes");
    assert!(crashes >= 30);
}

/// Returns the number of crashes.
pub(super) fn crash_an_upgrade(seed: u64) -> usize {
    let files = read_files(&Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/stores/format-1"));
    let folder = folder_with(&files);
    let mut rng = Rng::with_seed(seed);
    let contents = |options: Options, folder: &Path| {
        let store = options.open(folder).unwrap();
        let found = store.verify().unwrap();
        // A torn header is whole again after the first write.
        let is_torn = |it: &Error| options.read_only && matches!(it, Error::DamagedHeader { .. });
        assert!(found.damage.iter().all(is_torn), "{found:?}");
        super::damage::contents(&store).unwrap()
    };
    let expected = contents(options().read_only(true), folder.path());
    let disk = SimulatedDisk::holding(folder.path());
    let start = disk.journal().0.len();
    options_on(&disk).open(&folder).unwrap().index_now().unwrap();

    let journal = disk.journal();
    let mut crashes = 0;
    for cut in journal.sync_points().into_iter().filter(|&cut| cut >= start) {
        for unsynced in ALL_UNSYNCED.into_iter().chain([Unsynced::Torn; 4]) {
            let crashed = folder_with(&journal.crash(cut, folder.path(), unsynced, &mut rng));
            assert!(contents(options().read_only(true), crashed.path()) == expected);
            assert!(contents(options(), crashed.path()) == expected);
            crashes += 1;
        }
    }
    crashes
}

#[test]
fn an_upgrade_from_format_1_survives() {
    assert!(crash_an_upgrade(8) >= 40);
}

#[test]
fn a_backup_is_whole_or_no_store_at_all() {
    let (files, model) = sample_store(6);
    let mut rng = Rng::with_seed(6);
    let source = folder_with(&files);
    let parent = new_folder();
    let disk = SimulatedDisk::new();
    let copy = parent.path().join("copy");
    options_on(&disk).read_only(true).open(&source).unwrap().backup(&copy).unwrap();

    let journal = disk.journal();
    for cut in journal.sync_points().into_iter().chain([journal.0.len()]) {
        for unsynced in ALL_UNSYNCED {
            let files = journal.crash(cut, &copy, unsynced, &mut rng);
            if files.contains_key("log") || cut == journal.0.len() {
                check_recovery(&files, &[&model], &mut rng);
            } else {
                let opened = options().create(false).open(folder_with(&files));
                assert!(matches!(opened, Err(Error::NotAStore { .. })), "{opened:?}");
            }
        }
    }
}
