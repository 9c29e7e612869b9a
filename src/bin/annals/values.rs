//! Reads the values of the arguments that are no part of a question.

use std::ffi::OsString;
use std::ops::Deref;
use std::sync::LazyLock;
use std::time::Duration;

use annals::api::parse;
use annals::{Timestamp, Version};

/// An argument exactly as the system passed it, since a key need not be UTF-8.
#[derive(Clone, Debug, Default)]
pub struct Bytes(Vec<u8>);

impl From<OsString> for Bytes {
    fn from(argument: OsString) -> Bytes {
        Bytes(argument.into_encoded_bytes())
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

/// A version, or 0 for none.
#[derive(Clone, Copy, Debug)]
pub struct VersionOrNone(pub Option<Version>);

pub fn version_or_none(text: &str) -> annals::Result<VersionOrNone> {
    Ok(VersionOrNone(if text == "0" { None } else { Some(parse::version(text)?) }))
}

/// All options count back from this one moment, so that equal phrases are equal times.
pub fn now() -> Timestamp {
    static NOW: LazyLock<Timestamp> = LazyLock::new(Timestamp::now);
    *NOW
}

pub fn time(text: &str) -> annals::Result<Timestamp> {
    parse::time(text, now())
}

/// Like [`time`], for erasing. A mistyped compact date reads as Unix seconds far in the future, before
/// which all versions lie.
pub fn time_to_erase_before(text: &str) -> Result<Timestamp, String> {
    let time = time(text).map_err(|error| error.to_string())?;
    let is_like_a_date = text.len() >= 10
        && text.bytes().all(|byte| byte.is_ascii_digit())
        && matches!(&text[..2], "19" | "20")
        && !time.to_string().starts_with(&text[..4]);
    if is_like_a_date && time > now() {
        return Err(format!(
            "it is no valid date, and as a Unix time it is {time}; write a date as 2023-05-01, or \
             Unix seconds with @ before them"
        ));
    }
    Ok(time)
}

/// Seconds, or a number with the unit `ms`, `s` or `m`.
pub fn duration(text: &str) -> Result<Duration, String> {
    let units = [("ms", 0.001), ("s", 1.0), ("m", 60.0), ("", 1.0)];
    let seconds = units
        .into_iter()
        .find_map(|(unit, factor)| Some(text.strip_suffix(unit)?.parse::<f64>().ok()? * factor));
    let duration = seconds.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    duration.ok_or_else(|| "give seconds, such as 2 or 0.5, or add a unit: 200ms, 5m".to_owned())
}
