//! Years, months, weeks and days, numbered so that neighbours differ by one.

use std::fmt;
use std::str::FromStr;

use super::Timestamp;
use crate::{Error, Result};

const MICROS_PER_DAY: i64 = 86_400_000_000;
/// 1970 began on a Thursday.
const DAYS_SINCE_MONDAY: i64 = 3;
/// The days of 400 years, after which the calendar repeats.
const ERA: i64 = 146_097;
/// From 1 March of the year 0 to 1970. Counting from March puts each leap day at the end of a year.
const DAYS_BEFORE_1970: i64 = 719_468;

/// A unit of the calendar, in UTC.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Period {
    /// From 1 January.
    Year,
    /// From its first day.
    #[default]
    Month,
    /// From Monday.
    Week,
    /// From midnight.
    Day,
}

/// The day on which a month starts. Months count from January of the year 0.
fn first_day(month: i64) -> i64 {
    let (year, month) = ((month - 2).div_euclid(12), (month - 2).rem_euclid(12));
    let leap_days = year.div_euclid(4) - year.div_euclid(100) + year.div_euclid(400);
    365 * year + leap_days + (153 * month + 2) / 5 - DAYS_BEFORE_1970
}

fn month_of(day: i64) -> i64 {
    // A guess from the mean length of a month is off by one at most. An era has 4,800 months.
    let guess = ((day + DAYS_BEFORE_1970) * 4800).div_euclid(ERA) + 2;
    guess - i64::from(day < first_day(guess)) + i64::from(first_day(guess + 1) <= day)
}

impl Period {
    const ALL: [Period; 4] = [Period::Year, Period::Month, Period::Week, Period::Day];

    /// The number of the period that holds a time.
    pub(crate) fn number(self, time: Timestamp) -> i64 {
        let day = time.as_micros().div_euclid(MICROS_PER_DAY);
        match self {
            Period::Year => month_of(day).div_euclid(12),
            Period::Month => month_of(day),
            Period::Week => (day + DAYS_SINCE_MONDAY).div_euclid(7),
            Period::Day => day,
        }
    }

    /// The first moment of the period with this number.
    pub(crate) fn start(self, number: i64) -> Timestamp {
        let day = match self {
            Period::Year => first_day(number * 12),
            Period::Month => first_day(number),
            Period::Week => number * 7 - DAYS_SINCE_MONDAY,
            Period::Day => number,
        };
        Timestamp::clamped((day * MICROS_PER_DAY).into())
    }

    /// Its name in lower case.
    pub fn as_str(self) -> &'static str {
        match self {
            Period::Year => "year",
            Period::Month => "month",
            Period::Week => "week",
            Period::Day => "day",
        }
    }
}

impl fmt::Display for Period {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.as_str())
    }
}

impl FromStr for Period {
    type Err = Error;

    fn from_str(name: &str) -> Result<Period> {
        Period::ALL.into_iter().find(|it| it.as_str() == name).ok_or_else(|| {
            Error::invalid(format!("{name:?} is not a period; choose year, month, week or day"))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_month_of_every_year_starts_where_the_calendar_says() {
        for (year, month) in (0..10_000).flat_map(|year| (0..12).map(move |month| (year, month))) {
            let (number, first) = (year * 12 + month, format!("{year:04}-{:02}-01", month + 1));
            let start: Timestamp = first.parse().unwrap();
            assert_eq!((Period::Month.start(number), Period::Month.number(start)), (start, number));
            if let Some(before) = Timestamp::from_micros(start.as_micros() - 1) {
                assert_eq!(Period::Month.number(before), number - 1);
            }
            assert_eq!(Period::Year.number(start), year);
        }
        let week_of = |day: &str| Period::Week.start(Period::Week.number(day.parse().unwrap()));
        assert_eq!(week_of("2024-05-05"), "2024-04-29".parse().unwrap());
        assert_eq!(week_of("1969-12-29"), "1969-12-29".parse().unwrap());
    }
}
