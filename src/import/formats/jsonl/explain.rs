//! Says why a record is not JSON, and where.

use crate::import::core::fault::Fault;

pub(super) fn explain(error: &serde_json::Error, json: &[u8], first_line: u64) -> Fault {
    if let Err(invalid) = str::from_utf8(json) {
        let lines_before = memchr::memchr_iter(b'\n', &json[..invalid.valid_up_to()]).count();
        let reason = "the text is not UTF-8; name its encoding, as in --encoding windows-1252";
        return Fault::at_line(first_line + lines_before as u64, reason);
    }
    // The parser counts lines from the start of the record, so its own position would mislead.
    let message = error.to_string();
    let message = message.rsplit_once(" at line ").map_or(&*message, |(message, _)| message);
    let message: String = message.chars().take(300).collect();
    let line = first_line + (error.line() as u64).saturating_sub(1);
    if ["surrogate", "hex escape", "code point"].iter().any(|words| message.contains(words))
        && let Some(unit) = lone_surrogate(json)
    {
        let reason = format!(
            "\\u{unit:04x} is a lone surrogate: half of a UTF-16 pair, as is left when a string is \
             cut inside a character; remove it, or write \\ufffd in its place"
        );
        return Fault::at_line(line, reason);
    }
    match error.classify() {
        serde_json::error::Category::Data => Fault::at_line(line, message),
        serde_json::error::Category::Eof => {
            Fault::at_line(line, format!("the JSON record is cut off ({message})"))
        }
        _ => {
            let column = error.column();
            let text = json.split(|&byte| byte == b'\n').nth(error.line().saturating_sub(1));
            let near =
                excerpt(text.and_then(|text| text.get(column.saturating_sub(1)..)).unwrap_or(b""));
            Fault::at_line(line, format!("bad JSON at column {column}, near `{near}`: {message}"))
        }
    }
}

/// The first `\u` escape that is a surrogate without its partner.
fn lone_surrogate(mut json: &[u8]) -> Option<u16> {
    let unit = |escape: &[u8]| {
        let digits = str::from_utf8(escape.strip_prefix(b"\\u")?.get(..4)?).ok()?;
        u16::from_str_radix(digits, 16).ok()
    };
    loop {
        json = &json[memchr::memchr(b'\\', json)?..];
        let length = match (unit(json), json.get(6..).and_then(unit)) {
            (Some(0xd800..=0xdbff), Some(0xdc00..=0xdfff)) => 12,
            (Some(lone @ 0xd800..=0xdfff), _) => return Some(lone),
            _ => 2,
        };
        json = json.get(length..)?;
    }
}

/// The start of some input, for a message.
pub(super) fn excerpt(bytes: &[u8]) -> String {
    const SHOWN: usize = 32;
    let more = if bytes.len() > SHOWN { "…" } else { "" };
    format!("{}{more}", String::from_utf8_lossy(&bytes[..bytes.len().min(SHOWN)]))
}
