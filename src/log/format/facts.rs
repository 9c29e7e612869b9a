//! What a segment's catalog keeps of a record.

use crate::log::Record;
use crate::model::Facts;

impl From<&Record> for Facts {
    fn from(record: &Record) -> Facts {
        let header = &record.header;
        Facts {
            version: header.version,
            parent: header.parent,
            state: record.state(),
            time: record.time(),
            size: header.size,
        }
    }
}
