//! Runs the real binary in a folder of its own.

#![allow(dead_code, reason = "each test binary uses a part of it")]

use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use serde_json::Value;

pub struct Sandbox(tempfile::TempDir);

pub struct Run {
    pub status: i32,
    pub stdout: Vec<u8>,
    pub stderr: String,
}

impl Sandbox {
    pub fn new() -> Sandbox {
        Sandbox(tempfile::tempdir().unwrap())
    }

    /// With a store `s` that holds these JSON Lines.
    pub fn with_records(records: &str) -> Sandbox {
        let sandbox = Sandbox::new();
        sandbox.pipe("import s -", records).ok();
        sandbox
    }

    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: impl AsRef<Path>, bytes: impl AsRef<[u8]>) {
        let path = self.path(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, bytes).unwrap();
    }

    /// `line` is split at blanks, except between single quotes.
    pub fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_annals"));
        command.args(words(line)).current_dir(self.0.path());
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    pub fn run(&self, line: &str) -> Run {
        self.pipe(line, "")
    }

    pub fn pipe(&self, line: &str, input: impl AsRef<[u8]>) -> Run {
        run(&mut self.command(line), input.as_ref())
    }

    pub fn rows(&self, line: &str) -> Vec<Value> {
        self.run(&format!("--json {line}")).ok().rows()
    }

    /// For each row, an array of these fields.
    pub fn select(&self, line: &str, fields: &str) -> Value {
        let pick = |row: &Value, field: &str| {
            row.pointer(&format!("/{}", field.replace('.', "/"))).cloned().unwrap_or_default()
        };
        let pick_all = |row| fields.split(' ').map(|field| pick(row, field)).collect::<Value>();
        self.rows(line).iter().map(pick_all).collect()
    }

    /// Imports, and returns how many records were imported and skipped.
    pub fn import(&self, arguments: &str) -> (u64, u64) {
        let row = &self.rows(&format!("import {arguments}"))[0];
        (row["imported"].as_u64().unwrap(), row["skipped"].as_u64().unwrap())
    }

    pub fn text(&self, line: &str) -> String {
        self.run(line).ok().text()
    }
}

pub fn words(line: &str) -> Vec<&str> {
    let parts = line.split('\'').zip([false, true].into_iter().cycle());
    parts
        .flat_map(
            |(part, quoted)| if quoted { vec![part] } else { part.split_whitespace().collect() },
        )
        .collect()
}

pub fn without_colour(text: &str) -> String {
    let mut parts = text.split('\x1b');
    let start = parts.next().unwrap_or_default().to_owned();
    parts.fold(start, |plain, part| plain + part.split_once('m').unwrap().1)
}

pub fn run(command: &mut Command, input: &[u8]) -> Run {
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = command.spawn().unwrap();
    let mut stdin = child.stdin.take().unwrap();
    let output = std::thread::scope(|scope| {
        // A command that fails need not read its input.
        scope.spawn(move || stdin.write_all(input).ok());
        child.wait_with_output().unwrap()
    });
    let stderr = String::from_utf8_lossy(&output.stderr).into_owned();
    let status = output.status.code().unwrap_or_else(|| panic!("{}: {stderr}", output.status));
    Run { status, stdout: output.stdout, stderr }
}

impl Run {
    #[track_caller]
    pub fn ok(self) -> Run {
        self.exits(0, "")
    }

    #[track_caller]
    pub fn fails(self, message: &str) -> Run {
        self.exits(2, message)
    }

    /// Checks the exit status, and that standard error holds `message`.
    #[track_caller]
    pub fn exits(self, status: i32, message: &str) -> Run {
        assert_eq!(self.status, status, "{}", self.stderr);
        assert!(self.stderr.contains(message), "{message:?} is not in {:?}", self.stderr);
        self
    }

    pub fn text(&self) -> String {
        String::from_utf8(self.stdout.clone()).unwrap()
    }

    pub fn rows(&self) -> Vec<Value> {
        self.text().lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }
}
