//! Any bytes, as a record with its delta, and as texts that must survive a round trip.

#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| annals::fuzzing::delta(input));
