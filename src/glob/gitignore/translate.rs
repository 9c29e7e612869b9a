//! Turns the tokens of a glob into a regex over whole paths.

use regex_syntax::hir::{Class, Dot, Hir, Look, Repetition};

use super::syntax::Token;

/// A regex that matches what any of the globs does. One that is not anchored matches a path's last name.
pub(super) fn to_regex(globs: &[Vec<Token>], is_anchored: bool) -> Hir {
    let start = if is_anchored { Hir::empty() } else { any_folders() };
    let globs = globs.iter().map(|glob| translate(glob, is_anchored)).collect();
    Hir::concat(vec![start, Hir::alternation(globs), Hir::look(Look::End)])
}

fn translate(glob: &[Token], is_anchored: bool) -> Hir {
    let mut parts = Vec::new();
    let mut at = 0;
    while let Some(token) = glob.get(at) {
        let (part, tokens) = match token {
            Token::Byte(byte) | Token::Escaped(byte) => (Hir::literal([*byte]), 1),
            Token::Class(class) => (Hir::class(Class::Bytes(class.clone())), 1),
            Token::Star => translate_stars(glob, at, is_anchored),
        };
        parts.push(part);
        at += tokens;
    }
    Hir::concat(parts)
}

/// The regex for the run of stars that starts `at`, and how many tokens it stands for. Two or more
/// stars cross folders if they make up a whole name.
fn translate_stars(glob: &[Token], at: usize, is_anchored: bool) -> (Hir, usize) {
    let stars = glob[at..].iter().take_while(|&token| *token == Token::Star).count();
    let before = &glob[..at];
    // git 2.47 cuts off the literal start of a glob before it matches the rest. So the stars in
    // `a**/b` start a name too, though gitignore(5) says otherwise.
    let starts_name = matches!(before.last(), Some(Token::Byte(b'/') | Token::Escaped(b'/')))
        || before.iter().all(|token| matches!(token, Token::Byte(_)));
    let may_cross_folders = is_anchored && stars > 1 && starts_name;
    match glob.get(at + stars) {
        Some(Token::Byte(b'/')) if may_cross_folders => (any_folders(), stars + 1),
        Some(Token::Escaped(b'/')) | None if may_cross_folders => (any_run(Dot::AnyByte), stars),
        _ => (any_run(Dot::AnyByteExcept(b'/')), stars),
    }
}

/// Nothing, or anything that ends with a slash.
fn any_folders() -> Hir {
    let folders = Hir::concat(vec![any_run(Dot::AnyByte), Hir::literal(*b"/")]);
    Hir::alternation(vec![Hir::empty(), folders])
}

fn any_run(of: Dot) -> Hir {
    Hir::repetition(Repetition { min: 0, max: None, greedy: true, sub: Box::new(Hir::dot(of)) })
}
