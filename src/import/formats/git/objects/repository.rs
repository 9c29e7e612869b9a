//! The few things that an import asks of gix, with its errors put into words.

use std::cell::RefCell;
use std::error::Error as StdError;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use foldhash::HashSet;
use gix::ObjectId;
use gix::objs::Kind;
use gix::odb::pack::cache::lru::MemoryCappedHashmap;
use xxhash_rust::xxh3::xxh3_64;

use super::commit::{CommitInfo, CommitLinks, RawCommit};
use super::packs::{Bytes, Packs};
use super::tree::Tree;
use crate::import::core::fault::{Fault, past_limit};
use crate::import::core::format::is_repository;
use crate::limits;
use crate::support::cache::ByteCache;

/// What may be allocated for one object, so that a small pack cannot claim all memory.
const USUAL_ALLOCATION: usize = limits::VERSION + (1 << 20);
/// To undo deltas gix needs room for them all, and twice for the largest object on their chain.
const LARGEST_ALLOCATION: u64 = 8 * limits::VERSION as u64;

/// The shares of the memory budget for the caches: ours of the packs, the recent trees, and gix's own.
const PACK_CACHE_DIVISOR: usize = 16;
const TREE_CACHE_DIVISOR: usize = 64;
const GIX_CACHE_DIVISOR: usize = 256;

pub(crate) struct Repository {
    git: gix::Repository,
    /// Opened for the first tree or blob.
    packs: RefCell<Option<Packs>>,
    pack_cache_bytes: usize,
    /// A tree is read as a commit's own, and soon again as the next one's parent's.
    recent_trees: RefCell<ByteCache<ObjectId, Bytes>>,
    root: PathBuf,
    /// The names on the way from the root to the folder that is imported.
    pub folder: Vec<Vec<u8>>,
    /// The objects for which `git replace` has named others. Only gix reads those.
    replaced: HashSet<ObjectId>,
    /// The commits whose parents a shallow clone lacks.
    boundary: HashSet<ObjectId>,
}

fn open_with_limit(root: &Path, allocation: u64) -> Result<gix::Repository, Fault> {
    let limit = format!("gitoxide.objects.allocLimit={allocation}");
    let options = gix::open::Options::isolated().config_overrides([limit]);
    options.open(root).map_err(fault("cannot open it as a git repository"))
}

impl Repository {
    /// Opens the repository that is at `path`, or whose working tree holds it.
    pub fn open(path: &Path, memory_budget: usize) -> Result<Repository, Fault> {
        let root = path.ancestors().find(|it| is_repository(it)).unwrap_or(path);
        let has_reftable = |git_folder: &Path| git_folder.join("reftable/tables.list").is_file();
        let opened = open_with_limit(root, USUAL_ALLOCATION as u64);
        if has_reftable(root)
            || has_reftable(&root.join(".git"))
            || opened.as_ref().is_ok_and(|git| has_reftable(git.common_dir()))
        {
            return Err(Fault::new(
                "its refs are in the reftable format, which Annals cannot read; convert them with \
                 `git refs migrate --ref-format=files`, or import a copy made with `git clone \
                 --mirror --ref-format=files`",
            ));
        }
        let mut git = opened?;
        // Without a cache each commit replays its whole chain of deltas.
        git.objects.set_pack_cache(move || {
            Box::new(MemoryCappedHashmap::new(memory_budget / GIX_CACHE_DIVISOR + 1))
        });
        let boundary = git.shallow_commits().map_err(fault("cannot read its `shallow` file"))?;
        let boundary = boundary.map(|ids| ids.iter().copied().collect()).unwrap_or_default();
        let names = path.iter().skip(root.iter().count());
        let folder = names.map(|name| name.as_encoded_bytes().to_vec()).collect();
        Ok(Repository {
            replaced: git.objects.store_ref().replacements().map(|(old, _)| old).collect(),
            git,
            packs: RefCell::default(),
            pack_cache_bytes: memory_budget / PACK_CACHE_DIVISOR,
            recent_trees: ByteCache::new(memory_budget / TREE_CACHE_DIVISOR).into(),
            root: root.to_owned(),
            folder,
            boundary,
        })
    }

    /// Leaves all objects to gix, and gives that the memory of our own cache.
    #[cfg(feature = "fuzzing")]
    pub fn bypass_pack_reader(&mut self) {
        let bytes = self.pack_cache_bytes;
        self.git.objects.set_pack_cache(move || Box::new(MemoryCappedHashmap::new(bytes)));
        self.packs.replace(Some(Packs::open(&[], self.git.object_hash(), 0, 0)));
    }

    pub fn root(&self) -> &Path {
        &self.root
    }

    /// The git folder of this working tree, if the repository has several.
    pub fn git_folder(&self) -> &Path {
        self.git.git_dir()
    }

    /// Changes when a shallow clone is deepened, or `git replace` gives commits another history.
    pub fn boundary_hash(&self) -> u64 {
        let replaced = self.git.objects.store_ref().replacements();
        let replaced =
            replaced.map(|(old, new)| xxh3_64(&[old.as_bytes(), new.as_bytes()].concat()));
        let cut_off = self.boundary.iter().map(|id| xxh3_64(id.as_bytes()));
        cut_off.chain(replaced).fold(0, |all, hash| all ^ hash)
    }

    pub fn is_shallow(&self) -> bool {
        !self.boundary.is_empty()
    }

    /// Whether a commit has parents, and this clone lacks them.
    pub fn is_boundary(&self, id: ObjectId) -> bool {
        self.boundary.contains(&id)
    }

    pub fn head(&self) -> Result<Option<ObjectId>, Fault> {
        let head = self.git.head().and_then(|mut head| head.try_peel_to_id());
        Ok(head.map_err(fault("cannot read HEAD"))?.map(gix::Id::detach))
    }

    /// The commits that `git log --all` starts from: local branches, remote-tracking ones, all other
    /// refs, and the HEADs of other working trees. What leads to no commit gets a warning.
    pub fn all_tips(&self, mut warn: impl FnMut(String)) -> Result<Vec<ObjectId>, Fault> {
        const WHAT: &str = "cannot list its refs";
        let references = self.git.references().map_err(fault(WHAT))?;
        let mut refs = Vec::new();
        for reference in references.all().map_err(fault(WHAT))? {
            match reference.map_err(fault("a ref is left out")) {
                // A symbolic one, such as origin/HEAD, only names another, which may be gone.
                Ok(it) => refs.extend(it.try_id().map(|id| (it.name().to_string(), id.detach()))),
                Err(fault) => warn(fault.to_string()),
            }
        }
        let rank = |name: &str| ["refs/heads/", "refs/remotes/"].map(|it| !name.starts_with(it));
        refs.sort_by_key(|(name, _)| rank(name));
        for worktree in self.git.worktrees_including_main().map_err(fault(WHAT))?.flatten() {
            let head = worktree.head_id().ok();
            refs.extend(head.map(|id| ("the HEAD of a working tree".to_owned(), id.detach())));
        }

        let mut tips = Vec::new();
        for (name, id) in refs {
            match self.git.find_object(id).and_then(gix::Object::peel_tags_to_end) {
                Ok(object) if object.kind == Kind::Commit => tips.push(object.id),
                Ok(object) => warn(format!("{name} is left out, as it names a {}", object.kind)),
                Err(error) => warn(fault(&format!("{name} is left out"))(error).to_string()),
            }
        }
        Ok(tips)
    }

    /// A commit's tree, and those of its parents that this clone has.
    pub fn links(&self, id: ObjectId) -> Result<CommitLinks, Fault> {
        let object = self.git.find_commit(id).map_err(unreadable("commit", id))?;
        let malformed = || Fault::new(format!("the commit {id} names no tree, or a bad parent"));
        let mut links = RawCommit::new(&object.data).links().ok_or_else(malformed)?;
        if self.is_boundary(id) {
            links.parents.clear();
        }
        Ok(links)
    }

    pub fn commit_info(&self, id: ObjectId) -> Result<CommitInfo, Fault> {
        let object = self.git.find_commit(id).map_err(unreadable("commit", id))?;
        Ok(RawCommit::new(&object.data).commit_info(id))
    }

    /// An object from our own reader of packs, which leaves all that is unusual to gix.
    fn packed(&self, id: ObjectId, kind: Kind) -> Option<Bytes> {
        if self.replaced.contains(&id) {
            return None;
        }
        let objects = self.git.objects.store_ref();
        let mut packs = self.packs.borrow_mut();
        let packs = packs.get_or_insert_with(|| {
            let mut folders = objects.alternate_db_paths().unwrap_or_default();
            folders.push(objects.path().to_owned());
            Packs::open(&folders, id.kind(), USUAL_ALLOCATION, self.pack_cache_bytes)
        });
        packs.read(id, kind)
    }

    pub fn tree(&self, id: ObjectId) -> Result<Tree, Fault> {
        if let Some(data) = self.recent_trees.borrow_mut().get(&id) {
            return Ok(Tree { id, data: Arc::clone(data) });
        }
        let data = match self.packed(id, Kind::Tree) {
            Some(data) => data,
            None => Arc::new(self.git.find_tree(id).map_err(unreadable("tree", id))?.data.clone()),
        };
        self.recent_trees.borrow_mut().insert(id, Arc::clone(&data), data.len());
        Ok(Tree { id, data })
    }

    pub fn blob(&self, id: ObjectId) -> Result<Vec<u8>, Fault> {
        if let Some(bytes) = self.packed(id, Kind::Blob) {
            return Ok(Arc::unwrap_or_clone(bytes));
        }
        // Copied, so that gix keeps its buffer, which has room for a whole chain of deltas.
        let error = match self.git.find_blob(id) {
            Ok(blob) => return Ok(blob.data.clone()),
            Err(error) => error,
        };
        match self.git.try_find_header(id) {
            Ok(Some(header)) if header.size() > limits::VERSION as u64 => {
                Err(Fault::new(past_limit("version", limits::VERSION)))
            }
            // It is within our limit, so it may be only its deltas that need more room. A handle of
            // its own gives that memory back afterwards.
            Ok(Some(_)) => {
                let roomy = open_with_limit(&self.root, LARGEST_ALLOCATION)?;
                let mut bytes = roomy.find_blob(id).map_err(unreadable("blob", id))?.take_data();
                bytes.shrink_to_fit();
                Ok(bytes)
            }
            Ok(None) => Err(Fault::new(format!(
                "the blob {id} is missing; a partial clone needs `git backfill` first"
            ))),
            Err(_) => Err(unreadable("blob", id)(error)),
        }
    }
}

fn unreadable(kind: &str, id: ObjectId) -> impl FnOnce(gix::Error) -> Fault {
    move |error| fault(&format!("cannot read the {kind} {id}"))(error)
}

/// For `map_err`: says `what` failed, with the whole chain of causes.
fn fault(what: &str) -> impl FnOnce(gix::Error) -> Fault {
    move |error| {
        let causes = std::iter::successors(Some(&error as &dyn StdError), |&error| error.source());
        let mut causes: Vec<_> = causes.map(ToString::to_string).collect();
        causes.dedup();
        Fault::new(format!("{what}: {}", causes.join(": ")))
    }
}
