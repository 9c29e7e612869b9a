//! Ending a query early, from another thread or at a deadline.
//!
//! The cancellation of the running query is kept with its thread, so that the loops deep in an index
//! can ask for it without every function passing it on.

use std::cell::{Cell, RefCell};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use crate::{Error, Result};

/// Ends the queries that [were given it](crate::Matches::cancel_on). Its clones are cancelled together.
///
/// ```
/// use annals::{Cancellation, Error, Query};
///
/// # let folder = tempfile::tempdir().unwrap();
/// # let snapshot = annals::Store::open(folder.path())?.snapshot()?;
/// let cancellation = Cancellation::new();
/// let matches = snapshot.search(&Query::regex(r"\w+ing"))?.cancel_on(&cancellation);
/// cancellation.cancel(); // usually on another thread
/// assert!(matches!(matches.counts(), Err(Error::Cancelled)));
/// # Ok::<(), annals::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Cancellation {
    is_requested: Arc<AtomicBool>,
    deadline: Option<Instant>,
    test: Option<fn() -> bool>,
}

thread_local! {
    static CURRENT: RefCell<Option<Cancellation>> = const { RefCell::new(None) };
    /// Whether there is a current one. Without a destructor it takes one instruction to read.
    static IS_SET: Cell<bool> = const { Cell::new(false) };
}

/// Puts back what a thread had before, also after a panic.
struct Restore(Option<Cancellation>);

impl Drop for Restore {
    fn drop(&mut self) {
        IS_SET.set(self.0.is_some());
        CURRENT.set(self.0.take());
    }
}

impl Cancellation {
    /// One that waits for [`cancel`](Cancellation::cancel).
    pub fn new() -> Cancellation {
        Cancellation::default()
    }

    /// One that also ends queries once this much time has passed from now.
    pub fn after(timeout: Duration) -> Cancellation {
        Cancellation { deadline: Instant::now().checked_add(timeout), ..Cancellation::new() }
    }

    /// Also ends queries at this moment, with [`Error::TimedOut`].
    #[must_use]
    pub fn deadline(self, deadline: Instant) -> Cancellation {
        Cancellation { deadline: Some(deadline), ..self }
    }

    /// Also cancels once `test` returns `true`, for a signal that has to be asked for. The threads
    /// that do the work call it every few microseconds.
    #[must_use]
    pub fn when(self, test: fn() -> bool) -> Cancellation {
        Cancellation { test: Some(test), ..self }
    }

    /// Ends the queries with [`Error::Cancelled`], now and in future.
    pub fn cancel(&self) {
        self.is_requested.store(true, Ordering::Relaxed);
    }

    /// The error that a query would end with now, if any.
    pub fn check(&self) -> Result<()> {
        if self.test.is_some_and(|test| test()) {
            self.cancel();
        }
        if self.is_requested.load(Ordering::Relaxed) {
            Err(Error::Cancelled)
        } else if self.deadline.is_some_and(|deadline| deadline <= Instant::now()) {
            Err(Error::TimedOut)
        } else {
            Ok(())
        }
    }
}

/// Runs `work` with this as the thread's cancellation, or with the one that it has.
#[inline]
pub(crate) fn under<T>(cancellation: Option<&Cancellation>, work: impl FnOnce() -> T) -> T {
    let _restore = cancellation.map(|cancellation| {
        IS_SET.set(true);
        Restore(CURRENT.replace(Some(cancellation.clone())))
    });
    work()
}

pub(crate) fn current() -> Option<Cancellation> {
    CURRENT.with_borrow(Clone::clone)
}

/// Fails if the work of this thread is to end.
#[inline]
pub(crate) fn check() -> Result<()> {
    if IS_SET.get() { check_current() } else { Ok(()) }
}

#[cold]
fn check_current() -> Result<()> {
    // Taken out, as its test may run a query of its own.
    let current = Restore(CURRENT.take());
    current.0.as_ref().map_or(Ok(()), Cancellation::check)
}
