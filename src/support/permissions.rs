//! Who owns a store's new files, and who may read them.
//!
//! What root does to a store must lock nobody out, and a private store must stay private. So a new
//! file gets its owner, group and mode from the store, before anything is written to it.
//!
//! Failures to set them are ignored: only root may change an owner, some file systems have no modes,
//! and the file works regardless. None of this applies on Windows, where a new file inherits the
//! access list of its folder.

pub(crate) use platform::Permissions;

/// The name of a store's log, whose permissions all its later files get.
pub(crate) const LOG_NAME: &str = "log";

/// The permissions of a backup.
#[derive(Clone, Copy)]
pub(crate) struct CopyPermissions {
    pub folder: Permissions,
    pub files: Permissions,
}

#[cfg(unix)]
mod platform {
    use std::fs::{self, DirBuilder, File, Metadata, OpenOptions};
    use std::io;
    use std::os::unix::fs::{DirBuilderExt, MetadataExt, OpenOptionsExt, PermissionsExt, fchown};
    use std::path::Path;

    use super::{CopyPermissions, LOG_NAME};

    const READ_WRITE: u32 = 0o666;
    const GROUP: u32 = 0o070;
    const OTHERS: u32 = 0o007;
    const SEARCH: u32 = 0o111;
    const SET_GROUP_ID: u32 = 0o2000;
    const STICKY: u32 = 0o1000;

    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    pub(crate) struct Permissions {
        owner: u32,
        group: u32,
        mode: u32,
        /// Whether the process's umask may take bits away from the mode.
        obeys_umask: bool,
    }

    impl Permissions {
        fn owned_like(model: &Metadata, mode: u32, obeys_umask: bool) -> Permissions {
            Permissions { owner: model.uid(), group: model.gid(), mode, obeys_umask }
        }

        /// For a new file in a store's folder: those of the log, or of the folder until it has one.
        pub fn in_store(folder: &Path) -> io::Result<Permissions> {
            if let Ok(log) = fs::symlink_metadata(folder.join(LOG_NAME))
                && log.is_file()
            {
                return Ok(Permissions::owned_like(&log, log.mode() & 0o777, false));
            }
            let folder = fs::metadata(folder)?;
            // That is how a folder is set up for a group, whose members' umasks must not keep each
            // other out. With the sticky bit it is a place for everyone's private files instead.
            let is_shared = folder.mode() & (SET_GROUP_ID | STICKY) == SET_GROUP_ID;
            Ok(Permissions::owned_like(&folder, (folder.mode() & READ_WRITE) | 0o600, !is_shared))
        }

        /// For a copy of the store in `folder`, which nobody may read who cannot read the store.
        pub fn for_copy_of(folder: &Path) -> io::Result<CopyPermissions> {
            let log = fs::symlink_metadata(folder.join(LOG_NAME))?;
            let folder = fs::metadata(folder)?;
            // The copy may go into a folder that is open to all, so its files must themselves keep
            // out whoever the store's folder keeps out.
            // Multiplying turns the search bit of each class of users into all three of its bits.
            let mut may_enter = (folder.mode() & SEARCH) * 0b111;
            if log.gid() != folder.gid() {
                may_enter = group_as_others(may_enter);
            }
            Ok(CopyPermissions {
                folder: Permissions::owned_like(&folder, (folder.mode() & 0o777) | 0o700, true),
                files: Permissions::owned_like(
                    &log,
                    (log.mode() & may_enter & READ_WRITE) | 0o600,
                    true,
                ),
            })
        }

        /// For a new folder that belongs to its parent's owner and group. Whatever the umask, it has the
        /// bits of `mode`, and those of `inherited` that the parent has.
        #[cfg(feature = "git")]
        pub fn for_folder_in(parent: &Path, mode: u32, inherited: u32) -> io::Result<Permissions> {
            let parent = fs::metadata(parent)?;
            Ok(Permissions::owned_like(&parent, mode | (parent.mode() & inherited), false))
        }

        /// The same with the mode that the umask leaves.
        #[cfg(feature = "git")]
        pub fn for_folder_by_umask(parent: &Path) -> io::Result<Permissions> {
            Ok(Permissions::owned_like(&fs::metadata(parent)?, 0o777, true))
        }

        /// Takes from a folder the rights that these permissions do not give.
        #[cfg(feature = "git")]
        pub fn restrict_folder(self, path: &Path) {
            let Ok(folder) = open_folder(path) else { return };
            let Ok(found) = folder.metadata() else { return };
            let excess = found.mode() & 0o777 & !self.mode;
            if excess != 0 {
                let _ = folder.set_permissions(fs::Permissions::from_mode(found.mode() & !excess));
            }
        }

        /// Fails if anything has that name, also a symbolic link.
        pub fn create_file(self, path: &Path) -> io::Result<File> {
            // Only creating applies the umask. Without it, the file is private until it has its group.
            let mode = if self.obeys_umask { self.mode } else { 0o600 };
            let mut options = OpenOptions::new();
            let file = options.read(true).write(true).create_new(true).mode(mode).open(path)?;
            self.apply(&file);
            Ok(file)
        }

        /// Fails if anything has that name.
        pub fn create_folder(self, path: &Path) -> io::Result<()> {
            DirBuilder::new().mode(self.mode).create(path)?;
            self.apply(&open_folder(path)?);
            Ok(())
        }

        fn apply(self, file: &File) {
            let Ok(created) = file.metadata() else { return };
            let has_group = fchown(file, Some(self.owner), Some(self.group))
                .or_else(|_| fchown(file, None, Some(self.group)))
                .is_ok()
                || created.gid() == self.group;
            let created_mode = created.mode() & 0o777;
            let mut mode = if self.obeys_umask { created_mode } else { self.mode };
            if !has_group {
                mode = group_as_others(mode);
            }
            if mode != created_mode {
                let _ = file.set_permissions(fs::Permissions::from_mode(mode));
            }
        }
    }

    /// Does not follow a symbolic link.
    fn open_folder(path: &Path) -> io::Result<File> {
        OpenOptions::new().read(true).custom_flags(libc::O_DIRECTORY | libc::O_NOFOLLOW).open(path)
    }

    /// Where a mode was meant for another group, this group gets no more than everyone else.
    fn group_as_others(mode: u32) -> u32 {
        (mode & !GROUP) | (mode & ((mode & OTHERS) << 3))
    }
}

#[cfg(not(unix))]
mod platform {
    use std::fs::{self, File};
    use std::io;
    use std::path::Path;

    use super::CopyPermissions;

    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    pub(crate) struct Permissions;

    impl Permissions {
        pub fn in_store(_: &Path) -> io::Result<Permissions> {
            Ok(Permissions)
        }

        pub fn for_copy_of(_: &Path) -> io::Result<CopyPermissions> {
            Ok(CopyPermissions { folder: Permissions, files: Permissions })
        }

        #[cfg(feature = "git")]
        pub fn for_folder_in(_: &Path, _: u32, _: u32) -> io::Result<Permissions> {
            Ok(Permissions)
        }

        #[cfg(feature = "git")]
        pub fn for_folder_by_umask(_: &Path) -> io::Result<Permissions> {
            Ok(Permissions)
        }

        #[cfg(feature = "git")]
        pub fn restrict_folder(self, _: &Path) {}

        pub fn create_file(self, path: &Path) -> io::Result<File> {
            File::create_new(path)
        }

        pub fn create_folder(self, path: &Path) -> io::Result<()> {
            fs::create_dir(path)
        }
    }
}
