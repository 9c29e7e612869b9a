//! Progress bars.

use std::sync::mpsc;
use std::thread;
use std::time::Duration;

use annals::Store;
use annals::import::Progress;
use indicatif::{ProgressBar, ProgressStyle};

use super::text;

const TICK: Duration = Duration::from_millis(120);

/// Drawn on standard error, and only if that is a terminal.
pub fn spinner(label: &str) -> ProgressBar {
    let bar = ProgressBar::new_spinner().with_prefix(label.to_owned());
    if !bar.is_hidden() {
        set_template(&bar, "{spinner} {prefix}  {msg}  {elapsed}");
        bar.enable_steady_tick(TICK);
    }
    bar
}

pub fn show_import(bar: &ProgressBar, progress: Progress) {
    if bar.is_hidden() {
        return;
    }
    if let (Some(total), None) = (progress.total, bar.length()) {
        bar.set_length(total);
        set_template(bar, "{prefix}  {wide_bar} {percent:>3}%  {msg}  {elapsed}");
    }
    bar.set_position(progress.done);
    bar.set_message(text::count(progress.imported, "version"));
}

fn set_template(bar: &ProgressBar, template: &str) {
    if let Ok(style) = ProgressStyle::with_template(template) {
        bar.set_style(style);
    }
}

/// Shows how far `index` has come while it runs.
pub fn while_indexing(
    store: &Store,
    index: fn(&Store) -> annals::Result<()>,
) -> annals::Result<()> {
    let (bar, (running, has_ended)) = (spinner("indexing"), mpsc::channel::<()>());
    let bar = &bar;
    let watch = move || {
        while has_ended.recv_timeout(TICK) == Err(mpsc::RecvTimeoutError::Timeout) {
            match store.indexing_progress() {
                Ok(it) if it.merging > 0 => bar.set_message("merging"),
                Ok(it) => bar.set_message(format!("{:.0}%", 100.0 * it.fraction())),
                Err(_) => {}
            }
        }
    };
    let outcome = thread::scope(|scope| {
        let _running = running;
        if !bar.is_hidden() {
            scope.spawn(watch);
        }
        index(store)
    });
    bar.finish_and_clear();
    outcome
}
