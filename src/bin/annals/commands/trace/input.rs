//! What is traced: a file whole, or each sequence of a FASTA file.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use annals::limits;

use crate::failure::{Failure, Result};

pub struct Record {
    /// A FASTA header's first word.
    pub name: Option<Vec<u8>>,
    pub text: Vec<u8>,
}

/// The input's name and bytes. A file past the limit is refused before any of it is read.
pub fn read(path: Option<&Path>) -> Result<(String, Vec<u8>)> {
    let name = path.map_or("stdin".to_owned(), |path| path.display().to_string());
    let (limit, mut bytes) = (limits::VERSION as u64, Vec::new());
    let mut read = || match path.map(File::open).transpose()? {
        Some(file) if file.metadata()?.len() > limit => Ok(usize::MAX),
        Some(file) => file.take(limit + 1).read_to_end(&mut bytes),
        None => io::stdin().take(limit + 1).read_to_end(&mut bytes),
    };
    if read().map_err(Failure::io(&name))? > limits::VERSION {
        let reason =
            format!("{name} is larger than the limit of {} MiB; trace it in parts", limit >> 20);
        return Err(Failure::Error(reason));
    }
    if [&b"\x1f\x8b\x08"[..], b"\x28\xb5\x2f\xfd", b"\xfd7zXZ"]
        .iter()
        .any(|it| bytes.starts_with(it))
    {
        crate::output::warn(format_args!(
            "{name} is compressed, and is traced as it is; pipe it in unpacked"
        ));
    }
    Ok((name, bytes))
}

fn is_comment(line: &[u8]) -> bool {
    line.starts_with(b";") || line.starts_with(b"#")
}

/// A quotation starts with `>` too, so the other lines must look like sequences, and there must be some.
fn is_fasta(lines: &[&[u8]]) -> bool {
    let is_residue = |byte: &u8| byte.is_ascii_alphabetic() || b"*-.".contains(byte);
    let mut sequences = lines.iter().filter(|line| !line.starts_with(b">")).peekable();
    lines.first().is_some_and(|line| line.starts_with(b">"))
        && sequences.peek().is_some()
        && sequences.all(|line| line.iter().all(is_residue))
}

/// Sequences lose their line breaks, as they do in an import.
pub fn records(bytes: Vec<u8>, is_raw: bool) -> Vec<Record> {
    let body = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&bytes);
    let lines = body.split(|&byte| byte == b'\n').map(<[u8]>::trim_ascii_end);
    let mut lines = lines.filter(|line| !line.is_empty() && !is_comment(line)).peekable();
    let has_header = !is_raw && lines.peek().is_some_and(|line| line.starts_with(b">"));
    let lines: Vec<&[u8]> = lines.take_while(|_| has_header).collect();
    if !is_fasta(&lines) {
        return vec![Record { name: None, text: bytes }];
    }
    let record = |lines: &[&[u8]]| {
        let name = lines[0][1..].trim_ascii().split(u8::is_ascii_whitespace).next();
        Record { name: name.map(<[u8]>::to_vec), text: lines[1..].concat() }
    };
    lines.chunk_by(|_, next| !next.starts_with(b">")).map(record).collect()
}
