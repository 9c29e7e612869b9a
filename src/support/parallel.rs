//! The pool of threads that a store's builds and queries share.
//!
//! Work always runs on the thread that asks for it, and borrows helpers only while the pool has some
//! to spare. So nothing ever waits for a thread, and nested work cannot deadlock. A thread is started
//! for each task. That is cheap enough, as tasks take milliseconds or more. It lets them borrow their
//! caller's data, and leaves an idle store without threads.

use std::cell::RefCell;
use std::panic::resume_unwind;
use std::sync::Arc;
use std::sync::atomic::{AtomicIsize, AtomicUsize, Ordering::Relaxed};
use std::thread;

use parking_lot::Mutex;

use crate::model::cancellation;

/// Work on fewer items than this is not worth a thread.
pub(crate) const WORTH_A_THREAD: usize = 1 << 15;

#[derive(Clone)]
pub(crate) struct Pool {
    size: usize,
    /// How many more threads may run. A thread that waits for another lends its place, so this is below
    /// zero if it has woken while the borrower still runs.
    spare: Arc<AtomicIsize>,
}

/// The right to one of a pool's threads.
struct Loan<'a>(&'a Pool);

impl Drop for Loan<'_> {
    fn drop(&mut self) {
        self.0.spare.fetch_add(1, Relaxed);
    }
}

thread_local! {
    /// The pool that [`join`] borrows from, so that the indexes need not pass one around.
    static CURRENT: RefCell<Option<Pool>> = const { RefCell::new(None) };
}

/// Puts back the pool that a thread had before, also after a panic.
struct Restore(Option<Pool>);

impl Drop for Restore {
    fn drop(&mut self) {
        CURRENT.set(self.0.take());
    }
}

impl Pool {
    /// `size` counts the thread that asks for the work.
    pub fn new(size: usize) -> Pool {
        let helpers = size.clamp(1, 1 << 20) as isize - 1;
        Pool { size: size.max(1), spare: Arc::new(AtomicIsize::new(helpers)) }
    }

    pub fn size(&self) -> usize {
        self.size
    }

    fn borrow(&self) -> Option<Loan<'_>> {
        let taken =
            self.spare.fetch_update(Relaxed, Relaxed, |spare| (spare > 0).then(|| spare - 1));
        taken.ok().map(|_| Loan(self))
    }

    /// Lends this thread's place to the pool for as long as `wait` blocks.
    fn while_waiting<T>(&self, wait: impl FnOnce() -> T) -> T {
        self.spare.fetch_add(1, Relaxed);
        let outcome = wait();
        self.spare.fetch_sub(1, Relaxed);
        outcome
    }

    /// Runs `work` here, and lets any [`join`] in it use this pool.
    pub fn install<T>(&self, work: impl FnOnce() -> T) -> T {
        let _restore = Restore(CURRENT.replace(Some(self.clone())));
        work()
    }

    /// Runs `work` here, and at the same time on up to `helpers` more threads.
    fn side_by_side<T: Send>(&self, helpers: usize, work: impl Fn() -> T + Sync) -> Vec<T> {
        let (own, mut all) = self.with_helpers(helpers, &work, &work);
        all.push(own);
        all
    }

    /// Up to `lanes` threads take turns at getting the `next` item from a source, and each finishes its
    /// own. Once anything fails, the source is not asked again.
    pub fn take_turns<S: Send, I, E: Send>(
        &self,
        lanes: usize,
        source: S,
        next: impl Fn(&mut S) -> Result<Option<I>, E> + Sync,
        finish: impl Fn(I) -> Result<(), E> + Sync,
    ) -> Result<(), E> {
        let source = Mutex::new(Some(source));
        // If the lanes take all threads, those that wait lend their places to the one whose turn it is.
        // They lend through a separate pool, so that nothing else can take them beyond that turn.
        let waiting = Pool::new(1);
        let helpers = if lanes < self.size { self } else { &waiting };
        let work = || loop {
            let mut turn =
                source.try_lock().unwrap_or_else(|| waiting.while_waiting(|| source.lock()));
            // The source is put back only on success, so an error or a panic ends all lanes.
            let Some(mut own) = turn.take() else { return Ok(()) };
            let item = helpers.install(|| next(&mut own))?;
            *turn = Some(own);
            drop(turn);
            let Some(item) = item else { return Ok(()) };
            finish(item).inspect_err(|_| *source.lock() = None)?;
        };
        self.side_by_side(lanes - 1, work).into_iter().collect()
    }

    /// What `work` makes of each item, in order.
    pub fn map<I: Sync, T: Send>(&self, items: &[I], work: impl Fn(&I) -> T + Sync) -> Vec<T> {
        let next = AtomicUsize::new(0);
        let share = || {
            let claims = std::iter::repeat_with(|| next.fetch_add(1, Relaxed));
            claims.map_while(|at| Some((at, work(items.get(at)?)))).collect::<Vec<_>>()
        };
        let shares = self.side_by_side(items.len().saturating_sub(1), share);
        let mut all: Vec<(usize, T)> = shares.into_iter().flatten().collect();
        all.sort_unstable_by_key(|&(at, _)| at);
        all.into_iter().map(|(_, made)| made).collect()
    }

    /// Runs `here`, and `elsewhere` on each of up to `most` helpers. They get this thread's cancellation.
    fn with_helpers<A, B: Send>(
        &self,
        most: usize,
        here: impl FnOnce() -> A,
        elsewhere: impl Fn() -> B + Sync,
    ) -> (A, Vec<B>) {
        let current = cancellation::current();
        let help =
            |loan: Loan| cancellation::under(current.as_ref(), || loan.0.install(&elsewhere));
        thread::scope(|scope| {
            let start = |loan| {
                let builder = thread::Builder::new().name("annals-pool".into());
                builder.spawn_scoped(scope, || help(loan)).ok()
            };
            let helpers: Vec<_> = (0..most).map_while(|_| self.borrow().and_then(start)).collect();
            let own = self.install(here);
            if helpers.is_empty() {
                return (own, Vec::new());
            }
            let ended =
                self.while_waiting(|| Vec::from_iter(helpers.into_iter().map(|it| it.join())));
            (own, ended.into_iter().map(|it| it.unwrap_or_else(|why| resume_unwind(why))).collect())
        })
    }
}

/// Runs both closures: at the same time if the work has enough `items` and the current pool has a
/// thread to spare, and otherwise one after the other.
pub(crate) fn join<A, B: Send>(
    items: usize,
    here: impl FnOnce() -> A,
    elsewhere: impl FnOnce() -> B + Send,
) -> (A, B) {
    let Some(pool) = CURRENT.with_borrow(Clone::clone).filter(|_| items >= WORTH_A_THREAD) else {
        return (here(), elsewhere());
    };
    // Whoever takes the closure runs it, so it is not lost if there is no helper.
    let task = Mutex::new(Some(elsewhere));
    let run = || {
        let task = task.lock().take();
        task.map(|task| task())
    };
    let (first, mut second) = pool.with_helpers(1, here, run);
    match second.pop().flatten().or_else(run) {
        Some(second) => (first, second),
        None => unreachable!("the task is taken once, by the helper or by us"),
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;

    #[test]
    fn nested_work_uses_no_more_threads_than_the_pool_has() {
        for size in 1..4 {
            let (pool, id) = (Pool::new(size), || thread::current().id());
            let barrier = std::sync::Barrier::new(size);
            let threads = pool.side_by_side(10, || {
                barrier.wait();
                let pair = join(usize::MAX, id, id);
                barrier.wait();
                [pair.0, pair.1]
            });
            assert_eq!(threads.concat().into_iter().collect::<HashSet<_>>().len(), size);
            assert_eq!(pool.map(&[1, 2, 3, 4, 5], |it| it * 2), [2, 4, 6, 8, 10]);
            assert_eq!(pool.spare.load(Relaxed), size as isize - 1);
        }
    }

    #[test]
    fn a_source_that_has_failed_is_not_asked_by_the_lanes_that_waited() {
        let asked = AtomicUsize::new(0);
        let fail = |(): &mut ()| {
            // Meanwhile the other lanes come to wait for their turns.
            thread::sleep(std::time::Duration::from_millis(30));
            Err::<Option<()>, _>(asked.fetch_add(1, Relaxed))
        };
        assert_eq!(Pool::new(3).take_turns(3, (), fail, |()| Ok(())), Err(0));
        assert_eq!(asked.into_inner(), 1);
    }

    #[test]
    fn a_source_that_has_panicked_is_not_asked_again() {
        let asked = AtomicUsize::new(0);
        let fail = |(): &mut ()| -> Result<Option<()>, ()> {
            asked.fetch_add(1, Relaxed);
            panic!("as planned");
        };
        let run = || Pool::new(3).take_turns(3, (), fail, |()| Ok(()));
        assert!(std::panic::catch_unwind(run).is_err());
        assert_eq!(asked.into_inner(), 1);
    }

    #[test]
    fn a_thread_that_waits_for_its_helper_lends_its_place() {
        let id = || thread::current().id();
        let has_a_helper = || Some(join(usize::MAX, id, id)).is_some_and(|pair| pair.0 != pair.1);
        let deadline = std::time::Instant::now() + std::time::Duration::from_secs(60);
        let try_often = || {
            while !has_a_helper() {
                assert!(std::time::Instant::now() < deadline);
            }
        };
        let pool = Pool::new(2);
        pool.install(|| join(usize::MAX, || (), try_often));
        assert_eq!(pool.spare.load(Relaxed), 1);
    }
}
