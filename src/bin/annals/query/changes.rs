//! `changes`.

use std::collections::HashMap;

use annals::{Change, Version, VersionRange};

use super::{Asked, QueryArgs};
use crate::failure::Result;
use crate::follow::{self, Name, Rename};
use crate::output::{Cell, Output, Style, text};

/// List the versions in which a pattern's count changed, like `git log -S`
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  annals changes code.annals 'retry_count' --since 2024-01-01
  annals changes code.annals 'retry_count' --key src/client.rs --follow")]
pub struct Changes {
    /// A rename is no change; with --key, start with the document's earlier names
    #[arg(long)]
    follow: bool,
    #[command(flatten)]
    query: QueryArgs,
}

impl Changes {
    pub fn run(self, out: &mut Output) -> Result {
        let mut all_renames = None;
        self.query.run(out, |asked, out| {
            out.headings(&["key", "version", "time", "before", "after", ""]);
            let print = |change| print_change(asked, out, change);
            if !self.follow {
                return asked.print(asked.matches()?.changes()?, print);
            }
            if let Some(key) = &self.query.filters.key {
                let names = follow::names(asked.snapshot, key, self.query.filters.first_parent)?;
                return asked
                    .print(under_each_name(asked, &names)?.into_iter().map(Result::Ok), print);
            }
            let renames = match &mut all_renames {
                Some(renames) => renames,
                unread => unread.insert(follow::all_renames(asked.snapshot)?),
            };
            let (renames, matches) = (Renames::new(asked, renames.iter()), asked.matches()?);
            let bridge = |change: annals::Result<_>| renames.bridge(change?);
            asked.print(matches.changes()?.map(bridge).filter_map(Result::transpose), print)
        })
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
        let query = asked.args.patterns.query(asked.pattern)?.key(&name.key);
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
        let query = self.asked.args.patterns.query(self.asked.pattern)?;
        let query = query.key(key).versions(VersionRange::from(version));
        Ok(self.asked.snapshot.search(&query)?.occurrence_count()?)
    }
}

fn print_change(asked: &Asked, out: &mut Output, change: Change) -> Result<()> {
    let Change { key, version, time, before, after, .. } = change;
    if out.is_json() {
        let row = out.row().bytes("key", &key).number("version", version.get());
        let row = row.field("time", time.to_string());
        return row.number("before", before).number("after", after).end();
    }
    let style = if after > before { Style::Added } else { Style::Removed };
    // Who made the change and why, in the names that the importers use.
    let meta = asked.snapshot.version(&key, version)?.map(|info| info.meta).unwrap_or_default();
    let about = ["author", "subject", "comment"].iter().filter_map(|&name| meta.get(name));
    let about: Vec<_> = about.map(|value| text::escape(value.as_bytes())).collect();
    out.cells([
        Cell::key(&key),
        Cell::version(version),
        Cell::time(time),
        Cell::number(before),
        Cell::number(after).style(style),
        Cell::text(about.join(": ")),
    ])
}
