//! What people and scripts see.

use std::io::Read;

use serde_json::json;

use crate::queries::pets;
use crate::sandbox::Sandbox;

#[test]
fn columns_align_and_control_characters_are_escaped() {
    let s = Sandbox::with_records(
        r#"{"key": "a\u001b[2J\n", "text": "x\u0007\u202ey"}
           {"key": "日本", "text": "x"}"#,
    );
    assert_eq!(s.text("grep s x"), "a\\x1b[2J\\n  1  x\\x07\\u{202e}y\n日本        1  x\n");
}

#[test]
fn bytes_that_are_not_utf8_go_in_base64() {
    let s = Sandbox::with_records(r#"{"key_base64": "/w==", "text_base64": "eP4K"}"#);
    assert_eq!(
        s.rows("grep s x"),
        [json!({"key_base64": "/w==", "line_base64": "eP4=", "ranges": [[1, 1]]})]
    );
    #[cfg(unix)]
    {
        let key: &std::ffi::OsStr = std::os::unix::ffi::OsStrExt::from_bytes(b"\xff");
        assert_eq!(crate::sandbox::run(s.command("get s").arg(key), b"").ok().stdout, b"x\xfe\n");
    }
}

#[test]
fn people_get_a_strip_with_dates_and_highlights() {
    let s = pets();
    assert_eq!(s.text("search s cat"), "a  2..3\nb  1, 3\n");
    let drawn = s.text("search s cat --color always");
    assert!(drawn.contains("····\x1b[0m\x1b[32m▒████▒\x1b[0m"), "{drawn}");
    assert!(drawn.contains("2020-01-02 to 2020-01-04") && drawn.contains("2020-01-05 to now"));
    assert!(s.text("grep s and --color always").contains("bird \x1b[1;31mand\x1b[0m cat"));
}

#[test]
fn a_very_long_line_is_cut_to_a_window_around_the_match() {
    let s = Sandbox::new();
    let line = format!("{0}needle{0}", "日本".repeat(2000));
    s.pipe("put s a", &line).ok();
    let shown = s.text("grep s needle");
    assert!(shown.starts_with("a  1  …") && shown.ends_with("…\n") && shown.len() < 300);
    assert!(shown.contains("本needle日") && !shown.contains('\\'));
    assert!(s.text("grep s needle --whole-lines").contains(&line));
    assert_eq!(s.rows("grep s needle")[0]["line"], line);
}

#[test]
fn a_closed_pipe_ends_quietly() {
    let s = Sandbox::new();
    s.pipe("put s a", "ab".repeat(200_000)).ok();
    for line in ["get s a", "export s", "locate s a", "locate s a --json"] {
        let mut child = s.command(line).spawn().unwrap();
        child.stdout.take().unwrap().read_exact(&mut [0]).unwrap();
        let output = child.wait_with_output().unwrap();
        assert_eq!((output.status.code(), &output.stderr[..]), (Some(0), &b""[..]), "{line}");
    }
}

#[test]
fn completions_and_man_pages_know_the_options() {
    let s = Sandbox::new();
    for shell in ["bash", "zsh", "fish"] {
        assert!(s.text(&format!("completions {shell}")).contains("per-document"));
    }
    assert!(s.text("man").contains("annals\\-search"));
    s.run("man --into pages").ok();
    let page = std::fs::read_to_string(s.path("pages/annals-search.1")).unwrap();
    assert!(page.contains("\\-\\-gone") && page.contains("dwarf planet"));
}
