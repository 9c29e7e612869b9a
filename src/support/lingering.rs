//! A cache of one value that expires within milliseconds.
//!
//! It is for a value that is costly to make and that blocks others while it exists, such as a lock.
//! So a background thread drops the value when it expires, even if the cache is not used again. Values
//! are cached, and that thread runs, only while they are offered often.

use std::sync::Arc;
use std::thread;
use std::time::{Duration, Instant};

use parking_lot::{Condvar, Mutex};

/// Caching starts once this many values are offered within one lifetime.
const OFTEN: u32 = 4;
/// The thread ends after this many lifetimes without a value.
const IDLE_LIFETIMES: u32 = 20;

pub(crate) struct Lingering<T> {
    shared: Arc<Shared<T>>,
    lifetime: Duration,
}

struct Shared<T> {
    state: Mutex<State<T>>,
    /// Wakes the thread when a value arrives, or the cache is dropped.
    changed: Condvar,
}

struct State<T> {
    /// It is dropped under the lock, so whoever clears it knows that it is gone.
    value: Option<T>,
    /// The end of the current lifetime.
    until: Instant,
    /// How many values were offered in it.
    offers: u32,
    has_thread: bool,
    is_closed: bool,
}

impl<T: Clone + Send + 'static> Lingering<T> {
    pub fn new(lifetime: Duration) -> Lingering<T> {
        let until = Instant::now();
        let state = State { value: None, until, offers: 0, has_thread: false, is_closed: false };
        let shared = Shared { state: Mutex::new(state), changed: Condvar::new() };
        Lingering { shared: Arc::new(shared), lifetime }
    }

    /// A value that was offered less than a lifetime ago.
    pub fn get(&self) -> Option<T> {
        let state = self.shared.state.lock();
        state.value.as_ref().filter(|_| Instant::now() < state.until).cloned()
    }

    /// Keeps a new value in place of the last, if they come often.
    pub fn offer(&self, value: T) {
        let mut state = self.shared.state.lock();
        let now = Instant::now();
        if state.until <= now {
            state.until = now + self.lifetime;
            state.offers = 0;
        }
        state.offers += 1;
        if !state.has_thread && state.offers >= OFTEN {
            let shared = Arc::clone(&self.shared);
            let idle = self.lifetime * IDLE_LIFETIMES;
            let builder = thread::Builder::new().name("annals-linger".into());
            state.has_thread = builder.spawn(move || drop_expired_values(&shared, idle)).is_ok();
        }
        if state.has_thread && state.value.replace(value).is_none() {
            self.shared.changed.notify_one();
        }
    }

    pub fn clear(&self) {
        self.shared.state.lock().value = None;
    }
}

fn drop_expired_values<T>(shared: &Shared<T>, idle: Duration) {
    let Shared { state, changed } = shared;
    let mut state = state.lock();
    while !state.is_closed {
        let until = state.until;
        if state.value.is_none() {
            if changed.wait_for(&mut state, idle).timed_out() && state.value.is_none() {
                break;
            }
        } else if Instant::now() < until {
            changed.wait_until(&mut state, until);
        } else {
            state.value = None;
        }
    }
    state.has_thread = false;
}

impl<T> Drop for Lingering<T> {
    fn drop(&mut self) {
        let mut state = self.shared.state.lock();
        state.value = None;
        state.is_closed = true;
        self.shared.changed.notify_one();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_value_that_comes_often_is_kept_and_it_goes_with_its_keeper() {
        let (lingering, value) = (Lingering::new(Duration::from_secs(3600)), Arc::new(()));
        for _ in 0..OFTEN {
            assert!(lingering.get().is_none());
            lingering.offer(Arc::clone(&value));
        }
        assert!(lingering.get().is_some_and(|it| Arc::ptr_eq(&it, &value)));
        lingering.clear();
        assert_eq!(Arc::strong_count(&value), 1);
        lingering.offer(Arc::clone(&value));
        assert_eq!(Arc::strong_count(&value), 2);
        drop(lingering);
        assert_eq!(Arc::strong_count(&value), 1);
    }

    #[test]
    fn a_value_and_then_the_thread_go_although_nobody_comes_back() {
        let lingering = Lingering::new(Duration::from_millis(2));
        for _ in 0..3 {
            let (sender, receiver) = std::sync::mpsc::channel::<()>();
            while lingering.get().is_none() {
                lingering.offer(sender.clone());
            }
            drop(sender);
            assert!(receiver.recv().is_err());
            while Arc::strong_count(&lingering.shared) > 1 {
                thread::yield_now();
            }
        }
    }
}
