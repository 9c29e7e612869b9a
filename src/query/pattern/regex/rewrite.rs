//! Changes to a parsed regex: keeping it within lines, and letting it pass over accents.

use regex_syntax::hir::{
    Class, ClassBytes, ClassBytesRange, ClassUnicode, ClassUnicodeRange, Hir, HirKind, Look,
    Repetition,
};

use crate::text::needle::accents::{self, ACCENTS, MOST_ACCENTS};
use crate::{Error, Result};

/// Accented forms are worked out only for classes of up to this many characters. A larger one, such
/// as `\w`, holds them already.
const SMALL_CLASS: usize = 256;

/// Takes the line break out of classes, and makes the anchors of the text those of the line.
pub(super) fn within_lines(hir: Hir, crlf: bool) -> Result<Hir> {
    let all = |parts: Vec<Hir>| {
        parts.into_iter().map(|it| within_lines(it, crlf)).collect::<Result<Vec<_>>>()
    };
    Ok(match hir.into_kind() {
        HirKind::Empty => Hir::empty(),
        HirKind::Literal(literal) if literal.0.contains(&b'\n') => {
            return Err(Error::invalid(
                "a regex is matched within lines, so it cannot contain \\n; a literal pattern can",
            ));
        }
        HirKind::Literal(literal) => Hir::literal(literal.0),
        HirKind::Class(mut class) => {
            remove_byte(&mut class, b'\n');
            if crlf {
                remove_byte(&mut class, b'\r');
            }
            Hir::class(class)
        }
        HirKind::Look(Look::Start) => Hir::look(Look::StartLF),
        HirKind::Look(Look::End) => Hir::look(Look::EndLF),
        HirKind::Look(look) => Hir::look(look),
        HirKind::Repetition(it) => {
            Hir::repetition(Repetition { sub: Box::new(within_lines(*it.sub, crlf)?), ..it })
        }
        HirKind::Capture(capture) => within_lines(*capture.sub, crlf)?,
        HirKind::Concat(parts) => Hir::concat(all(parts)?),
        HirKind::Alternation(parts) => Hir::alternation(all(parts)?),
    })
}

/// Takes an ASCII character out of a class.
fn remove_byte(class: &mut Class, byte: u8) {
    match class {
        Class::Unicode(class) => class.difference(&class_of([char::from(byte)])),
        Class::Bytes(class) => {
            class.difference(&ClassBytes::new([ClassBytesRange::new(byte, byte)]))
        }
    }
}

/// Lets each letter that the regex names match with any accents, composed or not.
pub(super) fn without_accents(hir: Hir) -> Hir {
    let all = |parts: Vec<Hir>| parts.into_iter().map(without_accents).collect();
    match hir.kind() {
        HirKind::Literal(literal) => {
            let mut parts = Vec::new();
            for chunk in literal.0.utf8_chunks() {
                let mut letters = Vec::new();
                for character in chunk.valid().chars() {
                    accents::visit_letters(character, |letter| letters.push(letter));
                }
                // Group each letter with the marks and vowels that can be composed with it.
                let composes = |_: &char, next: &char| accents::continues_a_character(*next);
                parts.extend(letters.chunk_by(composes).map(spellings));
                parts.push(Hir::literal(chunk.invalid()));
            }
            return Hir::concat(parts);
        }
        HirKind::Class(Class::Unicode(class)) => {
            let mut class = class.clone();
            let mut left_out = class.clone();
            left_out.negate();
            class.union(&other_forms(&class));
            class.difference(&other_forms(&left_out));
            // An accent belongs to the character before it, and is no character of its own.
            class.difference(&class_of(ACCENTS));
            return accented(class);
        }
        HirKind::Look(Look::StartLF | Look::StartCRLF) => {
            return Hir::concat(vec![hir, any_accents()]);
        }
        _ => {}
    }
    match hir.into_kind() {
        HirKind::Repetition(it) => {
            Hir::repetition(Repetition { sub: Box::new(without_accents(*it.sub)), ..it })
        }
        HirKind::Capture(capture) => without_accents(*capture.sub),
        HirKind::Concat(parts) => Hir::concat(all(parts)),
        HirKind::Alternation(parts) => Hir::alternation(all(parts)),
        HirKind::Class(class) => Hir::class(class),
        HirKind::Look(look) => Hir::look(look),
        HirKind::Empty | HirKind::Literal(_) => Hir::empty(),
    }
}

fn class_of(characters: impl IntoIterator<Item = char>) -> ClassUnicode {
    ClassUnicode::new(characters.into_iter().map(|it| ClassUnicodeRange::new(it, it)))
}

/// The characters that differ from one of a class only in their accents. Empty for a large class.
fn other_forms(class: &ClassUnicode) -> ClassUnicode {
    let mut forms = Vec::new();
    if class.iter().map(|range| range.len()).sum::<usize>() <= SMALL_CLASS {
        for character in class.iter().flat_map(|range| range.start()..=range.end()) {
            let mut letters = Vec::new();
            accents::visit_letters(character, |letter| letters.push(letter));
            forms.extend(accents::composed_forms(&letters, false));
            if let [bare] = letters[..] {
                forms.push(bare);
            }
        }
    }
    class_of(forms)
}

fn any_accents() -> Hir {
    let sub = Box::new(Hir::class(Class::Unicode(class_of(ACCENTS))));
    Hir::repetition(Repetition { min: 0, max: Some(MOST_ACCENTS as u32), greedy: true, sub })
}

/// One character of a class, and the accents after it.
fn accented(class: ClassUnicode) -> Hir {
    Hir::concat(vec![Hir::class(Class::Unicode(class)), any_accents()])
}

/// Drops the accents that follow letters in a regex's source. Otherwise the `?` in a decomposed
/// `é?` would apply to the accent alone.
pub(super) fn source_without_accents(source: &str) -> Result<String> {
    if source.chars().all(|it| ACCENTS.contains(&it)) {
        return Err(Error::invalid("the pattern is nothing but accents, which are ignored"));
    }
    let mut kept = String::with_capacity(source.len());
    for character in source.chars() {
        let is_on_a_letter = ACCENTS.contains(&character) && kept.ends_with(char::is_alphabetic);
        if !is_on_a_letter {
            kept.push(character);
        }
    }
    Ok(kept)
}

/// Matches the letters of one decomposed character, such as a Hangul syllable, with any number of
/// the first ones composed.
fn spellings(letters: &[char]) -> Hir {
    let character = |letters: &[char]| {
        let lone = if let &[letter] = letters { Some(letter) } else { None };
        accented(class_of(accents::composed_forms(letters, false).into_iter().chain(lone)))
    };
    let composed_to = |end: usize| {
        let parts = [&letters[..end]].into_iter().chain(letters[end..].chunks(1));
        Hir::concat(parts.map(character).collect())
    };
    Hir::alternation((1..=letters.len().min(accents::MOST_LETTERS)).map(composed_to).collect())
}

/// Lets a regex match only where no word character is next to it, as ripgrep's `-w` does.
pub(super) fn as_whole_words(hir: Hir) -> Hir {
    let [start, end] = [Look::WordStartHalfUnicode, Look::WordEndHalfUnicode].map(Hir::look);
    Hir::concat(vec![start, hir, end])
}
