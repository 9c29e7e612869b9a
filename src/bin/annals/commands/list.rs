//! `log` and `keys`.

use annals::{Snapshot, State, Version, VersionInfo};

use super::read::document;
use crate::failure::{Outcome, Result};
use crate::follow;
use crate::output::{Cell, Output, Style, text};
use crate::store_path::StorePath;
use crate::values::Bytes;

/// List a document's versions
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  annals log notes.annals todo
  annals log code.annals src/main.rs --follow")]
pub struct Log {
    #[command(flatten)]
    store: StorePath,
    /// The document
    key: Bytes,
    /// Start with the versions under the names that it had before it was renamed
    #[arg(long)]
    follow: bool,
    /// Only the versions on the way from the head to the root, by first parents
    #[arg(long)]
    first_parent: bool,
}

impl Log {
    pub fn run(self, out: &mut Output) -> Result {
        let snapshot = self.store.snapshot()?;
        let head = document(&snapshot, &self.key)?.head;
        let headings = ["key", "version", "parent", "time", "size", "metadata"];
        out.headings(&headings[usize::from(!self.follow)..]);
        if !self.follow {
            for info in self.history(&snapshot, &self.key)? {
                print_version(out, None, &info?, head)?;
            }
            return Ok(Outcome::Success);
        }
        for name in follow::names(&snapshot, &self.key, self.first_parent)? {
            for info in self.history(&snapshot, &name.key)? {
                let info = info?;
                if name.covers(info.version) {
                    print_version(out, Some(&name.key), &info, head.filter(|_| name.is_current()))?;
                }
            }
        }
        Ok(Outcome::Success)
    }

    /// A document's versions by number, or its head's line from the root on.
    fn history<'a>(&self, snapshot: &'a Snapshot, key: &[u8]) -> Result<Versions<'a>> {
        if !self.first_parent {
            return Ok(Box::new(snapshot.history(key)?));
        }
        let (mut line, mut next) = (Vec::new(), snapshot.head(key)?);
        while let Some(info) = next.map_or(Ok(None), |version| snapshot.version(key, version))? {
            next = info.parent;
            line.push(info);
        }
        line.iter_mut().for_each(|info| info.merges.clear());
        Ok(Box::new(line.into_iter().rev().map(Ok)))
    }
}

type Versions<'a> = Box<dyn Iterator<Item = annals::Result<VersionInfo>> + 'a>;

fn print_version(
    out: &mut Output,
    key: Option<&[u8]>,
    info: &VersionInfo,
    head: Option<Version>,
) -> Result<()> {
    if out.is_json() {
        let mut row = key
            .into_iter()
            .fold(out.row(), |row, key| row.bytes("key", key))
            .number("version", info.version.get())
            .field("parent", info.parent.map(Version::get));
        if !info.merges.is_empty() {
            row = row.field("merges", &info.merges);
        }
        return row
            .number("commit", info.commit.get())
            .field("time", info.time.to_string())
            .number("size", info.size)
            .field("state", info.state.as_str())
            .field("meta", &info.meta)
            .end();
    }
    let marker = if head == Some(info.version) { "* " } else { "" };
    let size = match info.state {
        State::Present => Cell::number(text::number(info.size)),
        state => Cell::number(state).style(Style::Removed),
    };
    let mut meta = Cell::default();
    for (index, (name, value)) in info.meta.iter().enumerate() {
        let label =
            format!("{}{}=", if index == 0 { "" } else { " " }, text::escape(name.as_bytes()));
        meta = meta.and(Style::Faint, label).and(Style::Plain, text::escape(value.as_bytes()));
    }
    out.cells(key.map(Cell::key).into_iter().chain([
        Cell::number(format_args!("{marker}{}", info.version)).style(Style::Version),
        parents(info),
        Cell::time(info.time),
        size,
        meta,
    ]))
}

/// A merge shows as `7+12`.
fn parents(info: &VersionInfo) -> Cell {
    let first = info.parent.map_or_else(|| "-".to_owned(), |parent| parent.to_string());
    Cell::number(info.merges.iter().fold(first, |all, merged| format!("{all}+{merged}")))
}

fn or_dash(version: Option<Version>) -> Cell {
    version.map_or_else(|| Cell::number("-"), Cell::number)
}

/// List the documents, deleted ones too
#[derive(clap::Args)]
#[command(after_help = "Example:\n  annals keys code.annals --prefix src/")]
pub struct Keys {
    #[command(flatten)]
    store: StorePath,
    /// Only keys that start with this
    #[arg(long, value_name = "P")]
    prefix: Option<Bytes>,
}

impl Keys {
    pub fn run(self, out: &mut Output) -> Result {
        let snapshot = self.store.snapshot()?;
        out.headings(&["key", "versions", "head", ""]);
        for document in snapshot.documents(self.prefix.unwrap_or_default())? {
            let annals::DocumentInfo { key, versions, head, .. } = document?;
            if out.is_json() {
                let row = out.row().bytes("key", &key).number("versions", versions);
                row.field("head", head.map(Version::get)).end()?;
            } else {
                let state = unusual_state(&snapshot, &key, head)?;
                out.cells([Cell::key(&key), Cell::number(versions), or_dash(head), state])?;
            }
        }
        Ok(Outcome::Success)
    }
}

fn unusual_state(snapshot: &Snapshot, key: &[u8], head: Option<Version>) -> Result<Cell> {
    let info = head.map_or(Ok(None), |head| snapshot.version(key, head))?;
    let state = info.map(|info| info.state).filter(|&state| state != State::Present);
    Ok(state.map(|state| Cell::text(state).style(Style::Removed)).unwrap_or_default())
}
