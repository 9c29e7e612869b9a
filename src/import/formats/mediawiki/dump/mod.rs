//! Reads a dump's pages, and sends the revisions of each in order once the page is whole.
//!
//! An error costs the revision that it is in, or the page if it is in the title. It is sent as a bad
//! record, and reading resumes at the next revision or page.

mod checksum;
mod revision;

use std::io::BufRead;

use xxhash_rust::xxh3::xxh3_64;

use super::xml::{Element, Xml, XmlError};
use super::{SortKey, sort_key};
use crate::import::core::fault::{Fault, past_limit};
use crate::import::core::record::{Record, WikiPage};
use crate::import::io::item::Item;
use crate::import::io::pipe::{ReadError, Sender};
use crate::import::io::spool::Spool;
use crate::limits;
use revision::TextStatus;

/// Bounds the memory for sorting a page, at 24 bytes to a revision.
const MAX_REVISIONS: usize = 1 << 23;
const ALTERED_TEXTS_NAMED: u64 = 10;
/// The depth of the XML between the children of a page.
const IN_PAGE: usize = 2;

pub(super) fn read(
    input: Box<dyn BufRead + Send>,
    spool: Spool,
    sender: &Sender<Item>,
) -> Result<(), ReadError> {
    let mut dump =
        Dump { xml: Xml::new(input), spool, sender, wiki: None, page: None, stubs: 0, altered: 0 };
    loop {
        let depth = dump.xml.depth();
        if depth < IN_PAGE {
            dump.send_page()?;
        }
        dump.xml.start_record();
        match dump.xml.child() {
            Ok(Some(element)) => dump.enter(&element, depth)?,
            Ok(None) if depth == 0 => return dump.send_warnings(),
            Ok(None) => {}
            Err(error) => dump.recover(error)?,
        }
    }
}

struct Dump<'a> {
    xml: Xml,
    spool: Spool,
    sender: &'a Sender<Item>,
    /// The name of the wiki's database, if the dump gives it.
    wiki: Option<String>,
    page: Option<Page>,
    /// How many revisions lack their text, and how many fail their checksum.
    stubs: u64,
    altered: u64,
}

struct Page {
    line: u64,
    title: Title,
    id: Option<String>,
    /// Each with its position in the spool.
    revisions: Vec<(SortKey, u64)>,
}

enum Title {
    Missing,
    /// It has an error, which is reported.
    Malformed,
    Read(Vec<u8>),
}

impl Dump<'_> {
    /// Reads an element that stands at `depth`, or only enters it if it is the root or a page.
    fn enter(&mut self, element: &Element, depth: usize) -> Result<(), ReadError> {
        match (depth, element.name.as_str()) {
            // Dumps that were joined have several roots.
            (0, "mediawiki") => {
                self.wiki = None;
                Ok(())
            }
            (0, root) => {
                let reason = format!("the root is <{root}>, where an export has <mediawiki>");
                Err(Fault::at_line(self.xml.line(), reason).into())
            }
            (1, "siteinfo") => self.read_site().or_else(|error| self.recover(error)),
            (1, "page") => {
                self.page = Some(self.new_page());
                Ok(())
            }
            (IN_PAGE, "title") => self.read_title(),
            (IN_PAGE, "id") => self.read_id().or_else(|error| self.recover(error)),
            (IN_PAGE, "revision") => self.read_revision(),
            _ => self.xml.leave().or_else(|error| self.recover(error)),
        }
    }

    fn new_page(&self) -> Page {
        Page { line: self.xml.line(), title: Title::Missing, id: None, revisions: Vec::new() }
    }

    fn read_site(&mut self) -> Result<(), XmlError> {
        while let Some(element) = self.xml.child()? {
            match element.name.as_str() {
                "dbname" => self.wiki = Some(revision::short_text(&mut self.xml)?),
                _ => self.xml.leave()?,
            }
        }
        Ok(())
    }

    fn read_id(&mut self) -> Result<(), XmlError> {
        let id = revision::short_text(&mut self.xml)?;
        if let Some(page) = &mut self.page {
            page.id = Some(id.trim().to_owned());
        }
        Ok(())
    }

    /// `None` for a page without an id. Its revisions must be sorted.
    fn identify(&self, page: &Page) -> Option<WikiPage> {
        let wiki = self.wiki.as_deref().unwrap_or_default().trim();
        let id = page.id.as_ref().filter(|id| !id.is_empty())?;
        let &((time, newest_revision), _) = page.revisions.last()?;
        Some(WikiPage {
            id: xxh3_64(format!("{id} {wiki}").as_bytes()),
            is_of_named_wiki: !wiki.is_empty(),
            newest_micros: time.as_micros(),
            newest_revision,
        })
    }

    fn read_title(&mut self) -> Result<(), ReadError> {
        // A second title means that the tags between two pages are lost. One page must not take the
        // other's revisions.
        if self.page.as_ref().is_some_and(|page| !matches!(page.title, Title::Missing)) {
            let fault =
                Fault::at_line(self.xml.line(), "<page> is not closed before the next <title>");
            self.sender.bad(self.in_page(fault))?;
            self.send_page()?;
        }
        let page = self.page.take().unwrap_or_else(|| self.new_page());
        let too_long = || past_limit("title, which is the key,", limits::KEY);
        let title = self.xml.text(limits::KEY);
        match title.and_then(|text| text.ok_or_else(|| self.xml.error(too_long()))) {
            Ok(text) => {
                self.page = Some(Page { title: Title::Read(text.trim_ascii().to_vec()), ..page });
                Ok(())
            }
            Err(error) => {
                self.page = Some(Page { title: Title::Malformed, ..page });
                self.recover(error)
            }
        }
    }

    fn read_revision(&mut self) -> Result<(), ReadError> {
        let (mut record, text) = match revision::read(&mut self.xml) {
            Ok(read) => read,
            Err(error) => return self.recover(error),
        };
        if record.time.is_none() {
            return self.sender.bad(self.in_page(record.fault("the revision has no <timestamp>")));
        }
        self.stubs += u64::from(text == TextStatus::Stub);
        record.fails_checksum = text == TextStatus::Altered;
        self.altered += u64::from(record.fails_checksum);
        if text == TextStatus::Altered && self.altered <= ALTERED_TEXTS_NAMED {
            let fault = self.in_page(record.fault("the revision's text does not match its <sha1>"));
            self.sender.warn(fault.to_string())?;
        }
        let Some(page) = &mut self.page else { return Ok(()) };
        if page.revisions.len() == MAX_REVISIONS {
            let fault = record.fault(format!("the limit is {MAX_REVISIONS} revisions to a page"));
            return Err(self.in_page(fault).into());
        }
        page.revisions.push((sort_key(&record), self.spool.push(record)?));
        Ok(())
    }

    /// Reports an error, and passes over the input up to where reading can resume.
    fn recover(&mut self, error: XmlError) -> Result<(), ReadError> {
        match error {
            XmlError::Recoverable(fault) => self.sender.bad(self.in_page(fault))?,
            XmlError::Fatal(fault) => return Err(self.in_page(fault).into()),
        }
        loop {
            self.sender.check_abandoned()?;
            match self.xml.try_resume() {
                Ok(true) => return Ok(()),
                Ok(false) | Err(XmlError::Recoverable(_)) => {}
                Err(XmlError::Fatal(fault)) => return Err(self.in_page(fault).into()),
            }
        }
    }

    fn in_page(&self, fault: Fault) -> Fault {
        match &self.page {
            Some(Page { title: Title::Read(title), .. }) => {
                Fault::new(format!("{fault}, in the page {:?}", String::from_utf8_lossy(title)))
            }
            _ => fault,
        }
    }

    fn send_page(&mut self) -> Result<(), ReadError> {
        let Some(mut page) = self.page.take() else { return Ok(()) };
        page.revisions.sort_unstable();
        let identity = self.identify(&page);
        match page.title {
            Title::Missing => {
                self.sender.bad(Fault::at_line(page.line, "the page has no <title>"))?
            }
            Title::Malformed => {}
            Title::Read(title) => {
                for (_, position) in page.revisions {
                    let mut record = Record { key: title.clone(), ..self.spool.get(position)? };
                    record.links.page = identity.map(Box::new);
                    Item::Record(record).send(self.sender)?;
                }
            }
        }
        self.spool.clear();
        Ok(())
    }

    fn send_warnings(&self) -> Result<(), ReadError> {
        if let count @ 1.. = self.stubs {
            self.sender.warn(format!(
                "{count} revision(s) lack their text, as in a stub dump, and are withheld"
            ))?;
        }
        if let count @ 1.. = self.altered {
            self.sender.warn(format!(
                "{count} text(s) do not match their <sha1>, and are taken as they are; unless the \
                 dump was edited on purpose, it is damaged or read with the wrong --encoding"
            ))?;
        }
        Ok(())
    }
}
