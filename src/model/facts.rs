//! What queries need to know of a version without reading its record.

use super::{State, Timestamp, Version};

#[derive(Clone, Copy)]
pub(crate) struct Facts {
    pub version: Version,
    pub parent: Option<Version>,
    pub state: State,
    pub time: Timestamp,
    pub size: u32,
}
