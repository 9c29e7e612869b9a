//! Who made a version, when and why, from the metadata that the importers set.

use annals::{Metadata, Timestamp};

use super::{Cell, Style, text};

const SHORT_COMMIT: usize = 8;
const WIDEST_AUTHOR: usize = 16;

/// The start of git's commit id, or a wiki's revision.
pub fn id(meta: &Metadata) -> String {
    let commit = meta.get("commit").map(|id| &id[..id.floor_char_boundary(SHORT_COMMIT)]);
    text::escape(commit.or(meta.get("revision").map(String::as_str)).unwrap_or_default().as_bytes())
}

pub fn author(meta: &Metadata) -> Cell {
    whole_author(meta).cut_to(WIDEST_AUTHOR)
}

pub fn whole_author(meta: &Metadata) -> Cell {
    let author = meta.get("author").map_or("", String::as_str);
    // git's has the address after the name.
    let name = author.split_once(" <").map_or(author, |(name, _)| name);
    Cell::text(text::escape(name.as_bytes()))
}

pub fn subject(meta: &Metadata) -> Cell {
    let subject = meta.get("subject").or(meta.get("comment"));
    Cell::text(text::escape(subject.map_or("", String::as_str).as_bytes()))
}

/// The id, the date and the author. A table leaves out a column that is empty throughout.
pub fn cells(time: Timestamp, meta: &Metadata) -> [Cell; 3] {
    [
        Cell::text(id(meta)).style(Style::Id),
        Cell::text(text::date(time)).style(Style::Faint),
        author(meta),
    ]
}

/// Each item as `NAME=VALUE`.
pub fn items<'a>(meta: impl IntoIterator<Item = (&'a String, &'a String)>) -> Cell {
    meta.into_iter().enumerate().fold(Cell::default(), |cell, (index, (name, value))| {
        let label =
            format!("{}{}=", if index == 0 { "" } else { " " }, text::escape(name.as_bytes()));
        cell.and(Style::Faint, label).and(Style::Plain, text::escape(value.as_bytes()))
    })
}

/// The subject, or else the metadata that has no column.
pub fn summary(meta: &Metadata) -> Cell {
    let is_shown = |name: &str| matches!(name, "commit" | "revision" | "author");
    match subject(meta) {
        subject if subject.width() > 0 => subject,
        _ => items(meta.iter().filter(|item| !is_shown(item.0))),
    }
}
