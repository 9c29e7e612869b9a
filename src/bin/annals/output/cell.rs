//! Styled text, and how it is made to fit a width.

use std::fmt;
use std::io::{self, Write};

use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

use super::text;

/// A cut moves back by up to so many characters, to spare a word.
const WORD: usize = 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Style {
    Plain,
    Faint,
    Heading,
    Key,
    Version,
    Id,
    Match,
    /// A match inside a line that has a colour of its own.
    Marked,
    Added,
    Removed,
    /// One of several colours that tell things apart.
    Series(usize),
}

impl Style {
    fn ansi(self) -> Option<&'static str> {
        Some(match self {
            Style::Plain => return None,
            Style::Faint => "2",
            Style::Heading => "1",
            Style::Key => "35",
            Style::Version => "36",
            Style::Id => "33",
            Style::Match => "1;31",
            Style::Marked => "1;7",
            Style::Added => "32",
            Style::Removed => "31",
            Style::Series(index) => ["34", "33", "32", "35", "36", "31"][index % 6],
        })
    }
}

/// Text that is safe to print, in runs of one style each.
#[derive(Clone, Default, PartialEq)]
pub struct Cell {
    runs: Vec<(Style, String)>,
    pub(super) is_number: bool,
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

    /// Appends another cell's text, in its own styles.
    pub fn then(mut self, other: Cell) -> Cell {
        self.runs.extend(other.runs);
        self
    }

    pub fn width(&self) -> usize {
        let width = |text: &str| if text.is_ascii() { text.len() } else { text.width() };
        self.runs.iter().map(|(_, text)| width(text)).sum()
    }

    pub(super) fn is_key(&self) -> bool {
        matches!(self.runs[..], [(Style::Key, _)])
    }

    fn characters(&self) -> Vec<(Style, char)> {
        self.runs.iter().flat_map(|(style, text)| text.chars().map(|it| (*style, it))).collect()
    }

    /// Cuts it to a width, at a blank if one is near. Its first match stays in sight.
    pub fn cut_to(self, width: usize) -> Cell {
        if self.width() <= width {
            return self;
        }
        let all = self.characters();
        let first_match = all.iter().position(|it| it.0 == Style::Match).unwrap_or(0);
        let match_end =
            first_match + all[first_match..].iter().take_while(|it| it.0 == Style::Match).count();
        let start = match columns(&all[..match_end]) < width {
            true => 0,
            false => first_match - fitting(all[..first_match].iter().rev(), width / 4),
        };
        let lead = Cell::default().and(Style::Faint, if start > 0 { "…" } else { "" });
        let (rest, room) = (&all[start..], width.saturating_sub(lead.width()));
        if columns(rest) <= room {
            return lead.with(rest);
        }
        let most = fitting(rest.iter(), room.saturating_sub(1));
        let blank = rest[..=most].iter().rposition(|it| it.1 == ' ');
        let end = blank.filter(|&at| at + WORD >= most && at > 0 && start + at >= match_end);
        lead.with(&rest[..end.unwrap_or(most)]).and(Style::Faint, "…")
    }

    /// Breaks it into lines of a width: after blanks and slashes, and elsewhere only if there is none.
    pub fn wrapped(&self, width: usize) -> Vec<Cell> {
        let (all, mut lines) = (self.characters(), Vec::new());
        let mut rest = &all[..];
        while !rest.is_empty() {
            let most = fitting(rest.iter(), width).max(1);
            let gap = rest[..most].iter().rposition(|it| matches!(it.1, ' ' | '/'));
            let end = gap.filter(|_| most < rest.len()).map_or(most, |at| at + 1);
            lines.push(Cell::default().with(&rest[..end]));
            rest = &rest[end..];
        }
        lines
    }

    fn with(self, characters: &[(Style, char)]) -> Cell {
        characters.iter().fold(self, |cell, &(style, character)| cell.and(style, character))
    }

    /// `blanks` are written first, but only if there is text, so that no line ends with them.
    pub(super) fn write(
        &self,
        out: &mut impl Write,
        blanks: &mut usize,
        color: bool,
    ) -> io::Result<()> {
        for (style, text) in &self.runs {
            write!(out, "{:1$}", "", std::mem::take(blanks))?;
            match style.ansi().filter(|_| color) {
                Some(code) => write!(out, "\x1b[{code}m{text}\x1b[0m")?,
                None => out.write_all(text.as_bytes())?,
            }
        }
        Ok(())
    }
}

fn columns(characters: &[(Style, char)]) -> usize {
    characters.iter().map(|it| it.1.width().unwrap_or(0)).sum()
}

/// How many of the first characters fit a width.
fn fitting<'a>(characters: impl Iterator<Item = &'a (Style, char)>, width: usize) -> usize {
    let mut used = 0;
    let fits = |it: &&(Style, char)| {
        used += it.1.width().unwrap_or(0);
        used <= width
    };
    characters.take_while(fits).count()
}
