//! Writes versions in the JSON Lines that the importer reads.

use std::io::{self, BufWriter, Write};
use std::path::Path;

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use base64::write::EncoderWriter;
use serde_json::{Value, json};

use crate::log::{self, ForeignParents, ForeignVersion, Need, Prerequisite, Tombstone};
use crate::{CommitId, Error, FeedEntry, Result, Snapshot, State, Timestamp, Version};

/// Writes a line for each version that was committed after `after`, in commit order, and returns
/// how many lines it wrote. Importing them into a copy of the store as of that commit makes it equal
/// to this one; from commit 0, an empty store is such a copy.
///
/// After those comes a line with `amends_version` for each of the [amendments](Snapshot::amendments).
/// Documents that were purged whole are named, by a hash of the key, in the first line's
/// `erased_documents`. That field has a line of its own if there is no other.
///
/// Unless `after` is 0, the first line's `replica_needs` names the last changes up to that commit. A
/// copy that lacks them has missed an export, and refuses this one.
pub fn json_lines(snapshot: &Snapshot, after: CommitId, output: impl Write) -> Result<u64> {
    let failed = || Error::io(Path::new("the export's output"));
    let mut output = BufWriter::with_capacity(64 << 10, output);
    let mut written = 0;
    let is_full_export = after == CommitId::default();
    let mut preface = Preface {
        prerequisites: if is_full_export {
            Vec::new()
        } else {
            log::prerequisites::up_to(snapshot.log(), after)?
        },
        tombstones: log::tombstones::after(snapshot.log(), after)?,
    };
    let amendments = if is_full_export { None } else { Some(snapshot.amendments(after)?) };
    for entry in snapshot.feed(after)?.chain(amendments.into_iter().flatten()) {
        let entry = entry?;
        let text = snapshot.get_version(&entry.key, entry.info.version)?;
        let role = if entry.info.commit <= after {
            Role::Amended
        } else if is_full_export {
            Role::InFullExport
        } else {
            Role::Added
        };
        let foreign = log::renames::stored(snapshot.log(), &entry.key, entry.info.version)?.parents;
        let line = Line { role, foreign, head: snapshot.head(&entry.key)?, entry, text };
        line.write(&mut output, &std::mem::take(&mut preface)).map_err(failed())?;
        written += 1;
    }
    if !preface.tombstones.is_empty() {
        let mut write_line = || {
            output.write_all(b"{")?;
            preface.write_prerequisites(&mut output)?;
            write_tombstones(&mut output, &preface.tombstones)?;
            output.write_all(b"}\n")
        };
        write_line().map_err(failed())?;
        written += 1;
    }
    output.flush().map_err(failed())?;
    Ok(written)
}

/// Why a version is in an export.
#[derive(PartialEq)]
enum Role {
    InFullExport,
    /// It is new since the last export. The copy may have an earlier version with the same time and
    /// text, so the line gives its number.
    Added,
    /// An earlier export had it, and it has changed since.
    Amended,
}

struct Line {
    entry: FeedEntry,
    text: Option<Vec<u8>>,
    role: Role,
    foreign: ForeignParents,
    /// The head of its document.
    head: Option<Version>,
}

impl Line {
    fn write(&self, out: &mut impl Write, preface: &Preface) -> io::Result<()> {
        let Line { entry: FeedEntry { key, info }, head, .. } = self;
        out.write_all(b"{")?;
        write_bytes(out, "key", key)?;
        write!(out, r#","time":"{}""#, info.time)?;
        match info.parent {
            Some(parent) => write!(out, r#","parent":{parent}"#)?,
            None => out.write_all(br#","parent":null"#)?,
        }
        if info.parent > Some(info.version) {
            out.write_all(br#","parent_follows":true"#)?;
        }
        if !info.merges.is_empty() {
            out.write_all(br#","merges":"#)?;
            serde_json::to_writer(&mut *out, &info.merges)?;
        }
        write_foreign_parents(out, &self.foreign)?;
        match self.role {
            Role::InFullExport => {}
            Role::Added => write!(out, r#","adds_version":{}"#, info.version)?,
            Role::Amended => write!(out, r#","amends_version":{}"#, info.version)?,
        }
        if self.role == Role::Amended && head.is_none() {
            out.write_all(br#","clears_head":true"#)?;
        } else if *head <= Some(info.version) {
            // The head says so, and later versions say that they are not. Where the earlier ones
            // leave the head meanwhile does not matter.
            write!(out, r#","head":{}"#, *head == Some(info.version))?;
        }
        if !info.meta.is_empty() {
            out.write_all(br#","meta":"#)?;
            serde_json::to_writer(&mut *out, &info.meta)?;
        }
        out.write_all(b",")?;
        preface.write_prerequisites(out)?;
        if !preface.tombstones.is_empty() {
            write_tombstones(out, &preface.tombstones)?;
            out.write_all(b",")?;
        }
        match info.state {
            State::Present => write_bytes(out, "text", self.text.as_deref().unwrap_or_default())?,
            state => write!(out, r#""{state}":true"#)?,
        }
        out.write_all(b"}\n")
    }
}

/// What the first line says of the export as a whole.
#[derive(Default)]
struct Preface {
    prerequisites: Vec<Prerequisite>,
    tombstones: Vec<Tombstone>,
}

impl Preface {
    /// Writes their field and a comma, if there are any.
    fn write_prerequisites(&self, out: &mut impl Write) -> io::Result<()> {
        if self.prerequisites.is_empty() {
            return Ok(());
        }
        let items: Vec<Value> = self.prerequisites.iter().map(prerequisite_to_json).collect();
        write!(out, r#""replica_needs":{},"#, Value::Array(items))
    }
}

fn prerequisite_to_json(prerequisite: &Prerequisite) -> Value {
    let (key, need) = match prerequisite {
        Prerequisite::Document { key, need } => (key, need),
        Prerequisite::Tombstone { key, versions } => {
            let key_hash = format!("{:016x}", key.0);
            return json!({ "kind": "tombstone", "key_hash": key_hash, "versions": versions });
        }
    };
    let mut object = match need {
        Need::Version(version) => json!({ "kind": "version", "version": version }),
        Need::Text(version) => json!({ "kind": "text", "version": version }),
        Need::Purge(version) => json!({ "kind": "purge", "version": version }),
        Need::Parents { version, parent, merges } => {
            json!({ "kind": "parents", "version": version, "parent": parent, "merges": merges })
        }
        Need::Head { head, versions } => {
            json!({ "kind": "head", "head": head, "versions": versions })
        }
    };
    match str::from_utf8(key) {
        Ok(key) => object["key"] = key.into(),
        Err(_) => object["key_base64"] = BASE64_STANDARD.encode(key).into(),
    }
    object
}

/// Hashes and times are written as strings, because many JSON tools round numbers this large.
fn write_tombstones(out: &mut impl Write, tombstones: &[Tombstone]) -> io::Result<()> {
    let to_json = |Tombstone { key, times }: &Tombstone| {
        let times = times.iter().map(|&it| Timestamp::clamped(it.into()).to_string());
        json!({ "key_hash": format!("{:016x}", key.0), "times": Vec::from_iter(times) })
    };
    out.write_all(br#""erased_documents":"#)?;
    Ok(serde_json::to_writer(out, &Vec::from_iter(tombstones.iter().map(to_json)))?)
}

/// Each field starts with a comma.
fn write_foreign_parents(out: &mut impl Write, parents: &ForeignParents) -> io::Result<()> {
    if let Some(deletion) = &parents.rename {
        out.write_all(br#","rename_link":"#)?;
        write_link(out, deletion)?;
    }
    if let [first, others @ ..] = &parents.merges[..] {
        out.write_all(br#","merge_links":["#)?;
        write_link(out, first)?;
        for merged in others {
            out.write_all(b",")?;
            write_link(out, merged)?;
        }
        out.write_all(b"]")?;
    }
    Ok(())
}

fn write_link(out: &mut impl Write, target: &ForeignVersion) -> io::Result<()> {
    out.write_all(b"{")?;
    write_bytes(out, "key", &target.key)?;
    write!(out, r#","version":{}}}"#, target.version)
}

fn write_bytes(out: &mut impl Write, name: &str, bytes: &[u8]) -> io::Result<()> {
    if let Ok(text) = str::from_utf8(bytes) {
        write!(out, r#""{name}":"#)?;
        return Ok(serde_json::to_writer(out, text)?);
    }
    write!(out, r#""{name}_base64":""#)?;
    let mut encoder = EncoderWriter::new(out, &BASE64_STANDARD);
    encoder.write_all(bytes)?;
    encoder.finish()?.write_all(b"\"")
}
