//! The commands other than queries. Each is a struct of arguments with its help, and a `run`.

pub mod blame;
pub mod care;
pub mod compare;
pub mod export;
pub mod import;
pub mod list;
pub mod manual;
pub mod measure;
pub mod purge;
pub mod read;
pub mod trace;
pub mod write;
