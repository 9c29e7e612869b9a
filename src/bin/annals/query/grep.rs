//! `grep`.

use annals::{LineInContext, Matches, VersionRange};

use super::excerpt::excerpt;
use super::summary::Summary;
use super::{Asked, QueryArgs};
use crate::failure::Result;
use crate::output::{Cell, Output, Style, text};

/// On a terminal, more ranges than this would push the line out of sight.
const MOST_RANGES: usize = 2;

/// Print each distinct matching line once, with the versions that have it
///
/// Line numbers and context come from the newest version that has the line, shown as VERSION:LINE.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  annals grep code.annals -w timeout -g '*.toml' -C 2
  annals grep code.annals -E 'version = .[0-9]+' --key Cargo.toml")]
pub struct Grep {
    /// Show line numbers
    #[arg(short = 'n', long)]
    line_number: bool,
    /// Show N lines after each
    #[arg(short = 'A', long, value_name = "N")]
    after_context: Option<usize>,
    /// Show N lines before each
    #[arg(short = 'B', long, value_name = "N")]
    before_context: Option<usize>,
    /// Show N lines before and after each
    #[arg(short = 'C', long, value_name = "N")]
    context: Option<usize>,
    /// Print long lines whole, instead of a window around the match
    #[arg(long)]
    whole_lines: bool,
    #[command(flatten)]
    summary: Summary,
    #[command(flatten)]
    query: QueryArgs,
}

impl Grep {
    pub fn run(self, out: &mut Output) -> Result {
        if self.whole_lines {
            out.never_cut();
        }
        let [before, after] =
            [self.before_context, self.after_context].map(|it| it.or(self.context));
        self.query.run(out, |asked, out| {
            let matches = asked.matches()?;
            if self.summary.files_with_matches {
                return asked.print(matches.documents()?, |it| self.summary.print(out, &it.key, 0));
            } else if self.summary.count {
                return self.count(asked, &matches, out);
            } else if self.line_number || before.or(after).is_some() {
                let (before, after, mut is_first) = (before.unwrap_or(0), after.unwrap_or(0), true);
                return asked.print(matches.lines_in_context(before, after)?, |found| {
                    if !std::mem::take(&mut is_first) && before.max(after) > 0 && !out.is_json() {
                        out.free_line(Cell::text("--").style(Style::Faint))?;
                    }
                    self.print_in_context(&matches, out, &found)
                });
            }
            // Only their numbers tell the order of one version's lines.
            if self.query.filters.latest || self.query.filters.has_at() {
                return asked.print(matches.lines_in_context(0, 0)?, |it| {
                    self.print(&matches, out, (&it.key, &it.line, &it.ranges))
                });
            }
            asked.print(matches.lines()?, |it| {
                self.print(&matches, out, (&it.key, &it.line, &it.ranges))
            })
        })
    }

    fn print(
        &self,
        matches: &Matches,
        out: &mut Output,
        (key, line, ranges): (&[u8], &[u8], &[VersionRange]),
    ) -> Result<()> {
        if out.is_json() {
            return out.row().bytes("key", key).bytes("line", line).ranges(ranges).end();
        }
        let line = self.line(out, line, &matches.highlights(line));
        out.cells([Cell::key(key), versions(out, ranges), line])
    }

    fn count(&self, asked: &Asked, matches: &Matches, out: &mut Output) -> Result<bool> {
        let mut lines = matches.lines()?.peekable();
        let documents = std::iter::from_fn(|| {
            Some(lines.next()?.map(|first| {
                let is_same = |it: &annals::Result<annals::LineMatch>| {
                    it.as_ref().is_ok_and(|it| it.key == first.key)
                };
                let more = std::iter::from_fn(|| lines.next_if(is_same)).count();
                (first.key, 1 + more as u64)
            }))
        });
        asked.print(documents, |(key, count)| self.summary.print(out, &key, count))
    }

    fn line(&self, out: &Output, line: &[u8], highlights: &[std::ops::Range<usize>]) -> Cell {
        let spell = if out.is_for_people() { text::in_a_row } else { text::escape };
        excerpt(line, highlights, self.whole_lines, spell)
    }

    fn print_in_context(
        &self,
        matches: &Matches,
        out: &mut Output,
        found: &LineInContext,
    ) -> Result<()> {
        let LineInContext { key, line, ranges, version, number, before, after, .. } = found;
        if out.is_json() {
            let row = out.row().bytes("key", key).bytes("line", line).ranges(ranges);
            let row = row.number("version", version.get()).number("number", *number);
            return row.lines("before", before).lines("after", after).end();
        }
        let all = before.iter().chain([line]).chain(after);
        for (own, text) in (number - before.len() as u64..).zip(all) {
            let (ranges, place, highlights) = match own == *number {
                true => {
                    (versions(out, ranges), format!("{version}:{own}"), matches.highlights(text))
                }
                false => (Cell::default(), own.to_string(), Vec::new()),
            };
            let (place, text) =
                (Cell::number(place).style(Style::Faint), self.line(out, text, &highlights));
            out.cells([Cell::key(key), ranges, place, text])?;
        }
        Ok(())
    }
}

fn versions(out: &Output, ranges: &[VersionRange]) -> Cell {
    let spelled = match *ranges {
        [first, .., last] if out.is_for_people() && ranges.len() > MOST_RANGES => {
            format!("{}, …, {}", text::ranges(&[first]), text::ranges(&[last]))
        }
        _ => text::ranges(ranges),
    };
    Cell::text(spelled).style(Style::Version)
}
