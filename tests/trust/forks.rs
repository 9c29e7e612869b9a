//! A writer that forks, and then dies before its child.

use std::io::{BufRead, BufReader, Read};
use std::path::Path;
use std::process::{Command, Stdio};

use crate::{by_hand, put};

const STORE_VARIABLE: &str = "ANNALS_TEST_FORKING_WRITER";

/// The child reports whether it could write, and then lives until its input ends.
fn write_fork_and_die(folder: &Path) -> ! {
    let store = by_hand().open(folder).unwrap();
    put(&store, "key", "from the parent");
    // SAFETY: the process's only other thread is the test harness, which waits and holds no lock.
    if unsafe { libc::fork() } == 0 {
        let outcome = store.begin().and_then(|mut transaction| {
            transaction.put("key", "from the child")?;
            transaction.commit()
        });
        println!("\nchild wrote: {}", outcome.is_ok());
        std::io::stdin().read_to_end(&mut Vec::new()).unwrap();
    }
    // SAFETY: it only ends the process. Like a kill, it leaves the store open.
    unsafe { libc::_exit(0) }
}

#[test]
fn a_forked_child_keeps_no_lock_of_its_dead_parent_and_cannot_write() {
    if let Some(folder) = std::env::var_os(STORE_VARIABLE) {
        write_fork_and_die(folder.as_ref());
    }
    let folder = tempfile::tempdir().unwrap();
    let mut writer = Command::new(std::env::current_exe().unwrap())
        .args(["--nocapture", "forks::a_forked_child_keeps_no_lock"])
        .env(STORE_VARIABLE, folder.path())
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    let _keeps_the_child_alive = writer.stdin.take();
    let mut lines = BufReader::new(writer.stdout.take().unwrap()).lines().map(Result::unwrap);
    let report = lines.find(|line| line.starts_with("child wrote"));
    assert!(writer.wait().unwrap().success());

    let store = by_hand().open(&folder).unwrap();
    assert_eq!(report.as_deref(), Some("child wrote: false"));
    assert_eq!(store.snapshot().unwrap().get("key").unwrap().unwrap(), b"from the parent");
    put(&store, "key", "from the next writer");
    assert!(store.verify().unwrap().damage.is_empty());
}
