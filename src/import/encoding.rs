//! The encodings of documents, which are stored exactly unless the user asks for a conversion.

use encoding_rs::{Encoding, ISO_2022_JP, UTF_8, UTF_16BE, UTF_16LE};

use crate::{Error, Result};

pub(super) fn by_label(label: &str) -> Result<&'static Encoding> {
    let find = |label: &str| Encoding::for_label_no_replacement(label.as_bytes());
    // `latin-1` and `utf_16` are common spellings that the standard lacks.
    let found = find(label).or_else(|| find(&label.replace('_', "-")));
    found.or_else(|| find(&label.replace('-', ""))).ok_or_else(|| {
        Error::invalid(format!(
            "{label:?} is not a known encoding; try one such as windows-1252, shift_jis or utf-16le"
        ))
    })
}

pub(super) fn is_utf16(encoding: &'static Encoding) -> bool {
    encoding == UTF_16LE || encoding == UTF_16BE
}

/// Recognises UTF-16 by its byte-order mark, or by a start of ASCII with a zero beside each byte.
pub(super) fn sniff_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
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

/// Converts one document. Histories mix encodings, so what is plainly not in `encoding` (UTF-8
/// text, binary data) is returned as it is. A byte-order mark outranks `encoding`.
pub(super) fn to_utf8(bytes: Vec<u8>, encoding: Option<&'static Encoding>) -> Vec<u8> {
    let Some(named) = encoding else { return bytes };
    let has_zero = memchr::memchr(0, &bytes).is_some();
    let (encoding, start) = match Encoding::for_bom(&bytes) {
        Some((marked, _)) if marked == UTF_8 => return bytes,
        Some(marked) => marked,
        None if has_zero && !is_utf16(named) => return bytes,
        // ISO-2022-JP has seven bits to a byte, and so always passes for UTF-8.
        None if !has_zero && named != ISO_2022_JP && str::from_utf8(&bytes).is_ok() => {
            return bytes;
        }
        None => (named, 0),
    };
    match encoding.decode_without_bom_handling_and_without_replacement(&bytes[start..]) {
        Some(text) => text.into_owned().into_bytes(),
        None => bytes,
    }
}
