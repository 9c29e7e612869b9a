//! Records as bytes, for spools and parts. The layout may change with any release.

use std::io::{self, Read, Write};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::import::core::record::{Links, Record};
use crate::{Metadata, State, Timestamp, Version};

/// All of a record except its text, which follows it.
#[derive(Serialize, Deserialize)]
struct Header {
    key: Vec<u8>,
    state: u8,
    time: Option<i64>,
    parent: Option<Option<u64>>,
    links: Links,
    head: Option<bool>,
    meta: Metadata,
    line: Option<u64>,
    fails_checksum: bool,
}

fn write_bytes(output: &mut impl Write, bytes: &[u8]) -> io::Result<()> {
    output.write_all(&(bytes.len() as u64).to_le_bytes())?;
    output.write_all(bytes)
}

fn read_bytes(input: &mut impl Read) -> io::Result<Vec<u8>> {
    /// The most that is reserved in advance, as the length may be damaged.
    const MAX_RESERVED: u64 = 1 << 20;
    let mut len = [0; 8];
    input.read_exact(&mut len)?;
    let len = u64::from_le_bytes(len);
    let mut bytes = Vec::with_capacity(len.min(MAX_RESERVED) as usize);
    if input.take(len).read_to_end(&mut bytes)? as u64 != len {
        return Err(io::ErrorKind::UnexpectedEof.into());
    }
    Ok(bytes)
}

pub(super) fn write_value(output: &mut impl Write, value: &impl Serialize) -> io::Result<()> {
    write_bytes(output, &postcard::to_allocvec(value).map_err(io::Error::other)?)
}

pub(super) fn read_value<T: DeserializeOwned>(input: &mut impl Read) -> io::Result<T> {
    postcard::from_bytes(&read_bytes(input)?).map_err(io::Error::other)
}

pub(super) fn write_record(output: &mut impl Write, record: Record) -> io::Result<()> {
    let header = Header {
        key: record.key,
        state: record.state.code(),
        time: record.time.map(Timestamp::as_micros),
        parent: record.parent.map(|parent| parent.map(Version::get)),
        links: record.links,
        head: record.head,
        meta: record.meta,
        line: record.line,
        fails_checksum: record.fails_checksum,
    };
    write_value(output, &header)?;
    write_bytes(output, &record.text)
}

pub(super) fn read_record(input: &mut impl Read) -> io::Result<Record> {
    let header: Header = read_value(input)?;
    Ok(Record {
        time: header.time.and_then(Timestamp::from_micros),
        parent: header.parent.map(|parent| parent.and_then(Version::new)),
        links: header.links,
        head: header.head,
        meta: header.meta,
        line: header.line,
        fails_checksum: header.fails_checksum,
        ..Record::new(header.key, State::from_code(header.state), read_bytes(input)?)
    })
}
