//! A repository as git shows it: its refs, and the objects that its ids stand for.

use std::cell::RefCell;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use gix::ObjectId;
use gix::bstr::BString;
use gix::objs::Kind;

use super::commit::{CommitInfo, CommitLinks, RawCommit};
use super::database::{Database, Object};
use super::errors::fault;
use super::ownership;
use super::packs::Bytes;
use super::rewrites::Rewrites;
use super::tree::Tree;
use crate::import::core::fault::Fault;
use crate::import::core::format::is_repository;
use crate::support::cache::ByteCache;

/// The share of the memory budget for recent trees.
const TREE_CACHE_DIVISOR: usize = 64;
/// A longer chain of tags is taken for a circle, which replacements can make.
const MAX_NESTED_TAGS: usize = 1000;

pub(crate) struct Repository {
    /// For refs and settings. Objects come from `database`.
    git: gix::Repository,
    /// The settings of the system, the user and the environment.
    user_config: gix::config::File,
    database: Database,
    pub rewrites: Rewrites,
    /// A tree is read as a commit's own, and soon again as the next one's parent's.
    recent_trees: RefCell<ByteCache<ObjectId, Bytes>>,
    root: PathBuf,
    /// The names on the way from the root to the folder that is imported.
    pub folder: Vec<Vec<u8>>,
}

/// The nearest folder at or above `path` that is a repository, or the top of a working tree.
pub(crate) fn find_root(path: &Path) -> Option<&Path> {
    path.ancestors().find(|folder| is_repository(folder))
}

fn open_with_gix(root: &Path) -> Result<gix::Repository, Fault> {
    let has_reftable = |git_folder: &Path| git_folder.join("reftable/tables.list").is_file();
    // `ownership` decides whether it is trusted.
    let options = gix::open::Options::isolated().with_enforced_trust(gix::sec::Trust::Full);
    let opened = options.open(root);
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
    opened.map_err(fault("cannot open it as a git repository"))
}

impl Repository {
    /// Opens the repository that is at `path`, or whose working tree holds it. The path is canonical.
    pub fn open(path: &Path, memory_budget: usize) -> Result<Repository, Fault> {
        let root = find_root(path).unwrap_or(path);
        let git = open_with_gix(root)?;
        // Settings that cannot be read allow no other user's repository, and change nothing else.
        let user_config = gix::config(None, &gix::open::Options::default()).unwrap_or_default();
        ownership::check(root, git.git_dir(), &user_config)?;

        const USE_REPLACEMENTS: &str = "core.useReplaceRefs";
        let uses_replacements = git.config_snapshot().boolean(USE_REPLACEMENTS);
        let uses_replacements =
            uses_replacements.or_else(|| user_config.boolean(USE_REPLACEMENTS).ok()?);
        let names = path.iter().skip(root.iter().count());
        Ok(Repository {
            database: Database::open(
                &git.common_dir().join("objects"),
                git.object_hash(),
                memory_budget,
            )?,
            rewrites: Rewrites::read(&git, uses_replacements.unwrap_or(true))?,
            recent_trees: ByteCache::new(memory_budget / TREE_CACHE_DIVISOR).into(),
            root: root.to_owned(),
            folder: names.map(|name| name.as_encoded_bytes().to_vec()).collect(),
            git,
            user_config,
        })
    }

    #[cfg(feature = "fuzzing")]
    pub fn bypass_pack_reader(&mut self) {
        self.database.bypass_pack_reader();
    }

    pub fn root(&self) -> &Path {
        &self.root
    }

    /// The git folder that all its working trees share.
    pub fn common_folder(&self) -> PathBuf {
        let folder = self.git.common_dir();
        folder.canonicalize().unwrap_or_else(|_| folder.to_owned())
    }

    /// The value of `core.sharedRepository`.
    pub fn shared_setting(&self) -> Option<BString> {
        const KEY: &str = "core.sharedRepository";
        let own = self.git.config_snapshot();
        // A key without a value is `true`, and has no string.
        let own = own.string(KEY).or_else(|| own.boolean(KEY).map(|it| it.to_string().into()));
        own.or_else(|| self.user_config.string(KEY))
    }

    pub fn is_shallow(&self) -> bool {
        self.rewrites.is_shallow()
    }

    /// `None` if HEAD has no commits yet.
    pub fn head(&self) -> Result<Option<ObjectId>, Fault> {
        let Some(id) = head_of(&self.git).map_err(fault("cannot read HEAD"))? else {
            return Ok(None);
        };
        Ok(Some(self.peel_tags(id)?.0))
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
            if let Ok(Some(id)) = head_of(&worktree) {
                refs.push(("the HEAD of a working tree".to_owned(), id));
            }
        }

        let mut tips = Vec::new();
        for (name, id) in refs {
            match self.peel_tags(id) {
                Ok((commit, Kind::Commit)) => tips.push(commit),
                Ok((_, kind)) => warn(format!("{name} is left out, as it names a {kind}")),
                Err(fault) => warn(format!("{name} is left out: {fault}")),
            }
        }
        Ok(tips)
    }

    /// The first object from `id` on that is not a tag.
    fn peel_tags(&self, mut id: ObjectId) -> Result<(ObjectId, Kind), Fault> {
        for _ in 0..MAX_NESTED_TAGS {
            let object = self.find(self.rewrites.resolve(id)?, "object")?;
            if object.kind != Kind::Tag {
                return Ok((id, object.kind));
            }
            let first_line = object.bytes.split(|&byte| byte == b'\n').next().unwrap_or_default();
            let target = first_line.strip_prefix(b"object ").map(ObjectId::from_hex);
            let Some(Ok(target)) = target else { break };
            id = target;
        }
        Err(Fault::new(format!("the tag {id} leads to no object")))
    }

    /// A commit's tree, and the parents that git shows for it.
    pub fn links(&self, id: ObjectId) -> Result<CommitLinks, Fault> {
        let bytes = self.read(id, Kind::Commit)?;
        let malformed = || Fault::new(format!("the commit {id} names no tree, or a bad parent"));
        let mut links = RawCommit::new(&bytes).links().ok_or_else(malformed)?;
        if let Some(parents) = self.rewrites.parents_of(id) {
            links.parents = parents.to_vec();
        }
        Ok(links)
    }

    pub fn commit_info(&self, id: ObjectId) -> Result<CommitInfo, Fault> {
        Ok(RawCommit::new(&self.read(id, Kind::Commit)?).commit_info(id))
    }

    pub fn tree(&self, id: ObjectId) -> Result<Tree, Fault> {
        if let Some(data) = self.recent_trees.borrow_mut().get(&id) {
            return Ok(Tree { id, data: Arc::clone(data) });
        }
        let data = self.read(id, Kind::Tree)?;
        self.recent_trees.borrow_mut().insert(id, Arc::clone(&data), data.len());
        Ok(Tree { id, data })
    }

    pub fn blob(&self, id: ObjectId) -> Result<Vec<u8>, Fault> {
        self.read(id, Kind::Blob).map(Arc::unwrap_or_clone)
    }

    fn read(&self, id: ObjectId, kind: Kind) -> Result<Bytes, Fault> {
        let id = self.rewrites.resolve(id)?;
        // Commits are seldom deltas, and gix reads them as fast.
        if kind != Kind::Commit
            && let Some(bytes) = self.database.find_packed(id, kind)
        {
            return Ok(bytes);
        }
        let what = str::from_utf8(kind.as_bytes()).unwrap_or_default();
        let object = self.find(id, what)?;
        if object.kind != kind {
            return Err(Fault::new(format!(
                "cannot read the {kind} {id}: it is a {}",
                object.kind
            )));
        }
        Ok(object.bytes)
    }

    /// `what` is the object's kind, for messages.
    fn find(&self, id: ObjectId, what: &str) -> Result<Object, Fault> {
        self.database.find(id, what)?.ok_or_else(|| {
            let advice = match self.promisor_remote() {
                Some(remote) => format!(
                    "this is a partial clone, and `git fetch --refetch --no-filter {remote}` \
                     completes it"
                ),
                None => "the repository is damaged, and `git fsck` lists what it lacks".to_owned(),
            };
            Fault::new(format!("the {what} {id} is missing; {advice}"))
        })
    }

    /// The remote from which a partial clone gets its missing objects.
    fn promisor_remote(&self) -> Option<BString> {
        let config = self.git.config_snapshot();
        let is_promisor = |name: &BString| {
            config.boolean(format!("remote.{name}.promisor").as_str()) == Some(true)
        };
        let mut remotes = self.git.remote_names().into_iter();
        remotes.find(is_promisor).or_else(|| config.string("extensions.partialClone"))
    }
}

/// The object that HEAD names, found without reading any.
fn head_of(git: &gix::Repository) -> Result<Option<ObjectId>, gix::Error> {
    if git.head()?.is_unborn() {
        return Ok(None);
    }
    Ok(Some(git.find_reference("HEAD")?.follow_to_object()?.detach()))
}
