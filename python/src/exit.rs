//! Lets the interpreter exit while other threads are in Python code that we called.
//!
//! Before version 3.14, Python ends each such thread with `pthread_exit`. glibc does that by unwinding
//! the stack, which aborts the process at the first frame of Rust. So the thread is parked before
//! that, as later versions of Python do themselves. Other C libraries do not unwind.

use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

use pyo3::prelude::*;

static IS_EXITING: AtomicBool = AtomicBool::new(false);

#[pyfunction]
fn note_exit() {
    IS_EXITING.store(true, SeqCst);
}

pub fn listen(py: Python<'_>) -> PyResult<()> {
    py.import("atexit")?.call_method1("register", (wrap_pyfunction!(note_exit, py)?,)).map(drop)
}

/// Must come before this thread first runs Python code from Rust.
pub fn protect_this_thread() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    glibc::HANDLER.try_with(|_| ()).unwrap_or_default();
}

#[cfg(all(target_os = "linux", target_env = "gnu"))]
mod glibc {
    use std::ffi::{c_int, c_void};
    use std::ptr::null_mut;

    use super::{IS_EXITING, SeqCst};

    /// Room for `struct _pthread_cleanup_buffer`: three pointers and an `int`.
    type Buffer = [usize; 4];

    unsafe extern "C" {
        fn _pthread_cleanup_push(_: *mut Buffer, run: extern "C" fn(*mut c_void), _: *mut c_void);
        fn _pthread_cleanup_pop(_: *mut Buffer, should_run: c_int);
    }

    /// A handler whose buffer is not on the stack runs before any frame is unwound.
    pub struct Handler(*mut Buffer);

    thread_local! {
        pub static HANDLER: Handler = {
            let buffer = Box::into_raw(Box::default());
            // SAFETY: The buffer has the size that glibc expects, and lives until it is popped.
            unsafe { _pthread_cleanup_push(buffer, park_if_exiting, null_mut()) };
            Handler(buffer)
        };
    }

    impl Drop for Handler {
        fn drop(&mut self) {
            // SAFETY: This thread pushed the buffer, which came from a box. As the thread is ending,
            // no later handler is left above it.
            unsafe {
                _pthread_cleanup_pop(self.0, 0);
                drop(Box::from_raw(self.0));
            }
        }
    }

    extern "C" fn park_if_exiting(_: *mut c_void) {
        while IS_EXITING.load(SeqCst) {
            std::thread::sleep(std::time::Duration::from_secs(3600));
        }
    }
}
