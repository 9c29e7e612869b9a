//! Input past a limit is refused, and a small file cannot exhaust memory.

use std::process::Command;

use serde_json::json;

use crate::sandbox::{Run, Sandbox, run};
use crate::saved::bomb;

/// Imports with 1.5 GiB of address space, where a shell can set that.
fn import_capped(s: &Sandbox, file: &[u8], options: &str) -> Run {
    s.write("input", file);
    if !cfg!(target_os = "linux") {
        return s.run(&format!("import s input {options}"));
    }
    let script = format!("ulimit -v 1572864; exec \"$0\" import s input {options}");
    let mut shell = Command::new("sh");
    run(shell.args(["-c", &script, env!("CARGO_BIN_EXE_annals")]).current_dir(s.path("")), b"")
}

#[test]
fn an_endless_record_is_refused() {
    for (start, limit) in [
        (r#"{"key": "a", "text": ""#, "record is larger than the limit of 512 MiB"),
        ("<mediawiki><page><revision><text>", "record is larger than the limit of 512 MiB"),
        (">a\n", "version is larger than the limit of 256 MiB"),
        (">", "limit of 64 KiB"),
    ] {
        import_capped(&Sandbox::new(), &bomb(start, b'x', 20_000, ""), "").fails(limit);
    }
}

#[test]
fn an_oversized_record_can_be_skipped() {
    let s = Sandbox::new();
    let file =
        bomb(r#"{"key": "a", "text": ""#, b'x', 600, "\"}\n{\"key\": \"b\", \"text\": \"\"}");
    import_capped(&s, &file, "--skip-bad").exits(0, "line 1: the record is larger");
    assert_eq!(s.select("keys s", "key"), json!([["b"]]));
}

#[test]
fn nesting_stops_at_128() {
    let s = Sandbox::new();
    let json = |depth: usize| {
        let (open, close) = ("[".repeat(depth - 1), "]".repeat(depth - 1));
        format!(r#"{{"key": "a", "text": "", "deep": {open}{close}}}"#)
    };
    let xml = |depth: usize| {
        let (open, close) = ("<a>".repeat(depth - 1), "</a>".repeat(depth - 1));
        format!("<mediawiki>{open}{close}</mediawiki>")
    };
    for nested in [json, xml] {
        s.pipe("import s -", nested(128)).ok();
        s.pipe("import s -", nested(129)).fails("deeper than the limit of 128");
    }
    import_capped(&s, &bomb("", b'[', 20_000, ""), "").fails("deeper than the limit of 128");
}

#[test]
fn a_huge_window_is_refused_before_it_is_allocated() {
    // A zstd frame that asks for 2 GiB, with one raw block of two bytes.
    let frame = b"\x28\xb5\x2f\xfd\x00\xa8\x11\x00\x00{}";
    import_capped(&Sandbox::new(), frame, "").fails("past the memory limit");
}

#[test]
fn keys_metadata_and_files_have_limits() {
    let s = Sandbox::new();
    s.pipe("import s -", json!({"key": "k".repeat(4097), "text": ""}).to_string()).fails("4 KiB");
    let record = json!({"key": "k", "text": "", "body": "x".repeat(70_000)});
    s.pipe("import s -", record.to_string()).fails("64 KiB");
    s.write("folder/large", "");
    let large = std::fs::File::options().write(true).open(s.path("folder/large")).unwrap();
    large.set_len((256 << 20) + 1).unwrap();
    s.run("import s folder").fails("\"large\": the version is larger than the limit of 256 MiB");
    s.run("put s k folder/large").fails("256 MiB");
}
