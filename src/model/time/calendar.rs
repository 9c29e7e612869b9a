//! Times written by the calendar. Each spelling is brought into ISO 8601 or RFC 2822 for jiff to read.

use std::ops::RangeInclusive;

use jiff::civil::{Date, DateTime};
use jiff::fmt::rfc2822;
use jiff::fmt::temporal::Pieces;

use super::number::is_digits;
use super::{Interval, MICROS_PER_SECOND, micros_at};

/// Only in these years is a bare number taken for a date.
const COMPACT_YEARS: RangeInclusive<i16> = 1900..=2100;
/// The names of zones that are accepted. RFC 2822 reads any other as UTC, which would be hours off.
const ZONES: [&str; 9] = ["UTC", "UT", "GMT", "Z", "EST", "EDT", "MST", "MDT", "PDT"];
/// RFC 2822 has these too, but the time zone database gives each to several zones, so `date` prints
/// them for different offsets.
const AMBIGUOUS_ZONES: [(&str, &str); 3] = [
    ("CST", "-0600 in North America, -0500 in Cuba and +0800 in China"),
    ("CDT", "-0500 in North America and -0400 in Cuba"),
    ("PST", "-0800 in North America and +0800 in the Philippines"),
];
const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];

/// `2024`, `20240501`, `202405011200` or `20240501120000`.
pub(super) fn compact(text: &str) -> Option<Interval> {
    if !matches!(text.len(), 4 | 8 | 12 | 14) || !is_digits(text) {
        return None;
    }
    let year = text[..4].parse().ok().filter(|year| COMPACT_YEARS.contains(year))?;
    let pair = |at: usize| text.get(at..at + 2).map_or(Some(0), |digits| digits.parse().ok());
    if text.len() == 4 {
        let first = Date::new(year, 1, 1).ok()?;
        return Some(Interval::of_days(first, first.last_of_year()));
    }
    let time = DateTime::new(year, pair(4)?, pair(6)?, pair(8)?, pair(10)?, pair(12)?, 0).ok()?;
    Some(match text.len() {
        8 => Interval::of_days(time.date(), time.date()),
        _ => Interval::moment(micros_at(time)),
    })
}

pub(super) fn parse(text: &str) -> Option<Interval> {
    iso(text).or_else(|| year_first(text)).or_else(|| with_month_name(text))
}

/// If `text` would be a time but for the name of its zone: why that is refused, and the remedy.
pub(super) fn fault_of_zone(text: &str) -> Option<String> {
    let is_name = |word: &&str| {
        (2..=5).contains(&word.len()) && word.bytes().all(|it| it.is_ascii_alphabetic())
    };
    let is_half_of_day = |word: &str| ["AM", "PM"].iter().any(|it| it.eq_ignore_ascii_case(word));
    // No spelling has more words, and each try reads all of the text.
    let mut names = text.split_whitespace().take(8).filter(is_name);
    let zone = names
        .find(|word| !is_half_of_day(word) && parse(&text.replacen(word, "+0000", 1)).is_some())?;
    Some(match AMBIGUOUS_ZONES.iter().find(|(name, _)| name.eq_ignore_ascii_case(zone)) {
        Some((name, meanings)) => format!("{name} is {meanings}; write the offset in its place"),
        None => format!("write an offset such as +0200 in place of the name {zone}"),
    })
}

fn iso(text: &str) -> Option<Interval> {
    let pieces = Pieces::parse(text).ok()?;
    let offset = pieces.to_numeric_offset();
    if offset.is_none() && pieces.time_zone_annotation().is_some() {
        return None;
    }
    let Some(time) = pieces.time() else {
        return Some(Interval::of_days(pieces.date(), pieces.date()));
    };
    let zone = i64::from(offset.map_or(0, |offset| offset.seconds())) * MICROS_PER_SECOND;
    Some(Interval::moment(micros_at(pieces.date().to_datetime(time)) - i128::from(zone)))
}

/// What is nearly ISO 8601: a month alone, slashes, no leading zeros, a blank before the offset, a
/// trailing `UTC`, or more digits than nanoseconds have.
fn year_first(text: &str) -> Option<Interval> {
    let in_utc = ["UTC", "GMT", "utc", "gmt"].iter().find_map(|name| text.strip_suffix(name));
    let text = in_utc.unwrap_or(text).trim_end();
    let (date, clock) = text.split_once([' ', 'T', 't']).unwrap_or((text, ""));
    let parts: Vec<_> = date.split(['-', '/', '.']).collect();
    if !parts.iter().all(|part| is_digits(part)) || parts[0].len() != 4 {
        return compact(text);
    }
    let (year, month) = (parts[0].parse().ok()?, parts.get(1).map(|month| month.parse()));
    let date = match parts[..] {
        [_] => return compact(text),
        [_, _] if clock.is_empty() && !date.contains('.') => {
            let first = Date::new(year, month?.ok()?, 1).ok()?;
            return Some(Interval::of_days(first, first.last_of_month()));
        }
        [_, _, day] => Date::new(year, month?.ok()?, day.parse().ok()?).ok()?,
        _ => return None,
    };
    let clock = clock.trim_start();
    if clock.is_empty() {
        return Some(Interval::of_days(date, date));
    }
    let (clock, offset) = clock.split_at(clock.find(['+', '-', 'Z', 'z']).unwrap_or(clock.len()));
    if in_utc.is_some() && offset.contains(|digit| matches!(digit, '1'..='9')) {
        return None;
    }
    let clock = clock.trim_end();
    let clock = match clock.split_once(['.', ',']) {
        Some((seconds, fraction)) if is_digits(fraction) => format!("{seconds}.{fraction:.9}"),
        _ => clock.to_owned(),
    };
    let padding = if clock.find(':') == Some(1) { "0" } else { "" };
    iso(&format!("{date}T{padding}{clock}{offset}"))
}

/// RFC 2822, what git and `date` print, and a day such as `1 May 2024` or `May 1, 2024`.
fn with_month_name(text: &str) -> Option<Interval> {
    // In mail, a comment may follow the zone.
    let text = text.split_once('(').filter(|_| text.ends_with(')')).map_or(text, |(time, _)| time);
    let words: Vec<_> = text.split([' ', '\t', ',']).filter(|word| !word.is_empty()).collect();
    let (weekday, words) = match words.split_first()? {
        (first, rest) if !is_digits(first) && month(first).is_none() => {
            (format!("{first}, "), rest)
        }
        _ => (String::new(), &words[..]),
    };
    let (day, month, rest) = match *words {
        [day, name, ref rest @ ..] | [name, day, ref rest @ ..] if is_digits(day) => {
            (day, month(name)?, rest)
        }
        _ => return None,
    };
    let is_year = |word: &str| word.len() == 4 && is_digits(word);
    let (year, clock, zone) = match *rest {
        [year] if is_year(year) => (year, None, "+0000"),
        [year, clock] | [clock, year] if is_year(year) => (year, Some(clock), "+0000"),
        [year, clock, zone] | [clock, year, zone] | [clock, zone, year] if is_digits(year) => {
            (year, Some(clock), zone)
        }
        _ => return None,
    };
    let zone = match zone {
        _ if zone.starts_with(['+', '-']) => zone.replace(':', ""),
        _ if zone.eq_ignore_ascii_case("UTC") => "+0000".to_owned(),
        _ => ZONES.iter().find(|name| name.eq_ignore_ascii_case(zone))?.to_string(),
    };
    let text = format!("{weekday}{day} {month:.3} {year} {} {zone}", clock.unwrap_or("00:00"));
    let time = rfc2822::DateTimeParser::new().parse_timestamp(text).ok()?;
    let first = time.as_nanosecond() / 1000;
    Some(if clock.is_some() { Interval::moment(first) } else { Interval::day_from(first) })
}

/// The month with this name, in full or in three letters.
fn month(word: &str) -> Option<&'static str> {
    let is_named = |name: &&str| [*name, &name[..3]].iter().any(|it| it.eq_ignore_ascii_case(word));
    MONTHS.into_iter().find(is_named)
}
