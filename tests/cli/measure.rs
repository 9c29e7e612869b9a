//! `measure`, and stores of the kind `runs`.

use serde_json::json;

use crate::sandbox::Sandbox;

#[test]
fn measure_prints_each_measure_and_what_they_mean() {
    let sandbox = Sandbox::new();
    sandbox.write("text", "alabaralalabarda");
    let measures = sandbox.select("measure text", "n sigma delta z v r g");
    assert_eq!(measures, json!([[17, 6, 6.0, 11, 11, 10, 16]]));
    let shown = String::from_utf8(sandbox.run("measure text").ok().stdout).unwrap();
    assert!(shown.contains("Lempel-Ziv") && shown.contains("follows r (1 for 1.7)"), "{shown}");
}

#[test]
fn measure_refuses_what_is_missing_or_too_large() {
    let sandbox = Sandbox::new();
    sandbox.write("large", vec![0; 1 << 20]);
    for (line, message) in
        [("measure large --memory 16", "at least 28 MiB"), ("measure missing", "missing")]
    {
        let run = sandbox.run(line);
        assert!(run.status == 2 && run.stderr.contains(message), "{}", run.stderr);
    }
}

#[test]
fn a_store_turns_into_runs_and_back() {
    let sandbox = Sandbox::with_records(
        r#"{"key": "a", "text": "GATTACA"}
           {"key": "a", "text": "GATTATTACA"}
           {"key": "b", "text": "CAT"}"#,
    );
    for kind in ["runs", "grammar"] {
        sandbox.run(&format!("compact s --index {kind}")).ok();
        assert_eq!(sandbox.select("stats s", "index segments"), json!([[kind, 1]]));
        assert_eq!(sandbox.rows("stats s")[0]["bwt_runs"].is_u64(), kind == "runs");
        assert_eq!(sandbox.select("count s ATT", "occurrences versions"), json!([[3, 2]]));
        assert_eq!(sandbox.select("count s AT --only versions", "versions"), json!([[3]]));
    }
}
