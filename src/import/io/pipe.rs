//! The thread that reads a source, and the messages that it sends to the writing thread.

use std::thread::{self, JoinHandle};
use std::time::Duration;

use crate::Error;
use crate::import::core::fault::Fault;
use crate::import::core::report::Skip;
use crate::support::queue::{self, Closed};

/// How far the reader may run ahead of the writer.
const QUEUE_BYTES: usize = 16 << 20;
/// The writer takes no more at once, so that the reader can keep the queue full meanwhile.
const TAKEN_BYTES: usize = 1 << 20;
/// What a fault's message is assumed to weigh.
const FAULT_BYTES: usize = 1 << 10;
/// After this long without a message, the writer commits and checks for a cancellation.
const IDLE_TIMEOUT: Duration = Duration::from_secs(1);

pub(crate) enum Message<T> {
    Item(T),
    /// A record that cannot be imported, after which the source can still be read.
    Bad(Fault),
    Skipped(Skip),
    Warning(String),
}

/// Why a reader ended before its source did.
pub(crate) enum ReadError {
    Source(Fault),
    Store(Error),
    /// The writer has failed, and reports its own error.
    Abandoned,
}

impl From<Fault> for ReadError {
    fn from(fault: Fault) -> ReadError {
        ReadError::Source(fault)
    }
}

impl From<Error> for ReadError {
    fn from(error: Error) -> ReadError {
        ReadError::Store(error)
    }
}

impl From<Closed> for ReadError {
    fn from(_: Closed) -> ReadError {
        ReadError::Abandoned
    }
}

/// The reader's end of the pipe. Each method waits until the queue has room for more.
pub(crate) struct Sender<T>(queue::Sender<Message<T>>);

impl<T> Sender<T> {
    /// Sends an item that holds `bytes` of memory.
    pub fn item(&self, item: T, bytes: usize) -> Result<(), ReadError> {
        self.send(Message::Item(item), bytes)
    }

    pub fn bad(&self, fault: Fault) -> Result<(), ReadError> {
        self.send(Message::Bad(fault), FAULT_BYTES)
    }

    pub fn skip(&self, why: Skip) -> Result<(), ReadError> {
        self.send(Message::Skipped(why), 0)
    }

    pub fn warn(&self, warning: impl Into<String>) -> Result<(), ReadError> {
        self.send(Message::Warning(warning.into()), 0)
    }

    /// Lets a reader that goes a long way without sending notice that the writer has failed.
    pub fn check_abandoned(&self) -> Result<(), ReadError> {
        Ok(self.0.wait_for_room()?)
    }

    fn send(&self, message: Message<T>, bytes: usize) -> Result<(), ReadError> {
        Ok(self.0.send(message, bytes + size_of::<Message<T>>())?)
    }
}

/// A source that is being read on a thread of its own. Dropping this abandons the reader.
pub(crate) struct ReaderThread<T> {
    receiver: queue::Receiver<Message<T>>,
    thread: JoinHandle<Result<(), ReadError>>,
}

impl<T: Send + 'static> ReaderThread<T> {
    pub fn start(
        name: &str,
        read: impl FnOnce(&Sender<T>) -> Result<(), ReadError> + Send + 'static,
    ) -> Result<ReaderThread<T>, Error> {
        let (sender, receiver) = queue::bounded(QUEUE_BYTES);
        // Not a scoped thread: a writer that fails must not wait for a reader that is blocked on
        // standard input.
        let builder = thread::Builder::new().name("annals-import".into());
        let thread = builder.spawn(move || read(&Sender(sender)));
        Ok(ReaderThread { receiver, thread: thread.map_err(Error::io(name.as_ref()))? })
    }

    /// The next messages: none if the source has been silent for a while, and `None` after the last.
    pub fn take(&self) -> Option<Vec<Message<T>>> {
        self.receiver.take(TAKEN_BYTES, Some(IDLE_TIMEOUT))
    }

    /// Says how the reader ended. Call it after the last message.
    pub fn finish(self, name: &str) -> Result<(), Error> {
        match self.thread.join() {
            Ok(Ok(()) | Err(ReadError::Abandoned)) => Ok(()),
            Ok(Err(ReadError::Source(fault))) => Err(fault.in_source(name)),
            Ok(Err(ReadError::Store(error))) => Err(error),
            Err(_) => Err(Fault::new("its reader panicked; is it damaged?").in_source(name)),
        }
    }
}
