//! `get`, and the choice of a version that other commands share.

use std::collections::BTreeSet;
use std::ops::Range;

use annals::{DocumentInfo, Query, Snapshot, State, Timestamp, Version};

use crate::failure::{Failure, Outcome, Result};
use crate::hints;
use crate::output::{Output, text};
use crate::store_path::StorePath;
use crate::values::{self, Bytes};

/// Print a version's exact bytes
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  annals get notes.annals todo
  annals get notes.annals todo --at 2024-05-01 --range 0..100")]
pub struct Get {
    #[command(flatten)]
    store: StorePath,
    /// The document
    key: Bytes,
    #[command(flatten)]
    choice: VersionChoice,
    /// Only these bytes, counted from 0 and without END
    #[arg(long, value_name = "START..END", value_parser = values::byte_range)]
    range: Option<Range<u64>>,
}

impl Get {
    pub fn run(self, out: &mut Output) -> Result {
        let snapshot = self.store.snapshot()?;
        let version = self.choice.resolve(&snapshot, &self.key)?;
        let text = match self.range {
            Some(range) => snapshot.get_range(&self.key, version, range)?,
            None => snapshot.get_version(&self.key, version)?,
        };
        out.bytes(&text.ok_or_else(|| why_no_text(&snapshot, &self.key, version))?)?;
        Ok(Outcome::Success)
    }
}

#[derive(clap::Args)]
pub struct VersionChoice {
    /// This version [default: the head]
    #[arg(long, value_name = "N", value_parser = values::version, conflicts_with = "at")]
    version: Option<Version>,
    /// The version as of this time: RFC 3339, a date, or Unix seconds
    #[arg(long, value_name = "TIME", allow_negative_numbers = true)]
    #[arg(value_parser = values::time)]
    at: Option<Timestamp>,
    /// The version from the git commit that starts with ID, or from the revision ID
    #[arg(long, value_name = "ID", value_parser = values::revision)]
    #[arg(conflicts_with_all = ["version", "at"])]
    rev: Option<String>,
}

impl VersionChoice {
    pub fn resolve(&self, snapshot: &Snapshot, key: &[u8]) -> Result<Version> {
        let head = document(snapshot, key)?.head;
        let missing = |what| Failure::Missing(format!("{} {what}", text::quote(key)));
        if let Some(id) = &self.rev {
            let found = snapshot.versions(&Query::any().key(key).revision(id))?;
            let found = found.map(|it| Ok(it?.info)).collect::<Result<Vec<_>>>()?;
            let commits = BTreeSet::from_iter(found.iter().map(|it| it.meta.get("commit")));
            return match found.iter().map(|info| info.version).max() {
                None => {
                    Err(missing(format!("has no version from {id}; --at gives it as of a time")))
                }
                Some(_) if commits.len() > 1 => Err(Failure::error(format!(
                    "{} commits start with {id}; give more of it",
                    commits.len()
                ))),
                Some(version) => Ok(version),
            };
        }
        match (self.version, self.at, head) {
            (Some(version), ..) | (None, None, Some(version)) => Ok(version),
            (None, _, None) => Err(missing("has no head; choose a --version".to_owned())),
            (None, Some(time), _) => snapshot
                .version_at(key, time)?
                .ok_or_else(|| missing(format!("had no version yet at {time}"))),
        }
    }
}

pub fn document(snapshot: &Snapshot, key: &[u8]) -> Result<DocumentInfo> {
    match snapshot.document(key)? {
        Some(document) => Ok(document),
        None => Err(Failure::Missing(hints::unknown_key(snapshot, key, false)?)),
    }
}

pub fn why_no_text(snapshot: &Snapshot, key: &[u8], version: Version) -> Failure {
    let shown = text::quote(key);
    Failure::Missing(match snapshot.version(key, version) {
        Err(error) => return error.into(),
        Ok(None) => format!("{shown} has no version {version}"),
        Ok(Some(info)) if info.state == State::Deleted => {
            format!("{shown} is deleted at version {version}; `annals log` lists the others")
        }
        Ok(Some(info)) => format!("version {version} of {shown} has no text: it is {}", info.state),
    })
}
