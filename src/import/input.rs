//! Opens a file or a stream, and chooses what reads it.

use std::fs::File;
use std::io::Read;
use std::path::PathBuf;
use std::sync::mpsc;

use super::core::format::Format;
use super::core::settings::Settings;
use super::core::shard::Shard;
use super::core::source::{Origin, Source};
use super::io::item::Producer;
use super::io::meter::ProgressMeter;
use super::io::part::{self, PartLabel, PartReader};
use super::io::spool::Spool;
use super::io::stream::Stream;
use crate::{Error, Result};

/// The bytes of a file or a stream, of which none is read yet.
pub(super) struct RawInput {
    name: String,
    /// The path by which a regular file is known when it is imported again.
    file: Option<PathBuf>,
    reader: Box<dyn Read + Send>,
    meter: ProgressMeter,
}

impl RawInput {
    pub fn open(source: Source, meter: ProgressMeter) -> Result<RawInput> {
        let name = source.name;
        let path = match source.origin {
            Origin::Reader(reader) => return Ok(RawInput { name, file: None, reader, meter }),
            Origin::Path(path) => path,
        };
        let reader = File::open(&path).map_err(Error::io(&path))?;
        let metadata = reader.metadata().map_err(Error::io(&path))?;
        // A named pipe gives other bytes each time, so it resumes as a stream does.
        let mut file = None;
        if metadata.is_file() {
            meter.set_total(metadata.len());
            file = path.canonicalize().ok();
        }
        Ok(RawInput { name, file, reader: Box::new(reader), meter })
    }
}

/// A file or a stream whose format is known.
pub(super) struct Input {
    pub producer: Producer,
    pub format: Format,
    /// For a part, this describes the source that it was split from.
    pub label: PartLabel,
    /// From the decompressor, and about options that the format ignores.
    pub warnings: mpsc::Receiver<String>,
}

impl Input {
    /// Reads the first bytes, and chooses the reader. It may keep records in the `spool`.
    pub fn detect(
        raw: RawInput,
        settings: &Settings,
        spool: Spool,
        memory_budget: usize,
    ) -> Result<Input> {
        let RawInput { name, file, reader, meter } = raw;
        let (warn, warnings) = mpsc::channel();
        let stream = Stream::open(reader, meter, warn.clone(), settings.encoding, memory_budget)
            .map_err(|error| Error::invalid(format!("{name}: {error}")))?;
        if stream.head.starts_with(part::MAGIC.as_bytes()) {
            let (part, format, label) =
                PartReader::open(stream.text).map_err(|fault| fault.in_source(&name))?;
            if settings.shard != Shard::default() && settings.shard != label.shard {
                return Err(Error::invalid(format!("{name} is the part of another shard")));
            }
            let producer: Producer = Box::new(|sender| part.send(sender));
            return Ok(Input { producer, format, label, warnings });
        }
        let format = match settings.format {
            Some(format) => format,
            None => Format::of_stream(&name, &stream.head)?,
        };
        for warning in settings.warnings_for(format) {
            warn.send(warning).ok();
        }
        let producer = match format {
            #[cfg(feature = "jsonl")]
            Format::JsonLines => {
                Ok(super::formats::jsonl::producer(stream, settings.clone(), spool))
            }
            #[cfg(feature = "mediawiki")]
            Format::MediaWiki => Ok(super::formats::mediawiki::producer(stream, spool)),
            #[cfg(feature = "fasta")]
            Format::Fasta => Ok(super::formats::fasta::producer(stream, settings.clone())),
            _ => Err(cannot_read_stream(&name, format)),
        }?;
        let label = PartLabel { format: format.to_string(), name, file, shard: Shard::default() };
        Ok(Input { producer, format, label, warnings })
    }
}

/// Why this build cannot read a file or a stream in `format`.
pub(super) fn cannot_read_stream(name: &str, format: Format) -> Error {
    if format.needs_folder() {
        return Error::invalid(format!("{name} is not a folder, which the {format} format needs"));
    }
    missing_feature(name, format)
}

/// Why this build cannot read a folder in `format`.
pub(super) fn cannot_read_folder(name: &str, format: Format) -> Error {
    if !format.needs_folder() {
        return Error::invalid(format!("{name} is a folder, and the {format} format needs a file"));
    }
    missing_feature(name, format)
}

fn missing_feature(name: &str, format: Format) -> Error {
    Error::invalid(format!("{name}: this build of Annals lacks the cargo feature `{format}`"))
}
