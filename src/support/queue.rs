//! The queue between a thread that produces items and one that consumes them, bounded by weight.
//!
//! The receiver can take many items at once, so small ones cost no wake-up each. What it has taken
//! counts against the bound until it comes back for more, so only one huge item is ever in flight.
//! Dropping either end, also in a panic, closes the queue and wakes the other.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use parking_lot::{Condvar, Mutex, MutexGuard};

use super::parallel::join;

struct Shared<T> {
    state: Mutex<State<T>>,
    changed: Condvar,
    capacity: usize,
}

struct State<T> {
    /// Each item with its weight.
    waiting: VecDeque<(T, usize)>,
    waiting_weight: usize,
    /// The weight of the items that the receiver took last.
    taken_weight: usize,
    is_closed: bool,
}

/// The receiver has gone, so further items are not wanted.
#[derive(Debug)]
pub(crate) struct Closed;

pub(crate) struct Sender<T>(Arc<Shared<T>>);

pub(crate) struct Receiver<T>(Arc<Shared<T>>);

/// A queue whose sender waits while the items in flight weigh `capacity` or more.
pub(crate) fn bounded<T>(capacity: usize) -> (Sender<T>, Receiver<T>) {
    let state =
        State { waiting: VecDeque::new(), waiting_weight: 0, taken_weight: 0, is_closed: false };
    let shared = Arc::new(Shared { state: Mutex::new(state), changed: Condvar::new(), capacity });
    (Sender(Arc::clone(&shared)), Receiver(shared))
}

impl<T> Shared<T> {
    fn close(&self) {
        self.state.lock().is_closed = true;
        self.changed.notify_all();
    }

    fn wait_for_room(&self, mut state: MutexGuard<State<T>>) -> Result<(), Closed> {
        while !state.is_closed && state.waiting_weight + state.taken_weight >= self.capacity {
            self.changed.wait(&mut state);
        }
        if state.is_closed { Err(Closed) } else { Ok(()) }
    }
}

impl<T> State<T> {
    fn push(&mut self, item: T, weight: usize) {
        self.waiting.push_back((item, weight));
        self.waiting_weight += weight;
    }
}

impl<T> Sender<T> {
    /// Adds an item, and then waits until there is room for another. Waiting first would hold an item
    /// that the bound does not count.
    pub fn send(&self, item: T, weight: usize) -> Result<(), Closed> {
        let mut state = self.0.state.lock();
        state.push(item, weight);
        self.0.changed.notify_all();
        self.0.wait_for_room(state)
    }

    /// Also lets a producer that goes a long way without sending notice that the receiver has gone.
    pub fn wait_for_room(&self) -> Result<(), Closed> {
        self.0.wait_for_room(self.0.state.lock())
    }
}

impl<T> Receiver<T> {
    /// Waits for an item, and takes those that are there until they weigh `weight` or more. Returns no
    /// items after the `timeout`, and `None` once the sender has gone and all its items are taken.
    pub fn take(&self, weight: usize, timeout: Option<Duration>) -> Option<Vec<T>> {
        let Shared { state, changed, .. } = &*self.0;
        let mut state = state.lock();
        state.taken_weight = 0;
        changed.notify_all();
        let must_wait = |state: &mut State<T>| state.waiting.is_empty() && !state.is_closed;
        match timeout {
            Some(timeout) => _ = changed.wait_while_for(&mut state, must_wait, timeout),
            None => changed.wait_while(&mut state, must_wait),
        }
        let mut items = Vec::new();
        while state.taken_weight < weight
            && let Some((item, item_weight)) = state.waiting.pop_front()
        {
            items.push(item);
            state.waiting_weight -= item_weight;
            state.taken_weight += item_weight;
        }
        (!items.is_empty() || !state.is_closed).then_some(items)
    }
}

impl<T> Drop for Sender<T> {
    fn drop(&mut self) {
        self.0.close();
    }
}

impl<T> Drop for Receiver<T> {
    fn drop(&mut self) {
        self.0.close();
    }
}

/// Gives `consume` the items that are `ready`, and then those that `make` yields, which must go on
/// yielding `None` once it has. The items that `consume` does not take are left in `ready`.
///
/// If the `work` is worth a thread and the pool has one, that thread runs `make`, with up to `most`
/// items in flight. Otherwise this thread makes each item when it is needed. Starting a thread for each
/// item would overlap poorly: every item would last as long as the slower of its two halves.
pub(crate) fn make_ahead<T: Send, R>(
    work: usize,
    ready: &mut VecDeque<T>,
    most: usize,
    make: impl FnMut() -> Option<T> + Send,
    consume: impl FnOnce(&mut dyn Iterator<Item = T>) -> R,
) -> R {
    let (sender, receiver) = bounded(most);
    let queue = Arc::clone(&receiver.0);
    ready.drain(..).for_each(|item| queue.state.lock().push(item, 1));
    // The helper takes `make` out when it starts. It may start late, or never.
    let unclaimed = Mutex::new(Some(make));

    let run_helper = || {
        let sender = sender;
        let mut make = unclaimed.lock().take()?;
        sender.wait_for_room().ok()?;
        loop {
            sender.send(make()?, 1).ok()?;
        }
    };
    let run_consumer = || {
        let receiver = receiver;
        let next = || {
            if let Some(make) = unclaimed.lock().as_mut()
                && queue.state.lock().waiting.is_empty()
            {
                return make();
            }
            receiver.take(1, None)?.pop()
        };
        consume(&mut std::iter::from_fn(next))
    };
    let (outcome, _): (R, Option<()>) = join(work, run_consumer, run_helper);
    ready.extend(queue.state.lock().waiting.drain(..).map(|(item, _)| item));
    outcome
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::support::parallel::Pool;

    #[test]
    fn the_sender_never_runs_far_ahead() {
        let (sender, receiver) = bounded(100);
        std::thread::spawn(move || (0..100).try_for_each(|item| sender.send(item, 25)));
        let mut received = Vec::new();
        while let Some(items) = receiver.take(usize::MAX, None) {
            assert!(items.len() <= 4);
            received.extend(items);
        }
        assert_eq!(received, Vec::from_iter(0..100));
    }

    #[test]
    fn a_waiting_sender_is_freed_when_the_receiver_goes() {
        let (sender, receiver) = bounded(1);
        let sending = std::thread::spawn(move || sender.send((), 2));
        drop(receiver);
        assert!(sending.join().unwrap().is_err());
    }

    #[test]
    fn a_silent_sender_is_told_from_one_that_has_gone() {
        let (sender, receiver) = bounded::<()>(1);
        assert_eq!(receiver.take(1, Some(Duration::from_millis(1))), Some(Vec::new()));
        drop(sender);
        assert_eq!(receiver.take(1, None), None);
    }

    #[test]
    fn items_come_in_order_and_none_is_lost_between_rounds() {
        let mut rng = fastrand::Rng::with_seed(140);
        for threads in [1, 2] {
            let mut source = 0..3000;
            let mut ready = VecDeque::new();
            let mut taken = Vec::new();
            while taken.len() < 3000 {
                let count = rng.usize(1..100);
                let before = taken.len();
                let take = |items: &mut dyn Iterator<Item = _>| taken.extend(items.take(count));
                Pool::new(threads)
                    .install(|| make_ahead(usize::MAX, &mut ready, 3, || source.next(), take));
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
                make_ahead(usize::MAX, &mut VecDeque::new(), 3, || source.next(), take);
            };
            assert!(std::panic::catch_unwind(|| Pool::new(2).install(run)).is_err());
        }
    }
}
