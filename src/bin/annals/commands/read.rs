//! `get`.

use annals::api;

use crate::described::Described;
use crate::failure::{Outcome, Result};
use crate::output::Output;
use crate::reading::Reading;

/// Print a version's exact bytes
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  annals get notes.annals todo
  annals get notes.annals todo --at 2024-05-01 --range 0..100")]
pub struct Get {
    #[command(flatten)]
    reading: Reading,
    #[command(flatten)]
    question: Described<api::Get>,
}

impl Get {
    pub fn run(mut self, out: &mut Output) -> Result {
        self.question.choice.check()?;
        let snapshot = self.reading.snapshot_for(&mut *self.question)?;
        out.bytes(&self.reading.timed(|| Ok(self.question.bytes(&snapshot)?))?)?;
        Ok(Outcome::Success)
    }
}
