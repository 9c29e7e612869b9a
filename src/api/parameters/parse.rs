//! Reads values as the command line spells them. An error says how to write the value.

use std::ops::{Range, RangeInclusive};

use crate::{Error, Ranking, Result, Timestamp, Version, VersionRange};

/// A whole number from 0 up.
pub fn number(text: &str) -> Result<u64> {
    text.parse().map_err(|_| Error::invalid("give a whole number from 0 up"))
}

/// A whole number from 1 up.
pub fn positive(text: &str) -> Result<u64> {
    let number = text.parse().ok().filter(|&number| number > 0);
    number.ok_or_else(|| Error::invalid("give a number from 1 up"))
}

/// One of some words.
pub fn choice(text: &str, words: &[&'static str]) -> Result<&'static str> {
    let word = words.iter().copied().find(|&word| word == text);
    word.ok_or_else(|| Error::invalid(format!("{text:?} is none of {}", words.join(", "))))
}

/// A version's number.
pub fn version(text: &str) -> Result<Version> {
    let version = text.parse().ok().and_then(Version::new);
    version
        .ok_or_else(|| Error::invalid(format!("versions are numbered from 1 to {}", Version::MAX)))
}

/// `A..B`, `A..`, `..B` or `A`. Both ends are included.
pub fn versions(text: &str) -> Result<VersionRange> {
    let (first, last) = text.split_once("..").unwrap_or((text, text));
    let end = |text: &str, open| if text.is_empty() { Ok(open) } else { version(text) };
    match (end(first, Version::FIRST), end(last, Version::MAX)) {
        (Ok(first), Ok(last)) if first <= last => Ok(VersionRange::new(first, last)),
        (Ok(first), Ok(last)) => {
            Err(Error::invalid(format!("the lower version goes first: {last}..{first}")))
        }
        _ => Err(Error::invalid("write versions as 3..7, 3.., ..7 or 3, counting from 1")),
    }
}

/// Line numbers as `git blame -L` takes them: `A,B` in either order, `A,+COUNT`, `A,-COUNT`, `,B`, or
/// `A` for all from there.
pub fn lines(text: &str) -> Result<RangeInclusive<u64>> {
    let number = |text: &str| {
        let refusal = |_| Error::invalid("write lines as 10,20 or 10,+5 or 10, counting from 1");
        positive(text).map_err(refusal)
    };
    let (first, last) = text.split_once(',').unwrap_or((text, ""));
    let first = if first.is_empty() && !last.is_empty() { 1 } else { number(first)? };
    let last = match last.split_at_checked(1) {
        Some(("+", count)) => first.saturating_add(number(count)? - 1),
        Some(("-", count)) => first.saturating_sub(number(count)? - 1).max(1),
        _ if last.is_empty() => u64::MAX,
        _ => number(last)?,
    };
    Ok(first.min(last)..=first.max(last))
}

/// `START..END`, where either may be left out. The end is not included.
pub fn byte_range(text: &str) -> Result<Range<u64>> {
    let offset = |text: &str, open| if text.is_empty() { Some(open) } else { text.parse().ok() };
    let ends = text.split_once("..");
    match ends.and_then(|(start, end)| Some(offset(start, 0)?..offset(end, u64::MAX)?)) {
        Some(range) if range.start <= range.end => Ok(range),
        Some(Range { start, end }) => {
            Err(Error::invalid(format!("the lower offset goes first: {end}..{start}")))
        }
        None => Err(Error::invalid("write a range of bytes as 0..100, 100.. or ..100")),
    }
}

/// A time, which may count back from `now`. A year, a month or a day is its first moment.
pub fn time(text: &str, now: Timestamp) -> Result<Timestamp> {
    read_time(text, now, str::parse)
}

/// Like [`time`], but a year, a month or a day is its last moment.
pub fn end_time(text: &str, now: Timestamp) -> Result<Timestamp> {
    read_time(text, now, Timestamp::parse_end)
}

fn read_time(
    text: &str,
    now: Timestamp,
    parse: fn(&str) -> Result<Timestamp>,
) -> Result<Timestamp> {
    /// Unix times before March 1973. A number this small is more likely a release, or a mistyped date.
    const DOUBTFUL_SECONDS: Range<i64> = 0..100_000_000;

    if let Some(time) = now.parse_relative(text) {
        return Ok(time);
    }
    let time = parse(text)?;
    let text = text.trim();
    let seconds = time.as_micros() / 1_000_000;
    let is_bare_number = text.parse::<f64>().is_ok_and(|number| number as i64 == seconds);
    // Zero plainly means the beginning.
    if is_bare_number && time.as_micros() != 0 && DOUBTFUL_SECONDS.contains(&seconds) {
        tracing::warn!(
            "{text} was read as Unix seconds, which is {time}; write a date as 2024-05-01, or @{text} \
             if that is meant"
        );
    }
    Ok(time)
}

/// An item of metadata: `NAME=VALUE`.
pub fn item(text: &str) -> Result<(String, String)> {
    match text.split_once('=') {
        Some((name, value)) if !name.is_empty() => Ok((name.to_owned(), value.to_owned())),
        _ => Err(Error::invalid("write metadata as NAME=VALUE")),
    }
}

/// The start of a git commit's id, or a wiki's revision.
pub fn revision(text: &str) -> Result<String> {
    if text.is_empty() {
        return Err(Error::invalid("give the start of a commit's id, or a revision"));
    }
    if text.starts_with("HEAD") {
        return Err(Error::invalid("names are not resolved; write $(git rev-parse HEAD)"));
    }
    Ok(text.to_owned())
}

/// `count`, `bm25` or `meta:FIELD`.
pub fn ranking(text: &str) -> Result<Ranking> {
    match (text, text.strip_prefix("meta:")) {
        ("count", _) => Ok(Ranking::Count),
        ("bm25", _) => Ok(Ranking::Bm25),
        (_, Some(field)) if !field.is_empty() => Ok(Ranking::Meta(field.into())),
        _ => Err(Error::invalid(format!("rank by count, bm25 or meta:FIELD, not {text:?}"))),
    }
}

/// Pairs of hexadecimal digits, with blanks between them or not.
pub fn hex(text: &[u8]) -> Result<Vec<u8>> {
    let digits = text.iter().filter(|byte| !byte.is_ascii_whitespace());
    let digits: Option<Vec<_>> = digits.map(|&byte| char::from(byte).to_digit(16)).collect();
    match digits.as_deref().map(<[u32]>::as_chunks::<2>) {
        Some((pairs, [])) => Ok(pairs.iter().map(|[high, low]| (high << 4 | low) as u8).collect()),
        _ => {
            Err(Error::invalid("with --hex, write each byte as two hexadecimal digits, as in 00ff"))
        }
    }
}
