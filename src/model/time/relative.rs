//! Times counted back from now.

use jiff::Span;
use jiff::civil::DateTime;

/// `now`, `yesterday`, or counts of units before `ago`. As in git, dots may stand for the blanks.
pub(super) fn parse(text: &str, now: DateTime) -> Option<DateTime> {
    let text = text.to_ascii_lowercase();
    let words: Vec<_> = text.split([' ', '.']).filter(|word| !word.is_empty()).collect();
    // `.5 days ago` must not pass for five.
    match words[..] {
        _ if text.starts_with('.') => None,
        ["now"] => Some(now),
        ["yesterday"] => go_back(now, "1", "day"),
        [ref amounts @ .., "ago"] => match amounts.as_chunks() {
            (pairs @ [_, ..], []) => {
                pairs.iter().try_fold(now, |time, [count, unit]| go_back(time, count, unit))
            }
            _ => None,
        },
        _ => None,
    }
}

fn go_back(time: DateTime, count: &str, unit: &str) -> Option<DateTime> {
    let count = if matches!(count, "a" | "an") { 1 } else { i64::from(count.parse::<u32>().ok()?) };
    let span = match unit.strip_suffix('s').unwrap_or(unit) {
        "second" | "sec" => Span::new().try_seconds(count),
        "minute" | "min" => Span::new().try_minutes(count),
        "hour" => Span::new().try_hours(count),
        "day" => Span::new().try_days(count),
        "week" => Span::new().try_weeks(count),
        "month" => Span::new().try_months(count),
        "year" => Span::new().try_years(count),
        _ => return None,
    };
    time.checked_sub(span.ok()?).ok()
}
