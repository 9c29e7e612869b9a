//! Cuts XML into tags and text, and can go on after a piece that is neither.

use std::io::{self, BufRead};
use std::mem;

use memchr::memchr;
use quick_xml::Reader;
use quick_xml::escape::resolve_xml_entity;
use quick_xml::events::{BytesRef, BytesStart, Event};

use super::input::Input;
use super::{Element, XmlError};
use crate::import::core::fault::{Fault, past_limit};

/// The name of each open element is kept.
const LONGEST_NAME: usize = 1 << 10;

pub(super) enum Tag {
    Open(Element),
    Close(String),
    /// `<?name …?>`, which is not text.
    Instruction,
    EndOfInput,
}

pub(super) struct Tags {
    reader: Reader<Input>,
    buffer: Vec<u8>,
}

impl Tags {
    pub fn new(source: Box<dyn BufRead + Send>) -> Tags {
        Tags { reader: parser(Input::new(source)), buffer: Vec::new() }
    }

    pub fn line(&self) -> u64 {
        self.reader.get_ref().line
    }

    pub fn start_record(&mut self) {
        self.reader.get_mut().record_bytes = 0;
    }

    /// Reads the next tag, and gives the text before it to `on_text`.
    pub fn next(&mut self, on_text: &mut dyn FnMut(&str)) -> Result<Tag, XmlError> {
        self.parse(on_text).map_err(|reason| {
            if self.reader.get_ref().has_failed {
                return XmlError::Fatal(Fault::at_line(self.line(), reason));
            }
            self.restart();
            XmlError::Recoverable(Fault::at_line(self.line(), reason))
        })
    }

    fn parse(&mut self, on_text: &mut dyn FnMut(&str)) -> Result<Tag, String> {
        loop {
            self.buffer.clear();
            match self.reader.read_event_into(&mut self.buffer).map_err(explain)? {
                Event::Start(tag) => return element(&tag).map(Tag::Open),
                Event::End(tag) => {
                    check_tag(tag.name().0, tag.name().0)?;
                    return Ok(Tag::Close(tag.local_name().into_inner().to_owned()));
                }
                Event::Text(text) => on_text(&text.xml10_content()),
                Event::CData(text) => on_text(&text.xml10_content()),
                Event::GeneralRef(name) => resolve(&name, on_text)?,
                Event::PI(_) | Event::Decl(_) | Event::DocType(_) => return Ok(Tag::Instruction),
                Event::Eof => return Ok(Tag::EndOfInput),
                Event::Comment(_) | Event::Empty(_) => {}
            }
        }
    }

    /// Replaces the parser, which stops for good at an error. A stray quote or `<!--` has made it
    /// run past other tags, perhaps whole pages, so those are read again.
    fn restart(&mut self) {
        let spent = mem::replace(&mut self.reader, parser(Input::new(Box::new(io::empty()))));
        let mut input = spent.into_inner();
        if let Some(next_tag) = self.buffer.get(1..).and_then(|rest| memchr(b'<', rest)) {
            self.buffer.drain(..=next_tag);
            input.unread(mem::take(&mut self.buffer));
        }
        input.record_bytes = 0;
        self.reader = parser(input);
    }
}

/// A parser that may start anywhere in a document, and so leaves the nesting to its caller.
fn parser(input: Input) -> Reader<Input> {
    let mut reader = Reader::from_reader(input);
    let config = reader.config_mut();
    config.expand_empty_elements = true;
    config.check_end_names = false;
    config.allow_unmatched_ends = true;
    reader
}

fn check_tag(name: &str, whole: &str) -> Result<(), String> {
    if name.is_empty() || whole.contains('<') {
        return Err("bad XML: a `<` starts no whole tag; in text it is written &lt;".into());
    }
    if name.len() > LONGEST_NAME {
        return Err(past_limit("element's name", LONGEST_NAME));
    }
    Ok(())
}

fn element(tag: &BytesStart) -> Result<Element, String> {
    check_tag(tag.name().0, tag)?;
    let name = tag.local_name().into_inner().to_owned();
    let mut element = Element { name, ..Element::default() };
    for attribute in tag.attributes().with_checks(false) {
        let attribute = attribute.map_err(|error| format!("bad XML: {error}"))?;
        match attribute.key.0 {
            "deleted" => element.is_deleted = true,
            "bytes" => element.bytes = attribute.value.trim().parse().ok(),
            "id" | "location" => element.has_address = true,
            "sha1" => element.sha1 = Some(attribute.value.into_owned()),
            _ => {}
        }
    }
    Ok(element)
}

fn resolve(reference: &BytesRef, on_text: &mut dyn FnMut(&str)) -> Result<(), String> {
    match (reference.resolve_char_ref(), resolve_xml_entity(reference)) {
        (Ok(Some(character)), _) => on_text(character.encode_utf8(&mut [0; 4])),
        (_, Some(text)) => on_text(text),
        _ => return Err(format!("&{:.32}; is not a character or an entity of XML", &**reference)),
    }
    Ok(())
}

fn explain(error: quick_xml::Error) -> String {
    match error {
        quick_xml::Error::Io(error) => error.to_string(),
        quick_xml::Error::Encoding(_) => {
            "the text is cut off, or is not UTF-8; --encoding names another encoding".into()
        }
        quick_xml::Error::Syntax(error) => format!("the dump is cut off or malformed: {error}"),
        error => format!("bad XML: {:.200}", error.to_string()),
    }
}
