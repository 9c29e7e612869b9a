//! MediaWiki's checksum of a text: its SHA-1, written in base 36.

use sha1::{Digest, Sha1};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Checksum([u8; 20]);

impl Checksum {
    /// `None` for what is no checksum, such as the empty element beside a suppressed text.
    pub fn parse(text: &str) -> Option<Checksum> {
        let text = text.trim();
        let radix = match text.len() {
            // Tools other than MediaWiki leave out leading zeros, or write hexadecimal.
            26..=31 => 36,
            40 => 16,
            _ => return None,
        };
        let mut bytes = [0; 20];
        for digit in text.chars() {
            let mut carry = digit.to_digit(radix)?;
            for byte in bytes.iter_mut().rev() {
                carry += u32::from(*byte) * radix;
                (*byte, carry) = (carry as u8, carry >> 8);
            }
        }
        Some(Checksum(bytes))
    }

    pub fn matches(self, text: &[u8]) -> bool {
        Sha1::digest(text)[..] == self.0 || self.matches_with_crlf(text)
    }

    /// Reading XML turns CRLF into LF, but the wiki summed the text as it had it.
    fn matches_with_crlf(self, text: &[u8]) -> bool {
        let mut hasher = Sha1::new();
        for (index, line) in text.split(|&byte| byte == b'\n').enumerate() {
            hasher.update(if index == 0 { "" } else { "\r\n" });
            hasher.update(line);
        }
        hasher.finalize()[..] == self.0
    }
}
