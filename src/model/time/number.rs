//! Times written as a count from 1970.

const MICROS_DIGITS: i64 = 6;
/// As seconds these would lie past the year 30000, so they are milliseconds.
const THIRTEEN_DIGITS: std::ops::Range<i128> = 10i128.pow(12)..10i128.pow(13);

/// Microseconds from a decimal number of seconds or milliseconds, which may have an exponent.
/// It reads the digits themselves, as a float would round them.
pub(super) fn micros(text: &str) -> Option<i128> {
    let (sign, text) = text.strip_prefix('-').map_or((1, text), |rest| (-1, rest));
    let (digits, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
    let (whole, fraction) = digits.split_once('.').unwrap_or((digits, "0"));
    if !is_digits(whole) || !is_digits(fraction) {
        return None;
    }
    let exponent = i64::from(exponent.parse::<i16>().ok()?);
    let kept = usize::try_from(whole.len() as i64 + exponent + MICROS_DIGITS).unwrap_or(0);
    let digits = whole.bytes().chain(fraction.bytes()).chain(std::iter::repeat(b'0')).take(kept);
    let micros = digits
        .fold(0i128, |sum, digit| sum.saturating_mul(10).saturating_add((digit - b'0').into()));
    let is_millis = THIRTEEN_DIGITS.contains(&(micros / 1_000_000));
    Some(sign * if is_millis { micros / 1000 } else { micros })
}

pub(super) fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}
