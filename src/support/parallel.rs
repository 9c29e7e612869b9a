//! Two halves of a build on two cores.

use std::panic::resume_unwind;
use std::thread;

use parking_lot::Mutex;

/// Work on fewer items than this is not worth a thread.
const WORTH_A_THREAD: usize = 1 << 15;

/// Runs both closures: at the same time if `items` is large and a thread can be had.
pub(crate) fn join<A, B: Send>(
    items: usize,
    here: impl FnOnce() -> A,
    elsewhere: impl FnOnce() -> B + Send,
) -> (A, B) {
    if items < WORTH_A_THREAD {
        return (here(), elsewhere());
    }
    // Whoever takes the closure runs it, so it is not lost with a thread that fails to start.
    let task = Mutex::new(Some(elsewhere));
    let run = || {
        let task = task.lock().take();
        task.map(|task| task())
    };
    thread::scope(|scope| {
        let helper = thread::Builder::new().name("annals-build".into()).spawn_scoped(scope, run);
        let first = here();
        let second = helper.ok().and_then(|it| it.join().unwrap_or_else(|why| resume_unwind(why)));
        match second.or_else(run) {
            Some(second) => (first, second),
            None => unreachable!("the task is taken once, by the helper or by us"),
        }
    })
}
