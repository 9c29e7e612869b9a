//! Reads a dump's pages, and sends the revisions of each in order once the page is whole.

use std::io::BufRead;

use super::xml::{Element, Xml};
use super::{Order, REVISION, revision_id};
use crate::import::pipe::{Sender, Stop};
use crate::import::record::{Fault, Record, past_limit};
use crate::import::spool::Spool;
use crate::{Error, State, limits};

/// Bounds the memory for sorting a page, at 24 bytes to a revision.
const MOST_REVISIONS: usize = 1 << 23;

pub(super) struct Revision {
    pub record: Record,
    pub order: Order,
}

pub(super) fn read(
    input: Box<dyn BufRead + Send>,
    spool: Spool,
    sender: &Sender<Revision>,
) -> Result<(), Stop> {
    let mut dump = Dump { xml: Xml::new(input), spool, sender, stubs: 0 };
    // Dumps that were joined have several roots.
    while let Some(root) = dump.xml.child()? {
        if root.name != "mediawiki" {
            let reason = format!("the root is <{}>, where an export has <mediawiki>", root.name);
            return Err(Fault::at_line(dump.xml.line(), reason).into());
        }
        while let Some(element) = dump.xml.child()? {
            dump.xml.start_record();
            match element.name.as_str() {
                "page" => dump.page()?,
                _ => dump.xml.leave()?,
            }
        }
    }
    match dump.stubs {
        0 => Ok(()),
        n => sender
            .warn(format!("{n} revision(s) lack their text, as in a stub dump, and are withheld")),
    }
}

struct Dump<'a> {
    xml: Xml,
    spool: Spool,
    sender: &'a Sender<Revision>,
    stubs: u64,
}

impl Dump<'_> {
    fn page(&mut self) -> Result<(), Stop> {
        let line = self.xml.line();
        let mut title = Err("the page has no <title>".to_owned());
        let mut revisions = Vec::new();
        self.spool.clear();
        self.read_page(&mut title, &mut revisions).map_err(|stop| match (stop, &title) {
            (Stop::Source(fault), Ok(title)) => {
                let title = String::from_utf8_lossy(title);
                Fault::new(format!("{fault}, in the page {title:?}")).into()
            }
            (stop, _) => stop,
        })?;
        let title = match title {
            Ok(title) => title,
            Err(reason) => return self.sender.bad(Fault::at_line(line, reason)),
        };
        revisions.sort_unstable();
        for (order, position) in revisions {
            let record = Record { key: title.clone(), ..self.spool.get(position)?.0 };
            let weight = record.weight();
            self.sender.item(Revision { record, order }, weight)?;
        }
        Ok(())
    }

    fn read_page(
        &mut self,
        title: &mut Result<Vec<u8>, String>,
        revisions: &mut Vec<(Order, u64)>,
    ) -> Result<(), Stop> {
        while let Some(element) = self.xml.child()? {
            self.xml.start_record();
            match element.name.as_str() {
                "title" => {
                    let text = self.xml.text(limits::KEY)?.map(|text| text.trim_ascii().to_vec());
                    *title =
                        text.ok_or_else(|| past_limit("title, which is the key,", limits::KEY));
                }
                "revision" if revisions.len() == MOST_REVISIONS => {
                    let reason = format!("the limit is {MOST_REVISIONS} revisions to a page");
                    return Err(Fault::at_line(self.xml.line(), reason).into());
                }
                "revision" => match self.revision()? {
                    Ok(Revision { record, order }) => {
                        revisions.push((order, self.spool.push(record)?))
                    }
                    Err(fault) => self.sender.bad(fault)?,
                },
                _ => self.xml.leave()?,
            }
        }
        Ok(())
    }

    /// After the inner error reading can go on; after the outer one it cannot.
    fn revision(&mut self) -> Result<Result<Revision, Fault>, Fault> {
        let mut record = Record::new(Vec::new(), State::Withheld, Vec::new());
        record.line = Some(self.xml.line());
        let mut fault = None;
        while let Some(element) = self.xml.child()? {
            let line = self.xml.line();
            if let Err(reason) = self.field(&element, &mut record)? {
                fault.get_or_insert(Fault::at_line(line, reason));
            }
        }
        Ok(match (fault, record.time) {
            (Some(fault), _) => Err(fault),
            (None, None) => Err(record.fault("the revision has no <timestamp>")),
            (None, Some(time)) => {
                Ok(Revision { order: (time, revision_id(&record.meta).unwrap_or(0)), record })
            }
        })
    }

    /// Reads one child of a revision. Texts that lie deeper, in `<content>`, are other slots'.
    fn field(
        &mut self,
        element: &Element,
        record: &mut Record,
    ) -> Result<Result<(), String>, Fault> {
        Ok(match element.name.as_str() {
            _ if element.is_deleted => Ok(self.xml.leave()?),
            "id" => self.short_text()?.map(|id| set_meta(record, REVISION, id.trim())),
            "comment" => self.short_text()?.map(|comment| set_meta(record, "comment", &comment)),
            "timestamp" => self.short_text()?.and_then(|time| {
                record.time = Some(time.parse().map_err(|error: Error| error.to_string())?);
                Ok(())
            }),
            "contributor" => self.author()?.map(|author| set_meta(record, "author", author.trim())),
            "text" => match self.xml.text(limits::VERSION)? {
                None => Err(past_limit("version", limits::VERSION)),
                Some(text) if text.is_empty() && element.promises_content => {
                    self.stubs += 1;
                    Ok(())
                }
                Some(text) => {
                    (record.state, record.text) = (State::Present, text);
                    Ok(())
                }
            },
            _ => Ok(self.xml.leave()?),
        })
    }

    fn author(&mut self) -> Result<Result<String, String>, Fault> {
        let mut author = Ok(String::new());
        while let Some(element) = self.xml.child()? {
            match element.name.as_str() {
                "username" | "ip" => author = self.short_text()?,
                _ => self.xml.leave()?,
            }
        }
        Ok(author)
    }

    fn short_text(&mut self) -> Result<Result<String, String>, Fault> {
        let text = self.xml.text(limits::METADATA)?;
        let text = text.map(|text| String::from_utf8_lossy(&text).into_owned());
        Ok(text.ok_or_else(|| past_limit("metadata", limits::METADATA)))
    }
}

fn set_meta(record: &mut Record, name: &str, value: &str) {
    if !value.is_empty() {
        record.meta.insert(name.to_owned(), value.to_owned());
    }
}
