//! Closes the store cleanly when the command is interrupted. A writer that is killed outright leaves a
//! log that must be recovered, which a user who may only read it cannot do.

use std::sync::{Mutex, MutexGuard, PoisonError};

use annals::Store;

/// The store that is open for writing. It is opened and closed under this lock, so a signal never
/// ends the process in the middle of either.
static WRITING: Mutex<Option<Store>> = Mutex::new(None);

fn writing() -> MutexGuard<'static, Option<Store>> {
    WRITING.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Opens a store that stays open until [`close`] or a signal.
pub fn open_guarded(open: impl FnOnce() -> annals::Result<Store>) -> annals::Result<Store> {
    let mut writing = writing();
    *writing = None;
    watch();
    open().inspect(|store| *writing = Some(store.clone()))
}

/// After a signal it never returns, so the errors that shutting down caused are not reported.
pub fn close() {
    *writing() = None;
}

#[cfg(unix)]
fn watch() {
    use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};

    static STARTED: std::sync::Once = std::sync::Once::new();
    STARTED.call_once(|| {
        // Under `nohup`, or in the background of a script, some are ignored and must stay so.
        let ignored = ignored_signals();
        let wanted = [SIGINT, SIGTERM, SIGHUP].into_iter();
        let wanted =
            wanted.filter(|&it| ignored.map_or(it != SIGHUP, |mask| mask >> (it - 1) & 1 == 0));
        let Ok(mut signals) = signal_hook::iterator::Signals::new(wanted) else { return };
        std::thread::spawn(move || {
            for signal in signals.forever() {
                let writing = writing();
                writing.iter().for_each(Store::shut_down);
                // Ends the process as the signal would have, which is what a shell looks for.
                let _ = signal_hook::low_level::emulate_default_handler(signal);
            }
        });
    });
}

/// A bit for each signal that the process was started ignoring, where the system tells.
#[cfg(unix)]
fn ignored_signals() -> Option<u64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let mask = status.lines().find_map(|line| line.strip_prefix("SigIgn:"))?;
    u64::from_str_radix(mask.trim(), 16).ok()
}

#[cfg(not(unix))]
fn watch() {}
