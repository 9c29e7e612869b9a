//! Reads one `<revision>`.

use super::checksum::Checksum;
use crate::import::core::fault::past_limit;
use crate::import::core::record::Record;
use crate::import::formats::mediawiki::REVISION;
use crate::import::formats::mediawiki::xml::{Element, Xml, XmlError};
use crate::{State, Timestamp, limits};

/// What became of a revision's text.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum TextStatus {
    /// It is there, or an administrator has hidden it.
    Sound,
    /// The dump leaves it out.
    Stub,
    /// It does not match its checksum.
    Altered,
}

/// A revision's `<text>`.
struct MainSlot {
    element: Element,
    text: Vec<u8>,
}

/// The record lacks its key, which is the page's.
pub(super) fn read(xml: &mut Xml) -> Result<(Record, TextStatus), XmlError> {
    let mut record = Record::new(Vec::new(), State::Withheld, Vec::new());
    record.line = Some(xml.line());
    let mut main = None;
    let mut checksum = None;
    let mut has_other_slots = false;
    while let Some(element) = xml.child()? {
        match element.name.as_str() {
            _ if element.is_deleted => xml.leave()?,
            // The tags between two revisions are lost, and one must not take the other's text.
            "text" if main.is_some() => return Err(xml.error("the revision has a second <text>")),
            "timestamp" if record.time.is_some() => {
                return Err(xml.error("the revision has a second <timestamp>"));
            }
            "id" => set_meta(&mut record, REVISION, short_text(xml)?.trim()),
            "comment" => set_meta(&mut record, "comment", &short_text(xml)?),
            "contributor" => set_meta(&mut record, "author", author(xml)?.trim()),
            "timestamp" => {
                let time = short_text(xml)?.parse::<Timestamp>();
                record.time = Some(time.map_err(|error| xml.error(error))?);
            }
            "sha1" => checksum = Checksum::parse(&short_text(xml)?),
            "text" => {
                let text = xml.text(limits::VERSION)?;
                let text = text.ok_or_else(|| xml.error(past_limit("version", limits::VERSION)))?;
                main = Some(MainSlot { element, text });
            }
            name => {
                has_other_slots |= name == "content";
                xml.leave()?;
            }
        }
    }
    let Some(main) = main else { return Ok((record, TextStatus::Sound)) };
    // With several slots, `<sha1>` sums them all, and only the attribute is the text's own.
    let status = main.status(checksum.filter(|_| !has_other_slots));
    if status != TextStatus::Stub {
        record.state = State::Present;
        record.text = main.text;
    }
    Ok((record, status))
}

impl MainSlot {
    fn status(&self, of_revision: Option<Checksum>) -> TextStatus {
        let own = self.element.sha1.as_deref().and_then(Checksum::parse);
        let mut checksums = own.into_iter().chain(of_revision.filter(|&it| Some(it) != own));
        let has_checksum = own.or(of_revision).is_some();
        let matches = checksums.all(|checksum| checksum.matches(&self.text));
        if !self.text.is_empty() {
            return if matches { TextStatus::Sound } else { TextStatus::Altered };
        }
        let is_left_out = match self.element.bytes {
            Some(bytes) => bytes > 0,
            None if has_checksum => !matches,
            None => self.element.has_address,
        };
        if is_left_out { TextStatus::Stub } else { TextStatus::Sound }
    }
}

fn author(xml: &mut Xml) -> Result<String, XmlError> {
    let mut author = String::new();
    while let Some(element) = xml.child()? {
        match element.name.as_str() {
            "username" | "ip" => author = short_text(xml)?,
            _ => xml.leave()?,
        }
    }
    Ok(author)
}

pub(super) fn short_text(xml: &mut Xml) -> Result<String, XmlError> {
    let text = xml.text(limits::METADATA)?;
    let text = text.ok_or_else(|| xml.error(past_limit("metadata", limits::METADATA)))?;
    Ok(String::from_utf8_lossy(&text).into_owned())
}

fn set_meta(record: &mut Record, name: &str, value: &str) {
    if !value.is_empty() {
        record.meta.insert(name.to_owned(), value.to_owned());
    }
}
