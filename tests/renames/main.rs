//! Following documents through renames, in the library.

mod noted;
mod support;
