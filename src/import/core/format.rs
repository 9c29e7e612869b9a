//! The kinds of source, and how each is recognised.

use std::fmt;
use std::path::Path;
use std::str::FromStr;

use crate::{Error, Result};

/// How much of a stream is read to detect its format: enough to hold an XML declaration, or to see
/// past a few blank lines.
pub(crate) const HEAD_BYTES: usize = 512;

/// The kinds of source. A format prints as, and parses from, the name of its cargo feature.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Format {
    /// `jsonl`: a JSON object for each version, one to a line or in an array.
    JsonLines,
    /// `git`: a repository, bare or not. Each path is a document.
    Git,
    /// `mediawiki`: an XML export. Each page is a document.
    MediaWiki,
    /// `fasta`: sequences. Each is a document.
    Fasta,
    /// `dir`: the files of a folder as they are now.
    Dir,
}

impl Format {
    const ALL: [Format; 5] =
        [Format::JsonLines, Format::Git, Format::MediaWiki, Format::Fasta, Format::Dir];

    fn name(self) -> &'static str {
        match self {
            Format::JsonLines => "jsonl",
            Format::Git => "git",
            Format::MediaWiki => "mediawiki",
            Format::Fasta => "fasta",
            Format::Dir => "dir",
        }
    }

    pub(crate) fn needs_folder(self) -> bool {
        matches!(self, Format::Git | Format::Dir)
    }

    pub(crate) fn of_folder(path: &Path) -> Format {
        if is_repository(path) { Format::Git } else { Format::Dir }
    }

    /// Tells a stream's format from how its text starts or, if that is damaged, from its name.
    pub(crate) fn of_stream(name: &str, head: &[u8]) -> Result<Format> {
        let by_extension = || {
            name.rsplit('.').take(2).find_map(|extension| match extension {
                "jsonl" | "ndjson" | "json" => Some(Format::JsonLines),
                "fasta" | "fa" | "fna" | "faa" => Some(Format::Fasta),
                _ => None,
            })
        };
        let advice = match head.trim_ascii_start() {
            [] | [b'{' | b'[', ..] => return Ok(Format::JsonLines),
            [b'<', ..] => return Ok(Format::MediaWiki),
            [b'>' | b';', ..] => return Ok(Format::Fasta),
            [b'#', ..] if is_commented_fasta(head) => return Ok(Format::Fasta),
            [b'P', b'K', 3, 4, ..] | [b'7', b'z', 0xbc, 0xaf, ..] => {
                "it is an archive; unpack it, and import what it holds"
            }
            _ => "name one with --format, or add the file as one document with `annals put`",
        };
        by_extension().ok_or_else(|| {
            Error::invalid(format!(
                "{name}: line 1 does not start JSON Lines, MediaWiki XML or FASTA; {advice}"
            ))
        })
    }
}

/// Whether a header follows the `#` lines, or they go on further than `head` shows.
fn is_commented_fasta(head: &[u8]) -> bool {
    let lines = head.split(|byte| b"\r\n".contains(byte));
    let mut starts = lines.filter_map(|line| line.trim_ascii_start().first());
    match starts.find(|start| !b"#;".contains(start)) {
        Some(&start) => start == b'>',
        None => head.len() == HEAD_BYTES,
    }
}

/// Whether a folder is a bare repository, or the top of a working tree.
pub(crate) fn is_repository(path: &Path) -> bool {
    let is_bare = path.join("HEAD").is_file() && path.join("objects").is_dir();
    is_bare || path.join(".git").exists()
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Format {
    type Err = Error;

    fn from_str(name: &str) -> Result<Format> {
        Format::ALL.into_iter().find(|format| format.name() == name).ok_or_else(|| {
            let names = Format::ALL.map(Format::name).join(", ");
            Error::invalid(format!("{name:?} is not a format; choose one of {names}"))
        })
    }
}
