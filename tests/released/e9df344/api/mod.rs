//! Every public item with its types and traits, each under the cargo feature that brings it.
//! `c6dc3c3` holds the types that may gain no field or variant.

#[cfg(feature = "import")]
#[cfg_attr(not(feature = "cli"), allow(unused_imports, reason = "some serve one format only"))]
mod import;
mod query;
mod store;
mod values;
