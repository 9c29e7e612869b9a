//! What operators meet: signals, other users, and files that go missing.

use std::fs;
use std::io::Write;
use std::os::unix::fs::{MetadataExt, PermissionsExt, chown};
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::thread::sleep;
use std::time::Duration;

use crate::sandbox::{self, Run, Sandbox};

const NOBODY: u32 = 65534;
const RECORDS: &str =
    "{\"key\": \"a\", \"text\": \"walrus\"}\n{\"key\": \"b\", \"text\": \"seal\"}\n";

fn files(s: &Sandbox) -> Vec<PathBuf> {
    fs::read_dir(s.path("s")).unwrap().map(|entry| entry.unwrap().path()).collect()
}

fn is_root(s: &Sandbox) -> bool {
    s.path(".").metadata().unwrap().uid() == 0
}

/// Runs a command as a user who may read the store and not write it.
fn run_as_reader(s: &Sandbox, line: &str) -> Run {
    let set_mode =
        |path: PathBuf, mode| fs::set_permissions(path, fs::Permissions::from_mode(mode)).unwrap();
    files(s).into_iter().for_each(|file| set_mode(file, 0o444));
    // Another user may have no way to the binary where it was built.
    fs::copy(env!("CARGO_BIN_EXE_annals"), s.path("annals")).unwrap();
    [".", "s", "annals"].into_iter().for_each(|name| set_mode(s.path(name), 0o755));
    // A fork in another test may keep the copy open for writing for a moment, and then it cannot run.
    let mut command = Command::new("sh");
    command.args([
        "-c",
        "for try in 1 2 3 4 5; do ./annals \"$@\"; s=$?; [ $s = 126 ] || exit $s; sleep 1; done",
        "sh",
    ]);
    command.args(sandbox::words(line)).current_dir(s.path("."));
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    if is_root(s) {
        command.uid(NOBODY).gid(NOBODY);
    }
    let run = sandbox::run(&mut command, b"");
    files(s).into_iter().for_each(|file| set_mode(file, 0o644));
    run
}

/// Signals an import that has the store open and waits for input. Returns what ended it.
fn interrupt_an_import(s: &Sandbox, signal: &str) -> Option<i32> {
    let mut child = s.command("import s - --format jsonl").spawn().unwrap();
    let mut input = child.stdin.take().unwrap();
    input.write_all(RECORDS.as_bytes()).unwrap();
    // redb marks its header while a writer has the file open.
    while fs::read(s.path("s/log")).unwrap()[512 + 9] & 2 == 0 {
        sleep(Duration::from_millis(2));
    }
    let kill = format!("kill -{signal} {}", child.id());
    assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
    child.wait().unwrap().signal()
}

#[test]
fn a_signal_closes_the_store_so_that_anyone_can_read_it() {
    let s = Sandbox::with_records(RECORDS);
    assert_eq!(interrupt_an_import(&s, "TERM"), Some(15));
    assert!(run_as_reader(&s, "get s a").ok().text().contains("walrus"));
}

#[test]
fn after_a_kill_a_reader_without_permission_is_told_the_remedy() {
    let s = Sandbox::with_records(RECORDS);
    assert_eq!(interrupt_an_import(&s, "KILL"), Some(9));
    run_as_reader(&s, "get s a").fails("have the store's owner run any command");
    s.run("stats s").ok();
    run_as_reader(&s, "get s a").ok();
}

#[test]
fn every_new_file_has_the_owner_and_mode_of_the_store() {
    let s = Sandbox::with_records(RECORDS);
    let owner = if is_root(&s) { NOBODY } else { s.path("s/log").metadata().unwrap().uid() };
    for file in files(&s) {
        chown(&file, Some(owner), None).unwrap();
        fs::set_permissions(file, fs::Permissions::from_mode(0o640)).unwrap();
    }
    fs::remove_file(s.path("s/lock")).unwrap();
    s.run("purge s a --yes").ok();
    let found = files(&s).into_iter().map(|file| file.metadata().unwrap());
    assert_eq!(
        found.map(|it| (it.uid(), it.mode() & 0o777)).collect::<Vec<_>>(),
        [(owner, 0o640); 3]
    );
}

#[test]
fn a_query_answers_and_warns_when_a_segment_is_damaged_or_missing() {
    let record =
        |n| format!("{{\"key\": \"k{n}\", \"text\": \"walrus {:x}\"}}\n", n * 7919u64.pow(4));
    let s = Sandbox::with_records(&(0..2000).map(record).collect::<String>());
    let expected = s.run("grep s walrus --json").ok();
    assert_eq!((expected.rows().len(), &*expected.stderr), (2000, ""));
    let segment = files(&s).into_iter().find(|it| it.extension().is_some()).unwrap();
    let sound = fs::read(&segment).unwrap();

    let mut warned = 0;
    for page in (0..sound.len()).step_by(4096) {
        let mut damaged = sound.clone();
        damaged[page] ^= 1;
        fs::write(&segment, damaged).unwrap();
        let run = s.run("grep s walrus --json").ok();
        assert!(run.text() == expected.text());
        warned += usize::from(run.stderr.contains("fails its checksum"));
    }
    assert!(warned > 3, "{warned}");
    fs::remove_file(segment).unwrap();
    let run = s.run("grep s walrus --json").exits(0, "it is missing");
    assert!(run.text() == expected.text());
}
