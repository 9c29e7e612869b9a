//! A channel from the reading thread to the writing one, bounded in bytes.
//!
//! The receiver takes many messages at once, so small records cost no wake-up each. What it has taken
//! counts against the bound until it comes back, so only one huge record is ever in flight.

use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use parking_lot::{Condvar, Mutex};

use crate::Error;
use crate::import::core::record::Fault;
use crate::import::core::report::Skip;

const CAPACITY: usize = 16 << 20;
/// The receiver takes no more at once, so that the sender can keep the pipe full meanwhile.
const MOUTHFUL: usize = 1 << 20;
const PATIENCE: Duration = Duration::from_secs(1);

pub(crate) enum Message<T> {
    Item(T),
    /// A record that cannot be imported, in a source that can be read on.
    Bad(Fault),
    Skipped(Skip),
    Warning(String),
}

/// Why a reader ended before its source did.
pub(crate) enum Stop {
    Source(Fault),
    Store(Error),
    /// The writer has failed, and reports its own error.
    Abandoned,
}

impl From<Fault> for Stop {
    fn from(fault: Fault) -> Stop {
        Stop::Source(fault)
    }
}

impl From<Error> for Stop {
    fn from(error: Error) -> Stop {
        Stop::Store(error)
    }
}

struct Queue<T> {
    /// Each with its bytes.
    waiting: VecDeque<(Message<T>, usize)>,
    waiting_bytes: usize,
    taken_bytes: usize,
    closed: bool,
}

/// One end of the pipe. Dropping it closes both.
struct End<T>(Arc<(Mutex<Queue<T>>, Condvar)>);

impl<T> Drop for End<T> {
    fn drop(&mut self) {
        let (queue, changed) = &*self.0;
        queue.lock().closed = true;
        changed.notify_all();
    }
}

pub(crate) struct Sender<T>(End<T>);
struct Receiver<T>(End<T>);

/// A source that is being read on a thread of its own.
pub(crate) struct Reading<T> {
    receiver: Receiver<T>,
    thread: JoinHandle<Result<(), Stop>>,
}

impl<T: Send + 'static> Reading<T> {
    pub fn start(
        name: &str,
        read: impl FnOnce(&Sender<T>) -> Result<(), Stop> + Send + 'static,
    ) -> Result<Reading<T>, Error> {
        let (sender, receiver) = pipe();
        // Not scoped: a failure to write must not wait for a reader that is blocked on its source.
        let thread =
            thread::Builder::new().name("annals-import".into()).spawn(move || read(&sender));
        Ok(Reading { receiver, thread: thread.map_err(Error::io(name.as_ref()))? })
    }

    /// The next messages: none if the source has been silent for a while, and `None` after the last.
    pub fn take(&self) -> Option<Vec<Message<T>>> {
        self.receiver.take(PATIENCE)
    }

    pub fn finish(self, name: &str) -> Result<(), Error> {
        match self.thread.join() {
            Ok(Ok(()) | Err(Stop::Abandoned)) => Ok(()),
            Ok(Err(Stop::Source(fault))) => Err(fault.in_source(name)),
            Ok(Err(Stop::Store(error))) => Err(error),
            Err(_) => Err(Fault::new("its reader panicked; is it damaged?").in_source(name)),
        }
    }
}

fn pipe<T>() -> (Sender<T>, Receiver<T>) {
    let queue = Queue { waiting: VecDeque::new(), waiting_bytes: 0, taken_bytes: 0, closed: false };
    let shared = Arc::new((Mutex::new(queue), Condvar::new()));
    (Sender(End(shared.clone())), Receiver(End(shared)))
}

impl<T> Sender<T> {
    /// Sends an item that holds `weight` bytes, then waits until there is room for more.
    pub fn item(&self, item: T, weight: usize) -> Result<(), Stop> {
        self.send(Message::Item(item), weight)
    }

    pub fn bad(&self, fault: Fault) -> Result<(), Stop> {
        self.send(Message::Bad(fault), 1024)
    }

    pub fn skip(&self, why: Skip) -> Result<(), Stop> {
        self.send(Message::Skipped(why), 0)
    }

    pub fn warn(&self, warning: impl Into<String>) -> Result<(), Stop> {
        self.send(Message::Warning(warning.into()), 0)
    }

    /// Lets a reader that goes a long way without sending notice that the writer has failed.
    pub fn check_wanted(&self) -> Result<(), Stop> {
        if self.0.0.0.lock().closed { Err(Stop::Abandoned) } else { Ok(()) }
    }

    fn send(&self, message: Message<T>, weight: usize) -> Result<(), Stop> {
        let (queue, changed) = &*self.0.0;
        let mut queue = queue.lock();
        let bytes = weight + size_of::<Message<T>>();
        queue.waiting.push_back((message, bytes));
        queue.waiting_bytes += bytes;
        changed.notify_all();
        while !queue.closed && queue.waiting_bytes + queue.taken_bytes > CAPACITY {
            changed.wait(&mut queue);
        }
        if queue.closed { Err(Stop::Abandoned) } else { Ok(()) }
    }
}

impl<T> Receiver<T> {
    fn take(&self, patience: Duration) -> Option<Vec<Message<T>>> {
        let (queue, changed) = &*self.0.0;
        let mut queue = queue.lock();
        queue.taken_bytes = 0;
        changed.notify_all();
        changed.wait_while_for(&mut queue, |q| q.waiting.is_empty() && !q.closed, patience);
        let mut messages = Vec::new();
        while queue.taken_bytes < MOUTHFUL
            && let Some((message, bytes)) = queue.waiting.pop_front()
        {
            messages.push(message);
            queue.taken_bytes += bytes;
        }
        queue.waiting_bytes -= queue.taken_bytes;
        (!messages.is_empty() || !queue.closed).then_some(messages)
    }
}

/// How much of its source the reading thread has been through.
#[derive(Clone, Default)]
pub(crate) struct Meter {
    done: Arc<AtomicU64>,
    /// Zero while unknown.
    total: Arc<AtomicU64>,
}

impl Meter {
    pub fn advance(&self, amount: u64) {
        self.done.fetch_add(amount, Relaxed);
    }

    pub fn set_total(&self, total: u64) {
        self.total.store(total, Relaxed);
    }

    pub fn done(&self) -> u64 {
        self.done.load(Relaxed)
    }

    pub fn total(&self) -> Option<u64> {
        Some(self.total.load(Relaxed)).filter(|&total| total > 0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_sender_never_runs_far_ahead() {
        let (sender, receiver) = pipe();
        std::thread::spawn(move || (0..100).try_for_each(|n| sender.item(n, CAPACITY / 4)).is_ok());
        let mut received = 0;
        while let Some(messages) = receiver.take(Duration::from_secs(1)) {
            assert!(messages.len() <= 4);
            for message in messages {
                assert!(matches!(message, Message::Item(n) if n == received));
                received += 1;
            }
        }
        assert_eq!(received, 100);
    }

    #[test]
    fn a_waiting_sender_is_freed_when_the_receiver_goes() {
        let (sender, receiver) = pipe();
        let sending = std::thread::spawn(move || sender.item((), 2 * CAPACITY));
        drop(receiver);
        assert!(matches!(sending.join().unwrap(), Err(Stop::Abandoned)));
    }
}
