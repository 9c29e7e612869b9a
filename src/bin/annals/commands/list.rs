//! `log` and `keys`.

use std::collections::BTreeSet;

use annals::{Query, Snapshot, State, Version, VersionInfo};

use super::read::document;
use crate::failure::{Failure, Outcome, Result};
use crate::filters::Filters;
use crate::follow;
use crate::output::{Cell, Output, Style, about, text};
use crate::store_path::StorePath;
use crate::values::Bytes;

/// List a document's versions by number, or all versions, newest first
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  annals log notes.annals todo
  annals log code.annals src/main.rs --follow
  annals log wiki.annals --since '2 days ago' --limit 20")]
pub struct Log {
    #[command(flatten)]
    store: StorePath,
    /// The document
    #[arg(value_name = "KEY")]
    document: Option<Bytes>,
    /// Start with the versions under the names that it had before it was renamed
    #[arg(long, requires = "document")]
    follow: bool,
    /// Stop after N rows
    #[arg(long, value_name = "N")]
    limit: Option<usize>,
    #[command(flatten)]
    filters: Filters,
}

impl Log {
    pub fn run(self, out: &mut Output) -> Result {
        self.filters.check()?;
        let snapshot = self.store.snapshot()?;
        self.filters.warn_of_unknown_keys(&snapshot)?;
        let shows_key = self.follow || self.document.is_none();
        let headings = ["key", "version", "parent", "commit", "date", "author", "size", ""];
        out.headings(&headings[usize::from(!shows_key)..]);
        out.page();
        let mut left = self.limit.unwrap_or(usize::MAX);
        let mut print = |key: &[u8], mut info: VersionInfo| {
            if self.filters.first_parent {
                info.merges.clear();
            }
            let is_head = self.document.as_ref().is_none_or(|it| **it == *key)
                && snapshot.head(key)? == Some(info.version);
            print_version(out, shows_key.then_some(key), &info, is_head)
        };
        let Some(key) = &self.document else {
            let mut entries = snapshot.versions(&self.filters.apply(Query::any()))?.peekable();
            if entries.peek().is_none() {
                self.filters.warn_of_idle_filters(&snapshot)?;
            }
            entries.take(left).try_for_each(|it| {
                it.map_err(Failure::from).and_then(|it| print(&it.key, it.info))
            })?;
            return Ok(Outcome::Success);
        };
        document(&snapshot, key)?;
        let names = self
            .follow
            .then(|| follow::names(&snapshot, key, self.filters.first_parent))
            .transpose()?;
        let names = names.as_ref().map_or(vec![None], |names| names.iter().map(Some).collect());
        for name in names {
            let key = name.map_or(&**key, |name| &name.key);
            let versions = self.history(&snapshot, key)?.into_iter();
            for info in
                versions.filter(|it| name.is_none_or(|name| name.covers(it.version))).take(left)
            {
                print(key, info)?;
                left -= 1;
            }
        }
        if left == self.limit.unwrap_or(usize::MAX) {
            self.filters.warn_of_idle_filters(&snapshot)?;
        }
        Ok(Outcome::Success)
    }

    /// The versions of a document that the filters allow: by number, or along its head's line.
    fn history(&self, snapshot: &Snapshot, key: &[u8]) -> Result<Vec<VersionInfo>> {
        let allowed = snapshot.versions(&self.filters.apply(Query::any().key(key)))?;
        let mut allowed = allowed.map(|it| Ok(it?.info)).collect::<Result<Vec<_>>>()?;
        if !self.filters.first_parent {
            allowed.sort_by_key(|info| info.version);
            return Ok(allowed);
        }
        let allowed = BTreeSet::from_iter(allowed.iter().map(|info| info.version));
        let (mut line, mut next) = (Vec::new(), snapshot.head(key)?);
        while let Some(info) = next.map_or(Ok(None), |version| snapshot.version(key, version))? {
            next = info.parent;
            line.extend(allowed.contains(&info.version).then_some(info));
        }
        line.reverse();
        Ok(line)
    }
}

fn print_version(
    out: &mut Output,
    key: Option<&[u8]>,
    info: &VersionInfo,
    is_head: bool,
) -> Result<()> {
    if out.is_json() {
        return about::fields(out.row(), key, info).end();
    }
    let size = match info.state {
        State::Present => Cell::number(text::number(info.size)),
        state => Cell::number(state).style(Style::Removed),
    };
    let version = format!("{}{}", if is_head { "* " } else { "" }, info.version);
    let start = key
        .map(Cell::key)
        .into_iter()
        .chain([Cell::number(version).style(Style::Version), parents(info)]);
    match out.is_for_people() {
        true => {
            out.cells(start.chain(about::cells(info)).chain([size, about::summary(&info.meta)]))
        }
        false => out.cells(start.chain([Cell::time(info.time), size, about::items(&info.meta)])),
    }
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
        out.page();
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
