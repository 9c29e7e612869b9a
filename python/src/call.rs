//! Runs the engine without the interpreter's lock, and still hears Ctrl-C.
//!
//! Python runs a signal's handler only when its main thread asks. So the engine's cancellation asks
//! for it, whenever a call has run for a while.

use std::cell::{Cell, RefCell};
use std::sync::LazyLock;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use annals::Cancellation;
use parking_lot::Mutex;
use pyo3::prelude::*;

use crate::exit::protect_this_thread;
use crate::failure::Outcome;

pub const BETWEEN_LOOKS: Duration = Duration::from_millis(50);
const ASKS_PER_LOOK: u32 = 32;
const MOST_WARNINGS: usize = 100;

#[derive(Clone, Copy)]
enum Watch {
    /// This thread is in no call: it is one of the engine's.
    Off,
    /// The clock is first read by the first look, which most calls never come to.
    Started,
    LookedAt(Instant),
}

thread_local! {
    static WATCH: Cell<Watch> = const { Cell::new(Watch::Off) };
    static ASKED: Cell<u32> = const { Cell::new(0) };
    /// What a signal's handler or a callback raised during this thread's call.
    static RAISED: RefCell<Option<PyErr>> = const { RefCell::new(None) };
}

/// The one way into the engine. No lock of ours is ever awaited outside it, so none is awaited by a
/// thread that holds the interpreter's.
pub fn call<T: Send>(py: Python<'_>, work: impl FnOnce() -> Outcome<T> + Send) -> PyResult<T> {
    protect_this_thread();
    let outer = WATCH.replace(Watch::Started);
    let outcome = py.detach(work);
    WATCH.set(outer);
    let raised = RAISED.take();
    if HAS_WARNINGS.load(Relaxed) {
        pass_on_warnings(py)?;
    }
    match raised {
        Some(error) => Err(error),
        None => outcome.map_err(|failure| failure.raise(py)),
    }
}

/// The one way from the engine back into Python, on any thread. `None` once Python is exiting.
pub fn attach<T>(code: impl FnOnce(Python<'_>) -> T) -> Option<T> {
    protect_this_thread();
    Python::try_attach(code)
}

/// Runs Python code during this thread's call. If that raises, so does the call.
pub fn call_back(code: impl FnOnce(Python<'_>) -> PyResult<()>) {
    if RAISED.with_borrow(Option::is_none)
        && let Some(Err(error)) = attach(code)
    {
        RAISED.set(Some(error));
    }
}

/// Whether this thread's call is to end.
pub fn is_interrupted() -> bool {
    match WATCH.get() {
        Watch::Off => return false,
        Watch::Started => WATCH.set(Watch::LookedAt(Instant::now())),
        Watch::LookedAt(then) if then.elapsed() < BETWEEN_LOOKS => {}
        Watch::LookedAt(_) => {
            call_back(|py| py.check_signals());
            WATCH.set(Watch::LookedAt(Instant::now()));
        }
    }
    RAISED.with_borrow(Option::is_some)
}

/// For a query.
pub fn interruptible(timeout: Option<Duration>) -> Cancellation {
    timeout.map_or_else(Cancellation::new, Cancellation::after).when(is_interrupted_now_and_then)
}

/// A query asks so often that reading the clock each time would take longer than its work.
fn is_interrupted_now_and_then() -> bool {
    let asked = ASKED.get().wrapping_add(1);
    ASKED.set(asked);
    asked.is_multiple_of(ASKS_PER_LOOK) && is_interrupted()
}

/// Repeats an attempt that waits for the time it is given, until it succeeds or the timeout has passed.
pub fn patiently<T>(
    timeout: Option<Duration>,
    mut attempt: impl FnMut(Duration) -> Outcome<Option<T>>,
) -> Outcome<Option<T>> {
    let started = Instant::now();
    while !is_interrupted() {
        let left = timeout.map_or(Duration::MAX, |it| it.saturating_sub(started.elapsed()));
        let outcome = attempt(left.min(BETWEEN_LOOKS))?;
        if outcome.is_some() || left <= BETWEEN_LOOKS {
            return Ok(outcome);
        }
    }
    Err(annals::Error::Cancelled.into())
}

/// The engine's threads must never wait for the interpreter, so their warnings wait for the next call.
static WARNINGS: LazyLock<Mutex<Vec<String>>> = LazyLock::new(Mutex::default);
static HAS_WARNINGS: AtomicBool = AtomicBool::new(false);

struct Collector;

impl log::Log for Collector {
    fn enabled(&self, about: &log::Metadata) -> bool {
        about.level() <= log::Level::Warn && about.target().starts_with("annals")
    }

    fn log(&self, record: &log::Record) {
        // A fork may have copied the lock while it was held.
        let warnings = WARNINGS.try_lock_for(BETWEEN_LOOKS);
        if let Some(mut warnings) = warnings.filter(|it| it.len() < MOST_WARNINGS)
            && self.enabled(record.metadata())
        {
            warnings.push(record.args().to_string());
            HAS_WARNINGS.store(true, Relaxed);
        }
    }

    fn flush(&self) {}
}

pub fn collect_warnings() {
    if log::set_logger(&Collector).is_ok() {
        log::set_max_level(log::LevelFilter::Warn);
    }
}

fn pass_on_warnings(py: Python<'_>) -> PyResult<()> {
    let take = |mut warnings: parking_lot::MutexGuard<Vec<String>>| {
        HAS_WARNINGS.store(false, Relaxed);
        std::mem::take(&mut *warnings)
    };
    let logger = py.import("logging")?.call_method1("getLogger", ("annals_db",))?;
    for warning in WARNINGS.try_lock().map(take).unwrap_or_default() {
        logger.call_method1("warning", ("%s", warning))?;
    }
    Ok(())
}
