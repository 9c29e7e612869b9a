//! Points in time, and the spellings of them that people use.

mod calendar;
mod number;
mod relative;

use std::fmt;
use std::str::FromStr;
use std::time::{Duration, SystemTime};

use jiff::civil;

use crate::{Error, Result};

const MICROS_PER_SECOND: i64 = 1_000_000;
const MICROS_PER_DAY: i64 = 86_400 * MICROS_PER_SECOND;
const EPOCH: civil::DateTime = civil::datetime(1970, 1, 1, 0, 0, 0, 0);

/// A point in time, to the microsecond, in the years 0 to 9999.
///
/// It prints as RFC 3339 in UTC, and parses from these spellings. No zone means UTC, and a year, a
/// month or a day means its first moment.
///
/// | Spelling | Examples |
/// |---|---|
/// | RFC 3339, and its like | `2024-05-01T12:00:00Z`, `2024-05-01 12:00:00 +0200`, `2024/05/01 12:00 UTC` |
/// | A year, a month or a day | `2024`, `2024-05`, `2024-05-01`, `1 May 2024` |
/// | Digits that are a date from 1900 to 2100 | `20240501`, `202405011200`, `20240501120000` |
/// | Unix seconds, or milliseconds with 13 digits | `@20240501`, `1714521600.5`, `1714521600000` |
/// | RFC 2822, and git's default | `Wed, 1 May 2024 12:00:00 +0200`, `Wed May 1 12:00:00 2024 +0200` |
///
/// A zone is an offset, or one of the names `UTC`, `GMT`, `EST`, `EDT`, `MST`, `MDT` and `PDT`. Other
/// names are refused, also `CST`, `CDT` and `PST`, which each stand for several zones.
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

    /// Parses the end of a span: like [`str::parse`], but a year, a month or a day means its last
    /// microsecond.
    pub fn parse_end(text: &str) -> Result<Timestamp> {
        checked(text, Interval::parse(text).map(|interval| interval.last))
    }

    /// The time that `now`, `yesterday` or a phrase such as `3 days ago` means when it is said at
    /// this time. The units go from seconds to years; months and years follow the calendar in UTC.
    pub fn parse_relative(self, text: &str) -> Option<Timestamp> {
        let time = relative::parse(text.trim(), self.to_civil())?;
        Timestamp::from_micros(micros_at(time).try_into().ok()?)
    }

    /// Parses Unix seconds or milliseconds, even if the digits could be a date.
    #[cfg(feature = "jsonl")]
    pub(crate) fn parse_number(text: &str) -> Result<Timestamp> {
        checked(text, number::micros(text))
    }

    /// Whether [`str::parse`] takes these digits for a date.
    #[cfg(feature = "jsonl")]
    pub(crate) fn is_compact_date(text: &str) -> bool {
        calendar::compact(text).is_some()
    }

    fn to_civil(self) -> civil::DateTime {
        EPOCH.saturating_add(jiff::SignedDuration::from_micros(self.0))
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

/// On a system whose clock does not reach that far back, it gives the start of 1970.
impl From<Timestamp> for SystemTime {
    fn from(Timestamp(micros): Timestamp) -> SystemTime {
        let epoch = SystemTime::UNIX_EPOCH;
        let distance = Duration::from_micros(micros.unsigned_abs());
        let time =
            if micros < 0 { epoch.checked_sub(distance) } else { epoch.checked_add(distance) };
        time.unwrap_or(epoch)
    }
}

impl fmt::Display for Timestamp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{}Z", self.to_civil()))
    }
}

impl FromStr for Timestamp {
    type Err = Error;

    fn from_str(text: &str) -> Result<Timestamp> {
        checked(text, Interval::parse(text).map(|interval| interval.first))
    }
}

/// The first and the last microsecond that a spelling covers, which may be out of range.
struct Interval {
    first: i128,
    last: i128,
}

impl Interval {
    fn parse(text: &str) -> Option<Interval> {
        let text = text.trim();
        let count = || number::micros(text.strip_prefix('@').unwrap_or(text)).map(Interval::moment);
        calendar::compact(text).or_else(count).or_else(|| calendar::parse(text))
    }

    fn moment(micros: i128) -> Interval {
        Interval { first: micros, last: micros }
    }

    fn day_from(first: i128) -> Interval {
        Interval { first, last: first + i128::from(MICROS_PER_DAY) - 1 }
    }

    fn of_days(first: civil::Date, last: civil::Date) -> Interval {
        let start = |day: civil::Date| micros_at(day.to_datetime(civil::Time::default()));
        Interval { first: start(first), last: Interval::day_from(start(last)).last }
    }
}

fn micros_at(utc: civil::DateTime) -> i128 {
    utc.duration_since(EPOCH).as_nanos().div_euclid(1000)
}

/// The time that was read from `text`, or why there is none.
fn checked(text: &str, micros: Option<i128>) -> Result<Timestamp> {
    let refuse = |why: &str| {
        let shown: String = text.trim().chars().take(64).collect();
        Error::invalid(format!("{shown:?} is not a time: {why}"))
    };
    let micros = micros.ok_or_else(|| {
        let usual = "write it as 2020-04-03T12:00:00Z, as 2020-04-03, or in Unix seconds";
        refuse(calendar::fault_of_zone(text.trim()).as_deref().unwrap_or(usual))
    })?;
    i64::try_from(micros).ok().and_then(Timestamp::from_micros).ok_or_else(|| {
        refuse(
            "it is outside the years 0 to 9999 (a number is read as Unix seconds, or as \
             milliseconds if it has 13 digits)",
        )
    })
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
            ("2024", "2024-01-01T00:00:00Z"),
            ("2024-05", "2024-05-01T00:00:00Z"),
            ("20240501", "2024-05-01T00:00:00Z"),
            ("202305011200", "2023-05-01T12:00:00Z"),
            ("21001231235959", "2100-12-31T23:59:59Z"),
            ("1899", "1970-01-01T00:31:39Z"),
            ("2024.5", "1970-01-01T00:33:44.5Z"),
            ("20240230", "1970-08-23T06:17:10Z"),
            ("@2024", "1970-01-01T00:33:44Z"),
            ("@1714521600", "2024-05-01T00:00:00Z"),
            ("1714521600123", "2024-05-01T00:00:00.123Z"),
            ("1.5859152E9", "2020-04-03T12:00:00Z"),
            ("1.5859152005e+12", "2020-04-03T12:00:00.5Z"),
            ("15e-1", "1970-01-01T00:00:01.5Z"),
            ("1585915200.1234567891", "2020-04-03T12:00:00.123456Z"),
            ("2020-04-03T12:00:00.1234567891Z", "2020-04-03T12:00:00.123456Z"),
            ("2024/05/01", "2024-05-01T00:00:00Z"),
            ("2024/5/1 9:30", "2024-05-01T09:30:00Z"),
            ("2024-05-01 12:00:00 +0200", "2024-05-01T10:00:00Z"),
            ("2024-05-01 12:00:00 UTC", "2024-05-01T12:00:00Z"),
            ("2024-05-01 12:00:00.5 +0000 UTC", "2024-05-01T12:00:00.5Z"),
            ("202405011200 UTC", "2024-05-01T12:00:00Z"),
            ("Wed, 01 May 2024 12:00:00 +0200 (CEST)", "2024-05-01T10:00:00Z"),
            ("Wed, 1 May 2024 12:00:00 UTC", "2024-05-01T12:00:00Z"),
            ("1 May 24 12:00 EDT", "2024-05-01T16:00:00Z"),
            ("Wed May 1 12:00:00 2024 -0700", "2024-05-01T19:00:00Z"),
            ("Wed May  1 12:00:00 UTC 2024", "2024-05-01T12:00:00Z"),
            ("Wed May 1 12:00:00 2024", "2024-05-01T12:00:00Z"),
            ("April 3, 2020", "2020-04-03T00:00:00Z"),
        ] {
            assert_eq!(text.parse::<Timestamp>().unwrap().to_string(), expected, "{text}");
        }
    }

    #[test]
    fn the_end_of_a_span_takes_in_the_whole_period() {
        let end = |text| Timestamp::parse_end(text).unwrap().to_string();
        assert_eq!(end("2020-04-03"), "2020-04-03T23:59:59.999999Z");
        assert_eq!(end("2020-04-03T00:00:00Z"), "2020-04-03T00:00:00Z");
        assert_eq!(end("2024"), "2024-12-31T23:59:59.999999Z");
        assert_eq!(end("9999-12"), "9999-12-31T23:59:59.999999Z");
        assert_eq!(end("202405011200"), "2024-05-01T12:00:00Z");
        for day in ["2024-02", "20240229", "2024/02/29", "2024-02-29 UTC", "29 Feb 2024"] {
            assert_eq!(end(day), "2024-02-29T23:59:59.999999Z", "{day}");
        }
    }

    #[test]
    fn relative_times_count_back_by_the_calendar() {
        let now: Timestamp = "2024-03-31T12:00:00Z".parse().unwrap();
        for (text, expected) in [
            ("now", "2024-03-31T12:00:00Z"),
            ("Yesterday", "2024-03-30T12:00:00Z"),
            ("3 days ago", "2024-03-28T12:00:00Z"),
            ("2.weeks.ago", "2024-03-17T12:00:00Z"),
            ("a month ago", "2024-02-29T12:00:00Z"),
            ("1 year 90 minutes ago", "2023-03-31T10:30:00Z"),
        ] {
            assert_eq!(now.parse_relative(text).unwrap().to_string(), expected);
        }
        for text in ["ago", "3 days", "1.5 days ago", ".5 days ago", "-1 day ago", "3000 years ago"]
        {
            assert_eq!(now.parse_relative(text), None, "{text}");
        }
    }

    #[test]
    fn a_zone_that_is_ambiguous_or_unknown_is_refused_with_a_remedy() {
        for (text, remedy) in [
            ("Wed May  1 12:00:00 CST 2024", "+0800 in China; write the offset in its place"),
            ("Wed, 1 May 2024 12:00:00 cdt", "-0400 in Cuba; write the offset in its place"),
            ("1 May 2024 12:00 PST", "the Philippines; write the offset in its place"),
            ("2024-05-01 12:00:00 CST", "+0800 in China; write the offset in its place"),
            ("2024-05-01 12:00 MSK", "an offset such as +0200 in place of the name MSK"),
            ("2024-05-01 1:00 PM", "or in Unix seconds"),
        ] {
            for parsed in [text.parse(), Timestamp::parse_end(text)] {
                let message = parsed.unwrap_err().to_string();
                assert!(message.ends_with(remedy), "{message}");
            }
        }
        let with_comment: Timestamp = "Wed, 1 May 2024 12:00:00 +0800 (CST)".parse().unwrap();
        assert_eq!(with_comment.to_string(), "2024-05-01T04:00:00Z");
    }

    #[test]
    fn what_would_need_a_guess_is_refused() {
        for text in [
            "03/04/2020",
            "20/04/03",
            "",
            "@",
            "1585915200000000",
            "1e999",
            "20241301120000",
            "2020-02-30",
            "2020-13",
            "2020-04-03T12:00[Asia/Tokyo]",
            "2024-05-01 12:00:00 CEST",
            "2024-05-01 12:00:00 +0200 UTC",
            "2024-05-01 1:00 PM",
            "Wed, 1 May 2024 12:00:00 CEST",
            "Thu, 1 May 2024 12:00:00 +0000",
            "yesterday",
        ] {
            assert!(text.parse::<Timestamp>().is_err(), "{text}");
        }
    }
}
