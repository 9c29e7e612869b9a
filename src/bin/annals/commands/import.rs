//! `import`.

use std::io;
use std::path::{Path, PathBuf};

use annals::import::{Format, Importer, Order, Report, Source};
use annals::{IndexKind, Store};
use clap::builder::{PossibleValuesParser, TypedValueParser};

use super::care::index_kinds;
use crate::failure::{Failure, Outcome, Result};
use crate::output::progress::{self, spinner};
use crate::output::{self, Output, text};
use crate::store_path::{Indexing, StorePath};
use crate::values::Bytes;

/// Bring in a history: git, a folder, JSON Lines, MediaWiki XML or FASTA
///
/// The format and any compression (zstd, gzip, bzip2, xz) are detected, and the store is created if
/// need be. Running the same command again adds only what is new.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  annals import code.annals path/to/repository --exclude '*.lock'
  annals import wiki.annals pages-meta-history.xml.bz2
  annals import mail.annals mail.jsonl --key-field id --text-field body --time-field sent")]
pub struct Import {
    #[command(flatten)]
    store: StorePath,
    /// Files, repositories or folders; - is standard input
    #[arg(value_name = "SOURCE", required = true)]
    sources: Vec<PathBuf>,
    /// The format, instead of detecting it
    #[arg(long, value_parser = formats())]
    format: Option<Format>,
    /// Convert text to UTF-8 from this encoding, such as windows-1252 or utf-16
    #[arg(long, value_name = "NAME")]
    encoding: Option<String>,
    /// Count bad records and go on, instead of stopping at the first
    #[arg(long)]
    skip_bad: bool,
    /// Take as new all records without a time, files and sequences that were purged, and commits and
    /// revisions that the store has with another text
    #[arg(long)]
    again: bool,
    /// The kind of index, which the store remembers
    #[arg(long, value_name = "KIND", value_parser = index_kinds())]
    index: Option<IndexKind>,
    #[command(flatten)]
    indexing: Indexing,

    /// The field that holds the key [default: key]
    #[arg(long, value_name = "NAME", help_heading = "JSON")]
    key_field: Option<String>,
    /// The field that holds the text [default: text]
    #[arg(long, value_name = "NAME", help_heading = "JSON")]
    text_field: Option<String>,
    /// The field that holds the time [default: time]
    #[arg(long, value_name = "NAME", help_heading = "JSON")]
    time_field: Option<String>,
    /// Take each key's records in the order of the file, or of their times [default: file]
    #[arg(long, value_parser = orders(), help_heading = "JSON")]
    order: Option<Order>,

    /// Make the whole header the key, instead of its first word
    #[arg(long, help_heading = "FASTA")]
    whole_header: bool,

    /// Only git's first parents, so that merged work arrives as one version [default: every commit]
    #[arg(long, help_heading = "Repositories and folders")]
    first_parent: bool,
    /// Also what HEAD does not reach: git's other branches, tags, the stash and pull refs
    #[arg(long, help_heading = "Repositories and folders")]
    all: bool,
    /// Only paths that match a glob, written as in .gitignore; may be repeated
    #[arg(long, value_name = "GLOB", help_heading = "Repositories and folders")]
    include: Vec<String>,
    /// Leave out paths that match a glob, as the lines of a .gitignore do; may be repeated
    #[arg(long, value_name = "GLOB", help_heading = "Repositories and folders")]
    exclude: Vec<String>,
    /// Put this before each path, to keep several sources apart in one store
    #[arg(long, value_name = "P", help_heading = "Repositories and folders")]
    prefix: Option<Bytes>,
}

fn formats() -> impl TypedValueParser<Value = Format> {
    PossibleValuesParser::new(["jsonl", "git", "mediawiki", "fasta", "dir"]).try_map(|s| s.parse())
}

fn orders() -> impl TypedValueParser<Value = Order> {
    let order = |name: String| if name == "time" { Order::Time } else { Order::File };
    PossibleValuesParser::new(["file", "time"]).map(order)
}

impl Import {
    pub fn run(self, out: &mut Output) -> Result {
        // A mistake in the arguments must not leave an empty store behind.
        let importer = self.importer()?;
        let sources = self.sources.iter().map(|path| source(path)).collect::<Result<Vec<_>>>()?;
        let store = self.store.open_or_create(|options| match self.index {
            Some(kind) => options.index(kind),
            None => options,
        })?;
        let mut total = Report::default();
        let imported = sources
            .into_iter()
            .try_for_each(|source| import(&importer, &store, source, &mut total));
        // What came before an error stays in the store, so it is indexed all the same.
        match (imported, self.finish(store, total.imported + total.amended)) {
            (Ok(()), finished) => finished?,
            (Err(failure), finished) => {
                if let Err(Failure::Error(also)) = finished {
                    output::warn(also);
                }
                return Err(failure);
            }
        }
        summarise(out, &total)?;
        Ok(Outcome::Success)
    }

    fn finish(&self, store: Store, written: u64) -> Result<()> {
        if !self.indexing.no_index {
            progress::while_indexing(&store, Store::index_now)
                .map_err(|e| Failure::from(e).at("what is imported stays, but indexing failed"))?;
        }
        if written > 0 {
            store.reclaim_space()?;
        }
        Ok(store.close()?)
    }

    fn importer(&self) -> annals::Result<Importer> {
        let mut importer = Importer::new()
            .skip_bad(self.skip_bad)
            .again(self.again)
            .order(self.order.unwrap_or_default())
            .whole_header(self.whole_header)
            .all_branches(self.all)
            .first_parent(self.first_parent)
            .prefix(self.prefix.as_deref().unwrap_or_default());
        if let Some(format) = self.format {
            importer = importer.format(format);
        }
        if let Some(name) = &self.key_field {
            importer = importer.key_field(name);
        }
        if let Some(name) = &self.text_field {
            importer = importer.text_field(name);
        }
        if let Some(name) = &self.time_field {
            importer = importer.time_field(name);
        }
        if let Some(label) = &self.encoding {
            importer = importer.encoding(label)?;
        }
        for glob in &self.include {
            importer = importer.include(glob)?;
        }
        for glob in &self.exclude {
            importer = importer.exclude(glob)?;
        }
        Ok(importer)
    }
}

fn source(path: &Path) -> Result<Source> {
    if path == "-" {
        return Ok(Source::reader("standard input", io::stdin()));
    }
    path.metadata().map_err(Failure::io(path.display()))?;
    Ok(Source::path(path))
}

/// Imports one source, and adds its numbers to `total`.
fn import(importer: &Importer, store: &Store, source: Source, total: &mut Report) -> Result<()> {
    let bar = spinner(&text::escape(source.name().as_bytes()));
    let mut committed = 0;
    let outcome = importer.run_with_progress(store, source, |progress| {
        committed = progress.committed;
        progress::show_import(&bar, progress);
    });
    bar.finish_and_clear();
    total.imported += outcome.as_ref().map_or(committed, |report| report.imported);
    if let (Err(_), kept @ 1..) = (&outcome, total.imported) {
        let kept = text::count(kept, "version");
        output::tell(format_args!("the store keeps the {kept} so far; the same command resumes"));
    }
    let report = outcome.map_err(Failure::error)?;
    report.warnings.iter().for_each(output::warn);
    total.amended += report.amended;
    total.purged += report.purged;
    for (why, count) in report.skipped {
        *total.skipped.entry(why).or_default() += count;
    }
    Ok(())
}

fn summarise(out: &mut Output, report: &Report) -> Result<()> {
    let reasons = report.skipped.iter().map(|(why, &n)| format!("{} {why}", text::number(n)));
    let reasons = reasons.collect::<Vec<_>>().join(", ");
    if out.wants_fields() {
        if !reasons.is_empty() {
            output::tell(format_args!("skipped {reasons}"));
        }
        return out.row(report);
    }
    let mut imported = text::count(report.imported, "version");
    if report.amended > 0 {
        imported += &format!("; amended {}", text::number(report.amended));
    }
    if report.purged > 0 {
        imported += &format!("; purged {}, as the source had", text::number(report.purged));
    }
    if !reasons.is_empty() {
        imported += &format!("; skipped {reasons}");
    }
    out.say(format_args!("imported {imported}"))
}
