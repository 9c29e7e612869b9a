//! The STORE argument, and the three ways in which commands open it.

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::time::Duration;

use annals::api::{self, Observer, Place, Repository, WorkingFolder};
use annals::import::Progress;
use annals::{Error, Options, Snapshot, Store, Transaction};
use indicatif::ProgressBar;

use crate::failure::{Failure, Result};
use crate::output::{self, progress};
use crate::signals;

/// How long a writer waits for another to finish.
const LOCK_TIMEOUT: Duration = Duration::from_secs(10);

#[derive(clap::Args)]
pub struct StorePath {
    /// The store's folder; for commands that only read, also a git repository
    #[arg(value_name = "STORE", value_hint = clap::ValueHint::DirPath)]
    pub store: PathBuf,
    /// The memory for caches and for building indexes, in MiB [default: 1024]
    #[arg(long, value_name = "MIB", value_parser = mebibytes, help_heading = "Resources")]
    memory: Option<usize>,
    /// The threads for building and searching [default: the cores]
    #[arg(long, value_name = "N", help_heading = "Resources")]
    threads: Option<NonZeroUsize>,
}

fn mebibytes(text: &str) -> std::result::Result<usize, String> {
    let bytes = text.parse::<NonZeroUsize>().ok().and_then(|it| it.get().checked_mul(1 << 20));
    bytes.ok_or_else(|| "give a whole number of MiB from 1 up, such as 512".to_owned())
}

impl StorePath {
    pub fn open_to_read(&self) -> Result<Store> {
        match self.find()? {
            Place::Store(store) => Ok(store),
            Place::Repository(repository) => {
                repository.open(&self.options(), &mut Terminal::default()).map_err(not_updated)
            }
        }
    }

    pub fn snapshot(&self) -> Result<Snapshot> {
        Ok(self.snapshot_and_folder()?.0)
    }

    /// If a repository stands for the store, this also gives the folder of it that was named.
    pub fn snapshot_and_folder(&self) -> Result<(Snapshot, Option<WorkingFolder>)> {
        match self.find()? {
            Place::Store(store) => Ok((store.snapshot()?, None)),
            Place::Repository(repository) => {
                let snapshot = repository.snapshot(&self.options(), &mut Terminal::default());
                Ok((snapshot.map_err(not_updated)?, Some(repository.folder().clone())))
            }
        }
    }

    fn find(&self) -> Result<Place> {
        Ok(Place::find(&self.store, &self.options().read_only(true))?)
    }

    pub fn open_to_write(&self) -> Result<Store> {
        self.open_writable(&self.options())
    }

    pub fn open_or_create(&self, adjust: impl FnOnce(Options) -> Options) -> Result<Store> {
        self.open_writable(&adjust(self.options().create(true)))
    }

    fn open_writable(&self, options: &Options) -> Result<Store> {
        let path = self.store.display();
        if Repository::is_at(&self.store) {
            return Err(Failure::error(format!(
                "{path} is not an Annals store but a git repository, which stands for one only in \
                 commands that read; give a store's folder first, such as {path}/.git/annals"
            )));
        }
        match api::wait_for_writer(
            &self.store,
            options,
            Some(LOCK_TIMEOUT),
            &mut Terminal::default(),
        ) {
            Err(Error::Locked { holder, .. }) => Err(Failure::error(format!(
                "{path} is being written by {holder}; try again when that has ended. Commands \
                 that only read work meanwhile"
            ))),
            outcome => Ok(outcome?),
        }
    }

    /// A command is over too soon for background workers to finish anything.
    fn options(&self) -> Options {
        let options = Store::options().create(false).background_indexing(false);
        let options = options.threads(self.threads.map_or(0, NonZeroUsize::get));
        match self.memory {
            Some(bytes) => options.memory_budget(bytes),
            None => options,
        }
    }
}

fn not_updated(error: Error) -> Failure {
    Failure::from(error).at("the repository's store cannot be updated")
}

/// Shows the progress of opening a store, and lets a signal close it cleanly.
#[derive(Default)]
struct Terminal {
    bar: Option<ProgressBar>,
}

impl Terminal {
    fn clear(&mut self) {
        if let Some(bar) = self.bar.take() {
            bar.finish_and_clear();
        }
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        self.clear();
    }
}

impl Observer for Terminal {
    fn open_for_writing(
        &mut self,
        open: &dyn Fn() -> annals::Result<Store>,
    ) -> annals::Result<Store> {
        signals::open_guarded(open).inspect(|_| self.clear())
    }

    fn waiting_for(&mut self, holder: &str) {
        let label = || format!("waiting for {}", api::text::escape(holder.as_bytes()));
        self.bar.get_or_insert_with(|| progress::spinner(&label()));
    }

    fn importing(&mut self, state: Progress) {
        let bar = self.bar.get_or_insert_with(|| progress::spinner("reading the history"));
        progress::show_import(bar, state);
    }

    fn index(
        &mut self,
        store: &Store,
        index: fn(&Store) -> annals::Result<()>,
    ) -> annals::Result<()> {
        self.clear();
        progress::while_indexing(store, index)
    }

    fn finished(&mut self) {
        self.clear();
        signals::close();
    }

    fn warn(&mut self, message: &str) {
        self.clear();
        output::warn(message);
    }
}

/// The option that every command has which adds versions.
#[derive(clap::Args)]
pub struct Indexing {
    /// Leave indexing for later; queries stay exact, but scan what is not indexed
    #[arg(long)]
    pub no_index: bool,
}

impl Indexing {
    /// Commits, lets `report` acknowledge that, and then does the upkeep that is due.
    pub fn commit(
        &self,
        store: Store,
        transaction: Transaction,
        report: impl FnOnce(annals::CommitId) -> Result<()>,
    ) -> Result<()> {
        let reported = report(transaction.commit()?);
        // The write is durable, so a failure here must not make a script repeat it.
        let upkeep = if self.no_index { Ok(()) } else { store.maintain() };
        if let Err(error) = upkeep.and_then(|()| store.close()) {
            output::warn(format!("the write is committed, but indexing failed: {error}"));
        }
        reported
    }
}
