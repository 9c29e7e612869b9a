//! Aligned columns that stream: rows are measured a page at a time, and columns only ever widen.

use std::fmt;
use std::io::{self, Write};

use unicode_width::UnicodeWidthStr;

use super::text;

const PAGE_ROWS: usize = 512;
/// A wider cell sticks out, instead of pushing every other row's columns off the screen.
const WIDEST_COLUMN: usize = 56;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Style {
    Plain,
    Faint,
    Heading,
    Key,
    Version,
    Match,
    Added,
    Removed,
}

impl Style {
    fn ansi(self) -> Option<&'static str> {
        Some(match self {
            Style::Plain => return None,
            Style::Faint => "2",
            Style::Heading => "1",
            Style::Key => "35",
            Style::Version => "36",
            Style::Match => "1;31",
            Style::Added => "32",
            Style::Removed => "31",
        })
    }
}

/// Text that is safe to print, in runs of one style each.
#[derive(Default)]
pub struct Cell {
    runs: Vec<(Style, String)>,
    is_number: bool,
}

impl Cell {
    /// The program's own words. What comes from the store must be [escaped](text::escape).
    pub fn text(text: impl fmt::Display) -> Cell {
        Cell::default().and(Style::Plain, text.to_string())
    }

    pub fn number(number: impl fmt::Display) -> Cell {
        Cell { is_number: true, ..Cell::text(number) }
    }

    pub fn key(key: &[u8]) -> Cell {
        Cell::default().and(Style::Key, text::escape(key))
    }

    pub fn version(version: annals::Version) -> Cell {
        Cell::number(version).style(Style::Version)
    }

    pub fn time(time: annals::Timestamp) -> Cell {
        Cell::text(text::to_the_second(time)).style(Style::Faint)
    }

    pub fn style(mut self, style: Style) -> Cell {
        self.runs.iter_mut().for_each(|run| run.0 = style);
        self
    }

    pub fn and(mut self, style: Style, text: impl Into<String>) -> Cell {
        let text = text.into();
        match self.runs.last_mut() {
            _ if text.is_empty() => {}
            Some((last, run)) if *last == style => run.push_str(&text),
            _ => self.runs.push((style, text)),
        }
        self
    }

    fn width(&self) -> usize {
        let width = |text: &str| if text.is_ascii() { text.len() } else { text.width() };
        self.runs.iter().map(|(_, text)| width(text)).sum()
    }
}

#[derive(Default)]
pub(super) struct Table {
    /// They wait for the first row, to be aligned as its cells are.
    headings: Vec<&'static str>,
    rows: Vec<Vec<Cell>>,
    widths: Vec<usize>,
}

impl Table {
    pub fn set_headings(&mut self, headings: Vec<&'static str>) {
        if self.widths.is_empty() {
            self.headings = headings;
        }
    }

    pub fn push(&mut self, row: Vec<Cell>) {
        if !self.headings.is_empty() {
            let heading = |(name, below): (&str, &Cell)| Cell {
                is_number: below.is_number,
                ..Cell::text(name).style(Style::Heading)
            };
            let headings = self.headings.drain(..).zip(&row).map(heading).collect();
            self.push(headings);
        }
        self.widths.resize(self.widths.len().max(row.len()), 0);
        for (column, cell) in self.widths.iter_mut().zip(&row) {
            let width = cell.width();
            if width <= WIDEST_COLUMN {
                *column = width.max(*column);
            }
        }
        self.rows.push(row);
    }

    pub fn is_full(&self) -> bool {
        self.rows.len() >= PAGE_ROWS
    }

    pub fn write(&mut self, out: &mut impl Write, color: bool) -> io::Result<()> {
        for row in self.rows.drain(..) {
            // Blanks are written only before text, so no line ends with them.
            let mut blanks = 0;
            for (cell, &width) in row.iter().zip(&self.widths) {
                let padding = width.saturating_sub(cell.width());
                blanks += if cell.is_number { padding } else { 0 };
                for (style, text) in &cell.runs {
                    write!(out, "{:1$}", "", std::mem::take(&mut blanks))?;
                    match style.ansi().filter(|_| color) {
                        Some(code) => write!(out, "\x1b[{code}m{text}\x1b[0m")?,
                        None => out.write_all(text.as_bytes())?,
                    }
                }
                blanks += if cell.is_number { 2 } else { padding + 2 };
            }
            out.write_all(b"\n")?;
        }
        Ok(())
    }
}
