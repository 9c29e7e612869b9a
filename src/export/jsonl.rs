//! Writes versions in the JSON Lines that the importer reads.

use std::io::{self, BufWriter, Write};
use std::path::Path;

use base64::prelude::BASE64_STANDARD;
use base64::write::EncoderWriter;

use crate::{CommitId, Error, FeedEntry, Result, Snapshot, State, Version};

/// Writes a line for each version that was committed after `after`, in commit order, and returns
/// how many lines it wrote. From commit 0, importing them gives the same documents, with their links
/// and heads. Then comes a line with `amends_version` for each earlier version that has since been given its
/// text or other parents.
///
/// Only a version's own line can make it the head. So an export from a later commit does not show
/// that a head has moved back to a version from before that commit.
pub fn json_lines(snapshot: &Snapshot, after: CommitId, output: impl Write) -> Result<u64> {
    let failed = || Error::io(Path::new("the export's output"));
    let mut output = BufWriter::with_capacity(64 << 10, output);
    let mut written = 0;
    // Nothing was there before the first commit, so looking for amendments would be wasted.
    let amendments =
        (after != CommitId::default()).then(|| snapshot.amendments(after)).transpose()?;
    for entry in snapshot.feed(after)?.chain(amendments.into_iter().flatten()) {
        let entry = entry?;
        let text = snapshot.get_version(&entry.key, entry.info.version)?;
        let role = match entry.info.commit > after {
            true => Role::New { head: snapshot.head(&entry.key)? },
            false => Role::Amendment,
        };
        write_record(&mut output, &entry, text.as_deref(), role).map_err(failed())?;
        written += 1;
    }
    output.flush().map_err(failed())?;
    Ok(written)
}

enum Role {
    New { head: Option<Version> },
    Amendment,
}

fn write_record(
    out: &mut impl Write,
    FeedEntry { key, info }: &FeedEntry,
    text: Option<&[u8]>,
    role: Role,
) -> io::Result<()> {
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
    match role {
        Role::Amendment => write!(out, r#","amends_version":{}"#, info.version)?,
        // Wherever earlier versions leave the head, this one takes it, and no later one may.
        Role::New { head } if head <= Some(info.version) => {
            write!(out, r#","head":{}"#, head == Some(info.version))?;
        }
        Role::New { .. } => {}
    }
    if !info.meta.is_empty() {
        out.write_all(br#","meta":"#)?;
        serde_json::to_writer(&mut *out, &info.meta)?;
    }
    out.write_all(b",")?;
    match info.state {
        State::Present => write_bytes(out, "text", text.unwrap_or_default())?,
        state => write!(out, r#""{state}":true"#)?,
    }
    out.write_all(b"}\n")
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
