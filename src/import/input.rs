//! Opens a file or a stream, and chooses what reads it.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::mpsc;

use super::core::settings::Settings;
use super::core::shard::Shard;
use super::core::source::Format;
use super::io::part::{self, Feed, Label, Part};
use super::io::pipe::Meter;
use super::io::spool::Spool;
use super::io::stream::Stream;
use crate::{Error, Result};

pub(super) type Reader = Box<dyn Read + Send>;

pub(super) struct Input {
    pub feed: Feed,
    pub format: Format,
    /// For a part, that of the source which it was cut from.
    pub label: Label,
    pub warnings: mpsc::Receiver<String>,
}

/// Also returns the path by which the file is known when it is imported again.
pub(super) fn open_file(path: &Path, meter: &Meter) -> Result<(Reader, Option<PathBuf>)> {
    let file = File::open(path).map_err(Error::io(path))?;
    let metadata = file.metadata().map_err(Error::io(path))?;
    // A named pipe gives other bytes each time, so it resumes as a stream does.
    let mut identity = None;
    if metadata.is_file() {
        meter.set_total(metadata.len());
        identity = path.canonicalize().ok();
    }
    Ok((Box::new(file), identity))
}

impl Input {
    pub fn open(
        (name, file): (String, Option<PathBuf>),
        reader: Reader,
        settings: &Settings,
        meter: Meter,
        (spool, memory_budget): (Spool, usize),
    ) -> Result<Input> {
        let (warn, warnings) = mpsc::channel();
        let stream = Stream::open(reader, meter, warn.clone(), settings.encoding, memory_budget)
            .map_err(|error| Error::invalid(format!("{name}: {error}")))?;
        if stream.head.starts_with(part::MAGIC.as_bytes()) {
            let (part, format, label) =
                Part::open(stream.text).map_err(|it| it.in_source(&name))?;
            if ![Shard::default(), label.shard].contains(&settings.shard) {
                return Err(Error::invalid(format!("{name} is the part of another shard")));
            }
            return Ok(Input {
                feed: Box::new(|sender| part.send(sender)),
                format,
                label,
                warnings,
            });
        }
        let format = settings.format.map_or_else(|| Format::of_stream(&name, &stream.head), Ok)?;
        settings.warnings_for(format).into_iter().for_each(|warning| drop(warn.send(warning)));
        let feed = match format {
            #[cfg(feature = "jsonl")]
            Format::JsonLines => Some(super::formats::jsonl::feed(stream, settings.clone(), spool)),
            #[cfg(feature = "mediawiki")]
            Format::MediaWiki => Some(super::formats::mediawiki::feed(stream, spool)),
            #[cfg(feature = "fasta")]
            Format::Fasta => Some(super::formats::fasta::feed(stream, settings.clone())),
            _ => None,
        };
        let feed = feed.ok_or_else(|| unreadable(&name, format, false))?;
        let label = Label { format: format.to_string(), name, file, shard: Shard::default() };
        Ok(Input { feed, format, label, warnings })
    }
}

pub(super) fn unreadable(name: &str, format: Format, is_folder: bool) -> Error {
    Error::invalid(match (matches!(format, Format::Git | Format::Dir), is_folder) {
        (true, false) => format!("{name} is not a folder, which the {format} format needs"),
        (false, true) => format!("{name} is a folder, and the {format} format needs a file"),
        _ => format!("{name}: this build of Annals lacks the cargo feature `{format}`"),
    })
}
