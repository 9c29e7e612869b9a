//! Standard output, or the pager that takes its place on a terminal.

use std::env;
use std::io::{self, StdoutLock, Write};
use std::process::{Child, Command, Stdio};

pub(super) struct Screen {
    stdout: StdoutLock<'static>,
    /// The pager starts with the first byte, so that progress and warnings come before it.
    pub wants_pager: bool,
    pub is_muted: bool,
    pager: Option<Child>,
}

/// The user's choice, as git takes it. An empty one, or `cat`, means none.
fn start() -> Option<Child> {
    let chosen = ["ANNALS_PAGER", "PAGER"].into_iter().find_map(|name| env::var(name).ok());
    let mut command = match chosen.as_deref().map(str::trim) {
        Some("" | "cat") => return None,
        None => Command::new("less"),
        // Without a shell, a pager that is not installed fails to start, and the output still shows.
        Some(line) if line.chars().all(|it| it.is_alphanumeric() || " -_./".contains(it)) => {
            let mut words = line.split_whitespace();
            let mut command = Command::new(words.next()?);
            command.args(words);
            command
        }
        Some(line) => {
            let mut command = Command::new("sh");
            command.args(["-c", line]);
            command
        }
    };
    // Quit if it all fits, show colours, leave the text on the screen, and quit on Ctrl-C as we do.
    command.env("LESS", env::var_os("LESS").unwrap_or("FRXK".into()));
    command.stdin(Stdio::piped()).spawn().ok()
}

impl Screen {
    pub fn new(stdout: StdoutLock<'static>) -> Screen {
        Screen { stdout, wants_pager: false, is_muted: false, pager: None }
    }

    /// Returns once the reader has left the pager.
    pub fn close(&mut self) {
        if let Some(mut pager) = self.pager.take() {
            // Waiting closes its input first.
            let _ = pager.wait();
        }
    }

    fn target(&mut self) -> &mut dyn Write {
        match self.pager.as_mut().and_then(|pager| pager.stdin.as_mut()) {
            Some(input) => input,
            None => &mut self.stdout,
        }
    }
}

impl Write for Screen {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.is_muted {
            return Ok(bytes.len());
        }
        if std::mem::take(&mut self.wants_pager) {
            self.pager = start();
        }
        self.target().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.target().flush()
    }
}
