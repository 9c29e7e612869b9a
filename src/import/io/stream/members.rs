//! A compressed file as a sequence of members, each a whole stream, perhaps padded with zeros.

use std::io::{self, BufRead, BufReader, Read};
use std::sync::mpsc;

use bzip2::bufread::BzDecoder;
use flate2::bufread::GzDecoder;

use super::Input;

type Compressed = BufReader<Input>;

/// A decoder that stops at the end of one member.
pub(super) trait Member: Read {
    fn into_rest(self) -> Compressed;

    /// Whether it is a block of bgzip, whose files end with an empty one.
    fn is_bgzip(&self) -> bool {
        false
    }
}

impl Member for GzDecoder<Compressed> {
    fn into_rest(self) -> Compressed {
        self.into_inner()
    }

    fn is_bgzip(&self) -> bool {
        let extra = self.header().and_then(|header| header.extra());
        extra.is_some_and(|fields| fields.starts_with(b"BC\x02\0"))
    }
}

impl Member for BzDecoder<Compressed> {
    fn into_rest(self) -> Compressed {
        self.into_inner()
    }
}

impl Member for zstd::Decoder<'static, Compressed> {
    fn into_rest(self) -> Compressed {
        self.finish()
    }
}

/// Reads all members as one stream.
pub(super) struct Members<M, F> {
    current: Option<M>,
    current_has_data: bool,
    /// Starts the decoder of a member.
    open: F,
    warnings: mpsc::Sender<String>,
}

impl<M: Member, F: Fn(Compressed) -> io::Result<M>> Members<M, F> {
    pub fn new(input: Compressed, warnings: mpsc::Sender<String>, open: F) -> io::Result<Self> {
        Ok(Members { current: Some(open(input)?), current_has_data: false, open, warnings })
    }

    fn next_member(&mut self) -> io::Result<()> {
        let Some(ended) = self.current.take() else { return Ok(()) };
        let needs_end_block = std::mem::take(&mut self.current_has_data) && ended.is_bgzip();
        let mut rest = ended.into_rest();
        if rest.fill_buf()?.first().is_some_and(|&byte| byte != 0) {
            self.current = Some((self.open)(rest)?);
            return Ok(());
        }
        skip_padding(rest)?;
        if needs_end_block {
            let warning = "the bgzip file lacks its end block, so it is probably cut off, and its \
                           last record may be incomplete";
            // Nobody listens once the import has failed.
            self.warnings.send(warning.into()).ok();
        }
        Ok(())
    }
}

impl<M: Member, F: Fn(Compressed) -> io::Result<M>> Read for Members<M, F> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(member) = self.current.as_mut().filter(|_| !buffer.is_empty()) {
            match member.read(buffer)? {
                0 => self.next_member()?,
                read => {
                    self.current_has_data = true;
                    return Ok(read);
                }
            }
        }
        Ok(0)
    }
}

/// Tapes and `dd` fill a file's last block with zeros. Zeros with more data after them are damage.
fn skip_padding(mut rest: Compressed) -> io::Result<()> {
    loop {
        let length = match rest.fill_buf()? {
            [] => return Ok(()),
            zeros if zeros.iter().all(|&byte| byte == 0) => zeros.len(),
            _ => return Err(io::Error::other("zeros stand where a part of it should start")),
        };
        rest.consume(length);
    }
}
