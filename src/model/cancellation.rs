//! Ending long work early: a query from another thread or at a deadline, and the building of
//! segments when their store closes.
//!
//! The cancellation of the running work is kept with its thread, so that the loops deep in an index
//! can [`check`] it without every function passing it on. The pool hands it to its helper threads.
//! Python uses it to hear Ctrl-C.

use std::cell::{Cell, RefCell};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use crate::{Error, Result, Rows};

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

/// Why work has ended early. `?` turns it into an [`Error`]; it is one byte, as hot loops return it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Cancelled {
    OnRequest,
    AtDeadline,
}

impl From<Cancelled> for Error {
    fn from(cancelled: Cancelled) -> Error {
        match cancelled {
            Cancelled::OnRequest => Error::Cancelled,
            Cancelled::AtDeadline => Error::TimedOut,
        }
    }
}

thread_local! {
    static CURRENT: RefCell<Option<Cancellation>> = const { RefCell::new(None) };
    /// Whether `CURRENT` is set. Unlike that, it has no destructor, so one instruction reads it.
    static IS_SET: Cell<bool> = const { Cell::new(false) };
}

/// Puts back the cancellation that a thread had before, also after a panic.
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

    /// Runs `work`, and ends whatever it asks of a snapshot on this thread, such as a blame or a listing.
    /// A query that was given another cancellation keeps that one.
    pub fn run<T>(&self, work: impl FnOnce() -> T) -> T {
        under(Some(self), work)
    }

    /// Like [`run`](Cancellation::run), for rows that are read after it has returned.
    pub fn rows<'a, T: 'a>(
        self,
        start: impl FnOnce() -> Result<Rows<'a, T>>,
    ) -> Result<Rows<'a, T>> {
        self.check()?;
        let mut rows = self.run(start)?;
        Ok(Rows::from_fn(move || {
            self.check()?;
            self.run(|| rows.next().transpose())
        }))
    }

    /// The error that a query would end with now, if any.
    pub fn check(&self) -> Result<()> {
        Ok(self.poll()?)
    }

    fn poll(&self) -> Result<(), Cancelled> {
        if self.test.is_some_and(|test| test()) {
            self.cancel();
        }
        if self.is_requested.load(Ordering::Relaxed) {
            Err(Cancelled::OnRequest)
        } else if self.deadline.is_some_and(|deadline| deadline <= Instant::now()) {
            Err(Cancelled::AtDeadline)
        } else {
            Ok(())
        }
    }
}

/// Runs `work` with this cancellation in place of the thread's. With `None`, the thread keeps its own.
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
pub(crate) fn check() -> Result<(), Cancelled> {
    if IS_SET.get() { check_current() } else { Ok(()) }
}

#[cold]
fn check_current() -> Result<(), Cancelled> {
    let polled_in_place = CURRENT.with_borrow(|current| match current {
        None => Some(Ok(())),
        Some(current) => current.test.is_none().then(|| current.poll()),
    });
    polled_in_place.unwrap_or_else(|| {
        // A test may run a query of its own, so `CURRENT` must not be borrowed while it runs.
        let current = Restore(CURRENT.take());
        current.0.as_ref().map_or(Ok(()), Cancellation::poll)
    })
}
