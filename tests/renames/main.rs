//! Following documents through renames, in the library.

mod linked;
mod noted;
mod support;
