//! A store that follows one repository, and lives in its git folder if it can.

use std::path::{Path, PathBuf};

use gix::ObjectId;
use serde::{Deserialize, Serialize};

use super::import_since;
use super::objects::repository::{Repository, find_root};
use super::objects::tree_diff::is_tracked_subfolder;
use super::store_folder::{Sharing, StoreFolder};
use crate::import::core::fault::Fault;
use crate::import::core::report::{Progress, Report, Skip};
use crate::import::core::settings::Settings;
use crate::import::writer::Writer;
use crate::model::cancellation;
use crate::{Result, Snapshot, Store};

const NOTE: &str = "annals/import/git/mirror";

/// Keeps a store up to date with all that a repository's HEAD reaches, at the cost of what is new.
///
/// ```no_run
/// let mirror = annals::import::Mirror::find(".")?.expect("no repository");
/// mirror.prepare()?;
/// let store = annals::Store::open(mirror.store_path())?;
/// if !mirror.is_current(&store.snapshot()?)? {
///     mirror.update(&store, |_| {})?;
/// }
/// # Ok::<(), annals::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Mirror {
    root: PathBuf,
    folder: StoreFolder,
    /// HEAD's commit when the mirror was found. The next two fields are from then too.
    head: Option<ObjectId>,
    /// A hash of the replacements, the grafts and the cut of a shallow clone.
    rewrites: u64,
    is_shallow: bool,
}

/// What the last update left.
#[derive(Serialize, Deserialize)]
struct Bookmark {
    /// In hexadecimal; empty without commits.
    head: String,
    rewrites: u64,
    /// The store's commit that wrote this. If there is a later one, someone else has written to the store.
    commit: u64,
    left_out: u64,
}

impl Bookmark {
    fn read(snapshot: &Snapshot) -> Result<Option<Bookmark>> {
        Ok(snapshot.note(NOTE)?.and_then(|bytes| postcard::from_bytes(&bytes).ok()))
    }

    fn is_at(&self, head: Option<ObjectId>, rewrites: u64) -> bool {
        self.head() == head && self.rewrites == rewrites
    }

    fn head(&self) -> Option<ObjectId> {
        ObjectId::from_hex(self.head.as_bytes()).ok()
    }
}

impl Mirror {
    /// The mirror of the repository that is at `path`, or that tracks this folder. It always covers
    /// the whole repository. As in git, another user's repository is an error, unless the setting
    /// `safe.directory` lists it.
    pub fn find(path: impl AsRef<Path>) -> Result<Option<Mirror>> {
        let Ok(path) = path.as_ref().canonicalize() else { return Ok(None) };
        let Some(root) = find_root(&path).filter(|_| path.is_dir()) else { return Ok(None) };
        let in_source = |fault: Fault| fault.in_source(&root.display().to_string());
        let repository = Repository::open(&path, 0).map_err(in_source)?;
        if path != root && !is_tracked_subfolder(&repository) {
            return Ok(None);
        }
        let head = repository.head().map_err(in_source)?;
        let rewrites = repository.rewrites.hash();
        let has_current_store = |folder: &Path| {
            let store = Store::options().read_only(true).open(folder);
            let bookmark = store.and_then(|store| Bookmark::read(&store.snapshot()?));
            matches!(bookmark, Ok(Some(bookmark)) if bookmark.is_at(head, rewrites))
        };
        let sharing = Sharing::parse(repository.shared_setting().as_ref().map(AsRef::as_ref));
        Ok(Some(Mirror {
            root: repository.root().to_owned(),
            folder: StoreFolder::choose(repository.common_folder(), sharing, has_current_store)?,
            head,
            rewrites,
            is_shallow: repository.is_shallow(),
        }))
    }

    /// Where its store belongs: `annals` in the git folder that all its working trees share. If this
    /// user cannot write there, it is a folder under `annals` in the user's cache folder.
    pub fn store_path(&self) -> &Path {
        self.folder.path()
    }

    /// The top of the working tree, or the repository itself if it is bare.
    #[cfg(feature = "api")]
    pub(crate) fn root(&self) -> &Path {
        &self.root
    }

    /// Makes the store's folder, with the git folder's owner and the permissions that
    /// `core.sharedRepository` asks for. Call it before opening the store. It also removes the stores
    /// that earlier releases kept for each linked working tree.
    pub fn prepare(&self) -> Result<()> {
        self.folder.prepare()
    }

    /// Whether the store has all that HEAD reached when the mirror was found.
    pub fn is_current(&self, snapshot: &Snapshot) -> Result<bool> {
        let bookmark = Bookmark::read(snapshot)?;
        Ok(bookmark.is_some_and(|it| it.is_at(self.head, self.rewrites)))
    }

    /// Whether the repository is a shallow clone, and so lacks its older history.
    pub fn is_shallow(&self) -> bool {
        self.is_shallow
    }

    /// How many versions the store lacks, because they were too large or their blobs were missing.
    pub fn left_out(&self, snapshot: &Snapshot) -> Result<u64> {
        Ok(Bookmark::read(snapshot)?.map_or(0, |it| it.left_out))
    }

    /// Imports what is new, and moves the heads to HEAD's files. What cannot be read is
    /// [left out](Mirror::left_out). The versions of commits that HEAD has left stay.
    pub fn update(&self, store: &Store, mut on_progress: impl FnMut(Progress)) -> Result<Report> {
        let snapshot = store.snapshot()?;
        let bookmark = Bookmark::read(&snapshot)?
            .filter(|it| it.commit == snapshot.commit().get() && it.rewrites == self.rewrites);
        drop(snapshot);
        let settings = Settings {
            skip_bad: true,
            is_mirror: true,
            cancellation: cancellation::current().unwrap_or_default(),
            ..Settings::default()
        };
        let name = self.root.display().to_string();
        let mut writer = Writer::new(store, &name, &settings, &mut on_progress)?;
        let outcome =
            import_since(&mut writer, &self.root, bookmark.as_ref().and_then(Bookmark::head));
        let report = writer.finish();
        let imported = outcome?;
        let report = report?;

        let left_out_before = match bookmark {
            Some(bookmark) if !imported.read_all => bookmark.left_out,
            _ => 0,
        };
        let mut transaction = store.begin()?;
        let bookmark = Bookmark {
            head: imported.head.map(|id| id.to_string()).unwrap_or_default(),
            rewrites: self.rewrites,
            commit: Snapshot::commit(&transaction).get() + 1,
            left_out: left_out_before + report.skipped.get(&Skip::Bad).unwrap_or(&0),
        };
        transaction.set_note(NOTE, postcard::to_allocvec(&bookmark).unwrap_or_default())?;
        transaction.commit()?;
        Ok(report)
    }
}
