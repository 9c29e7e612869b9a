//! Reads the text to trace.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use annals::limits;

use crate::failure::{Failure, Result};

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
