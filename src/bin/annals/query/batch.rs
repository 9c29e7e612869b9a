//! A query for each line of a file.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};
use std::path::Path;

use annals::limits;

use crate::failure::{Failure, Result};
use crate::output::{Output, text};

/// Room for the longest pattern in hexadecimal, with blanks between its bytes.
const LONGEST_BATCH_LINE: usize = 4 * limits::PATTERN;

/// With `end_marks`, a bad line is answered with its error, and the batch fails only at its end.
pub fn run(
    file: &Path,
    end_marks: bool,
    out: &mut Output,
    mut ask: impl FnMut(&[u8], &mut Output) -> Result<bool>,
) -> Result<bool> {
    let (name, input): (_, Box<dyn Read>) = if file == "-" {
        ("standard input".to_owned(), Box::new(io::stdin()))
    } else {
        (
            file.display().to_string(),
            Box::new(File::open(file).map_err(Failure::io(file.display()))?),
        )
    };
    let mut input = BufReader::new(input);
    let (mut line, mut found, mut failed) = (Vec::new(), false, 0);
    for number in 1.. {
        // A program that feeds queries one by one waits for each answer before it sends the next.
        if !input.buffer().contains(&b'\n') {
            out.flush()?;
        }
        line.clear();
        let mut bounded = input.by_ref().take(LONGEST_BATCH_LINE as u64);
        if bounded.read_until(b'\n', &mut line).map_err(Failure::io(&name))? == 0 {
            break;
        }
        out.set_query(number);
        let answered = batch_pattern(&line, number).and_then(|pattern| ask(pattern, out));
        match answered {
            Ok(has_match) => {
                found |= has_match;
                end_marks.then(|| out.row().field("done", true).end()).transpose()?;
            }
            Err(Failure::Error(error) | Failure::Missing(error)) if end_marks => {
                out.row().field("error", error).end()?;
                failed += 1;
                if !line.ends_with(b"\n") {
                    input.skip_until(b'\n').map_err(Failure::io(&name))?;
                }
            }
            Err(failure) => return Err(failure.at(format_args!("{name}: line {number}"))),
        }
    }
    match failed {
        0 => Ok(found),
        _ => Err(Failure::error(format!("{name}: {} failed", text::count(failed, "line")))),
    }
}

fn batch_pattern(line: &[u8], number: u64) -> Result<&[u8]> {
    if line.len() == LONGEST_BATCH_LINE {
        let limit = limits::PATTERN >> 10;
        return Err(Failure::Error(format!("the pattern is larger than the limit of {limit} KiB")));
    }
    let line = match (number, line) {
        (1, [0xef, 0xbb, 0xbf, rest @ ..]) => rest,
        (1, [0xff, 0xfe, _, 0, ..] | [0xfe, 0xff, 0, ..]) => {
            return Err(Failure::error("the file is UTF-16; save it as UTF-8"));
        }
        _ => line,
    };
    Ok(line.strip_suffix(b"\r\n").or_else(|| line.strip_suffix(b"\n")).unwrap_or(line))
}
