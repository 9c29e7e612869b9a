//! Files that are not ours stay as they are, and ours are no more readable than the store.

use std::collections::BTreeMap;
use std::fs;
use std::os::unix::fs::{MetadataExt, PermissionsExt, chown, symlink};
use std::path::{Path, PathBuf};
use std::process::Command;

use annals::{Error, Purge, Query};
use tempfile::TempDir;

use crate::{by_hand, new_store, put};

const NOBODY: u32 = 65534;
const PRECIOUS: &[u8] = b"someone else's bytes\n";

fn files(folder: &Path) -> Vec<PathBuf> {
    fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect()
}

fn contents(folder: &Path) -> BTreeMap<PathBuf, Vec<u8>> {
    let read = |file: PathBuf| (file.clone(), fs::read(file).unwrap());
    files(folder).into_iter().map(read).collect()
}

fn mode(path: &Path) -> u32 {
    path.metadata().unwrap().mode() & 0o777
}

fn set_mode(path: &Path, mode: u32) {
    fs::set_permissions(path, fs::Permissions::from_mode(mode)).unwrap();
}

/// A closed store with one document, in one segment.
fn indexed_store() -> TempDir {
    let (folder, store) = new_store();
    put(&store, "key", "a walrus");
    store.index_now().unwrap();
    folder
}

fn segment_in(folder: &Path) -> PathBuf {
    files(folder).into_iter().find(|it| it.extension().is_some_and(|it| it == "seg")).unwrap()
}

#[track_caller]
fn assert_is_not_a_store(folder: &Path) {
    for options in [by_hand(), by_hand().create(false), by_hand().read_only(true)] {
        let opened = options.open(folder);
        assert!(matches!(opened, Err(Error::NotAStore { .. })), "{opened:?}");
    }
}

#[test]
fn a_folder_that_is_not_a_store_is_refused_and_left_as_it_is() {
    let long = "a line of some program's log\n".repeat(1000);
    let logs = ["", "\n", "ok\n", "annals", "annals\r\nof the year 1066\r\n", "\0\0\0", &long];
    let mut cases: Vec<Vec<(&str, &str)>> = vec![
        vec![("lock", "pid 77\n")],
        vec![("lock", "process the orders first\n")],
        vec![("log.tmp", "a draft\n")],
        vec![("lock", ""), ("log.tmp", "a draft\n")],
    ];
    for log in logs {
        cases.extend([vec![("log", log)], vec![("log", log), ("lock", "pid 77\n")]]);
    }
    let (_source, store) = new_store();
    for case in cases {
        let folder = tempfile::tempdir().unwrap();
        for (name, text) in &case {
            fs::write(folder.path().join(name), text).unwrap();
        }
        let before = contents(folder.path());
        assert_is_not_a_store(folder.path());
        assert!(matches!(store.backup(&folder), Err(Error::Invalid { .. })), "{case:?}");
        assert_eq!(contents(folder.path()), before);
    }

    let folder = tempfile::tempdir().unwrap();
    fs::create_dir(folder.path().join("log")).unwrap();
    assert_is_not_a_store(folder.path());
    assert_eq!(files(folder.path()).len(), 1);
}

#[test]
fn an_emptied_log_among_a_stores_files_is_damage() {
    let with_segment = indexed_store();
    fs::remove_file(with_segment.path().join("lock")).unwrap();
    let (with_lock, _) = new_store();
    for folder in [with_segment, with_lock] {
        fs::write(folder.path().join("log"), "").unwrap();
        let opened = by_hand().open(&folder);
        assert!(matches!(opened, Err(Error::DamagedLog { .. })), "{opened:?}");
    }
}

#[test]
fn no_link_is_followed_in_the_place_of_the_lock_or_the_log() {
    let (store, elsewhere) = (indexed_store(), tempfile::tempdir().unwrap());
    let lock = store.path().join("lock");
    fs::write(elsewhere.path().join("full"), PRECIOUS).unwrap();
    fs::write(elsewhere.path().join("empty"), "").unwrap();
    let before = contents(elsewhere.path());
    for target in ["full", "empty", "missing"].map(|name| elsewhere.path().join(name)) {
        fs::remove_file(&lock).unwrap();
        symlink(&target, &lock).unwrap();
        let error = by_hand().open(&store).unwrap_err().to_string();
        assert!(error.contains("lock: it is a symbolic link"), "{error}");
        let reader = by_hand().read_only(true).open(&store).unwrap();
        assert!(reader.verify().unwrap().damage.is_empty());

        for name in ["lock", "log", "log.tmp"] {
            let folder = tempfile::tempdir().unwrap();
            symlink(&target, folder.path().join(name)).unwrap();
            assert_is_not_a_store(folder.path());
        }
    }
    assert_eq!(contents(elsewhere.path()), before);

    let folder = tempfile::tempdir().unwrap();
    symlink(store.path().join("log"), folder.path().join("log")).unwrap();
    assert_is_not_a_store(folder.path());

    // The folder itself is the caller's choice.
    let link = folder.path().join("link");
    let sound = indexed_store();
    symlink(sound.path(), &link).unwrap();
    put(&by_hand().open(link).unwrap(), "key", "a seal");
}

#[test]
fn no_link_or_pipe_is_read_in_the_place_of_a_segment() {
    for is_pipe in [false, true] {
        let (folder, elsewhere) = (indexed_store(), tempfile::tempdir().unwrap());
        let segment = segment_in(folder.path());
        let moved = elsewhere.path().join("moved");
        fs::rename(&segment, &moved).unwrap();
        if is_pipe {
            assert!(Command::new("mkfifo").arg(&segment).status().unwrap().success());
        } else {
            symlink(&moved, &segment).unwrap();
        }
        let before = contents(elsewhere.path());

        let store = by_hand().open(&folder).unwrap();
        let snapshot = store.snapshot().unwrap();
        assert_eq!(snapshot.search(&Query::literal("walrus")).unwrap().version_count().unwrap(), 1);
        let damage = store.repair().unwrap().damage;
        assert!(matches!(damage[..], [Error::DamagedSegment { .. }]), "{damage:?}");
        assert!(store.verify().unwrap().damage.is_empty());
        assert_eq!(contents(elsewhere.path()), before);
    }
}

#[test]
fn no_link_is_written_through_in_the_place_of_an_unfinished_file() {
    let elsewhere = tempfile::tempdir().unwrap();
    let target = elsewhere.path().join("precious");
    fs::write(&target, PRECIOUS).unwrap();
    for is_hard in [false, true] {
        let (folder, store) = new_store();
        put(&store, "key", "a walrus");
        let unfinished = folder.path().join("log.tmp");
        if is_hard { fs::hard_link(&target, unfinished) } else { symlink(&target, unfinished) }
            .unwrap();
        assert_eq!(store.purge(&Purge::new().key("key")).unwrap(), 1);
        assert_eq!(fs::read(&target).unwrap(), PRECIOUS);
    }
}

#[test]
fn a_foreign_lock_in_a_store_admits_one_writer_and_is_not_written() {
    let (folder, elsewhere) = (indexed_store(), tempfile::tempdir().unwrap());
    let lock = folder.path().join("lock");
    let check = |expected: &[u8]| {
        let _store = by_hand().open(&folder).unwrap();
        assert!(matches!(by_hand().open(&folder), Err(Error::Locked { .. })));
        assert_eq!(fs::read(&lock).unwrap(), expected);
    };
    fs::write(&lock, PRECIOUS).unwrap();
    check(PRECIOUS);
    fs::write(&lock, "").unwrap();
    fs::hard_link(&lock, elsewhere.path().join("empty")).unwrap();
    check(b"");
}

/// Runs the binary in a folder, under a umask.
fn run(folder: &Path, umask: &str, arguments: &str) {
    let script = format!("umask {umask} && echo a walrus | \"$0\" {arguments}");
    let mut command = Command::new("sh");
    command.args(["-c", &script, env!("CARGO_BIN_EXE_annals")]).current_dir(folder);
    let output = command.output().unwrap();
    assert!(output.status.success(), "{output:?}");
}

/// Gives a folder to another user and group if we may. Returns those that it has then.
fn give_away(folder: &Path) -> (u32, u32) {
    if folder.metadata().unwrap().uid() == 0 {
        chown(folder, Some(NOBODY), Some(NOBODY)).unwrap();
    }
    let metadata = folder.metadata().unwrap();
    (metadata.uid(), metadata.gid())
}

#[track_caller]
fn assert_files_have(folder: &Path, (owner, group): (u32, u32), expected_mode: u32) {
    let describe = |file: &PathBuf| {
        let metadata = file.metadata().unwrap();
        format!("{}:{} {:o}", metadata.uid(), metadata.gid(), mode(file))
    };
    let found: Vec<String> = files(folder).iter().map(describe).collect();
    // The log, the lock and a segment.
    assert_eq!(found, vec![format!("{owner}:{group} {expected_mode:o}"); 3]);
}

#[test]
fn a_new_store_takes_its_permissions_from_its_folder_and_keeps_them() {
    for (folder_mode, umask, file_mode) in [
        (0o755, "022", 0o644),
        (0o700, "022", 0o600),
        (0o750, "000", 0o640),
        (0o755, "077", 0o600),
        (0o2770, "022", 0o660),
        (0o2775, "077", 0o664),
        (0o3777, "022", 0o644),
    ] {
        let parent = tempfile::tempdir().unwrap();
        let folder = parent.path().join("s");
        fs::create_dir(&folder).unwrap();
        let owners = give_away(&folder);
        set_mode(&folder, folder_mode);
        run(parent.path(), umask, "put s first");
        for arguments in ["put s second", "purge s first --yes", "compact s"] {
            run(parent.path(), "027", arguments);
        }
        assert_files_have(&folder, owners, file_mode);
    }
}

#[test]
fn a_backup_is_no_more_readable_than_its_store() {
    for (folder_mode, log_mode, umask, copy_folder_mode, copy_file_mode) in [
        (0o700, 0o644, "022", 0o700, 0o600),
        (0o750, 0o644, "000", 0o750, 0o640),
        (0o755, 0o600, "022", 0o755, 0o600),
        (0o755, 0o644, "022", 0o755, 0o644),
        (0o755, 0o644, "077", 0o700, 0o600),
    ] {
        let (source, parent) = (indexed_store(), tempfile::tempdir().unwrap());
        let log = source.path().join("log");
        let owners = give_away(source.path());
        give_away(&log);
        set_mode(source.path(), folder_mode);
        set_mode(&log, log_mode);
        let existing = parent.path().join("existing");
        fs::create_dir(&existing).unwrap();
        set_mode(&existing, 0o777);
        for copy in ["existing", "new/copy"] {
            run(parent.path(), umask, &format!("backup '{}' {copy}", source.path().display()));
            assert_files_have(&parent.path().join(copy), owners, copy_file_mode);
        }
        assert_eq!(mode(&parent.path().join("new/copy")), copy_folder_mode);
    }
}
