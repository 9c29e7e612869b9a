//! `blame`.

use annals::api::{self, BlameRow, Question};

use crate::described::Described;
use crate::failure::{Outcome, Result};
use crate::output::{Cell, Output, Style, about, text};
use crate::reading::{Reading, print_rows};

/// Show since which version each line has been there
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  annals blame notes.annals todo --version 7
  annals blame . src/main.rs --follow -w -L 10,20
  annals blame wiki.annals Walrus --skip-reverts")]
pub struct Blame {
    #[command(flatten)]
    reading: Reading,
    #[command(flatten)]
    question: Described<api::Blame>,
    /// Print long lines whole on a terminal too
    #[arg(long)]
    whole_lines: bool,
}

impl Blame {
    pub fn run(mut self, out: &mut Output) -> Result {
        self.question.check()?;
        let snapshot = self.reading.snapshot_for(&mut *self.question)?;
        if self.whole_lines {
            out.never_cut();
        }
        out.page();
        out.headings(&["since", "commit", "date", "author", "as", "line", ""]);
        self.reading.timed(|| {
            print_rows(out, self.question.answer(&snapshot)?, |out, row| self.print(out, &row))
        })?;
        Ok(Outcome::Success)
    }

    fn print(&self, out: &mut Output, BlameRow { line, origin, .. }: &BlameRow) -> Result<()> {
        let since = Cell::version(line.since);
        let [id, date, author] = about::cells(origin.time, &origin.meta);
        let number = Cell::number(line.number).style(Style::Faint);
        let former_key = if line.key == self.question.key { &[][..] } else { &line.key };
        if !out.is_for_people() {
            let text = Cell::text(text::escape(&line.line));
            let former_key = Cell::key(former_key);
            if out.is_long() {
                return out.cells([
                    since,
                    date,
                    id,
                    about::whole_author(&origin.meta),
                    former_key,
                    number,
                    text,
                ]);
            }
            return out.cells([since, date, former_key, number, text]);
        }
        // The line needs the room more than a former name's folders do.
        let former_name = former_key.rsplit(|&byte| byte == b'/').next().unwrap_or_default();
        let former_name = Cell::key(former_name).cut_to(out.width() / 8);
        let author = author.cut_to(out.width() / 8);
        let text = Cell::text(text::in_a_row(&line.line));
        out.cells([since, id, date, author, former_name, number, text])
    }
}
