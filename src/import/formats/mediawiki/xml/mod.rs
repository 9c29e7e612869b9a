//! Walks a dump element by element, and finds its way back into it after malformed XML.

mod input;
mod tags;

use std::fmt;
use std::io::BufRead;

use crate::import::core::fault::{Fault, append_within};
use crate::limits;
use tags::{Tag, Tags};

/// The elements that frame a dump, outermost first. Each stands only in the one before it.
const FRAME: [&str; 3] = ["mediawiki", "page", "revision"];

/// A start tag, with the attributes that MediaWiki gives meaning to.
#[derive(Default)]
pub(super) struct Element {
    pub name: String,
    /// An administrator has hidden the content.
    pub is_deleted: bool,
    /// The length of the content.
    pub bytes: Option<u64>,
    /// It says where in the wiki's database the content is, as the texts of a stub dump do.
    pub has_address: bool,
    pub sha1: Option<String>,
}

pub(super) enum XmlError {
    /// Reading can go on, after [`Xml::try_resume`].
    Recoverable(Fault),
    /// The input has failed, or has ended too early.
    Fatal(Fault),
}

pub(super) struct Xml {
    tags: Tags,
    /// The names of the elements that have been entered, outermost first.
    open: Vec<String>,
    /// A tag that was out of place, and at which reading may resume.
    held: Option<Tag>,
}

impl Xml {
    pub fn new(input: Box<dyn BufRead + Send>) -> Xml {
        Xml { tags: Tags::new(input), open: Vec::new(), held: None }
    }

    pub fn line(&self) -> u64 {
        self.tags.line()
    }

    /// How many elements have been entered and not left.
    pub fn depth(&self) -> usize {
        self.open.len()
    }

    /// Counts the limit on a record from here.
    pub fn start_record(&mut self) {
        self.tags.start_record();
    }

    /// Something wrong at the current place, after which reading can resume.
    pub fn error(&self, reason: impl fmt::Display) -> XmlError {
        XmlError::Recoverable(Fault::at_line(self.line(), reason))
    }

    /// Enters the next child of the current element, or leaves that element if it has no more.
    pub fn child(&mut self) -> Result<Option<Element>, XmlError> {
        loop {
            match self.step(&mut |_| {})? {
                Tag::Open(element) => return Ok(Some(element)),
                Tag::Close(_) | Tag::EndOfInput => return Ok(None),
                Tag::Instruction => {}
            }
        }
    }

    /// Leaves the current element, passing over the rest of it.
    pub fn leave(&mut self) -> Result<(), XmlError> {
        let depth = self.depth();
        while self.depth() >= depth.max(1) {
            self.child()?;
        }
        Ok(())
    }

    /// Leaves the current element, and returns its text unless that is longer than `limit`.
    pub fn text(&mut self, limit: usize) -> Result<Option<Vec<u8>>, XmlError> {
        let depth = self.depth();
        let mut text = Vec::new();
        let mut fits = true;
        let mut gather =
            |part: &str| fits = fits && append_within(&mut text, part.as_bytes(), limit);
        let markup = match self.step(&mut gather)? {
            Tag::Close(_) | Tag::EndOfInput => return Ok(fits.then_some(text)),
            Tag::Open(element) => format!("<{}>", element.name),
            Tag::Instruction => "`<?` or `<!`".to_owned(),
        };
        let name = &self.open[depth - 1];
        Err(self.error(format!(
            "{markup} stands inside <{name}>, which holds only text; there a `<` is written &lt;"
        )))
    }

    /// Passes over one tag after an error, or returns `true` if reading can resume at it: if it starts
    /// or ends a page or the dump, or starts a page's title or revision.
    pub fn try_resume(&mut self) -> Result<bool, XmlError> {
        self.start_record();
        let tag = match self.next_tag(&mut |_| {}) {
            Err(XmlError::Recoverable(_)) => return Ok(false),
            other => other?,
        };
        let in_page = self.open.get(1).is_some_and(|name| name == "page");
        let depth = match &tag {
            Tag::Open(element) => match element.name.as_str() {
                "mediawiki" => 0,
                "page" => 1,
                "title" | "revision" if in_page => 2,
                _ => return Ok(false),
            },
            Tag::Close(name) if name == "mediawiki" && self.depth() > 0 => 1,
            Tag::Close(name) if name == "page" && in_page => 2,
            Tag::EndOfInput => self.depth(),
            _ => return Ok(false),
        };
        self.open.truncate(depth);
        self.held = Some(tag);
        Ok(true)
    }

    fn next_tag(&mut self, on_text: &mut dyn FnMut(&str)) -> Result<Tag, XmlError> {
        self.held.take().map_or_else(|| self.tags.next(on_text), Ok)
    }

    /// Reads a tag that is in its place, and gives the text before it to `on_text`.
    fn step(&mut self, on_text: &mut dyn FnMut(&str)) -> Result<Tag, XmlError> {
        let tag = self.next_tag(on_text)?;
        if let Some(reason) = self.why_out_of_place(&tag) {
            self.held = Some(tag);
            return Err(self.error(reason));
        }
        match &tag {
            Tag::Open(_) if self.depth() == limits::NESTING => {
                let reason = format!("the nesting is deeper than the limit of {}", limits::NESTING);
                return Err(XmlError::Fatal(Fault::at_line(self.line(), reason)));
            }
            Tag::EndOfInput if self.depth() > 0 => {
                return Err(XmlError::Fatal(Fault::at_line(self.line(), "the dump is cut off")));
            }
            Tag::Open(element) => self.open.push(element.name.clone()),
            Tag::Close(_) => _ = self.open.pop(),
            Tag::Instruction | Tag::EndOfInput => {}
        }
        Ok(tag)
    }

    /// Why a tag cannot stand here.
    fn why_out_of_place(&self, tag: &Tag) -> Option<String> {
        match (tag, self.open.last()) {
            (Tag::Open(Element { name, .. }), Some(current)) => {
                let depth = FRAME.iter().position(|frame| frame == name)?;
                if self.open == FRAME[..depth] {
                    None
                } else if self.depth() > depth {
                    Some(format!("<{current}> is not closed before the next <{name}>"))
                } else {
                    Some(format!("<{name}> stands outside a <{}>", FRAME[depth - 1]))
                }
            }
            (Tag::Close(name), Some(current)) => {
                (name != current).then(|| format!("<{current}> is not closed before </{name}>"))
            }
            (Tag::Close(name), None) => Some(format!("</{name}> closes nothing")),
            _ => None,
        }
    }
}
