//! Refuses the repositories of other users, as git does.
//!
//! Whoever owns a repository decides what its files hold and where its links lead. A query writes a
//! store there, with the rights of the user who asks.

use std::path::{Path, PathBuf};

use gix::bstr::{BStr, BString};
use gix::config::path::interpolate;

use crate::import::core::fault::Fault;

/// Fails unless the current user owns the repository at `root`, or has listed it in `safe.directory`.
/// `user_config` must not include the repository's own configuration.
pub(super) fn check(
    root: &Path,
    git_folder: &Path,
    user_config: &gix::config::File,
) -> Result<(), Fault> {
    // In a linked working tree or a submodule, `.git` is a file that names the git folder.
    let git_file = Some(root.join(".git")).filter(|path| path.is_file());
    if [root, git_folder].into_iter().chain(git_file.as_deref()).all(is_owned) {
        return Ok(());
    }
    if is_listed(root, &user_config.strings("safe.directory").unwrap_or_default()) {
        return Ok(());
    }
    Err(Fault::new(format!(
        "the repository belongs to another user, so git refuses it too; if you trust it, run \
         `git config --global --add safe.directory '{}'`",
        root.display().to_string().replace('\'', r"'\''")
    )))
}

/// Under `sudo`, root also trusts the user who called it. gix would let every user do so.
#[cfg(unix)]
fn is_owned(path: &Path) -> bool {
    use std::os::unix::fs::MetadataExt;

    // SAFETY: `geteuid` takes no arguments and cannot fail.
    let user = unsafe { libc::geteuid() };
    let caller = || std::env::var("SUDO_UID").ok()?.parse::<u32>().ok();
    path.symlink_metadata().is_ok_and(|metadata| {
        metadata.uid() == user || (user == 0 && caller() == Some(metadata.uid()))
    })
}

#[cfg(not(unix))]
fn is_owned(path: &Path) -> bool {
    gix::sec::identity::is_path_owned_by_current_user(path).unwrap_or(false)
}

/// An empty value takes back all before it.
fn is_listed(root: &Path, values: &[BString]) -> bool {
    let in_force = values.iter().rev().take_while(|value| !value.is_empty());
    in_force.into_iter().any(|value| covers(value.as_ref(), root))
}

/// A value is `*`, a folder, or a folder and `/*` for all below it.
fn covers(value: &BStr, root: &Path) -> bool {
    match value.strip_suffix(b"*") {
        Some([]) => true,
        Some(parent) if parent.ends_with(b"/") => real_path(parent.into())
            .is_some_and(|parent| root != parent && root.starts_with(parent)),
        _ => real_path(value).is_some_and(|folder| folder == root),
    }
}

/// Expands `~` and resolves links. Of relative paths, git takes only `.`.
fn real_path(value: &BStr) -> Option<PathBuf> {
    let home = gix::path::env::home_dir();
    let context = interpolate::Context { home_dir: home.as_deref(), ..Default::default() };
    let path = gix::config::Path::from(value).interpolate(context).ok()?;
    if path.is_absolute() || value == "." { path.canonicalize().ok() } else { None }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn safe_directories_are_read_as_git_reads_them() {
        let folder = tempfile::tempdir().unwrap();
        let parent = folder.path().canonicalize().unwrap();
        let root = parent.join("r");
        std::fs::create_dir(&root).unwrap();
        for (values, expected) in [
            ("*", true),
            ("P/r", true),
            ("P/r/", true),
            ("P/*", true),
            ("*,,P/r", true),
            ("P", false),
            ("P/r/*", false),
            ("P/r*", false),
            ("r", false),
            ("*,", false),
        ] {
            let absolute = |value: &str| value.replacen('P', parent.to_str().unwrap(), 1).into();
            let list = Vec::from_iter(values.split(',').map(absolute));
            assert_eq!(is_listed(&root, &list), expected, "{values}");
        }
    }
}
