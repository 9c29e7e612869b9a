//! Aligned columns that stream: rows are measured a page at a time, and columns only ever widen.
//!
//! On a terminal the last cell of a row is cut to fit. Where keys would leave it too little room, each
//! key gets a line of its own above its rows.

use std::io::{self, Write};

use super::{Cell, Style};

const PAGE_ROWS: usize = 512;
/// A wider cell sticks out, instead of pushing every other row's columns off the screen.
const WIDEST_COLUMN: usize = 56;
/// The last column is not cut to less than this for the sake of the keys.
const LEAST_ROOM: usize = 32;
const GAP: usize = 2;

enum Line {
    /// They are measured last, as a column without any text has none.
    Headings(Vec<Cell>),
    Cells(Vec<Cell>),
    /// It stands outside the columns, and is never cut.
    Free(Cell),
}

#[derive(Default)]
pub(super) struct Table {
    /// They wait for the first row, to be aligned as its cells are.
    headings: Vec<&'static str>,
    lines: Vec<Line>,
    widths: Vec<usize>,
    /// The widest cell of each column, also of those that stick out.
    widest: Vec<usize>,
    /// The columns of the terminal, if rows must fit one.
    pub screen: Option<usize>,
    /// The key above the current rows, once keys have lines of their own.
    above: Option<Cell>,
}

impl Table {
    pub fn set_headings(&mut self, headings: Vec<&'static str>) {
        if self.widths.is_empty() {
            self.headings = headings;
        }
    }

    pub fn push(&mut self, row: Vec<Cell>) {
        if !self.headings.is_empty() {
            let heading = |(name, below): (&str, &Cell)| {
                if below.is_number { Cell::number(name) } else { Cell::text(name) }
                    .style(Style::Heading)
            };
            self.lines
                .push(Line::Headings(self.headings.drain(..).zip(&row).map(heading).collect()));
        }
        let columns = self.widths.len().max(row.len());
        [&mut self.widths, &mut self.widest].into_iter().for_each(|it| it.resize(columns, 0));
        for (column, width) in row.iter().map(Cell::width).enumerate() {
            self.widest[column] = self.widest[column].max(width);
            if width <= WIDEST_COLUMN {
                self.widths[column] = self.widths[column].max(width);
            }
        }
        self.lines.push(Line::Cells(row));
    }

    pub fn push_free(&mut self, line: Cell) {
        self.lines.push(Line::Free(line));
    }

    pub fn is_full(&self) -> bool {
        self.lines.len() >= PAGE_ROWS
    }

    /// Starts other columns. What is waiting must have been written.
    pub fn reset(&mut self) {
        *self = Table { screen: self.screen, ..Table::default() };
    }

    fn are_keys_in_the_way(&self) -> bool {
        let has_key =
            |line: &Line| matches!(line, Line::Cells(row) if row.len() > 1 && row[0].is_key());
        let (Some(screen), [key, middle @ .., last]) = (self.screen, &self.widest[..]) else {
            return false;
        };
        let needed = key
            + middle.iter().filter(|it| **it > 0).map(|it| it + GAP).sum::<usize>()
            + GAP
            + LEAST_ROOM.min(*last);
        (needed > screen || *key > WIDEST_COLUMN) && self.lines.iter().any(has_key)
    }

    pub fn write(&mut self, out: &mut impl Write, color: bool) -> io::Result<()> {
        for line in &mut self.lines {
            let Line::Headings(headings) = line else { continue };
            for ((heading, width), widest) in
                headings.iter_mut().zip(&mut self.widths).zip(&mut self.widest)
            {
                match *widest {
                    0 => *heading = Cell::default(),
                    _ => {
                        (*width, *widest) =
                            (heading.width().max(*width), heading.width().max(*widest))
                    }
                }
            }
        }
        if self.above.is_none() && self.are_keys_in_the_way() {
            self.above = Some(Cell::default());
        }
        let screen = self.screen.unwrap_or(usize::MAX);
        let line_of = |out: &mut _, cell: &Cell| {
            cell.write(out, &mut 0, color).and_then(|()| Write::write_all(out, b"\n"))
        };
        for line in self.lines.drain(..) {
            let mut row = match line {
                Line::Headings(row) | Line::Cells(row) => row,
                Line::Free(cell) => {
                    line_of(out, &cell)?;
                    continue;
                }
            };
            let (mut blanks, mut used, mut first_width) = (0, 0, self.widths.first().copied());
            if let (Some(above), [key, _, ..]) = (&mut self.above, &mut row[..]) {
                let key = std::mem::take(key);
                if key.is_key() && key != *above {
                    key.wrapped(screen).iter().try_for_each(|part| line_of(out, part))?;
                    *above = key;
                }
                first_width = Some(0);
            }
            let last = row.len().saturating_sub(1);
            let widths = first_width.into_iter().chain(self.widths.iter().skip(1).copied());
            for (column, (mut cell, width)) in row.into_iter().zip(widths).enumerate() {
                if column > 0 && self.widest[column] == 0 {
                    continue;
                }
                if column == last && column > 0 && !cell.is_number {
                    cell = cell.cut_to(screen.saturating_sub(used).max(LEAST_ROOM / 4));
                }
                let padding = width.saturating_sub(cell.width());
                blanks += if cell.is_number { padding } else { 0 };
                cell.write(out, &mut blanks, color)?;
                blanks += if cell.is_number { GAP } else { padding + GAP };
                used += width.max(cell.width()) + GAP;
            }
            out.write_all(b"\n")?;
        }
        Ok(())
    }
}
