//! Walks XML element by element, within the limits on size and nesting.

use std::fmt;
use std::io::{self, BufRead, Read};

use quick_xml::Reader;
use quick_xml::escape::resolve_xml_entity;
use quick_xml::events::{BytesRef, BytesStart, Event};

use crate::import::record::{Fault, append_within, past_limit};
use crate::limits;

/// The parser keeps the name of each open element.
const LONGEST_NAME: usize = 1 << 10;

/// A start tag, with the attributes that MediaWiki gives meaning to.
pub(super) struct Element {
    pub name: String,
    /// An administrator has hidden the content.
    pub is_deleted: bool,
    /// The attributes say that there is content, which a stub dump leaves out.
    pub promises_content: bool,
}

enum Step {
    Open(Element),
    Close,
    End,
}

pub(super) struct Xml {
    reader: Reader<Counted>,
    buffer: Vec<u8>,
    depth: usize,
}

impl Xml {
    pub fn new(input: Box<dyn BufRead + Send>) -> Xml {
        let mut reader = Reader::from_reader(Counted { input, line: 1, record_bytes: 0 });
        reader.config_mut().expand_empty_elements = true;
        Xml { reader, buffer: Vec::new(), depth: 0 }
    }

    pub fn line(&self) -> u64 {
        self.reader.get_ref().line
    }

    /// Counts the limit on a record from here.
    pub fn start_record(&mut self) {
        self.reader.get_mut().record_bytes = 0;
    }

    /// Enters the next child of the current element, or leaves that element if it has no more.
    pub fn child(&mut self) -> Result<Option<Element>, Fault> {
        match self.step(&mut |_| {})? {
            Step::Open(element) => Ok(Some(element)),
            Step::Close | Step::End => Ok(None),
        }
    }

    /// Leaves the current element, passing over the rest of it.
    pub fn leave(&mut self) -> Result<(), Fault> {
        let depth = self.depth;
        while self.depth >= depth.max(1) {
            self.child()?;
        }
        Ok(())
    }

    /// Leaves the current element, and returns its own text unless that is longer than `limit`.
    pub fn text(&mut self, limit: usize) -> Result<Option<Vec<u8>>, Fault> {
        let (mut text, mut fits) = (Vec::new(), true);
        while let Step::Open(_) =
            self.step(&mut |part| fits = fits && append_within(&mut text, part.as_bytes(), limit))?
        {
            self.leave()?;
        }
        Ok(fits.then_some(text))
    }

    /// Reads up to the next tag, and gives the text before it to `on_text`.
    fn step(&mut self, on_text: &mut dyn FnMut(&str)) -> Result<Step, Fault> {
        loop {
            self.buffer.clear();
            let event = self.reader.read_event_into(&mut self.buffer);
            let line = self.reader.get_ref().line;
            let fault = |reason: &dyn fmt::Display| Fault::at_line(line, reason);
            match event.map_err(|error| fault(&explain(error)))? {
                Event::Start(tag) if self.depth < limits::NESTING => {
                    self.depth += 1;
                    return element(&tag).map(Step::Open).map_err(|reason| fault(&reason));
                }
                Event::Start(_) => {
                    let limit = limits::NESTING;
                    return Err(fault(&format!("the nesting is deeper than the limit of {limit}")));
                }
                Event::End(_) => {
                    self.depth = self.depth.saturating_sub(1);
                    return Ok(Step::Close);
                }
                Event::Text(text) => on_text(&text.xml10_content()),
                Event::CData(text) => on_text(&text.xml10_content()),
                Event::GeneralRef(name) => resolve(&name, on_text).map_err(|why| fault(&why))?,
                Event::Eof if self.depth > 0 => return Err(fault(&"the dump is cut off")),
                Event::Eof => return Ok(Step::End),
                _ => {}
            }
        }
    }
}

fn element(tag: &BytesStart) -> Result<Element, String> {
    if tag.name().0.len() > LONGEST_NAME {
        return Err(past_limit("element's name", LONGEST_NAME));
    }
    let name = tag.local_name().into_inner().to_owned();
    let mut element = Element { name, is_deleted: false, promises_content: false };
    for attribute in tag.attributes().with_checks(false) {
        let attribute = attribute.map_err(|error| format!("bad XML: {error}"))?;
        match attribute.key.0 {
            "deleted" => element.is_deleted = true,
            "bytes" => element.promises_content = attribute.value.parse().is_ok_and(|n: u64| n > 0),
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

/// Counts lines, and stops the parser, which would buffer a text of any length, at the limit.
struct Counted {
    input: Box<dyn BufRead + Send>,
    line: u64,
    record_bytes: usize,
}

impl BufRead for Counted {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        let allowed = limits::IMPORT_RECORD - self.record_bytes;
        if allowed == 0 {
            return Err(io::Error::other(past_limit("record", limits::IMPORT_RECORD)));
        }
        self.input.fill_buf().map(|chunk| &chunk[..chunk.len().min(allowed)])
    }

    fn consume(&mut self, amount: usize) {
        // Those bytes are still buffered, so this reads nothing.
        if amount > 0
            && let Ok(chunk) = self.input.fill_buf()
        {
            self.line += memchr::memchr_iter(b'\n', &chunk[..amount]).count() as u64;
        }
        self.record_bytes += amount;
        self.input.consume(amount);
    }
}

impl Read for Counted {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let read = self.fill_buf()?.read(buffer)?;
        self.consume(read);
        Ok(read)
    }
}
