//! The engine's objects, as Python holds them: they can be closed while names still refer to them,
//! and a forked process leaves its parent's alone.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Weak};

use parking_lot::Mutex;

use crate::failure::{Failure, Outcome};

pub struct Held<T> {
    what: &'static str,
    process: u32,
    slot: Mutex<Option<T>>,
    /// Its user ended it, and not the closing of its store.
    is_finished: AtomicBool,
}

impl<T> Held<T> {
    pub fn new(what: &'static str, value: T) -> Held<T> {
        let (process, slot) = (std::process::id(), Mutex::new(Some(value)));
        Held { what, process, slot, is_finished: AtomicBool::new(false) }
    }

    fn is_inherited(&self) -> bool {
        self.process != std::process::id()
    }

    fn slot(&self) -> Outcome<&Mutex<Option<T>>> {
        if self.is_inherited() { Err(Failure::Forked(self.what)) } else { Ok(&self.slot) }
    }

    pub fn with<R>(&self, work: impl FnOnce(&mut T) -> Outcome<R>) -> Outcome<R> {
        work(self.slot()?.lock().as_mut().ok_or(Failure::Closed(self.what))?)
    }

    pub fn take(&self) -> Outcome<T> {
        self.slot()?.lock().take().ok_or(Failure::Closed(self.what))
    }

    pub fn finish<R>(&self, work: impl FnOnce(T) -> Outcome<R>) -> Outcome<R> {
        let value = self.take()?;
        self.is_finished.store(true, Relaxed);
        work(value)
    }

    /// Drops the value, unless it is gone already or is another process's.
    pub fn end(&self) -> Outcome<()> {
        self.finish(|_| Ok(())).or(Ok(()))
    }

    pub fn is_finished(&self) -> bool {
        self.is_finished.load(Relaxed)
    }
}

impl<T: Clone> Held<T> {
    /// A handle to work with, so that other threads need not wait for the work.
    pub fn get(&self) -> Outcome<T> {
        self.with(|it| Ok(it.clone()))
    }
}

impl<T> Drop for Held<T> {
    fn drop(&mut self) {
        // Dropping would wait for threads that a fork does not copy, and give up the parent's locks.
        if self.is_inherited() {
            std::mem::forget(self.slot.get_mut().take());
        }
    }
}

trait Close: Send + Sync {
    fn close(&self);
}

impl<T: Send> Close for Held<T> {
    fn close(&self) {
        drop(self.take());
    }
}

/// The snapshots, transactions and iterators of one store. Each would keep it open and locked.
#[derive(Default)]
pub struct Dependents(Mutex<Vec<Weak<dyn Close>>>);

impl Dependents {
    pub fn add<T: Send + 'static>(&self, what: &'static str, value: T) -> Arc<Held<T>> {
        let (held, mut all) = (Arc::new(Held::new(what, value)), self.0.lock());
        if all.len() == all.capacity() {
            all.retain(|it| it.strong_count() > 0);
        }
        all.push(Arc::downgrade(&held) as Weak<dyn Close>);
        held
    }

    pub fn close(&self) {
        let all = std::mem::take(&mut *self.0.lock());
        all.iter().filter_map(Weak::upgrade).for_each(|it| it.close());
    }
}
