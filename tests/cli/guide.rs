//! Runs the commands of the guide and the README, and compares what they print.

use std::path::{Path, PathBuf};
use std::process::Command;

use crate::sandbox::{Sandbox, run, without_colour};

/// The day that the guide shows for whatever is dated by the clock.
const GUIDE_DAY: &str = "2026-12-25";

fn project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// A shell in a sandbox, which shows what a terminal of 100 columns would.
struct Terminal {
    sandbox: Sandbox,
    folder: PathBuf,
}

impl Terminal {
    fn new() -> Terminal {
        let sandbox = Sandbox::new();
        Terminal { folder: sandbox.path(""), sandbox }
    }

    fn with_public_data() -> Terminal {
        let terminal = Terminal::new();
        for (shared, name) in [
            ("corpora/gitignore.bundle", "gitignore.bundle"),
            ("corpora/peps.jsonl.zst", "peps.jsonl.zst"),
            ("corpora/ncov.fasta.zst", "ncov.fasta.zst"),
            ("samples/simplewiki-0.11.xml", "simplewiki.xml"),
        ] {
            std::fs::copy(project("../shared").join(shared), terminal.sandbox.path(name)).unwrap();
        }
        let mut clone = Command::new("git");
        clone.args(["clone", "--quiet", "gitignore.bundle"]).current_dir(&terminal.folder);
        run(&mut clone, b"").ok();
        terminal
    }

    fn type_in(&mut self, line: &str) -> String {
        if let Some(folder) = line.strip_prefix("cd ") {
            self.folder.push(folder);
            return String::new();
        }
        let is_on_screen = line.starts_with("annals ") && !line.contains(['|', '>']);
        let colour = if is_on_screen { " --color always" } else { "" };
        let binaries = Path::new(env!("CARGO_BIN_EXE_annals")).parent().unwrap();
        let path = format!("{}:{}", binaries.display(), std::env::var("PATH").unwrap());
        let mut shell = Command::new("sh");
        shell.args(["-c", &format!("exec 2>&1; {line}{colour}")]).current_dir(&self.folder);

        let day_before = annals::Timestamp::now();
        let mut shown =
            without_colour(&run(shell.env("PATH", path).env("COLUMNS", "100"), b"").text());
        for now in [day_before, annals::Timestamp::now()] {
            shown = shown.replace(&format!("{now:.10}"), GUIDE_DAY);
        }
        shown.lines().map(|line| format!("{}\n", line.trim_end())).collect()
    }

    /// The page with each command's output as it is now.
    fn replay(&mut self, page: &str) -> String {
        let mut replayed = String::new();
        let mut is_session = false;
        for line in page.split_inclusive('\n') {
            if line.starts_with("```") {
                is_session = line == "```console\n";
                replayed += line;
            } else if !is_session {
                replayed += line;
            } else if let Some(command) = line.strip_prefix("$ ") {
                replayed += line;
                replayed += &self.type_in(command.trim_end());
            }
        }
        replayed
    }

    #[track_caller]
    fn check(mut self, page: &str) {
        let written = std::fs::read_to_string(project(page)).unwrap();
        let replayed = self.replay(&written);
        assert!(written.contains("```console\n$ "), "{page} has no commands");
        if replayed != written {
            let name = Path::new(page).file_name().unwrap();
            let copy = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
            std::fs::write(&copy, replayed).unwrap();
            panic!(
                "the commands of {page} now print something else; compare it with {}",
                copy.display()
            );
        }
    }
}

#[test]
fn snapshots_of_a_folder() {
    Terminal::new().check("docs/guide/snapshots.md");
}

#[test]
#[ignore = "needs the public data in ../shared"]
fn a_repository() {
    Terminal::with_public_data().check("docs/guide/repository.md");
}

#[test]
#[ignore = "needs the public data in ../shared"]
fn a_wiki() {
    Terminal::with_public_data().check("docs/guide/wiki.md");
}

#[test]
#[ignore = "needs the public data in ../shared"]
fn genomes() {
    Terminal::with_public_data().check("docs/guide/genomes.md");
}

#[test]
#[ignore = "needs the public data in ../shared"]
fn the_readme() {
    Terminal::with_public_data().check("README.md");
}
