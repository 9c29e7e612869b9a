//! Reads one JSON object as a record.

use std::fmt;

use base64::Engine;
use base64::engine::{DecodePaddingMode, GeneralPurpose, GeneralPurposeConfig};
use serde::de::{self, DeserializeSeed, Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;

use super::explain::{excerpt, explain};
use super::prerequisites;
use super::renames;
use crate::import::core::encoding::to_utf8;
use crate::import::core::fault::{Fault, past_limit};
use crate::import::core::record::{Links, Record};
use crate::import::core::settings::Settings;
use crate::log::{KeyHash, Prerequisite, Tombstone};
use crate::{Metadata, State, Timestamp, Version, limits};

const BASE64: GeneralPurpose = GeneralPurpose::new(
    &base64::alphabet::STANDARD,
    GeneralPurposeConfig::new().with_decode_padding_mode(DecodePaddingMode::Indifferent),
);

pub(super) struct Parsed {
    /// What the store must have before anything of this line applies.
    pub prerequisites: Vec<Prerequisite>,
    /// They apply before the record.
    pub tombstones: Vec<Tombstone>,
    /// `None` if the object holds only tombstones.
    pub record: Option<Record>,
    /// Its time, if that may have been meant as a date.
    pub date_like: Option<DateLikeNumber>,
}

/// A JSON number that was read as Unix seconds, though its digits are also a date.
pub(super) struct DateLikeNumber {
    number: u64,
    read_as: Timestamp,
}

impl fmt::Display for DateLikeNumber {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let DateLikeNumber { number, read_as } = self;
        write!(
            f,
            "the number {number} is read as Unix seconds, which is {read_as}, as are any others \
             like it; if it is a date, write it as the string \"{number}\""
        )
    }
}

pub(super) fn record(json: &[u8], line: u64, settings: &Settings) -> Result<Parsed, Fault> {
    if !json.trim_ascii_start().starts_with(b"{") {
        let reason = format!("a record must be a JSON object, and this is `{}`", excerpt(json));
        return Err(Fault::at_line(line, reason));
    }
    let mut fields = Fields::new(settings);
    let mut parser = serde_json::Deserializer::from_slice(json);
    let parsed = parser.deserialize_map(&mut fields).and_then(|()| parser.end());
    parsed.map_err(|error| explain(&error, json, line))?;
    let prerequisites = std::mem::take(&mut fields.prerequisites);
    let date_like = fields.date_like.take();
    let tombstones = std::mem::take(&mut fields.tombstones);
    if !tombstones.is_empty() && fields.key.is_none() && fields.content.is_none() {
        return Ok(Parsed { prerequisites, tombstones, record: None, date_like });
    }
    let record = fields.into_record(line).map_err(|reason| Fault::at_line(line, reason))?;
    Ok(Parsed { prerequisites, tombstones, record: Some(record), date_like })
}

/// The fields of a record, as far as they are read.
struct Fields<'a> {
    settings: &'a Settings,
    key: Option<Vec<u8>>,
    content: Option<(State, Vec<u8>)>,
    time: Option<Timestamp>,
    date_like: Option<DateLikeNumber>,
    parent: Option<Option<Version>>,
    links: Links,
    head: Option<bool>,
    prerequisites: Vec<Prerequisite>,
    tombstones: Vec<Tombstone>,
    meta: BoundedMetadata,
}

impl<'a> Fields<'a> {
    fn new(settings: &'a Settings) -> Fields<'a> {
        Fields {
            settings,
            key: None,
            content: None,
            time: None,
            date_like: None,
            parent: None,
            links: Links::default(),
            head: None,
            prerequisites: Vec::new(),
            tombstones: Vec::new(),
            meta: BoundedMetadata::default(),
        }
    }

    fn set_content(&mut self, state: State, text: Vec<u8>) -> Result<(), String> {
        set_once(&mut self.content, (state, text), "of text, deleted, withheld and purged")
    }

    /// Takes the JSON of any field but the text, which is too large to be scanned first and parsed after.
    fn set(&mut self, name: String, value: &str) -> Result<(), String> {
        let names = &self.settings.fields;
        let expected = |what: &str| format!("\"{name}\" must be {what}");
        let flag = || value.parse::<bool>().map_err(|_| expected("true or false"));
        match name.as_str() {
            "parent" if value == "null" => set_once(&mut self.parent, None, "parent"),
            _ if value == "null" => Ok(()),
            _ if name == names.key => {
                let key = scalar(value)?.ok_or_else(|| expected("a string or a number"))?;
                set_once(&mut self.key, key.into_bytes(), "key")
            }
            _ if name == names.time => {
                let text = scalar(value)?.ok_or_else(|| expected("a string or a number"))?;
                let time = if value.starts_with('"') {
                    text.parse().map_err(|error: crate::Error| error.to_string())?
                } else {
                    self.unix_time(value)?
                };
                set_once(&mut self.time, time, "time")
            }
            "key_base64" => set_once(&mut self.key, base64(&name, value)?, "key"),
            "text_base64" => {
                let text = to_utf8(base64(&name, value)?, self.settings.encoding);
                self.set_content(State::Present, text)
            }
            "deleted" | "withheld" | "purged" if !flag()? => Ok(()),
            "deleted" => self.set_content(State::Deleted, Vec::new()),
            "withheld" => self.set_content(State::Withheld, Vec::new()),
            "purged" => self.set_content(State::Purged, Vec::new()),
            "head" => set_once(&mut self.head, flag()?, "head"),
            "parent" => {
                let parent =
                    version(value).ok_or_else(|| expected("a version's number, or null"))?;
                set_once(&mut self.parent, Some(parent), "parent")
            }
            "parent_follows" => {
                self.links.parent_follows = flag()?;
                Ok(())
            }
            "amends_version" => {
                let version = version(value).ok_or_else(|| expected("a version's number"))?;
                set_once(&mut self.links.amends, version, "amends_version")
            }
            "adds_version" if let Some(version) = version(value) => {
                set_once(&mut self.links.adds, version, "adds_version")
            }
            "clears_head" if let Ok(clears) = flag() => {
                self.links.clears_head = clears;
                Ok(())
            }
            "replica_needs" if let Some(needs) = prerequisites::parse(value) => {
                self.prerequisites.extend(needs);
                Ok(())
            }
            "erased_documents" if let Some(tombstones) = tombstones(value) => {
                self.tombstones.extend(tombstones);
                Ok(())
            }
            // Any other value under so common a name is the source's own, and so metadata.
            "merges" if let Some(merges) = versions(value) => {
                self.links.merges.extend(merges);
                Ok(())
            }
            "rename_link" if let Some(deletion) = renames::parse_link(value) => set_once(
                &mut self.links.foreign.get_or_insert_default().rename,
                deletion,
                "rename_link",
            ),
            "merge_links" if let Some(merges) = renames::parse_links(value) => {
                self.links.foreign.get_or_insert_default().merges.extend(merges);
                Ok(())
            }
            "meta" if value.starts_with('{') => {
                let mut parser = serde_json::Deserializer::from_str(value);
                parser.deserialize_map(&mut self.meta).map_err(|error| error.to_string())
            }
            _ => self.meta.add(name, value),
        }
    }

    fn unix_time(&mut self, number: &str) -> Result<Timestamp, String> {
        let date = number.parse().ok().filter(|_| Timestamp::is_compact_date(number));
        let time = Timestamp::parse_number(number).map_err(|error| match date {
            Some(_) => format!("{error}; if it is a date, write it as the string \"{number}\""),
            None => error.to_string(),
        })?;
        self.date_like = date.map(|number| DateLikeNumber { number, read_as: time });
        Ok(time)
    }

    fn into_record(self, line: u64) -> Result<Record, String> {
        let names = &self.settings.fields;
        let missing = |name: &str, option: &str| {
            let others: Vec<_> = self.meta.items.keys().take(8).collect();
            match others[..] {
                [] => format!("the record has no \"{name}\""),
                _ => format!("the record has no \"{name}\"; {option} can name one of {others:?}"),
            }
        };
        let key = self.key.ok_or_else(|| missing(&names.key, "--key-field"))?;
        let (state, text) = self.content.ok_or_else(|| {
            missing(&names.text, "--text-field") + r#"; a deletion has "deleted": true"#
        })?;
        // Otherwise a misspelt option would date every version today.
        if self.time.is_none() && names.time != "time" {
            return Err(missing(&names.time, "--time-field"));
        }
        Ok(Record {
            time: self.time,
            parent: self.parent,
            links: self.links,
            head: self.head,
            meta: self.meta.items,
            line: Some(line),
            ..Record::new(key, state, text)
        })
    }
}

impl<'de> Visitor<'de> for &mut Fields<'_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a JSON object with a key and a text")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<(), A::Error> {
        while let Some(name) = map.next_key::<String>()? {
            if name != self.settings.fields.text {
                self.set(name, map.next_value::<&RawValue>()?.get()).map_err(de::Error::custom)?;
            } else if let Some(text) = map.next_value_seed(TextField(&name))? {
                self.set_content(State::Present, text).map_err(de::Error::custom)?;
            }
        }
        Ok(())
    }
}

/// The value of the text field with this name, which is measured before it is copied.
struct TextField<'a>(&'a str);

impl<'de> DeserializeSeed<'de> for TextField<'_> {
    type Value = Option<Vec<u8>>;

    fn deserialize<D: Deserializer<'de>>(self, parser: D) -> Result<Self::Value, D::Error> {
        parser.deserialize_any(self)
    }
}

impl Visitor<'_> for TextField<'_> {
    type Value = Option<Vec<u8>>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "\"{}\" to be a string", self.0)
    }

    fn visit_unit<E: de::Error>(self) -> Result<Self::Value, E> {
        Ok(None)
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Self::Value, E> {
        if text.len() > limits::VERSION {
            return Err(E::custom(past_limit("version", limits::VERSION)));
        }
        Ok(Some(text.as_bytes().to_vec()))
    }
}

/// Metadata, held to its limit as it grows.
#[derive(Default)]
struct BoundedMetadata {
    items: Metadata,
    bytes: usize,
}

impl BoundedMetadata {
    fn add(&mut self, name: String, json: &str) -> Result<(), String> {
        if json == "null" {
            return Ok(());
        }
        let value = scalar(json)?.unwrap_or_else(|| without_spaces(json));
        self.bytes += name.len() + value.len();
        if self.bytes > limits::METADATA {
            let limit = past_limit("metadata", limits::METADATA);
            let name = excerpt(name.as_bytes());
            return Err(format!("{limit} at {name:?}; if that is the text, use --text-field"));
        }
        if self.items.get(&name).is_some_and(|earlier| *earlier != value) {
            return Err(format!("the record has more than one {name:?}"));
        }
        self.items.insert(name, value);
        Ok(())
    }
}

impl<'de> Visitor<'de> for &mut BoundedMetadata {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<(), A::Error> {
        while let Some((name, value)) = map.next_entry::<String, &RawValue>()? {
            self.add(name, value.get()).map_err(de::Error::custom)?;
        }
        Ok(())
    }
}

fn set_once<T>(slot: &mut Option<T>, value: T, what: &str) -> Result<(), String> {
    match slot.replace(value) {
        Some(_) => Err(format!("the record has more than one {what}")),
        None => Ok(()),
    }
}

/// A string's content, or a number exactly as it is written.
fn scalar(json: &str) -> Result<Option<String>, String> {
    match json.as_bytes() {
        [b'"', ..] => serde_json::from_str(json).map(Some).map_err(|error| error.to_string()),
        [b'-' | b'0'..=b'9', ..] => Ok(Some(json.to_owned())),
        _ => Ok(None),
    }
}

/// Tools that pass JSON through a table write a number as `"7"` or as `7.0`.
fn version(json: &str) -> Option<Version> {
    let number = scalar(json).ok()??;
    Version::new(number.strip_suffix(".0").unwrap_or(&number).parse().ok()?)
}

fn versions(json: &str) -> Option<Vec<Version>> {
    let items: Vec<&RawValue> = serde_json::from_str(json).ok()?;
    items.into_iter().map(|item| version(item.get())).collect()
}

fn tombstones(json: &str) -> Option<Vec<Tombstone>> {
    #[derive(serde::Deserialize)]
    struct JsonTombstone {
        key_hash: String,
        times: Vec<String>,
    }
    let tombstone = |JsonTombstone { key_hash, times }| {
        let times = times.iter().map(|it| it.parse().ok().map(Timestamp::as_micros));
        let key = KeyHash(u64::from_str_radix(&key_hash, 16).ok()?);
        Some(Tombstone { key, times: times.collect::<Option<_>>()? })
    };
    let items: Vec<JsonTombstone> = serde_json::from_str(json).ok()?;
    items.into_iter().map(tombstone).collect::<Option<Vec<_>>>().filter(|it| !it.is_empty())
}

fn base64(name: &str, json: &str) -> Result<Vec<u8>, String> {
    let quoted = json.strip_prefix('"').and_then(|rest| rest.strip_suffix('"'));
    let decoded = match quoted.ok_or_else(|| format!("\"{name}\" must be a string"))? {
        // Some encoders wrap their lines, or escape their slashes.
        escaped if escaped.contains('\\') => {
            BASE64.decode(scalar(json)?.unwrap_or_default().replace(['\r', '\n'], ""))
        }
        plain => BASE64.decode(plain),
    };
    decoded.map_err(|error| format!("\"{name}\" is not base64: {error}"))
}

/// Drops the white space outside strings, so that an array or an object gives
/// the same metadata however its file was indented.
fn without_spaces(json: &str) -> String {
    let mut in_string = false;
    let mut escaped = false;
    let kept = json.chars().filter(|&character| {
        in_string ^= character == '"' && !escaped;
        escaped = character == '\\' && !escaped;
        in_string || !character.is_ascii_whitespace()
    });
    kept.take(limits::METADATA + 1).collect()
}
