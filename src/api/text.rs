//! How keys, counts and versions are spelt for people, in messages and in tables.

use crate::VersionRange;

/// Makes any bytes safe for a terminal, and keeps them on one line.
pub fn escape(bytes: &[u8]) -> String {
    let mut shown = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        for character in chunk.valid().chars() {
            match character {
                _ if character.is_ascii_control() => {
                    shown.extend((character as u8).escape_ascii().map(char::from));
                }
                // More control characters, and two ranges that reorder the text after them.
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

/// The text unchanged, except that a byte which is not UTF-8 is spelt as `\xff`.
pub fn escape_invalid(bytes: &[u8]) -> String {
    let mut shown = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        shown.push_str(chunk.valid());
        shown.extend(chunk.invalid().escape_ascii().map(char::from));
    }
    shown
}

/// A key inside a sentence.
pub fn quote(key: &[u8]) -> String {
    format!("\"{}\"", escape(key))
}

/// Ranges as the filter `versions` takes them: `3..7, 9`.
pub fn ranges(ranges: &[VersionRange]) -> String {
    let spell = |&VersionRange { first, last }| {
        if first == last { first.to_string() } else { format!("{first}..{last}") }
    };
    ranges.iter().map(spell).collect::<Vec<_>>().join(", ")
}

/// A number with commas between its thousands.
pub fn number(number: u64) -> String {
    let mut digits = number.to_string();
    for place in (1..digits.len()).rev().skip(2).step_by(3) {
        digits.insert(place, ',');
    }
    digits
}

/// A number with its noun: `1 version`, `1,200 versions`.
pub fn count(amount: u64, noun: &str) -> String {
    format!("{} {noun}{}", number(amount), if amount == 1 { "" } else { "s" })
}

#[cfg(test)]
mod tests {
    #[test]
    fn thousands_are_set_apart() {
        let spelt = [0, 999, 1000, 12_345, 999_999, 1_234_567].map(super::number);
        assert_eq!(spelt, ["0", "999", "1,000", "12,345", "999,999", "1,234,567"]);
    }
}
