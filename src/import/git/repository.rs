//! The few things that an import asks of gix, with its errors put into words.

use std::error::Error as StdError;
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, WINDOWS_1252};
use gix::ObjectId;
use gix::odb::pack::cache::lru::MemoryCappedHashmap;

use super::COMMIT;
use crate::import::record::{Fault, Record, past_limit};
use crate::{Metadata, Timestamp, limits};

/// In characters. A message without a blank line is all subject, and must still fit the metadata.
const LONGEST_FIELD: usize = 2048;

pub(super) struct Repository {
    git: gix::Repository,
    /// The commits whose parents a shallow clone lacks.
    boundary: Vec<ObjectId>,
}

pub(super) struct Commit {
    pub id: ObjectId,
    pub tree: ObjectId,
    pub time: Timestamp,
    /// It has parents, but this clone does not.
    pub is_boundary: bool,
    meta: Metadata,
}

impl Commit {
    /// Gives a record this commit's time and metadata.
    pub fn stamp(&self, record: Record) -> Record {
        Record { time: Some(self.time), meta: self.meta.clone(), ..record }
    }
}

impl Repository {
    pub fn open(path: &Path, memory_budget: usize) -> Result<Repository, Fault> {
        let largest = format!("gitoxide.objects.allocLimit={}", limits::VERSION + (1 << 20));
        let options = gix::open::Options::isolated().config_overrides([largest]);
        let mut git = options.open(path).map_err(fault("cannot open it as a git repository"))?;
        // Without the first cache each object replays its whole chain of deltas. The second serves
        // trees, which are read as a commit's own and again as the next one's parent's.
        git.objects
            .set_pack_cache(move || Box::new(MemoryCappedHashmap::new(memory_budget / 16 + 1)));
        git.object_cache_size(memory_budget / 128);
        let boundary = git.shallow_commits().map_err(fault("cannot read its `shallow` file"))?;
        let boundary = boundary.map_or_else(Vec::new, |ids| ids.iter().copied().collect());
        Ok(Repository { git, boundary })
    }

    pub fn is_shallow(&self) -> bool {
        !self.boundary.is_empty()
    }

    pub fn head(&self) -> Result<Option<ObjectId>, Fault> {
        let head = self.git.head().and_then(|mut head| head.try_peel_to_id());
        Ok(head.map_err(fault("cannot read HEAD"))?.map(gix::Id::detach))
    }

    /// The tips of the local branches, then of the remote-tracking ones.
    pub fn branches(&self) -> Result<Vec<ObjectId>, Fault> {
        const WHAT: &str = "cannot list its branches";
        let references = self.git.references().map_err(fault(WHAT))?;
        let local = references.local_branches().map_err(fault(WHAT))?;
        let mut tips = Vec::new();
        for branch in local.chain(references.remote_branches().map_err(fault(WHAT))?) {
            // A symbolic one, such as origin/HEAD, only names another, which may be gone.
            tips.extend(branch.map_err(fault(WHAT))?.try_id().map(gix::Id::detach));
        }
        Ok(tips)
    }

    pub fn first_parent(&self, id: ObjectId) -> Result<Option<ObjectId>, Fault> {
        let commit = self.git.find_commit(id).map_err(unreadable("commit", id))?;
        let parent = commit.parent_ids().next().map(gix::Id::detach);
        Ok(parent.filter(|_| !self.boundary.contains(&id)))
    }

    pub fn commit(&self, id: ObjectId) -> Result<Commit, Fault> {
        let object = self.git.find_commit(id).map_err(unreadable("commit", id))?;
        let commit = object.decode().map_err(unreadable("commit", id))?;
        let encoding = commit.encoding.and_then(|label| Encoding::for_label_no_replacement(label));
        let author = commit.author().map_or(commit.author, |author| author.trim().name);
        let seconds = commit.committer().map_err(unreadable("commit", id))?.seconds();
        let meta = Metadata::from([
            (COMMIT.to_owned(), id.to_string()),
            ("author".to_owned(), decode(author, encoding)),
            ("subject".to_owned(), decode(&commit.message_summary(), encoding)),
        ]);
        Ok(Commit {
            id,
            tree: commit.tree(),
            time: Timestamp::clamped(i128::from(seconds) * 1_000_000),
            is_boundary: self.boundary.contains(&id),
            meta,
        })
    }

    pub fn tree(&self, id: ObjectId) -> Result<gix::Tree<'_>, Fault> {
        self.git.find_tree(id).map_err(unreadable("tree", id))
    }

    pub fn blob(&self, id: ObjectId) -> Result<Vec<u8>, Fault> {
        // Copied, so that gix keeps its buffer, which has room for a whole chain of deltas.
        self.git.find_blob(id).map(|blob| blob.data.clone()).map_err(|error| {
            match self.git.try_find_header(id) {
                Ok(Some(header)) if header.size() > limits::VERSION as u64 => {
                    Fault::new(past_limit("version", limits::VERSION))
                }
                Ok(None) => Fault::new(format!(
                    "the blob {id} is missing; a partial clone needs `git backfill` first"
                )),
                _ => unreadable("blob", id)(error),
            }
        })
    }
}

/// Names and subjects from before git recorded their encoding are nearly always Latin-1.
fn decode(bytes: &[u8], declared: Option<&'static Encoding>) -> String {
    let strictly =
        |e: &'static Encoding| e.decode_without_bom_handling_and_without_replacement(bytes);
    let text = strictly(declared.unwrap_or(UTF_8));
    let text = text.unwrap_or_else(|| WINDOWS_1252.decode_without_bom_handling(bytes).0);
    text.chars().take(LONGEST_FIELD).collect()
}

pub(super) fn unreadable(kind: &str, id: ObjectId) -> impl FnOnce(gix::Error) -> Fault {
    move |error| fault(&format!("cannot read the {kind} {id}"))(error)
}

fn fault(what: &str) -> impl FnOnce(gix::Error) -> Fault {
    move |error| {
        let causes = std::iter::successors(Some(&error as &dyn StdError), |&error| error.source());
        let mut causes: Vec<_> = causes.map(ToString::to_string).collect();
        causes.dedup();
        Fault::new(format!("{what}: {}", causes.join(": ")))
    }
}
