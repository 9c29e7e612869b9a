//! A git repository in place of a store.

use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, RecvTimeoutError};

use annals::api::{Observer, Repository};
use annals::{Cancellation, Options, Result, Store};

use crate::call::{BETWEEN_LOOKS, is_interrupted};

/// Where a repository is, and how its store is opened.
pub struct RepositoryPlace {
    path: PathBuf,
    options: Options,
}

/// Leaves progress unshown, and lets Ctrl-C end the wait for indexing.
struct Interruptible;

impl Observer for Interruptible {
    fn index(&mut self, store: &Store, index: fn(&Store) -> Result<()>) -> Result<()> {
        std::thread::scope(|scope| {
            let (done, outcome) = mpsc::channel();
            scope.spawn(move || drop(done.send(index(store))));
            loop {
                match outcome.recv_timeout(BETWEEN_LOOKS) {
                    Ok(outcome) => return outcome,
                    // The next opening takes up what is abandoned here.
                    Err(RecvTimeoutError::Timeout) if is_interrupted() => store.shut_down(),
                    Err(RecvTimeoutError::Timeout) => {}
                    Err(RecvTimeoutError::Disconnected) => return Err(annals::Error::Cancelled),
                }
            }
        })
    }
}

impl RepositoryPlace {
    pub fn new(path: &Path, options: &Options) -> RepositoryPlace {
        // The program may change its folder before it refreshes.
        let path = path.canonicalize().unwrap_or_else(|_| path.to_owned());
        RepositoryPlace { path, options: options.clone() }
    }

    /// The repository's store, brought up to date.
    pub fn open(&self, repository: &Repository) -> Result<Store> {
        let cancellation = Cancellation::new().when(is_interrupted);
        cancellation.run(|| repository.open(&self.options, &mut Interruptible))
    }

    /// A store that is open for reading sees the new commits without being opened again.
    pub fn refresh(&self) -> Result<()> {
        match Repository::find(&self.path)? {
            Some(repository) => drop(self.open(&repository)?),
            None => tracing::warn!("{} is no longer a git repository", self.path.display()),
        }
        Ok(())
    }
}
