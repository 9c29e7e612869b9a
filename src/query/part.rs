//! One catalog of versions.

pub(super) use super::corpus::Part;
