//! How values are spelt for people.

use annals::{Timestamp, VersionRange};

/// Makes any bytes safe for a terminal, and keeps them on one line.
pub fn escape(bytes: &[u8]) -> String {
    let mut shown = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        for character in chunk.valid().chars() {
            match character {
                _ if character.is_ascii_control() => {
                    shown.extend((character as u8).escape_ascii().map(char::from));
                }
                // The two ranges reorder the text that follows them.
                '\u{80}'..='\u{9f}' | '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}' => {
                    shown.extend(character.escape_unicode());
                }
                _ => shown.push(character),
            }
        }
        shown.extend(chunk.invalid().escape_ascii().map(char::from));
    }
    shown
}

/// Like [`escape`], for text whose tabs are its layout.
pub fn with_tabs(bytes: &[u8]) -> String {
    bytes.split(|&byte| byte == b'\t').map(escape).collect::<Vec<_>>().join("\t")
}

/// A line of a document inside a row. A tab would upset the columns, so it becomes blanks.
pub fn in_a_row(bytes: &[u8]) -> String {
    with_tabs(bytes).replace('\t', "    ")
}

/// A key inside a sentence.
pub fn quote(key: &[u8]) -> String {
    format!("\"{}\"", escape(key))
}

/// As `--versions` takes them: `3..7, 9`.
pub fn ranges(ranges: &[VersionRange]) -> String {
    let spell = |&VersionRange { first, last }| match first == last {
        true => first.to_string(),
        false => format!("{first}..{last}"),
    };
    ranges.iter().map(spell).collect::<Vec<_>>().join(", ")
}

pub fn date(time: Timestamp) -> String {
    format!("{time:.10}")
}

pub fn to_the_second(time: Timestamp) -> String {
    format!("{time:.19}Z")
}

/// With a comma between thousands.
pub fn number(number: u64) -> String {
    indicatif::HumanCount(number).to_string()
}

pub fn count(amount: u64, noun: &str) -> String {
    format!("{} {noun}{}", number(amount), if amount == 1 { "" } else { "s" })
}

pub fn size(bytes: u64) -> String {
    indicatif::DecimalBytes(bytes).to_string()
}
