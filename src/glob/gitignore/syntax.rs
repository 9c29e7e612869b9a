//! Reads a glob into tokens, and expands its braces. As in git, a glob is bytes, not characters.

use regex_syntax::hir::{ClassBytes, ClassBytesRange};

/// Each pair of braces multiplies the globs that a rule stands for.
const MAX_CHOICES: usize = 10_000;

const UNCLOSED_CLASS: &str = "a `[` is not closed; write `\\[` for the character itself";

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Token {
    Byte(u8),
    /// A byte after a backslash, which has no special meaning.
    Escaped(u8),
    /// `?` or `[...]`: one of these bytes, of which none is a slash.
    Class(ClassBytes),
    Star,
}

/// The globs without braces that `glob` stands for, or why it is malformed.
pub(super) fn parse(mut glob: &[u8]) -> Result<Vec<Vec<Token>>, String> {
    let mut tokens = Vec::new();
    while let Some(&byte) = glob.split_off_first() {
        tokens.push(match byte {
            b'\\' => Token::Escaped(*glob.split_off_first().ok_or("it ends with a backslash")?),
            b'*' => Token::Star,
            b'?' => Token::Class(without_slash(ClassBytes::new([ClassBytesRange::new(0, 255)]))),
            b'[' => Token::Class(without_slash(take_class(&mut glob)?)),
            _ => Token::Byte(byte),
        });
    }
    expand_braces(tokens)
}

fn without_slash(mut class: ClassBytes) -> ClassBytes {
    class.difference(&ClassBytes::new([ClassBytesRange::new(b'/', b'/')]));
    class
}

/// Reads what follows a `[`, up to and including its `]`.
fn take_class(glob: &mut &[u8]) -> Result<ClassBytes, String> {
    let take_byte = |glob: &mut &[u8]| glob.split_off_first().copied().ok_or(UNCLOSED_CLASS);
    let take_member = |glob: &mut &[u8]| match take_byte(glob)? {
        b'\\' => take_byte(glob),
        byte => Ok(byte),
    };
    let is_negated = matches!(glob.first(), Some(b'!' | b'^'));
    *glob = &glob[usize::from(is_negated)..];

    let mut class = ClassBytes::empty();
    // The last member, if it was a single byte and so can start a range.
    let mut range_start = None;
    // The first member is read before looking for the end, so it may be a `]`.
    loop {
        if let (Some(start), [b'-', next, ..]) = (range_start.take(), *glob)
            && *next != b']'
        {
            *glob = &glob[1..];
            let end = take_member(glob)?;
            if start <= end {
                class.push(ClassBytesRange::new(start, end));
            }
        } else if let Some(name) = take_class_name(glob) {
            class.union(&named_class(name)?);
        } else {
            let byte = take_member(glob)?;
            class.push(ClassBytesRange::new(byte, byte));
            range_start = Some(byte);
        }
        if let Some(rest) = glob.strip_prefix(b"]") {
            *glob = rest;
            break;
        }
    }
    if is_negated {
        class.negate();
    }
    Ok(class)
}

/// Takes a `[:name:]`, if the glob starts with one.
fn take_class_name<'a>(glob: &mut &'a [u8]) -> Option<&'a [u8]> {
    let rest = glob.strip_prefix(b"[:")?;
    let end = memchr::memchr(b']', rest)?;
    let name = rest[..end].strip_suffix(b":")?;
    *glob = &rest[end + 1..];
    Some(name)
}

fn named_class(name: &[u8]) -> Result<ClassBytes, String> {
    let is_member: fn(&u8) -> bool = match name {
        b"alnum" => u8::is_ascii_alphanumeric,
        b"alpha" => u8::is_ascii_alphabetic,
        b"blank" => |byte| b" \t".contains(byte),
        b"cntrl" => u8::is_ascii_control,
        b"digit" => u8::is_ascii_digit,
        b"graph" => u8::is_ascii_graphic,
        b"lower" => u8::is_ascii_lowercase,
        b"print" => |byte| (b' '..=b'~').contains(byte),
        b"punct" => u8::is_ascii_punctuation,
        // git's own table, which lacks the form feed and the vertical tab.
        b"space" => |byte| b" \t\n\r".contains(byte),
        b"upper" => u8::is_ascii_uppercase,
        b"xdigit" => u8::is_ascii_hexdigit,
        _ => return Err(format!("there is no class [:{}:]", String::from_utf8_lossy(name))),
    };
    let members = (0..=u8::MAX).filter(is_member);
    Ok(ClassBytes::new(members.map(|byte| ClassBytesRange::new(byte, byte))))
}

fn expand_braces(glob: Vec<Token>) -> Result<Vec<Vec<Token>>, String> {
    let mut expanded = Vec::new();
    let mut unexpanded = vec![glob];
    while let Some(glob) = unexpanded.pop() {
        let Some(delimiters) = find_choice(&glob) else {
            expanded.push(glob);
            continue;
        };
        let before = &glob[..delimiters[0]];
        let after = &glob[delimiters[delimiters.len() - 1] + 1..];
        let choices = delimiters.windows(2).map(|ends| &glob[ends[0] + 1..ends[1]]);
        // An empty choice counts for nothing, as in ripgrep: `a{,.txt}` does not match `a`.
        let mut choices: Vec<_> = choices.filter(|choice| !choice.is_empty()).collect();
        if choices.is_empty() {
            choices.push(&[]);
        }
        unexpanded.extend(choices.into_iter().map(|choice| [before, choice, after].concat()));
        if expanded.len() + unexpanded.len() > MAX_CHOICES {
            return Err(format!("its braces stand for more than {MAX_CHOICES} globs"));
        }
    }
    Ok(expanded)
}

/// The positions of the `{`, the commas and the `}` of the first choice. Braces without a comma, or
/// without a partner, are ordinary characters, as all braces are in git.
fn find_choice(glob: &[Token]) -> Option<Vec<usize>> {
    let mut openings = (0..glob.len()).filter(|&at| glob[at] == Token::Byte(b'{'));
    openings.find_map(|opening| {
        let mut delimiters = vec![opening];
        let mut depth = 0;
        for (at, token) in glob.iter().enumerate().skip(opening + 1) {
            match token {
                Token::Byte(b'{') => depth += 1,
                Token::Byte(b'}') if depth > 0 => depth -= 1,
                Token::Byte(b',') if depth == 0 => delimiters.push(at),
                Token::Byte(b'}') => {
                    delimiters.push(at);
                    return (delimiters.len() > 2).then_some(delimiters);
                }
                _ => {}
            }
        }
        None
    })
}
