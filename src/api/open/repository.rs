//! A git repository in place of a store.

use std::path::Path;
use std::time::Duration;

use super::{Observer, WorkingFolder, wait_for_writer};
use crate::api::text;
use crate::import::Mirror;
use crate::{Error, Options, Result, Snapshot, Store};

/// An update that leaves more unindexed versions than this also merges the segments and shrinks the log.
const LARGE_UPDATE: u64 = 1000;
/// A snapshot gives up once others have undone this many updates in a row.
const MOST_UPDATES: usize = 20;

/// A git repository that stands for a store. The store holds a copy of all that HEAD reaches, and
/// lies where [`Mirror::store_path`] says.
///
/// ```no_run
/// use annals::api::{Repository, Unobserved};
///
/// let repository = Repository::find(".")?.expect("no repository");
/// let store = repository.open(&annals::Store::options(), &mut Unobserved)?;
/// let matches = store.snapshot()?.search(&annals::Query::literal("retry_count"))?.counts()?;
/// # Ok::<(), annals::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Repository {
    mirror: Mirror,
    folder: WorkingFolder,
}

impl Repository {
    /// The repository that is at `path`, or that tracks this folder, with its HEAD as of now.
    pub fn find(path: impl AsRef<Path>) -> Result<Option<Repository>> {
        let Some(mirror) = Mirror::find(&path)? else { return Ok(None) };
        let canonical = |path: &Path| path.canonicalize().map_err(Error::io(path));
        let folder = WorkingFolder::new(&canonical(mirror.root())?, &canonical(path.as_ref())?);
        Ok(Some(Repository { mirror, folder }))
    }

    /// The folder at which it was found.
    pub fn folder(&self) -> &WorkingFolder {
        &self.folder
    }

    /// Whether a folder is the top of a working tree.
    pub fn is_at(path: &Path) -> bool {
        path.join(".git").exists()
    }

    /// Brings its store up to date, and opens it read-only. If another process is at that, this waits.
    /// Of the options, only the memory budget, the threads and the kind of index count.
    pub fn open(&self, options: &Options, observer: &mut dyn Observer) -> Result<Store> {
        self.mirror.prepare()?;
        let open = || options.clone().read_only(true).open(self.mirror.store_path());
        let store = match open() {
            Ok(store) if self.mirror.is_current(&store.snapshot()?)? => {
                if store.indexing_progress()?.waiting > 0 {
                    self.finish_indexing(options, observer);
                }
                store
            }
            outdated => {
                drop(outdated);
                let updated = self.update(options, None, observer);
                observer.finished();
                updated?;
                open()?
            }
        };
        self.warn_of_missing_history(&store, observer)?;
        Ok(store)
    }

    /// Like [`open`](Self::open), for one snapshot that has the heads of this working tree. Linked
    /// working trees share a store, so another's query may move the heads at any time.
    pub fn snapshot(&self, options: &Options, observer: &mut dyn Observer) -> Result<Snapshot> {
        let mut repository = self.clone();
        for _ in 0..MOST_UPDATES {
            let snapshot = repository.open(options, observer)?.snapshot()?;
            if repository.mirror.is_current(&snapshot)? {
                return Ok(snapshot);
            }
            // HEAD itself may have moved since it was read.
            if let Some(mirror) = Mirror::find(self.mirror.root())? {
                repository.mirror = mirror;
            }
        }
        Err(Error::Busy {
            reason:
                "new commits, or queries in other working trees, keep moving its heads; try again"
                    .into(),
        })
    }

    /// Takes up an update that was interrupted. Answers are exact without it, so it need not succeed:
    /// another process may be at it, or the store may be one that we can only read.
    fn finish_indexing(&self, options: &Options, observer: &mut dyn Observer) {
        if let Err(error) = self.update(options, Some(Duration::ZERO), observer) {
            tracing::debug!(%error, "the repository's store stays partly unindexed");
        }
        observer.finished();
    }

    fn update(
        &self,
        options: &Options,
        patience: Option<Duration>,
        observer: &mut dyn Observer,
    ) -> Result<()> {
        let options = options.clone().read_only(false).create(true);
        let options = options.background_indexing(false).index_after(1, 1);
        let store = wait_for_writer(self.mirror.store_path(), &options, patience, observer)?;
        // Another process may have done it while this one waited.
        if !self.mirror.is_current(&store.snapshot()?)? {
            let report = self.mirror.update(&store, |progress| observer.importing(progress))?;
            report.warnings.iter().for_each(|warning| observer.warn(warning));
        }
        if store.indexing_progress()?.waiting <= LARGE_UPDATE {
            return observer.index(&store, Store::maintain);
        }
        observer.index(&store, Store::index_now)?;
        store.reclaim_space().map(drop)
    }

    /// Every answer lacks what the repository lacks, so this is said each time.
    fn warn_of_missing_history(&self, store: &Store, observer: &mut dyn Observer) -> Result<()> {
        if self.mirror.is_shallow() {
            observer.warn("the clone is shallow; `git fetch --unshallow` gets the older history");
        }
        let left_out = self.mirror.left_out(&store.snapshot()?)?;
        if left_out > 0 {
            observer.warn(&format!(
                "answers lack {} whose files are missing or too large; after fetching those, remove {}",
                text::count(left_out, "version"),
                self.mirror.store_path().display()
            ));
        }
        Ok(())
    }
}
