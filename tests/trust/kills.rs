//! Kills the real binary at random moments.

use std::thread::{self, sleep};
use std::time::{Duration, Instant};

use fastrand::Rng;
use serde_json::json;

use crate::sandbox::Sandbox;

/// Runs a command, and kills it at a random moment unless it has ended. Returns whether it had
/// succeeded, or at least printed its result.
fn run_and_kill(s: &Sandbox, line: &str, within: Duration, rng: &mut Rng) -> bool {
    let mut child = s.command(line).spawn().unwrap();
    sleep(within.mul_f64(rng.f64()));
    child.kill().unwrap();
    let output = child.wait_with_output().unwrap();
    assert_ne!(output.status.code(), Some(2), "{}", String::from_utf8_lossy(&output.stderr));
    assert_ne!(output.status.code(), Some(101), "{line} panicked");
    output.status.success() || !output.stdout.is_empty()
}

/// How long a command takes here, so that kills fall inside it on any machine.
fn duration_of(s: &Sandbox, line: &str) -> Duration {
    let started = Instant::now();
    s.run(line).ok();
    started.elapsed()
}

fn records(count: usize) -> String {
    let record =
        |n| json!({"key": format!("k{}", n % 50), "time": n, "text": format!("line <{n}>\n")});
    (0..count).map(|n| format!("{}\n", record(n))).collect()
}

fn versions_holding(s: &Sandbox, pattern: &str) -> u64 {
    let run = s.run(&format!("count s '{pattern}' --json"));
    assert!(run.status < 2, "{}", run.stderr);
    run.rows()[0]["versions"].as_u64().unwrap()
}

#[test]
fn an_acknowledged_write_survives_and_a_query_just_works() {
    let (s, mut rng) = (Sandbox::with_records(&records(300)), Rng::with_seed(4));
    s.write("text", "first");
    let times = ["put s new text", "compact s", "purge s new --yes"].map(|it| duration_of(&s, it));
    let (mut lines, mut puts) = (300, 0);
    for round in 0..60 {
        s.write("text", format!("put <{round}>"));
        let (line, pattern) = match round % 3 {
            0 => ("put s new text".to_owned(), format!("put <{round}>")),
            1 => ("compact s".to_owned(), "nothing".to_owned()),
            _ => (format!("purge s --containing 'e <{round}>' --yes"), format!("e <{round}>")),
        };
        let is_acknowledged = run_and_kill(&s, &line, times[round % 3] * 3 / 2, &mut rng);

        // Two readers at once, as both want to recover the log.
        let found = thread::scope(|scope| {
            scope.spawn(|| s.run("get s k49").ok());
            versions_holding(&s, &pattern)
        });
        assert!(!is_acknowledged || found == u64::from(round % 3 == 0), "{line}");
        match round % 3 {
            0 => puts += found,
            1 => {}
            _ => lines -= 1 - found,
        }
        assert_eq!(versions_holding(&s, " <"), lines + puts);
    }
    s.run("verify s").ok();
    s.run("compact s").ok();
    assert_eq!(s.path("s").read_dir().unwrap().count(), 3);
}

#[test]
fn a_killed_import_goes_on_with_nothing_lost_and_nothing_twice() {
    let (s, mut rng) = (Sandbox::new(), Rng::with_seed(5));
    s.write("records.jsonl", records(6000));
    let time = duration_of(&s, "import whole records.jsonl");
    for _ in 0..8 {
        run_and_kill(&s, "import s records.jsonl --json", time, &mut rng);
    }
    s.import("s records.jsonl");
    assert!(s.text("export s") == s.text("export whole"));
    s.run("verify s").ok();
}

#[test]
fn a_long_lived_reader_follows_writers_that_are_killed() {
    let (s, mut rng) = (Sandbox::with_records(&records(100)), Rng::with_seed(6));
    let reader = crate::by_hand().read_only(true).open(s.path("s")).unwrap();
    s.write("text", "text");
    let (held, time) = (reader.snapshot().unwrap(), duration_of(&s, "put s new text"));
    let versions =
        || reader.snapshot().unwrap().history("new").unwrap().map(Result::unwrap).count();
    for _ in 0..30 {
        let before = versions();
        let is_acknowledged = run_and_kill(&s, "put s new text", time * 3 / 2, &mut rng);
        assert!(versions() >= before + usize::from(is_acknowledged));
    }
    assert!(reader.verify().unwrap().damage.is_empty());
    assert_eq!(held.feed(Default::default()).unwrap().map(Result::unwrap).count(), 100);
}
