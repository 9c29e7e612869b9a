//! `put`, `delete` and `head`.

use std::fs::File;
use std::io::{self, IsTerminal, Read};
use std::path::{Path, PathBuf};

use annals::api::{WriteRow, parse};
use annals::{CommitId, PutOptions, Timestamp, Version, limits};

use crate::failure::{Failure, Outcome, Result};
use crate::output::{self, Output, text};
use crate::store_path::{Indexing, StorePath};
use crate::values::{self, Bytes, VersionOrNone};

// What `put` and `delete` both say of the version that they add.
#[derive(clap::Args)]
struct VersionDetails {
    /// When the version was made: RFC 3339, a date, or Unix seconds [default: now]
    #[arg(long, allow_negative_numbers = true, value_parser = values::time)]
    time: Option<Timestamp>,
    /// Attach metadata; may be repeated
    #[arg(long, value_name = "K=V", value_parser = parse::item)]
    meta: Vec<(String, String)>,
    /// Fail unless the head is version N; 0 expects no head
    #[arg(long, value_name = "N", value_parser = values::version_or_none)]
    expect: Option<VersionOrNone>,
}

impl VersionDetails {
    fn options(&self) -> PutOptions {
        let mut options = PutOptions::new().metadata(self.meta.iter().cloned().collect());
        if let Some(time) = self.time {
            options = options.time(time);
        }
        if let Some(VersionOrNone(head)) = self.expect {
            options = options.expect_head(head);
        }
        options
    }
}

/// Add a version of a document, creating the store if need be
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  annals put notes.annals todo todo.txt --meta author=me
  echo 'buy milk' | annals put notes.annals todo --expect 1")]
pub struct Put {
    #[command(flatten)]
    store: StorePath,
    /// The document
    key: Bytes,
    /// The version's text [default: standard input]
    file: Option<PathBuf>,
    #[command(flatten)]
    details: VersionDetails,
    /// The version that this one was made from, or 0 for none [default: the head]
    #[arg(long, value_name = "N", value_parser = values::version_or_none)]
    parent: Option<VersionOrNone>,
    /// Another version that this one was made from; may be repeated
    #[arg(long, value_name = "N", value_parser = parse::version)]
    merge: Vec<Version>,
    /// Make it the head, even if its parent is not
    #[arg(long, conflicts_with = "no_head")]
    head: bool,
    /// Leave the head where it is
    #[arg(long)]
    no_head: bool,
    #[command(flatten)]
    indexing: Indexing,
}

impl Put {
    pub fn run(self, out: &mut Output) -> Result {
        // Read first, so that a slow pipe does not keep other writers waiting.
        let text = read_text(self.file.as_deref())?;
        let store = self.store.open_or_create(|options| options)?;
        let mut transaction = store.begin()?;
        let version =
            transaction.put_with(&self.key, &text, &self.options()).map_err(Failure::error)?;
        self.indexing
            .commit(store, transaction, |commit| report(out, &self.key, version, commit))?;
        Ok(Outcome::Success)
    }

    fn options(&self) -> PutOptions {
        let mut options = self.details.options();
        if let Some(VersionOrNone(parent)) = self.parent {
            options = options.parent(parent);
        }
        options = self.merge.iter().copied().fold(options, PutOptions::merge);
        if self.head || self.no_head {
            options = options.head(self.head);
        }
        options
    }
}

fn read_text(file: Option<&Path>) -> Result<Vec<u8>> {
    let limit = limits::VERSION as u64;
    let (name, input, size): (_, Box<dyn Read>, _) = match file.filter(|&file| file != "-") {
        Some(path) => {
            let file = File::open(path).map_err(Failure::io(path.display()))?;
            let size = file.metadata().map_or(0, |metadata| metadata.len());
            (path.display().to_string(), Box::new(file), size)
        }
        None => {
            if io::stdin().is_terminal() {
                output::tell("reading the text from the terminal; end it with Ctrl-D");
            }
            ("standard input".to_owned(), Box::new(io::stdin()), 0)
        }
    };
    let mut text = Vec::new();
    if size <= limit {
        text.reserve_exact(size as usize);
        input.take(limit + 1).read_to_end(&mut text).map_err(Failure::io(&name))?;
    }
    if size.max(text.len() as u64) > limit {
        let reason = format!("the version is larger than the limit of {} MiB", limit >> 20);
        return Err(Failure::Error(reason).at(name));
    }
    Ok(text)
}

fn report(out: &mut Output, key: &[u8], version: Version, commit: CommitId) -> Result<()> {
    let sentence = format!("{}: version {version}, commit {commit}", text::escape(key));
    out.report(&WriteRow::new(key, version, commit), sentence)?;
    out.flush()
}

/// Mark a document as deleted; its history stays
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  annals delete notes.annals todo
  annals delete notes.annals todo --expect 3 --meta author=me")]
pub struct Delete {
    #[command(flatten)]
    store: StorePath,
    /// The document
    key: Bytes,
    #[command(flatten)]
    details: VersionDetails,
    #[command(flatten)]
    indexing: Indexing,
}

impl Delete {
    pub fn run(self, out: &mut Output) -> Result {
        let store = self.store.open_to_write()?;
        let mut transaction = store.begin()?;
        let version = transaction.delete_with(&self.key, &self.details.options())?;
        self.indexing
            .commit(store, transaction, |commit| report(out, &self.key, version, commit))?;
        Ok(Outcome::Success)
    }
}

/// Make a version the head, which `get` prints and the next `put` builds on
#[derive(clap::Args)]
#[command(after_help = "Example:\n  annals head notes.annals todo 3")]
pub struct Head {
    #[command(flatten)]
    store: StorePath,
    /// The document
    key: Bytes,
    /// The version
    #[arg(value_name = "N", value_parser = parse::version)]
    version: Version,
    #[command(flatten)]
    indexing: Indexing,
}

impl Head {
    pub fn run(self) -> Result {
        let store = self.store.open_to_write()?;
        let mut transaction = store.begin()?;
        transaction.set_head(&self.key, self.version)?;
        self.indexing.commit(store, transaction, |_| Ok(()))?;
        Ok(Outcome::Success)
    }
}
