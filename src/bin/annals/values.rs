//! Reads the values of arguments. Keys and patterns are bytes, which need not be UTF-8.

use std::ffi::OsString;
use std::ops::{Deref, Range};
use std::sync::LazyLock;

use annals::{Ranking, Timestamp, Version, VersionRange};

type Parsed<T> = Result<T, String>;

/// An argument exactly as the system passed it.
#[derive(Clone, Debug, Default)]
pub struct Bytes(Vec<u8>);

impl From<OsString> for Bytes {
    fn from(argument: OsString) -> Bytes {
        Bytes(argument.into_encoded_bytes())
    }
}

impl From<&[u8]> for Bytes {
    fn from(bytes: &[u8]) -> Bytes {
        Bytes(bytes.to_vec())
    }
}

impl Deref for Bytes {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.0
    }
}

impl AsRef<[u8]> for Bytes {
    fn as_ref(&self) -> &[u8] {
        self
    }
}

pub fn version(text: &str) -> Parsed<Version> {
    let version = text.parse().ok().and_then(Version::new);
    version.ok_or_else(|| format!("versions are numbered from 1 to {}", Version::MAX))
}

/// A version, or 0 for none.
#[derive(Clone, Copy, Debug)]
pub struct VersionOrNone(pub Option<Version>);

pub fn version_or_none(text: &str) -> Parsed<VersionOrNone> {
    Ok(VersionOrNone(if text == "0" { None } else { Some(version(text)?) }))
}

/// `A..B`, `A..`, `..B` or `A`.
pub fn versions(text: &str) -> Parsed<VersionRange> {
    let (first, last) = text.split_once("..").unwrap_or((text, text));
    let end = |text: &str, open| if text.is_empty() { Ok(open) } else { version(text) };
    match (end(first, Version::FIRST), end(last, Version::MAX)) {
        (Ok(first), Ok(last)) if first <= last => Ok(VersionRange::new(first, last)),
        (Ok(first), Ok(last)) => Err(format!("the lower version goes first: {last}..{first}")),
        _ => Err("write versions as 3..7, 3.., ..7 or 3, counting from 1".into()),
    }
}

/// `START..END`, where either may be left out.
pub fn byte_range(text: &str) -> Parsed<Range<u64>> {
    let offset = |text: &str, open| if text.is_empty() { Some(open) } else { text.parse().ok() };
    let range = text.split_once("..").and_then(|(a, b)| Some(offset(a, 0)?..offset(b, u64::MAX)?));
    match range {
        Some(range) if range.start <= range.end => Ok(range),
        Some(range) => Err(format!("the lower offset goes first: {}..{}", range.end, range.start)),
        None => Err("write a range of bytes as 0..100, 100.. or ..100".into()),
    }
}

/// A time, which may be relative. A year, a month or a day is its first moment.
pub fn time(text: &str) -> annals::Result<Timestamp> {
    relative_time(text).map_or_else(|| text.parse(), Ok)
}

/// Like [`time`], for erasing. A mistyped compact date reads as Unix seconds far in the future, before
/// which all versions lie.
pub fn time_to_erase_before(text: &str) -> Parsed<Timestamp> {
    let time = time(text).map_err(|error| error.to_string())?;
    let is_like_a_date = text.len() >= 10
        && text.bytes().all(|byte| byte.is_ascii_digit())
        && matches!(&text[..2], "19" | "20")
        && !time.to_string().starts_with(&text[..4]);
    match is_like_a_date && time > Timestamp::now() {
        true => Err(format!(
            "it is no valid date, and as a Unix time it is {time}; write a date as 2023-05-01, or \
             Unix seconds with @ before them"
        )),
        false => Ok(time),
    }
}

/// Like [`time`], but a year, a month or a day is its last moment.
pub fn end_time(text: &str) -> annals::Result<Timestamp> {
    relative_time(text).map_or_else(|| Timestamp::parse_end(text), Ok)
}

fn relative_time(text: &str) -> Option<Timestamp> {
    // All options count from one moment, so that equal phrases are equal times.
    static NOW: LazyLock<Timestamp> = LazyLock::new(Timestamp::now);
    NOW.parse_relative(text)
}

pub fn meta(text: &str) -> Parsed<(String, String)> {
    let pair = text.split_once('=').filter(|(name, _)| !name.is_empty());
    pair.map(|(name, value)| (name.into(), value.into()))
        .ok_or_else(|| "write metadata as NAME=VALUE".into())
}

pub fn revision(text: &str) -> Parsed<String> {
    match text {
        "" => Err("give the start of a commit's id, or a revision".into()),
        _ if text.starts_with("HEAD") => {
            Err("names are not resolved; write $(git rev-parse HEAD)".into())
        }
        _ => Ok(text.to_owned()),
    }
}

pub fn at_least_one(text: &str) -> Parsed<u64> {
    text.parse().ok().filter(|&number| number > 0).ok_or_else(|| "give a number from 1 up".into())
}

pub fn ranking(text: &str) -> Parsed<Ranking> {
    match (text, text.strip_prefix("meta:")) {
        ("count", _) => Ok(Ranking::Count),
        ("bm25", _) => Ok(Ranking::Bm25),
        (_, Some(field)) if !field.is_empty() => Ok(Ranking::Meta(field.into())),
        _ => Err("choose count, bm25 or meta:FIELD".into()),
    }
}

/// Pairs of hexadecimal digits, with blanks between them or not.
pub fn hex(text: &[u8]) -> Parsed<Vec<u8>> {
    let digits = text.iter().filter(|byte| !byte.is_ascii_whitespace());
    let digits: Option<Vec<_>> = digits.map(|&byte| char::from(byte).to_digit(16)).collect();
    match digits.as_deref().map(<[u32]>::as_chunks::<2>) {
        Some((pairs, [])) => Ok(pairs.iter().map(|[high, low]| (high << 4 | low) as u8).collect()),
        _ => Err("with --hex, write each byte as two hexadecimal digits, as in 00ff".into()),
    }
}
