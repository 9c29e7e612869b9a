//! The STORE argument, and the three ways in which commands open it.

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::thread::sleep;
use std::time::{Duration, Instant};

use annals::{Error, Options, Snapshot, Store, Transaction};

use crate::failure::{Failure, Result};
use crate::{output, signals};

/// How long a writer waits for another to finish.
const LOCK_TIMEOUT: Duration = Duration::from_secs(10);
const LOCK_POLL: Duration = Duration::from_millis(3);

#[derive(clap::Args)]
pub struct StorePath {
    /// The store's folder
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
        Ok(self.options().read_only(true).open(&self.store)?)
    }

    pub fn open_to_write(&self) -> Result<Store> {
        self.open_guarded(self.options())
    }

    pub fn open_or_create(&self, adjust: impl FnOnce(Options) -> Options) -> Result<Store> {
        self.open_guarded(adjust(self.options().create(true)))
    }

    /// Waits for another writer in short steps, between which a signal can end the command.
    fn open_guarded(&self, options: Options) -> Result<Store> {
        let started = Instant::now();
        loop {
            match signals::open_guarded(|| options.open(&self.store)) {
                Err(Error::Locked { .. }) if started.elapsed() < LOCK_TIMEOUT => sleep(LOCK_POLL),
                Err(Error::Locked { path, holder, .. }) => {
                    return Err(Failure::error(format!(
                        "{} is being written by {holder}; try again when that has ended. Commands \
                         that only read work meanwhile",
                        path.display()
                    )));
                }
                outcome => return Ok(outcome?),
            }
        }
    }

    pub fn snapshot(&self) -> Result<Snapshot> {
        Ok(self.open_to_read()?.snapshot()?)
    }

    /// A command is over too soon for background workers to finish anything.
    fn options(&self) -> Options {
        let options = Store::options().create(false).background_indexing(false);
        let options = self.memory.into_iter().fold(options, Options::memory_budget);
        options.threads(self.threads.map_or(0, NonZeroUsize::get))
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
