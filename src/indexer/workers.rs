//! Two background threads: one seals the backlog, the other mends and merges, so that a long merge
//! does not hold up the writer. Both borrow more from the pool. A failure is kept for callers to see,
//! and the work is tried again.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::thread::{self, JoinHandle};
use std::time::Duration;

use crossbeam_channel::{Receiver, RecvTimeoutError, Sender, bounded};
use parking_lot::Mutex;

use super::{Backlog, Effort, Indexer};
use crate::{Error, Result};

/// After a pause this long, even a small backlog is indexed, and failed work is tried again.
const IDLE: Duration = Duration::from_secs(1);

#[derive(Clone, Copy)]
enum Task {
    Seal,
    Merge,
}

/// The last failure of each task.
type Failures = Mutex<[Option<String>; 2]>;

pub(crate) struct Workers {
    indexer: Arc<Indexer>,
    failures: Arc<Failures>,
    /// Wakes the sealer. Dropping it ends that thread.
    committed: Option<Sender<()>>,
    /// Wakes the merger. That thread ends once this and the sealer are gone.
    sealed: Option<Sender<()>>,
    threads: Vec<JoinHandle<()>>,
}

fn wake(worker: Option<&Sender<()>>) {
    if let Some(worker) = worker {
        // A full channel means that the worker will wake anyway.
        let _ = worker.try_send(());
    }
}

/// Runs a task, notes how it ended, and returns whether it succeeded.
fn attempt(indexer: &Indexer, failures: &Failures, task: Task) -> bool {
    let outcome = catch_unwind(AssertUnwindSafe(|| match task {
        Task::Seal => indexer.seal(),
        Task::Merge => indexer.merge(Effort::Due),
    }));
    let failure = match outcome {
        Ok(Ok(())) => None,
        Ok(Err(error)) => Some(error.to_string()),
        Err(panic) => Some(format!("a worker panicked: {}", panic_message(&*panic))),
    };
    if let Some(reason) = &failure
        && !indexer.is_stopped()
    {
        tracing::error!(reason, "indexing failed, and will be tried again");
    }
    let succeeded = failure.is_none();
    failures.lock()[task as usize] = failure;
    succeeded
}

fn panic_message(panic: &dyn Any) -> &str {
    match panic.downcast_ref::<String>() {
        Some(formatted) => formatted,
        None => panic.downcast_ref::<&str>().unwrap_or(&"no message"),
    }
}

fn run_sealer(
    indexer: &Indexer,
    failures: &Failures,
    committed: &Receiver<()>,
    sealed: &Sender<()>,
) {
    let mut is_failing = false;
    loop {
        let is_idle = match committed.recv_timeout(IDLE) {
            Ok(()) => false,
            Err(RecvTimeoutError::Timeout) => true,
            Err(RecvTimeoutError::Disconnected) => return,
        };
        // If the backlog cannot be read, the seal will fail too, and report why.
        let is_due =
            || indexer.backlog().map_or(true, |backlog| indexer.seal_threshold.is_due(backlog));
        if !indexer.is_stopped() && (is_idle || (!is_failing && is_due())) {
            is_failing = !attempt(indexer, failures, Task::Seal);
            wake(Some(sealed));
        }
    }
}

fn run_merger(indexer: &Indexer, failures: &Failures, sealed: &Receiver<()>) {
    while sealed.recv().is_ok() && !indexer.is_stopped() {
        attempt(indexer, failures, Task::Merge);
    }
}

impl Workers {
    pub fn start(indexer: &Arc<Indexer>) -> Result<Workers> {
        let (committed, on_commit) = bounded(1);
        let (sealed, on_seal) = bounded(1);
        let mut workers = Workers {
            indexer: Arc::clone(indexer),
            failures: Arc::default(),
            committed: Some(committed),
            sealed: Some(sealed.clone()),
            threads: Vec::new(),
        };
        workers.spawn("annals-seal", move |indexer, failures| {
            run_sealer(indexer, failures, &on_commit, &sealed)
        })?;
        workers.spawn("annals-merge", move |indexer, failures| {
            run_merger(indexer, failures, &on_seal)
        })?;
        Ok(workers)
    }

    fn spawn(
        &mut self,
        name: &str,
        work: impl FnOnce(&Indexer, &Failures) + Send + 'static,
    ) -> Result<()> {
        let indexer = Arc::clone(&self.indexer);
        let failures = Arc::clone(&self.failures);
        let thread =
            thread::Builder::new().name(name.to_owned()).spawn(move || work(&indexer, &failures));
        self.threads.push(thread.map_err(|error| Error::Indexing {
            reason: format!("no thread could be started: {error}"),
        })?);
        Ok(())
    }

    pub fn notify_commit(&self) {
        wake(self.committed.as_ref());
    }

    pub fn must_wait(&self, backlog: Backlog) -> bool {
        self.indexer.seal_threshold.is_full(backlog)
    }

    /// Returns once the backlog is no longer full. It waits for a running seal, and seals on this
    /// thread if that was not enough.
    pub fn drain_backlog(&self) -> Result<()> {
        if self.indexer.seal_threshold.is_full(self.indexer.backlog()?)
            && !attempt(&self.indexer, &self.failures, Task::Seal)
        {
            return self.failure().map_or(Ok(()), Err);
        }
        wake(self.sealed.as_ref());
        Ok(())
    }

    pub fn failure(&self) -> Option<Error> {
        let reason = self.failures.lock().iter().flatten().next()?.clone();
        Some(Error::Indexing { reason })
    }

    pub fn forget_failure(&self) {
        *self.failures.lock() = [None, None];
    }
}

impl Drop for Workers {
    fn drop(&mut self) {
        self.indexer.stop();
        self.committed = None;
        self.sealed = None;
        for thread in self.threads.drain(..) {
            // A panic was caught and reported where it happened.
            let _ = thread.join();
        }
    }
}
