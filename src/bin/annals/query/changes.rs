//! `changes`.

use std::collections::HashMap;

use annals::{Change, Diff, Matches, Snapshot, Version, VersionInfo, VersionRange};

use super::{Asked, QueryArgs};
use crate::failure::Result;
use crate::follow::{self, Name, Rename};
use crate::output::{Cell, Output, Style, about, text};

/// List the versions in which a pattern's count changed, like `git log -S`
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  annals changes . retry_count -p --sort time
  annals changes code.annals 'retry_count' --since 2024-01-01
  annals changes code.annals 'retry_count' --key src/client.rs --follow")]
pub struct Changes {
    /// A rename is no change; with --key, start with the document's earlier names
    #[arg(long)]
    follow: bool,
    /// Show the hunks that hold the pattern
    #[arg(short, long)]
    patch: bool,
    /// The order of the rows: by key and version, or oldest first
    #[arg(long, value_name = "ORDER", default_value = "key")]
    sort: Sort,
    #[command(flatten)]
    query: QueryArgs,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Sort {
    Key,
    Time,
}

impl Changes {
    pub fn run(self, out: &mut Output) -> Result {
        let mut all_renames = None;
        self.query.run(out, |asked, out| {
            let matches = asked.matches()?;
            if !self.follow {
                return self.print_all(asked, out, matches.changes()?.map(|it| Ok(it?)));
            }
            if let Some(key) = &self.query.filters.key {
                let names = follow::names(asked.snapshot, key, self.query.filters.first_parent)?;
                return self.print_all(
                    asked,
                    out,
                    under_each_name(asked, &names)?.into_iter().map(Ok),
                );
            }
            let renames = match &mut all_renames {
                Some(renames) => renames,
                unread => unread.insert(follow::all_renames(asked.snapshot)?),
            };
            let renames = Renames::new(asked, renames.iter());
            let bridge = |change: annals::Result<_>| renames.bridge(change?);
            self.print_all(asked, out, matches.changes()?.map(bridge).filter_map(Result::transpose))
        })
    }

    fn print_all(
        &self,
        asked: &Asked,
        out: &mut Output,
        changes: impl Iterator<Item = Result<Change>>,
    ) -> Result<bool> {
        if !self.patch {
            out.headings(&["key", "version", "commit", "date", "author", "count", ""]);
        }
        let matches = asked.matches()?;
        let print = |change| self.print(asked, &matches, out, change);
        if self.sort == Sort::Key {
            return asked.print(changes, print);
        }
        let mut changes = changes.collect::<Result<Vec<_>>>()?;
        changes.sort_by_key(|change| change.time);
        asked.print(changes.into_iter().map(Result::Ok), print)
    }

    /// The hunks of a change that hold the pattern.
    fn hunks(
        &self,
        snapshot: &Snapshot,
        matches: &Matches,
        key: &[u8],
        info: &VersionInfo,
    ) -> Result<Vec<u8>> {
        let diff =
            match self.follow.then(|| follow::rename(snapshot, key, info)).transpose()?.flatten() {
                Some(rename) => {
                    snapshot.compare((rename.old_key, rename.last), (key, info.version))?
                }
                None => snapshot.compare_with_parent(key, info.version)?,
            };
        let diff = diff.map(|diff| diff.touching(matches));
        Ok(diff.iter().flat_map(Diff::hunks).flatten().copied().collect())
    }

    fn print(
        &self,
        asked: &Asked,
        matches: &Matches,
        out: &mut Output,
        change: Change,
    ) -> Result<()> {
        let Change { key, version, time, before, after, .. } = change;
        let Some(info) = asked.snapshot.version(&key, version)? else { return Ok(()) };
        let hunks =
            self.patch.then(|| self.hunks(asked.snapshot, matches, &key, &info)).transpose()?;
        if out.is_json() {
            let row = out.row().bytes("key", &key).number("version", version.get());
            let row = row.field("time", time).number("before", before).number("after", after);
            return hunks
                .iter()
                .fold(row.field("meta", &info.meta), |row, it| row.bytes("patch", it))
                .end();
        }
        let style = if after > before { Style::Added } else { Style::Removed };
        let place = [Cell::key(&key), Cell::version(version)];
        if out.is_for_people() {
            let count = Cell::number(format_args!("{before}→{after}")).style(style);
            let rest = [count, about::summary(&info.meta)];
            out.cells(place.into_iter().chain(about::cells(&info)).chain(rest))?;
        } else {
            let about = ["author", "subject", "comment"].iter().filter_map(|&it| info.meta.get(it));
            let about: Vec<_> = about.map(|value| text::escape(value.as_bytes())).collect();
            let (id, about) = (Cell::text(about::id(&info.meta)), Cell::text(about.join(": ")));
            let rest = [Cell::time(time), Cell::number(before), Cell::number(after), id, about];
            out.cells(place.into_iter().chain(rest))?;
        }
        let Some(hunks) = hunks else { return Ok(()) };
        out.diff(&hunks, |line| matches.highlights(line))?;
        out.free_line(Cell::default())?;
        out.end_table()
    }
}

/// One document's changes, from its oldest name to its present one.
fn under_each_name(asked: &Asked, names: &[Name]) -> Result<Vec<Change>> {
    let renames = Renames::new(asked, names.iter().flat_map(|name| &name.renames));
    let mut changes = Vec::new();
    for (index, name) in names.iter().enumerate() {
        let ended_by = |removal| {
            let mut later = names[index + 1..].iter().flat_map(|later| &later.renames);
            later.find(|rename| rename.old_key == name.key && rename.removal == removal)
        };
        let query = asked.query()?.key(&name.key);
        let matches = asked.snapshot.search(&asked.args.filters.apply_to_versions(query))?;
        for change in matches.changes()? {
            let change = change?;
            if name.covers(change.version) {
                changes.extend(renames.bridge(change)?);
            } else if let Some(rename) = ended_by(change.version)
                && let Some(mut lost) = renames.bridge(change)?
            {
                (lost.key, lost.version) = (rename.new_key.clone(), rename.first);
                changes.push(lost);
            }
        }
    }
    Ok(changes)
}

/// Renames by either of their halves.
struct Renames<'a> {
    asked: &'a Asked<'a>,
    halves: HashMap<(&'a [u8], Version), &'a Rename>,
}

impl<'a> Renames<'a> {
    fn new(asked: &'a Asked, renames: impl Iterator<Item = &'a Rename>) -> Renames<'a> {
        let halves = renames
            .flat_map(|r| [((&r.new_key[..], r.first), r), ((&r.old_key[..], r.removal), r)]);
        Renames { asked, halves: halves.collect() }
    }

    /// A rename shows as a fall to zero under one key and a rise from zero under another. This
    /// makes one change of the two, or none if the count stayed the same.
    fn bridge(&self, mut change: Change) -> Result<Option<Change>> {
        let rename = self.halves.get(&(&change.key[..], change.version)).copied();
        let is_change = match rename {
            None => true,
            Some(rename) if rename.new_key == change.key => {
                change.before = self.count(&rename.old_key, rename.last)?;
                change.before != change.after
            }
            Some(rename) => self.count(&rename.new_key, rename.first)? == 0,
        };
        Ok(is_change.then_some(change))
    }

    fn count(&self, key: &[u8], version: Version) -> Result<u64> {
        let query = self.asked.query()?;
        let query = query.key(key).versions(VersionRange::from(version));
        Ok(self.asked.snapshot.search(&query)?.occurrence_count()?)
    }
}
