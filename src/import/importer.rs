//! The public face of an import: its options, and the choice of a format.

use std::io::Write;
use std::path::Path;

use super::core::encoding;
use super::core::format::Format;
use super::core::report::{Progress, Report, Split};
use super::core::settings::{Order, Settings};
use super::core::shard::Shard;
use super::core::source::Source;
use super::input::{Input, RawInput, cannot_read_folder, cannot_read_stream};
use super::io::meter::ProgressMeter;
use super::io::spool::Spool;
use super::split;
use super::writer::Writer;
use crate::{Cancellation, Error, Result, Store};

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
        self.settings.paths.include(glob)?;
        Ok(self)
    }

    /// git and folders: leaves out paths that match this glob, even if they are included. The
    /// globs given this way act as the lines of a `.gitignore`, except that `{a,b}` is a choice.
    pub fn exclude(mut self, glob: &str) -> Result<Importer> {
        self.settings.paths.exclude(glob)?;
        Ok(self)
    }

    /// git and folders: puts this before each path, so that several sources can share a store.
    pub fn prefix(mut self, prefix: impl AsRef<[u8]>) -> Importer {
        self.settings.paths.prefix = prefix.as_ref().to_vec();
        self
    }

    /// Takes only the documents of one shard. Of a repository or a folder it reads only their files;
    /// a stream is better [split](Importer::split) once than read by every shard.
    pub fn shard(mut self, shard: Shard) -> Importer {
        self.settings.shard = shard;
        self
    }

    /// Makes an import end between two records, with [`Error::Cancelled`] or [`Error::TimedOut`].
    pub fn cancel_on(mut self, cancellation: &Cancellation) -> Importer {
        self.settings.cancellation = cancellation.clone();
        self
    }

    /// Reads a file or a stream once, and writes a *part* for each [`Shard`] of an archive with as
    /// many shards as there are outputs. A part is a source for [`run`](Importer::run) in the same
    /// release. The shards then hold the same versions as one store that imported the whole.
    pub fn split<W: Write>(&self, source: Source, parts: &mut [W]) -> Result<Split> {
        if source.folder().is_some() {
            return Err(Error::invalid(format!(
                "{} is a folder, which needs no splitting; let each shard import its own files",
                source.name
            )));
        }
        let raw = RawInput::open(source, ProgressMeter::default())?;
        let spool = Spool::in_folder(std::env::temp_dir(), split::MEMORY_BUDGET);
        let input = Input::detect(raw, &self.settings, spool, split::MEMORY_BUDGET)?;
        split::split(input, &self.settings, parts)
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
        let name = source.name.clone();
        let mut writer = Writer::new(store, &name, &self.settings, &mut on_progress)?;
        let outcome = match source.folder() {
            Some(path) => self.import_folder(&mut writer, path),
            None => self.import_stream(&mut writer, source),
        };
        let report = writer.finish();
        if let (Err(_), Ok(Report { imported: 1.., warnings, .. })) = (&outcome, &report) {
            // The caller gets the error and no report. The versions stay, so their warnings are logged.
            warnings.iter().for_each(|warning| tracing::warn!("{warning}"));
        }
        outcome.and(report)
    }

    fn import_folder(&self, writer: &mut Writer, path: &Path) -> Result<()> {
        let format = self.settings.format.unwrap_or_else(|| Format::of_folder(path));
        let path = path.canonicalize().map_err(Error::io(path))?;
        self.settings.warnings_for(format).into_iter().for_each(|warning| writer.warn(warning));
        #[cfg(feature = "git")]
        if self.settings.format.is_none()
            && format == Format::Dir
            && super::formats::git::is_tracked_folder(&path)
        {
            writer.warn(
                "this is a snapshot of a folder in a git repository; --format git imports its \
                 history instead, and --format dir ends this warning"
                    .into(),
            );
        }
        match format {
            #[cfg(feature = "git")]
            Format::Git => super::formats::git::import(writer, &path),
            #[cfg(feature = "dir")]
            Format::Dir => super::formats::dir::import(writer, &path),
            _ => Err(cannot_read_folder(writer.name(), format)),
        }
    }

    fn import_stream(&self, writer: &mut Writer, source: Source) -> Result<()> {
        let store = writer.store();
        let raw = RawInput::open(source, writer.meter())?;
        let Input { producer, format, label, warnings } =
            Input::detect(raw, &self.settings, Spool::new(store), store.memory_budget())?;
        let outcome = match format {
            #[cfg(feature = "jsonl")]
            Format::JsonLines => {
                super::formats::jsonl::import(writer, producer, &label.name, label.file.as_deref())
            }
            #[cfg(feature = "mediawiki")]
            Format::MediaWiki => super::formats::mediawiki::import(writer, producer),
            #[cfg(feature = "fasta")]
            Format::Fasta => super::formats::fasta::import(writer, producer),
            _ => Err(cannot_read_stream(writer.name(), format)),
        };
        warnings.try_iter().for_each(|warning| writer.warn(warning));
        outcome
    }
}
