//! Builds repositories with the real `git`.

use std::cell::Cell;
use std::ops::Deref;
use std::process::Command;

use crate::sandbox::{Sandbox, run, words};

/// A sandbox with a repository `r`.
pub struct Repository {
    sandbox: Sandbox,
    /// The committer's time, in Unix seconds.
    pub clock: Cell<u64>,
}

impl Deref for Repository {
    type Target = Sandbox;

    fn deref(&self) -> &Sandbox {
        &self.sandbox
    }
}

impl Repository {
    pub fn new() -> Repository {
        Repository::init("")
    }

    pub fn init(options: &str) -> Repository {
        let repository = Repository { sandbox: Sandbox::new(), clock: Cell::new(1_600_000_000) };
        std::fs::create_dir(repository.path("r")).unwrap();
        repository.git(&format!("init -b main {options}"));
        repository
    }

    pub fn git(&self, line: &str) -> String {
        String::from_utf8(self.git_with(line, b"")).unwrap().trim_end().to_owned()
    }

    pub fn git_with(&self, line: &str, input: &[u8]) -> Vec<u8> {
        let mut git = Command::new("git");
        git.args(["-c", "user.name=Ann", "-c", "user.email=ann@example.com"]).args(words(line));
        // The tests may run under a hook of another repository, whose variables would lead there.
        git.env_clear().env("PATH", std::env::var_os("PATH").unwrap());
        git.env("GIT_CONFIG_NOSYSTEM", "1").env("GIT_AUTHOR_DATE", "1000000000 +0000");
        git.env("GIT_COMMITTER_DATE", format!("{} +0200", self.clock.get()));
        run(git.current_dir(self.path("r")), input).ok().stdout
    }

    /// Writes these files, and commits all that has changed.
    pub fn commit(&self, files: &[(&str, &str)]) {
        files.iter().for_each(|(path, text)| self.write(format!("r/{path}"), text));
        self.clock.set(self.clock.get() + 60);
        self.git("add -A");
        self.git("commit --allow-empty -m 'A subject\n\nA body.'");
    }

    /// Checks that the heads in the store `s` are the files of HEAD, and no others.
    #[track_caller]
    pub fn assert_heads_match(&self) {
        let files = self.git("ls-tree -r --name-only HEAD");
        let mut present = Vec::new();
        for document in self.rows("keys s") {
            let key = document["key"].as_str().unwrap();
            let head = self.run(&format!("get s {key}"));
            if head.status == 0 {
                assert_eq!(head.stdout, self.git_with(&format!("show HEAD:{key}"), b""), "{key}");
                present.push(key.to_owned());
            }
        }
        assert_eq!(present, files.lines().collect::<Vec<_>>());
    }
}
