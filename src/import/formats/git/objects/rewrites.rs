//! What makes git show another history than its objects hold: replacements, grafts, and the cut of a
//! shallow clone. gix follows only the first step of a replacement, and knows no grafts.

use std::path::PathBuf;
use std::{env, fs, io};

use foldhash::{HashMap, HashSet};
use gix::ObjectId;
use xxhash_rust::xxh3::xxh3_64;

use super::errors::fault;
use crate::import::core::fault::Fault;

/// git gives up on a longer chain of replacements.
const MAX_REPLACEMENTS: usize = 4;

pub(crate) struct Rewrites {
    /// From each object to the next in its chain.
    replacements: HashMap<ObjectId, ObjectId>,
    /// The parents that `info/grafts` gives commits.
    grafts: HashMap<ObjectId, Vec<ObjectId>>,
    /// The commits whose parents a shallow clone lacks.
    boundary: HashSet<ObjectId>,
}

impl Rewrites {
    /// `uses_replacements` is the setting `core.useReplaceRefs`.
    pub(super) fn read(git: &gix::Repository, uses_replacements: bool) -> Result<Rewrites, Fault> {
        let uses_replacements =
            uses_replacements && env::var_os("GIT_NO_REPLACE_OBJECTS").is_none();
        let shallow = git.shallow_commits().map_err(fault("cannot read its `shallow` file"))?;
        Ok(Rewrites {
            replacements: if uses_replacements {
                git.objects.store_ref().replacements().collect()
            } else {
                HashMap::default()
            },
            grafts: read_grafts(git)?,
            boundary: shallow.map(|ids| ids.iter().copied().collect()).unwrap_or_default(),
        })
    }

    /// The object that git shows for `id`.
    pub(super) fn resolve(&self, id: ObjectId) -> Result<ObjectId, Fault> {
        let mut current = id;
        for _ in 0..=MAX_REPLACEMENTS {
            match self.replacements.get(&current) {
                Some(&next) => current = next,
                None => return Ok(current),
            }
        }
        Err(Fault::new(format!(
            "the replacements of {id} form a circle or too long a chain; check `git replace -l`"
        )))
    }

    /// The parents that git shows for a commit, if they are not those that it names.
    pub(super) fn parents_of(&self, commit: ObjectId) -> Option<&[ObjectId]> {
        if self.is_boundary(commit) {
            return Some(&[]);
        }
        self.grafts.get(&commit).map(Vec::as_slice)
    }

    pub fn is_shallow(&self) -> bool {
        !self.boundary.is_empty()
    }

    /// Whether a commit has parents, and this clone lacks them.
    pub fn is_boundary(&self, commit: ObjectId) -> bool {
        self.boundary.contains(&commit)
    }

    /// Changes when an id comes to stand for other content. It is 0 without replacements.
    pub fn replacements_hash(&self) -> u64 {
        let ends = self.replacements.keys().map(|&id| [id, self.resolve(id).unwrap_or(id)]);
        ends.fold(0, |all, ends| all ^ hash_ids(&ends))
    }

    /// Changes with any of the rewrites. It is 0 without them.
    pub fn hash(&self) -> u64 {
        let mut hash = self.replacements_hash();
        for &commit in &self.boundary {
            hash ^= hash_ids(&[commit]);
        }
        for (&commit, parents) in &self.grafts {
            // The commit stands twice, so that a graft cannot cancel out a boundary or a replacement.
            hash ^= hash_ids(&[&[commit, commit], &parents[..]].concat());
        }
        hash
    }
}

fn hash_ids(ids: &[ObjectId]) -> u64 {
    xxh3_64(&Vec::from_iter(ids.iter().flat_map(|id| id.as_bytes()).copied()))
}

/// Each line is a commit and then its parents. As in git, a malformed line counts for nothing, and of
/// two lines for one commit the first holds.
fn read_grafts(git: &gix::Repository) -> Result<HashMap<ObjectId, Vec<ObjectId>>, Fault> {
    let path = env::var_os("GIT_GRAFT_FILE")
        .map_or_else(|| git.common_dir().join("info/grafts"), PathBuf::from);
    let text = match fs::read(&path) {
        Ok(text) => text,
        Err(error) if error.kind() == io::ErrorKind::NotFound => Vec::new(),
        Err(error) => return Err(Fault::new(format!("cannot read {}: {error}", path.display()))),
    };
    let mut grafts = HashMap::default();
    for line in text.split(|&byte| byte == b'\n') {
        let words = line.trim_ascii_end().split(u8::is_ascii_whitespace);
        let ids: Option<Vec<_>> = words.map(|word| ObjectId::from_hex(word).ok()).collect();
        if let Some([commit, parents @ ..]) = ids.as_deref() {
            grafts.entry(*commit).or_insert_with(|| parents.to_vec());
        }
    }
    Ok(grafts)
}
