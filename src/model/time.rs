//! Points in time, and the spellings of them that people use.

use std::fmt;
use std::str::FromStr;
use std::time::SystemTime;

use jiff::civil;
use jiff::fmt::temporal::Pieces;
use jiff::tz::Offset;

use crate::{Error, Result};

const MICROS_PER_SECOND: i64 = 1_000_000;
const MICROS_PER_DAY: i64 = 86_400 * MICROS_PER_SECOND;
const EPOCH: civil::DateTime = civil::datetime(1970, 1, 1, 0, 0, 0, 0);

/// A point in time, to the microsecond, in the years 0 to 9999.
///
/// It prints as RFC 3339 in UTC. It parses from RFC 3339 (a space may stand for the `T`, and no
/// zone means UTC), from a date, or from Unix seconds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Timestamp(i64);

impl Timestamp {
    /// The start of the year 0.
    pub const MIN: Timestamp = Timestamp(-62_167_219_200 * MICROS_PER_SECOND);
    /// The end of the year 9999.
    pub const MAX: Timestamp = Timestamp(253_402_300_800 * MICROS_PER_SECOND - 1);

    /// The system clock's time.
    pub fn now() -> Timestamp {
        SystemTime::now().into()
    }

    /// The time so many microseconds after 1970 began, if it is in range.
    pub fn from_micros(micros: i64) -> Option<Timestamp> {
        (Self::MIN.0..=Self::MAX.0).contains(&micros).then_some(Timestamp(micros))
    }

    /// The time so many seconds after 1970 began, if it is in range.
    pub fn from_seconds(seconds: i64) -> Option<Timestamp> {
        seconds.checked_mul(MICROS_PER_SECOND).and_then(Timestamp::from_micros)
    }

    /// Microseconds since 1970 began.
    pub fn as_micros(self) -> i64 {
        self.0
    }

    /// Parses the end of a span: like [`str::parse`], but a date means its last microsecond.
    pub fn parse_end(text: &str) -> Result<Timestamp> {
        parse(text, MICROS_PER_DAY - 1)
    }

    pub(crate) fn clamped(micros: i128) -> Timestamp {
        Timestamp(micros.clamp(Self::MIN.0.into(), Self::MAX.0.into()) as i64)
    }
}

impl From<SystemTime> for Timestamp {
    fn from(time: SystemTime) -> Timestamp {
        Timestamp::clamped(match time.duration_since(SystemTime::UNIX_EPOCH) {
            Ok(after) => after.as_micros() as i128,
            Err(before) => -(before.duration().as_micros() as i128),
        })
    }
}

impl fmt::Display for Timestamp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let time = EPOCH.saturating_add(jiff::SignedDuration::from_micros(self.0));
        f.pad(&format!("{time}Z"))
    }
}

impl FromStr for Timestamp {
    type Err = Error;

    fn from_str(text: &str) -> Result<Timestamp> {
        parse(text, 0)
    }
}

fn parse(text: &str, micros_into_bare_date: i64) -> Result<Timestamp> {
    let text = text.trim();
    let refuse = |why: &str| {
        let shown: String = text.chars().take(64).collect();
        Error::invalid(format!("{shown:?} is not a time: {why}"))
    };
    let micros = unix_seconds(text).or_else(|| calendar(text, micros_into_bare_date));
    let micros = micros.ok_or_else(|| {
        refuse("write it as 2020-04-03T12:00:00Z, as 2020-04-03, or in Unix seconds")
    })?;
    i64::try_from(micros).ok().and_then(Timestamp::from_micros).ok_or_else(|| {
        refuse("it is outside the years 0 to 9999 (a number is read as Unix seconds)")
    })
}

/// Reads the digits themselves, as a float would round the microseconds.
fn unix_seconds(text: &str) -> Option<i128> {
    let (sign, digits) = text.strip_prefix('-').map_or((1, text), |rest| (-1, rest));
    let (whole, fraction) = digits.split_once('.').unwrap_or((digits, "0"));
    let is_number = |part: &str| !part.is_empty() && part.bytes().all(|b| b.is_ascii_digit());
    if !is_number(whole) || !is_number(fraction) {
        return None;
    }
    let seconds = whole.parse::<u64>().unwrap_or(u64::MAX);
    let micros: i128 = format!("{fraction:0<6.6}").parse().ok()?;
    Some(sign * (i128::from(seconds) * i128::from(MICROS_PER_SECOND) + micros))
}

fn calendar(text: &str, micros_into_bare_date: i64) -> Option<i128> {
    let pieces = Pieces::parse(text).ok()?;
    let offset = pieces.to_numeric_offset();
    if offset.is_none() && pieces.time_zone_annotation().is_some() {
        return None;
    }
    let local = pieces.date().to_datetime(pieces.time().unwrap_or_default());
    let micros = local.duration_since(EPOCH).as_nanos().div_euclid(1000);
    let zone = i64::from(offset.unwrap_or(Offset::UTC).seconds()) * MICROS_PER_SECOND;
    let into_day = if pieces.time().is_none() { micros_into_bare_date } else { 0 };
    Some(micros + i128::from(into_day - zone))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_spelling_reads_as_utc() {
        for (text, expected) in [
            ("2020-04-03T12:00:00Z", "2020-04-03T12:00:00Z"),
            ("2020-04-03 12:00:00", "2020-04-03T12:00:00Z"),
            ("2020-04-03t12:00:00.1234567+02:00", "2020-04-03T10:00:00.123456Z"),
            (" 2020-04-03 ", "2020-04-03T00:00:00Z"),
            ("1585915200.000001", "2020-04-03T12:00:00.000001Z"),
            ("-1.5", "1969-12-31T23:59:58.5Z"),
            ("9999-12-31T23:59:59Z", "9999-12-31T23:59:59Z"),
            ("0000-01-01", "0000-01-01T00:00:00Z"),
        ] {
            assert_eq!(text.parse::<Timestamp>().unwrap().to_string(), expected);
        }
    }

    #[test]
    fn the_end_of_a_span_takes_in_the_whole_day() {
        let end = |text| Timestamp::parse_end(text).unwrap().to_string();
        assert_eq!(end("2020-04-03"), "2020-04-03T23:59:59.999999Z");
        assert_eq!(end("2020-04-03T00:00:00Z"), "2020-04-03T00:00:00Z");
    }

    #[test]
    fn what_would_need_a_guess_is_refused() {
        for text in
            ["03/04/2020", "", "1585915200000", "2020-02-30", "2020-04-03T12:00[Asia/Tokyo]"]
        {
            assert!(text.parse::<Timestamp>().is_err(), "{text}");
        }
    }
}
