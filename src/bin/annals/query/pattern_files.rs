//! Files with a pattern in each line: the lists of `-f`, and the queries of `--batch`.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};
use std::path::{Path, PathBuf};

use annals::api::{Field, text};
use annals::limits;

use crate::failure::{Failure, Result};
use crate::output::{self, Output};

/// Room for the longest pattern in hexadecimal, with blanks between its bytes.
const LONGEST_LINE: usize = 4 * limits::PATTERN;

struct PatternFile {
    name: String,
    input: BufReader<Box<dyn Read>>,
    /// The last line that was read, with its line break.
    line: Vec<u8>,
    /// That line's number, from 1.
    number: u64,
}

impl PatternFile {
    fn open(path: &Path) -> Result<PatternFile> {
        let (name, input): (_, Box<dyn Read>) = if path == "-" {
            ("standard input".to_owned(), Box::new(io::stdin()))
        } else {
            let file = File::open(path).map_err(Failure::io(path.display()))?;
            (path.display().to_string(), Box::new(file))
        };
        Ok(PatternFile { name, input: BufReader::new(input), line: Vec::new(), number: 0 })
    }

    /// Reads the next line, and says whether there was one.
    fn advance(&mut self) -> Result<bool> {
        if self.is_cut_short() {
            self.input.skip_until(b'\n').map_err(Failure::io(&self.name))?;
        }
        self.line.clear();
        self.number += 1;
        let mut bounded = self.input.by_ref().take(LONGEST_LINE as u64);
        Ok(bounded.read_until(b'\n', &mut self.line).map_err(Failure::io(&self.name))? > 0)
    }

    fn is_cut_short(&self) -> bool {
        self.line.len() == LONGEST_LINE && !self.line.ends_with(b"\n")
    }

    fn pattern(&self) -> Result<&[u8]> {
        if self.is_cut_short() {
            let limit = limits::PATTERN >> 10;
            return Err(Failure::error(format!(
                "the pattern is larger than the limit of {limit} KiB"
            )));
        }
        let line = match (self.number, &self.line[..]) {
            (1, [0xef, 0xbb, 0xbf, rest @ ..]) => rest,
            (1, [0xff, 0xfe, _, 0, ..] | [0xfe, 0xff, 0, ..]) => {
                return Err(Failure::error("the file is UTF-16; save it as UTF-8"));
            }
            (_, line) => line,
        };
        Ok(line.strip_suffix(b"\r\n").or_else(|| line.strip_suffix(b"\n")).unwrap_or(line))
    }

    fn place(&self) -> String {
        format!("{}: line {}", self.name, self.number)
    }
}

/// The patterns of all files, each with a `\n` after it.
pub fn read_lists(paths: &[PathBuf]) -> Result<Vec<u8>> {
    let mut lines = Vec::new();
    for path in paths {
        let mut file = PatternFile::open(path)?;
        let mut first_empty = None;
        while file.advance()? {
            let pattern = file.pattern().map_err(|failure| failure.at(file.place()))?;
            if pattern.is_empty() {
                first_empty.get_or_insert_with(|| file.place());
            }
            lines.extend_from_slice(pattern);
            lines.push(b'\n');
        }
        if let Some(place) = first_empty {
            output::warn(format_args!("{place} is empty, and so matches every line"));
        }
    }
    Ok(lines)
}

/// Calls `ask` for each line, and says whether any had a match. With `end_marks`, a bad line is
/// answered with its error, and the batch fails only at its end.
pub fn run_batch(
    path: &Path,
    end_marks: bool,
    out: &mut Output,
    mut ask: impl FnMut(&[u8], &mut Output) -> Result<bool>,
) -> Result<bool> {
    let mut file = PatternFile::open(path)?;
    let mut found = false;
    let mut failed = 0;
    while !(found && out.is_quiet()) {
        // A program that feeds queries one by one waits for each answer before it sends the next.
        if file.is_cut_short() || !file.input.buffer().contains(&b'\n') {
            out.flush()?;
        }
        if !file.advance()? {
            break;
        }
        out.set_query(file.number);
        match file.pattern().and_then(|pattern| ask(pattern, out)) {
            Ok(has_match) => {
                found |= has_match;
                if end_marks {
                    out.fields(vec![("done", Field::Flag(true))])?;
                }
            }
            Err(Failure::Error(error) | Failure::Missing(error)) if end_marks => {
                out.fields(vec![("error", Field::Text(error.as_bytes()))])?;
                failed += 1;
            }
            Err(failure) => return Err(failure.at(file.place())),
        }
    }
    if failed > 0 {
        return Err(Failure::error(format!(
            "{}: {} failed",
            file.name,
            text::count(failed, "line")
        )));
    }
    Ok(found)
}
