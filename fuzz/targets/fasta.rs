//! Any bytes, imported as FASTA.

#![no_main]

use annals::import::Format;

libfuzzer_sys::fuzz_target!(|input: &[u8]| annals_fuzz::import_bytes(Format::Fasta, input));
