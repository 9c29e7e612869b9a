//! Standard output, buffered, as JSON Lines or as tables; and messages on standard error.

mod json;
mod table;
pub mod text;

use std::fmt;
use std::io::{self, BufWriter, IsTerminal, StdoutLock, Write};

use clap::ColorChoice;

use crate::failure::{Failure, Result};
pub use json::Row;
pub use table::{Cell, Style};

pub struct Output {
    stdout: BufWriter<StdoutLock<'static>>,
    json: bool,
    color: bool,
    for_people: bool,
    /// In a batch, the number of the query that the rows answer.
    query: Option<u64>,
    table: table::Table,
    /// The line that is being built.
    line: Vec<u8>,
}

impl Output {
    pub fn new(json: bool, color: ColorChoice) -> Output {
        let stdout = io::stdout().lock();
        let is_terminal = stdout.is_terminal();
        let wants_none = std::env::var_os("NO_COLOR").is_some_and(|value| !value.is_empty())
            || std::env::var_os("TERM").is_some_and(|term| term == "dumb");
        let forced = color == ColorChoice::Always;
        Output {
            stdout: BufWriter::with_capacity(64 << 10, stdout),
            json,
            color: forced || (color == ColorChoice::Auto && is_terminal && !wants_none),
            for_people: !json && (is_terminal || forced),
            query: None,
            table: table::Table::default(),
            line: Vec::new(),
        }
    }

    pub fn is_json(&self) -> bool {
        self.json
    }

    /// Whether a person is looking, so that headings and drawings help rather than get in the way.
    pub fn is_for_people(&self) -> bool {
        self.for_people
    }

    pub fn set_query(&mut self, number: u64) {
        self.query = Some(number);
    }

    /// Starts a row of JSON.
    pub fn row(&mut self) -> Row<'_> {
        let query = self.query;
        let row = Row::new(self);
        match query {
            Some(number) => row.number("query", number),
            None => row,
        }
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

    /// Prints bytes exactly.
    pub fn bytes(&mut self, bytes: &[u8]) -> Result<()> {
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

/// Prints a message on standard error. It may quote input, so control characters are escaped.
pub fn tell(message: impl fmt::Display) {
    let lines: Vec<_> = message.to_string().lines().map(|l| text::escape(l.as_bytes())).collect();
    // If standard error is closed too, there is nobody left to tell.
    let _ = writeln!(io::stderr(), "annals: {}", lines.join("\n"));
}

pub fn warn(message: impl fmt::Display) {
    tell(format_args!("warning: {message}"));
}
