//! Makes the items of a sequence on a second thread, a few ahead of their use.
//!
//! A thread that is started for each item overlaps poorly: it is slow to start, and each item then lasts
//! as long as the slower of its two halves.

use std::collections::VecDeque;

use parking_lot::{Condvar, Mutex, MutexGuard};

use super::parallel::join;

struct State<'a, T, Make> {
    ready: &'a mut VecDeque<T>,
    /// `None` while either thread is at it.
    make: Option<Make>,
    /// Whether both threads are still there.
    is_open: bool,
}

struct Line<'a, T, Make> {
    state: Mutex<State<'a, T, Make>>,
    changed: Condvar,
}

/// Frees the other thread, also after a panic.
struct Closing<'l, 'a, T, Make>(&'l Line<'a, T, Make>);

impl<T, Make> Drop for Closing<'_, '_, T, Make> {
    fn drop(&mut self) {
        self.0.state.lock().is_open = false;
        self.0.changed.notify_all();
    }
}

impl<'a, T, Make: FnMut() -> Option<T>> Line<'a, T, Make> {
    /// `None` at the end, or if the other thread has panicked over an item.
    fn make(state: &mut MutexGuard<State<'a, T, Make>>) -> Option<T> {
        let mut make = state.make.take()?;
        let item = MutexGuard::unlocked(state, &mut make);
        state.make = Some(make);
        item
    }

    fn fill(&self, most: usize) {
        let _closing = Closing(self);
        let mut state = self.state.lock();
        loop {
            let must_wait = |it: &mut State<_, _>| it.ready.len() >= most || it.make.is_none();
            self.changed.wait_while(&mut state, |it| it.is_open && must_wait(it));
            let Some(item) = state.is_open.then(|| Self::make(&mut state)).flatten() else {
                return;
            };
            state.ready.push_back(item);
            self.changed.notify_all();
        }
    }

    fn next(&self) -> Option<T> {
        let mut state = self.state.lock();
        let is_coming = |it: &mut State<_, _>| it.ready.is_empty() && it.make.is_none();
        self.changed.wait_while(&mut state, |it| it.is_open && is_coming(it));
        let item = state.ready.pop_front().or_else(|| Self::make(&mut state));
        self.changed.notify_all();
        item
    }
}

/// Gives `consume` the items that are `ready`, and then those that `make` yields, which must go on
/// yielding `None` once it has. If the `work` is worth a thread and the pool has one, that keeps up to
/// `most` items ready. Those that `consume` does not take stay there.
pub(crate) fn make_ahead<T: Send, R>(
    work: usize,
    (ready, most): (&mut VecDeque<T>, usize),
    make: impl FnMut() -> Option<T> + Send,
    consume: impl FnOnce(&mut dyn Iterator<Item = T>) -> R,
) -> R {
    let state = Mutex::new(State { ready, make: Some(make), is_open: true });
    let line = Line { state, changed: Condvar::new() };
    let consume = || {
        let _closing = Closing(&line);
        consume(&mut std::iter::from_fn(|| line.next()))
    };
    join(work, consume, || line.fill(most)).0
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::support::parallel::Pool;

    #[test]
    fn items_come_in_order_and_none_is_lost_between_rounds() {
        let mut rng = fastrand::Rng::with_seed(140);
        for threads in [1, 2] {
            let (mut source, mut ready, mut taken) = (0..3000, VecDeque::new(), Vec::new());
            while taken.len() < 3000 {
                let (count, before) = (rng.usize(1..100), taken.len());
                let take = |items: &mut dyn Iterator<Item = _>| taken.extend(items.take(count));
                Pool::new(threads)
                    .install(|| make_ahead(usize::MAX, (&mut ready, 3), || source.next(), take));
                assert_eq!(taken.len(), 3000.min(before + count));
                assert!(ready.len() <= 3);
            }
            assert_eq!(taken, Vec::from_iter(0..3000));
        }
    }

    #[test]
    fn a_panic_on_either_side_reaches_the_caller() {
        for [last_made, last_taken] in [[50, 99], [99, 50]] {
            let run = || {
                let mut source = (0..).inspect(|&it| assert!(it <= last_made));
                let take = |items: &mut dyn Iterator<Item = _>| {
                    items.for_each(|it| assert!(it <= last_taken));
                };
                make_ahead(usize::MAX, (&mut VecDeque::new(), 3), || source.next(), take);
            };
            assert!(std::panic::catch_unwind(|| Pool::new(2).install(run)).is_err());
        }
    }
}
