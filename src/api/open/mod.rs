//! Opening what a user names as the store: a store's folder, or a git repository.

mod folder;
mod repository;

use std::path::Path;
use std::thread::sleep;
use std::time::{Duration, Instant};

pub use folder::WorkingFolder;
pub use repository::Repository;

use crate::import::Progress;
use crate::model::cancellation;
use crate::{Error, Options, Result, Store};

/// How often a writer that waits tries again.
const LOCK_POLL: Duration = Duration::from_millis(3);

/// What a face hears of opening a store, and of bringing a repository's store up to date. Each
/// method has a default, so a face takes only what it can show.
pub trait Observer {
    /// Runs `open`, which opens a store for writing. A face that handles signals notes the store.
    fn open_for_writing(&mut self, open: &dyn Fn() -> Result<Store>) -> Result<Store> {
        open()
    }

    /// Another process is writing to the store, and this one waits. It is called again and again.
    fn waiting_for(&mut self, _holder: &str) {}

    /// A repository's history is being read.
    fn importing(&mut self, _progress: Progress) {}

    /// Runs `index` on the store. A face can watch [`Store::indexing_progress`] meanwhile.
    fn index(&mut self, store: &Store, index: fn(&Store) -> Result<()>) -> Result<()> {
        index(store)
    }

    /// The update is over, whether or not it succeeded, and its store must be let go of.
    fn finished(&mut self) {}

    /// Something is wrong or missing, which does not stop the answer.
    fn warn(&mut self, message: &str) {
        tracing::warn!("{message}");
    }
}

/// The [`Observer`] that shows nothing, and gives warnings to `tracing`.
#[derive(Clone, Copy, Debug, Default)]
pub struct Unobserved;

impl Observer for Unobserved {}

/// What a path names.
#[derive(Debug)]
pub enum Place {
    /// A store, which is open.
    Store(Store),
    /// A git repository, or a folder that one tracks.
    Repository(Repository),
}

impl Place {
    /// Opens the store at a path, or else finds the repository that is there.
    pub fn find(path: &Path, options: &Options) -> Result<Place> {
        // Anyone can commit a store's files, and they must not answer in place of the history.
        if Repository::is_at(path)
            && let Some(repository) = Repository::find(path)?
        {
            return Ok(Place::Repository(repository));
        }
        match options.open(path) {
            Err(error @ (Error::NotAStore { .. } | Error::Io { .. })) => {
                Repository::find(path)?.map(Place::Repository).ok_or(error)
            }
            outcome => outcome.map(Place::Store),
        }
    }
}

/// Opens a store read-only. A git repository stands for its own store, which is brought up to date.
pub fn open_to_read(path: &Path, options: &Options, observer: &mut dyn Observer) -> Result<Store> {
    match Place::find(path, &options.clone().read_only(true))? {
        Place::Store(store) => Ok(store),
        Place::Repository(repository) => repository.open(options, observer),
    }
}

/// Opens a store for writing. While another process has it, this waits for up to `timeout`, or
/// without one for as long as it takes. The thread's [cancellation](crate::Cancellation::run) ends the wait.
pub fn wait_for_writer(
    path: &Path,
    options: &Options,
    timeout: Option<Duration>,
    observer: &mut dyn Observer,
) -> Result<Store> {
    let started = Instant::now();
    loop {
        match observer.open_for_writing(&|| options.open(path)) {
            Err(Error::Locked { holder, .. })
                if timeout.is_none_or(|it| started.elapsed() < it) =>
            {
                observer.waiting_for(&holder);
                cancellation::check()?;
                sleep(LOCK_POLL);
            }
            outcome => return outcome,
        }
    }
}
