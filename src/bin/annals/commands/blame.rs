//! `blame`.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use annals::{BlameLine, Snapshot, Version, VersionInfo};

use super::read::{VersionChoice, why_no_text};
use crate::failure::{Outcome, Result};
use crate::follow;
use crate::output::{Cell, Output, Style, about, text};
use crate::store_path::StorePath;
use crate::values::Bytes;

/// Show since which version each line has been there
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  annals blame notes.annals todo --version 7
  annals blame . src/main.rs --follow")]
pub struct Blame {
    #[command(flatten)]
    store: StorePath,
    /// The document
    key: Bytes,
    #[command(flatten)]
    choice: VersionChoice,
    /// Go on through renames
    #[arg(long)]
    follow: bool,
    /// Ignore merged parents, so that a line belongs to the merge that took it in
    #[arg(long)]
    first_parent: bool,
    /// Print long lines whole on a terminal too
    #[arg(long)]
    whole_lines: bool,
}

/// A version under some key.
type Origin = (Vec<u8>, Version);

impl Blame {
    pub fn run(self, out: &mut Output) -> Result {
        let snapshot = self.store.snapshot()?;
        let version = self.choice.resolve(&snapshot, &self.key)?;
        let lines = self.blame(&snapshot, &self.key, version)?;
        let lines = lines.ok_or_else(|| why_no_text(&snapshot, &self.key, version))?;
        let mut origins: Vec<Origin> =
            lines.iter().map(|it| (self.key.to_vec(), it.since)).collect();
        if self.follow {
            self.follow_renames(&snapshot, &lines, &mut origins)?;
        }
        let mut infos = BTreeMap::new();
        for origin in BTreeSet::from_iter(&origins) {
            infos.extend(snapshot.version(&origin.0, origin.1)?.map(|info| (origin, info)));
        }
        if self.whole_lines {
            out.never_cut();
        }
        out.page();
        out.headings(&["since", "commit", "date", "author", "as", "line", ""]);
        for (line, origin) in lines.iter().zip(&origins) {
            self.print(
                out,
                line,
                &origin.0,
                infos.get(origin).ok_or_else(|| why_no_text(&snapshot, &origin.0, origin.1))?,
            )?;
        }
        Ok(Outcome::Success)
    }

    fn blame(
        &self,
        snapshot: &Snapshot,
        key: &[u8],
        version: Version,
    ) -> Result<Option<Vec<BlameLine>>> {
        Ok(match self.first_parent {
            true => snapshot.blame_first_parent(key, version)?,
            false => snapshot.blame(key, version)?,
        })
    }

    /// Moves each line that came with a rename on to where it came from under the old name.
    fn follow_renames(
        &self,
        snapshot: &Snapshot,
        lines: &[BlameLine],
        origins: &mut [Origin],
    ) -> Result<()> {
        let mut open = BTreeMap::<Origin, Vec<usize>>::new();
        (0..lines.len())
            .for_each(|index| open.entry(origins[index].clone()).or_default().push(index));
        // Anyone can write metadata, so renames may form a loop.
        let mut passed = BTreeSet::new();
        while let Some(((key, version), indexes)) = open.pop_last() {
            let Some(info) = snapshot.version(&key, version)? else { continue };
            let Some(rename) = follow::rename(snapshot, &key, &info)? else { continue };
            let old = self.blame(snapshot, &rename.old_key, rename.last)?.unwrap_or_default();
            let since: HashMap<&[u8], Version> =
                old.iter().map(|it| (&it.line[..], it.since)).collect();
            for index in indexes {
                let Some(&since) = since.get(&lines[index].line[..]) else { continue };
                origins[index] = (rename.old_key.clone(), since);
                if passed.insert((index, origins[index].clone())) {
                    open.entry(origins[index].clone()).or_default().push(index);
                }
            }
        }
        Ok(())
    }

    fn print(
        &self,
        out: &mut Output,
        line: &BlameLine,
        key: &[u8],
        info: &VersionInfo,
    ) -> Result<()> {
        if out.is_json() {
            let row = out.row().number("number", line.number).bytes("line", &line.line);
            let row = row.number("since", info.version.get()).bytes("key", key);
            return row.field("time", info.time).field("meta", &info.meta).end();
        }
        let ([id, date, author], since) = (about::cells(info), Cell::version(info.version));
        let number = Cell::number(line.number).style(Style::Faint);
        let former = if key == &*self.key { Cell::default() } else { Cell::key(key) };
        if !out.is_for_people() {
            return out.cells([since, date, former, number, Cell::text(text::escape(&line.line))]);
        }
        // The line needs the room more than a former name's folders do.
        let name = key.rsplit(|&byte| byte == b'/').next().filter(|_| former.width() > 0);
        let former = Cell::key(name.unwrap_or_default()).cut_to(out.width() / 8);
        let author = author.cut_to(out.width() / 8);
        out.cells([since, id, date, author, former, number, Cell::text(text::in_a_row(&line.line))])
    }
}
