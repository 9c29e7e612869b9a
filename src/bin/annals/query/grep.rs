//! `grep`.

use annals::VersionRange;

use super::QueryArgs;
use super::excerpt::excerpt;
use crate::failure::Result;
use crate::output::{Cell, Output, Style, text};

/// On a terminal, more ranges than this would push the line out of sight.
const MOST_RANGES: usize = 3;

/// Print each distinct matching line once, with the versions that have it
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  annals grep code.annals 'timeout' --prefix config/
  annals grep code.annals -E 'version = .[0-9]+' --key Cargo.toml")]
pub struct Grep {
    /// Print very long lines whole, instead of a window around the match
    #[arg(long)]
    whole_lines: bool,
    #[command(flatten)]
    query: QueryArgs,
}

impl Grep {
    pub fn run(self, out: &mut Output) -> Result {
        self.query.run(out, |asked, out| {
            let matches = asked.matches()?;
            asked.print(matches.lines()?, |found| {
                if out.is_json() {
                    let row = out.row().bytes("key", &found.key).bytes("line", &found.line);
                    return row.ranges(&found.ranges).end();
                }
                let ranges = match out.is_for_people() {
                    true => abridge(&found.ranges),
                    false => text::ranges(&found.ranges),
                };
                out.cells([
                    Cell::key(&found.key),
                    Cell::text(ranges).style(Style::Version),
                    excerpt(&found.line, &matches.highlights(&found.line), self.whole_lines),
                ])
            })
        })
    }
}

fn abridge(ranges: &[VersionRange]) -> String {
    match *ranges {
        [first, .., last] if ranges.len() > MOST_RANGES => {
            format!("{}, …, {}", text::ranges(&[first]), text::ranges(&[last]))
        }
        _ => text::ranges(ranges),
    }
}
