//! The encodings of documents, which are stored exactly unless the user asks for a conversion.

use std::borrow::Cow;

use encoding_rs::{Encoding, ISO_2022_JP, UTF_8, UTF_16BE, UTF_16LE};

use crate::{Error, Result};

pub(crate) fn by_label(label: &str) -> Result<&'static Encoding> {
    let find = |label: &str| Encoding::for_label_no_replacement(label.as_bytes());
    // `latin-1` and `utf_16` are common spellings that the standard lacks.
    let spellings = [label.to_owned(), label.replace('_', "-"), label.replace('-', "")];
    spellings.iter().find_map(|spelling| find(spelling)).ok_or_else(|| {
        Error::invalid(format!(
            "{label:?} is not a known encoding; try one such as windows-1252, shift_jis or utf-16le"
        ))
    })
}

pub(crate) fn is_utf16(encoding: &'static Encoding) -> bool {
    encoding == UTF_16LE || encoding == UTF_16BE
}

/// Recognises UTF-16 by its byte-order mark, or by a start of ASCII with a zero beside each byte.
pub(crate) fn sniff_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    if let Some((encoding, _)) = Encoding::for_bom(bytes) {
        return Some(encoding).filter(|encoding| is_utf16(encoding));
    }
    let (units, _) = bytes[..bytes.len().min(16)].as_chunks::<2>();
    let is_text = |byte: u8| byte.is_ascii_graphic() || byte.is_ascii_whitespace();
    let all_ascii = |low: usize| units.iter().all(|unit| is_text(unit[low]) && unit[1 - low] == 0);
    match units.len() {
        0 | 1 => None,
        _ if all_ascii(0) => Some(UTF_16LE),
        _ if all_ascii(1) => Some(UTF_16BE),
        _ => None,
    }
}

/// Whether the bytes are neither UTF-8 nor binary.
pub(crate) fn is_legacy_text(bytes: &[u8]) -> bool {
    Encoding::utf8_valid_up_to(bytes) < bytes.len() && memchr::memchr(0, bytes).is_none()
}

/// Converts one document. Histories mix encodings, so what is plainly not in `encoding` (UTF-8
/// text, binary data) is returned as it is. A byte-order mark outranks `encoding`.
pub(crate) fn to_utf8(bytes: Vec<u8>, encoding: Option<&'static Encoding>) -> Vec<u8> {
    match encoding.and_then(|named| convert(&bytes, named)) {
        Some(text) => text.into_bytes(),
        None => bytes,
    }
}

fn convert(bytes: &[u8], named: &'static Encoding) -> Option<String> {
    match Encoding::for_bom(bytes) {
        Some((marked, _)) if marked == UTF_8 => None,
        // UTF-32 and some binary files start with the same two bytes.
        Some((marked, start)) => decode(&bytes[start..], marked)
            .filter(|text| !text.trim_end_matches('\0').contains('\0')),
        None if is_utf16(named) => {
            let other = if named == UTF_16LE { UTF_16BE } else { UTF_16LE };
            let readings = [other, named].into_iter().filter_map(|order| decode(bytes, order));
            let rated = readings.filter_map(|text| Some((signs_of_utf16(&text)?, text)));
            rated.max_by_key(|(signs, _)| *signs).map(|(_, text)| text)
        }
        None if memchr::memchr(0, bytes).is_some() => None,
        // ISO-2022-JP has seven bits to a byte, and so always passes for UTF-8.
        None if named != ISO_2022_JP && str::from_utf8(bytes).is_ok() => None,
        None => decode(bytes, named),
    }
}

fn decode(bytes: &[u8], encoding: &'static Encoding) -> Option<String> {
    encoding.decode_without_bom_handling_and_without_replacement(bytes).map(Cow::into_owned)
}

/// Nearly any bytes decode as UTF-16, mostly to Chinese, so text without a byte-order mark needs more
/// evidence. Returns its counts of blanks and of alphabetic-script characters, if they are convincing.
fn signs_of_utf16(text: &str) -> Option<(usize, usize)> {
    let mut all = 0;
    let mut blanks = 0;
    let mut alphabetic = 0;
    let mut private_use = 0;
    for character in text.strip_suffix('\0').unwrap_or(text).chars() {
        all += 1;
        match character {
            ' ' | '\t' | '\n' | '\r' => blanks += 1,
            // A form producer, DOS's end of file, and the start of a terminal's colour.
            '\x0c' | '\x1a' | '\x1b' => {}
            '\u{fffe}' | '\u{ffff}' => return None,
            _ if character.is_control() => return None,
            // Small numbers look like these when they are read in the wrong byte order.
            _ if u32::from(character) % 256 == 0 => {}
            // The high byte of these is below a tab, and 8-bit text has no such bytes.
            ..'\u{900}' => alphabetic += 1,
            '\u{e000}'..='\u{f8ff}' => private_use += 1,
            _ => {}
        }
    }
    let is_mostly_alphabetic = (blanks + alphabetic) * 2 > all;
    let has_words = blanks > 0 && private_use == 0;
    (is_mostly_alphabetic || has_words).then_some((blanks, alphabetic))
}
