//! Changes to a parsed regex: keeping it within lines, and letting it pass over accents.

use regex_syntax::hir::{
    Class, ClassBytes, ClassBytesRange, ClassUnicode, ClassUnicodeRange, Hir, HirKind, Look,
    Repetition,
};

use crate::text::needle::accents::{self, ACCENTS, MOST_ACCENTS};
use crate::{Error, Result};

/// A class that names or leaves out more characters, as `\w` does, has their forms already.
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
            for &end in if crlf { &b"\r\n"[..] } else { b"\n" } {
                match &mut class {
                    Class::Unicode(class) => {
                        class.difference(&ClassUnicode::new([ClassUnicodeRange::new(
                            end.into(),
                            end.into(),
                        )]))
                    }
                    Class::Bytes(class) => {
                        class.difference(&ClassBytes::new([ClassBytesRange::new(end, end)]))
                    }
                }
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
                // The marks and vowels that a first letter can be composed with.
                let composes = |_: &char, next: &char| accents::continues_a_character(*next);
                parts.extend(letters.chunk_by(composes).map(spellings));
                parts.push(Hir::literal(chunk.invalid()));
            }
            return Hir::concat(parts);
        }
        HirKind::Class(Class::Unicode(class)) => {
            let (mut class, mut left_out) = (class.clone(), class.clone());
            left_out.negate();
            class.union(&other_forms(&class));
            class.difference(&other_forms(&left_out));
            // They belong to the character before them.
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

/// The characters with the same letters as one of a small class.
fn other_forms(class: &ClassUnicode) -> ClassUnicode {
    let mut forms = Vec::new();
    if class.iter().map(|range| range.len()).sum::<usize>() <= SMALL_CLASS {
        for character in class.iter().flat_map(|range| range.start()..=range.end()) {
            let mut letters = Vec::new();
            accents::visit_letters(character, |letter| letters.push(letter));
            forms.extend(accents::composed_forms(&letters, false));
            forms.extend(letters.first().filter(|_| letters.len() == 1));
        }
    }
    class_of(forms)
}

fn any_accents() -> Hir {
    let (sub, max) = (Box::new(Hir::class(Class::Unicode(class_of(ACCENTS)))), MOST_ACCENTS as u32);
    Hir::repetition(Repetition { min: 0, max: Some(max), greedy: true, sub })
}

/// One character of a class, and the accents after it.
fn accented(class: ClassUnicode) -> Hir {
    Hir::concat(vec![Hir::class(Class::Unicode(class)), any_accents()])
}

/// Drops the accents that follow letters, before the parser takes one for what a `?` is about.
pub(super) fn source_without_accents(source: &str) -> Result<String> {
    if source.chars().all(|it| ACCENTS.contains(&it)) {
        return Err(Error::invalid("the pattern is nothing but accents, which are ignored"));
    }
    let mut kept = String::with_capacity(source.len());
    for character in source.chars() {
        let is_on_a_letter = ACCENTS.contains(&character) && kept.ends_with(char::is_alphabetic);
        kept.extend((!is_on_a_letter).then_some(character));
    }
    Ok(kept)
}

/// Some letters, of which the first few may be one character.
fn spellings(letters: &[char]) -> Hir {
    let character = |letters: &[char]| {
        let lone = letters.first().filter(|_| letters.len() == 1).copied();
        accented(class_of(accents::composed_forms(letters, false).into_iter().chain(lone)))
    };
    let composed_to = |end: usize| {
        let parts = [&letters[..end]].into_iter().chain(letters[end..].chunks(1));
        Hir::concat(parts.map(character).collect())
    };
    Hir::alternation((1..=letters.len().min(accents::MOST_LETTERS)).map(composed_to).collect())
}

pub(super) fn as_whole_words(hir: Hir) -> Hir {
    let [start, end] = [Look::WordStartHalfUnicode, Look::WordEndHalfUnicode].map(Hir::look);
    Hir::concat(vec![start, hir, end])
}
