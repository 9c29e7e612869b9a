//! Opens the log's file, and makes sure that it is one before redb sees it.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use redb::{Builder, ConcurrencyMode, StorageBackend};

use super::checked::CheckedFile;
use super::health::Health;
use crate::log::format::preamble::{self, FORMAT, FileId, Preamble};
use crate::support::disk::{Access, Disk};
use crate::support::random_id;
use crate::{Error, Result};

pub(crate) const FILE_NAME: &str = crate::support::permissions::LOG_NAME;

/// What a file is, as far as its first bytes tell.
pub(crate) enum LogContent {
    /// A log, though perhaps a damaged one.
    Log,
    /// Too little to tell: an empty file may be anyone's, or a log that has lost its bytes.
    Blank,
    Foreign,
}

/// Looks at a file without changing or locking it. A log of a newer format is an error.
pub(crate) fn identify(disk: &dyn Disk, path: &Path) -> Result<LogContent> {
    let file = disk.open(path, Access::Read).map_err(Error::io(path))?;
    match Health::new(path).check_backend(preamble::read(&*file))? {
        Preamble::Readable(_) | Preamble::Damaged => Ok(LogContent::Log),
        Preamble::Newer(found) => Err(newer_format(path, found)),
        Preamble::Blank => Ok(LogContent::Blank),
        Preamble::Foreign => Ok(LogContent::Foreign),
    }
}

fn newer_format(path: &Path, found: u32) -> Error {
    Error::NewerFormat { path: path.to_owned(), found, supported: FORMAT }
}

/// All that it takes to open the file, which happens again after a failure or a purge.
pub(crate) struct LogFile {
    pub disk: Arc<dyn Disk>,
    pub path: PathBuf,
    /// The size of the page cache in each of redb's handles.
    pub cache_bytes: usize,
}

impl LogFile {
    pub fn folder(&self) -> &Path {
        self.path.parent().unwrap_or(&self.path)
    }

    pub fn builder(&self) -> Builder {
        let mut builder = Builder::new();
        builder.set_concurrency_mode(ConcurrencyMode::SingleWriter);
        builder.set_cache_size(self.cache_bytes);
        builder
    }

    /// Opens the file that has the name now, and checks that it is a log that we can read.
    pub fn open(&self, access: Access) -> Result<CheckedFile> {
        let health = Arc::new(Health::new(&self.path));
        let raw: Arc<dyn StorageBackend> =
            self.disk.open(&self.path, access).map_err(Error::io(&self.path))?.into();
        let id = if let Access::Create(_) = access {
            let id = FileId(random_id());
            health.check_backend(preamble::write(&*raw, id))?;
            id
        } else {
            self.read_id(&*raw, &health)?
        };
        Ok(CheckedFile { raw, id, health })
    }

    fn read_id(&self, file: &dyn StorageBackend, health: &Health) -> Result<FileId> {
        match health.check_backend(preamble::read(file))? {
            Preamble::Readable(id) => Ok(id),
            Preamble::Newer(found) => Err(newer_format(&self.path, found)),
            Preamble::Damaged | Preamble::Blank => {
                Err(health.damaged("it is cut off, or its first bytes are wrong"))
            }
            Preamble::Foreign => Err(Error::NotAStore {
                path: self.path.clone(),
                reason: "the file is not a log of ours",
            }),
        }
    }
}
