//! What long work needs from the machine: files, threads, and a way to be stopped.

pub(crate) mod disk;
pub(crate) mod parallel;
pub(crate) mod stop;
