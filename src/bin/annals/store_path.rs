//! The STORE argument, and the three ways in which commands open it.

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::thread::sleep;
use std::time::{Duration, Instant};

use annals::import::Mirror;
use annals::{Error, Options, Snapshot, Store, Transaction};

use crate::failure::{Failure, Result};
use crate::output::{self, progress, text};
use crate::signals;

/// How long a writer waits for another to finish.
const LOCK_TIMEOUT: Duration = Duration::from_secs(10);
const LOCK_POLL: Duration = Duration::from_millis(3);
/// An update of a repository's store with more versions than this also merges and shrinks it.
const MANY_VERSIONS: u64 = 1000;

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
        match self.options().read_only(true).open(&self.store) {
            Err(error @ (Error::NotAStore { .. } | Error::Io { .. })) => {
                match Mirror::find(&self.store)? {
                    Some(mirror) => self.open_mirror(&mirror),
                    None => Err(error.into()),
                }
            }
            outcome => Ok(outcome?),
        }
    }

    /// A repository's store, brought up to date.
    fn open_mirror(&self, mirror: &Mirror) -> Result<Store> {
        let open = || self.options().read_only(true).open(mirror.store_path());
        let store = match open() {
            Ok(store) if mirror.is_current(&store.snapshot()?)? => store,
            stale => {
                drop(stale);
                self.update(mirror)
                    .map_err(|it| it.at("the repository's store cannot be updated"))?;
                open()?
            }
        };
        if mirror.is_shallow() {
            output::warn("the clone is shallow; `git fetch --unshallow` gets the older history");
        }
        if let left_out @ 1.. = mirror.left_out(&store.snapshot()?)? {
            output::warn(format_args!(
                "answers lack {} whose files are missing or too large; after fetching those, remove {}",
                text::count(left_out, "version"),
                mirror.store_path().display()
            ));
        }
        Ok(store)
    }

    fn update(&self, mirror: &Mirror) -> Result<()> {
        let options = self.options().create(true).index_after(1, 1);
        let store = open_guarded(&options, mirror.store_path())?;
        // Another command may have done it while this one waited.
        if !mirror.is_current(&store.snapshot()?)? {
            let bar = progress::spinner("reading the history");
            let report = mirror.update(&store, |it| progress::show_import(&bar, it));
            bar.finish_and_clear();
            report?.warnings.iter().for_each(output::warn);
        }
        let is_large = store.indexing_progress()?.waiting > MANY_VERSIONS;
        progress::while_indexing(
            &store,
            if is_large { Store::index_now } else { Store::maintain },
        )?;
        if is_large {
            store.reclaim_space()?;
        }
        drop(store);
        signals::close();
        Ok(())
    }

    pub fn open_to_write(&self) -> Result<Store> {
        self.refuse_a_repository()?;
        open_guarded(&self.options(), &self.store)
    }

    pub fn open_or_create(&self, adjust: impl FnOnce(Options) -> Options) -> Result<Store> {
        self.refuse_a_repository()?;
        open_guarded(&adjust(self.options().create(true)), &self.store)
    }

    fn refuse_a_repository(&self) -> Result<()> {
        if self.store.join(".git").exists() && !self.store.join("log").is_file() {
            let path = self.store.display();
            return Err(Failure::error(format!(
                "{path} is not an Annals store but a git repository, which stands for one only in \
                 commands that read; give a store's folder first, such as {path}/.git/annals"
            )));
        }
        Ok(())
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

/// Waits for another writer in short steps, between which a signal can end the command.
fn open_guarded(options: &Options, path: &Path) -> Result<Store> {
    let started = Instant::now();
    loop {
        match signals::open_guarded(|| options.open(path)) {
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
