//! Keeps a forked child from holding its parent's locks.
//!
//! A lock belongs to an open file, which a fork shares. If the parent then dies, the lock lasts for
//! as long as the child does, and keeps every new writer out of the store. So the files that hold a
//! writer's locks are listed here, and each fork makes the child let go of them.

use std::fs::File;
use std::io;

/// While it lives, forked children do not get the file that it came with. It must be dropped before
/// that file is closed, as the descriptor may then come to mean another.
#[derive(Debug)]
pub(crate) struct NotInherited {
    #[cfg(unix)]
    descriptor: std::os::fd::RawFd,
}

#[cfg(not(unix))]
pub(crate) fn open(open: impl FnOnce() -> io::Result<File>) -> io::Result<(File, NotInherited)> {
    Ok((open()?, NotInherited {}))
}

/// Calls `open` while no thread can fork, and lists the file that it returns.
#[cfg(unix)]
pub(crate) fn open(open: impl FnOnce() -> io::Result<File>) -> io::Result<(File, NotInherited)> {
    unix::install_handlers();
    let mut listed = unix::listed();
    let file = open()?;
    let descriptor = std::os::fd::AsRawFd::as_raw_fd(&file);
    listed.push(descriptor);
    Ok((file, NotInherited { descriptor }))
}

#[cfg(unix)]
impl Drop for NotInherited {
    fn drop(&mut self) {
        unix::listed().retain(|&descriptor| descriptor != self.descriptor);
    }
}

#[cfg(unix)]
mod unix {
    use std::cell::Cell;
    use std::os::fd::{AsRawFd, RawFd};
    use std::sync::{Mutex, MutexGuard, Once, PoisonError};

    type Listed = MutexGuard<'static, Vec<RawFd>>;

    /// The standard library's mutex, because a child can unlock it without touching other threads' state.
    static LISTED: Mutex<Vec<RawFd>> = Mutex::new(Vec::new());

    thread_local! {
        /// The thread that forks holds the list from before the fork until after it, in both processes.
        static HELD: Cell<Option<Listed>> = const { Cell::new(None) };
    }

    pub fn listed() -> Listed {
        LISTED.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn install_handlers() {
        static INSTALLED: Once = Once::new();
        INSTALLED.call_once(|| {
            // SAFETY: the handlers do not unwind. The child's allocates nothing and waits for no
            // lock, which threads that the fork does not copy could be holding.
            unsafe { libc::pthread_atfork(Some(before_fork), Some(in_parent), Some(in_child)) };
        });
    }

    extern "C" fn before_fork() {
        let _ = HELD.try_with(|held| held.set(Some(listed())));
    }

    extern "C" fn in_parent() {
        let _ = HELD.try_with(Cell::take);
    }

    /// Puts a pipe in each file's place. Closing the descriptors would not do: the child's copy of
    /// the store still owns them, and would then use whatever is opened next. On a pipe, its
    /// positioned reads and writes fail.
    extern "C" fn in_child() {
        let Ok(Some(mut listed)) = HELD.try_with(Cell::take) else { return };
        if !listed.is_empty()
            && let Ok((pipe, _)) = std::io::pipe()
        {
            for &descriptor in listed.iter() {
                // SAFETY: a listed descriptor is open and belongs to one of our files, and it stays open.
                unsafe {
                    libc::dup2(pipe.as_raw_fd(), descriptor);
                    libc::fcntl(descriptor, libc::F_SETFD, libc::FD_CLOEXEC);
                }
            }
        }
        listed.clear();
    }
}
