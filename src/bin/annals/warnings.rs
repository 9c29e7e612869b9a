//! Prints the library's warnings, such as that of a damaged segment.

use std::collections::HashSet;
use std::fmt;
use std::sync::{Mutex, PoisonError};

use tracing::field::{Field, Visit};
use tracing::level_filters::LevelFilter;
use tracing::span::{Attributes, Id, Record};
use tracing::{Event, Level, Metadata, Subscriber};

use crate::output;

/// More would bury the answer.
const MOST: usize = 5;

/// Those that have been printed.
#[derive(Default)]
struct Warnings(Mutex<HashSet<String>>);

pub fn print_from_now_on() {
    // It fails only if there is a subscriber already.
    let _ = tracing::subscriber::set_global_default(Warnings::default());
}

/// An event's values, joined.
struct Line(Vec<String>);

impl Visit for Line {
    fn record_debug(&mut self, _: &Field, value: &dyn fmt::Debug) {
        self.0.push(format!("{value:?}"));
    }
}

impl Subscriber for Warnings {
    fn enabled(&self, metadata: &Metadata) -> bool {
        metadata.is_event()
            && *metadata.level() <= Level::WARN
            && metadata.target().starts_with("annals")
    }

    fn max_level_hint(&self) -> Option<LevelFilter> {
        Some(LevelFilter::WARN)
    }

    fn event(&self, event: &Event) {
        let mut line = Line(Vec::new());
        event.record(&mut line);
        let (line, mut printed) =
            (line.0.join(": "), self.0.lock().unwrap_or_else(PoisonError::into_inner));
        if printed.len() <= MOST && printed.insert(line.clone()) {
            output::warn(if printed.len() > MOST {
                "there are more; see `annals verify`"
            } else {
                &line
            });
        }
    }

    fn new_span(&self, _: &Attributes) -> Id {
        Id::from_u64(1)
    }

    fn record(&self, _: &Id, _: &Record) {}

    fn record_follows_from(&self, _: &Id, _: &Id) {}

    fn enter(&self, _: &Id) {}

    fn exit(&self, _: &Id) {}
}
