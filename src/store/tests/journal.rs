//! Every change that a disk was asked to make, and what a power loss may leave of them.

use std::collections::{BTreeMap, HashMap};
use std::path::{Path, PathBuf};

use fastrand::Rng;

use super::Files;

/// Stands for a file whatever its name, as an inode does.
pub type FileNumber = usize;

pub enum DiskOperation {
    Write(FileNumber, usize, Vec<u8>),
    Resize(FileNumber, usize),
    Sync(FileNumber),
    /// A creation has only a new name, and a removal only an old one.
    Name {
        file: FileNumber,
        old: Option<PathBuf>,
        new: Option<PathBuf>,
    },
    SyncFolder(PathBuf),
}

/// What becomes of the changes that were not synced.
#[derive(Clone, Copy, Debug)]
pub enum Unsynced {
    Lost,
    /// As when only the process dies.
    Kept,
    /// Each is lost or kept by itself, so a later one may overtake an earlier one.
    Shuffled,
    /// Shuffled, and of each write only some sectors or some bytes arrive.
    Torn,
}

#[derive(Default)]
pub struct Journal(pub Vec<DiskOperation>);

impl Journal {
    /// The places just before each sync, where the most is at stake.
    pub fn sync_points(&self) -> Vec<usize> {
        let is_sync = |&at: &usize| {
            matches!(self.0[at], DiskOperation::Sync(_) | DiskOperation::SyncFolder(_))
        };
        (0..self.0.len()).filter(is_sync).collect()
    }

    /// What `folder` holds if the power goes after so many changes.
    pub fn crash(&self, cut: usize, folder: &Path, unsynced: Unsynced, rng: &mut Rng) -> Files {
        let changes = &self.0[..cut];
        // Where each file and each folder was last synced.
        let mut file_synced = HashMap::new();
        let mut folder_synced = HashMap::new();
        for (at, change) in changes.iter().enumerate() {
            match change {
                DiskOperation::Sync(file) => file_synced.insert(*file, at),
                DiskOperation::SyncFolder(path) => folder_synced.insert(path.as_path(), at),
                _ => None,
            };
        }
        let survives = |rng: &mut Rng| match unsynced {
            Unsynced::Lost => false,
            Unsynced::Kept => true,
            Unsynced::Shuffled | Unsynced::Torn => rng.bool(),
        };
        if !folder_synced.contains_key(folder.parent().unwrap()) && !survives(rng) {
            return Files::new();
        }

        let mut names = BTreeMap::new();
        let mut contents = HashMap::<_, Vec<u8>>::new();
        for (at, change) in changes.iter().enumerate() {
            let is_synced = |file| file_synced.get(file) > Some(&at);
            match change {
                DiskOperation::Write(file, offset, bytes) if is_synced(file) || survives(rng) => {
                    let is_torn = !is_synced(file) && matches!(unsynced, Unsynced::Torn);
                    write(contents.entry(*file).or_default(), *offset, bytes, is_torn, rng);
                }
                DiskOperation::Resize(file, len) if is_synced(file) || survives(rng) => {
                    contents.entry(*file).or_default().resize(*len, 0);
                }
                DiskOperation::Name { file, old, new }
                    if folder_synced.get(folder) > Some(&at) || survives(rng) =>
                {
                    if let Some(old) = old {
                        names.remove(old);
                    }
                    if let Some(new) = new {
                        names.insert(new, *file);
                    }
                }
                _ => {}
            }
        }
        let name = |path: &Path| Some(path.strip_prefix(folder).ok()?.to_str()?.to_owned());
        let content = |file| contents.get(&file).cloned().unwrap_or_default();
        names.into_iter().filter_map(|(path, file)| Some((name(path)?, content(file)))).collect()
    }
}

fn write(content: &mut Vec<u8>, offset: usize, bytes: &[u8], is_torn: bool, rng: &mut Rng) {
    const SECTOR: usize = 512;
    let end = offset + bytes.len();
    let split = offset + rng.usize(..=bytes.len());
    let parts: Vec<(usize, usize)> = match is_torn.then(|| rng.u8(..3)) {
        None => vec![(offset, end)],
        Some(0) => vec![(offset, split)],
        Some(1) => vec![(split, end)],
        Some(_) => (offset / SECTOR..end.div_ceil(SECTOR))
            .filter(|_| rng.bool())
            .map(|sector| (offset.max(sector * SECTOR), end.min((sector + 1) * SECTOR)))
            .collect(),
    };
    for (start, end) in parts {
        content.resize(content.len().max(end), 0);
        content[start..end].copy_from_slice(&bytes[start - offset..end - offset]);
    }
}
