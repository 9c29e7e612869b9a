//! Replays command lines against what a release printed for them.
//!
//! Each line of a recording is one step in a new folder:
//!
//! | Step | Other fields |
//! |---|---|
//! | `file` | The `text` to write there |
//! | `store`, a folder in `tests/stores` | Where `to` copy it |
//! | `git` | The `time` of its commits, in Unix seconds |
//! | `command` | Its `input`, if any; its `status`; and its `rows` of JSON, or its `text` |
//! | `read` | The `text` that an earlier command wrote to that file |
//!
//! Rows may gain fields. The fields that `varies` names depend on the clock or on sizes on disk, so
//! they only have to be there. Of a command with `holds`, only these parts of the text are checked.
//!
//! A command without a `status` is not recorded yet. The test then fails, and leaves the completed
//! recording in `target/tmp`.

use std::fs;
use std::path::Path;
use std::process::Command;

use serde_json::{Value, json};

use crate::json::keeps_fields;
use crate::sandbox::{Run, Sandbox, run, words};

/// Runs the steps in `file`, under this folder. `is_new` tells the rows that the release wrongly
/// left out.
pub fn replay(file: &str, is_new: fn(&Value) -> bool) {
    let tests = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests");
    let steps = fs::read_to_string(tests.join("released").join(file)).unwrap();
    let sandbox = Sandbox::new();
    let mut faults = Vec::new();
    let mut completed = String::new();
    let completed_path = Path::new(env!("CARGO_TARGET_TMPDIR")).join(file.replace('/', "-"));
    for (number, line) in (1..).zip(steps.lines()) {
        let mut step: Value = serde_json::from_str(line).unwrap();
        if let Some(name) = step["file"].as_str() {
            sandbox.write(name, step["text"].as_str().unwrap());
        } else if let Some(name) = step["store"].as_str() {
            let copy = Path::new(step["to"].as_str().unwrap());
            for entry in fs::read_dir(tests.join("stores").join(name)).unwrap().map(Result::unwrap)
            {
                sandbox.write(copy.join(entry.file_name()), fs::read(entry.path()).unwrap());
            }
        } else if let Some(arguments) = step["git"].as_str() {
            git(&sandbox, arguments, step["time"].as_u64().unwrap_or(0));
        } else if let Some(name) = step["read"].as_str() {
            let text = fs::read_to_string(sandbox.path(name)).ok();
            if text.as_deref() != step["text"].as_str() {
                faults.push(format!("{file}:{number}: {name} holds {text:?}"));
            }
        } else {
            let command = step["command"].as_str().unwrap().to_owned();
            let run = sandbox.pipe(&command, step["input"].as_str().unwrap_or(""));
            if step.get("status").is_none() {
                record(&mut step, &run);
                faults.push(format!("{file}:{number}: now recorded in {completed_path:?}"));
            } else if !is_as_recorded(&step, &run, is_new) {
                let output = String::from_utf8_lossy(&run.stdout);
                let Run { status, stderr, .. } = &run;
                faults
                    .push(format!("{file}:{number}: `{command}` gave {status}\n{output}{stderr}"));
            }
        }
        completed += &format!("{step}\n");
    }
    fs::write(completed_path, completed).unwrap();
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

/// Nothing of this machine goes into a commit, so its id is the same everywhere.
pub fn git(sandbox: &Sandbox, arguments: &str, time: u64) {
    let mut git = Command::new("git");
    git.env_clear().env("PATH", std::env::var_os("PATH").unwrap()).env("GIT_CONFIG_NOSYSTEM", "1");
    for date in ["GIT_AUTHOR_DATE", "GIT_COMMITTER_DATE"] {
        git.env(date, format!("@{time} +0200"));
    }
    git.args(["-c", "user.name=Ann", "-c", "user.email=ann@example.com"]).args(words(arguments));
    run(git.current_dir(sandbox.path("")), b"").ok();
}

fn record(step: &mut Value, run: &Run) {
    step["status"] = json!(run.status);
    if step.get("holds").is_some() {
        return;
    }
    if !run.stdout.starts_with(b"{") {
        step["text"] = json!(run.text());
        return;
    }
    let mut rows = run.rows();
    for row in &mut rows {
        row.as_object_mut()
            .unwrap()
            .retain(|name, _| strings(&step["varies"]).all(|it| it != name));
    }
    step["rows"] = json!(rows);
}

fn is_as_recorded(step: &Value, run: &Run, is_new: fn(&Value) -> bool) -> bool {
    if run.status != step["status"] || (run.status == 2 && run.stderr.is_empty()) {
        return false;
    }
    if step.get("holds").is_some() {
        return strings(&step["holds"]).all(|part| run.text().contains(part));
    }
    let Some(released) = step["rows"].as_array() else {
        return run.text() == step["text"];
    };
    let mut rows = run.rows();
    rows.retain(|row| !is_new(row));
    rows.len() == released.len()
        && rows.iter().zip(released).all(|(now, then)| keeps_fields(now, then))
        && rows.iter().all(|row| strings(&step["varies"]).all(|name| row.get(name).is_some()))
}

fn strings(list: &Value) -> impl Iterator<Item = &str> {
    list.as_array().into_iter().flatten().map(|it| it.as_str().unwrap())
}
