//! The literals that every match of a regex must contain, which the index can look for.

use regex_syntax::hir::{Class, ClassUnicode, ClassUnicodeRange, Hir, HirKind};

/// With more alternatives than this, a scan is no slower than the index.
const MAX_LITERALS: usize = 64;

#[derive(Default)]
pub(super) struct Required {
    pub bytes: Vec<u8>,
    pub ignore_case: bool,
}

/// The bytes of a literal, or of a class that holds only the cases of one letter.
fn as_literal(hir: &Hir) -> Option<Required> {
    match hir.kind() {
        HirKind::Literal(literal) => {
            Some(Required { bytes: literal.0.to_vec(), ignore_case: false })
        }
        HirKind::Class(Class::Unicode(class)) => {
            let letter = class.ranges().first()?.start();
            let mut cases = ClassUnicode::new([ClassUnicodeRange::new(letter, letter)]);
            cases.case_fold_simple();
            let mut others = class.clone();
            others.difference(&cases);
            others
                .ranges()
                .is_empty()
                .then(|| Required { bytes: letter.to_string().into(), ignore_case: true })
        }
        _ => None,
    }
}

/// Literals of which every match contains one, chosen so that the shortest is as long as
/// possible. Empty if there are no such literals.
pub(super) fn required(hir: &Hir) -> Vec<Required> {
    match hir.kind() {
        HirKind::Repetition(repetition) if repetition.min > 0 => required(&repetition.sub),
        HirKind::Alternation(branches) => {
            let each: Vec<Vec<Required>> = branches.iter().map(required).collect();
            let is_usable = each.iter().all(|it| !it.is_empty())
                && each.iter().map(Vec::len).sum::<usize>() <= MAX_LITERALS;
            if is_usable { each.into_iter().flatten().collect() } else { Vec::new() }
        }
        HirKind::Concat(parts) => {
            // Each run of literal parts is one choice, and so is what any other part requires.
            let mut choices = Vec::new();
            let mut run = Required::default();
            for part in parts {
                match as_literal(part) {
                    Some(literal) => {
                        run.bytes.extend(literal.bytes);
                        run.ignore_case |= literal.ignore_case;
                    }
                    None => choices.extend([vec![std::mem::take(&mut run)], required(part)]),
                }
            }
            choices.push(vec![run]);
            let shortest =
                |choice: &Vec<Required>| choice.iter().map(|it| it.bytes.len()).min().unwrap_or(0);
            choices
                .into_iter()
                .filter(|it| shortest(it) > 0)
                .max_by_key(shortest)
                .unwrap_or_default()
        }
        _ => as_literal(hir).into_iter().collect(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::query::pattern::regex::rewrite::within_lines;

    #[test]
    fn the_longest_required_literals_are_found() {
        for (pattern, expected) in [
            (r"\w+ing\s+(?:walrus)+", &["walrus"][..]),
            (r"a(?:north|south\d)x?", &["north", "south"]),
            (r"(?i)яд\d", &["ЯД"]),
            (r"(?:abc)*\d|x", &[]),
        ] {
            let hir = within_lines(regex_syntax::parse(pattern).unwrap(), false).unwrap();
            let found: Vec<String> =
                required(&hir).into_iter().map(|it| String::from_utf8(it.bytes).unwrap()).collect();
            assert_eq!(found, expected, "{pattern}");
        }
    }
}
