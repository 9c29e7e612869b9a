//! Admits one transaction at a time within a process. The log's lock keeps other processes out.

use std::sync::Arc;
use std::thread::{self, ThreadId};
use std::time::{Duration, Instant};

use parking_lot::{Condvar, Mutex};

use crate::{Error, Result};

/// A thread that waits for a transaction of its own would wait for ever, so that is an error. But
/// the transaction may be on its way to another thread, which shows only when that thread first
/// uses it. It gets this long to arrive.
const SELF_WAIT: Duration = Duration::from_secs(30);

pub(super) struct TransactionLock {
    /// The thread that last used the open transaction, if one is open.
    holder: Mutex<Option<ThreadId>>,
    released: Condvar,
    self_wait: Duration,
}

/// Unlike a mutex's guard, it can move to another thread.
pub(super) struct TransactionGuard(Arc<TransactionLock>);

impl Default for TransactionLock {
    fn default() -> TransactionLock {
        TransactionLock { holder: Mutex::default(), released: Condvar::new(), self_wait: SELF_WAIT }
    }
}

impl TransactionLock {
    /// `None` if another transaction is still open at the deadline.
    pub fn take_before(self: &Arc<Self>, deadline: Instant) -> Option<TransactionGuard> {
        let mut holder = self.holder.lock();
        self.released.wait_while_until(&mut holder, |holder| holder.is_some(), deadline);
        if holder.is_some() {
            return None;
        }
        *holder = Some(thread::current().id());
        Some(TransactionGuard(Arc::clone(self)))
    }

    /// Waits for as long as another thread has the open transaction.
    pub fn take(self: &Arc<Self>) -> Result<TransactionGuard> {
        let this_thread = thread::current().id();
        let mut holder = self.holder.lock();
        while holder.is_some() {
            let has_timed_out = self.released.wait_for(&mut holder, self.self_wait).timed_out();
            if has_timed_out && *holder == Some(this_thread) {
                let reason = "this thread has begun a transaction that is still open, and no other \
                              thread has used it; commit or drop it first";
                return Err(Error::Busy { reason: reason.to_owned() });
            }
        }
        *holder = Some(this_thread);
        Ok(TransactionGuard(Arc::clone(self)))
    }
}

impl TransactionGuard {
    /// Records that the transaction is with this thread now.
    pub fn note_use(&self) {
        *self.0.holder.lock() = Some(thread::current().id());
    }
}

impl Drop for TransactionGuard {
    fn drop(&mut self) {
        *self.0.holder.lock() = None;
        self.0.released.notify_all();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_thread_waits_for_a_guard_that_it_handed_on_and_not_for_its_own() {
        let self_wait = Duration::from_millis(10);
        let lock = Arc::new(TransactionLock { self_wait, ..TransactionLock::default() });
        let guard = lock.take().unwrap();
        assert!(matches!(lock.take(), Err(Error::Busy { .. })));

        let (used, is_used) = std::sync::mpsc::channel();
        thread::spawn(move || {
            guard.note_use();
            used.send(()).unwrap();
            thread::sleep(self_wait * 10);
        });
        is_used.recv().unwrap();
        assert!(lock.take().is_ok());
    }
}
