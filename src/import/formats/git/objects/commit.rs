//! Reads a commit object as leniently as git does. Old repositories, and those converted from other
//! systems, hold commits without an address, a time or a message, which stricter parsers refuse.

use encoding_rs::{Encoding, UTF_8, WINDOWS_1252};
use gix::ObjectId;
use oem_cp::code_table::DECODING_TABLE_CP_MAP;
use oem_cp::code_table_type::TableType;

use crate::import::core::record::Record;
use crate::{Metadata, Timestamp, VersionInfo};

const COMMIT: &str = "commit";
const AUTHOR: &str = "author";
const SUBJECT: &str = "subject";

/// In characters. A message without a blank line is all subject, and must still fit the metadata.
const LONGEST_FIELD: usize = 2048;

/// Names that iconv knows and the WHATWG standard does not, without hyphens and underscores, each
/// group with its WHATWG label.
const ICONV_NAMES: [(&[&str], &str); 13] = [
    (&["cp932", "shiftjis", "sjiswin", "sjisopen", "windows31j", "shiftjisx0213"], "shift_jis"),
    (&["eucjp", "ujis", "eucjpms", "eucjpwin", "eucjisx0213", "cp51932"], "euc-jp"),
    (&["iso2022jp", "iso2022jp2", "iso2022jp3", "jis", "cp50220", "cp50221"], "iso-2022-jp"),
    (&["cp936", "ms936", "windows936", "euccn"], "gbk"),
    (&["cp949", "uhc", "euckr"], "euc-kr"),
    (&["cp950", "big5hkscs", "bigfive"], "big5"),
    (&["cp874", "tis620"], "windows-874"),
    (&["koi8u"], "koi8-u"),
    (&["koi8r"], "koi8-r"),
    (&["macroman"], "macintosh"),
    (&["maccyrillic"], "x-mac-cyrillic"),
    (&["latin9"], "iso-8859-15"),
    (&["latin7"], "iso-8859-13"),
];

/// The commit that a stored version came from.
pub(crate) fn commit_of(version: &VersionInfo) -> Option<ObjectId> {
    ObjectId::from_hex(version.meta.get(COMMIT)?.as_bytes()).ok()
}

/// Whether a stored version has the time, the author and the subject that its commit gives a record.
pub(crate) fn is_same_commit(record: &Record, stored: &VersionInfo) -> bool {
    let is_same = |name: &str| record.meta.get(name) == stored.meta.get(name);
    record.time == Some(stored.time) && is_same(AUTHOR) && is_same(SUBJECT)
}

/// A commit's bytes: lines of headers, then a blank line and the message.
pub(crate) struct RawCommit<'a> {
    headers: &'a [u8],
    message: &'a [u8],
}

/// The objects that a commit names.
pub(crate) struct CommitLinks {
    pub tree: ObjectId,
    pub parents: Vec<ObjectId>,
}

/// The time and the metadata that a commit gives each version that it makes.
pub(crate) struct CommitInfo {
    pub time: Timestamp,
    meta: Metadata,
}

impl CommitInfo {
    pub fn apply(&self, record: Record) -> Record {
        Record { time: Some(self.time), meta: self.meta.clone(), ..record }
    }
}

impl<'a> RawCommit<'a> {
    pub fn new(bytes: &'a [u8]) -> RawCommit<'a> {
        match memchr::memmem::find(bytes, b"\n\n") {
            Some(end) => RawCommit { headers: &bytes[..end], message: &bytes[end + 2..] },
            None => RawCommit { headers: bytes, message: &[] },
        }
    }

    fn header(&self, name: &str) -> Option<&'a [u8]> {
        lines(self.headers).find_map(|line| line.strip_prefix(name.as_bytes())?.strip_prefix(b" "))
    }

    /// `None` if they are malformed. They are all that git insists on.
    pub fn links(&self) -> Option<CommitLinks> {
        let mut lines = lines(self.headers);
        let id = |hex| ObjectId::from_hex(hex).ok();
        let tree = id(lines.next()?.strip_prefix(b"tree ")?)?;
        let parents = lines.map_while(|line| line.strip_prefix(b"parent ")).map(id);
        Some(CommitLinks { tree, parents: parents.collect::<Option<_>>()? })
    }

    pub fn commit_info(&self, id: ObjectId) -> CommitInfo {
        let encoding = self.header("encoding").and_then(Charset::by_iconv_name);
        let (author, authored) = person(self.header("author").unwrap_or_default());
        let (_, committed) = person(self.header("committer").unwrap_or_default());
        let seconds = committed.or(authored).unwrap_or(0);
        let meta = Metadata::from([
            (COMMIT.to_owned(), id.to_string()),
            (AUTHOR.to_owned(), decode(author, encoding)),
            (SUBJECT.to_owned(), decode(&self.subject(), encoding)),
        ]);
        CommitInfo { time: Timestamp::clamped(i128::from(seconds) * 1_000_000), meta }
    }

    /// The first paragraph on one line, as git shows it.
    fn subject(&self) -> Vec<u8> {
        let lines = lines(self.message).map(<[u8]>::trim_ascii_end).skip_while(|it| it.is_empty());
        let paragraph: Vec<_> = lines.take_while(|line| !line.is_empty()).collect();
        paragraph.join(&b' ').trim_ascii_start().to_vec()
    }
}

fn lines(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    text.split(|&byte| byte == b'\n')
}

/// The name and the Unix time in `Name <address> 1700000000 +0100`, where any part may be missing.
fn person(line: &[u8]) -> (&[u8], Option<i64>) {
    let number = |word: &[u8]| str::from_utf8(word).ok()?.parse::<i64>().ok();
    if let Some((open, close)) = memchr::memchr(b'<', line).zip(memchr::memrchr(b'>', line)) {
        let date = line[close + 1..].trim_ascii();
        let digits = date.iter().skip(1).take_while(|byte| byte.is_ascii_digit()).count();
        return (line[..open].trim_ascii(), date.get(..digits + 1).and_then(number));
    }
    let mut name = line.trim_ascii();
    let mut time = None;
    // Without an address, take up to two numbers off the end: the zone, and then the time.
    for _ in 0..2 {
        let start = memchr::memrchr(b' ', name).map_or(0, |space| space + 1);
        let Some(value) = number(&name[start..]) else { break };
        let is_zone = time.is_none() && matches!(name[start], b'+' | b'-');
        name = name[..start].trim_ascii();
        time = Some(value);
        if !is_zone {
            break;
        }
    }
    (name[..memchr::memchr(b'<', name).unwrap_or(name.len())].trim_ascii(), time)
}

/// The encoding that a commit declares.
#[derive(Clone, Copy)]
enum Charset {
    Whatwg(&'static Encoding),
    /// A code page of DOS, and so of the console on Windows. The WHATWG standard has only 866.
    CodePage(&'static TableType),
}

impl Charset {
    fn by_iconv_name(name: &[u8]) -> Option<Charset> {
        let plain = String::from_utf8_lossy(name).trim().to_lowercase().replace(['-', '_'], "");
        let known = ICONV_NAMES.iter().find(|(names, _)| names.contains(&plain.as_str()));
        let label = known.map_or(name, |(_, label)| label.as_bytes());
        let mut labels = [label, plain.as_bytes()].into_iter();
        if let Some(encoding) = labels.find_map(Encoding::for_label_no_replacement) {
            return Some(Charset::Whatwg(encoding));
        }
        let mut numbers =
            ["cp", "ibm", "csibm", ""].into_iter().flat_map(|it| plain.strip_prefix(it));
        let number: u16 = numbers.find_map(|number| number.parse().ok())?;
        DECODING_TABLE_CP_MAP.get(&number).map(Charset::CodePage)
    }

    /// `None` if the bytes are not valid in it.
    fn decode(self, bytes: &[u8]) -> Option<String> {
        match self {
            Charset::Whatwg(encoding) => encoding
                .decode_without_bom_handling_and_without_replacement(bytes)
                .map(String::from),
            Charset::CodePage(table) => table.decode_string_checked(bytes),
        }
    }
}

/// Names and subjects from before git recorded their encoding are nearly always Latin-1.
fn decode(bytes: &[u8], declared: Option<Charset>) -> String {
    let mut charsets = declared.into_iter().chain([UTF_8, WINDOWS_1252].map(Charset::Whatwg));
    let text = charsets.find_map(|charset| charset.decode(bytes)).unwrap_or_default();
    text.chars().take(LONGEST_FIELD).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_person_may_lack_any_part() {
        for (line, name, time) in [
            ("Ann Lee <ann@example.com> 1700000000 +0100", "Ann Lee", Some(1_700_000_000)),
            ("Ann Lee 1700000000 -0100", "Ann Lee", Some(1_700_000_000)),
            ("Agent 007 1700000000", "Agent 007", Some(1_700_000_000)),
            ("Ann <ann@example.com 5 +0000", "Ann", Some(5)),
            ("Ann<a><b>-5+0000", "Ann", Some(-5)),
            ("<> 5 +0000", "", Some(5)),
            ("Ann <ann@example.com>", "Ann", None),
            ("Ann", "Ann", None),
            ("", "", None),
        ] {
            assert_eq!(person(line.as_bytes()), (name.as_bytes(), time), "{line}");
        }
    }

    #[test]
    fn every_iconv_name_leads_to_an_encoding() {
        for name in
            ICONV_NAMES.iter().flat_map(|it| it.0).chain(&["latin-1", "ISO_8859-2", "CP1251"])
        {
            assert!(Charset::by_iconv_name(name.as_bytes()).is_some(), "{name}");
        }
    }
}
