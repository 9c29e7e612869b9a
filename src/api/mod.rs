//! Each question that the command line can ask, described once as data, with its rows.
//!
//! This module is for writing a *face*: a command line, a binding or a server. A face lists a
//! question's [`Parameters`], fills them in from its own kind of input, and prints or returns the
//! [rows](Row). So a parameter that is added here appears in every face. A Rust application is better
//! served by [`Query`](crate::Query) and [`Matches`](crate::Matches), which these questions use.
//!
//! ```
//! use annals::api::{Changes, Find, Parameters, Question, write_json};
//!
//! # let folder = tempfile::tempdir().unwrap();
//! # let store = annals::Store::open(folder.path())?;
//! # let mut transaction = store.begin()?;
//! # transaction.put("zoo/north", "a Walrus")?;
//! # transaction.commit()?;
//! let mut question = Find::<Changes>::default();
//! for (name, text) in [("pattern", "walrus"), ("ignore_case", "true"), ("globs", "zoo/**")] {
//!     question.set_text(name, text.as_bytes(), annals::Timestamp::now())?;
//! }
//!
//! let snapshot = store.snapshot()?;
//! let mut json = Vec::new();
//! for row in question.answer(&snapshot)? {
//!     write_json(&row?.fields(), &mut json);
//! }
//! # use annals::api::Row;
//! assert!(json.starts_with(br#"{"key":"zoo/north","version":1,"#));
//! # Ok::<(), annals::Error>(())
//! ```

mod open;
mod parameters;
mod questions;
mod rows;
mod selection;
pub mod text;

pub use open::{
    Observer, Place, Repository, Unobserved, WorkingFolder, open_to_read, wait_for_writer,
};
pub use parameters::{Faces, Kind, Parameter, Parameters, Value, parse};
pub use questions::{
    Blame, BlameParameters, BlameRow, ChangeRow, Changes, Count, CountField, CountRow, Diff, Find,
    Get, Grep, GrepRow, KeyRow, Keys, Locate, Log, LogRow, Passage, Question, Search, SearchRow,
    Series, Show, ShowRow, Sort, Summary, Top, Trace, TraceRow, Trend, TrendRow, View,
};
pub use rows::{
    BackupRow, CheckoutRow, CsvWriter, Field, Fields, PurgeRow, Row, StatsRow, VerifyRow, WriteRow,
    write_json,
};
pub use selection::{
    Criteria, Filters, Globs, Matching, Patterns, VersionChoice, warning_if_before_all,
};
