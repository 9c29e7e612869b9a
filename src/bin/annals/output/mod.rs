//! Standard output, buffered, as tables, JSON Lines or CSV; and messages on standard error.

pub mod about;
mod cell;
mod pager;
pub mod progress;
mod table;
pub mod text;

use std::fmt;
use std::io::{self, BufWriter, IsTerminal, Write};
use std::ops::Range;

use annals::api::{CsvWriter, Field, Fields, Row, write_json};
use clap::ColorChoice;

use crate::failure::{Failure, Result};
pub use cell::{Cell, Style};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Format {
    Text,
    Json,
    Csv,
}

pub struct Output {
    stdout: BufWriter<pager::Screen>,
    format: Format,
    csv: CsvWriter,
    color: bool,
    for_people: bool,
    may_page: bool,
    is_long: bool,
    /// In a batch, the number of the query that the rows answer.
    query: Option<u64>,
    table: table::Table,
    /// The line that is being built.
    line: Vec<u8>,
}

impl Output {
    pub fn new(format: Format, color: ColorChoice, may_page: bool) -> Output {
        let stdout = io::stdout().lock();
        let is_terminal = stdout.is_terminal();
        let wants_none = std::env::var_os("NO_COLOR").is_some_and(|value| !value.is_empty())
            || std::env::var_os("TERM").is_some_and(|term| term == "dumb");
        let forced = color == ColorChoice::Always;
        let mut table = table::Table::default();
        table.screen = (is_terminal || forced).then(screen_width).flatten();
        Output {
            stdout: BufWriter::with_capacity(64 << 10, pager::Screen::new(stdout)),
            may_page: may_page && is_terminal,
            format,
            csv: if is_terminal { CsvWriter::for_terminal() } else { CsvWriter::new() },
            color: forced || (color == ColorChoice::Auto && is_terminal && !wants_none),
            for_people: format == Format::Text && (is_terminal || forced),
            is_long: false,
            query: None,
            table,
            line: Vec::new(),
        }
    }

    /// Whether rows go out as named fields, for a program, and not as text.
    pub fn wants_fields(&self) -> bool {
        self.format != Format::Text
    }

    pub fn is_csv(&self) -> bool {
        self.format == Format::Csv
    }

    /// Gives piped rows the dates, authors and commits that a terminal shows.
    pub fn set_long(&mut self, is_long: bool) {
        self.is_long = is_long;
    }

    pub fn is_long(&self) -> bool {
        self.is_long
    }

    /// Drops all output from now on.
    pub fn be_quiet(&mut self) {
        self.stdout.get_mut().is_muted = true;
    }

    pub fn is_quiet(&self) -> bool {
        self.stdout.get_ref().is_muted
    }

    /// Whether a person is looking, so that headings and drawings help rather than get in the way.
    pub fn is_for_people(&self) -> bool {
        self.for_people
    }

    /// The columns of the terminal, or of a usual one.
    pub fn width(&self) -> usize {
        self.table.screen.unwrap_or(80)
    }

    /// Lets rows be wider than the terminal.
    pub fn never_cut(&mut self) {
        self.table.screen = None;
    }

    /// For a command whose output may be long, and that does not read the keyboard meanwhile.
    pub fn page(&mut self) {
        self.stdout.get_mut().wants_pager = self.may_page;
    }

    /// Writes what is waiting, and waits for the pager to be left.
    pub fn close(&mut self) -> Result<()> {
        let flushed = self.flush();
        self.stdout.get_mut().close();
        flushed
    }

    pub fn set_query(&mut self, number: u64) {
        self.query = Some(number);
    }

    /// Prints a row as CSV if that was asked for, and otherwise as JSON.
    pub fn row(&mut self, row: &impl Row) -> Result<()> {
        self.fields(row.fields())
    }

    pub fn fields(&mut self, mut fields: Fields) -> Result<()> {
        if let Some(number) = self.query {
            fields.insert(0, ("query", Field::Number(number)));
        }
        self.line.clear();
        match self.format {
            Format::Csv => self.csv.write(&fields, &mut self.line),
            Format::Json | Format::Text => write_json(&fields, &mut self.line),
        }
        self.write_table()?;
        self.stdout.write_all(&self.line).map_err(Failure::io("standard output"))
    }

    /// Prints a command's one row, or for text the sentence that says the same.
    pub fn report(&mut self, row: &impl Row, sentence: impl fmt::Display) -> Result<()> {
        if self.wants_fields() { self.row(row) } else { self.say(sentence) }
    }

    /// Names the columns, for people, and only if rows follow.
    pub fn headings(&mut self, names: &[&'static str]) {
        if self.for_people {
            let query = self.query.map(|_| "query");
            self.table.set_headings(query.into_iter().chain(names.iter().copied()).collect());
        }
    }

    /// Adds a row to the table.
    pub fn cells(&mut self, cells: impl IntoIterator<Item = Cell>) -> Result<()> {
        let query = self.query.map(|number| Cell::number(number).style(Style::Faint));
        self.table.push(query.into_iter().chain(cells).collect());
        if self.table.is_full() { self.write_table() } else { Ok(()) }
    }

    /// Prints a sentence, or anything else that is one cell wide.
    pub fn say(&mut self, text: impl fmt::Display) -> Result<()> {
        self.cells([Cell::text(text)])
    }

    /// Prints a line that has no part in the columns of the rows around it.
    pub fn free_line(&mut self, line: Cell) -> Result<()> {
        self.table.push_free(line);
        if self.table.is_full() { self.write_table() } else { Ok(()) }
    }

    /// The next rows get columns of their own.
    pub fn end_table(&mut self) -> Result<()> {
        self.write_table().map(|()| self.table.reset())
    }

    /// Prints the lines of a diff: in colour for people, and otherwise exactly, as `patch` needs them.
    /// `marked` gives what to highlight in a line.
    pub fn diff(&mut self, diff: &[u8], marked: impl Fn(&[u8]) -> Vec<Range<usize>>) -> Result<()> {
        if !self.for_people {
            return self.bytes(diff);
        }
        let mut is_header = true;
        for line in diff.split_inclusive(|&byte| byte == b'\n') {
            is_header &= !line.starts_with(b"@@");
            let (mark, text) =
                line.strip_suffix(b"\n").unwrap_or(line).split_at_checked(1).unwrap_or_default();
            let (style, marks) = match mark {
                _ if is_header => (Style::Heading, Vec::new()),
                b"@" => (Style::Version, Vec::new()),
                b"+" => (Style::Added, marked(text)),
                b"-" => (Style::Removed, marked(text)),
                _ => (Style::Plain, Vec::new()),
            };
            let (mut cell, mut at) = (Cell::default().and(style, text::escape(mark)), 0);
            for range in marks {
                cell = cell.and(style, text::with_tabs(&text[at..range.start]));
                cell = cell.and(Style::Marked, text::with_tabs(&text[range.clone()]));
                at = range.end;
            }
            self.free_line(cell.and(style, text::with_tabs(&text[at..])))?;
        }
        Ok(())
    }

    /// Prints bytes exactly.
    pub fn bytes(&mut self, bytes: &[u8]) -> Result<()> {
        self.write_table()?;
        self.stdout.write_all(bytes).map_err(Failure::io("standard output"))
    }

    pub fn writer(&mut self) -> &mut impl Write {
        &mut self.stdout
    }

    pub fn flush(&mut self) -> Result<()> {
        self.write_table()?;
        self.stdout.flush().map_err(Failure::io("standard output"))
    }

    fn write_table(&mut self) -> Result<()> {
        self.table.write(&mut self.stdout, self.color).map_err(Failure::io("standard output"))
    }
}

fn screen_width() -> Option<usize> {
    let measured = terminal_size::terminal_size_of(io::stdout()).map(|size| usize::from(size.0.0));
    measured.or_else(|| std::env::var("COLUMNS").ok()?.parse().ok()).filter(|&width| width > 0)
}

/// Prints a message on standard error. It may quote input, so control characters are escaped.
pub fn tell(message: impl fmt::Display) {
    let lines: Vec<_> = message.to_string().lines().map(|l| text::escape(l.as_bytes())).collect();
    // If standard error is closed too, there is nobody left to tell.
    let _ = writeln!(io::stderr(), "annals: {}", lines.join("\n"));
}

pub fn warn(message: impl fmt::Display) {
    tell(format_args!("warning: {message}"));
}
