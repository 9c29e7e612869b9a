//! The public face of an import: its options, and the choice of a format.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::mpsc;

use super::encoding;
use super::paths::Rule;
use super::report::{Progress, Report};
use super::settings::{Order, Settings};
use super::source::{Format, Origin, Source};
use super::stream::Stream;
use super::writer::Writer;
use crate::{Error, Result, Store};

/// Options for importing, good for any number of sources.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Importer {
    settings: Settings,
}

impl Importer {
    /// The defaults: detect the format, keep bytes as they are, and stop at a bad record.
    pub fn new() -> Importer {
        Importer::default()
    }

    /// Names the format instead of detecting it.
    pub fn format(mut self, format: Format) -> Importer {
        self.settings.format = Some(format);
        self
    }

    /// Converts to UTF-8 from the encoding with this WHATWG label, such as `shift_jis`. In a
    /// repository or a folder, files that are binary or already UTF-8 stay as they are.
    pub fn encoding(mut self, label: &str) -> Result<Importer> {
        self.settings.encoding = Some(encoding::by_label(label)?);
        Ok(self)
    }

    /// Counts bad records and goes on, instead of stopping at the first.
    pub fn skip_bad(mut self, skip: bool) -> Importer {
        self.settings.skip_bad = skip;
        self
    }

    /// Takes as new what cannot be recognised by its content: JSON records without a time, and
    /// sequences or files whose latest version was purged. A known commit or revision whose text
    /// differs from the store's takes the stored version's place.
    pub fn again(mut self, again: bool) -> Importer {
        self.settings.again = again;
        self
    }

    /// JSON: the field that holds the key, instead of `key`.
    pub fn key_field(mut self, name: impl Into<String>) -> Importer {
        self.settings.fields.key = name.into();
        self
    }

    /// JSON: the field that holds the text, instead of `text`.
    pub fn text_field(mut self, name: impl Into<String>) -> Importer {
        self.settings.fields.text = name.into();
        self
    }

    /// JSON: the field that holds the time, instead of `time`. Every record must then have it.
    pub fn time_field(mut self, name: impl Into<String>) -> Importer {
        self.settings.fields.time = name.into();
        self
    }

    /// JSON: the order of each key's records. With [`Order::Time`] the whole source is read, into a
    /// temporary file if it is large, before its first record is stored.
    pub fn order(mut self, order: Order) -> Importer {
        self.settings.order = order;
        self
    }

    /// FASTA: makes the whole header the key, instead of its first word.
    pub fn whole_header(mut self, whole: bool) -> Importer {
        self.settings.whole_header = whole;
        self
    }

    /// git: takes only each line of first parents, so merged work arrives as one version, at its merge.
    pub fn first_parent(mut self, only: bool) -> Importer {
        self.settings.first_parent = only;
        self
    }

    /// git: adds what any ref reaches, as side branches: other branches, tags, the stash, pull refs.
    pub fn all_branches(mut self, all: bool) -> Importer {
        self.settings.all_branches = all;
        self
    }

    /// git and folders: takes only paths that match one of the globs given this way. As in
    /// `.gitignore`, a glob without a slash matches at any depth, a folder stands for its files, a
    /// slash at the end matches only folders, and a `!` at the start takes back earlier matches.
    pub fn include(mut self, glob: &str) -> Result<Importer> {
        self.settings.paths.include.push(Rule::parse(glob)?);
        Ok(self)
    }

    /// git and folders: leaves out paths that match this glob, even if they are included. The
    /// globs given this way act as the lines of a `.gitignore`.
    pub fn exclude(mut self, glob: &str) -> Result<Importer> {
        self.settings.paths.exclude.push(Rule::parse(glob)?);
        Ok(self)
    }

    /// git and folders: puts this before each path, so that several sources can share a store.
    pub fn prefix(mut self, prefix: impl AsRef<[u8]>) -> Importer {
        self.settings.paths.prefix = prefix.as_ref().to_vec();
        self
    }

    /// Imports `source`. On an error, the records before the bad place stay committed.
    ///
    /// The new versions are searchable at once, but this does not wait for them to be indexed:
    /// [`Store::index_now`] does.
    pub fn run(&self, store: &Store, source: Source) -> Result<Report> {
        self.run_with_progress(store, source, |_| {})
    }

    /// Like [`run`](Importer::run), and calls `on_progress` often, on this thread.
    pub fn run_with_progress(
        &self,
        store: &Store,
        source: Source,
        mut on_progress: impl FnMut(Progress),
    ) -> Result<Report> {
        let mut writer = Writer::new(store, &source.name, &self.settings, &mut on_progress)?;
        let outcome = match source.origin {
            Origin::Path(path) if path.is_dir() => self.import_folder(&mut writer, &path),
            Origin::Path(path) => self.import_file(&mut writer, &path),
            Origin::Reader(reader) => self.import_stream(&mut writer, reader, None),
        };
        let report = writer.finish();
        outcome.and(report)
    }

    fn import_folder(&self, writer: &mut Writer, path: &Path) -> Result<()> {
        let format = self.settings.format.unwrap_or_else(|| Format::of_folder(path));
        let path = path.canonicalize().map_err(Error::io(path))?;
        self.warn_of_unused_options(writer, format);
        #[cfg(feature = "git")]
        if (self.settings.format, format) == (None, Format::Dir)
            && super::git::is_tracked_folder(&path)
        {
            writer.warn(
                "this is a snapshot of a folder in a git repository; --format git imports its \
                 history instead, and --format dir ends this warning"
                    .into(),
            );
        }
        match format {
            #[cfg(feature = "git")]
            Format::Git => super::git::import(writer, &path),
            #[cfg(feature = "dir")]
            Format::Dir => super::dir::import(writer, &path),
            _ => Err(unreadable(writer.name(), format, true)),
        }
    }

    fn import_file(&self, writer: &mut Writer, path: &Path) -> Result<()> {
        let file = File::open(path).map_err(Error::io(path))?;
        let metadata = file.metadata().map_err(Error::io(path))?;
        // A named pipe gives other bytes each time, so it resumes as a stream does.
        let mut identity = None;
        if metadata.is_file() {
            writer.meter().set_total(metadata.len());
            identity = path.canonicalize().ok();
        }
        self.import_stream(writer, Box::new(file), identity)
    }

    fn import_stream(
        &self,
        writer: &mut Writer,
        reader: Box<dyn Read + Send>,
        file: Option<PathBuf>,
    ) -> Result<()> {
        let budget = writer.store().memory_budget();
        let (warn, warnings) = mpsc::channel();
        let stream = Stream::open(reader, writer.meter(), warn, self.settings.encoding, budget)
            .map_err(|error| Error::invalid(format!("{}: {error}", writer.name())))?;
        let format = match self.settings.format {
            Some(format) => format,
            None => Format::of_stream(writer.name(), &stream.head)?,
        };
        self.warn_of_unused_options(writer, format);
        let outcome = match format {
            #[cfg(feature = "jsonl")]
            Format::JsonLines => super::jsonl::import(writer, stream, file.as_deref()),
            #[cfg(feature = "mediawiki")]
            Format::MediaWiki => super::mediawiki::import(writer, stream),
            #[cfg(feature = "fasta")]
            Format::Fasta => super::fasta::import(writer, stream),
            _ => Err(unreadable(writer.name(), format, false)),
        };
        warnings.try_iter().for_each(|warning| writer.warn(warning));
        outcome
    }

    fn warn_of_unused_options(&self, writer: &mut Writer, format: Format) {
        for option in self.settings.unused_by(format) {
            writer.warn(format!("the {format} format ignores {option}"));
        }
    }
}

fn unreadable(name: &str, format: Format, is_folder: bool) -> Error {
    Error::invalid(match (matches!(format, Format::Git | Format::Dir), is_folder) {
        (true, false) => format!("{name} is not a folder, which the {format} format needs"),
        (false, true) => format!("{name} is a folder, and the {format} format needs a file"),
        _ => format!("{name}: this build of Annals lacks the cargo feature `{format}`"),
    })
}
