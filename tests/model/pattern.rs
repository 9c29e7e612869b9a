//! Random patterns of every sort, and their occurrences by definition.

use std::sync::LazyLock;

use annals::{Query, State};
use fastrand::Rng;
use regex_automata::meta::Regex;
use regex_automata::util::syntax;
use unicode_normalization::UnicodeNormalization;

use super::super::history::{Entry, History};

const REGEXES: [&str; 14] = [
    r"[Tt]he\s+cat",
    r"^$",
    r"\w+",
    r"^the|cat$",
    r"\s\S",
    r"яд|cat ",
    r"(?-u:[\x80-\xff]{3})",
    r"a{5}",
    r"\Acat",
    r"s*",
    r"\bthe\b",
    r"k[^k]*k",
    r"(?i)the cat",
    r"\d+\r$",
];

pub struct Pattern {
    bytes: Vec<u8>,
    ignore_case: bool,
    whole_words: bool,
    sort: Sort,
}

enum Sort {
    Literal,
    Regex(Regex),
    Unaccented,
    Errors(usize),
}

impl std::fmt::Debug for Pattern {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "\"{}\" as {:?}", self.bytes.escape_ascii(), self.query())
    }
}

/// The spellings of a letter in the alphabets that the histories use.
fn cases(letter: char) -> Vec<char> {
    let special = ["kK\u{212a}", "sSſ"].into_iter().find(|forms| forms.contains(letter));
    let plain =
        || [letter].into_iter().chain(letter.to_lowercase()).chain(letter.to_uppercase()).collect();
    special.map_or_else(plain, |forms| forms.chars().collect())
}

/// Each character, or byte that is part of none, with its offset.
fn units(text: &[u8]) -> Vec<(usize, Result<char, u8>)> {
    let (mut units, mut at) = (Vec::new(), 0);
    for chunk in text.utf8_chunks() {
        units.extend(chunk.valid().char_indices().map(|(offset, it)| (at + offset, Ok(it))));
        at += chunk.valid().len();
        units.extend((at..).zip(chunk.invalid().iter().copied().map(Err)));
        at += chunk.invalid().len();
    }
    units
}

fn is_accent(character: char) -> bool {
    ('\u{300}'..='\u{36f}').contains(&character)
}

fn letters(character: char) -> impl Iterator<Item = char> {
    character.nfd().filter(|&it| !is_accent(it))
}

impl Pattern {
    pub fn random(rng: &mut Rng, history: &History) -> Pattern {
        let (mut ignore_case, mut whole_words) = (rng.u8(..4) == 0, rng.u8(..6) == 0);
        if rng.u8(..6) == 0 {
            let source = REGEXES[rng.usize(..REGEXES.len())];
            let syntax = syntax::Config::new().utf8(false).case_insensitive(ignore_case);
            let words = format!(r"\b{{start-half}}(?:{source})\b{{end-half}}");
            let regex = Regex::builder()
                .syntax(syntax)
                .configure(Regex::config().utf8_empty(false))
                .build(if whole_words { &words } else { source });
            let sort = Sort::Regex(regex.unwrap());
            return Pattern { bytes: source.into(), ignore_case, whole_words, sort };
        }
        let text =
            history.entries().nth(rng.usize(..=history.feed.len())).map_or(&[][..], |it| &it.text);
        let (start, longest) = (rng.usize(..=text.len()), [2, 4, 4, 10, 40, 900][rng.usize(..6)]);
        let mut bytes = text[start..text.len().min(start + rng.usize(1..longest))].to_vec();
        if bytes.is_empty() || (whole_words && rng.bool()) {
            bytes = ["the", "\n", "absent", "cafe", "яд", "k", "cat"][rng.usize(..7)].into();
        }
        let mut sort = Sort::Literal;
        match rng.u8(..10) {
            0 | 1 if str::from_utf8(&bytes).is_ok_and(|it| !it.chars().all(is_accent)) => {
                sort = Sort::Unaccented;
            }
            2 | 3 => {
                // From the text, less its line breaks and with a wrong byte, so that it nearly occurs.
                let near = text[start..].iter().filter(|&&byte| byte != b'\n');
                let mut near: Vec<u8> =
                    near.copied().take([6, 12, 24, 90][rng.usize(..4)]).collect();
                near.insert(rng.usize(..=near.len()), b"kx "[rng.usize(..3)]);
                let errors = rng.usize(1..=3).min((units(&near).len() / 2).saturating_sub(1));
                if errors > 0 {
                    (bytes, sort, whole_words) = (near, Sort::Errors(errors), false);
                }
            }
            _ => {}
        }
        // Noise can spell letters whose cases `cases` does not know.
        ignore_case &= String::from_utf8_lossy(&bytes)
            .chars()
            .all(|it| it.is_ascii() || "яЯдД\u{212a}ſéÉ\u{301}\u{fffd}".contains(it));
        whole_words &= !bytes.contains(&b'\n');
        Pattern { bytes, ignore_case, whole_words, sort }
    }

    pub fn query(&self) -> Query {
        let query = match self.sort {
            Sort::Literal => Query::literal(&self.bytes),
            Sort::Regex(_) => Query::regex(str::from_utf8(&self.bytes).unwrap()),
            Sort::Unaccented => Query::literal(&self.bytes).ignore_accents(),
            Sort::Errors(errors) => Query::literal(&self.bytes).errors(errors),
        };
        let query = if self.whole_words { query.whole_words() } else { query };
        if self.ignore_case { query.ignore_case() } else { query }
    }

    pub fn find(&self, entry: &Entry) -> Vec<usize> {
        let text = &entry.text[..];
        let by_line = |find: &dyn Fn(&[u8]) -> Vec<usize>| {
            let (mut offsets, mut start) = (Vec::new(), 0);
            for line in entry.lines() {
                offsets.extend(find(line).into_iter().map(|offset| start + offset));
                start += line.len() + 1;
            }
            offsets
        };
        let spans = match &self.sort {
            _ if entry.state != State::Present => Vec::new(),
            Sort::Regex(regex) => {
                return by_line(&|it| regex.find_iter(it).map(|it| it.start()).collect());
            }
            Sort::Errors(errors) => return by_line(&|line| self.with_errors(line, *errors)),
            Sort::Literal => self.literal_spans(text),
            Sort::Unaccented => self.unaccented_spans(text),
        };
        static WORD: LazyLock<Regex> = LazyLock::new(|| Regex::new(r"\w").unwrap());
        let is_between_words = |unit: Option<&(usize, Result<char, u8>)>| {
            unit.is_none_or(|unit| unit.1.is_ok_and(|it| !WORD.is_match(&it.to_string())))
        };
        let is_a_word = |&(start, end): &(usize, usize)| {
            is_between_words(units(&text[start.saturating_sub(4)..start]).last())
                && is_between_words(units(&text[end..text.len().min(end + 4)]).first())
        };
        spans.into_iter().filter(|it| !self.whole_words || is_a_word(it)).map(|it| it.0).collect()
    }

    fn spellings(&self, letter: char) -> Vec<char> {
        if self.ignore_case { cases(letter) } else { vec![letter] }
    }

    fn literal_spans(&self, text: &[u8]) -> Vec<(usize, usize)> {
        let forms = |(_, unit): (usize, Result<char, u8>)| -> Vec<Vec<u8>> {
            let spelled =
                |letter| cases(letter).into_iter().map(|it| it.to_string().into()).collect();
            unit.map_or_else(|byte| vec![vec![byte]], spelled)
        };
        let parts: Vec<_> = match self.ignore_case {
            true => units(&self.bytes).into_iter().map(forms).collect(),
            false => vec![vec![self.bytes.clone()]],
        };
        let span = |at: usize| {
            let rest = parts.iter().try_fold(&text[at..], |rest, forms| {
                forms.iter().find_map(|form| rest.strip_prefix(&form[..]))
            });
            Some((at, text.len() - rest?.len()))
        };
        (0..text.len()).filter_map(span).collect()
    }

    /// Each ends after the accents of its last letter.
    fn unaccented_spans(&self, text: &[u8]) -> Vec<(usize, usize)> {
        let wanted = str::from_utf8(&self.bytes).unwrap().chars().flat_map(letters);
        let (wanted, units): (Vec<_>, _) =
            (wanted.map(|it| self.spellings(it)).collect(), units(text));
        let span = |first: usize| {
            let (mut rest, mut at) = (&wanted[..], first);
            while !rest.is_empty() {
                let character = units.get(at)?.1.ok().filter(|&it| !is_accent(it))?;
                for letter in letters(character) {
                    rest = rest.split_first().filter(|it| it.0.contains(&letter))?.1;
                }
                at += 1;
                at += units[at..].iter().take(4).take_while(|it| it.1.is_ok_and(is_accent)).count();
            }
            Some((units[first].0, units.get(at).map_or(text.len(), |it| it.0)))
        };
        (0..units.len()).filter_map(span).collect()
    }

    fn with_errors(&self, line: &[u8], errors: usize) -> Vec<usize> {
        let forms = |(_, unit): (usize, Result<char, u8>)| -> Vec<_> {
            unit.map_or(vec![unit], |letter| self.spellings(letter).into_iter().map(Ok).collect())
        };
        let (wanted, units): (Vec<_>, _) =
            (units(&self.bytes).into_iter().map(forms).collect(), units(line));
        // For each end of the pattern: its least distance to any text from the current start on.
        let mut column: Vec<usize> = (0..=wanted.len()).rev().collect();
        let mut distances = vec![0; units.len()];
        for (at, (_, unit)) in units.iter().enumerate().rev() {
            let later = column.clone();
            for (place, forms) in wanted.iter().enumerate().rev() {
                let replaced = later[place + 1] + usize::from(!forms.contains(unit));
                column[place] = replaced.min(later[place] + 1).min(column[place + 1] + 1);
            }
            distances[at] = column[0];
        }
        let is_an_occurrence = |&at: &usize| {
            let mut near = at.saturating_sub(2 * errors)..units.len().min(at + 2 * errors + 1);
            distances[at] == 0
                || distances[at] <= errors
                    && near.all(|it| (distances[at], at) <= (distances[it], it))
        };
        (0..units.len()).filter(is_an_occurrence).map(|at| units[at].0).collect()
    }
}
